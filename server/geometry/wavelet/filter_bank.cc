#include "server/geometry/wavelet/filter_bank.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "kernels/base/status.h"
#include "server/geometry/wavelet/decimation.h"
#include "server/geometry/wavelet/dyadic_filters.h"
#include "server/geometry/wavelet/filter_tables.h"

namespace batten::wavelet {
namespace {

constexpr size_t kMaxMaskLength = 16;

// Odd lengths are centred on place 0, and even ones on place 1/2.
Taps Centred(std::vector<double> weights, double scale = 1) {
  for (double& weight : weights) weight *= scale;
  return {-static_cast<int>(weights.size() - 1) / 2, std::move(weights)};
}

// The high-pass partner of a low-pass filter, counted from the even place 2 i like it.
Taps AlternatingFlip(const FilterBank& bank, const Taps& low) {
  // Either sign would do. This one is PyWavelets'.
  const size_t half =
      (std::max(bank.decimation.weights.size(), bank.prediction.weights.size()) + 1) / 2;
  const double sign = half % 2 == 1 ? 1 : -1;
  Taps high{1 - low.last()};
  for (int k = high.first; k <= 1 - low.first; ++k)
    high.weights.push_back((k % 2 == 0 ? sign : -sign) * low.At(1 - k));
  return high;
}

std::vector<double> Convolve(const std::vector<double>& a, const std::vector<double>& b) {
  std::vector<double> product(a.size() + b.size() - 1);
  for (size_t i = 0; i < a.size(); ++i) {
    for (size_t j = 0; j < b.size(); ++j) product[i + j] += a[i] * b[j];
  }
  return product;
}

std::vector<double> SplineMask(int order, std::vector<double> mask = {1}) {
  for (int i = 0; i < order; ++i) mask = Convolve(mask, {0.5, 0.5});
  return mask;
}

// Cohen, Daubechies and Feauveau's spline wavelets. Every step but the last scaling is exact.
FilterBank SplineBank(int order, int dual_order) {
  const int terms = (order + dual_order) / 2;
  std::vector<double> series(2 * terms - 1);
  std::vector<double> power = {1};  // Of sin^2(w / 2).
  double binomial = 1;
  for (int n = 0; n < terms; ++n) {
    for (size_t i = 0; i < power.size(); ++i) series[terms - 1 - n + i] += binomial * power[i];
    power = Convolve(power, {-0.25, 0.5, -0.25});
    binomial = binomial * (terms + n) / (n + 1);
  }
  return {Centred(SplineMask(dual_order, series), std::numbers::sqrt2),
          Centred(SplineMask(order), std::numbers::sqrt2)};
}

const std::map<std::string, FilterBank>& NamedBanks() {
  static const auto banks = [] {
    std::map<std::string, FilterBank> all;
    for (const auto& [name, weights] : OrthogonalFilters())
      all[name] = {Centred(weights), Centred(weights)};
    for (int order = 1; order <= 3; ++order) {
      for (int dual = 2 - order % 2; dual <= std::array{5, 8, 9}[order - 1]; dual += 2) {
        all[absl::StrFormat("bior%d.%d", order, dual)] = SplineBank(order, dual);
      }
    }
    all["cdf97"] = all["bior4.4"] = {Centred(Cdf97Filters()[0]), Centred(Cdf97Filters()[1])};
    all["cdf53"] = all["bior2.2"];
    all["haar"] = all["db1"];
    return all;
  }();
  return banks;
}

}  // namespace

kernels::Border FilterBank::MirroredBorder() const {
  const auto symmetric = [&](int twice_centre) {
    return std::ranges::all_of(std::array{&decimation, &prediction}, [&](const Taps* taps) {
      return taps->first + taps->last() == twice_centre &&
             std::equal(taps->weights.begin(), taps->weights.end(), taps->weights.rbegin());
    });
  };
  if (symmetric(0)) return kernels::Border::kWholeSample;
  return symmetric(1) ? kernels::Border::kHalfSample : kernels::Border::kPeriodic;
}

std::array<Taps, 2> FilterBank::AnalysisTaps() const {
  Taps high = AlternatingFlip(*this, prediction);
  --high.first;  // A detail stands at the odd place.
  return {decimation, high};
}

std::array<Taps, 2> FilterBank::SynthesisTaps() const {
  const Taps high = AlternatingFlip(*this, decimation);
  std::array<Taps, 2> taps;
  for (int parity = 0; parity < 2; ++parity) {
    taps[parity].first = std::min(-prediction.last(), 1 - high.last());
    for (int j = taps[parity].first; j <= std::max(-prediction.first, 1 - high.first); ++j) {
      taps[parity].weights.push_back((parity + j) % 2 == 0 ? prediction.At(-j) : high.At(1 - j));
    }
  }
  return taps;
}

std::vector<std::array<double, 2>> FilterBank::Gains(int levels) const {
  // The inner products of a level's scaling function with its own shifts follow from the finer's.
  Taps gram{0, {1}};
  const auto product = [&](const Taps& filter, int shift) {
    double sum = 0;
    for (int a = filter.first; a <= filter.last(); ++a) {
      for (int b = filter.first; b <= filter.last(); ++b)
        sum += filter.At(a) * filter.At(b) * gram.At(a - b + 2 * shift);
    }
    return sum;
  };
  const Taps high = AlternatingFlip(*this, decimation);
  std::vector<std::array<double, 2>> gains;
  for (int level = 0; level < levels; ++level) {
    if (decimation.weights == prediction.weights) {  // Orthogonal.
      gains.push_back({1, 1});
      continue;
    }
    gains.push_back({std::sqrt(product(prediction, 0)), std::sqrt(product(high, 0))});
    Taps coarser{1 - static_cast<int>(prediction.weights.size())};
    for (int shift = coarser.first; shift <= -coarser.first; ++shift)
      coarser.weights.push_back(product(prediction, shift));
    gram = std::move(coarser);
  }
  return gains;
}

absl::StatusOr<FilterBank> NamedFilterBank(const std::string& name) {
  const auto found = NamedBanks().find(name);
  if (found != NamedBanks().end()) return found->second;
  return InvalidArgument(
      "wavelet %s is unknown; use cdf53, cdf97, haar, db1 to db20, sym2 to sym20, coif1 to coif5, "
      "bior1.1 to bior4.4, dyadic0.0 to dyadic9.9, or best",
      Quoted(name));
}

absl::StatusOr<FilterBank> SubdivisionFilterBank(std::span<const double> mask) {
  if (mask.size() < 2 || mask.size() > kMaxMaskLength) {
    return InvalidArgument("mask has %d weights; it needs 2 to %d", mask.size(), kMaxMaskLength);
  }
  std::array<double, 2> sums{};
  for (size_t i = 0; i < mask.size(); ++i) sums[i % 2] += mask[i];
  const auto is_moderate = [&](double weight) {
    return std::abs(weight) < 100 * std::abs(sums[0]);
  };
  if (!std::ranges::all_of(mask, is_moderate) ||
      !(std::abs(sums[0] - sums[1]) <= 1e-9 * std::abs(sums[0]))) {
    return InvalidArgument(
        "mask's weights at even and odd places sum to %g and %g; a subdivision needs them equal "
        "and not near 0",
        sums[0], sums[1]);
  }
  const Taps prediction = Centred({mask.begin(), mask.end()}, 2 / (sums[0] + sums[1]));
  ASSIGN_OR_RETURN(Taps decimation, LeastDecimation(prediction));
  for (double& weight : decimation.weights) weight *= std::numbers::sqrt2;
  return FilterBank{std::move(decimation), Centred(prediction.weights, std::numbers::sqrt2 / 2)};
}

FilterBank DyadicFilterBank(int degree, int width) {
  const DyadicFilters& filters = DyadicFilters::Get(degree, width);
  return {Centred(filters.fit.weights, std::numbers::sqrt2),
          Centred(filters.subdivision.weights, std::numbers::sqrt2 / 2)};
}

std::span<const std::string_view> CandidateWavelets() {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"cdf97",   "cdf53",   "db1",     "db2",     "db4",     "db8",     "db12",
       "db16",    "db20",    "bior1.3", "bior1.5", "bior2.4", "bior2.6", "bior2.8",
       "bior3.1", "bior3.3", "bior3.5", "bior3.7", "bior3.9", "coif1",   "coif2",
       "coif3",   "coif4",   "coif5",   "sym3",    "sym4",    "sym6",    "sym8",
       "sym10",   "sym12",   "sym14",   "sym16",   "sym18",   "sym20"});
  return kNames;
}

}  // namespace batten::wavelet
