#include "server/geometry/methods/exponential/recovery.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <set>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/methods/exponential/polish.h"

namespace batten::prony {
namespace {

constexpr int kMostRank = 48;
// Candidates are compared on this many samples.
constexpr size_t kTrialSamples = 2000;
// Residuals below this share of the values are rounding, and no reason for another term.
constexpr double kRoundingShare = 3e-14;
constexpr size_t kMostDraftMonomials = 120;

class Chooser {
 public:
  Chooser(const GridSamples& samples, const RecoveryOptions& options)
      : samples_(samples), options_(options), hankel_(samples), all_(samples.values.size()) {
    std::iota(all_.begin(), all_.end(), 0);
    // The first, where a decay is, and a seeded scatter.
    few_ = all_;
    std::ranges::stable_sort(few_, Paced(), [&](size_t place) {
      const Powers index = samples.IndexOf(place);
      return (1 + index[0]) * (1 + index[1]) * (1 + index[2]);
    });
    std::mt19937_64 random(samples.values.size());
    for (size_t i = kTrialSamples / 4; i < std::min(few_.size(), kTrialSamples); ++i)
      std::swap(few_[i], few_[i + random() % (few_.size() - i)]);
    few_.resize(std::min(few_.size(), kTrialSamples));
    const Interval range = RangeOf(samples.values);
    // The phase of a late sample has lost digits in proportion to its index.
    rounding_ = std::max(kRoundingShare * std::max(-range.min, range.max) *
                             std::max(1.0, std::ranges::max(samples.counts) / 30.0),
                         1e-150);
  }

  const Hankel& hankel() const { return hankel_; }
  double rounding() const { return rounding_; }
  int most_rank() const {
    return std::min(kMostRank, static_cast<int>(hankel_.singular_values().size()));
  }

  // Where the singular values sink into the noise, and where they fall most.
  std::set<int> LikelyRanks() const {
    const Eigen::VectorXd& values = hankel_.singular_values();
    const double floor = std::max(
        rounding_ * hankel_.noise_gain(),
        options_.noise ? *options_.noise * hankel_.noise_gain() : 3.5 * values[values.size() / 2]);
    const auto above = static_cast<int>((values.array() > floor).count());
    std::set<int> ranks = {above - 1, above, above + 1, above + 2, 0};
    int steepest = 1;
    const auto fall = [&](int rank) {
      return values[rank - 1] / std::max(values[rank], rounding_);
    };
    for (int rank = 1; rank <= std::min<int>(most_rank(), static_cast<int>(values.size()) - 1);
         ++rank)
      steepest = fall(rank) > fall(steepest) ? rank : steepest;
    ranks.insert(steepest);
    // A small matrix has no noise to measure.
    for (int rank = 1; rank <= most_rank() && values.size() <= 12; ++rank) ranks.insert(rank);
    std::set<int> allowed;
    for (const int rank : ranks) allowed.insert(std::clamp(rank, 0, most_rank()));
    return allowed;
  }

  absl::StatusOr<Draft> Best(const std::set<int>& ranks) const {
    std::vector<std::vector<Root>> groupings;
    for (const int rank : ranks)
      std::ranges::move(hankel_.Groupings(rank), std::back_inserter(groupings));
    std::vector<Draft> drafts(groupings.size());
    RETURN_IF_ERROR(ParallelFor(drafts.size(), [&](size_t i) {
      drafts[i] = DraftOf(groupings[i]);
      return absl::OkStatus();
    }));
    const auto best =
        std::ranges::min_element(drafts, {}, [&](const Draft& draft) { return Cost(draft); });
    if (best == drafts.end() || !std::isfinite(best->squares))
      return InvalidArgument("no exponential sum of that rank was found for these samples");
    Draft draft = *best;
    if (options_.rank == 0 || samples_.variables > 1) Prune(draft);
    if (all_.size() > few_.size()) Polish(samples_, all_, 6, draft);
    return draft;
  }

 private:
  double Variance(const Draft& draft) const {
    const double freedom =
        std::max<double>(static_cast<double>(few_.size()) - draft.Unknowns(samples_.variables), 1);
    return std::max(options_.noise ? *options_.noise * *options_.noise : draft.squares / freedom,
                    rounding_ * rounding_);
  }

  // An exponent is picked from many, so it is charged for more than a coefficient. The last part is
  // Hurvich and Tsai's, for few samples.
  double Cost(const Draft& draft) const {
    const auto count = static_cast<double>(few_.size());
    const double unknowns = draft.Unknowns(samples_.variables);
    const double squares = std::max(draft.squares, count * rounding_ * rounding_);
    const double misfit = options_.noise ? squares / Variance(draft) : count * std::log(squares);
    if (unknowns >= count && options_.rank == 0) return 1e300;
    return misfit +
           (unknowns + 0.5 * static_cast<double>(draft.parts.size())) * (std::log(count) + 1) +
           2 * unknowns * (unknowns + 1) / std::max(count - unknowns - 1, 1.0);
  }

