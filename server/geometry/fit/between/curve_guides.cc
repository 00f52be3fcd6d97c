#include "server/geometry/fit/between/guides.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/fit/between/kriging.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {
namespace {

// Of more samples than this, only the wide intervals get guides.
constexpr size_t kMostFullyGuided = 20'000;
// An interval is wide if it is this many times as long as one beside it.
constexpr double kWide = 4;
// Kriging's time grows with the samples, and its share of the course falls.
constexpr size_t kMostForTrend = 50'000;
constexpr size_t kTrendCentres = 600;

// Where guides stand within the interval after sample i, as shares of it. A spline leaves a run of
// dense samples with their slope, so in a wide interval the guides start as dense, and thin out.
std::vector<double> GuideShares(std::span<const double> at, size_t i, int density) {
  const double length = at[i + 1] - at[i];
  const double step = 1.0 / (density + 1);
  // Random samples have some very close pairs, which one more interval evens out.
  const double before = i < 1 ? length : (at[i] - at[i - std::min<size_t>(i, 2)]) / 2;
  const double after =
      i + 2 >= at.size() ? length : (at[std::min(i + 3, at.size() - 1)] - at[i + 1]) / 2;
  const bool is_wide = length > kWide * std::min(before, after);
  std::vector<double> shares;
  if (at.size() > kMostFullyGuided &&
      length < 4 * kWide * (at.back() - at.front()) / static_cast<double>(at.size()))
    return shares;
  const int parts = (density + 1) * (is_wide ? 2 : 1);
  for (int k = 1; k < parts; ++k) shares.push_back(1.0 * k / parts);
  for (int halvings = 2; is_wide && halvings < 16; ++halvings) {
    const double share = std::ldexp(step, -halvings);
    if (share * length >= step * before) shares.push_back(share);
    if (share * length >= step * after) shares.push_back(1 - share);
  }
  std::ranges::sort(shares);
  std::erase_if(shares, [&](double share) {
    const double t = std::lerp(at[i], at[i + 1], share);
    return t <= at[i] || t >= at[i + 1];
  });
  return shares;
}

template <typename Value>
Value Hermite(const Value& from, const Value& leaving, const Value& to, const Value& arriving,
              double t) {
  const Value chord = to - from;
  return from + t * chord + t * (1 - t) * ((1 - t) * (leaving - chord) - t * (arriving - chord));
}

// A cubic through values, whose slopes are limited so that it does not ring beside steps and gaps.
class LimitedCubic {
 public:
  // With `monotone` it does not even round off a peak.
  LimitedCubic(std::span<const double> x, std::span<const double> y, bool monotone)
      : x_(x), y_(y), monotone_(monotone) {}

  double At(size_t i, double share) const {
    const double length = x_[i + 1] - x_[i];
    return Hermite(y_[i], length * Slope(i), y_[i + 1], length * Slope(i + 1), share);
  }

  // A slope of at most three times each secant keeps an interval monotone (Fritsch and Carlson).
  // Where evenly spaced values bend one way, more is allowed (Dougherty, Edelman and Hyman).
  double Slope(size_t i) const {
    if (x_.size() == 2) return Secant(0);
    const bool is_end = i == 0 || i + 1 == x_.size();
    const double left = Secant(i == 0 ? 0 : i - 1);
    const double right = is_end ? left : Secant(i);
    const double central = is_end ? left : Lagrange(i, i - 1, 3);
    double most = 3 * std::min({std::abs(left), std::abs(right), std::abs(central)});
    if (monotone_ && left * right <= 0) return 0;
    for (const size_t first : {i - 2, i}) {
      // `first` has wrapped around if i is under 2.
      if (monotone_ || is_end || first > i || first + 2 >= x_.size()) continue;
      const size_t start = first == i ? i - 1 : i - 2;
      const Interval lengths =
          RangeOf(std::array{Length(start), Length(start + 1), Length(start + 2)});
      const double way = first == i ? -central : central;
      const double sided = Lagrange(i, first, 3);
      if (lengths.max < kWide * lengths.min && central * sided > 0 &&
          way * (Secant(start + 1) - Secant(start)) > 0 &&
          way * (Secant(start + 2) - Secant(start + 1)) > 0)
        most = std::max(most, 1.5 * std::min(std::abs(central), std::abs(sided)));
    }
    const size_t count = std::min<size_t>(is_end ? 4 : 5, x_.size());
    const double slope =
        Lagrange(i, std::min(i - std::min<size_t>(i, 2), x_.size() - count), count);
    // Far neighbours have had too much say if it points against the near ones.
    const double sound = slope * central > 0 ? slope : is_end ? 0 : central;
    return std::clamp(sound, -most, most);
  }

