// Dense boxes of points on a lattice, and linear maps of them.

#ifndef SERVER_GEOMETRY_CORE_BLOCK_H_
#define SERVER_GEOMETRY_CORE_BLOCK_H_

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace batten::dense {

// A place on a lattice. Axes that a patch lacks come last, as 0.
using Index = std::array<int64_t, 3>;

inline int64_t Wrap(int64_t index, int64_t period) {
  return period == 0 || (index >= 0 && index < period) ? index : (index % period + period) % period;
}

// The indices from `first` to `last`.
struct Run {
  int64_t first = 0;
  int64_t last = 0;

  int64_t size() const { return std::max<int64_t>(last - first + 1, 0); }
  bool Contains(int64_t index) const { return index >= first && index <= last; }
  Run Intersect(const Run& other) const {
    return {std::max(first, other.first), std::min(last, other.last)};
  }
};

using IndexBox = std::array<Run, 3>;

// As a double, since a deep level's whole lattice overflows any integer.
inline double CountOf(const IndexBox& box) {
  return static_cast<double>(box[0].size()) * static_cast<double>(box[1].size()) *
         static_cast<double>(box[2].size());
}

inline IndexBox BoxAt(const Index& index) {
  return {Run{index[0], index[0]}, Run{index[1], index[1]}, Run{index[2], index[2]}};
}

// The place of an index among a box's, with the last axis varying fastest.
inline size_t OffsetIn(const IndexBox& box, const Index& index) {
  return ((index[0] - box[0].first) * box[1].size() + index[1] - box[1].first) * box[2].size() +
         index[2] - box[2].first;
}

// In that order.
template <typename Visit>
void ForEachIn(const IndexBox& box, Visit visit) {
  for (int64_t i = box[0].first; i <= box[0].last; ++i) {
    for (int64_t j = box[1].first; j <= box[1].last; ++j) {
      for (int64_t k = box[2].first; k <= box[2].last; ++k) visit(Index{i, j, k});
    }
  }
}

double NormOf(std::span<const double> point);

// A point of `width` numbers at each index of a box.
struct Block {
  Block() = default;
  // All zero.
  Block(const IndexBox& indices, int numbers)
      : box(indices), width(numbers), values(static_cast<size_t>(CountOf(indices)) * numbers) {}

  std::span<double> At(const Index& index) {
    return std::span(values).subspan(OffsetIn(box, index) * width, width);
  }
  std::span<const double> At(const Index& index) const {
    return std::span(values).subspan(OffsetIn(box, index) * width, width);
  }
  // Requires a box within its own.
  Block Cut(const IndexBox& part) const;
  // The length of its longest point.
  double MaxNorm() const;

  IndexBox box;
  int width = 1;
  std::vector<double> values;
};

// A banded linear map along one axis, row by row.
class Stencils {
 public:
  explicit Stencils(int64_t first_output) : first_output_(first_output) {}

  // The next output is the sum of `weights` times the inputs from `start`.
  void Add(int64_t start, std::span<const double> weights);

  // All the inputs that are read.
  Run inputs() const { return inputs_; }

  // Requires the block to hold them.
  Block Apply(const Block& block, int axis) const;

 private:
  // Each input and output is `inner` consecutive numbers.
  void ApplyToLine(const double* line, int64_t first_input, int64_t inner, double* out) const;

  int64_t first_output_;
  Run inputs_{INT64_MAX, INT64_MIN};
  std::vector<int64_t> starts_;
  std::vector<size_t> ends_;  // Of each row in weights_.
  std::vector<double> weights_;
};

}  // namespace batten::dense

#endif  // SERVER_GEOMETRY_CORE_BLOCK_H_
