// A NURBS patch as flat tables, and its evaluation. tensor/grid.h describes the rows.

#ifndef KERNELS_NURBS_NURBS_TABLE_H_
#define KERNELS_NURBS_NURBS_TABLE_H_

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/tensor/grid.h"

namespace batten::kernels {

inline constexpr int kMaxDegree = 31;

// A B-spline basis, arranged so that evaluating it needs no division and almost no search.
struct BasisTable {
  // Requires finite non-decreasing knots and a domain that is not empty. The default is the
  // constant 1, which stands in for the axes that a curve or surface lacks.
  BasisTable() = default;
  BasisTable(int degree, std::vector<double> knots);

  int order() const { return degree + 1; }
  int function_count() const { return static_cast<int>(knots.size()) - order(); }

  // The i with knots[i] <= t < knots[i + 1]. The domain's upper end belongs to the last span that
  // is not empty. Any t is safe: outside the domain it gives the nearest span.
  int FindSpan(double t) const;

  // Writes derivative d of function span - degree + r to out[d * order() + r].
  void Evaluate(int span, double t, int derivatives, double* out) const;

  int degree = 0;
  std::vector<double> knots = {0, 1};
  // At [i * degree + j - 1]: 1 / (knots[i + j] - knots[i]), or 0 where that is undefined.
  std::vector<double> inverse_gaps;
  // The domain in equal cells. Parameters in cell c lie in spans cell_spans[c] to [c + 1].
  std::vector<int32_t> cell_spans = {0, 0};
  double cells_per_unit = 0;
};

// Immutable, so thread-safe.
class NurbsTable {
 public:
  // `control` holds (wx, wy, wz, w) for each point, with the last axis varying fastest. Requires
  // one to three axes, matching sizes, and positive weights.
  NurbsTable(std::vector<BasisTable> axes, int dimension, bool rational,
             std::vector<double> control);

  int parameters() const { return shape_.parameters; }
  int dimension() const { return shape_.dimension; }
  bool rational() const { return shape_.rational; }
  std::span<const double> control() const { return control_.values(); }
  // Always three: a surface's own are the last two, and a curve's is the last.
  const std::array<BasisTable, 3>& axes() const { return axes_; }
  size_t RowSize(int order) const { return shape_.RowSize(order); }

  // `points` holds parameters() numbers for each point.
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const;

  // `grid` holds the values along each parameter; the last varies fastest in the result.
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const;

 private:
  std::array<BasisTable, 3> axes_;
  TensorShape shape_;
  ResidentArray<double> control_;
  // The axes, as the kernel reads them.
  ResidentArray<double> reals_;
  ResidentArray<int32_t> cell_spans_;
  std::array<std::array<int32_t, 4>, 3> offsets_{};
};

// The plain C++ form of the kernels. `out` needs table.RowSize(order) numbers for each point.
void EvaluateNurbsReference(const NurbsTable& table, std::span<const double> points, int order,
                            std::span<double> out);

// Compiles and runs the kernels for the commonest patches, so that first requests do not wait.
absl::Status WarmUpNurbs(Compute& compute);

}  // namespace batten::kernels

#endif  // KERNELS_NURBS_NURBS_TABLE_H_
