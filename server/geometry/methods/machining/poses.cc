#include "server/geometry/methods/machining/poses.h"

#include <Eigen/Geometry>
#include <numbers>
#include <utility>

#include "kernels/base/status.h"

namespace batten::machining {
namespace {

// Second derivatives are differences over this share of the path, since a CAD face has no third
// ones.
constexpr double kDifferenceShare = 1e-7;

// A vector at unit length, and the derivative of that.
std::pair<Vec3, Vec3> Direction(const Vec3& vector, const Vec3& rate) {
  const Vec3 unit = vector.normalized();
  return {unit, (rate - unit.dot(rate) * unit) / vector.norm()};
}

// The mean of two one-sided differences; or the smaller, if the other spans a jump.
Vec3 Slope(const Vec3& behind, const Vec3& ahead) {
  if (!behind.allFinite() || !ahead.allFinite()) return behind.allFinite() ? behind : ahead;
  if ((behind - ahead).norm() < 0.1 * behind.norm()) return (behind + ahead) / 2;
  return behind.norm() < ahead.norm() ? behind : ahead;
}

}  // namespace

absl::Status Validate(const Tool& tool) {
  if (!(tool.radius >= 0 && std::isfinite(tool.radius)))
    return InvalidArgument("radius is %g; it must be finite, and not negative", tool.radius);
  if (!(tool.corner_radius >= 0 && tool.corner_radius <= tool.radius))
    return InvalidArgument("corner_radius is %g; it must be from 0 to the radius",
                           tool.corner_radius);
  if (!(std::abs(tool.lead) <= 90 && std::abs(tool.lean) <= 90))
    return InvalidArgument("lead and lean are %g and %g; they must be from -90 to 90", tool.lead,
                           tool.lean);
  return absl::OkStatus();
}

Carriage::Carriage(const SpaceView& surface, std::shared_ptr<const Patch> path, const Tool& tool,
                   bool flip)
    : surface_(surface), path_(std::move(path)), side_(flip ? -1 : 1) {
  const double lead = tool.lead * std::numbers::pi / 180;
  const double lean = tool.lean * std::numbers::pi / 180;
  axis_ = {std::sin(lead) * std::cos(lean), std::sin(lean), std::cos(lead) * std::cos(lean)};
  // From the contact to the centre of the tool's corner, in to its axis, and down that. An upright
  // flat end is centred on the contact.
  const Vec3 inward = (Vec3::UnitZ() - axis_.z() * axis_).normalized();
  tip_ = tool.corner_radius * (Vec3::UnitZ() - axis_) + (tool.radius - tool.corner_radius) * inward;
}

absl::StatusOr<std::vector<Pose>> Carriage::FirstOrderAt(std::span<const double> along) const {
  ASSIGN_OR_RETURN(const Buffer rows, path_->EvaluatePoints(surface_.compute(), along, 2));
  std::vector<Vec2> places(along.size());
  for (size_t i = 0; i < along.size(); ++i) {
    places[i] = Vec2(&rows.as<double>()[6 * i]);
    bool inside = !surface_.patch().triangular() || places[i].sum() <= 1 + 1e-9;
    for (int axis = 0; axis < 2; ++axis) {
      const double given = places[i][axis];
      const ParameterAxis& own = surface_.axis(axis);
      inside &= surface_.patch().Admit(axis, /*clamp=*/true, places[i][axis]) &&
                (own.periodic || std::abs(places[i][axis] - given) <= 1e-6 * own.domain().length());
    }
    if (!inside)
      return Error(
          absl::StatusCode::kOutOfRange,
          "the path leaves the surface at (u, v) = (%g, %g); the domain is [%g, %g] x [%g, %g]",
          rows.as<double>()[6 * i], rows.as<double>()[6 * i + 1], surface_.axis(0).domain().min,
          surface_.axis(0).domain().max, surface_.axis(1).domain().min,
          surface_.axis(1).domain().max);
  }
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, surface_.Evaluate(places, 2));
  std::vector<Pose> poses(along.size());
  for (size_t i = 0; i < along.size(); ++i) {
    const Jet& jet = jets[i];
    const Vec2 step(&rows.as<double>()[6 * i + 2]);
    const Vec2 bend(&rows.as<double>()[6 * i + 4]);
    const Vec3 du_rate = jet.duu * step.x() + jet.duv * step.y();
    const Vec3 dv_rate = jet.duv * step.x() + jet.dvv * step.y();
    const Vec3 velocity = jet.du * step.x() + jet.dv * step.y();
    const Vec3 acceleration =
        du_rate * step.x() + dv_rate * step.y() + jet.du * bend.x() + jet.dv * bend.y();
    const Vec3 across = jet.du.cross(jet.dv);
    const double stride = velocity.norm();
    const double longest = std::max(jet.du.norm() * surface_.axis(0).domain().length(),
                                    jet.dv.norm() * surface_.axis(1).domain().length());
    if (!(across.norm() * surface_.axis(0).domain().length() * surface_.axis(1).domain().length() >
          1e-9 * longest * longest))
      return InvalidArgument(
          "the surface has no normal at (u, v) = (%g, %g), as at a pole or in a gap; keep the path "
          "off that point",
          places[i].x(), places[i].y());
    if (!(stride * path_->domain()[0].length() > 1e-12 * longest))
      return InvalidArgument("the path has no direction at (u, v) = (%g, %g)", places[i].x(),
                             places[i].y());
    const auto [tangent, tangent_rate] = Direction(velocity, acceleration);
    const auto [normal, normal_rate] =
        Direction(side_ * across, side_ * (du_rate.cross(jet.dv) + jet.du.cross(dv_rate)));
    Eigen::Matrix3d frame;
    Eigen::Matrix3d rate;
    frame << tangent, normal.cross(tangent), normal;
    rate << tangent_rate, normal_rate.cross(tangent) + normal.cross(tangent_rate), normal_rate;
    rate /= stride;
    poses[i] = {along[i],
                places[i],
                jet.point,
                {jet.point + frame * tip_, tangent + rate * tip_, Vec3::Zero()},
                {frame * axis_, rate * axis_, Vec3::Zero()},
                stride,
                tangent.dot(acceleration)};
  }
  return poses;
}

absl::StatusOr<std::vector<Pose>> Carriage::At(std::span<const double> along) const {
  const Interval range = path_->domain()[0];
  const double step = kDifferenceShare * range.length();
  std::vector<double> all;
  for (const double own : along)
    all.insert(all.end(), {range.Clamp(own - step), own, range.Clamp(own + step)});
  ASSIGN_OR_RETURN(const std::vector<Pose> near, FirstOrderAt(all));
  std::vector<Pose> poses;
  for (size_t i = 1; i < near.size(); i += 3) {
    Pose& pose = poses.emplace_back(near[i]);
    for (Course Pose::* course : {&Pose::tip, &Pose::axis}) {
      const auto toward = [&](const Pose& other) -> Vec3 {
        return ((other.*course)[1] - (pose.*course)[1]) /
               ((other.along - pose.along) * pose.stride);
      };
      (pose.*course)[2] = Slope(toward(near[i - 1]), toward(near[i + 1]));
    }
  }
  return poses;
}

}  // namespace batten::machining
