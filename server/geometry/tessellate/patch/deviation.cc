#include "server/geometry/tessellate/patch/deviation.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/tessellate/criteria.h"

namespace batten::mesh {
namespace {

constexpr size_t kBatchSamples = 4096;
constexpr int kMaxProjectionSteps = 16;
constexpr int kLatticeDivisions = 4;
// Samples lie close enough together to reach this share of any peak between them.
constexpr double kSampledShare = 0.75;
constexpr int kClimbSteps = 4;
constexpr double kMargin = 1.01;

struct Sample {
  int facet = 0;
  Vec3 weights;
  double distance = 0;
};

// Measures samples in batches.
class Gauge {
 public:
  Gauge(const Face& face, std::span<const Facet> facets, double tolerance)
      : face_(face), facets_(facets), tolerance_(tolerance) {
    planes_.reserve(facets.size());
    for (const Facet& facet : facets) {
      Eigen::AlignedBox2d box;
      for (const Vertex* corner : facet.corners) box.extend(corner->at);
      const Vec2 least = 0.02 * Vec2(face.range[0].length(), face.range[1].length());
      planes_.push_back(
          {facet.AreaVector().normalized(), facet.Width(), box.sizes().cwiseMax(least)});
    }
  }

  absl::Status Measure(std::span<Sample> samples) const {
    for (size_t first = 0; first < samples.size(); first += kBatchSamples) {
      RETURN_IF_ERROR(
          MeasureBatch(samples.subspan(first, std::min(kBatchSamples, samples.size() - first))));
    }
    return absl::OkStatus();
  }

 private:
  struct Plane {
    Vec3 normal;
    double width;
    // In the parameters.
    Vec2 extent;
  };

  // The nearest point of the surface found so far.
  struct Foot {
    Vec2 at = Vec2::Zero();
    double distance = INFINITY;
  };

  // The border is known to be near the surface. This matters where projection fails, as it can on a
  // long side with an uneven parameterization, since no split could mend that side.
  double DistanceViaBorder(const Sample& sample) const {
    const Facet& facet = facets_[sample.facet];
    double distance = INFINITY;
    for (int side = 0; side < 3; ++side) {
      if (!facet.on_border[side]) continue;
      distance = std::min(distance, DistanceToSegment(facet.PointAt(sample.weights),
                                                      facet.point(side), facet.point(side + 1)));
    }
    return distance + (kBorderShare + 2 * kWeldShare) * tolerance_;
  }

  absl::Status MeasureBatch(std::span<Sample> samples) const {
    std::vector<Vec2> at;
    at.reserve(samples.size());
    for (const Sample& sample : samples) {
      at.push_back(face_.Clamp(facets_[sample.facet].ParametersAt(sample.weights)));
    }
    if (face_.piece) {
      ASSIGN_OR_RETURN(const std::vector<Jet> jets, face_.view->Evaluate(at, 0));
      for (size_t i = 0; i < samples.size(); ++i) {
        samples[i].distance =
            (jets[i].point - facets_[samples[i].facet].PointAt(samples[i].weights)).norm();
      }
      return absl::OkStatus();
    }
    std::vector<int> active(samples.size());
    std::iota(active.begin(), active.end(), 0);
    std::vector<Foot> feet(samples.size());
    for (int step = 0; step < kMaxProjectionSteps && !active.empty(); ++step) {
      ASSIGN_OR_RETURN(const std::vector<Jet> jets, face_.view->Evaluate(at, 1));
      size_t kept = 0;
      for (size_t i = 0; i < active.size(); ++i) {
        Sample& sample = samples[active[i]];
        if (step == 0) sample.distance = DistanceToMesh(sample, jets[i]);
        if (!StepTowards(sample, jets[i], at[i], feet[active[i]])) continue;
        active[kept] = active[i];
        at[kept++] = at[i];
      }
      active.resize(kept);
      at.resize(kept);
    }
    for (size_t i = 0; i < samples.size(); ++i) {
      samples[i].distance =
          std::max(samples[i].distance, std::min(feet[i].distance, DistanceViaBorder(samples[i])));
    }
    return absl::OkStatus();
  }

