#include "server/geometry/dyadic/edit/template.h"

#include <cmath>

#include "kernels/base/status.h"

namespace batten::dyadic {
namespace {

constexpr double kMostBreaks = 1024;

// Each ends with two vanishing derivatives, so that its rim needs few displacements.
double Profile(Template::Shape shape, double distance) {
  if (shape == Template::Shape::kFlat) {
    const double t = std::min(2 - 2 * distance, 1.0);
    return t * t * t * (10 - t * (15 - 6 * t));
  }
  const double base = 1 - (shape == Template::Shape::kCorner ? distance : distance * distance);
  return base * base * base;
}

// From its own coordinates to the patch's parameters.
Eigen::Matrix3d Placement(const Template& bump) {
  return Eigen::AngleAxisd(bump.radians, Vec3::UnitZ()).toRotationMatrix() *
         bump.radius.asDiagonal();
}

double Reach(const Template& bump, int axis) {
  const Vec3 row = Placement(bump).row(axis);
  return bump.custom ? row.lpNorm<1>() : row.norm();
}

double Narrowest(const Template& bump, int axis) {
  return bump.radians == 0 ? bump.radius[axis] : bump.radius.head<2>().minCoeff();
}

}  // namespace

Box Template::Support(const Space& space) const {
  Box box;
  for (int axis = 0; axis < space.parameters(); ++axis) {
    for (const double end : {centre[axis], centre[axis] + stroke[axis]})
      box[axis].Extend({end - Reach(*this, axis), end + Reach(*this, axis)});
  }
  return box;
}

void Template::AddBreaks(const Space& space, Knots& breaks) const {
  const Box support = Support(space);
  for (int axis = 0; axis < space.parameters(); ++axis) {
    const Interval& domain = space.axes[axis].domain;
    const auto parts = static_cast<int>(
        std::min(std::round(support[axis].length() / Narrowest(*this, axis)) * (custom ? 8 : 2),
                 kMostBreaks));
    for (int i = 0; i <= parts; ++i) {
      const double line = support[axis].At(1.0 * i / parts);
      const double turns =
          space.axes[axis].periodic ? std::floor((line - domain.min) / domain.length()) : 0;
      breaks[axis].push_back(line - turns * domain.length());
    }
    std::ranges::sort(breaks[axis]);
  }
}

double Template::Level(const Space& space) const {
  double level = 0;
  for (int axis = 0; axis < space.parameters(); ++axis)
    level = std::max(level, std::log2(2 * space.CellSize(0, axis) / Narrowest(*this, axis)));
  return std::min<double>(level, space.DeepestLevel());
}

absl::StatusOr<std::vector<Template::Sample>> Template::At(Compute& compute, const Space& space,
                                                           std::span<const double> points) const {
  const int parameters = space.parameters();
  const Eigen::Matrix3d to_own = Placement(*this).inverse();
  const Vec3 own_stroke = to_own * stroke;
  std::vector<Sample> samples(points.size() / parameters);
  std::vector<double> inside;
  for (size_t i = 0; i < samples.size(); ++i) {
    Vec3 offset = Vec3::Zero();
    for (int axis = 0; axis < parameters; ++axis) {
      const double period = space.axes[axis].domain.length();
      offset[axis] = points[i * parameters + axis] - centre[axis];
      if (space.axes[axis].periodic)
        offset[axis] -= period * std::round((offset[axis] - stroke[axis] / 2) / period);
    }
    offset = to_own * offset;
    if (!stroke.isZero(0))
      offset -=
          std::clamp(offset.dot(own_stroke) / own_stroke.squaredNorm(), 0.0, 1.0) * own_stroke;
    samples[i].distance = custom ? offset.lpNorm<Eigen::Infinity>() : offset.norm();
    if (samples[i].distance >= 1) continue;
    samples[i].height = Profile(shape, samples[i].distance);
    if (custom) inside.insert(inside.end(), offset.data(), offset.data() + parameters);
  }
  if (inside.empty()) return samples;
  ASSIGN_OR_RETURN(const Buffer heights, custom->EvaluatePoints(compute, inside, 0));
  for (size_t next = 0; Sample& sample : samples) {
    if (sample.distance < 1) sample.height = heights.as<double>()[next++];
  }
  return samples;
}

absl::Status Validate(const Space& space, const Template& bump) {
  if (bump.radians != 0 && (space.parameters() != 2 || !std::isfinite(bump.radians)))
    return InvalidArgument("angle must be finite, and applies to surfaces");
  for (int axis = 0; axis < space.parameters(); ++axis) {
    const Interval& domain = space.axes[axis].domain;
    const double least = 64 * space.CellSize(space.LayerOf(space.DeepestLevel()), axis);
    if (!(bump.radius[axis] >= least))
      return InvalidArgument(
          "radius is %g; it must be at least %g, or it would lie past the deepest level",
          bump.radius[axis], least);
    if (!domain.Contains(bump.centre[axis]))
      return Error(absl::StatusCode::kOutOfRange,
                   "centre[%d] is %.12g, outside the domain [%.12g, %.12g]", axis,
                   bump.centre[axis], domain.min, domain.max);
    if (space.axes[axis].periodic && bump.Support(space)[axis].length() > domain.length())
      return InvalidArgument(
          "radius is %g, so the template overlaps itself along the closed axis %d",
          bump.radius[axis], axis);
  }
  return absl::OkStatus();
}

}  // namespace batten::dyadic
