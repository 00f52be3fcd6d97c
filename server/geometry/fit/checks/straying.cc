#include "server/geometry/fit/checks/straying.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/fit/between/guides.h"
#include "server/geometry/fit/between/sites.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {
namespace {

constexpr size_t kMostProbed = 20'000;
// By the number of parameters: the share of all the values' range by which a spline may leave its
// neighbours unremarked. A cubic through a step rings by twice the first.
constexpr std::array kRangeShares = {0.04, 0.1, 0.1};

// Places at which a function should keep to a box.
class Probes {
 public:
  Probes(const Samples& samples, double slack)
      : parameter_count_(samples.parameter_count), slack_(slack) {
    const Box ranges = samples.Ranges();
    for (int k = 0; k < samples.dimension; ++k) sizes_[k] = ranges[k].length();
  }

  const Vec3& sizes() const { return sizes_; }

  // `explained` is how far it may leave the box for good reason.
  void Add(const Vec3& place, const Box3& box, const Vec3& explained = Vec3::Zero()) {
    places_.insert(places_.end(), place.data(), place.data() + parameter_count_);
    boxes_.emplace_back(box, explained);
  }

  absl::StatusOr<Straying> Run(Compute& compute, const Patch& spline) const {
    Straying worst;
    if (boxes_.empty()) return worst;
    ASSIGN_OR_RETURN(const Buffer values, spline.EvaluatePoints(compute, places_, 0));
    for (size_t i = 0; i < boxes_.size(); ++i) {
      const auto& [box, explained] = boxes_[i];
      const Vec3 value =
          Samples::Padded(&values.as<double>()[i * spline.dimension()], spline.dimension());
      const Vec3 beyond = (value - box.max()).cwiseMax(box.min() - value).cwiseMax(0);
      const Vec3 allowed = explained + kRangeShares[parameter_count_ - 1] * sizes_;
      const bool too_far = ((beyond - allowed).array() > slack_).any();
      if (value.allFinite() &&
          std::pair(too_far, beyond.norm()) > std::pair(worst.too_far, worst.distance))
        worst = {beyond.norm(), Samples::Padded(&places_[i * parameter_count_], parameter_count_),
                 too_far};
    }
    return worst;
  }

