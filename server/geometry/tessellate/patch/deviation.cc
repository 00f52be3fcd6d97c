#include "server/geometry/tessellate/patch/deviation.h"

#include <cmath>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/core/nearest_point.h"
#include "server/geometry/tessellate/criteria.h"

namespace batten::mesh {
namespace {

// Enough to repay a launch, and few enough to stay in the cache.
constexpr size_t kBatchSamples = 4096;
// Inspect samples each facet where this many equal steps along its sides cross: 12 points.
constexpr int kLatticeDivisions = 4;
// The highest sample is taken to reach this share of the peak beside it. Over a facet the error is
// close to a quadratic that is zero at the corners, and for that the lattice reaches 15/16. The
// rest is room for the cubic and higher terms. A sample below this share of the highest cannot hide
// a higher peak, so it is not climbed.
constexpr double kSampledShare = 0.75;
// A climb's step starts at 1/8 of the facet and is halved each time, so it ends within 1/64 of the
// peak. A quadratic error is there about 0.1% below it; the margin allows ten times as much.
constexpr int kClimbSteps = 4;
constexpr double kMargin = 1.01;

// The rules of the search for the surface point nearest to a sample; FootRules explains each.
// A facet can be narrow in a parameter while its foot is not near, so its reach is at least this
// share of the face.
constexpr double kLeastReach = 0.02;
// Leaves the distance about 0.1% too long, which is on the safe side.
constexpr double kSettle = 0.05;
// Of the tolerance. A distance below this decides nothing.
constexpr double kNegligibleShare = 0.1;
// Of the facet's width. The surface leaves its tangent plane with the square of the length, so over
// this share it does so by 4 x 0.02^2, or under 0.2%, of what it sags across the facet.
constexpr double kFlatShare = 0.02;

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
      const Vec2 least = kLeastReach * Vec2(face.range[0].length(), face.range[1].length());
      const double width = facet.Width();
      planes_.push_back({facet.AreaVector().normalized(),
                         width,
                         {.range = face.range,
                          .triangular = face.triangular,
                          .reach = box.sizes().cwiseMax(least),
                          .settle = kSettle,
                          .negligible = kNegligibleShare * tolerance,
                          .flat = kFlatShare * width}});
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
    FootRules rules;
  };

  // A second bound on a sample's distance to the surface: its distance to a side on the face's
  // border, plus the most that the border's polyline and its welded ends may be off. It matters
  // where the search for the foot fails, as it can along a long side with an uneven
  // parameterization. The border is fixed, so splitting the facet would never mend that.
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
    // A piece of a TIN is a graph, whose error is vertical.
    if (face_.piece) {
      ASSIGN_OR_RETURN(const std::vector<Jet> jets, face_.view->Evaluate(at, 0));
      for (size_t i = 0; i < samples.size(); ++i) {
        samples[i].distance =
            (jets[i].point - facets_[samples[i].facet].PointAt(samples[i].weights)).norm();
      }
      return absl::OkStatus();
    }
    std::vector<FootSearch> searches;
    searches.reserve(samples.size());
    for (size_t i = 0; i < samples.size(); ++i) {
      const int facet = samples[i].facet;
      searches.emplace_back(facets_[facet].PointAt(samples[i].weights), at[i],
                            planes_[facet].rules);
    }
    RETURN_IF_ERROR(FindFeet(*face_.view, searches, [&](std::span<const Jet> jets) {
      for (size_t i = 0; i < samples.size(); ++i)
        samples[i].distance = DistanceToMesh(samples[i], jets[i]);
    }));
    for (size_t i = 0; i < samples.size(); ++i) {
      const double to_surface =
          std::min(searches[i].foot().distance, DistanceViaBorder(samples[i]));
      samples[i].distance = std::max(samples[i].distance, to_surface);
    }
    return absl::OkStatus();
  }

  // The distance from a point of the surface to the mesh, of which only one facet is known here. If
  // the surface faces within 60 degrees of that facet, a point up to half its width beside it lies
  // over a neighbour in nearly the same plane, so only its height above the plane counts. Otherwise
  // the surface may fold back, and the point is measured against the facet itself.
  double DistanceToMesh(const Sample& sample, const Jet& jet) const {
    const Facet& facet = facets_[sample.facet];
    const auto& [normal, width, rules] = planes_[sample.facet];
    const Vec3 across = jet.du.cross(jet.dv);
    const double facing = across.dot(normal);
    // The cosine of 60 degrees is 1/2.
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
  // With at most one line each way, the lattice already samples every span.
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
      // The weights are linear along the line, which is inside the facet where none is negative.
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

// The first step is half the spacing of the samples around it, whether of the lattice or of the
// face's lines, since a peak is no further than that from its nearest sample.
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
  // Limits the work on a facet that crosses many spans, whose highest peaks come first.
  constexpr size_t kMostPerFacet = 24;
  std::ranges::stable_sort(samples, Paced(std::greater()), &Sample::distance);
  const size_t first = climbers.size();
  for (const Sample& sample : samples) {
    if (sample.distance <= least || climbers.size() - first == kMostPerFacet) break;
    // Halving steps add up to nearly twice the first. The 0.01 keeps a neighbour at exactly that
    // distance in, whatever the rounding.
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
      // Both ways along each of the three sides.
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
    const auto add = [&](const Vec3& weights) {
      Pace(20);
      samples.push_back({facet, weights});
    };
    for (int i = 0; i < kLatticeDivisions; ++i) {
      for (int j = i == 0 ? 1 : 0; j < kLatticeDivisions && i + j <= kLatticeDivisions; ++j) {
        add(Vec3(i, j, kLatticeDivisions - i - j) / kLatticeDivisions);
      }
    }
    ForEachCrossing(face, facets[facet], add);
    // Stops a little short of a full batch, so that the next facet seldom starts a second.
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
