#include "server/geometry/query/scene/cells.h"

namespace batten::query {
namespace {

// Along a cusp or a fold no cell is ever flat. Halving stops at this share of the span's own
// extent.
constexpr double kLeastCellShare = 1.0 / 48;
constexpr int kMostCellHalvings = 48;

// The lengths of the middle lines along u and v.
Vec2 LengthsOf(const SceneView& view, double shape, const Rectangle& ranges) {
  const auto point = [&](double s, double t) {
    return ToVec(view.Evaluate(shape, ranges[0].At(s), ranges[1].At(t))[0]);
  };
  const Vec3 middle = point(0.5, 0.5);
  return {(point(0, 0.5) - middle).norm() + (point(1, 0.5) - middle).norm(),
          (point(0.5, 0) - middle).norm() + (point(0.5, 1) - middle).norm()};
}

// The axis along which the speed changes more from end to end.
int UnevenAxis(const SceneView& view, double shape, const Rectangle& ranges) {
  Vec2 changes = Vec2::Zero();
  for (const int axis : {0, 1}) {
    Vec2 at(ranges[0].At(0.5), ranges[1].At(0.5));
    std::array<Interval, 2> speeds;
    for (const double share : {0.0, 0.5, 1.0}) {
      at[axis] = ranges[axis].At(share);
      const auto jet = view.Evaluate(shape, at.x(), at.y());
      for (const int k : {0, 1}) speeds[k].Extend(ToVec(jet[1 + k]).norm());
    }
    for (const Interval& speed : speeds)
      changes[axis] = std::fmax(changes[axis], speed.length() / speed.max);
  }
  return changes[1] > changes[0] ? 1 : 0;
}

void Halve(const SceneView& view, const CellRules& rules, const Rectangle& ranges, Vec2 least,
           int depth, std::vector<CellRecord>& cells) {
  Pace(2000);
  CellRecord cell = view.Bound(
      rules.shape, {ranges[0].min, ranges[0].max, ranges[1].min, ranges[1].max}, rules.samples);
  const Vec2 turns(&cell[layout::kCellTurns]);
  const double unevenness = cell[layout::kCellTurns + 2];
  const double band = cell[layout::kCellTurns + 3];
  int axis = -1;
  if (turns.maxCoeff() > rules.most_turn || 2 * cell[layout::kCellExtent] > rules.longest ||
      (!rules.quadric && (unevenness > 0.4 || band != 0))) {
    const Vec2 lengths = LengthsOf(view, rules.shape, ranges);
    if (depth == 0) least = kLeastCellShare * lengths;
    const auto propose = [&](int own) {
      if (axis < 0 && lengths[own] > least[own]) axis = own;
    };
    const int sharper = turns[1] > turns[0] ? 1 : 0;
    for (const int own : {sharper, 1 - sharper}) {
      if (turns[own] > rules.most_turn) propose(own);
    }
    if (lengths.maxCoeff() > rules.longest) propose(lengths[1] > lengths[0] ? 1 : 0);
    if (!rules.quadric && band != 0) propose(band == 1 ? 0 : 1);
    // A pole stays uneven however small its cell, so this stops sooner.
    if (const int own =
            !rules.quadric && unevenness > 0.4 ? UnevenAxis(view, rules.shape, ranges) : -1;
        own >= 0 && lengths[own] > 6 * least[own])
      propose(own);
  }
  if (axis < 0 || depth == kMostCellHalvings) {
    cell[0] = rules.quadric ? layout::kQuadricLeaf : layout::kCellLeaf;
    cells.push_back(cell);
    return;
  }
  std::array halves = {ranges, ranges};
  halves[0][axis].max = halves[1][axis].min = ranges[axis].At(0.5);
  for (const Rectangle& half : halves) Halve(view, rules, half, least, depth + 1, cells);
}

}  // namespace

Interval JustInside(const Interval& range) {
  const double inset =
      std::min(1e-15 * std::max(std::abs(range.min), std::abs(range.max)), range.length() / 4);
  return {range.min + inset, range.max - inset};
}

void CutIntoCells(const SceneView& view, const CellRules& rules, const Rectangle& span,
                  std::vector<CellRecord>& cells) {
  Halve(view, rules, {JustInside(span[0]), JustInside(span[1])}, Vec2::Zero(), 0, cells);
}

void MarkIfSmooth(const std::array<std::span<const double>, 2>& creases, CellRecord& cell) {
  const Rectangle ranges = RangesOf(cell.data());
  for (const int axis : {0, 1}) {
    const double hair = 1e-3 * ranges[axis].length();
    const auto next = std::ranges::lower_bound(creases[axis], ranges[axis].min - hair);
    if (next != creases[axis].end() && *next <= ranges[axis].max + hair) return;
  }
  cell[layout::kCellMarks] += double{layout::kSmoothAround};
}

void AddCell(const CellRecord& cell, size_t face, Draft& draft) {
  Vec3 reach = Vec3::Zero();
  for (int k = 0; k < 3; ++k)
    reach += cell[layout::kCellExtent + k] * Vec3(&cell[layout::kCellAxes + 4 * k]).cwiseAbs();
  const Vec3 middle(&cell[layout::kCellMiddle]);
  if (!(middle + reach).allFinite()) return;
  const size_t offset = draft.AddLeaf(cell, {middle - reach, middle + reach});
  draft.at(offset)[layout::kCellFace] = static_cast<double>(face);
  draft.MarkLink(offset + layout::kCellFace);
  if (cell[layout::kCellShape] < 0) draft.MarkLink(offset + layout::kCellShape);
}

}  // namespace batten::query
