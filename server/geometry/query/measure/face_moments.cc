#include "server/geometry/query/measure/face_moments.h"

#include <numbers>

#include "server/geometry/brep/shape_view.h"
#include "server/geometry/core/roots.h"
#include "server/geometry/query/measure/integrator.h"

namespace batten::query {
namespace {

using brep::ShapeKind;

constexpr size_t kAllKnots = 1'000'000;
constexpr int64_t kHalvingsOfFace = 20'000;

// The ends of a range of a shape's parameter, and its knots between. An angle has a break after
// each third of a turn instead, over which 15 nodes leave only rounding.
std::vector<double> BreaksOf(const brep::Geometry& geometry, kernels::ShapeId shape, int axis,
                             const Interval& range, bool is_angle) {
  std::vector<double> breaks =
      geometry.table().KnotsBetween(shape, axis, range.min, range.max, kAllKnots);
  const int parts = is_angle ? static_cast<int>(std::min(std::ceil(range.length() / 2.1), 1e4)) : 1;
  for (int part = 1; part < parts; ++part) breaks.push_back(range.At(1.0 * part / parts));
  breaks.insert(breaks.begin(), range.min);
  breaks.push_back(range.max);
  return breaks;
}

// By Green's theorem, the integral over a face is one round its loops, of the integral along one
// parameter from a fixed line to the loop. That parameter is called inner here.
class FaceIntegral {
 public:
  FaceIntegral(const brep::Brep& cad, int face, const Ball& ball, double allowed)
      : geometry_(cad.geometry()),
        face_(face),
        definition_(cad.definition().faces[face]),
        box_(cad.faces()[face].parameters),
        ball_(ball),
        allowed_(allowed) {
    const ShapeKind kind = definition_.surface.kind;
    ruled_ = kind == ShapeKind::kPlane || kind == ShapeKind::kCylinder ||
             kind == ShapeKind::kCone || kind == ShapeKind::kExtrusion;
    for (const int axis : {0, 1}) {
      breaks_[axis] =
          BreaksOf(geometry_, geometry_.surface(face), axis, {box_.min()[axis], box_.max()[axis]},
                   definition_.surface.is_angular(axis));
    }
    const auto extent = [&](int axis) {
      return breaks_[axis].size() +
             box_.sizes()[axis] * (definition_.surface.is_angular(axis) ? 1 : 0);
    };
    inner_ = ruled_ || extent(1) <= extent(0) ? 1 : 0;
  }

  Moments Take() {
    Moments sum = Moments::Zero();
    const std::span<const brep::Use> uses = geometry_.UsesOf(face_);
    const double allowed = allowed_ / 2 / static_cast<double>(uses.size());
    const auto end_of = [&](const brep::Use& use, bool last) {
      return geometry_.ParametersAt(use, use.trim->ParameterAt(last != use.trim->reversed ? 1 : 0));
    };
    size_t first = 0;
    for (const brep::Loop& loop : definition_.loops) {
      for (size_t i = 0; i < loop.size(); ++i) {
        const brep::Use& use = uses[first + i];
        sum += AlongTrim(use, allowed);
        // Across a pole, or the gap to the next trim.
        sum += AlongLine(end_of(use, true), end_of(uses[first + (i + 1) % loop.size()], false),
                         allowed / 4);
      }
      first += loop.size();
    }
    // Which also undoes clockwise loops, and the choice of the inner parameter.
    if (sum[0] < 0) sum.head<kMomentError>() *= -1;
    return sum;
  }

 private:
  // From the box's side to a point.
  Moments Inward(const Vec2& at) {
    const double start = box_.min()[inner_];
    Moments sum = Moments::Zero();
    if (ruled_) {
      // Along a ruling each integrand is a cubic at most.
      const Jet jet = geometry_.Evaluate(face_, at, /*second=*/true);
      for (const double node :
           {0.5 - std::numbers::inv_sqrt3 / 2, 0.5 + std::numbers::inv_sqrt3 / 2}) {
        const double step = node * (start - at.y());
        sum += ball_.OnSurface(jet.point + step * jet.dv, (jet.du + step * jet.duv).cross(jet.dv));
      }
      return (at.y() - start) / 2 * sum;
    }
    const auto values = [&](std::span<const double> places, std::span<Moments> moments) {
      Vec2 place = at;
      for (size_t i = 0; i < places.size(); ++i) {
        place[inner_] = places[i];
        const Jet jet = geometry_.Evaluate(face_, place);
        moments[i] = ball_.OnSurface(jet.point, jet.du.cross(jet.dv));
      }
    };
    const std::vector<double>& breaks = breaks_[inner_];
    const double rate = allowed_ / 8 / box_.volume();
    for (size_t i = 0; i + 1 < breaks.size() && (i == 0 || breaks[i] < at[inner_]); ++i) {
      const Interval span{breaks[i],
                          i + 2 < breaks.size() ? std::min(breaks[i + 1], at[inner_]) : at[inner_]};
      if (std::abs(span.length()) > 1e-15 * box_.sizes()[inner_])
        sum += integrator_.Over(span, rate * std::abs(span.length()),
                                IsWideAngle(inner_, span.length()), values);
    }
    return sum;
  }

