#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_SCALAR_FIELD_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_SCALAR_FIELD_H_

#include <array>
#include <memory>
#include <vector>

#include "kernels/field/field_table.h"
#include "server/geometry/core/bernstein_net.h"
#include "server/geometry/core/block.h"
#include "server/geometry/core/patch.h"

namespace batten {

using kernels::GridFrame;

inline constexpr int kMaxFieldSide = 4096;
inline constexpr size_t kMaxFieldSamples = size_t{1} << 27;

// Errors name the field of ScalarField in field.proto.
absl::Status Validate(const GridFrame& frame);
// Returns InvalidArgument, naming the sample, if one is not finite.
absl::StatusOr<Interval> RangeOfSamples(const GridFrame& frame, std::span<const double> samples);

namespace implicit {
// An array of a field's size. Filling one is mostly page faults, so it is done in steps that can be
// stopped.
std::vector<double> Zeros(size_t count);
}  // namespace implicit

// What a function can be over a box: its value, and its derivative along each axis.
struct Variation {
  Interval values;
  Box slopes;
};

// The tricubic spline through a grid of samples, with x, y and z as its parameters. Its ends are
// not-a-knot, so it reproduces cubics.
class ScalarField final : public Patch {
 public:
  static absl::StatusOr<std::shared_ptr<const ScalarField>> Create(const GridFrame& frame,
                                                                   std::vector<double> samples);

  const kernels::FieldTable& table() const { return table_; }
  const GridFrame& frame() const { return table_.frame(); }
  // Of the samples.
  const Interval& range() const { return range_; }
  double SampleAt(const dense::Index& index) const;

  // Holds the spline over some cells.
  Variation VariationOver(const dense::IndexBox& cells) const;
  BernsteinNet NetOf(const dense::Index& cell) const;

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return 1; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    return table_.EvaluateSpline(compute, points, order);
  }
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, kernels::GridPoints(grid), order);
  }
  Box Bound(const Box& region) const override;
  std::optional<PolynomialForm> Polynomials() const override { return PolynomialForm{{3, 3, 3}}; }

 private:
  ScalarField(kernels::FieldTable table, const Interval& range);

  Variation Scan(const dense::IndexBox& cells) const;
  absl::Status SurveyBlocks();

  kernels::FieldTable table_;
  Interval range_;
  std::vector<ParameterAxis> axes_;
  // Blocks of cells, so that a large box need not be scanned.
  dense::IndexBox block_box_;
  std::vector<Variation> blocks_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_SCALAR_FIELD_H_
