#include "server/geometry/brep/spline_forms.h"

#include "kernels/base/job.h"
#include "server/geometry/brep/shape_view.h"
#include "server/geometry/core/tensor_array.h"
#include "server/geometry/nurbs/knot_insertion.h"

namespace batten::brep {
namespace {

constexpr int kMostHalvings = 16;
constexpr int kMostRepeats = 1000;
// Seven samples find the peak of a smooth error to within this.
constexpr double kSamplingMargin = 1.1;

void AddPoint(const Vec3& point, NurbsDefinition& nurbs) {
  nurbs.control_points.insert(nurbs.control_points.end(), point.begin(), point.end());
}

NurbsDefinition InSpace(NurbsDefinition nurbs) {
  if (nurbs.dimension == 3) return nurbs;
  const std::vector<double> flat = std::exchange(nurbs.control_points, {});
  for (size_t i = 0; i < flat.size(); i += 2) AddPoint({flat[i], flat[i + 1], 0}, nurbs);
  nurbs.dimension = 3;
  return nurbs;
}

Interval DomainOf(const NurbsAxis& open) {
  return {open.knots[open.degree], open.knots[open.control_count()]};
}

// Requires a clamped axis whose ends meet. The result has the periods from `first` on.
NurbsDefinition Repeated(NurbsDefinition nurbs, int axis, double first, int count) {
  const NurbsAxis one = nurbs.axes[axis];
  const auto rows = static_cast<Eigen::Index>(one.control_count());
  for (auto [values, width] : {std::pair(&nurbs.control_points, 3), std::pair(&nurbs.weights, 1)}) {
    if (values->empty()) continue;
    TensorArray array{.width = static_cast<size_t>(width), .values = std::move(*values)};
    for (const NurbsAxis& each : nurbs.axes) array.counts.push_back(each.control_count());
    array.Map(axis, [&, is_weight = width == 1](const RowMatrix& old) {
      RowMatrix all(count * (rows - 1) + 1, old.cols());
      all.topRows(rows) = old;
      // Weights may differ by a factor between the ends.
      const double factor = is_weight ? old(rows - 1, 0) / old(0, 0) : 1;
      for (Eigen::Index row = rows; row < all.rows(); ++row)
        all.row(row) = factor * all.row(row - rows + 1);
      return all;
    });
    *values = std::move(array.values);
  }
  const double period = DomainOf(one).length();
  std::vector<double>& knots = nurbs.axes[axis].knots;
  knots.assign(one.degree + 1, one.knots[0] + first * period);
  for (int k = 0; k < count; ++k) {
    for (size_t i = one.degree + 1; i + 1 < one.knots.size(); ++i)
      knots.push_back(one.knots[i] + (first + k) * period);
  }
  knots.push_back(knots.back());
  return nurbs;
}

NurbsDefinition SplineOver(const Shape& shape, Rectangle ranges) {
  NurbsDefinition nurbs = InSpace(Clamped(shape.nurbs));
  const ShapeView view(shape);
  for (int axis = 0; axis < std::ssize(nurbs.axes); ++axis) {
    const Interval domain = DomainOf(nurbs.axes[axis]);
    const double first = std::floor((ranges[axis].min - domain.min) / domain.length() + 1e-9);
    const double count =
        std::ceil((ranges[axis].max - domain.min) / domain.length() - 1e-9) - first;
    if (view.Wraps(axis) && (first != 0 || count > 1))
      nurbs = Repeated(std::move(nurbs), axis, first,
                       static_cast<int>(std::clamp<double>(count, 1, kMostRepeats)));
    const Interval whole = DomainOf(nurbs.axes[axis]);
    // An end that misses a knot only by rounding would leave a sliver of a span.
    const auto snapped = [&](double end) {
      const double knot = std::ranges::min(nurbs.axes[axis].knots, {},
                                           [&](double each) { return std::abs(each - end); });
      return std::abs(knot - end) < 1e-9 * whole.length() ? knot : whole.Clamp(end);
    };
    const Interval wanted{snapped(ranges[axis].min), snapped(ranges[axis].max)};
    ranges[axis] = wanted.length() > 0 ? wanted : whole;
  }
  const size_t axes = nurbs.axes.size();
  return Restricted(std::move(nurbs), std::span(ranges).first(axes));
}

// An arc about the angle m, of half-width h, is a rational quadratic whose middle point is the
// conic's at m, moved out from the centre by 1 / cos h, and has the weight cos h. For a hyperbola
// that is cosh h.
SplineForm ConicOver(const Shape& conic, const Interval& range) {
  const ShapeView view(conic);
  SplineForm form{
      .nurbs = {{{2, {range.min}}}},
      .maps = {ParameterMap{view.Breaks(0, range), conic.kind == ShapeKind::kHyperbola}}};
  const std::vector<double>& breaks = form.maps[0].knots;
  for (size_t i = 0; i < breaks.size(); ++i) {
    if (i > 0) {
      const double half = (breaks[i] - breaks[i - 1]) / 2;
      form.nurbs.weights.push_back(form.maps[0].is_hyperbolic ? std::cosh(half) : std::cos(half));
      AddPoint(conic.origin +
                   (view.PointAt(breaks[i] - half) - conic.origin) / form.nurbs.weights.back(),
               form.nurbs);
    }
    form.nurbs.weights.push_back(1);
    AddPoint(view.PointAt(breaks[i]), form.nurbs);
    form.nurbs.axes[0].knots.insert(form.nurbs.axes[0].knots.end(), 2, breaks[i]);
  }
  form.nurbs.axes[0].knots.push_back(range.max);
  return form;
}

SplineForm CurveOver(const Shape& curve, const Interval& range) {
  if (curve.is_spline()) return {SplineOver(curve, {range})};
  if (curve.kind != ShapeKind::kLine) return ConicOver(curve, range);
  SplineForm form{.nurbs = {{{1, {range.min, range.min, range.max, range.max}}}}};
  for (const double t : {range.min, range.max}) AddPoint(curve.origin + t * curve.x, form.nurbs);
  return form;
}

// The curve that a surface has where the parameter that sweeps it is 0.
Shape ProfileOf(const Shape& surface) {
  if (surface.is_swept()) return surface.profile[0];
  const Vec3 rim = surface.origin + surface.a * surface.x;
  if (surface.kind == ShapeKind::kPlane) return {ShapeKind::kLine, surface.origin, surface.x};
  if (surface.kind == ShapeKind::kCylinder) return {ShapeKind::kLine, rim, surface.z};
  if (surface.kind == ShapeKind::kCone)
    return {ShapeKind::kLine, rim,
            std::sin(surface.b) * surface.x + std::cos(surface.b) * surface.z};
  const bool is_torus = surface.kind == ShapeKind::kTorus;
  const double radius = is_torus ? surface.b : surface.a;
  return {ShapeKind::kEllipse,
          is_torus ? rim : surface.origin,
          surface.x,
          surface.z,
          surface.y,
          radius,
          radius};
}

double WeightOf(const NurbsDefinition& curve, size_t index) {
  return curve.weights.empty() ? 1 : curve.weights[index];
}

// The product of a curve along u and one along v, whose control points `combine` makes one.
template <typename Combine>
SplineForm Product(const SplineForm& u, const SplineForm& v, Combine combine) {
  SplineForm form{{{u.nurbs.axes[0], v.nurbs.axes[0]}}, {u.maps[0], v.maps[0]}};
  for (size_t i = 0; i < u.nurbs.axes[0].control_count(); ++i) {
    for (size_t j = 0; j < v.nurbs.axes[0].control_count(); ++j) {
      AddPoint(combine(Vec3(&u.nurbs.control_points[3 * i]), Vec3(&v.nurbs.control_points[3 * j])),
               form.nurbs);
      if (!u.nurbs.weights.empty() || !v.nurbs.weights.empty())
        form.nurbs.weights.push_back(WeightOf(u.nurbs, i) * WeightOf(v.nurbs, j));
    }
  }
  return form;
}

class CubicFitter {
 public:
  CubicFitter(const std::function<Vec3(double)>& curve, double tolerance,
              const std::function<double(const Vec3&, const Vec3&)>& distance)
      : curve_(curve), tolerance_(tolerance), distance_(distance) {}