  // A root of multiplicity m has a polynomial of a degree below m. In several variables the degree
  // is usually far lower.
  Draft DraftOf(std::span<const Root> roots) const {
    Draft best;
    int highest = 0;
    for (const Root& root : roots) highest = std::max(highest, root.multiplicity - 1);
    for (int degree = samples_.variables == 1 ? highest : std::min(highest, 1);
         degree <= std::min(highest, 15); ++degree) {
      Draft draft;
      size_t monomials = 0;
      for (const Root& root : roots) {
        Draft::Part& part = draft.parts.emplace_back(root);
        for (const Powers& powers :
             PowersUpTo(samples_.variables, std::min(degree, root.multiplicity - 1))) {
          // Its own derivatives must fit in the multiplicity.
          if ((powers[0] + 1) * (powers[1] + 1) * (powers[2] + 1) <= root.multiplicity ||
              powers[0] + powers[1] + powers[2] <= 2)
            part.polynomial.push_back({powers});
        }
        monomials += part.polynomial.size();
      }
      if (monomials > kMostDraftMonomials) break;
      Polish(samples_, few_, 25, draft);
      if (Cost(draft) < Cost(best) || best.parts.empty()) best = std::move(draft);
    }
    return best;
  }

  // Drops the least certain coefficient for as long as that does not raise the cost.
  void Prune(Draft& draft) const {
    for (;;) {
      std::pair<size_t, size_t> weakest;
      double least = 5 * std::sqrt(Variance(draft));
      bool any = false;
      for (size_t part = 0; part < draft.parts.size(); ++part) {
        const Draft::Part& own = draft.parts[part];
        for (size_t i = 0; i < own.polynomial.size(); ++i) {
          const double strength = std::abs(own.polynomial[i].coefficient) / own.errors[i];
          if (!(strength < least)) continue;
          least = strength;
          weakest = {part, i};
          any = true;
        }
      }
      if (!any) return;
      Draft fewer = draft;
      std::vector<Monomial>& polynomial = fewer.parts[weakest.first].polynomial;
      polynomial.erase(polynomial.begin() + static_cast<ptrdiff_t>(weakest.second));
      std::erase_if(fewer.parts, [](const Draft::Part& part) { return part.polynomial.empty(); });
      Polish(samples_, few_, 10, fewer);
      if (Cost(fewer) > Cost(draft)) return;
      draft = std::move(fewer);
    }
  }

