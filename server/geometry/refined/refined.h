#ifndef SERVER_GEOMETRY_REFINED_REFINED_H_
#define SERVER_GEOMETRY_REFINED_REFINED_H_

#include <memory>
#include <span>
#include <variant>
#include <vector>

#include "kernels/refined/cell_table.h"
#include "server/geometry/refined/hierarchy.h"

namespace batten {

struct RefinedDefinition {
  // A list's domain is the box of its supports.
  std::variant<BSplineList, Hierarchy> basis;
  int dimension = 3;
  std::vector<double> control_points;
};

// A locally refined curve, surface or volume: LR, hierarchical, THB or partially nested.
class Refined final : public Patch {
 public:
  // Errors name the field and index at fault.
  static absl::StatusOr<std::shared_ptr<const Refined>> Create(RefinedDefinition definition);

  const RefinedDefinition& definition() const { return definition_; }
  size_t control_count() const { return definition_.control_points.size() / dimension(); }
  const kernels::CellTable& table() const { return table_; }

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return definition_.dimension; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    return table_.Evaluate(compute, points, order);
  }
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return table_.Evaluate(compute, kernels::GridPoints(grid), order);
  }
  // The box of the Bezier points of the cells under the region.
  Box Bound(const Box& region) const override;
  std::optional<PolynomialForm> Polynomials() const override {
    return PolynomialForm{DegreesOf(*this)};
  }

 private:
  Refined(RefinedDefinition definition, kernels::CellTable table, std::vector<ParameterAxis> axes);

  RefinedDefinition definition_;
  kernels::CellTable table_;
  std::vector<ParameterAxis> axes_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_REFINED_REFINED_H_
