#include "server/geometry/brep/face_profile.h"

#include <numbers>

#include "server/geometry/core/differential.h"

namespace batten::brep {
namespace {

// Samples along each parameter.
constexpr int kSamples = 10;
constexpr size_t kMostProfileKnots = 10'000;
// An arc of 170 degrees in one span has a ratio of 11.
constexpr double kExtremeWeightRatio = 30;
// In radians.
constexpr double kLeastCrease = 0.01;

// One of the six along the axes.
Vec3 Direction(int index) { return (index < 3 ? 1 : -1) * Vec3::Unit(index % 3); }

class FaceSurveyor {
 public:
  FaceSurveyor(const Definition& definition, const Geometry& geometry, int face)
      : definition_(definition),
        geometry_(geometry),
        face_(face),
        surface_(definition.faces[face].surface),
        rings_(RingsOf(definition, geometry, face)) {}

  FaceProfile Survey() {
    bool finite = true;
    double area = 0;
    for (const Ring& ring : rings_) {
      area += AreaOf(ring);
      for (const Vec2& at : ring) {
        const Vec3 point = geometry_.PointAt(face_, at);
        finite &= at.cwiseAbs().sum() + point.cwiseAbs().sum() < kLargest;
        profile_.parameters.extend(at);
        profile_.bounds.extend(point);
      }
    }
    if (!finite) return {.defect = "its trims leave the range of numbers"};
    profile_.clockwise = area < 0;
    if (surface_.kind != ShapeKind::kPlane) {
      SampleInside();
      const Interval weights =
          RangeOf((surface_.is_swept() ? surface_.profile[0] : surface_).nurbs.weights);
      profile_.has_extreme_weights = weights.max > kExtremeWeightRatio * weights.min;
      for (const int axis : {0, 1}) {
        FindWidest(axis);
        FindTube(axis);
        FindCreases(axis);
        FindClusters(axis);
      }
    }
    CheckJoints();
    return profile_;
  }

 private:
  Vec2 At(int axis, double along, double across) const {
    const Vec2 fractions = axis == 0 ? Vec2(along, across) : Vec2(across, along);
    return profile_.parameters.min() + fractions.cwiseProduct(profile_.parameters.sizes());
  }

  void SampleInside() {
    const Vec2 cell = profile_.parameters.sizes() / kSamples;
    const bool ruled = surface_.kind == ShapeKind::kCylinder || surface_.kind == ShapeKind::kCone ||
                       surface_.kind == ShapeKind::kExtrusion;
    std::vector<std::pair<Vec2, Vec3>> inside;
    Vec2 speeds = Vec2::Zero();
    for (int i = 0; i < kSamples; ++i) {
      for (int j = 0; j < kSamples; ++j) {
        const Vec2 at = At(0, (i + 0.5) / kSamples, (j + 0.5) / kSamples);
        const Jet jet = geometry_.Evaluate(face_, at, /*second=*/true);
        speeds += Vec2(jet.du.norm(), jet.dv.norm());
        if (ruled || !Encloses(rings_, at)) continue;
        inside.emplace_back(at, jet.point);
        const Vec3 normal = jet.du.cross(jet.dv);
        const double curvature =
            std::abs(FundamentalForms(jet, normal.normalized()).curvature().gaussian);
        if (!std::isfinite(curvature)) continue;
        profile_.bulge += std::sqrt(curvature) * normal.norm() * cell.prod();
        profile_.total_curvature += curvature * normal.norm() * cell.prod();
      }
    }
    if (speeds.allFinite() && speeds.minCoeff() > 0)
      profile_.speeds = speeds / (kSamples * kSamples);
    if (!ruled) SampleNarrowFeatures(cell);
    if (inside.empty()) return;
    for (int k = 0; k < 6; ++k) {
      const Vec3 direction = Direction(k);
      const auto furthest = std::ranges::max(
          inside, {}, [&](const auto& sample) { return sample.second.dot(direction); });
      Climb(furthest.first, furthest.second, direction, cell / 2);
    }
  }

