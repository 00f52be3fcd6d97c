// A tensor-product blending spline as flat tables, and its evaluation.
//
// A local function's Bernstein polynomials, each times its knot's blend, are basis functions like
// any others. So the locals' nets side by side are one control net, in which twice a local's order
// acts along each axis, and grids are evaluated just as for NURBS.

#ifndef KERNELS_BLENDING_TENSOR_TABLE_H_
#define KERNELS_BLENDING_TENSOR_TABLE_H_

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "kernels/blending/b_function.h"
#include "kernels/tensor/grid.h"

namespace batten::kernels {

// The most functions of one axis on a span.
inline constexpr int kMaxSpanFunctions = 128;

// BlendingFade and BlendingSlot in blending.proto explain these.
struct Fade {
  double start = 0;
  double middle = 0;
  double end = 0;
  bool rising = false;
};

struct Slot {
  int knot = 0;
  std::vector<Fade> fades;
};

// The functions along one axis. Each slot has order() of them, and a periodic axis lists the slots
// of its first knot again at its end.
class BlendingBasis {
 public:
  // Requires rising knots, and slots for every knot in order. `rates` is empty, or holds for each
  // slot the rate of its arc, or -1 if it is a Bezier curve.
  BlendingBasis(std::span<const double> knots, bool periodic, std::span<const Slot> slots,
                std::span<const double> rates, int order,
                std::shared_ptr<const BFunction> function);

  int order() const { return order_; }
  int function_count() const { return function_count_; }
  // The most functions on a span. Evaluation requires that this is within the limit.
  int width() const { return width_; }
  const BFunction& function() const { return *function_; }

  // The number of spans, and where the slots start. For each knot its value, the start and length
  // of its support, and its first slot; then such a record with only the number of slots. For each
  // slot its rate, and where its fades start and end. Then the fades.
  const std::vector<double>& table() const { return table_; }

  // As BasisAt, with derivatives up to `derivatives`.
  int Evaluate(double t, int derivatives, double* basis) const;

 private:
  int order_;
  int function_count_ = 0;
  int width_ = 0;
  std::shared_ptr<const BFunction> function_;
  std::vector<double> table_;
};

// Immutable, so thread-safe.
class BlendingTable {
 public:
  // `control` holds (wx, wy, wz, w) for each function, with the last axis varying fastest.
  // `divisors` is empty, or has the same layout with a local's own weights in w.
  BlendingTable(std::vector<BlendingBasis> axes, int dimension, bool rational,
                std::vector<double> control, std::vector<double> divisors);

  const std::vector<BlendingBasis>& axes() const { return axes_; }
  const std::vector<double>& control() const { return control_.values(); }
  const std::vector<double>& divisors() const { return divisors_.values(); }
  bool rational() const { return shape_.rational; }
  size_t control_count() const { return control_.values().size() / 4; }

  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const;
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const;

 private:
  // Counts along the three axes of the shape; the trivial ones give the first.
  const BlendingBasis& Axis(int axis) const;
  int Order(int axis) const;
  void EvaluateOnHost(std::span<const double> points, int order, std::span<double> out) const;

  std::vector<BlendingBasis> axes_;
  TensorShape shape_;
  ResidentArray<double> control_;
  ResidentArray<double> divisors_;
  ResidentArray<double> joined_axes_;
  std::array<int32_t, 4> axis_starts_{};
};

}  // namespace batten::kernels

#endif  // KERNELS_BLENDING_TENSOR_TABLE_H_
