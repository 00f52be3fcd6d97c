#ifndef SERVER_GEOMETRY_QUERY_SCENE_CELLS_H_
#define SERVER_GEOMETRY_QUERY_SCENE_CELLS_H_

#include <vector>

#include "server/geometry/query/scene/draft.h"

namespace batten::query {

using CellRecord = SceneView::Cell;

inline Rectangle RangesOf(const double* cell) {
  const double* ends = cell + layout::kCellRanges;
  return {Interval{ends[0], ends[1]}, {ends[2], ends[3]}};
}

inline bool IsTrimmed(const double* cell) {
  return (static_cast<int>(cell[layout::kCellMarks]) & layout::kTrimmed) != 0;
}

// Sets kSmoothAround, unless the cell borders on one of these rising values of u or of v.
void MarkIfSmooth(const std::array<std::span<const double>, 2>& creases, CellRecord& cell);

// A few roundings smaller on each side, so that all of it has one span's formula.
Interval JustInside(const Interval& range);

struct CellRules {
  // As kShape.
  double shape = 0;
  // Along each axis of the grid that bounds a cell; 3 or 5.
  int samples = 5;
  // In radians.
  double most_turn = 0.3;
  // The longest side in space.
  double longest = HUGE_VAL;
  // Whether it has closed forms, to which its parameters' pace means nothing.
  bool quadric = false;
};

// Appends nearly flat cells that cover a span, which must hold no more than one wave. Their faces
// are not set.
void CutIntoCells(const SceneView& view, const CellRules& rules, const Rectangle& span,
                  std::vector<CellRecord>& cells);

void AddCell(const CellRecord& cell, size_t face, Draft& draft);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_CELLS_H_
