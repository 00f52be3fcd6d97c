#include "server/geometry/dyadic/edit/frames.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_join.h"
#include "server/geometry/dyadic/approximation/projection.h"
#include "server/geometry/dyadic/bounds.h"

namespace batten::dyadic {
namespace {

constexpr double kLeastSine = 1e-7;
constexpr double kMostTangentPoints = 1 << 18;

}  // namespace

std::optional<Frame> SurfaceFrame(const Vec3& du, const Vec3& dv) {
  Frame frame;
  frame << du.normalized(), dv.normalized(), du.cross(dv).normalized();
  return frame.determinant() > kLeastSine ? std::optional(frame) : std::nullopt;
}

std::optional<Frame> CurveFrame(const Vec3& tangent, const Vec3& up) {
  const Vec3 left = up.normalized().cross(tangent.normalized());
  return left.norm() > kLeastSine ? SurfaceFrame(tangent, left) : std::nullopt;
}

Frames::Frames(Compute& compute, std::shared_ptr<const Dyadic> shape, Vec3 up)
    : compute_(&compute),
      shape_(std::move(shape)),
      up_(std::move(up)),
      least_length_(1e-11 * Bound(shape_->sum(), shape_->domain()).norm) {}

absl::StatusOr<Frames> Frames::Of(Compute& compute, std::shared_ptr<const Dyadic> shape,
                                  const Vec3& up) {
  if (shape->dimension() > 1 && shape->dimension() <= shape->parameters())
    return absl::FailedPreconditionError(
        "the patch has no normal; frames are for curves, heights and surfaces in space");
  if (shape->dimension() == 2 && !(up.head<2>().isZero(0) && up.z() != 0))
    return InvalidArgument("up must lie along z for a curve in the plane");
  return Frames(compute, std::move(shape), up);
}

absl::StatusOr<std::vector<Vec3>> Frames::UnitTangents(std::span<const double> points) const {
  const size_t parameters = shape_->parameters();
  const int dimension = shape_->dimension();
  ASSIGN_OR_RETURN(const Buffer rows, shape_->EvaluatePoints(*compute_, points, 1));
  std::vector<Vec3> tangents(points.size(), Vec3::Zero());
  for (size_t i = 0; i < tangents.size(); ++i) {
    std::copy_n(&rows.as<double>()[(i + i / parameters + 1) * dimension], dimension,
                tangents[i].data());
    const double length = tangents[i].norm();
    tangents[i] *= length * shape_->space().axes[i % parameters].domain.length() > least_length_
                       ? 1 / length
                       : 0;
  }
  return tangents;
}

absl::Status Frames::SmoothTangents(double level, const Box& region) {
  if (shape_->dimension() == 1) return absl::OkStatus();
  const Space space{shape_->space().axes, 3};
  ASSIGN_OR_RETURN(const Area area, Area::OfRanges(std::span(region).first(space.parameters())));
  for (int axis = 0; axis < space.parameters(); ++axis) {
    const Sampler tangent = [&](const Knots& grid) -> absl::StatusOr<Block> {
      const std::vector<std::span<const double>> lines(grid.begin(), grid.end());
      ASSIGN_OR_RETURN(const std::vector<Vec3> tangents, UnitTangents(kernels::GridPoints(lines)));
      Block block;
      block.width = 3;
      for (size_t i = axis; i < tangents.size(); i += grid.size())
        block.values.insert(block.values.end(), tangents[i].begin(), tangents[i].end());
      return block;
    };
    // Projecting on a level is what smoothing a canonical form to it does.
    Displacements smooth{space};
    for (auto whole = static_cast<int>(level); whole < level + 1; ++whole) {
      const int layer = space.LayerOf(whole);
      const IndexBox functions = area.Functions(space, layer);
      if (CountOf(functions) > kMostTangentPoints)
        return TooLarge("tangent_level %g has over %.0f control points under the template", level,
                        kMostTangentPoints);
      ASSIGN_OR_RETURN(Block points, Project(space, tangent, layer, functions));
      for (double& value : points.values) value *= 1 - std::abs(level - whole);
      smooth.At(layer).Add(points);
    }
    ASSIGN_OR_RETURN(smooth_tangents_.emplace_back(),
                     Dyadic::Create({space, std::move(smooth.layers)}));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Frame>> Frames::At(std::span<const double> points) const {
  const size_t parameters = shape_->parameters();
  std::vector<Frame> frames(points.size() / parameters, Frame::Identity());
  if (shape_->dimension() == 1 || points.empty()) return frames;
  std::vector<Vec3> tangents(points.size());
  if (smooth_tangents_.empty()) {
    ASSIGN_OR_RETURN(tangents, UnitTangents(points));
  }
  for (size_t axis = 0; axis < smooth_tangents_.size(); ++axis) {
    ASSIGN_OR_RETURN(const Buffer rows,
                     smooth_tangents_[axis]->EvaluatePoints(*compute_, points, 0));
    for (size_t i = 0; i < frames.size(); ++i) {
      const Vec3 mean(&rows.as<double>()[3 * i]);
      tangents[i * parameters + axis] = mean.norm() > kLeastSine ? mean : Vec3::Zero();
    }
  }
  for (size_t i = 0; i < frames.size(); ++i) {
    const std::optional<Frame> frame = parameters == 1
                                           ? CurveFrame(tangents[i], up_)
                                           : SurfaceFrame(tangents[2 * i], tangents[2 * i + 1]);
    if (!frame) {
      return Error(absl::StatusCode::kFailedPrecondition,
                   "the smooth shape has no frame at (%s), where a tangent vanishes or runs along "
                   "%s; take the frames from another level",
                   absl::StrJoin(points.subspan(i * parameters, parameters), ", "),
                   parameters == 1 ? "up" : "the other");
    }
    frames[i] = *frame;
  }
  return frames;
}

}  // namespace batten::dyadic
