#include "server/geometry/brep/shape_view.h"

#include <numbers>

#include "server/geometry/brep/geometry.h"

namespace batten::brep {
namespace {

constexpr size_t kMostBreaks = 100'000;

}  // namespace

ShapeView::ShapeView(const Shape& shape) : shape_(&shape) {
  if (shape.kind == ShapeKind::kLine || shape.kind == ShapeKind::kEllipse) return;
  kernels::ShapeTable::Builder builder(/*for_gauging=*/false);
  id_ = AddShape(shape, builder);
  table_ = std::make_shared<kernels::ShapeTable>(std::move(builder));
}

std::array<Vec3, 2> ShapeView::CurveAt(double t) const {
  if (table_) {
    const auto rows = table_->Curve(id_, t);
    return {Vec3(rows[0].data()), Vec3(rows[1].data())};
  }
  if (shape_->kind == ShapeKind::kLine) return {shape_->origin + t * shape_->x, shape_->x};
  const Vec3 x = shape_->a * shape_->x;
  const Vec3 y = shape_->b * shape_->y;
  return {shape_->origin + std::cos(t) * x + std::sin(t) * y, std::cos(t) * y - std::sin(t) * x};
}

Jet ShapeView::SurfaceAt(const Vec2& at) const {
  const auto rows = table_->Surface(id_, at.x(), at.y(), /*second=*/false);
  Jet jet;
  jet.point = Vec3(rows[0].data());
  jet.du = Vec3(rows[1].data());
  jet.dv = Vec3(rows[2].data());
  return jet;
}

std::pair<const Shape*, int> ShapeView::SplineAlong(int axis) const {
  if (shape_->is_spline()) return {shape_, axis};
  const bool along_profile =
      shape_->kind == (axis == 0 ? ShapeKind::kExtrusion : ShapeKind::kRevolution);
  return {along_profile && shape_->profile[0].is_spline() ? shape_->profile.data() : nullptr, 0};
}

bool ShapeView::Wraps(int axis) const {
  if (const auto [spline, own] = SplineAlong(axis); spline != nullptr)
    return table_->SplineOf(id_).axes[own].closed;
  return shape_->kind == ShapeKind::kEllipse || shape_->is_angular(axis);
}

std::vector<double> ShapeView::Breaks(int axis, const Interval& range) const {
  if (SplineAlong(axis).first == nullptr) {
    const bool bends = Wraps(axis) || shape_->kind == ShapeKind::kHyperbola;
    const double quarters = std::ceil(range.length() / (0.5001 * std::numbers::pi));
    return Subdivided(std::array{range.min, range.max},
                      bends ? static_cast<int>(std::clamp(quarters, 1.0, 64.0)) : 1);
  }
  std::vector<double> breaks = table_->KnotsBetween(id_, axis, range.min, range.max, kMostBreaks);
  breaks.insert(breaks.begin(), range.min);
  breaks.push_back(range.max);
  return breaks;
}

std::vector<double> Subdivided(std::span<const double> breaks, int parts) {
  std::vector<double> values;
  values.reserve((breaks.size() - 1) * parts + 1);
  for (size_t i = 0; i + 1 < breaks.size(); ++i) {
    for (int k = 0; k < parts; ++k)
      values.push_back(std::lerp(breaks[i], breaks[i + 1], 1.0 * k / parts));
  }
  values.push_back(breaks.back());
  return values;
}

}  // namespace batten::brep