  CubicFit Run(std::span<const double> breaks) && {
    fit_.nurbs.axes = {{3, std::vector(4, breaks[0])}};
    AddPoint(curve_(breaks[0]), fit_.nurbs);
    for (size_t i = 1; i < breaks.size(); ++i) {
      if (breaks[i] > breaks[i - 1]) Fit({breaks[i - 1], breaks[i]}, 0);
    }
    fit_.nurbs.axes[0].knots.push_back(breaks.back());
    return std::move(fit_);
  }

 private:
  void Fit(const Interval& range, int depth) {
    Pace(2000);
    // The piece goes through the curve at its ends and quarters.
    const Vec3 start = curve_(range.min);
    const Vec3 end = curve_(range.max);
    const Vec3 near = 64 * curve_(range.At(0.25)) - 27 * start - end;
    const Vec3 far = 64 * curve_(range.At(0.75)) - start - 27 * end;
    const Vec3 second = (3 * near - far) / 72;
    const Vec3 third = (3 * far - near) / 72;
    double error = 0;
    for (const double t : {0.1, 0.17, 0.4, 0.5, 0.6, 0.83, 0.9}) {
      const double s = 1 - t;
      const Vec3 own = s * s * (s * start + 3 * t * second) + t * t * (3 * s * third + t * end);
      const Vec3 point = curve_(range.At(t));
      error = std::max(
          error, kSamplingMargin * (distance_ ? distance_(own, point) : (own - point).norm()));
    }
    // Less than this is rounding.
    if (error < 1e-13 * (start.norm() + second.norm())) error = 0;
    if (error > tolerance_ && depth < kMostHalvings) {
      Fit({range.min, range.At(0.5)}, depth + 1);
      Fit({range.At(0.5), range.max}, depth + 1);
      return;
    }
    fit_.error = std::max(fit_.error, error);
    for (const Vec3& point : {second, third, end}) {
      AddPoint(point, fit_.nurbs);
      fit_.nurbs.axes[0].knots.push_back(range.max);
    }
  }

