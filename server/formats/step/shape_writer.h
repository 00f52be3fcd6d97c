#ifndef SERVER_FORMATS_STEP_SHAPE_WRITER_H_
#define SERVER_FORMATS_STEP_SHAPE_WRITER_H_

#include "server/formats/step/entity_writer.h"
#include "server/geometry/brep/definition.h"

namespace batten::formats::step {

// Writes geometry (ISO 10303-42).
class ShapeWriter {
 public:
  // `out` must outlive this.
  explicit ShapeWriter(EntityWriter& out) : out_(out) {}

  Ref Point(const Vec3& point);
  Ref Placement(const Vec3& origin, const Vec3& z, const Vec3& x);
  // Requires a line, an ellipse with a frame at right angles, or a spline in space.
  Ref Curve(const brep::Shape& curve);
  // Requires clamped axes, in space.
  Ref Spline(const NurbsDefinition& nurbs);

  // Whether Surface can write the part of a surface around the parameters `at` as what it is.
  static bool IsPlain(const brep::Shape& surface, const Vec2& at);
  // Returns the entity, and whether its normal is along Su x Sv.
  std::pair<Ref, bool> Surface(const brep::Shape& surface);

 private:
  Ref Direction(const Vec3& direction);
  Ref Vector(const Vec3& vector);

  EntityWriter& out_;
};

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_SHAPE_WRITER_H_
