#include "server/kinds/exponential.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/kinds/patch_kind.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

class ExponentialContent final : public PatchContent {
 public:
  explicit ExponentialContent(std::shared_ptr<const prony::ExponentialSum> sum)
      : PatchContent({sum}, Packing::kPlain), sum_(std::move(sum)) {}

  size_t bytes() const override {
    size_t breaks = 0;
    for (const ParameterAxis& axis : sum_->axes()) breaks += axis.breaks.size();
    return BytesFor(sum_->monomial_count()) + breaks * sizeof(double);
  }
  void AddTo(v1::Model& message) const override {
    ToMessage(sum_->definition(), *message.mutable_exponential());
  }
  bool quick() const override { return sum_->monomial_count() <= 32; }
  std::unique_ptr<Editor> OpenEditor(Compute& /*compute*/, const Model& /*model*/,
                                     Job& /*job*/) const override {
    return nullptr;
  }

 private:
  std::shared_ptr<const prony::ExponentialSum> sum_;
};

absl::StatusOr<prony::SumDefinition> ReadSum(const v1::ExponentialSum& message) {
  prony::SumDefinition sum;
  for (const v1::Interval& range : message.domain())
    sum.domain.push_back({range.min(), range.max()});
  if (sum.domain.empty() || sum.domain.size() > 3)
    return InvalidArgument("domain has %d ranges; it needs one to three", sum.domain.size());
  bool counts_fit = true;
  const auto read = [&](const auto& numbers, auto& into) {
    counts_fit &= numbers.empty() || numbers.size() == message.domain_size();
    if (counts_fit) std::ranges::copy(numbers, into.begin());
  };
  read(message.origin(), sum.origin);
  for (const v1::ExponentialTerm& given : message.terms()) {
    std::array<double, 3> growth{};
    std::array<double, 3> frequency{};
    read(given.growth(), growth);
    read(given.frequency(), frequency);
    prony::Term& term = sum.terms.emplace_back();
    for (int axis = 0; axis < 3; ++axis) term.exponents[axis] = {growth[axis], frequency[axis]};
    for (const v1::Monomial& monomial : given.polynomial()) {
      term.polynomial.push_back({{}, {monomial.real(), monomial.imaginary()}});
      read(monomial.powers(), term.polynomial.back().powers);
    }
  }
  if (!counts_fit)
    return InvalidArgument("origin, growth, frequency and powers each need %d numbers, or none",
                           sum.domain.size());
  return sum;
}

class ExponentialModels final : public PatchKind {
 public:
  ExponentialModels() : PatchKind(Packing::kPlain) {}

  Abilities AbilitiesOf(const v1::Model& description) const override {
    Abilities abilities = SplineAbilities(description, {});
    abilities.edit =
        Verdict::No("an exponential sum cannot be edited; convert it to a spline first");
    return abilities;
  }
  void Explain(const v1::Model& /*description*/, v1::ModelSummary& words) const override {
    ExplainSplines("Exponential sum", "coefficient", words);
  }

 private:
  absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& /*job*/) const override {
    ASSIGN_OR_RETURN(prony::SumDefinition definition,
                     Within("exponential.", ReadSum(message.exponential())));
    ASSIGN_OR_RETURN(auto sum,
                     Within("exponential.", prony::ExponentialSum::Create(std::move(definition))));
    return MakeModel(std::move(sum), message.units());
  }
};

}  // namespace

const Kind& ExponentialKind() {
  static const ExponentialModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(std::shared_ptr<const prony::ExponentialSum> sum,
                                const std::string& units) {
  const size_t coefficients = sum->monomial_count();
  Model model;
  model.description.mutable_exponential();
  model.content = std::make_shared<ExponentialContent>(std::move(sum));
  return CompleteSplines(std::move(model), coefficients, units);
}

void ToMessage(const prony::SumDefinition& sum, v1::ExponentialSum& message) {
  const size_t variables = sum.domain.size();
  for (size_t axis = 0; axis < variables; ++axis) {
    v1::Interval& range = *message.add_domain();
    range.set_min(sum.domain[axis].min);
    range.set_max(sum.domain[axis].max);
    message.add_origin(sum.origin[axis]);
  }
  for (const prony::Term& term : sum.terms) {
    v1::ExponentialTerm& own = *message.add_terms();
    for (const prony::Complex& exponent : std::span(term.exponents).first(variables)) {
      own.add_growth(exponent.real());
      own.add_frequency(exponent.imag());
    }
    for (const auto& [powers, coefficient] : term.polynomial) {
      v1::Monomial& monomial = *own.add_polynomial();
      monomial.mutable_powers()->Add(powers.begin(), powers.begin() + variables);
      monomial.set_real(coefficient.real());
      monomial.set_imaginary(coefficient.imag());
    }
    own.set_multiplicity(term.Multiplicity());
  }
}

}  // namespace batten
