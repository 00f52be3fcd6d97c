#include "server/geometry/dyadic/fractal.h"

#include <cmath>

#include "server/geometry/core/numbers.h"

namespace batten::dyadic {
namespace {

// Endless detail is summed until it has shrunk by this many halvings.
constexpr double kHalvings = 40;

// The finaliser of SplitMix64.
uint64_t Mix(uint64_t bits) {
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31);
}

uint64_t Then(uint64_t key, int64_t number) {
  return Mix(key + 0x9E3779B97F4A7C15 * (static_cast<uint64_t>(number) + 1));
}

double Draw(uint64_t line_key, const Index& index, int coordinate) {
  return static_cast<double>(static_cast<int64_t>(Then(line_key, 4 * index[1] + coordinate))) *
         0x1p-63;
}

uint64_t LineKey(uint64_t layer_key, const Index& index) {
  return Then(Then(layer_key, index[0]), index[2]);
}

}  // namespace

double Noise(uint64_t seed, int layer, const Index& index, int coordinate) {
  return Draw(LineKey(Then(Mix(seed), layer), index), index, coordinate);
}

int Fractal::LastLayer(const Space& space) const {
  return space.LayerOf(last_level.value_or(static_cast<int>(
      std::min<double>(space.DeepestLevel(), first_level + std::ceil(kHalvings / hurst)))));
}

double Fractal::AmplitudeAt(int level) const {
  if (level < first_level || level > last_level.value_or(kMaxLevel)) return 0;
  double size = amplitude * std::exp2(-hurst * level);
  for (const Fade& fade : fades)
    size *= fade.area.everywhere() ? KeptBySmoothing(fade.level, level) : 1;
  return size;
}

void Fractal::AddTo(const Space& space, int layer, const IndexBox& functions,
                    double* values) const {
  const int level = space.LevelOf(layer);
  const double size = AmplitudeAt(level);
  if (size == 0) return;
  std::vector<double> weights;
  if (!area.everywhere()) weights = area.Shares(space, layer, functions).values;
  for (const Fade& fade : fades) {
    const double lost = 1 - KeptBySmoothing(fade.level, level);
    if (lost == 0 || fade.area.everywhere()) continue;
    const Block shares = fade.area.Shares(space, layer, functions);
    weights.resize(shares.values.size(), 1);
    for (size_t i = 0; i < weights.size(); ++i) weights[i] *= 1 - lost * shares.values[i];
  }
  Index periods{};
  for (int axis = 0; axis < space.parameters(); ++axis)
    periods[axis] = space.axes[axis].periodic ? space.Cells(layer, axis) : 0;
  const uint64_t layer_key = Then(Mix(seed), layer);
  for (int64_t i = functions[0].first; i <= functions[0].last; ++i) {
    for (int64_t k = functions[2].first; k <= functions[2].last; ++k) {
      Index index = {Wrap(i, periods[0]), 0, Wrap(k, periods[2])};
      const uint64_t line_key = LineKey(layer_key, index);
      size_t offset = OffsetIn(functions, {i, functions[1].first, k});
      for (int64_t j = functions[1].first; j <= functions[1].last;
           ++j, offset += functions[2].size()) {
        index[1] = Wrap(j, periods[1]);
        const double scale = weights.empty() ? size : size * weights[offset];
        for (int c = 0; c < space.dimension; ++c)
          values[offset * space.dimension + c] += scale * Draw(line_key, index, c);
      }
    }
  }
}

absl::Status Validate(const Space& space, const Fractal& fractal) {
  if (!(fractal.amplitude > 0 && fractal.amplitude <= kLargest))
    return InvalidArgument("amplitude is %g; it must be positive and finite", fractal.amplitude);
  if (fractal.hurst <= 0)
    return InvalidArgument(
        "hurst is %g, so the detail does not shrink and its sum does not converge; it must be "
        "above 0",
        fractal.hurst);
  if (!(fractal.hurst <= 16))
    return InvalidArgument("hurst is %g; it must be above 0 and at most 16", fractal.hurst);
  RETURN_IF_ERROR(CheckLevel(space, "first_level", fractal.first_level));
  RETURN_IF_ERROR(CheckLevel(space, "last_level", fractal.last_level.value_or(0)));
  RETURN_IF_ERROR(CheckArea(space, fractal.area));
  if (fractal.fades.size() > kMaxFades)
    return TooLarge("fades has %d entries; the limit is %d", fractal.fades.size(), kMaxFades);
  for (size_t i = 0; i < fractal.fades.size(); ++i) {
    const std::string prefix = absl::StrFormat("fades[%d].", i);
    RETURN_IF_ERROR(Within(prefix, CheckArea(space, fractal.fades[i].area)));
    // A level below 0 takes away level 0 as well.
    if (!Interval{-1, kMaxLevel}.Contains(fractal.fades[i].level))
      return InvalidArgument("%slevel is %g; it must be from -1 to %d", prefix,
                             fractal.fades[i].level, kMaxLevel);
  }
  return absl::OkStatus();
}

}  // namespace batten::dyadic
