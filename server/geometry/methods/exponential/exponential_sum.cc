#include "server/geometry/methods/exponential/exponential_sum.h"

#include <Eigen/QR>
#include <algorithm>
#include <map>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/core/bernstein_net.h"

namespace batten::prony {
namespace {

constexpr size_t kMostTerms = 256;
constexpr size_t kMostMonomials = 1024;
constexpr int kMostPower = 15;
// The sum has no breaks, but meshers take their samples by spans. One span holds this many radians
// of the fastest term, or as many e-foldings.
constexpr double kSpanRadians = 2;
// By the number of variables: the most spans along each.
constexpr std::array<double, 4> kMostSumSpans = {0, 1 << 20, 4096, 1024};

// The derivatives of x^power exp(exponent x), over that exponential.
std::array<Complex, kernels::kMaxDerivative + 1> FactorsAt(double x, int power,
                                                           const Complex& exponent, int order) {
  std::array<Complex, kernels::kMaxDerivative + 1> factors{};
  // The derivatives of x^power; and then those of each product in turn, by Leibniz's rule.
  std::array<Complex, kernels::kMaxDerivative + 1> own{};
  for (int k = 0, falling = 1; k <= std::min(order, power); falling *= power - k++)
    own[k] = falling * (k == power ? 1 : std::pow(x, power - k));
  for (int k = 0; k <= order; ++k) {
    factors[k] = own[0];
    for (int i = 0; i + k < order; ++i) own[i] = exponent * own[i] + own[i + 1];
  }
  return factors;
}

double SpansAlong(const SumDefinition& sum, size_t axis) {
  double spans = 1;
  for (const auto& [exponents, polynomial] : sum.terms) {
    for (const Monomial& monomial : polynomial)
      spans = std::max(spans, std::ceil((std::abs(exponents[axis]) * sum.domain[axis].length() +
                                         monomial.powers[axis]) /
                                        kSpanRadians));
  }
  return spans;
}

absl::Status Validate(const SumDefinition& sum) {
  if (sum.domain.empty() || sum.domain.size() > 3)
    return InvalidArgument("domain has %d ranges; it needs one to three", sum.domain.size());
  for (size_t axis = 0; axis < sum.domain.size(); ++axis) {
    const Interval& range = sum.domain[axis];
    if (!(range.length() > 0 && range.length() < 1e100 &&
          std::abs(sum.origin[axis] - range.min) < 1e100))
      return InvalidArgument(
          "domain[%d] is [%g, %g]; it must rise, and it and the origin must be finite", axis,
          range.min, range.max);
  }
  size_t monomials = 0;
  for (const Term& term : sum.terms) {
    monomials += term.polynomial.size();
    if (!std::ranges::all_of(term.exponents,
                             [](const Complex& own) { return std::abs(own) < 1e100; }))
      return InvalidArgument("terms has a growth or frequency that is not finite");
    for (const Monomial& monomial : term.polynomial) {
      if (std::ranges::min(monomial.powers) < 0 || std::ranges::max(monomial.powers) > kMostPower ||
          !std::isfinite(std::abs(monomial.coefficient)))
        return InvalidArgument(
            "terms has a coefficient that is not finite, or a power outside 0 to %d", kMostPower);
    }
  }
  for (size_t axis = 0; axis < sum.domain.size(); ++axis) {
    if (SpansAlong(sum, axis) > kMostSumSpans[sum.domain.size()])
      return TooLarge("terms turn or grow by over %g radians or e-foldings along domain[%d]",
                      kSpanRadians * kMostSumSpans[sum.domain.size()], axis);
  }
  if (sum.terms.size() > kMostTerms || monomials > kMostMonomials)
    return TooLarge("terms has %d terms and %d monomials; the limits are %d and %d",
                    sum.terms.size(), monomials, kMostTerms, kMostMonomials);
  return absl::OkStatus();
}

}  // namespace

std::vector<Powers> PowersUpTo(int variables, int degree) {
  std::vector<Powers> all;
  for (int total = 0; total <= degree; ++total) {
    for (int a = total; a >= 0; --a) {
      for (int b = total - a; b >= 0; --b) {
        if ((variables > 1 || a == total) && (variables > 2 || a + b == total))
          all.push_back({a, b, total - a - b});
      }
    }
  }
  return all;
}

// The rank of the polynomial's derivatives. Scaling rows and columns keeps it, and takes out the
// variables' units.
int Term::Multiplicity() const {
  std::map<Powers, int> places;
  for (const Monomial& monomial : polynomial) {
    const auto [a, b, c] = monomial.powers;
    for (int i = 0; i < (a + 1) * (b + 1) * (c + 1); ++i)
      places.try_emplace({i / (c + 1) / (b + 1), i / (c + 1) % (b + 1), i % (c + 1)},
                         places.size());
  }
  const auto count = static_cast<int>(places.size());
  if (polynomial.size() <= 1 || count > 200) return count;
  Eigen::MatrixXcd derivatives = Eigen::MatrixXcd::Zero(count, count);
  for (const auto& [by, row] : places) {
    for (const auto& [powers, coefficient] : polynomial) {
      const Powers rest = {powers[0] - by[0], powers[1] - by[1], powers[2] - by[2]};
      if (std::ranges::min(rest) >= 0)
        derivatives(row, places.at(rest)) += coefficient * Choose(powers[0], by[0]) *
                                             Choose(powers[1], by[1]) * Choose(powers[2], by[2]);
    }
  }
  for (int round = 0; round < 20; ++round) {
    derivatives.rowwise().normalize();
    derivatives.colwise().normalize();
  }
  if (!derivatives.allFinite()) return count;
  return static_cast<int>(
      Eigen::ColPivHouseholderQR<Eigen::MatrixXcd>(derivatives).setThreshold(1e-9).rank());
}

absl::StatusOr<std::shared_ptr<const ExponentialSum>> ExponentialSum::Create(
    SumDefinition definition) {
  RETURN_IF_ERROR(Validate(definition));
  std::shared_ptr<const ExponentialSum> sum(new ExponentialSum(std::move(definition)));
  if (!(sum->Bound(sum->domain())[0].length() < 1e150))
    return InvalidArgument("terms grow past 1e150 within the domain");
  return sum;
}

ExponentialSum::ExponentialSum(SumDefinition definition) : definition_(std::move(definition)) {
  for (size_t axis = 0; axis < definition_.domain.size(); ++axis) {
    const Interval& range = definition_.domain[axis];
    const auto spans = static_cast<int>(SpansAlong(definition_, axis));
    ParameterAxis& own = axes_.emplace_back();
    own.degree = 4;
    for (int i = 0; i <= spans; ++i) own.breaks.push_back(range.At(1.0 * i / spans));
  }
}

size_t ExponentialSum::monomial_count() const {
  size_t count = 0;
  for (const Term& term : definition_.terms) count += term.polynomial.size();
  return count;
}

void ExponentialSum::AddUp(const double* point, std::span<const Powers> derivatives,
                           double* row) const {
  const int order = derivatives.back()[0] + derivatives.back()[1] + derivatives.back()[2];
  std::array<double, 3> x{};
  for (int axis = 0; axis < parameters(); ++axis) x[axis] = point[axis] - definition_.origin[axis];
  std::fill_n(row, derivatives.size(), 0);
  for (const auto& [exponents, polynomial] : definition_.terms) {
    const Complex wave = std::exp(exponents[0] * x[0] + exponents[1] * x[1] + exponents[2] * x[2]);
    for (const auto& [powers, coefficient] : polynomial) {
      Pace(100 + 10 * std::ssize(derivatives));
      const std::array factors = {FactorsAt(x[0], powers[0], exponents[0], order),
                                  FactorsAt(x[1], powers[1], exponents[1], order),
                                  FactorsAt(x[2], powers[2], exponents[2], order)};
      for (double* out = row; const auto& [a, b, c] : derivatives)
        *out++ += (coefficient * wave * factors[0][a] * factors[1][b] * factors[2][c]).real();
    }
  }
}

absl::StatusOr<Buffer> ExponentialSum::EvaluatePoints(Compute& compute,
                                                      std::span<const double> points,
                                                      int order) const {
  const std::vector<Powers> derivatives = PowersUpTo(parameters(), order);
  const size_t count = points.size() / parameters();
  Buffer rows = compute.Acquire<double>(count * derivatives.size());
  for (size_t i = 0; i < count; ++i)
    AddUp(&points[i * parameters()], derivatives, &rows.as<double>()[i * derivatives.size()]);
  return rows;
}

// The value at the middle, give or take the largest slopes; and never more than the terms' sizes.
Box ExponentialSum::Bound(const Box& region) const {
  std::array<double, 3> middle{};
  double size = 0;
  double spread = 0;
  for (const auto& [exponents, polynomial] : definition_.terms) {
    for (const auto& [powers, coefficient] : polynomial) {
      Pace();
      double growth = 0;
      double largest = std::abs(coefficient);
      double change = 0;
      for (int axis = 0; axis < parameters(); ++axis) {
        const double low = region[axis].min - definition_.origin[axis];
        const double high = region[axis].max - definition_.origin[axis];
        const double far = std::max(-low, high);
        growth += std::max(exponents[axis].real() * low, exponents[axis].real() * high);
        largest *= std::pow(far, powers[axis]);
        if (high > low)
          change += (high - low) / 2 * (std::abs(exponents[axis]) + powers[axis] / far);
      }
      size += largest * std::exp(growth);
      spread += largest * std::exp(growth) * (change + 1e-13);
    }
  }
  for (int axis = 0; axis < parameters(); ++axis) middle[axis] = region[axis].At(0.5);
  double value = 0;
  AddUp(middle.data(), std::array<Powers, 1>{}, &value);
  size *= 1 + 1e-13;
  return {Interval{std::max(-size, value - spread), std::min(size, value + spread)}};
}

}  // namespace batten::prony