  bool IsWideAngle(int axis, double width) const {
    return definition_.surface.is_angular(axis) && std::abs(width) > 0.4;
  }

  // path(t) gives the parameters and their derivative.
  template <typename Path>
  Moments Along(const Interval& range, double allowed, bool fine, const Path& path) {
    return integrator_.Over(
        range, allowed, fine, [&](std::span<const double> places, std::span<Moments> moments) {
          for (size_t i = 0; i < places.size(); ++i) {
            const auto [at, slope] = path(places[i]);
            const double rate = slope[1 - inner_];
            // A trim along the inner parameter adds nothing, but is seldom written exactly so.
            const bool idle = std::abs(rate * range.length()) <= 1e-15 * box_.sizes()[1 - inner_];
            moments[i] = idle ? Moments::Zero() : Moments(rate * Inward(at));
            moments[i][kMomentError] = std::abs(moments[i][kMomentError]);
          }
        });
  }

  Moments AlongLine(const Vec2& from, const Vec2& to, double allowed) {
    const int outer = 1 - inner_;
    const Vec2 step = to - from;
    const double share = std::abs(step[outer]) / box_.sizes()[outer];
    if (!(share > 1e-15)) return Moments::Zero();
    if (step.cwiseQuotient(box_.sizes()).norm() < 1e-6) {
      Moments small = step[outer] * Inward(from + step / 2);
      small[kMomentError] = std::abs(small[kMomentError]);
      return small;
    }
    std::vector<double> cuts = {0, 1};
    for (const double line : breaks_[outer]) {
      const double cut = (line - from[outer]) / step[outer];
      if (cut > 1e-9 && cut < 1 - 1e-9) cuts.push_back(cut);
    }
    std::ranges::sort(cuts);
    Moments sum = Moments::Zero();
    for (size_t i = 1; i < cuts.size(); ++i) {
      const Interval part{cuts[i - 1], cuts[i]};
      sum += Along(part, allowed * part.length(), IsWideAngle(outer, part.length() * step[outer]),
                   [&](double t) { return std::pair<Vec2, Vec2>(from + t * step, step); });
    }
    return sum;
  }

  Moments AlongTrim(const brep::Use& use, double allowed) {
    const brep::Trim& trim = *use.trim;
    const double start = trim.ParameterAt(trim.reversed ? 1 : 0);
    const double end = trim.ParameterAt(trim.reversed ? 0 : 1);
    if (trim.curve.kind == ShapeKind::kLine)
      return AlongLine(geometry_.ParametersAt(use, start), geometry_.ParametersAt(use, end),
                       allowed);
    const bool conic = !trim.curve.is_spline();
    std::vector<double> breaks = BreaksOf(geometry_, use.curve, 0, trim.range(), conic);
    // The trim's own nodes could step over a narrow span of the surface.
    if (breaks_[1 - inner_].size() > 2 && !definition_.surface.is_angular(1 - inner_))
      AddCrossings(use, breaks);
    const auto path = [&](double t) {
      const auto curve = geometry_.table().Curve(use.curve, t);
      return std::pair(Vec2(curve[0].data()), Vec2(curve[1].data()));
    };
    Moments sum = Moments::Zero();
    for (size_t i = 1; i < breaks.size(); ++i) {
      const Interval span{breaks[i - 1], breaks[i]};
      sum += Along(span, allowed / static_cast<double>(breaks.size() - 1),
                   conic && span.length() > 0.3, path);
    }
    if (start > end) sum.head<kMomentError>() *= -1;
    return sum;
  }

