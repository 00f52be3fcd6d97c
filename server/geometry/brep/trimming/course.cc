#include "server/geometry/brep/trimming/course.h"

#include <numbers>

#include "server/geometry/core/nearest_point.h"

namespace batten::brep {
namespace {

// An arc of a smaller share of a closed curve is taken for the whole of it.
constexpr double kLeastArc = 1e-10;
// A spline whose ends are nearer than this share of its size is meant to be closed.
constexpr double kClosedShare = 1e-3;

double Polish(const ShapeView& curve, const Vec3& point, const RoughFoot& start,
              const Interval& range) {
  const FootRules rules{
      .range = {range}, .reach = {start.step, 1}, .settle = 1e-4, .most_evaluations = 30};
  FootSearch search(point, {start.t, 0}, rules);
  for (bool goes_on = true; goes_on;) {
    const auto [at, tangent] = curve.CurveAt(search.next().x());
    goes_on = search.Advance(at, tangent);
  }
  return search.foot().at.x();
}

double Search(const ShapeView& curve, const Interval& range, const Vec3& point) {
  const std::vector<double> breaks = curve.Breaks(0, range);
  const std::vector<double> values = Subdivided(breaks, breaks.size() > 8 ? 4 : 12);
  std::vector<Vec3> points;
  points.reserve(values.size());
  for (const double t : values) points.push_back(curve.PointAt(t));
  const RoughFoot start = NearestOnPolyline(
      values.size(), [&](size_t i) { return std::pair(values[i], points[i]); }, range, point);
  return start.step > 0 ? Polish(curve, point, start, range) : start.t;
}

double ParameterOnConic(const ShapeView& curve, const Vec3& point) {
  const Shape& shape = curve.shape();
  const Vec3 offset = point - shape.origin;
  if (shape.kind == ShapeKind::kLine) return offset.dot(shape.x) / shape.x.squaredNorm();
  const double across = offset.dot(shape.y) / shape.b;
  const bool is_ellipse = shape.kind == ShapeKind::kEllipse;
  const double t =
      is_ellipse ? std::atan2(across, offset.dot(shape.x) / shape.a) : std::asinh(across);
  return is_ellipse && shape.a == shape.b ? t : Polish(curve, point, {t, 0.1}, {t - 1, t + 1});
}

// Moves the end by whole periods until it is ahead of the start, by at most one.
void Unwrap(const SpaceEdge& edge, double period, Course& course) {
  const double sign = edge.rises ? 1 : -1;
  double turns = sign * (course.to - course.from) / period;
  turns -= std::floor(turns);
  if (edge.start == edge.end || turns < kLeastArc) turns = 1;
  course.to = course.from + sign * turns * period;
}

absl::Status PlaceOnSpline(const SpaceEdge& edge, const Vec3& start, const Vec3& end,
                           Course& course) {
  const ShapeView& curve = course.curve;
  const Interval domain = edge.curve.domain(0);
  const double first = edge.rises ? domain.min : domain.max;
  const double last = edge.rises ? domain.max : domain.min;
  const Vec3 origin = curve.PointAt(first);
  const double opening = (curve.PointAt(last) - origin).norm();
  const double size = std::max(opening, (curve.PointAt(domain.At(0.45)) - origin).norm());
  const bool closed = opening < kClosedShare * size || edge.start == edge.end;
  // Most edges take their whole curve. Where that is closed, its ends cannot be told apart.
  const auto place = [&](const Vec3& vertex, double likely) {
    const double distance = (curve.PointAt(likely) - vertex).norm();
    if (distance <= 1e-9 * size) return likely;
    const double found = Search(curve, domain, vertex);
    const double least = (curve.PointAt(found) - vertex).norm();
    return distance <= 1.01 * least + (closed ? opening : 0) ? likely : found;
  };
  course.from = place(start, first);
  course.to = place(end, last);
  if (!closed || (course.to - course.from) * (last - first) > 0) return absl::OkStatus();
  if (curve.Wraps(0)) {
    Unwrap(edge, domain.length(), course);
  } else if (opening < kClosedShare * size) {
    return absl::UnimplementedError(
        "an edge runs past the ends of a spline that is not quite closed");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Course> Course::Of(const SpaceEdge& edge, const Vec3& start, const Vec3& end) {
  Course course{ShapeView(edge.curve)};
  if (edge.curve.is_spline()) {
    RETURN_IF_ERROR(PlaceOnSpline(edge, start, end, course));
  } else {
    course.from = ParameterOnConic(course.curve, start);
    course.to = ParameterOnConic(course.curve, end);
    if (course.curve.Wraps(0)) Unwrap(edge, 2 * std::numbers::pi, course);
  }
  const int steps = edge.curve.kind == ShapeKind::kLine ? 1 : 5;
  Vec3 last = course.PointAt(0);
  course.gap = (last - start).norm();
  for (int k = 1; k <= steps; ++k) {
    const Vec3 next = course.PointAt(1.0 * k / steps);
    course.length += (next - last).norm();
    last = next;
  }
  course.gap = std::max(course.gap, (last - end).norm());
  if (course.length + course.gap + std::abs(course.from) + std::abs(course.to) < kLargest)
    return course;
  return absl::UnimplementedError("an edge leaves the range of numbers");
}

double Course::NearestTo(const Vec3& point) const { return Search(curve, range(), point); }

}  // namespace batten::brep