  // Extends the bounds by what lies between the even samples: a spline is sampled once for each of
  // its control points, if any are closer together than `cell`.
  void SampleNarrowFeatures(const Vec2& cell) {
    std::array<std::vector<kernels::Peak>, 2> lines;
    bool narrow = false;
    for (const int axis : {0, 1}) {
      const double low = profile_.parameters.min()[axis];
      lines[axis] = geometry_.table().PeaksBetween(geometry_.surface(face_), axis, low,
                                                   profile_.parameters.max()[axis]);
      for (const kernels::Peak& peak : lines[axis]) narrow |= peak.spacing < cell[axis];
      for (int i = 0; i < kSamples; ++i)
        lines[axis].push_back({low + (i + 0.5) * cell[axis], cell[axis]});
    }
    if (!narrow) return;
    struct Furthest {
      double reach = -HUGE_VAL;
      Vec2 at = Vec2::Zero();
      Vec2 spacing = Vec2::Zero();
    };
    std::array<Furthest, 6> furthest;
    for (const kernels::Peak& u : lines[0]) {
      for (const kernels::Peak& v : lines[1]) {
        const Vec2 at(u.at, v.at);
        const Vec3 point = geometry_.PointAt(face_, at);
        // The rings may be long, so they are asked last.
        if (profile_.bounds.contains(point) || !Encloses(rings_, at)) continue;
        profile_.bounds.extend(point);
        for (int k = 0; k < 6; ++k) {
          if (const double reach = point.dot(Direction(k)); reach > furthest[k].reach)
            furthest[k] = {reach, at, {u.spacing, v.spacing}};
        }
      }
    }
    for (int k = 0; k < 6; ++k) {
      const auto& [reach, at, spacing] = furthest[k];
      if (std::isfinite(reach)) Climb(at, geometry_.PointAt(face_, at), Direction(k), spacing / 2);
    }
  }

  // Extends the bounds by the furthest point in a direction that a pattern search finds.
  void Climb(Vec2 at, Vec3 point, const Vec3& direction, Vec2 step) {
    for (int round = 0; round < 6; ++round, step /= 2) {
      for (int k = 0; k < 4; ++k) {
        const Vec2 next = at + (k < 2 ? 1 : -1) * step[k % 2] * Vec2::Unit(k % 2);
        const Vec3 there = geometry_.PointAt(face_, next);
        if (!((there - point).dot(direction) > 0) || !Encloses(rings_, next)) continue;
        at = next;
        point = there;
      }
    }
    profile_.bounds.extend(point);
  }

  void FindWidest(int axis) {
    const auto point = [&](double along) { return geometry_.PointAt(face_, At(axis, along, 0.5)); };
    if (surface_.is_angular(axis)) {
      profile_.widest[axis] = 2 * std::numbers::pi / 3;
    } else if ((point(1) - point(0)).norm() < 0.5 * (point(0.5) - point(0)).norm()) {
      profile_.widest[axis] = 0.4 * profile_.parameters.sizes()[axis];
    }
  }

  void FindTube(int axis) {
    double length = 0;
    double turn = 0;
    Jet last = geometry_.Evaluate(face_, At(axis, 0, 0.5));
    for (int k = 1; k <= kSamples; ++k) {
      const Jet jet = geometry_.Evaluate(face_, At(axis, 1.0 * k / kSamples, 0.5));
      length += (jet.point - last.point).norm();
      turn += AngleBetween(last.du.cross(last.dv), jet.du.cross(jet.dv));
      last = jet;
    }
    if (turn > 2.5) profile_.tube_radius = std::min(profile_.tube_radius, length / turn);
  }

