#include "server/geometry/core/common_zeros.h"

#include <algorithm>
#include <map>
#include <optional>

#include "kernels/base/job.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/disjoint_sets.h"

namespace batten {
namespace {

// Halvings, along u and v in turn. A cell is 1/128 of its piece each way, and gives one zero at
// most.
constexpr int kZeroCellDepth = 14;
constexpr int kZeroDepth = 72;
// Where zero sets nearly coincide, hulls exclude little. A search within one cell stops after this.
constexpr int kMostZeroVisits = 20'000;

bool MayAllVanish(std::span<const BernsteinNet> nets, double rounding) {
  return std::ranges::all_of(nets, [&](const BernsteinNet& net) {
    const Interval hull = net.Hull();
    return hull.min <= rounding && hull.max >= -rounding;
  });
}

// Calls visit(nets, cell) for each half until it returns true.
template <typename Visit>
bool AnyHalf(std::span<const BernsteinNet> nets, const Rectangle& cell, int axis, Visit visit) {
  for (const bool upper : {false, true}) {
    Pace(500);
    std::vector<BernsteinNet> halves;
    halves.reserve(nets.size());
    for (const BernsteinNet& net : nets) halves.push_back(net.Half(axis, upper));
    Rectangle half = cell;
    (upper ? half[axis].min : half[axis].max) = cell[axis].At(0.5);
    if (visit(halves, half)) return true;
  }
  return false;
}

std::optional<Vec2> AnyZero(std::span<const BernsteinNet> nets, const Rectangle& cell, int depth,
                            double rounding, int& visits) {
  if (!MayAllVanish(nets, rounding)) return std::nullopt;
  if (depth == kZeroDepth || ++visits > kMostZeroVisits)
    return Vec2(cell[0].At(0.5), cell[1].At(0.5));
  std::optional<Vec2> zero;
  AnyHalf(nets, cell, depth % 2, [&](const auto& halves, const Rectangle& half) {
    zero = AnyZero(halves, half, depth + 1, rounding, visits);
    return zero.has_value();
  });
  return zero;
}

}  // namespace

void CommonZeros::Search(std::span<const BernsteinNet> nets, const Rectangle& piece,
                         double rounding) {
  Divide({nets.begin(), nets.end()}, piece, 0, rounding);
}

void CommonZeros::Divide(const std::vector<BernsteinNet>& nets, const Rectangle& cell, int depth,
                         double rounding) {
  if (!MayAllVanish(nets, rounding)) return;
  const bool all_zero = std::ranges::all_of(
      nets, [&](const BernsteinNet& net) { return net.Hull().length() <= rounding; });
  if (all_zero) {
    found_.push_back({{cell[0].At(0.5), cell[1].At(0.5)}, cell});
    found_.push_back({{cell[0].min, cell[1].min}, cell});
  } else if (depth == kZeroCellDepth) {
    int visits = 0;
    if (const auto zero = AnyZero(nets, cell, depth, rounding, visits))
      found_.push_back({*zero, cell});
  } else {
    AnyHalf(nets, cell, depth % 2, [&](const auto& halves, const Rectangle& half) {
      Divide(halves, half, depth + 1, rounding);
      return false;
    });
  }
}

std::vector<CommonZeros::Zero> CommonZeros::Joined() const {
  std::vector<Box3> cells;
  cells.reserve(found_.size());
  for (const auto& [at, cell] : found_)
    cells.emplace_back(Vec3(cell[0].min, cell[1].min, 0), Vec3(cell[0].max, cell[1].max, 0));
  const BoxTree tree(cells);
  DisjointSets sets(cells.size());
  for (int i = 0; i < std::ssize(cells); ++i) {
    Pace(500);
    for (const int other : tree.Meeting(cells[i])) sets.Join(i, other);
  }
  std::map<int, Zero> zeros;
  for (int i = 0; i < std::ssize(cells); ++i) {
    Zero& zero = zeros.try_emplace(sets.Find(i), Zero{found_[i].at}).first->second;
    const Vec2 apart = (found_[i].at - zero.at).cwiseAbs();
    zero.extended |= (apart.array() > cells[i].sizes().head<2>().array() / 4).any();
  }
  std::vector<Zero> joined;
  joined.reserve(zeros.size());
  for (const auto& [first, zero] : zeros) joined.push_back(zero);
  return joined;
}

}  // namespace batten