 private:
  int parameter_count_;
  double slack_;
  Vec3 sizes_ = Vec3::Zero();
  std::vector<double> places_;
  std::vector<std::pair<Box3, Vec3>> boxes_;
};

void ProbeGraph(const Samples& samples, Probes& probes) {
  std::vector<double> x;
  std::vector<Box3> ranges;
  ForEachPosition(samples, [&](std::span<const int> group) {
    x.push_back(samples.parameters[group[0]]);
    ranges.emplace_back();
    for (const int i : group) ranges.back().extend(samples.value(i));
  });
  const size_t stride = x.size() / kMostProbed + 1;
  const double usual = (x.back() - x.front()) / static_cast<double>(x.size());
  for (size_t i = 0; i + 1 < x.size(); ++i) {
    const double length = x[i + 1] - x[i];
    if (i % stride != 0 && length < 8 * usual) continue;
    const size_t before = i - std::min<size_t>(i, 1);
    const size_t after = std::min(i + 2, x.size() - 1);
    Box3 box;
    for (size_t k = before; k <= after; ++k) box.extend(ranges[k]);
    // Values that rise into an interval and fall out of it, at a like spacing, have a peak in it.
    const auto rise = [&](size_t from, size_t to) -> Vec3 {
      if (from == to) return Vec3::Zero();
      return (ranges[to].center() - ranges[from].center()) *
             std::min(length / std::abs(x[to] - x[from]), 2.0);
    };
    const Vec3 in = rise(before, i);
    const Vec3 out = rise(after, i + 1);
    const Vec3 peak =
        (in.array() * out.array() > 0).select(in.cwiseAbs().cwiseMin(out.cwiseAbs()) / 2, 0);
    const int parts = length > 2 * usual ? 32 : 4;
    for (int k = 1; k < parts; ++k)
      probes.Add({std::lerp(x[i], x[i + 1], 1.0 * k / parts), 0, 0}, box, peak);
  }
}

void ProbeSurface(const Samples& samples, const Coverage* coverage, Probes& probes) {
  Sites sites = Sites::Merge(samples, samples.count() <= kMostProbed ? Sites::kFinest : 64);
  sites.Join(1);
  const auto add = [&](const Vec3& unit, const Box3& box, const Vec3& explained) {
    const Vec3 place(sites.domain[0].At(unit.x()), sites.domain[1].At(unit.y()), 0);
    if (coverage == nullptr || coverage->Has(place.x(), place.y()))
      probes.Add(place, box, explained);
  };
  const BoxTree tree(sites.places);
  Box3 all;
  for (const std::array<int, 3>& corners : sites.triangles) {
    Box3 box;
    Vec3 centre = Vec3::Zero();
    for (const int site : corners) {
      box.extend(sites.ranges[site]);
      centre += sites.places[site] / 3;
    }
    // A sliver along the border may have all its corners far away.
    box.extend(sites.ranges[tree.Nearest(centre, 1)[0]]);
    add(centre, box, Vec3::Zero());
    all.extend(box);
  }
  // Past the outermost samples a slope rightly runs on, the further the more.
  constexpr int kSteps = 96;
  for (int i = 0; coverage != nullptr && !all.isEmpty() && i <= kSteps; ++i) {
    for (int j = 0; j <= kSteps; ++j) {
      const Vec3 unit(1.0 * i / kSteps, 1.0 * j / kSteps, 0);
      if (samples.count() > kMostProbed && (i % 4 != 0 || j % 4 != 0)) continue;
      add(unit, all, 2 * (sites.places[tree.Nearest(unit, 1)[0]] - unit).norm() * probes.sizes());
    }
  }
}

void ProbeVolume(const Samples& all, Probes& probes) {
  const Samples samples = all.Subset(Scattered(all.count(), kMostProbed));
  const std::vector<Vec3> places = UnitPlaces(samples);
  const BoxTree tree(places);
  for (const int own : Scattered(places.size(), kMostProbed / 8)) {
    // On a grid, this one lies across a cell's diagonal.
    const int other = tree.Nearest(places[own], 24).back();
    Box3 box(samples.value(own));
    box.extend(samples.value(other));
    for (const int i : tree.Nearest((places[own] + places[other]) / 2, 32))
      box.extend(samples.value(i));
    probes.Add((samples.place(own) + samples.place(other)) / 2, box);
  }
}

absl::StatusOr<Straying> ProbePath(Compute& compute, const Samples& unsorted, const Patch& curve,
                                   double slack) {
  std::vector<int> order;
  ForEachPosition(unsorted, [&](std::span<const int> group) { order.push_back(group[0]); });
  Samples samples = unsorted.Subset(order);
  // A closed curve runs on to its first point.
  const double end = curve.domain()[0].max;
  const bool closes = samples.parameters.back() < end;
  if (closes) samples.Add({end, 0, 0}, samples.value(0));
  const Guides guides = PathGuides(samples, 7, closes);
  Straying worst;
  if (guides.doubts.empty()) return worst;
  const std::vector<double>& at = guides.samples.parameters;
  ASSIGN_OR_RETURN(const Buffer points, curve.EvaluatePoints(compute, at, 0));
  for (size_t k = 0; k < at.size(); ++k) {
    const size_t i =
        std::ranges::upper_bound(samples.parameters, at[k]) - samples.parameters.begin();
    const Vec3 point =
        Samples::Padded(&points.as<double>()[k * samples.dimension], samples.dimension);
    const double distance = DistanceToSegment(point, samples.value(i - 1), samples.value(i));
    const bool too_far = distance > slack + 4 * guides.doubts[k] &&
                         distance > 0.1 * (samples.value(i) - samples.value(i - 1)).norm();
    if (std::pair(too_far, distance) > std::pair(worst.too_far, worst.distance))
      worst = {distance, {at[k], 0, 0}, too_far};
  }
  return worst;
}

}  // namespace

absl::StatusOr<Straying> FindStraying(Compute& compute, const Problem& problem, const Patch& spline,
                                      const Coverage* coverage, double slack) {
  const Samples& samples = problem.samples;
  if (samples.parameter_count == 1 && problem.by_distance)
    return ProbePath(compute, samples, spline, slack);
  Probes probes(samples, slack);
  if (samples.parameter_count == 1) ProbeGraph(samples, probes);
  if (samples.parameter_count == 2) ProbeSurface(samples, coverage, probes);
  if (samples.parameter_count == 3) ProbeVolume(samples, probes);
  return probes.Run(compute, spline);
}

}  // namespace batten::fit