  // How far an inner value lies from the cubic through the others.
  double Miss(size_t i) const {
    std::vector<double> x;
    std::vector<double> y;
    const size_t first = i - std::min<size_t>(i, 3);
    for (size_t k = first; k < std::min(i + 4, x_.size()); ++k) {
      if (k == i) continue;
      x.push_back(x_[k]);
      y.push_back(y_[k]);
    }
    return std::abs(
        y_[i] -
        LimitedCubic(x, y, monotone_).At(i - 1 - first, Length(i - 1) / (x_[i + 1] - x_[i - 1])));
  }

 private:
  double Length(size_t i) const { return x_[i + 1] - x_[i]; }
  double Secant(size_t i) const { return (y_[i + 1] - y_[i]) / Length(i); }

  // The slope at value i of the polynomial through `count` values from `first`.
  double Lagrange(size_t i, size_t first, size_t count) const {
    double slope = 0;
    for (size_t j = first; j < first + count; ++j) {
      if (j == i) continue;
      double term = (y_[j] - y_[i]) / (x_[j] - x_[i]);
      for (size_t k = first; k < first + count; ++k) {
        if (k != i && k != j) term *= (x_[i] - x_[k]) / (x_[j] - x_[k]);
      }
      slope += term;
    }
    return slope;
  }