  // Adds where the trim crosses the surface's breaks along the outer parameter.
  void AddCrossings(const brep::Use& use, std::vector<double>& breaks) const {
    const int outer = 1 - inner_;
    const auto place = [&](double t) { return geometry_.ParametersAt(use, t)[outer]; };
    const std::vector<double> marks = brep::Subdivided(breaks, breaks.size() < 8 ? 4 : 1);
    const std::span<const double> lines =
        std::span(breaks_[outer]).subspan(1, breaks_[outer].size() - 2);
    const double hair = 1e-9 * box_.sizes()[outer];
    for (size_t i = 1; i < marks.size(); ++i) {
      const double from = place(marks[i - 1]);
      const double to = place(marks[i]);
      for (auto line = std::ranges::upper_bound(lines, std::min(from, to) - hair);
           std::abs(to - from) > 4 * hair && line != lines.end() &&
           *line < std::max(from, to) + hair;
           ++line) {
        breaks.push_back(SolveBetween(
            [&](double t) {
              const auto curve = geometry_.table().Curve(use.curve, t);
              return ValueAndSlope{curve[0][outer] - *line, curve[1][outer]};
            },
            {marks[i - 1], marks[i]}, from - *line, to - *line));
      }
    }
    std::ranges::sort(breaks);
    const double least = 1e-10 * (breaks.back() - breaks.front());
    breaks.erase(
        std::ranges::unique(breaks, [&](double a, double b) { return b - a < least; }).begin(),
        breaks.end());
    breaks.back() = marks.back();
  }

  const brep::Geometry& geometry_;
  int face_;
  const brep::Face& definition_;
  Eigen::AlignedBox2d box_;
  const Ball& ball_;
  double allowed_;
  bool ruled_ = false;
  int inner_ = 1;
  std::array<std::vector<double>, 2> breaks_;
  Integrator integrator_{kHalvingsOfFace};
};

}  // namespace

Moments MomentsOfFace(const brep::Brep& cad, int face, const Ball& ball, double tolerance) {
  const brep::FaceProfile& profile = cad.faces()[face];
  if (!(profile.parameters.volume() > 0)) return Moments::Zero();
  // A first guess at the area. It is far too large for a narrow band.
  const double guess =
      profile.parameters.volume() * profile.speeds.prod() / 2 / ball.radius() / ball.radius();
  Moments moments = FaceIntegral(cad, face, ball, tolerance * guess).Take();
  if (moments[kMomentError] <= tolerance * moments[0]) return moments;
  return FaceIntegral(cad, face, ball, tolerance * std::min(moments[0], guess) / 8).Take();
}

Moments MomentsOfGap(const brep::Brep& cad, int edge, const Ball& ball) {
  const brep::Geometry& geometry = cad.geometry();
  const brep::Use& use = geometry.uses()[geometry.UsesOfEdge(edge)[0]];
  const std::vector<brep::Probe>& probes = cad.edges()[edge].probes;
  static const std::vector<QuadratureNode> nodes = GaussLegendre(3);
  Moments sum = Moments::Zero();
  for (size_t i = 1; i < probes.size(); ++i) {
    Pace(2000);
    const Interval part{probes[i - 1].fraction, probes[i].fraction};
    const double step = std::abs(use.trim->ParameterAt(part.max) - use.trim->ParameterAt(part.min));
    for (const auto& [at, weight] : nodes) {
      const brep::EdgePoint point = brep::EdgePoint::At(geometry, edge, part.At(at));
      const Vec3 across = point.uses[1].point - point.uses[0].point;
      // The face lies to the left of its loop, so it goes on to the right.
      sum += weight * step * ball.OnSurface(point.point, across.cross(point.uses[0].tangent));
    }
  }
  sum.head<kConeMoments>() = 0;
  return use.trim->reversed != cad.faces()[use.face].clockwise ? Moments(-sum) : sum;
}

double LengthOfTrim(const brep::Brep& cad, const brep::Use& use, const Ball& ball,
                    double tolerance) {
  std::vector<double> marks = cad.geometry().Landmarks(use);
  std::ranges::sort(marks);
  const double allowed = tolerance * cad.edges()[use.trim->edge].length / ball.radius() /
                         static_cast<double>(marks.size());
  Integrator integrator(kHalvingsOfFace);
  double length = 0;
  for (size_t i = 1; i < marks.size(); ++i) {
    length += integrator.Over({marks[i - 1], marks[i]}, allowed, false,
                              [&](std::span<const double> places, std::span<Moments> moments) {
                                for (size_t k = 0; k < places.size(); ++k) {
                                  const brep::TrimPoint point =
                                      cad.geometry().Follow(use, places[k]);
                                  moments[k] = ball.OnCurve(point.point, point.tangent);
                                }
                              })[0];
  }
  return length * ball.radius();
}

}  // namespace batten::query