  const std::function<Vec3(double)>& curve_;
  double tolerance_;
  const std::function<double(const Vec3&, const Vec3&)>& distance_;
  CubicFit fit_;
};

}  // namespace

// On an arc, tan((angle - m) / 2) = s tan(h / 2), where s goes evenly from -1 to 1.
double ParameterMap::operator()(double value) const {
  if (knots.empty()) return value;
  const auto above = std::upper_bound(knots.begin() + 1, knots.end() - 1, value);
  const double half = (*above - above[-1]) / 2;
  const double middle = *above - half;
  const auto tangent = [&](double angle) {
    return is_hyperbolic ? std::tanh(angle / 2) : std::tan(angle / 2);
  };
  return middle + half * tangent(value - middle) / tangent(half);
}

SplineForm SplineFormOf(const Shape& shape, const Rectangle& ranges) {
  if (shape.is_curve()) return CurveOver(shape, ranges[0]);
  if (shape.is_spline()) return {SplineOver(shape, ranges)};
  if (shape.kind == ShapeKind::kPlane || shape.kind == ShapeKind::kExtrusion) {
    const Shape sweep{ShapeKind::kLine, Vec3::Zero(),
                      shape.kind == ShapeKind::kPlane ? shape.y : shape.z};
    return Product(CurveOver(ProfileOf(shape), ranges[0]), CurveOver(sweep, ranges[1]),
                   [](const Vec3& a, const Vec3& b) -> Vec3 { return a + b; });
  }
  const Shape circle{.kind = ShapeKind::kEllipse, .a = 1, .b = 1};
  return Product(CurveOver(circle, ranges[0]), CurveOver(ProfileOf(shape), ranges[1]),
                 [&](const Vec3& turn, const Vec3& point) -> Vec3 {
                   const Vec3 offset = point - shape.origin;
                   const Vec2 flat(offset.dot(shape.x), offset.dot(shape.y));
                   return shape.origin + offset.dot(shape.z) * shape.z +
                          (turn.x() * flat.x() - turn.y() * flat.y()) * shape.x +
                          (turn.y() * flat.x() + turn.x() * flat.y()) * shape.y;
                 });
}

void Apply(const Transform& transform, NurbsDefinition& nurbs) {
  nurbs = InSpace(std::move(nurbs));
  for (size_t i = 0; i < nurbs.control_points.size(); i += 3)
    Eigen::Map<Vec3>{&nurbs.control_points[i]} = transform * Vec3(&nurbs.control_points[i]);
}

Shape Placed(Shape shape, const Transform& transform) {
  if (shape.is_spline()) {
    Apply(transform, shape.nurbs);
    return shape;
  }
  const double scale = ScaleOf(transform);
  shape.origin = transform * shape.origin;
  for (Vec3* axis : {&shape.x, &shape.y, &shape.z}) *axis = transform.linear() * *axis / scale;
  shape.a *= scale;
  if (shape.kind != ShapeKind::kCone) shape.b *= scale;
  for (Shape& profile : shape.profile) profile = Placed(std::move(profile), transform);
  return shape;
}

CubicFit FitCubics(const std::function<Vec3(double)>& curve, std::span<const double> breaks,
                   double tolerance,
                   const std::function<double(const Vec3&, const Vec3&)>& distance) {
  return CubicFitter(curve, tolerance, distance).Run(breaks);
}

}  // namespace batten::brep
