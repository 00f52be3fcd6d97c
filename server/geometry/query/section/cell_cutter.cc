#include "server/geometry/query/section/cell_cutter.h"

#include "server/geometry/core/segment.h"
#include "server/geometry/query/scene/trims.h"

namespace batten::query {
namespace {

// In one cell. Only a plane that touches along a slanting line needs so many.
constexpr int kMostCutHalvings = 50'000;
constexpr int kDeepestCut = 80;
constexpr int kDeepestStep = 30;
// Of the tolerance: a cell whose diagonal is shorter is sketched.
constexpr double kSketchShare = 0.5;

}  // namespace

CellCutter::Probe CellCutter::ProbeAt(const Vec2& at) const {
  const auto jet = view_.Evaluate(shape_, at.x(), at.y());
  const Vec2 slopes(plane_.normal.dot(ToVec(jet[1])), plane_.normal.dot(ToVec(jet[2])));
  return {at,
          ToVec(jet[0]),
          plane_.HeightOf(ToVec(jet[0])),
          slopes,
          slopes.y() * ToVec(jet[1]) - slopes.x() * ToVec(jet[2]),
          ToVec(jet[1]).cross(ToVec(jet[2])).norm()};
}

void CellCutter::Cut(const double* face, double shape, const Rectangle& ranges, bool trimmed) {
  std::tie(face_, shape_, whole_, trimmed_, halvings_) =
      std::tuple(face, shape, ranges, trimmed, 0);
  trim_crossings_.reset();
  Divide(ranges, 0);
}

void CellCutter::Divide(const Rectangle& ranges, int depth) {
  Pace(1000);
  // By rows of rising u.
  std::array<Probe, 9> probes;
  Interval heights;
  for (int k = 0; k < 9; ++k) {
    const int row = k / 3;
    probes[k] = ProbeAt({ranges[0].At(row / 2.0), ranges[1].At(k % 3 / 2.0)});
    heights.Extend(probes[k].height);
  }
  // For each axis, as in BoundCell; and the range of its rises over a step, and how those bend
  // across.
  Vec2 strays = Vec2::Zero();
  Vec2 bends = Vec2::Zero();
  Vec2 lengths = Vec2::Zero();
  std::array<Interval, 2> rises;
  for (const int axis : {0, 1}) {
    const int stride = axis == 0 ? 3 : 1;
    const auto rise = [&](int k) { return probes[k].slopes[axis] * ranges[axis].length() / 2; };
    for (int k = 0; k < 9; ++k) {
      rises[axis].Extend(rise(k));
      if (k / (4 - stride) % 3 == 1)
        bends[axis] = std::max(bends[axis],
                               std::abs(rise(k - 4 + stride) - 2 * rise(k) + rise(k + 4 - stride)));
      if (k / stride % 3 == 0) continue;
      const double chord = probes[k].height - probes[k - stride].height;
      strays[axis] =
          std::max({strays[axis], std::abs(rise(k) - chord), std::abs(rise(k - stride) - chord)});
      lengths[axis] =
          std::max(lengths[axis], 2 * (probes[k].point - probes[k - stride].point).norm());
    }
  }
  const double margin = 0.375 * strays.sum();
  if (!(heights.min - margin <= 0 && heights.max + margin > 0)) return;
  // The least slope in space that is sure, along each axis. A cubic's slope falls short of those at
  // its ends by at most 1.5 times its stray.
  Vec2 sure;
  for (const int axis : {0, 1})
    sure[axis] =
        (std::max(rises[axis].min, -rises[axis].max) - 1.5 * strays[axis] - bends[axis] / 2) /
        (lengths[axis] + kSmallest);
  if (sure.maxCoeff() > 0) return Trace(ranges, sure[1] > sure[0] ? 1 : 0);
  if (lengths.norm() <= kSketchShare * tolerance_ || depth == kDeepestCut ||
      ++halvings_ > kMostCutHalvings) {
    strokes_.error = std::max(strokes_.error, lengths.norm());
    return Sketch(probes);
  }
  const double twist =
      std::abs(probes[0].height - probes[2].height - probes[6].height + probes[8].height) / 4;
  const Vec2 urge =
      twist > strays.maxCoeff() || lengths.minCoeff() < 1e-6 * tolerance_ ? lengths : strays;
  const int axis = urge[1] > urge[0] ? 1 : 0;
  std::array halves = {ranges, ranges};
  halves[0][axis].max = halves[1][axis].min = ranges[axis].At(0.5);
  for (const Rectangle& half : halves) Divide(half, depth + 1);
}

const std::vector<Vec2>& CellCutter::TrimCrossings() {
  if (trim_crossings_) return *trim_crossings_;
  std::vector<Vec2>& crossings = trim_crossings_.emplace();
  for (const double* trim : TrimsNear(view_, face_, whole_)) {
    const std::pair<PathRecord, Interval> piece = PathOf(trim);
    std::vector<double> roots;
    FindRoots(
        [&](double t) {
          const Station station = Station::At(view_, shape_, piece.first.data(), t);
          return ValueAndSlope{plane_.HeightOf(station.point), plane_.normal.dot(station.tangent)};
        },
        piece.second, 1, 0, roots);
    for (const double t : roots)
      crossings.emplace_back(view_.ParametersOn(piece.first.data(), t)[0].data());
  }
  return crossings;
}

CellCutter::Probe CellCutter::Solve(const Rectangle& ranges, int rising, double value) const {
  const auto probe = [&](double along) {
    return ProbeAt(rising == 0 ? Vec2(along, value) : Vec2(value, along));
  };
  return probe(SolveBetween(
      [&](double along) {
        const Probe own = probe(along);
        return ValueAndSlope{own.height, own.slopes[rising]};
      },
      ranges[rising], probe(ranges[rising].min).height, probe(ranges[rising].max).height));
}

void CellCutter::Trace(const Rectangle& ranges, int rising) {
  const int free = 1 - rising;
  const auto on_side = [&](double value, double end) {
    return ProbeAt(rising == 0 ? Vec2(ranges[0].At(end), value) : Vec2(value, ranges[1].At(end)));
  };
  std::vector<double> cuts = {ranges[free].min, ranges[free].max};
  for (const double end : {0.0, 1.0}) {
    FindRoots(
        [&](double value) {
          const Probe probe = on_side(value, end);
          return ValueAndSlope{probe.height, probe.slopes[free]};
        },
        ranges[free], 2, 0, cuts);
  }
  if (trimmed_) {
    for (const Vec2& at : TrimCrossings()) {
      if (ranges[0].Contains(at.x()) && ranges[1].Contains(at.y())) cuts.push_back(at[free]);
    }
  }
  std::ranges::sort(cuts);
  for (size_t i = 1; i < cuts.size(); ++i) {
    const double middle = (cuts[i - 1] + cuts[i]) / 2;
    const bool falls = on_side(middle, 0).height > 0;
    if (!(cuts[i] > cuts[i - 1]) || falls == (on_side(middle, 1).height > 0)) continue;
    if (trimmed_) {
      const Vec2 at = Solve(ranges, rising, middle).at;
      if (!view_.InsideTrims(face_, at.x(), at.y())) continue;
    }
    const size_t first = strokes_.points.size();
    const Probe start = Solve(ranges, rising, cuts[i - 1]);
    AddPoint(start);
    Refine(ranges, rising, start, Solve(ranges, rising, cuts[i]), 0);
    // Along Probe::along, u rises with the height's slope by v, and v against that by u.
    EndStroke(first, falls == (rising == 1));
  }
}

void CellCutter::Refine(const Rectangle& ranges, int rising, const Probe& from, const Probe& to,
                        int depth) {
  Pace(500);
  // A cubic that leaves its chord at these angles stays within a quarter of the larger, times its
  // length.
  const Vec3 chord = to.point - from.point;
  double error = 0.3 * std::max(chord.cross(from.along.normalized()).norm(),
                                chord.cross(to.along.normalized()).norm());
  // The ends of a first step may agree by chance.
  if (error > tolerance_ || (depth == 0 && chord.norm() > tolerance_)) {
    const Probe middle = Solve(ranges, rising, (from.at[1 - rising] + to.at[1 - rising]) / 2);
    error = std::max(error, 1.2 * DistanceToSegment(middle.point, from.point, to.point));
    if (error > tolerance_ && depth < kDeepestStep) {
      Refine(ranges, rising, from, middle, depth + 1);
      return Refine(ranges, rising, middle, to, depth + 1);
    }
  }
  strokes_.error = std::max(strokes_.error, error);
  AddPoint(to);
}

void CellCutter::Sketch(const std::array<Probe, 9>& probes) {
  // Counter-clockwise. A curve runs from where the border sinks under the plane to where it next
  // rises.
  constexpr std::array kRing = {0, 3, 6, 7, 8, 5, 2, 1};
  const auto corner = [&](int k) -> const Probe& { return probes[kRing[k % 8]]; };
  const auto crossing = [&](int k) {
    const Vec2 step = corner(k + 1).at - corner(k).at;
    return ProbeAt(corner(k).at + step * SolveBetween(
                                             [&](double t) {
                                               const Probe probe = ProbeAt(corner(k).at + t * step);
                                               return ValueAndSlope{probe.height,
                                                                    probe.slopes.dot(step)};
                                             },
                                             {0, 1}, corner(k).height, corner(k + 1).height))
        .point;
  };
  if (trimmed_ && !view_.InsideTrims(face_, probes[4].at.x(), probes[4].at.y())) return;
  for (int k = 0; k < 8; ++k) {
    if (!(corner(k).height > 0) || corner(k + 1).height > 0) continue;
    int end = k + 1;
    while (!(corner(end + 1).height > 0)) ++end;
    strokes_.points.insert(strokes_.points.end(), {crossing(k), crossing(end)});
    EndStroke(strokes_.points.size() - 2, false);
  }
}

void CellCutter::AddPoint(const Probe& probe) {
  strokes_.points.push_back(probe.point);
  if (probe.area > 0)
    strokes_.steepness = std::min(strokes_.steepness, probe.along.norm() / probe.area);
}

void CellCutter::EndStroke(size_t first, bool backward) {
  if (backward != (face_[layout::kSide] < 0))
    std::ranges::reverse(std::span(strokes_.points).subspan(first));
  strokes_.strokes.push_back({first, strokes_.points.size(), face_[layout::kShut] != 0});
}

}  // namespace batten::query