  // Where the surface faces the same way as the facet, a point just beside the facet lies over its
  // neighbour, so only the height counts. Elsewhere the surface may fold back, and no neighbour
  // can be assumed.
  double DistanceToMesh(const Sample& sample, const Jet& jet) const {
    const Facet& facet = facets_[sample.facet];
    const auto& [normal, width, extent] = planes_[sample.facet];
    const Vec3 across = jet.du.cross(jet.dv);
    const double facing = across.dot(normal);
    if (facing <= 0 || 4 * facing * facing <= across.squaredNorm())
      return facet.DistanceTo(jet.point);
    const Vec3 offset = jet.point - facet.PointAt(sample.weights);
    const double height = std::abs(normal.dot(offset));
    const auto is_near = [&](double distance) {
      return distance * distance - height * height <= width * width / 4;
    };
    if (is_near(offset.norm())) return height;
    const double distance = facet.DistanceTo(jet.point);
    return is_near(distance) ? height : distance;
  }

  // For a step that leaves the face: the best point on the side that it reaches first.
  Vec2 Slide(const Jet& jet, const Vec3& offset, const Vec2& at, const Vec2& step) const {
    const std::array<std::pair<Vec2, double>, 5> sides = {{{{-1, 0}, -face_.range[0].min},
                                                           {{1, 0}, face_.range[0].max},
                                                           {{0, -1}, -face_.range[1].min},
                                                           {{0, 1}, face_.range[1].max},
                                                           {{1, 1}, 1}}};
    const auto& [outward, limit] = *std::ranges::min_element(
        sides.begin(), sides.end() - (face_.triangular ? 0 : 1), {}, [&](const auto& side) {
          const double speed = side.first.dot(step);
          return speed > 0 ? (side.second - side.first.dot(at)) / speed : INFINITY;
        });
    const Vec2 onto = outward * (limit - outward.dot(at)) / outward.squaredNorm();
    const Vec2 along(-outward.y(), outward.x());
    const auto in_space = [&](const Vec2& move) -> Vec3 {
      return jet.du * move.x() + jet.dv * move.y();
    };
    const double run =
        (offset - in_space(onto)).dot(in_space(along)) / in_space(along).squaredNorm();
    return face_.Clamp(at + onto + (std::isfinite(run) ? run : 0) * along);
  }

  // One Gauss-Newton step of `at` towards the surface point nearest to the sample. Updates
  // `foot`, and returns whether another step is worth taking.
  bool StepTowards(const Sample& sample, const Jet& jet, Vec2& at, Foot& foot) const {
    const Vec3 offset = facets_[sample.facet].PointAt(sample.weights) - jet.point;
    if (offset.norm() >= foot.distance) {  // The last step overshot.
      at = (at + foot.at) / 2;
      return true;
    }
    foot = {at, offset.norm()};
    // The damping keeps the step finite where the tangents are parallel. Where one vanishes, as
    // beside a constant local, it keeps the step to about the facet's own extent.
    const Vec2& extent = planes_[sample.facet].extent;
    const Vec2 damping = (offset.norm() * extent.cwiseInverse()).cwiseAbs2();
    const double uu = std::max(jet.du.squaredNorm() * (1 + 1e-9), damping.x());
    const double vv = std::max(jet.dv.squaredNorm() * (1 + 1e-9), damping.y());
    const double uv = jet.du.dot(jet.dv);
    const Vec2 pull(offset.dot(jet.du), offset.dot(jet.dv));
    Vec2 target = at + Vec2(vv * pull.x() - uv * pull.y(), uu * pull.y() - uv * pull.x()) /
                           (uu * vv - uv * uv);
    if (!target.allFinite()) return false;
    if (face_.Clamp(target) != target) target = Slide(jet, offset, at, target - at);
    const Vec2 step = target - at;
    const Vec3 slide = jet.du * step.x() + jet.dv * step.y();
    // Over a small share of the facet's width, the surface is as good as its tangent plane.
    const bool damped = jet.du.squaredNorm() < damping.x() || jet.dv.squaredNorm() < damping.y();
    if (slide.norm() <= 0.02 * planes_[sample.facet].width && !damped) {
      foot.distance = std::min(foot.distance, (offset - slide).norm());
      return false;
    }
    at = target;
    return (damped && foot.distance > 0.1 * tolerance_) ||
           slide.norm() > 0.05 * std::max(foot.distance, 0.1 * tolerance_);
  }

