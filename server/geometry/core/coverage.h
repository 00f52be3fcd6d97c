#ifndef SERVER_GEOMETRY_CORE_COVERAGE_H_
#define SERVER_GEOMETRY_CORE_COVERAGE_H_

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "server/geometry/core/patch.h"

namespace batten {

inline constexpr size_t kMaxCoverageCells = size_t{1} << 21;

// Where a height surface has data: a grid of equal cells over a rectangle, in rows of rising y.
class Coverage {
 public:
  // How much of a box has data.
  enum class Share : uint8_t { kNone, kSome, kAll };

  // `runs` are the lengths of stretches of cells with data and without, in turn. The default has
  // data everywhere. Requires that they add up to the grid.
  Coverage() : Coverage({Interval{0, 1}, {0, 1}}, {1, 1}, {1}) {}
  Coverage(const Box& box, std::array<int, 2> counts, std::vector<uint32_t> runs);

  const Box& box() const { return box_; }
  const std::array<int, 2>& counts() const { return counts_; }
  const std::vector<uint32_t>& runs() const { return runs_; }
  double CellLength(int axis) const { return box_[axis].length() / counts_[axis]; }
  // The share of the cells that have data.
  double fraction() const { return 1.0 * sums_.back() / counts_[0] / counts_[1]; }

  // Places outside the rectangle count as the nearest inside.
  Share Over(const Box& region) const;
  bool Has(double x, double y) const { return Over({Interval{x, x}, {y, y}}) == Share::kAll; }

  // The column or row that holds a value.
  static int CellOf(const Interval& range, int count, double value) {
    return static_cast<int>(
        std::clamp((value - range.min) / range.length() * count, 0.0, count - 1.0));
  }

 private:
  Box box_;
  std::array<int, 2> counts_;
  std::vector<uint32_t> runs_;
  // For each corner of the grid: the cells with data below and to its left.
  std::vector<int32_t> sums_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_COVERAGE_H_