  void FindCreases(int axis) {
    const double step = 1e-7 * profile_.parameters.sizes()[axis];
    for (const double knot : geometry_.table().KnotsBetween(
             geometry_.surface(face_), axis, profile_.parameters.min()[axis],
             profile_.parameters.max()[axis], kMostProfileKnots)) {
      const auto normal = [&](double offset, double across) -> Vec3 {
        Vec2 at = At(axis, 0, across);
        at[axis] = knot + offset;
        const Jet jet = geometry_.Evaluate(face_, at);
        return jet.du.cross(jet.dv);
      };
      if (std::ranges::any_of(std::array{0.1, 0.5, 0.9}, [&](double across) {
            return AngleBetween(normal(-step, across), normal(step, across)) > kLeastCrease;
          })) {
        profile_.creases[axis].push_back(knot);
      }
    }
  }

  // With the ends of the face.
  std::vector<double> BreaksAlong(int axis) const {
    const double low = profile_.parameters.min()[axis];
    const double high = profile_.parameters.max()[axis];
    std::vector<double> breaks = geometry_.table().KnotsBetween(geometry_.surface(face_), axis, low,
                                                                high, kMostProfileKnots);
    breaks.insert(breaks.begin(), low);
    breaks.push_back(high);
    return breaks;
  }

  void FindClusters(int axis) {
    const auto sample = [&](std::span<const double> along) {
      const std::vector<double> across = BreaksAlong(1 - axis);
      std::vector<Vec3> rows;
      Vec2 at;
      for (const double value : along) {
        at[axis] = value;
        for (size_t i = 0; i + 1 < 2 * across.size(); ++i) {
          at[1 - axis] = (across[i / 2] + across[(i + 1) / 2]) / 2;
          rows.push_back(geometry_.PointAt(face_, at));
        }
      }
      return rows;
    };
    profile_.clusters[axis] =
        FindKnotClusters(BreaksAlong(axis), sample).value_or(std::vector<KnotCluster>());
  }

  bool IsShared(const Trim& trim) const {
    return std::ranges::any_of(geometry_.UsesOfEdge(trim.edge),
                               [&](int use) { return geometry_.uses()[use].face != face_; });
  }

  // At the start or the end of a trim, as its loop runs.
  int VertexAt(const Trim& trim, bool last) const {
    const Edge& edge = definition_.edges[trim.edge];
    return last != trim.reversed ? edge.end : edge.start;
  }

  // From each trim to the next, a loop stays in place, jumps along a pole, or is broken.
  void CheckJoints() {
    const Use* uses = geometry_.UsesOf(face_).data();
    const double size = profile_.bounds.diagonal().norm();
    const auto end_of = [&](const Use& use, bool last) {
      return geometry_.Follow(use, use.trim->ParameterAt(last != use.trim->reversed ? 1 : 0));
    };
    for (const Loop& loop : definition_.faces[face_].loops) {
      for (size_t i = 0; i < loop.size(); ++i) {
        const size_t next = (i + 1) % loop.size();
        const TrimPoint from = end_of(uses[i], true);
        const TrimPoint to = end_of(uses[next], false);
        const Vec3 between = geometry_.PointAt(face_, (from.at + to.at) / 2);
        const double gap = (between - from.point).norm() + (to.point - between).norm();
        const double stated = definition_.edges[loop[i].edge].tolerance +
                              definition_.edges[loop[next].edge].tolerance;
        // Where the neighbours end at the same vertex, the file says that it covers the gap, and
        // the mesh reports the distance as its error. A detour means a jump in the parameters
        // instead.
        const bool bridged = IsShared(loop[i]) && IsShared(loop[next]) &&
                             VertexAt(loop[i], true) == VertexAt(loop[next], false) &&
                             gap < 1.5 * (to.point - from.point).norm();
        if (gap > 0.1 * size + 4 * stated && !bridged) {
          profile_.defect = absl::StrFormat("a trim loop is broken by a gap of %.3g", gap);
        } else {
          NotePole(from.at, to.at, gap);
        }
      }
      uses += loop.size();
    }
  }