  std::span<const double> x_;
  std::span<const double> y_;
  bool monotone_;
};

// A guide's interval, and its share of it.
using Stand = std::pair<size_t, double>;

// Fills in one coordinate. The course is a limited cubic, on top of kriging where that predicts the
// samples better; it knows the data's own wavelength, and so bridges gaps.
absl::Status GuideCoordinate(const Samples& samples, int coordinate, std::span<const Stand> stands,
                             bool monotone, Guides& guides, Job& job) {
  const std::span<const double> x = samples.parameters;
  std::vector<double> y(x.size());
  for (size_t i = 0; i < y.size(); ++i) y[i] = samples.value(i)[coordinate];
  std::vector<double> misses(y.size());
  const LimitedCubic plain(x, y, monotone);
  const bool is_small = y.size() <= kMostFullyGuided;
  for (size_t i = 1; is_small && i + 1 < y.size(); ++i) misses[i] = plain.Miss(i);
  double noise = 1.5 * Quantile(misses, 0.5);

  std::vector<double> rest = y;
  std::vector<double> trend(stands.size());
  // For each interval: the share that kriging has in its course.
  std::vector<double> trust(y.size());
  if (!monotone && y.size() <= kMostForTrend) {
    const std::vector<Vec3> places = UnitPlaces(samples);
    ASSIGN_OR_RETURN(const auto kriging, Kriging::Learn(places, y, 1, kTrendCentres, job));
    const auto squares = [](std::span<const double> all) {
      return all.empty() ? 0
                         : Eigen::VectorXd::Map(all.data() + 1, std::ssize(all) - 2).squaredNorm();
    };
    if (kriging && kriging->smooth() && squares(kriging->misses()) <= squares(misses)) {
      std::vector<Vec3> between(stands.size());
      std::ranges::transform(stands, between.begin(), [&](const Stand& stand) {
        return Vec3(std::lerp(places[stand.first].x(), places[stand.first + 1].x(), stand.second),
                    0, 0);
      });
      ASSIGN_OR_RETURN(trend, kriging->At(between, job));
      ASSIGN_OR_RETURN(rest, kriging->At(places, job));
      std::ranges::transform(y, rest, rest.begin(), std::minus());
      // Across a gap that is long for the data, it runs on with the slopes at its ends, and is in
      // doubt.
      const double range = RangeOf(y).length();
      for (size_t i = 0; i + 1 < y.size(); ++i) {
        const bool is_gap = places[i + 1].x() - places[i].x() >
                            std::max(2.0 / static_cast<double>(y.size()), 0.005);
        trust[i] =
            is_gap
                ? std::clamp(1.5 - 10 * kriging->Deviation((places[i] + places[i + 1]) / 2) / range,
                             0.0, 1.0)
                : 1;
      }
      if (!kriging->misses().empty()) {
        misses = kriging->misses();
        noise = std::min(noise, kriging->noise());
      }
    }
  }
  const LimitedCubic cubic(x, rest, monotone);
  // Nor do values that run one way give any grounds for a turn, as kriging makes beside a step.
  const double slight = 1e-3 * RangeOf(y).length();
  for (size_t k = 0; k < stands.size(); ++k) {
    const auto [i, share] = stands[k];
    const double value = trend[k] + cubic.At(i, share);
    const double beyond = std::abs(value - RangeOf(std::span(y).subspan(i, 2)).Clamp(value));
    if (beyond <= 10 * slight + noise) continue;
    Interval rises;
    for (size_t j = std::max<size_t>(i, 1); j < std::min(i + 3, y.size()); ++j)
      rises.Extend(y[j] - y[j - 1]);
    if (rises.min > -slight || rises.max < slight) trust[i] = 0;
  }
  for (size_t k = 0; k < stands.size(); ++k) {
    const auto [i, share] = stands[k];
    const double value = std::lerp(plain.At(i, share), trend[k] + cubic.At(i, share), trust[i]);
    guides.samples.values[k * samples.dimension + coordinate] = value;
    // A sound guess bends about as this one does, and misses by less than a sample left out.
    double doubt =
        std::abs(value - std::lerp(y[i], y[i + 1], share)) + 0.1 * std::abs(y[i + 1] - y[i]);
    if (is_small && y.size() > 4) doubt = std::min(doubt, std::max(misses[i], misses[i + 1]));
    guides.doubts[k] = std::hypot(guides.doubts[k], std::max(doubt / 4, kNoiseDoubts * noise));
  }
  if (is_small) guides.noise = std::hypot(guides.noise.value_or(0), noise);
  guides.largest_miss = std::max(guides.largest_miss, std::ranges::max(misses));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Guides> GraphGuides(const Samples& samples, int density, bool monotone, Job& job) {
  const std::span<const double> x = samples.parameters;
  Guides guides{{1, samples.dimension}};
  std::vector<Stand> stands;
  for (size_t i = 0; i + 1 < x.size(); ++i) {
    for (const double share : GuideShares(x, i, density)) {
      stands.emplace_back(i, share);
      guides.samples.Add({std::lerp(x[i], x[i + 1], share), 0, 0}, Vec3::Zero());
    }
  }
  guides.doubts.resize(stands.size());
  for (int k = 0; k < samples.dimension && !stands.empty(); ++k)
    RETURN_IF_ERROR(GuideCoordinate(samples, k, stands, monotone, guides, job));
  return guides;
}

// The centripetal Catmull-Rom curve, which has no loop or cusp within an interval (Yuksel et al.).
Guides PathGuides(const Samples& samples, int density, bool periodic) {
  std::vector<Vec3> points;
  std::vector<double> lengths;
  // The parameters at which the curve arrives at each point, and leaves it.
  std::vector<Interval> stays;
  for (size_t i = 0; i < samples.count(); ++i) {
    if (i == 0 || samples.value(i) != points.back()) {
      lengths.push_back(i == 0 ? 0 : lengths.back() + (samples.value(i) - points.back()).norm());
      points.push_back(samples.value(i));
      stays.emplace_back();
    }
    stays.back().Extend(samples.parameters[i]);
  }
  const size_t last = points.size() - 1;
  const auto tangent = [&](size_t i) -> Vec3 {
    const Vec3 in = i > 0      ? points[i] - points[i - 1]
                    : periodic ? points[last] - points[last - 1]
                               : points[1] - points[0];
    const Vec3 out = i < last ? points[i + 1] - points[i] : periodic ? points[1] - points[0] : in;
    const double a = std::sqrt(in.norm());
    const double b = std::sqrt(out.norm());
    return (in * b / a + out * a / b) / (a + b);
  };
  Guides guides{{1, samples.dimension}};
  for (size_t i = 0; i < last; ++i) {
    const double length = (points[i + 1] - points[i]).norm();
    for (const double share : GuideShares(lengths, i, density)) {
      const Vec3 point = Hermite<Vec3>(points[i], std::sqrt(length) * tangent(i), points[i + 1],
                                       std::sqrt(length) * tangent(i + 1), share);
      const double along = NearestOnSegment(point, points[i], points[i + 1]);
      const double t = std::lerp(stays[i].max, stays[i + 1].min, along);
      if (t <= stays[i].max || t >= stays[i + 1].min) continue;
      guides.samples.Add({t, 0, 0}, point);
      const double bulge = (point - points[i] - along * (points[i + 1] - points[i])).norm();
      // The outer intervals have a neighbour on one side only.
      const double freedom = !periodic && (i == 0 || i + 1 == last) ? 2 : 1;
      guides.doubts.push_back(freedom * (bulge + 0.08 * along * (1 - along) * length));
    }
  }
  return guides;
}

// With double knots, the control points are the inner Bezier points of each interval.
NurbsDefinition MonotoneInterpolant(const Samples& samples) {
  const std::vector<double>& x = samples.parameters;
  const std::vector<double>& y = samples.values;
  const LimitedCubic cubic(x, y, /*monotone=*/true);
  NurbsDefinition curve{{{3, {x.front(), x.front()}}}, 1, {y.front()}};
  for (size_t i = 0; i < x.size(); ++i) {
    curve.axes[0].knots.insert(curve.axes[0].knots.end(), 2, x[i]);
    if (i > 0) curve.control_points.push_back(y[i] - cubic.Slope(i) * (x[i] - x[i - 1]) / 3);
    if (i + 1 < x.size())
      curve.control_points.push_back(y[i] + cubic.Slope(i) * (x[i + 1] - x[i]) / 3);
  }
  curve.axes[0].knots.insert(curve.axes[0].knots.end(), 2, x.back());
  curve.control_points.push_back(y.back());
  return curve;
}

}  // namespace batten::fit
