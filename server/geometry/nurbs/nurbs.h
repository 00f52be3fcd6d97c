#ifndef SERVER_GEOMETRY_NURBS_NURBS_H_
#define SERVER_GEOMETRY_NURBS_NURBS_H_

#include <memory>
#include <span>
#include <vector>

#include "kernels/nurbs/nurbs_table.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/core/patch.h"

namespace batten {

// A B-spline basis. An open one with n functions has n + degree + 1 knots, clamped or not. A
// periodic one has n + 1 knots that cover one period.
struct NurbsAxis {
  int degree = 0;
  std::vector<double> knots;
  bool periodic = false;

  // Requires a valid axis.
  size_t control_count() const { return knots.size() - 1 - (periodic ? 0 : degree); }
};

// Returns InvalidArgument for a bad degree, a knot that is not finite or is below the one before,
// an empty domain, or an inner knot repeated so often that the spline would tear. The message
// starts with "degree" or "knots".
absl::Status Validate(const NurbsAxis& axis);

// The knots of the same basis on an open axis.
std::vector<double> OpenKnots(const NurbsAxis& axis);

// A NURBS patch as people write it down.
struct NurbsDefinition {
  std::vector<NurbsAxis> axes;
  int dimension = 3;
  // Not multiplied by the weights. The last axis varies fastest.
  std::vector<double> control_points;
  // Empty if all are 1.
  std::vector<double> weights;
};

// Errors name the field and index at fault, as in "axes[1].knots[4]".
absl::Status Validate(const NurbsDefinition& definition);

// (wx, wy, wz, w) for each control point. Weights that are all equal become 1.
std::vector<double> HomogeneousPoints(const NurbsDefinition& definition);

// The same patch on open axes: a periodic axis gets `degree` wrapped control points, and knots to
// match. Requires a valid definition.
NurbsDefinition Unwrapped(const NurbsDefinition& definition);

// Requires open axes.
kernels::NurbsTable MakeTable(NurbsDefinition open);

// A NURBS curve, surface or volume.
class Nurbs final : public Patch {
 public:
  static absl::StatusOr<std::shared_ptr<const Nurbs>> Create(NurbsDefinition definition);

  const NurbsDefinition& definition() const { return definition_; }

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return definition_.dimension; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    return table_.EvaluatePoints(compute, points, order);
  }
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return table_.EvaluateGrid(compute, grid, order);
  }
  // The box of the control points that act on the region.
  Box Bound(const Box& region) const override;
  std::optional<uint64_t> Fingerprint(const Box& region) const override;
  std::optional<PolynomialForm> Polynomials() const override;
  absl::StatusOr<std::vector<Enclosure>> Enclose(Compute& compute, std::span<const Box> boxes,
                                                 const std::array<int, 3>& order) const override;

 private:
  explicit Nurbs(NurbsDefinition definition);

  template <typename Visit>
  void ForEachLineOn(const Box& region, Visit visit) const;

  NurbsDefinition definition_;
  kernels::NurbsTable table_;
  std::vector<ParameterAxis> axes_;
};

using NurbsPatches = std::vector<std::shared_ptr<const Nurbs>>;

}  // namespace batten

#endif  // SERVER_GEOMETRY_NURBS_NURBS_H_
