// If a trim is everywhere within a step of its polyline, then moving the one straight onto the
// other passes over all that is in one face and not in the other. So each such point is within that
// step of both borders, and it remains to bound what the step is in space.

#include "server/geometry/tessellate/brep/trim_tracer.h"

#include <cmath>

#include <bit>
#include "server/geometry/tessellate/proof/atlas.h"

namespace batten::mesh {
namespace {

using enum Enclosure::Term;

// In halvings. It bounds the work on a piece of a trim that will not settle.
constexpr int kMostTraceDepth = 18;
constexpr double kMostParts = 16;
constexpr size_t kMostSpansInBox = 16;

// How far, in each parameter, a curve can be from the chord between two points near its ends.
//
// The quadratic is c0 + c2 + c1 s + c2 (T(2, s) - 1). Any part k c1 of c2 only changes the pace
// along the chord, which stays forward for |k| <= 1/4. The rest of c2 bows it, by up to twice that.
Vec2 StepFromChord(const Enclosure& curve, const Vec2& start, const Vec2& end, const Vec2& speeds) {
  const auto term = [&](int k) -> Vec2 { return curve.terms[k].head<2>(); };
  const Vec2 way = term(kS).cwiseProduct(speeds);
  const double pace = std::clamp(
      term(kSS).cwiseProduct(speeds).dot(way) / (way.squaredNorm() + kSmallest), -0.25, 0.25);
  return (term(kOne) + term(kSS) - (start + end) / 2).cwiseAbs() +
         (term(kS) - (end - start) / 2).cwiseAbs() + 2 * (term(kSS) - pace * term(kS)).cwiseAbs() +
         curve.Slack().head<2>().matrix();
}

}  // namespace

absl::StatusOr<std::vector<double>> PiecesOf(const brep::ShapeEncloser& curve,
                                             const TrimStretch& stretch) {
  const auto [low, high] = std::minmax(stretch.from, stretch.to);
  ASSIGN_OR_RETURN(std::vector<double> ends, curve.Breaks(0, {low, high}));
  ends.insert(ends.begin(), low);
  ends.push_back(high);
  if (stretch.from > stretch.to) std::ranges::reverse(ends);
  return ends;
}

TrimTracer::TrimTracer(const brep::Brep& model, int face, double distance)
    : geometry_(model.geometry()),
      surface_(model.definition().faces[face].surface, geometry_.table(), geometry_.surface(face)),
      speeds_(model.faces()[face].speeds),
      distance_(distance) {}

absl::Status TrimTracer::Trace(const TrimStretch& stretch, std::vector<Vec2>& nodes) {
  const brep::Use& use = geometry_.uses()[stretch.use];
  nodes.push_back(geometry_.ParametersAt(use, stretch.from));
  if (use.trim->curve.kind == brep::ShapeKind::kLine) {
    nodes.push_back(geometry_.ParametersAt(use, stretch.to));
    return absl::OkStatus();
  }
  const brep::ShapeEncloser curve(use.trim->curve, geometry_.table(), use.curve);
  ASSIGN_OR_RETURN(const std::vector<double> ends, PiecesOf(curve, stretch));
  for (size_t i = 1; i < ends.size(); ++i)
    RETURN_IF_ERROR(TracePiece(use, curve, ends[i - 1], ends[i], 0, nodes));
  return absl::OkStatus();
}

absl::Status TrimTracer::TracePiece(const brep::Use& use, const brep::ShapeEncloser& curve,
                                    double from, double to, int depth, std::vector<Vec2>& nodes) {
  const Vec2 start = nodes.back();
  const Vec2 end = geometry_.ParametersAt(use, to);
  const Enclosure piece = curve.Over({Interval{std::min(from, to), std::max(from, to)}, {0, 0}});
  const Vec2 step = from <= to ? StepFromChord(piece, start, end, speeds_)
                               : StepFromChord(piece, end, start, speeds_);
  const bool is_last = depth >= kMostTraceDepth;
  // A guess first, which saves enclosing the surface for pieces that are far too long.
  double stray = step.cwiseProduct(speeds_).norm();
  if (stray <= distance_ || is_last) {
    Rectangle box;
    for (const int axis : {0, 1}) {
      box[axis] = {std::min(start[axis], end[axis]) - step[axis],
                   std::max(start[axis], end[axis]) + step[axis]};
    }
    ASSIGN_OR_RETURN(stray, BoundMove(box, step));
    if (stray <= distance_ || (is_last && stray < kLargest)) {
      stray_ = std::max(stray_, stray);
      nodes.push_back(end);
      return absl::OkStatus();
    }
    if (is_last) return absl::UnimplementedError("a trim cannot be bounded");
  }
  // A chord's sag falls with the square of its length. The factor spares most parts a second cut.
  const int parts = stray < kLargest
                        ? static_cast<int>(std::clamp(std::ceil(std::sqrt(1.3 * stray / distance_)),
                                                      2.0, kMostParts))
                        : 2;
  for (int k = 0; k < parts; ++k) {
    RETURN_IF_ERROR(TracePiece(use, curve, std::lerp(from, to, 1.0 * k / parts),
                               std::lerp(from, to, (k + 1.0) / parts),
                               depth + std::bit_width(parts - 1U), nodes));
  }
  return absl::OkStatus();
}

// In one span, the surface moves by what its quadratic does, and twice the slack. A straight step
// passes through each span once at most.
absl::StatusOr<double> TrimTracer::BoundMove(const Rectangle& box, const Vec2& step) const {
  std::array<std::vector<double>, 2> cuts;
  for (const int axis : {0, 1}) {
    ASSIGN_OR_RETURN(cuts[axis], surface_.Breaks(axis, box[axis]));
    cuts[axis].insert(cuts[axis].begin(), box[axis].min);
    cuts[axis].push_back(box[axis].max);
  }
  if ((cuts[0].size() - 1) * (cuts[1].size() - 1) > kMostSpansInBox) return HUGE_VAL;
  double sum = 0;
  for (size_t i = 1; i < cuts[0].size(); ++i) {
    for (size_t j = 1; j < cuts[1].size(); ++j) {
      const Rectangle part = {Interval{cuts[0][i - 1], cuts[0][i]}, {cuts[1][j - 1], cuts[1][j]}};
      const Enclosure surface = surface_.Over(part);
      Lanes move = Lanes::Zero();
      for (const int axis : {0, 1}) {
        // Within the span, s and t change by 2 at most.
        if (part[axis].length() > 0)
          move += 2 * std::min(step[axis] / part[axis].length(), 1.0) * surface.Slope(axis);
      }
      sum += LengthOf(move) + 2 * SlackOver(surface, part);
    }
  }
  return sum;
}

}  // namespace batten::mesh
