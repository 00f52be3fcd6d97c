#include "server/geometry/brep/edge_profile.h"

#include "server/geometry/core/differential.h"
#include "server/geometry/core/segment.h"

namespace batten::brep {
namespace {

// In radians, between probes. A whole circle gets 32.
constexpr double kMostTurn = 0.2;
constexpr double kLeastKink = 0.15;
// As fractions of the edge. The first resolves the crest of a feature that is 1e-6 of it wide.
constexpr double kLeastStep = 1e-9;
constexpr double kInsideEnd = 1e-7;
constexpr size_t kMostProbes = 40'000;

// A ruling or a line in a plane.
bool IsStraight(const Shape& surface, const Shape& curve) {
  if (curve.kind != ShapeKind::kLine) return false;
  return surface.kind == ShapeKind::kPlane ||
         (curve.x.x() == 0 &&
          (surface.kind == ShapeKind::kCylinder || surface.kind == ShapeKind::kCone ||
           surface.kind == ShapeKind::kExtrusion));
}

class Prober {
 public:
  Prober(const Geometry& geometry, int edge, EdgeProfile& profile)
      : geometry_(geometry), edge_(edge), profile_(profile), last_(PointAt(0)) {
    profile_.probes.push_back({0, last_.point, static_cast<float>(last_.gap)});
  }

  void Reach(double fraction) { Reach(PointAt(fraction)); }

 private:
  // Directions are taken just inside the ends, which may lie at poles.
  EdgePoint PointAt(double fraction) const {
    EdgePoint point = EdgePoint::At(geometry_, edge_, fraction);
    if (fraction == 0 || fraction == 1)
      point.uses = EdgePoint::At(geometry_, edge_, std::abs(fraction - kInsideEnd)).uses;
    return point;
  }

  void Reach(const EdgePoint& to) {
    const double step = to.fraction - last_.fraction;
    const bool divisible = step > kLeastStep && profile_.probes.size() < kMostProbes;
    const EdgePoint middle = PointAt(last_.fraction + step / 2);
    const double sag = DistanceToSegment(middle.point, last_.point, to.point);
    const double length = (middle.point - last_.point).norm() + (to.point - middle.point).norm();
    const bool turns = last_.TurnTo(middle) + middle.TurnTo(to) > kMostTurn;
    // Turns within the faces' own disagreement are noise.
    if (divisible && turns && length > 4 * std::max(middle.gap, to.gap)) {
      Reach(middle);
      Reach(to);
      return;
    }
    Probe probe{to.fraction, to.point, static_cast<float>(std::max(to.gap, middle.gap))};
    double stray = sag;
    for (size_t i = 0; i < to.uses.size(); ++i) {
      const TrimPoint& before = last_.uses[i];
      const TrimPoint& after = to.uses[i];
      probe.twist =
          std::max(probe.twist, static_cast<float>(AngleBetween(before.normal, after.normal)));
      const int face = geometry_.uses()[geometry_.UsesOfEdge(edge_)[i]].face;
      stray = std::max(stray, DistanceToSegment(geometry_.PointAt(face, (before.at + after.at) / 2),
                                                before.point, after.point) /
                                  kChordSlack);
    }
    probe.bend = static_cast<float>(AngleBetween(last_.uses[0].tangent, to.uses[0].tangent));
    probe.root_sag = static_cast<float>(std::sqrt(stray));
    probe.kink = turns && probe.bend > kLeastKink;
    if (turns) probe.bend = probe.twist = 0;
    profile_.probes.push_back(probe);
    profile_.length += length;
    last_ = to;
  }

  const Geometry& geometry_;
  int edge_;
  EdgeProfile& profile_;
  EdgePoint last_;
};

}  // namespace

EdgePoint EdgePoint::At(const Geometry& geometry, int edge, double fraction) {
  EdgePoint result{.fraction = fraction};
  Eigen::AlignedBox3d box;
  for (const int index : geometry.UsesOfEdge(edge)) {
    const Use& use = geometry.uses()[index];
    TrimPoint point = geometry.Follow(use, use.trim->ParameterAt(fraction));
    // Stations only bring the uses near each other. The reach keeps their points in order.
    const double length = use.trim->range().length();
    if (!result.uses.empty() && (point.point - result.uses[0].point).squaredNorm() >
                                    1e-12 * length * length * point.tangent.squaredNorm()) {
      point = geometry.Approach(use, point, result.uses[0].point,
                                0.5 * length * std::min({fraction, 1 - fraction, 0.1}));
    }
    if (use.trim->stations.front() > use.trim->stations.back()) point.tangent = -point.tangent;
    box.extend(point.point);
    result.uses.push_back(point);
  }
  result.point = box.center();
  for (const TrimPoint& use : result.uses)
    result.gap = std::max(result.gap, (use.point - result.point).norm());
  return result;
}

double EdgePoint::TurnTo(const EdgePoint& other) const {
  double turn = AngleBetween(uses[0].tangent, other.uses[0].tangent);
  for (size_t i = 0; i < uses.size(); ++i)
    turn = std::max(turn, AngleBetween(uses[i].normal, other.uses[i].normal));
  return turn;
}

EdgeProfile EdgeProfile::Of(const Definition& definition, const Geometry& geometry, int edge) {
  EdgeProfile profile;
  if (geometry.UsesOfEdge(edge).empty()) return profile;
  profile.straight = true;
  std::vector<double> fractions = {1};
  for (const int index : geometry.UsesOfEdge(edge)) {
    const Use& use = geometry.uses()[index];
    profile.straight &= IsStraight(definition.faces[use.face].surface, use.trim->curve);
    for (const double t : geometry.Landmarks(use)) fractions.push_back(use.trim->FractionAt(t));
  }
  if (!profile.straight) fractions.insert(fractions.end(), {0.25, 0.5, 0.75});
  std::erase_if(fractions, [](double f) { return f != 1 && !(f > 1e-6 && f < 1 - 1e-6); });
  std::ranges::sort(fractions);
  Prober prober(geometry, edge, profile);
  for (const double fraction : fractions) {
    if (fraction > profile.probes.back().fraction + kLeastStep) prober.Reach(fraction);
  }
  for (const Probe& probe : profile.probes) profile.gap = std::max<double>(profile.gap, probe.gap);
  profile.probes.shrink_to_fit();
  return profile;
}

}  // namespace batten::brep
