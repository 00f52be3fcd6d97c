#ifndef SERVER_GEOMETRY_NURBS_BEZIER_ASSEMBLY_H_
#define SERVER_GEOMETRY_NURBS_BEZIER_ASSEMBLY_H_

#include <array>
#include <optional>
#include <vector>

#include "server/geometry/core/patch_distance.h"
#include "server/geometry/core/tensor_array.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten {

// Joins a grid of Bézier pieces in space into one NURBS patch, with knots of full multiplicity.
// Neighbours must agree along their border, in homogeneous coordinates.
class BezierAssembly {
 public:
  using Points = Eigen::Matrix<double, Eigen::Dynamic, 4, Eigen::RowMajor>;

  BezierAssembly(const Knots& breaks, const std::array<int, 3>& degrees);

  // `points` has a row (wx, wy, wz, w) for each of the piece's, with the last axis varying fastest.
  void Set(const GridIndex& piece, const Points& points);

  // Nothing if a weight is not positive.
  std::optional<NurbsDefinition> Finish(bool rational) &&;

 private:
  NurbsDefinition definition_;
  std::vector<size_t> counts_;
  std::vector<size_t> orders_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_NURBS_BEZIER_ASSEMBLY_H_
