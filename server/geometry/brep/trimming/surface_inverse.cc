#include "server/geometry/brep/trimming/surface_inverse.h"

#include <numbers>

#include "kernels/base/job.h"

namespace batten::brep {
namespace {

using std::numbers::pi;

// Of the surface's girth: ends that are nearer meet, and a side that is shorter is a pole.
constexpr double kMeetingShare = 1e-4;
constexpr size_t kMostCells = 40'000;
constexpr size_t kMostStarts = 12;

}  // namespace

SurfaceInverse::SurfaceInverse(const Shape& surface, std::span<const Vec3> border)
    : view_(surface) {
  Eigen::AlignedBox3d box;
  for (const Vec3& point : border) {
    box.extend(point);
    reach_ = std::max(reach_, (point - surface.origin).norm());
  }
  size_ = border.empty() ? 0 : box.diagonal().norm();
  if (!(size_ > 0)) size_ = (At({0.1, 0.1}).point - At({0.9, 0.9}).point).norm();
  for (const int axis : {0, 1}) {
    if (const auto [spline, own] = view_.SplineAlong(axis); spline != nullptr) {
      domain_[axis] = spline->domain(own);
    } else if (surface.is_angular(axis)) {
      domain_[axis] = {0, 2 * pi};
      periods_[axis] = 2 * pi;
    }
  }
  for (const int axis : {0, 1}) {
    if (view_.SplineAlong(axis).first != nullptr) SurveySpline(axis);
  }
  // A torus whose hole has closed to a point, or less.
  const bool is_spindle =
      surface.kind == ShapeKind::kTorus && surface.a < (1 + kMeetingShare) * surface.b;
  if (surface.kind == ShapeKind::kSphere) TakeSheet(1);
  if (is_spindle || surface.kind == ShapeKind::kCone) ChooseSheet(border);
}

void SurfaceInverse::ChooseSheet(std::span<const Vec3> border) {
  const auto misfit = [&](double sheet) {
    TakeSheet(sheet);
    double sum = 0;
    for (const Vec3& point : border) sum += (At(Solve(point).at).point - point).norm();
    return sum;
  };
  if (const double inner = misfit(-1); inner < 0.5 * misfit(1)) TakeSheet(-1);
}

void SurfaceInverse::TakeSheet(double sheet) {
  const Shape& shape = surface();
  sheet_ = sheet;
  periods_[1] = 0;
  if (shape.kind == ShapeKind::kSphere) {
    domain_[1] = {-pi / 2, pi / 2};
  } else if (shape.kind == ShapeKind::kCone) {
    const double apex = -shape.a / std::sin(shape.b);
    domain_[1] =
        sheet * std::sin(shape.b) > 0 ? Interval{apex, HUGE_VAL} : Interval{-HUGE_VAL, apex};
  } else {
    const double crossing = std::acos(std::max(-shape.a / shape.b, -1.0));
    domain_[1] = sheet > 0 ? Interval{-crossing, crossing} : Interval{crossing, 2 * pi - crossing};
  }
  poles_.clear();
  for (const bool high : {false, true}) {
    const double value = high ? domain_[1].max : domain_[1].min;
    if (!(std::abs(value) < kLargest)) continue;
    const Vec3 point = At({0, value}).point;
    const Vec3 middle = (point + At({pi, value}).point) / 2;
    poles_.push_back({middle, 0, value, high, (point - middle).norm()});
  }
}

// Finds whether the ends of a spline's axis meet, and whether each is a pole.
void SurfaceInverse::SurveySpline(int axis) {
  const Interval across =
      std::isfinite(domain_[1 - axis].length()) ? domain_[1 - axis] : Interval{0, size_};
  const auto point = [&](double along, double side) {
    Vec2 at;
    at[axis] = domain_[axis].At(along);
    at[1 - axis] = across.At(side);
    return view_.SurfaceAt(at).point;
  };
  std::array<Eigen::AlignedBox3d, 2> ends;
  Eigen::AlignedBox3d middle;
  double opening = 0;
  double girth = 0;
  for (const double side : {0.0, 0.2, 0.45, 0.7, 1.0}) {
    const std::array points = {point(0, side), point(1, side), point(0.45, side)};
    ends[0].extend(points[0]);
    ends[1].extend(points[1]);
    middle.extend(points[2]);
    opening = std::max(opening, (points[1] - points[0]).norm());
    girth = std::max(girth, (points[2] - points[0]).norm());
  }
  for (const bool high : {false, true}) {
    const Eigen::AlignedBox3d& end = ends[high ? 1 : 0];
    if (end.diagonal().norm() >= kMeetingShare * middle.diagonal().norm()) continue;
    poles_.push_back(
        {end.center(), 1 - axis, domain_[axis].At(high ? 1 : 0), high, end.diagonal().norm()});
    girth = 0;
  }
  if (opening < kMeetingShare * girth) periods_[axis] = domain_[axis].length();
}

Jet SurfaceInverse::At(Vec2 at) const {
  for (const int axis : {0, 1}) {
    if (periods_[axis] > 0 && !domain_[axis].Contains(at[axis]))
      at[axis] -= periods_[axis] * std::floor((at[axis] - domain_[axis].min) / periods_[axis]);
  }
  return view_.SurfaceAt(at);
}

Vec2 SurfaceInverse::Beside(Vec2 at, const Vec2& other) const {
  for (const int axis : {0, 1}) {
    if (periods_[axis] > 0)
      at[axis] += periods_[axis] * std::round((other[axis] - at[axis]) / periods_[axis]);
  }
  return at;
}

Foot SurfaceInverse::Solve(const Vec3& point) const {
  const Shape& shape = surface();
  const Vec3 offset = point - shape.origin;
  const Vec2 across(offset.dot(shape.x), offset.dot(shape.y));
  const double height = offset.dot(shape.z);
  if (shape.kind == ShapeKind::kPlane) return {across, std::abs(height)};
  const double u = std::atan2(sheet_ * across.y(), sheet_ * across.x());
  const double radius = sheet_ * across.norm();
  if (shape.kind == ShapeKind::kCylinder) return {{u, height}, std::abs(radius - shape.a)};
  if (shape.kind == ShapeKind::kCone) {
    const Vec2 slant(std::sin(shape.b), std::cos(shape.b));
    const Vec2 meridian(radius - shape.a, height);
    const double v = domain_[1].Clamp(meridian.dot(slant));
    return {{u, v}, (meridian - v * slant).norm()};
  }
  const bool is_torus = shape.kind == ShapeKind::kTorus;
  const Vec2 meridian(radius - (is_torus ? shape.a : 0), height);
  double v = std::atan2(meridian.y(), meridian.x());
  if (sheet_ < 0 && v < 0) v += 2 * pi;
  return {{u, periods_[1] > 0 ? v : domain_[1].Clamp(v)},
          std::abs(meridian.norm() - (is_torus ? shape.b : shape.a))};
}

Foot SurfaceInverse::Descend(const Vec2& start, const Vec3& point) const {
  // This places the foot to 1e-8 of the face, or to 1% of its distance.
  FootRules rules{.settle = 1e-2, .negligible = 1e-6 * size_, .most_evaluations = 40};
  for (const int axis : {0, 1}) {
    const double period = periods_[axis];
    rules.range[axis] =
        period > 0 ? Interval{start[axis] - period / 2, start[axis] + period / 2} : domain_[axis];
    rules.reach[axis] = std::isfinite(domain_[axis].length()) ? domain_[axis].length() : kLargest;
  }
  FootSearch search(point, rules.Clamp(start), rules);
  while (search.Advance(At(search.next()))) {
  }
  return search.foot();
}

std::vector<double> SurfaceInverse::CellSides(int axis) const {
  const auto [spline, own] = view_.SplineAlong(axis);
  if (spline != nullptr) {
    const std::vector<double> breaks = view_.Breaks(axis, domain_[axis]);
    const int degree = spline->nurbs.axes[own].degree;
    return Subdivided(breaks, degree == 1 ? 1 : (breaks.size() > 8 ? 2 : degree + 1));
  }
  // Guess solves for the parameter along which a profile is swept.
  if (axis == (surface().kind == ShapeKind::kExtrusion ? 1 : 0)) return {0, 0};
  if (periods_[axis] > 0) return Subdivided(std::array{0.0, 2 * pi}, 16);
  const Shape& line = surface().profile[0];
  const double foot = (surface().origin - line.origin).dot(line.x) / line.x.squaredNorm();
  const double reach = reach_ / line.x.norm();
  return Subdivided(std::array{foot - reach, foot + reach}, 16);
}

void SurfaceInverse::MakeCells() {
  std::array sides = {CellSides(0), CellSides(1)};
  while (sides[0].size() * sides[1].size() > kMostCells) {
    std::vector<double>& longer = sides[sides[0].size() > sides[1].size() ? 0 : 1];
    for (size_t i = 0; 2 * i < longer.size() + 1; ++i)
      longer[i] = longer[std::min(2 * i, longer.size() - 1)];
    longer.resize(longer.size() / 2 + 1);
  }
  for (size_t i = 1; i < sides[0].size(); ++i) {
    for (size_t j = 1; j < sides[1].size(); ++j) {
      const Vec2 low(sides[0][i - 1], sides[1][j - 1]);
      const Vec2 half = (Vec2(sides[0][i], sides[1][j]) - low) / 2;
      cells_.push_back({low + half, half, At(low + half)});
    }
  }
}

// The foot on the cell's tangent plane. Distances to sample points would mislead wherever the cells
// are much longer than the surface's sheets are apart.
Foot SurfaceInverse::Guess(const Cell& cell, const Vec3& point) const {
  const Shape& shape = surface();
  const Jet& jet = cell.jet;
  Vec3 offset = point - jet.point;
  Vec2 step = Vec2::Zero();
  if (shape.kind == ShapeKind::kRevolution) {
    const auto angle = [&](const Vec3& at) {
      return std::atan2((at - shape.origin).dot(shape.y), (at - shape.origin).dot(shape.x));
    };
    step.x() = angle(point) - angle(jet.point);
    offset =
        Eigen::AngleAxisd(-step.x(), shape.z) * (point - shape.origin) + shape.origin - jet.point;
    step.y() = std::clamp(offset.dot(jet.dv) / (jet.dv.squaredNorm() + kSmallest), -cell.half.y(),
                          cell.half.y());
    return {cell.middle + step, (offset - step.y() * jet.dv).norm()};
  }
  const double uv = jet.du.dot(jet.dv);
  const double vv = jet.dv.squaredNorm() + kSmallest;
  const double across = std::max(jet.du.squaredNorm() - uv * uv / vv, kSmallest);
  step.x() = std::clamp((offset.dot(jet.du) - uv / vv * offset.dot(jet.dv)) / across,
                        -cell.half.x(), cell.half.x());
  offset -= step.x() * jet.du;
  step.y() = offset.dot(jet.dv) / vv;
  if (shape.kind != ShapeKind::kExtrusion)
    step.y() = std::clamp(step.y(), -cell.half.y(), cell.half.y());
  return {cell.middle + step, (offset - step.y() * jet.dv).norm()};
}

Foot SurfaceInverse::Find(const Vec3& point, double enough) {
  if (has_closed_form()) return Solve(point);
  if (cells_.empty()) MakeCells();
  Pace(20 * std::ssize(cells_));
  std::vector<Foot> starts;
  for (const Cell& cell : cells_) {
    const Foot start = Guess(cell, point);
    if (!std::isfinite(start.distance) ||
        (starts.size() == kMostStarts && start.distance >= starts.back().distance))
      continue;
    if (starts.size() == kMostStarts) starts.pop_back();
    starts.insert(std::ranges::upper_bound(starts, start.distance, {}, &Foot::distance), start);
  }
  Foot best;
  for (const Foot& start : starts) {
    if (const Foot foot = Descend(start.at, point); foot.distance < best.distance) best = foot;
    if (best.distance <= enough) break;
  }
  return best;
}

Foot SurfaceInverse::FindFrom(const Vec2& start, const Vec3& point, double enough) {
  Foot foot = has_closed_form() ? Solve(point) : Descend(start, point);
  if (!has_closed_form() && !(foot.distance <= enough)) {
    if (const Foot other = Find(point, enough); !(other.distance > foot.distance / 2)) foot = other;
  }
  return {Beside(foot.at, start), foot.distance};
}

}  // namespace batten::brep
