#ifndef SERVER_GEOMETRY_DYADIC_EDIT_TEMPLATE_H_
#define SERVER_GEOMETRY_DYADIC_EDIT_TEMPLATE_H_

#include <memory>
#include <optional>
#include <vector>

#include "server/geometry/core/patch_distance.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/dyadic/space.h"

namespace batten::dyadic {

// A bump on a patch's parameters, in any place and of any size. Template in dyadic_edit.proto
// explains the fields.
struct Template {
  // The values are those of the API's enum.
  enum class Shape : uint8_t { kSmooth = 1, kCorner, kFlat };

  struct Sample {
    double height = 0;
    // From its middle: 1 at its rim, and more outside.
    double distance = 0;
  };

  // Outside this it is zero.
  Box Support(const Space& space) const;
  // Adds lines close enough that sampling between them cannot miss it.
  void AddBreaks(const Space& space, Knots& breaks) const;
  // The level whose cells are about half its radius.
  double Level(const Space& space) const;
  absl::StatusOr<std::vector<Sample>> At(Compute& compute, const Space& space,
                                         std::span<const double> points) const;

  Vec3 centre = Vec3::Zero();
  // From the centre to the end of a stroke.
  Vec3 stroke = Vec3::Zero();
  Vec3 radius = Vec3::Ones();
  double radians = 0;
  Shape shape = Shape::kSmooth;
  // Replaces the shape. Of dimension 1, from -1 to 1 along each parameter.
  std::shared_ptr<const Patch> custom;
};

// Errors name the field at fault.
absl::Status Validate(const Space& space, const Template& bump);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_EDIT_TEMPLATE_H_
