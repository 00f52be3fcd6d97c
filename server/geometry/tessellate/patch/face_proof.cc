#include "server/geometry/tessellate/patch/face_proof.h"

#include <utility>

#include "kernels/base/status.h"

namespace batten::mesh {
namespace {

// Samples seldom miss anything on a curve, so a few rounds of halving mend what they did.
constexpr int kMostCurveRounds = 40;

absl::StatusOr<Atlas> AtlasOf(const Face& face, const Criteria& criteria, Job& job) {
  Enclosable surface{
      face.range, face.triangular, {}, std::bind_front(&SpaceView::Enclose, face.view)};
  for (int axis = 0; axis < (face.view->is_curve() ? 1 : 2); ++axis) {
    // A face ends one rounding short of its crease, and the proof must reach it.
    Interval& range = surface.range[axis];
    range.max = std::min(std::nextafter(range.max, INFINITY), face.view->axis(axis).domain().max);
    const std::vector<double>& breaks = face.view->axis(axis).breaks;
    surface.breaks[axis] = {std::ranges::upper_bound(breaks, range.min),
                            std::ranges::lower_bound(breaks, range.max)};
  }
  return Atlas::Create(surface, criteria.tolerance() / (criteria.proves ? 1 : kFineProof), job);
}

}  // namespace

absl::StatusOr<SurfaceProof> StartProof(const Face& face, std::span<const ProofVertex> ring,
                                        const Criteria& criteria, Job& job) {
  ASSIGN_OR_RETURN(Atlas atlas, AtlasOf(face, criteria, job));
  std::vector<BorderSide> border;
  for (int from = 0; from < std::ssize(ring); ++from) {
    const int to = from + 1 < std::ssize(ring) ? from + 1 : 0;
    // Such a side stands for one of the face's own, but nothing says which.
    if (ring[from].collapsed_axis >= 0 && ring[from].collapsed_axis == ring[to].collapsed_axis)
      return absl::UnimplementedError("a side of its mesh runs straight from pole to pole");
    border.push_back({from, to, PlainNodes(ring[from], ring[to])});
  }
  return SurfaceProof(face.view->compute(), std::move(atlas), std::move(border), /*trimmed=*/false,
                      (1 - kPrecisionShare) * criteria.tolerance());
}

// The curve's nearest point on a segment moves without jumps, from near one end to near the other.
// So a bound from the curve to the segment and its ends also holds the other way.
absl::StatusOr<double> ProveCurve(const Face& curve, const Criteria& criteria, EdgeSamples& samples,
                                  Job& job) {
  ASSIGN_OR_RETURN(const Atlas atlas, AtlasOf(curve, criteria, job));
  const double enough = (1 - kPrecisionShare) * criteria.tolerance();
  for (int round = 0;; ++round) {
    RETURN_IF_ERROR(job.Check());
    const std::vector<double>& along = samples.parameters[0];
    const std::vector<Vec3>& points = samples.points;
    std::vector<kernels::Claim> claims;
    double bound = atlas.BoundDistance({along[0], 0}, points[0]);
    for (size_t i = 1; i < points.size(); ++i) {
      const Vec2 end(along[i], 0);
      claims.push_back(atlas.ClaimOf({Vec2(along[i - 1], 0), end, end},
                                     {points[i - 1], points[i], points[i]}, enough));
      bound = std::max(bound, atlas.BoundDistance(end, points[i]));
    }
    const bool can_mend = bound <= enough && round < kMostCurveRounds;
    ASSIGN_OR_RETURN(const Buffer verdicts, atlas.table().Judge(curve.view->compute(), claims));
    EdgeSamples finer{{points[0]}, {{along[0]}}, samples.max_error, samples.max_turn};
    for (size_t i = 1; i < points.size(); ++i) {
      const auto& [own, at] = verdicts.as<kernels::Verdict>()[i - 1];
      bound = std::max(bound, own);
      if (can_mend && own > enough && at[0] > along[i - 1] && at[0] < along[i]) {
        const Vec2 added(at[0], 0);
        ASSIGN_OR_RETURN(const std::vector<Jet> jets, curve.view->Evaluate({&added, 1}, 0));
        finer.points.push_back(jets[0].point);
        finer.parameters[0].push_back(at[0]);
      }
      finer.points.push_back(points[i]);
      finer.parameters[0].push_back(along[i]);
    }
    if (finer.points.size() == points.size()) return bound;
    samples = std::move(finer);
  }
}

}  // namespace batten::mesh
