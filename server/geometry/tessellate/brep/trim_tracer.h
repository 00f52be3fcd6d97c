#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_TRIM_TRACER_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_TRIM_TRACER_H_

#include <vector>

#include "server/geometry/brep/brep.h"
#include "server/geometry/brep/shape_encloser.h"
#include "server/geometry/tessellate/brep/outline.h"

namespace batten::mesh {

// The pieces of a stretch between its curve's breaks: their ends, as the loop runs.
absl::StatusOr<std::vector<double>> PiecesOf(const brep::ShapeEncloser& curve,
                                             const TrimStretch& stretch);

// Replaces the trims of one face by polylines in its parameters.
class TrimTracer {
 public:
  // Aims at a stray() of `distance`. `model` must outlive this.
  TrimTracer(const brep::Brep& model, int face, double distance);

  // Appends nodes from the stretch's start to its end.
  absl::Status Trace(const TrimStretch& stretch, std::vector<Vec2>& nodes);

  // A bound on the distance in space between the face with its trims and the face with the
  // polylines so far, in both directions.
  double stray() const { return stray_; }

 private:
  absl::Status TracePiece(const brep::Use& use, const brep::ShapeEncloser& curve, double from,
                          double to, int depth, std::vector<Vec2>& nodes);
  // Bounds how far the surface moves in a box when its parameters change by up to `step`. Infinite
  // if the box holds many spans.
  absl::StatusOr<double> BoundMove(const Rectangle& box, const Vec2& step) const;

  const brep::Geometry& geometry_;
  brep::ShapeEncloser surface_;
  Vec2 speeds_;
  double distance_;
  double stray_ = 0;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_TRIM_TRACER_H_
