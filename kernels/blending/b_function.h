#ifndef KERNELS_BLENDING_B_FUNCTION_H_
#define KERNELS_BLENDING_B_FUNCTION_H_

#include <array>
#include <compare>
#include <cstdint>
#include <memory>
#include <utility>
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
// Its derivatives have closed forms, and its values come from a table that its maker fills.
class BFunction {
 public:
  // The equal parts of [0, 1] by which a table is indexed, and the numbers before that index.
  static constexpr int kCells = 1024;
  static constexpr int kHeadSize = 7;

  // How a table starts, with 1 for the derivative's peak.
  static std::array<double, kHeadSize> HeadOf(const BFunctionSpec& spec);
  // The derivative of B over its peak. Not for the logistic kind, whose table is only a head.
  static double Density(const double* head, double w);
  static std::array<double, 2> DensityAndSlope(const double* head, double w);

  BFunction(std::vector<double> table, double table_error)
      : table_(std::move(table)), table_error_(table_error) {}

  // B and its derivatives up to `order`, as the kernels compute them.
  std::vector<double> Evaluate(double w, int order) const;

  std::array<double, 2> ValueAndSlope(double w) const;

  // The slope rises up to this w, and falls after it.
  double steepest() const;
  // Whether B(w) = w.
  bool is_ramp() const;

  // The w at which B has this value.
  double Invert(double value) const;

  // The largest error of a value from the table, measured when it was built.
  double table_error() const { return table_error_; }

  // The kind, the derivative's peak, alpha, beta, gamma, lambda and order; the first cell in each
  // 1024th of [0, 1], and the number of cells; then for each cell its start, its inverse width, the
  // constants for its two halves and four coefficients.
  const ResidentArray<double>& table() const { return table_; }

 private:
  ResidentArray<double> table_;
  double table_error_ = 0;
};

}  // namespace batten::kernels

#endif  // KERNELS_BLENDING_B_FUNCTION_H_
