// Limits at singular points come from three samples on a short ray into the knot span, extrapolated
// back to its start by a parabola. Unlike a Taylor series in the derivatives, this needs no
// knowledge of how many derivatives vanish, and works for every family.

#include "server/geometry/core/differential.h"

#include <cmath>
#include <limits>

#include "kernels/base/status.h"

namespace batten {
namespace {

// How short a tangent, relative to the patch, counts as vanished. Rounding errors grow as the
// inverse of that length for normals, and as its square for curvatures.
constexpr double kNormalThreshold = 1e-8;
constexpr double kCurvatureThreshold = 1e-5;
// The step along the ray, as a share of the span.
constexpr double kRayStep = 5e-4;

bool IsSingular(const SpaceView& view, const Jet& jet, double threshold) {
  if (view.is_graph()) return false;
  const double least = threshold * view.size() + 1e-14 * view.magnitude();
  const Vec3 du = jet.du * view.axis(0).domain().length();
  if (view.is_curve()) return du.norm() <= least;
  const Vec3 dv = jet.dv * view.axis(1).domain().length();
  return du.cross(dv).squaredNorm() <= least * least * std::max(du.squaredNorm(), dv.squaredNorm());
}

// A step from `t` towards the middle of its span.
double InwardStep(const ParameterAxis& axis, double t) {
  const auto above = std::upper_bound(axis.breaks.begin() + 1, axis.breaks.end() - 1, t);
  const Interval span{above[-1], above[0]};
  return (t < span.At(0.5) ? kRayStep : -kRayStep) * span.length();
}

// Calls regular(i, jet) for each point, or limit(i, jets) with the jets along its ray.
template <typename Regular, typename Limit>
absl::Status ForEachPoint(const SpaceView& view, std::span<const Vec2> points,
                          std::span<const Jet> jets, double threshold, Regular regular,
                          Limit limit) {
  std::vector<size_t> singular;
  std::vector<Vec2> rays;
  for (size_t i = 0; i < points.size(); ++i) {
    if (!IsSingular(view, jets[i], threshold)) {
      regular(i, jets[i]);
      continue;
    }
    // Off the diagonal, along which a symmetric patch may stay singular.
    Vec2 step(InwardStep(view.axis(0), points[i].x()),
              view.is_curve() ? 0 : 0.8 * InwardStep(view.axis(1), points[i].y()));
    if (view.patch().triangular()) step = kRayStep * (Vec2(0.3, 0.4) - points[i]);
    singular.push_back(i);
    for (const double k : {1, 2, 3}) rays.emplace_back(points[i] + k * step);
  }
  ASSIGN_OR_RETURN(std::vector<Jet> along, view.Evaluate(rays, 2));
  // Beside a constant local, tangents vanish faster than any power, and have a direction only
  // further in.
  const auto has_vanished = [&](const Jet& jet) {
    return std::min(jet.du.squaredNorm(), view.is_curve() ? 1 : jet.dv.squaredNorm()) <
           1e-140 * view.size() * view.size();
  };
  for (size_t k = 0; k < singular.size(); ++k) {
    const Vec2& start = points[singular[k]];
    for (const double stretch : {8, 24, 64, 200}) {
      if (!has_vanished(along[3 * k])) break;
      const Vec2 step = stretch * (rays[3 * k] - start);
      ASSIGN_OR_RETURN(
          const std::vector<Jet> further,
          view.Evaluate(std::array<Vec2, 3>{start + step, start + 2 * step, start + 3 * step}, 2));
      std::ranges::copy(further, &along[3 * k]);
    }
  }
  for (size_t k = 0; k < singular.size(); ++k) limit(singular[k], &along[3 * k]);
  return absl::OkStatus();
}

template <typename T>
T Extrapolate(const T& near, const T& middle, const T& far) {
  return 3 * (near - middle) + far;
}

Vec3 PlainNormal(const SpaceView& view, const Jet& jet) {
  if (!view.is_curve()) return jet.du.cross(jet.dv).normalized();
  const Vec3 tangent = jet.du.normalized();
  const Vec3 across = jet.duu - tangent * tangent.dot(jet.duu);
  const double length = view.axis(0).domain().length();
  const double noise = 1e-12 * (jet.duu.norm() + view.magnitude() / (length * length));
  return across.norm() <= noise ? Vec3::Zero() : across.normalized();
}

Curvature PlainCurvature(const SpaceView& view, const Jet& jet) {
  if (!view.is_curve()) return FundamentalForms(jet, PlainNormal(view, jet)).curvature();
  return {.mean = jet.du.cross(jet.duu).norm() / std::pow(jet.du.norm(), 3)};
}

Curvature LimitCurvature(const SpaceView& view, const Jet* ray) {
  const std::array<Curvature, 3> along = {
      PlainCurvature(view, ray[0]), PlainCurvature(view, ray[1]), PlainCurvature(view, ray[2])};
  // Each principal curvature has its own limit: a cone's tip has one of zero and one unbounded.
  const auto limit = [&](double Curvature::* member) {
    const double near = along[0].*member;
    const double far = along[2].*member;
    const bool unbounded =
        std::abs(near) > 1.5 * std::abs(far) && std::abs(near) * view.size() > 10;
    return unbounded ? std::numeric_limits<double>::quiet_NaN()
                     : Extrapolate(near, along[1].*member, far);
  };
  if (view.is_curve()) return {.mean = std::abs(limit(&Curvature::mean))};
  Curvature result{.max = limit(&Curvature::max), .min = limit(&Curvature::min)};
  if (result.max < result.min) std::swap(result.max, result.min);
  result.gaussian = result.max * result.min;
  result.mean = (result.max + result.min) / 2;
  return result;
}

}  // namespace

FundamentalForms::FundamentalForms(const Jet& jet, const Vec3& normal) {
  const double skew = jet.du.dot(jet.dv);
  const double twist = jet.duv.dot(normal);
  first << jet.du.squaredNorm(), skew, skew, jet.dv.squaredNorm();
  second << jet.duu.dot(normal), twist, twist, jet.dvv.dot(normal);
}

Curvature FundamentalForms::curvature() const {
  // In an orthonormal tangent frame the shape operator is symmetric, and its eigenvalues keep full
  // accuracy at umbilics, where sqrt(H^2 - K) loses half the digits.
  const double shear = first(0, 1) / first(0, 0);
  const double across_squared = first(1, 1) - shear * first(0, 1);
  const double twist = second(0, 1) - shear * second(0, 0);
  const double a = second(0, 0) / first(0, 0);
  const double b = twist / std::sqrt(first(0, 0) * across_squared);
  const double c = (second(1, 1) - shear * (second(0, 1) + twist)) / across_squared;
  const double mean = (a + c) / 2;
  const double spread = std::sqrt((a - c) * (a - c) / 4 + b * b);
  return {.gaussian = a * c - b * b, .mean = mean, .max = mean + spread, .min = mean - spread};
}

absl::StatusOr<std::vector<Vec3>> Normals(const SpaceView& view, std::span<const Vec2> points,
                                          std::span<const Jet> jets) {
  std::vector<Vec3> normals(points.size());
  const auto regular = [&](size_t i, const Jet& jet) { normals[i] = PlainNormal(view, jet); };
  const auto limit = [&](size_t i, const Jet* ray) {
    const Vec3 near = PlainNormal(view, ray[0]);
    const Vec3 far = PlainNormal(view, ray[2]);
    // Where the near samples drown in rounding, the farthest is the best there is.
    normals[i] =
        near.dot(far) < 0.99 ? far : Extrapolate(near, PlainNormal(view, ray[1]), far).normalized();
  };
  RETURN_IF_ERROR(ForEachPoint(view, points, jets, kNormalThreshold, regular, limit));
  return normals;
}

absl::StatusOr<std::vector<Curvature>> Curvatures(const SpaceView& view,
                                                  std::span<const Vec2> points,
                                                  std::span<const Jet> jets) {
  std::vector<Curvature> curvatures(points.size());
  RETURN_IF_ERROR(ForEachPoint(
      view, points, jets, kCurvatureThreshold,
      [&](size_t i, const Jet& jet) { curvatures[i] = PlainCurvature(view, jet); },
      [&](size_t i, const Jet* ray) { curvatures[i] = LimitCurvature(view, ray); }));
  return curvatures;
}

}  // namespace batten
