// Cuts a domain into boxes on which a list of B-splines are polynomials.

#ifndef SERVER_GEOMETRY_REFINED_CELLS_H_
#define SERVER_GEOMETRY_REFINED_CELLS_H_

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "kernels/refined/cell_table.h"
#include "server/geometry/refined/b_splines.h"

namespace batten {

using kernels::CutNode;

// Gets a cell, and the functions that are not zero on it as places in `members`, rising.
using CellVisitor = std::function<absl::Status(const Box& cell, std::span<const uint32_t> places)>;

// Returns the tree of cuts, whose cells are numbered in the order of their visits. Only the
// functions that `members` lists count. If `wanted` is not 0, there are cells only where one of
// that many first members is not zero. Returns ResourceExhausted if the functions overlap far more
// than those of a spline basis do.
absl::StatusOr<std::vector<CutNode>> CutIntoCells(const BSplineList& list, const Box& domain,
                                                  std::span<const uint32_t> members, size_t wanted,
                                                  const CellVisitor& visit);

// The same for all of the list.
absl::StatusOr<std::vector<CutNode>> CutIntoCells(const BSplineList& list, const Box& domain,
                                                  const CellVisitor& visit);

// The deepest node under which a box lies whole.
inline int32_t NodeOver(std::span<const CutNode> nodes, const Box& box) {
  int32_t node = 0;
  while (nodes[node].axis != CutNode::kLeaf) {
    const auto& [cut, axis, lower] = nodes[node];
    if (box[axis].min < cut && box[axis].max >= cut) break;
    node = lower + (box[axis].min >= cut ? 1 : 0);
  }
  return node;
}

// Calls visit(cell) for those that overlap a box by more than a border; for a flat box, for some
// that hold it.
template <typename Visit>
void ForEachCellIn(std::span<const CutNode> nodes, const Box& box, const Visit& visit,
                   int32_t node = 0) {
  const auto& [cut, axis, link] = nodes[node];
  if (axis == CutNode::kLeaf) {
    visit(link);
    return;
  }
  if (box[axis].min < cut) ForEachCellIn(nodes, box, visit, link);
  if (box[axis].min >= cut || box[axis].max > cut) ForEachCellIn(nodes, box, visit, link + 1);
}

}  // namespace batten

#endif  // SERVER_GEOMETRY_REFINED_CELLS_H_