  const Face& face_;
  std::span<const Facet> facets_;
  double tolerance_;
  std::vector<Plane> planes_;
};

void KeepHighest(std::span<const Sample> samples, std::vector<Deviation>& deviations) {
  for (const Sample& sample : samples) {
    Deviation& deviation = deviations[sample.facet];
    if (sample.distance > deviation.distance) deviation = {sample.distance, sample.weights};
  }
}

// The lines of one axis that pass through a facet.
std::span<const double> LinesThrough(const Face& face, const Facet& facet, int axis) {
  Interval range;
  for (const Vertex* corner : facet.corners) {
    if (corner->Has(axis) != 0) range.Extend(corner->at[axis]);
  }
  const auto first = std::ranges::upper_bound(face.lines[axis], range.min);
  return {first, std::max(first, std::ranges::lower_bound(face.lines[axis], range.max))};
}

// Calls add(weights) where the face's lines cross the facet's sides or, inside it, each other.
template <typename Add>
void ForEachCrossing(const Face& face, const Facet& facet, Add add) {
  const std::array lines = {LinesThrough(face, facet, 0), LinesThrough(face, facet, 1)};
  // The lattice is finer than lines this sparse.
  if (lines[0].size() < 2 && lines[1].size() < 2) return;
  for (int axis = 0; axis < 2; ++axis) {
    const Interval& across = face.range[1 - axis];
    for (const double line : lines[axis]) {
      const auto weights_at = [&](double other) {
        return facet.UnscaledWeightsOf(axis == 0 ? Vec2(line, other) : Vec2(other, line));
      };
      const auto add_at = [&](double other) {
        const Vec3 weights = weights_at(other).cwiseMax(0.0);
        if (weights.sum() > 0) add(weights / weights.sum());
      };
      const Vec3 low = weights_at(across.min);
      const Vec3 high = weights_at(across.max);
      Interval inside{0, 1};
      for (int k = 0; k < 3; ++k) {
        if (low[k] < 0 && high[k] >= 0)
          inside.min = std::max(inside.min, low[k] / (low[k] - high[k]));
        if (low[k] >= 0 && high[k] < 0)
          inside.max = std::min(inside.max, low[k] / (low[k] - high[k]));
      }
      if (inside.empty()) continue;
      const Interval chord{across.At(inside.min), across.At(inside.max)};
      add_at(chord.min);
      add_at(chord.max);
      if (axis == 1) continue;
      for (auto other = std::ranges::upper_bound(lines[1], chord.min);
           other != lines[1].end() && *other < chord.max; ++other) {
        add_at(*other);
      }
    }
  }
}

// A sample that moves uphill along the directions of its facet's sides.
struct Climber {
  Sample sample;
  // The next step along each side, in weights.
  Vec3 steps;
};

// Starts with half the spacing of the samples around it.
Climber StartClimb(const Face& face, const Facet& facet, const Sample& sample) {
  Climber climber{sample, Vec3::Constant(0.5 / kLatticeDivisions)};
  const Vec2 at = facet.ParametersAt(sample.weights);
  for (int axis = 0; axis < 2; ++axis) {
    const std::vector<double>& lines = face.lines[axis];
    const auto above = std::upper_bound(lines.begin() + 1, lines.end() - 1, at[axis]);
    for (int side = 0; side < 3; ++side) {
      const Vertex& from = *facet.corners[side];
      const Vertex& to = *facet.corners[(side + 1) % 3];
      const double run = from.Has(axis) * to.Has(axis) * std::abs(to.at[axis] - from.at[axis]);
      if (run > 0)
        climber.steps[side] = std::min(climber.steps[side], (above[0] - above[-1]) / run / 2);
    }
  }
  return climber;
}

// Picks the highest samples of one facet, leaving out those that a higher climber can reach.
void ChooseClimbers(const Face& face, const Facet& facet, std::span<Sample> samples, double least,
                    std::vector<Climber>& climbers) {
  constexpr size_t kMostPerFacet = 24;
  std::ranges::stable_sort(samples, std::greater(), &Sample::distance);
  const size_t first = climbers.size();
  for (const Sample& sample : samples) {
    if (sample.distance <= least || climbers.size() - first == kMostPerFacet) break;
    const auto reaches = [&](const Climber& climber) {
      return (climber.sample.weights - sample.weights).cwiseAbs().maxCoeff() <=
             2.01 * climber.steps.minCoeff();
    };
    if (std::ranges::none_of(std::span(climbers).subspan(first), reaches)) {
      climbers.push_back(StartClimb(face, facet, sample));
    }
  }
}

absl::Status Climb(const Gauge& gauge, std::vector<Climber>& climbers) {
  for (int step = 0; step < kClimbSteps; ++step) {
    std::vector<Sample> trials;
    std::vector<Climber*> owners;
    for (Climber& climber : climbers) {
      for (int move = 0; move < 6; ++move) {
        const int side = move / 2;
        const int from = (side + move % 2) % 3;
        const int to = (side + 1 - move % 2) % 3;
        Sample trial = climber.sample;
        const double moved = std::min(climber.steps[side], trial.weights[from]);
        if (moved == 0) continue;
        trial.weights[from] -= moved;
        trial.weights[to] += moved;
        trials.push_back(trial);
        owners.push_back(&climber);
      }
      climber.steps /= 2;
    }
    RETURN_IF_ERROR(gauge.Measure(trials));
    for (size_t i = 0; i < trials.size(); ++i) {
      if (trials[i].distance > owners[i]->sample.distance) owners[i]->sample = trials[i];
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<Deviation>> Glance(const Face& face, std::span<const Facet> facets,
                                              double tolerance) {
  std::vector<Sample> samples;
  samples.reserve(4 * facets.size());
  for (int facet = 0; std::cmp_less(facet, facets.size()); ++facet) {
    samples.push_back({facet, Vec3::Constant(1.0 / 3)});
    for (int k = 0; k < 3; ++k) samples.push_back({facet, (Vec3::Ones() - Vec3::Unit(k)) / 2});
  }
  RETURN_IF_ERROR(Gauge(face, facets, tolerance).Measure(samples));
  std::vector<Deviation> deviations(facets.size());
  KeepHighest(samples, deviations);
  return deviations;
}

absl::StatusOr<std::vector<Deviation>> Inspect(const Face& face, std::span<const Facet> facets,
                                               double tolerance, double floor) {
  const Gauge gauge(face, facets, tolerance);
  std::vector<Deviation> deviations(facets.size());
  std::vector<Climber> climbers;
  std::vector<Sample> samples;
  for (int facet = 0; std::cmp_less(facet, facets.size()); ++facet) {
    const auto add = [&](const Vec3& weights) { samples.push_back({facet, weights}); };
    for (int i = 0; i < kLatticeDivisions; ++i) {
      for (int j = i == 0 ? 1 : 0; j < kLatticeDivisions && i + j <= kLatticeDivisions; ++j) {
        add(Vec3(i, j, kLatticeDivisions - i - j) / kLatticeDivisions);
      }
    }
    ForEachCrossing(face, facets[facet], add);
    if (samples.size() < kBatchSamples - 64 && facet + 1 < std::ssize(facets)) continue;

    RETURN_IF_ERROR(gauge.Measure(samples));
    KeepHighest(samples, deviations);
    for (auto first = samples.begin(); first != samples.end();) {
      const int owner = first->facet;
      const auto last = std::find_if(first, samples.end(),
                                     [&](const Sample& sample) { return sample.facet != owner; });
      const double highest = deviations[owner].distance;
      if (highest <= tolerance) {
        ChooseClimbers(face, facets[owner], {first, last}, kSampledShare * std::max(highest, floor),
                       climbers);
      }
      first = last;
    }
    samples.clear();
  }
  RETURN_IF_ERROR(Climb(gauge, climbers));
  for (const Climber& climber : climbers) KeepHighest({&climber.sample, 1}, deviations);
  for (Deviation& deviation : deviations) deviation.distance *= kMargin;
  return deviations;
}

}  // namespace batten::mesh
