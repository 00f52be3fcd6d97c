// A piecewise polynomial on boxes, as every locally refined spline becomes by Bezier extraction
// (Bressan and Mokris). tensor/grid.h describes the rows that evaluation gives.

#ifndef KERNELS_REFINED_CELL_TABLE_H_
#define KERNELS_REFINED_CELL_TABLE_H_

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/tensor/grid.h"

namespace batten::kernels {

inline constexpr int kMaxCellDegree = 7;

// A node of a binary tree of cuts. A point on a cut belongs above it.
struct CutNode {
  static constexpr int32_t kLeaf = -1;

  double cut = 0;
  int32_t axis = kLeaf;
  // The lower child, which the upper one follows; or a leaf's cell, or -1 if it has none.
  int32_t link = -1;
};

// The cell that holds a point, searching from `node`.
inline int32_t FindCell(const CutNode* nodes, const double* point, int32_t node = 0) {
  while (nodes[node].axis != CutNode::kLeaf)
    node = nodes[node].link + (point[nodes[node].axis] >= nodes[node].cut ? 1 : 0);
  return nodes[node].link;
}

// Immutable, so thread-safe.
class CellTable {
 public:
  // A cell's record is the least and greatest value of each parameter, then its Bezier points with
  // the last axis varying fastest.
  CellTable(std::span<const int> degrees, int dimension, std::vector<CutNode> nodes,
            std::vector<double> records);

  // 0 for the axes that a curve or surface lacks, which come last.
  const std::array<int, 3>& degrees() const { return degrees_; }
  const std::vector<CutNode>& nodes() const { return nodes_.values(); }
  size_t bytes() const { return sizeof(CutNode) * nodes().size() + 8 * records_.values().size(); }
  std::span<const double> Ranges(int32_t cell) const { return Record(cell).first(2 * parameters_); }
  std::span<const double> Net(int32_t cell) const { return Record(cell).subspan(2 * parameters_); }

  // `points` holds a number for each parameter of each point.
  absl::StatusOr<Buffer> Evaluate(Compute& compute, std::span<const double> points,
                                  int order) const;

 private:
  std::span<const double> Record(int32_t cell) const {
    return {records_.data() + cell * record_size_, record_size_};
  }

  int parameters_;
  int dimension_;
  std::array<int, 3> degrees_{};
  size_t record_size_;
  ResidentArray<CutNode> nodes_;
  ResidentArray<double> records_;
};

}  // namespace batten::kernels

#endif  // KERNELS_REFINED_CELL_TABLE_H_
