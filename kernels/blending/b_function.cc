#include "kernels/blending/b_function.h"

#include <algorithm>

#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

template <int DERIVATIVES>
struct Host {
#include "kernels/blending/series.cl"
};

static_assert(BFunction::kCells == TABLE_CELLS && BFunction::kHeadSize == TABLE_INDEX);

}  // namespace

std::array<double, BFunction::kHeadSize> BFunction::HeadOf(const BFunctionSpec& spec) {
  return {static_cast<double>(spec.kind), 1, spec.alpha, spec.beta, spec.gamma, spec.lambda,
          static_cast<double>(spec.order)};
}

double BFunction::Density(const double* head, double w) {
  double value = 0;
  Host<0>::Density(head, w, &value);
  return value;
}

std::array<double, 2> BFunction::DensityAndSlope(const double* head, double w) {
  std::array<double, 2> series{};
  Host<1>::Density(head, w, series.data());
  return series;
}

std::vector<double> BFunction::Evaluate(double w, int order) const {
  std::vector<double> values(kMaxDerivative + 1);
  Host<kMaxDerivative>::Blend(table_.data(), w, 1, values.data());
  values.resize(order + 1);
  for (int k = 0; k <= order; ++k) values[k] *= Host<kMaxDerivative>::Factorial(k);
  return values;
}

std::array<double, 2> BFunction::ValueAndSlope(double w) const {
  std::array<double, 2> series{};
  Host<1>::Blend(table_.data(), w, 1, series.data());
  return series;
}

double BFunction::steepest() const {
  return table_.data()[0] == EXPO_RATIONAL ? table_.data()[5] : 0.5;
}

bool BFunction::is_ramp() const { return table_.data()[0] >= POLYNOMIAL && table_.data()[6] == 0; }

double BFunction::Invert(double value) const {
  if (value <= 0 || value >= 1) return std::clamp(value, 0.0, 1.0);
  double w = 0.5;
  for (int bit = 2; bit <= 53; ++bit) {
    double reached = 0;
    Host<0>::Blend(table_.data(), w, 1, &reached);
    w += std::ldexp(reached < value ? 1.0 : -1.0, -bit);
  }
  return w;
}

}  // namespace batten::kernels
