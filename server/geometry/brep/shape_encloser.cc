#include "server/geometry/brep/shape_encloser.h"

#include <cmath>

#include "server/geometry/core/net_series.h"

namespace batten::brep {
namespace {

using SplineAxis = kernels::ShapeTable::Spline::Axis;

constexpr double kMostPeriods = 1000;

int FunctionCount(const SplineAxis& axis) {
  return static_cast<int>(axis.knots.size()) - axis.degree - 1;
}

Interval DomainOf(const SplineAxis& axis) {
  return {axis.knots[axis.degree], axis.knots[FunctionCount(axis)]};
}

// The span with a length that holds a value, or is nearest to it.
int SpanOf(const SplineAxis& axis, double value) {
  const Interval domain = DomainOf(axis);
  const auto above = value < domain.max ? std::ranges::upper_bound(axis.knots, domain.Clamp(value))
                                        : std::ranges::lower_bound(axis.knots, domain.max);
  return static_cast<int>(above - axis.knots.begin()) - 1;
}

Enclosure Linear(int axis, const Interval& range) {
  return Enclosure::OfPowers(Vec2::Unit(axis), {range.At(0.5), range.length() / 2, 0}, 0);
}

std::array<Enclosure, 2> CosineAndSine(int axis, const Interval& range, bool hyperbolic = false) {
  const double middle = range.At(0.5);
  const double radius = range.length() / 2;
  const double c = hyperbolic ? std::cosh(middle) : std::cos(middle);
  const double s = hyperbolic ? std::sinh(middle) : std::sin(middle);
  const double sign = hyperbolic ? 1 : -1;
  const double most = hyperbolic ? std::cosh(std::abs(middle) + radius) : 1;
  return {Enclosure::OfDerivatives(axis, radius, {c, sign * s, sign * c, s}, most),
          Enclosure::OfDerivatives(axis, radius, {s, c, sign * s, sign * c}, most)};
}

}  // namespace

ShapeEncloser::ShapeEncloser(const Shape& shape, const kernels::ShapeTable& table,
                             kernels::ShapeId id)
    : shape_(shape) {
  if (shape.is_swept() ? shape.profile[0].is_spline() : shape.is_spline())
    spline_ = table.SplineOf(id);
}

absl::StatusOr<std::vector<double>> ShapeEncloser::Breaks(int axis, const Interval& range) const {
  const SplineAxis& own = spline_.axes[shape_.kind == ShapeKind::kRevolution ? 1 - axis : axis];
  std::vector<double> breaks;
  if (own.knots.empty()) return breaks;
  const Interval domain = DomainOf(own);
  const auto period_of = [&](double value) {
    return own.closed ? std::floor((value - domain.min) / domain.length()) : 0;
  };
  const double first = period_of(range.min);
  const double periods = period_of(range.max) - first;
  if (!(periods < kMostPeriods))
    return absl::UnimplementedError("it runs round a closed spline too many times");
  for (int period = 0; period <= periods; ++period) {
    const double shift = (first + period) * domain.length();
    const int last = SpanOf(own, range.max - shift) + 1;
    for (int knot = SpanOf(own, range.min - shift); knot <= last; ++knot) {
      const double value = own.knots[knot] + shift;
      if (value > (breaks.empty() ? range.min : breaks.back()) && value < range.max)
        breaks.push_back(value);
    }
  }
  return breaks;
}

Enclosure ShapeEncloser::Over(const Rectangle& rectangle) const {
  const auto& [u, v] = rectangle;
  if (shape_.is_curve()) return OverCurve(shape_, 0, u);
  if (shape_.is_spline()) return OverSpline(rectangle, /*turned=*/false);
  const Lanes x = ToLanes(shape_.x);
  const Lanes y = ToLanes(shape_.y);
  const Lanes z = ToLanes(shape_.z);
  if (shape_.kind == ShapeKind::kPlane)
    return Linear(0, u) * x + Linear(1, v) * y + ToLanes(shape_.origin);
  if (shape_.kind == ShapeKind::kExtrusion)
    return OverCurve(shape_.profile[0], 0, u) + Linear(1, v) * z;
  const Enclosure meridian = OverMeridian(v);
  const Enclosure along = meridian.Dot(shape_.x);
  const Enclosure across = meridian.Dot(shape_.y);
  const auto [cosine, sine] = CosineAndSine(0, u);
  return cosine * (along * x + across * y) + sine * (along * y - across * x) +
         meridian.Dot(shape_.z) * z + ToLanes(shape_.origin);
}

Enclosure ShapeEncloser::OverCurve(const Shape& curve, int axis, const Interval& range) const {
  if (curve.is_spline()) return OverSpline({range, Interval{0, 0}}, /*turned=*/axis == 1);
  if (curve.kind == ShapeKind::kLine)
    return Linear(axis, range) * ToLanes(curve.x) + ToLanes(curve.origin);
  const auto [cosine, sine] = CosineAndSine(axis, range, curve.kind == ShapeKind::kHyperbola);
  return cosine * ToLanes(curve.a * curve.x) + sine * ToLanes(curve.b * curve.y) +
         ToLanes(curve.origin);
}

// The curve that a surface of revolution has at u = 0, from its origin.
Enclosure ShapeEncloser::OverMeridian(const Interval& range) const {
  const Lanes x = ToLanes(shape_.x);
  const Lanes z = ToLanes(shape_.z);
  if (shape_.kind == ShapeKind::kRevolution)
    return OverCurve(shape_.profile[0], 1, range) + ToLanes(-shape_.origin);
  if (shape_.kind == ShapeKind::kCylinder) return Linear(1, range) * z + shape_.a * x;
  if (shape_.kind == ShapeKind::kCone)
    return Linear(1, range) * (std::sin(shape_.b) * x + std::cos(shape_.b) * z) + shape_.a * x;
  const bool is_torus = shape_.kind == ShapeKind::kTorus;
  const double radius = is_torus ? shape_.b : shape_.a;
  const auto [cosine, sine] = CosineAndSine(1, range);
  return cosine * (radius * x) + sine * (radius * z) + (is_torus ? shape_.a : 0) * x;
}

Enclosure ShapeEncloser::OverSpline(Rectangle ranges, bool turned) const {
  std::array<double, 2> periods{};
  for (const int axis : {0, 1}) {
    if (!spline_.axes[axis].closed) continue;
    const Interval domain = DomainOf(spline_.axes[axis]);
    periods[axis] = std::floor((ranges[axis].At(0.5) - domain.min) / domain.length());
    const double shift = periods[axis] * domain.length();
    ranges[axis] = {domain.Clamp(ranges[axis].min - shift), domain.Clamp(ranges[axis].max - shift)};
  }
  Enclosure result = OverOpenSpline(ranges, turned);
  // A spline wraps if its ends almost meet. Proofs need a continuous surface, and there is one
  // within the step at the seam for each period.
  for (const int axis : {0, 1}) {
    if (periods[axis] == 0) continue;
    const Interval domain = DomainOf(spline_.axes[axis]);
    Rectangle start = ranges;
    Rectangle end = ranges;
    start[axis] = {domain.min, domain.min};
    end[axis] = {domain.max, domain.max};
    result.Widen((OverOpenSpline(end, turned) - OverOpenSpline(start, turned)) *
                 Lanes::Constant(periods[axis]));
  }
  return result;
}

Enclosure ShapeEncloser::OverOpenSpline(const Rectangle& ranges, bool turned) const {
  std::array<BasisSeries, 2> bases;
  std::array<int, 2> spans{};
  // -1 or 1 where the range lies past an end.
  std::array<int, 2> beyond{};
  const bool is_curve = spline_.axes[1].knots.empty();
  const std::array<size_t, 2> strides = {
      is_curve ? 1 : static_cast<size_t>(FunctionCount(spline_.axes[1])), 1};
  const double* net = spline_.net;
  for (int axis = 0; axis < (is_curve ? 1 : 2); ++axis) {
    const SplineAxis& own = spline_.axes[axis];
    const Interval domain = DomainOf(own);
    const Interval& range = ranges[axis];
    beyond[axis] = range.min < domain.min ? -1 : range.max > domain.max ? 1 : 0;
    spans[axis] = SpanOf(own, range.At(0.5));
    bases[axis] = BasisSeries(own.degree, own.knots, spans[axis],
                              {domain.Clamp(range.min), domain.Clamp(range.max)});
    net += 4 * strides[axis] * (spans[axis] - own.degree);
  }
  const BasisSeries none;
  const auto series_of = [&](const BasisSeries& first, const BasisSeries& second) {
    std::array<NetAxis, 3> axes = {{{&first, strides[0]}, {&second, strides[1]}, {&none, 0}}};
    if (turned) std::swap(axes[0], axes[1]);
    return NetSeries(net, axes);
  };
  const NetSeries series = series_of(bases[0], bases[1]);
  const Enclosure inside = series.Ratio();
  Enclosure result = inside;
  // Past an end it goes on along its tangent, which for a ratio N / w is (N' - w' N / w) / w.
  for (const int axis : {0, 1}) {
    if (beyond[axis] == 0) continue;
    const SplineAxis& own = spline_.axes[axis];
    const BasisSeries slopes =
        BasisSeries::Slopes(own.degree, own.knots, spans[axis], beyond[axis] > 0);
    const Lanes origin = series.Centre();
    const Enclosure change =
        (axis == 0 ? series_of(slopes, bases[1]) : series_of(bases[0], slopes)).About(origin);
    const double end = DomainOf(own).At(beyond[axis] > 0 ? 1 : 0);
    result = result +
             (change - change.Lane(3) * (inside + -origin)) / series.About(origin).Lane(3) *
                 Linear(turned ? 1 - axis : axis, {ranges[axis].min - end, ranges[axis].max - end});
  }
  return result;
}

}  // namespace batten::brep
