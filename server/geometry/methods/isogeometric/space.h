#ifndef SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SPACE_H_
#define SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SPACE_H_

#include <memory>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten::iga {

// The basis functions that are not 0 at one point of a patch.
struct Shapes {
  Vec2 point;
  // The derivatives of x and y by u and v, and the inverse of that.
  Eigen::Matrix2d jacobian;
  Eigen::Matrix2d inverse;
  // Of its span, along u and v.
  Vec2 span_lengths;
  // Among all the patches' unknowns.
  std::vector<int> unknowns;
  Eigen::VectorXd values;
  // By x and y, a column for each.
  Eigen::Matrix2Xd gradients;

  Eigen::VectorXd Gather(const Eigen::VectorXd& solution) const { return solution(unknowns); }
};

// The functions in which a solution is sought on one patch: B-splines over the patch's own weight
// function, as smooth at its knots as it is.
class Space {
 public:
  // `geometry` must be clamped, in space, and outlive it. Each of its spans is cut into `parts`
  // equal ones, by axis and span.
  Space(const Nurbs& geometry, int degree, const std::array<std::vector<int>, 2>& parts,
        int first_unknown);

  // Of the functions that a patch gets.
  static int DegreeOn(const Nurbs& geometry, int axis, int degree);

  int degree() const { return std::max(axes_[0].degree, axes_[1].degree); }
  int first_unknown() const { return first_unknown_; }
  std::array<int, 2> counts() const {
    return {bases_[0].function_count(), bases_[1].function_count()};
  }
  int size() const { return counts()[0] * counts()[1]; }
  const std::vector<double>& breaks(int axis) const { return breaks_[axis]; }

  // Calls visit(index, shapes) for each of the points in turn.
  absl::Status Visit(Compute& compute, std::span<const Vec2> points,
                     absl::FunctionRef<void(size_t, const Shapes&)> visit) const;

  // The surface (x, y, u).
  absl::StatusOr<std::shared_ptr<const Nurbs>> Graph(const Eigen::VectorXd& solution) const;

 private:
  const Nurbs* geometry_;
  std::shared_ptr<const Patch> weight_;
  int first_unknown_;
  std::vector<NurbsAxis> axes_;
  // The same, but of at least the geometry's degree.
  std::vector<NurbsAxis> graph_axes_;
  std::array<kernels::BasisTable, 2> bases_;
  std::array<std::vector<double>, 2> breaks_;
};

}  // namespace batten::iga

#endif  // SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SPACE_H_
