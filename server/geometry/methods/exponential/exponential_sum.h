#ifndef SERVER_GEOMETRY_METHODS_EXPONENTIAL_EXPONENTIAL_SUM_H_
#define SERVER_GEOMETRY_METHODS_EXPONENTIAL_EXPONENTIAL_SUM_H_

#include <complex>
#include <memory>
#include <vector>

#include "server/geometry/core/patch.h"

namespace batten::prony {

using Complex = std::complex<double>;
// Along each variable. Those that a sum lacks are 0.
using Powers = std::array<int, 3>;
using Exponents = std::array<Complex, 3>;

// ExponentialSum in exponential.proto explains these.
struct Monomial {
  Powers powers{};
  Complex coefficient;
};

struct Term {
  int Multiplicity() const;

  Exponents exponents{};
  std::vector<Monomial> polynomial;
};

struct SumDefinition {
  std::vector<Interval> domain;
  std::array<double, 3> origin{};
  std::vector<Term> terms;
};

class ExponentialSum final : public Patch {
 public:
  // Errors name the field at fault.
  static absl::StatusOr<std::shared_ptr<const ExponentialSum>> Create(SumDefinition definition);

  const SumDefinition& definition() const { return definition_; }
  size_t monomial_count() const;

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return 1; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override;
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, kernels::GridPoints(grid), order);
  }
  Box Bound(const Box& region) const override;

 private:
  explicit ExponentialSum(SumDefinition definition);

  // `row` has a number for each of `derivatives`.
  void AddUp(const double* point, std::span<const Powers> derivatives, double* row) const;

  SumDefinition definition_;
  std::vector<ParameterAxis> axes_;
};

// Those of the first `variables` with a total up to `degree`, in the order of a patch's
// derivatives.
std::vector<Powers> PowersUpTo(int variables, int degree);

}  // namespace batten::prony

#endif  // SERVER_GEOMETRY_METHODS_EXPONENTIAL_EXPONENTIAL_SUM_H_