  void NotePole(const Vec2& from, const Vec2& to, double gap) {
    const Vec2 sizes = profile_.parameters.sizes();
    for (const int axis : {0, 1}) {
      const double jump = std::abs(to[axis] - from[axis]);
      if (!(jump > 1e-3 * sizes[axis]) || gap > 0.02 * jump * profile_.speeds[axis] ||
          profile_.collapsed_axis == 1 - axis)
        continue;
      const double place = (from - profile_.parameters.min())[1 - axis] / sizes[1 - axis];
      if (place > 0.01 && place < 0.99) continue;
      profile_.collapsed_axis = axis;
      profile_.poles[place > 0.5 ? 1 : 0] = true;
    }
  }

  const Definition& definition_;
  const Geometry& geometry_;
  int face_;
  const Shape& surface_;
  std::vector<Ring> rings_;
  FaceProfile profile_;
};

}  // namespace

std::vector<double> MarksAlong(const Geometry& geometry, const Use& use) {
  std::vector<double> landmarks = geometry.Landmarks(use);
  if (use.trim->reversed) std::ranges::reverse(landmarks);
  const bool straight = use.trim->curve.kind == ShapeKind::kLine;
  const int pieces = std::max(1, (straight ? 4 : 32) / static_cast<int>(landmarks.size() - 1));
  std::vector<double> marks;
  for (size_t i = 0; i + 1 < landmarks.size(); ++i) {
    for (int k = 0; k < pieces; ++k)
      marks.push_back(std::lerp(landmarks[i], landmarks[i + 1], 1.0 * k / pieces));
  }
  marks.push_back(landmarks.back());
  return marks;
}

std::vector<Ring> RingsOf(const Definition& definition, const Geometry& geometry, int face) {
  std::vector<Ring> rings;
  const Use* use = geometry.UsesOf(face).data();
  for (const Loop& loop : definition.faces[face].loops) {
    Ring& ring = rings.emplace_back();
    for (const Use* end = use + loop.size(); use != end; ++use) {
      for (const double mark : MarksAlong(geometry, *use))
        ring.push_back(geometry.ParametersAt(*use, mark));
    }
  }
  return rings;
}

double AreaOf(const Ring& ring) {
  double twice = 0;
  for (size_t i = 2; i < ring.size(); ++i) {
    const Vec2 p = ring[i - 1] - ring[0];
    const Vec2 q = ring[i] - ring[0];
    twice += p.x() * q.y() - p.y() * q.x();
  }
  return twice / 2;
}

bool Encloses(std::span<const Ring> rings, const Vec2& at) {
  bool inside = false;
  for (const Ring& ring : rings) {
    const Vec2* p = &ring.back();
    for (const Vec2& q : ring) {
      if ((p->y() > at.y()) != (q.y() > at.y()) &&
          at.x() < p->x() + (q.x() - p->x()) * (at.y() - p->y()) / (q.y() - p->y()))
        inside = !inside;
      p = &q;
    }
  }
  return inside;
}

FaceProfile FaceProfile::Of(const Definition& definition, const Geometry& geometry, int face) {
  if (const std::string& defect = definition.faces[face].defect; !defect.empty())
    return {.defect = defect};
  return FaceSurveyor(definition, geometry, face).Survey();
}

bool FaceProfile::HasCreaseBetween(const Vec2& a, const Vec2& b) const {
  for (const int axis : {0, 1}) {
    if (creases[axis].empty()) continue;
    const double margin = 1e-6 * parameters.sizes()[axis];
    const auto above = std::ranges::lower_bound(creases[axis], std::min(a[axis], b[axis]) - margin);
    if (above != creases[axis].end() && *above <= std::max(a[axis], b[axis]) + margin) return true;
  }
  return false;
}

}  // namespace batten::brep