  const GridSamples& samples_;
  const RecoveryOptions& options_;
  Hankel hankel_;
  std::vector<size_t> all_;
  std::vector<size_t> few_;
  double rounding_ = 0;
};

// In the variables' own units. Of a conjugate pair, it is the one whose first frequency is
// positive.
Term TermOf(const GridSamples& samples, const Draft::Part& part) {
  Term term{part.root.exponents, part.polynomial};
  const auto* first = std::ranges::find_if(
      term.exponents, [](const Complex& own) { return std::abs(own.imag()) > 1e-9; });
  const bool mirror = first != term.exponents.end() && first->imag() < 0;
  for (Monomial& monomial : term.polynomial) {
    if (mirror) monomial.coefficient = std::conj(monomial.coefficient);
    for (int axis = 0; axis < samples.variables; ++axis)
      monomial.coefficient /= std::pow(samples.domain[axis].length(), monomial.powers[axis]);
  }
  for (int axis = 0; axis < samples.variables; ++axis)
    term.exponents[axis] =
        (mirror ? std::conj(term.exponents[axis]) : term.exponents[axis]) / samples.Step(axis);
  return term;
}

absl::StatusOr<std::vector<double>> ResidualsOf(Compute& compute, const GridSamples& samples,
                                                const SumDefinition& sum) {
  ASSIGN_OR_RETURN(const auto patch, ExponentialSum::Create(sum));
  std::vector<double> points;
  for (size_t flat = 0; flat < samples.values.size(); ++flat) {
    for (int axis = 0; axis < samples.variables; ++axis)
      points.push_back(samples.domain[axis].min + samples.IndexOf(flat)[axis] * samples.Step(axis));
  }
  ASSIGN_OR_RETURN(const Buffer values, patch->EvaluatePoints(compute, points, 0));
  std::vector<double> residuals(samples.values.size());
  std::ranges::transform(samples.values, values.as<double>(), residuals.begin(), std::minus());
  return residuals;
}

double SizeOf(const Draft::Part& part) {
  double size = 0;
  for (const Monomial& monomial : part.polynomial) size += std::abs(monomial.coefficient);
  return size;
}

Recovery Describe(const GridSamples& samples, Draft draft, const std::optional<double>& noise) {
  Recovery found{.sum = {samples.domain}};
  const double freedom =
      static_cast<double>(samples.values.size()) - draft.Unknowns(samples.variables);
  found.noise = noise.value_or(std::sqrt(draft.squares / std::max(freedom, 1.0)));
  if (freedom < 1)
    found.warnings.emplace_back(
        "the sum has as many unknowns as there are samples, so it would fit any; nothing shows "
        "that it is right");
  for (int axis = 0; axis < samples.variables; ++axis)
    found.sum.origin[axis] = samples.domain[axis].min;
  std::ranges::stable_sort(draft.parts, std::greater(), SizeOf);
  for (const Draft::Part& part : draft.parts) {
    found.rank += found.sum.terms.emplace_back(TermOf(samples, part)).Multiplicity() *
                  (part.root.paired ? 2 : 1);
    for (int axis = 0; axis < samples.variables; ++axis)
      found.standard_errors.push_back(found.noise * part.exponent_errors[axis] /
                                      samples.Step(axis));
  }
  const Interval range = RangeOf(samples.values);
  if (!draft.parts.empty() && SizeOf(draft.parts[0]) > 1e4 * std::max(-range.min, range.max))
    found.warnings.emplace_back(
        "its terms are far larger than the samples and cancel each other, so they mean little one "
        "by one");
  return found;
}

}  // namespace

absl::StatusOr<Recovery> RecoverSum(Compute& compute, const GridSamples& samples,
                                    const RecoveryOptions& options, Job& job) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  if (options.noise && !(*options.noise > 0 && *options.noise < 1e100))
    return InvalidArgument("noise is %g; it must be positive and finite", *options.noise);
  if (options.rank < 0 || options.rank > kMostRank)
    return InvalidArgument("exponential.rank is %d; it must be from 1 to %d", options.rank,
                           kMostRank);
  job.Report("finding roots", 0);
  const Chooser chooser(samples, options);
  if (options.rank > chooser.most_rank())
    return InvalidArgument("there are too few samples for the rank %d; they allow %d", options.rank,
                           chooser.most_rank());
  ASSIGN_OR_RETURN(const Draft draft,
                   chooser.Best(options.rank > 0 ? std::set{options.rank} : chooser.LikelyRanks()));
  Recovery found = Describe(samples, draft, options.noise);
  ASSIGN_OR_RETURN(std::vector<double> residuals, ResidualsOf(compute, samples, found.sum));
  const auto largest = [](std::span<const double> all) {
    return std::max(-RangeOf(all).min, RangeOf(all).max);
  };
  for (int rank = found.rank; options.rank == 0 && rank < chooser.most_rank() &&
                              largest(residuals) > options.tolerance.value_or(INFINITY);) {
    rank = std::min(rank + 2 + rank / 4, chooser.most_rank());
    job.Report("raising the rank", 1.0 * rank / chooser.most_rank());
    ASSIGN_OR_RETURN(const Draft larger, chooser.Best({rank}));
    Recovery other = Describe(samples, larger, options.noise);
    ASSIGN_OR_RETURN(std::vector<double> own, ResidualsOf(compute, samples, other.sum));
    if (largest(own) >= largest(residuals)) continue;
    found = std::move(other);
    residuals = std::move(own);
  }

  const Eigen::VectorXd& values = chooser.hankel().singular_values();
  found.singular_values.assign(
      values.begin(), values.begin() + std::min<Eigen::Index>(values.size(), kMostRank + 16));
  const double squares =
      std::inner_product(residuals.begin(), residuals.end(), residuals.begin(), 0.0);
  const double neighbours =
      std::inner_product(residuals.begin() + 1, residuals.end(), residuals.begin(), 0.0);
  const auto count = static_cast<double>(residuals.size());
  const Interval range = RangeOf(samples.values);
  if (std::abs(neighbours) > (0.2 + 3 / std::sqrt(count)) * squares &&
      std::sqrt(squares / count) > std::max(30 * chooser.rounding(), 1e-6 * range.length()) &&
      largest(residuals) > options.tolerance.value_or(0))
    found.warnings.emplace_back(
        "the residuals follow each other rather than being noise, so the samples are no short "
        "exponential sum; another method or rank may suit them");
  else if (options.noise && squares > 2 * count * *options.noise * *options.noise)
    found.warnings.push_back(
        absl::StrFormat("the residuals have a deviation of %.3g, more than the noise stated",
                        std::sqrt(squares / count)));
  if (found.sum.terms.empty() && range.length() > 0)
    found.warnings.emplace_back("no term stands out from the noise, so the sum is 0");
  return found;
}

}  // namespace batten::prony
