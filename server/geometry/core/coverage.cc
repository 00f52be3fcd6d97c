#include "server/geometry/core/coverage.h"

#include <utility>

namespace batten {

Coverage::Coverage(const Box& box, std::array<int, 2> counts, std::vector<uint32_t> runs)
    : box_(box), counts_(counts), runs_(std::move(runs)) {
  const size_t width = counts_[0] + 1;
  sums_.resize(width * (counts_[1] + 1));
  size_t corner = width + 1;
  for (size_t run = 0; run < runs_.size(); ++run) {
    for (uint32_t i = 0; i < runs_[run]; ++i) {
      sums_[corner] = (run % 2 == 0 ? 1 : 0) + sums_[corner - 1] + sums_[corner - width] -
                      sums_[corner - width - 1];
      corner += (corner + 1) % width == 0 ? 2 : 1;
    }
  }
}

Coverage::Share Coverage::Over(const Box& region) const {
  const int left = CellOf(box_[0], counts_[0], region[0].min);
  const int right = CellOf(box_[0], counts_[0], region[0].max) + 1;
  const int low = CellOf(box_[1], counts_[1], region[1].min);
  const int high = CellOf(box_[1], counts_[1], region[1].max) + 1;
  const auto sum = [&](int column, int row) { return sums_[row * (counts_[0] + 1) + column]; };
  const int covered = sum(right, high) - sum(left, high) - sum(right, low) + sum(left, low);
  if (covered == 0) return Share::kNone;
  return covered == (right - left) * (high - low) ? Share::kAll : Share::kSome;
}

}  // namespace batten
