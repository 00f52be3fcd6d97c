#include "server/geometry/terrain/lattice.h"

#include <algorithm>
#include <bit>
#include <cfloat>
#include <cmath>

#include "kernels/base/vectorised.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/wavelet/closed_loop.h"

namespace batten::terrain {
namespace {

// Units in a step when samples are rounded onto the lattice. More would hardly sharpen predictions,
// and would overflow them on steep ground sooner.
constexpr int32_t kFineStep = 31;
// Contexts lose their resolution past this step.
constexpr double kLongestStep = 255;

// The largest power of two that divides every sample, or 0 if it is below `least`.
double CommonUnit(std::span<const double> samples, double least) {
  int lowest = 127;
  const int floor = std::max(least > 0 ? std::ilogb(least) : -126, -126);
  for (const double sample : samples) {
    if (sample == 0 || std::isnan(sample)) continue;
    const auto bits = std::bit_cast<uint64_t>(sample);
    const int exponent = static_cast<int>(bits >> 52 & 0x7FF) - 1075;
    lowest = std::min(lowest, exponent + std::countr_zero(bits | uint64_t{1} << 52));
    if (lowest < floor) return 0;
  }
  return std::ldexp(1.0, lowest);
}

std::optional<Lattice> Spanning(const Interval& values, double unit, double step) {
  const double range = std::round(values.length() / unit);
  if (!(unit >= FLT_MIN && unit <= FLT_MAX && range <= wavelet::kMaxRange)) return std::nullopt;
  return Lattice{values.min, static_cast<float>(unit), static_cast<int32_t>(range),
                 static_cast<int32_t>(step)};
}

// The samples lie on the lattice, so only the codec moves them.
std::optional<Lattice> ExactLattice(const Interval& values, double unit, double max_error) {
  return Spanning(values, unit, 2 * std::floor(max_error / unit) + 1);
}

// `slack` is what rounding back to the type may add.
std::optional<Lattice> FineLattice(const Interval& values, double max_error, double slack) {
  const double length = std::min(2 * (max_error - slack), 1e30);
  for (const int32_t step : {kFineStep, 7, 1}) {
    const float unit = std::nextafter(static_cast<float>(length / step), 0.0F);
    if (auto lattice = Spanning(values, unit, step)) return lattice;
  }
  return std::nullopt;
}

}  // namespace

BATTEN_VECTORISED void Lattice::ToIndices(std::span<const double> samples,
                                          std::span<int32_t> indices) const {
  const double first = origin;
  const double per_unit = 1.0 / unit;
  const double last = range;
  for (size_t i = 0; i < samples.size(); ++i) {
    // NaN passes through the first comparison and loses the second.
    const double index = std::min((samples[i] - first) * per_unit + 0.5, last);
    indices[i] = static_cast<int32_t>(std::max(double{kernels::kNoSample}, index));
  }
}

BATTEN_VECTORISED void Lattice::ToSamples(std::span<const int32_t> indices, SampleType type,
                                          std::optional<double> nodata,
                                          std::span<double> samples) const {
  const double first = origin;
  const double spacing = unit;
  for (size_t i = 0; i < indices.size(); ++i) samples[i] = first + spacing * indices[i];
  FitToType({first, first + spacing * (range + 1.0)}, type, nodata, samples);
}

double RoundingSlack(const Interval& range, SampleType type, double max_error) {
  const double largest =
      std::max({-range.min, range.max, DBL_MIN}) + std::min(max_error, range.length());
  return std::ldexp(1.0, std::ilogb(largest) - (type == SampleType::kFloat32 ? 24 : 50));
}

void FitToType(const Interval& range, SampleType type, std::optional<double> nodata,
               std::span<double> samples) {
  if (type == SampleType::kFloat32) {
    for (double& sample : samples) sample = static_cast<float>(sample);
  }
  if (!nodata || !range.Contains(*nodata)) return;
  double aside = *nodata - 1;
  if (type == SampleType::kFloat32) aside = std::nextafter(static_cast<float>(*nodata), -INFINITY);
  if (type == SampleType::kFloat64) aside = std::nextafter(*nodata, -INFINITY);
  std::ranges::replace(samples, *nodata, aside);
}

void Lattice::AppendTo(std::string& bytes) const {
  AppendFixed(bytes, origin);
  AppendFixed(bytes, unit);
  AppendVarint(bytes, range);
  AppendVarint(bytes, step);
}

std::optional<Lattice> Lattice::Read(ByteReader& reader) {
  const auto origin = reader.Fixed<double>();
  const auto unit = reader.Fixed<float>();
  const uint64_t range = reader.Varint();
  const uint64_t step = reader.Varint();
  if (!reader.ok() || !std::isfinite(origin) || !(unit > 0 && std::isfinite(unit)) ||
      range > wavelet::kMaxRange || step > wavelet::kMaxRange || step % 2 == 0) {
    return std::nullopt;
  }
  return Lattice{origin, unit, static_cast<int32_t>(range), static_cast<int32_t>(step)};
}

std::optional<Lattice> ChooseLattice(std::span<const double> samples, SampleType type,
                                     double max_error) {
  const Interval values = RangeOf(samples);
  if (values.length() == 0) return Lattice{.origin = values.min};
  const double least_unit = 2 * max_error / kLongestStep;
  const double unit = IsInteger(type) ? 1 : CommonUnit(samples, least_unit);
  if (IsInteger(type) && unit < least_unit) {
    // A coarser lattice of whole numbers, whose top must not pass the largest value of the type.
    const double coarse = std::exp2(std::min(std::ceil(std::log2(least_unit)), 32.0));
    return Spanning({values.min, values.min + std::floor(values.length() / coarse) * coarse},
                    coarse,
                    2 * std::floor(std::clamp(max_error / coarse - 1, 0.0, kLongestStep)) + 1);
  }
  const std::optional<Lattice> exact =
      unit > 0 ? ExactLattice(values, unit, max_error) : std::nullopt;
  if (IsInteger(type)) return exact;

  const double slack = RoundingSlack(values, type, max_error);
  const std::optional<Lattice> fine =
      max_error > slack ? FineLattice(values, max_error, slack) : std::nullopt;
  const auto length = [](const std::optional<Lattice>& lattice) {
    return lattice ? static_cast<double>(lattice->unit) * lattice->step : 0;
  };
  return length(exact) >= length(fine) ? exact : fine;
}

}  // namespace batten::terrain
