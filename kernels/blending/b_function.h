#ifndef KERNELS_BLENDING_B_FUNCTION_H_
#define KERNELS_BLENDING_B_FUNCTION_H_

#include <compare>
#include <cstdint>
#include <memory>
#include <vector>

#include "kernels/runtime/resident_array.h"

namespace batten::kernels {

// BFunction in blending.proto explains each field.
struct BFunctionSpec {
  // The values are those that series.cl tests for.
  enum class Kind : uint8_t { kExpoRational, kLogistic, kPolynomial, kTrigonometric };

  Kind kind = Kind::kExpoRational;
  double alpha = 1;
  double beta = 1;
  double gamma = 1;
  double lambda = 0.5;
  int order = 2;

  bool has_order() const { return kind == Kind::kPolynomial || kind == Kind::kTrigonometric; }
  auto operator<=>(const BFunctionSpec&) const = default;
};

// A step B(w) that rises from 0 to 1 over [0, 1]. Immutable, so thread-safe.
//
// Its derivatives have closed forms. Its values come from Lakså's table: the integral of a cubic
// Hermite fit to the derivative, in each of 1024 cells. Cells that err by more than 5e-13 are
// halved until they do not; the default parameters need none halved.
class BFunction {
 public:
  // Equal specs share a table. Errors start with the name of the field.
  static absl::StatusOr<std::shared_ptr<const BFunction>> Create(const BFunctionSpec& spec);

  // B and its derivatives up to `order`, as the kernels compute them.
  std::vector<double> Evaluate(double w, int order) const;

  // The w at which B has this value.
  double Invert(double value) const;

  // B without the table, by Romberg's method to within `precision`, or 1e-15 if that is larger.
  double Integrate(double w, double precision) const;

  // The largest error of a value from the table, measured when it was built.
  double table_error() const { return table_error_; }

  // The kind, the derivative's peak, alpha, beta, gamma, lambda and order; the first cell in each
  // 1024th of [0, 1], and the number of cells; then for each cell its start, its inverse width, the
  // constants for its two halves and four coefficients.
  const ResidentArray<double>& table() const { return table_; }

 private:
  BFunction() = default;

  ResidentArray<double> table_;
  double table_error_ = 0;
};

}  // namespace batten::kernels

#endif  // KERNELS_BLENDING_B_FUNCTION_H_
