#include "server/geometry/wavelet/band_coder.h"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <vector>

namespace batten::wavelet {
namespace {

constexpr int kBandActivities = 44;
// A band with very large values codes them as two digits of this base.
constexpr int64_t kDigit = 1 << 24;

enum BandForm : uint8_t { kAllZero, kNarrow, kWide };

// What encoder and decoder both know.
class BandModel {
 public:
  BandModel(std::span<const Band> bands, const Extent& array)
      : bands_(bands), array_(array), sizes_(CountOf(array)) {
    for (int level = 0; level < kBandActivities; ++level) {
      contexts_.emplace_back((((2 + level % 2) << (level / 2)) - 1.5) / 12);
    }
  }

  Context& form() { return form_; }
  Context& low_digit() { return low_digit_; }

  void StartBand() {
    for (Context& context : contexts_) context.Fade();
  }

  Context& ContextOf(const Band& band, size_t index, const Extent& at) {
    const size_t row = array_[2];
    uint32_t sum = 0;
    if (at[2] > 0) sum += (band.size[1] > 1 ? 3 : 6) * sizes_[index - 1];
    if (at[2] > 1) sum += (band.size[1] > 1 ? 1 : 4) * sizes_[index - 2];
    if (at[1] > 0) {
      sum += 3 * sizes_[index - row] + (at[2] > 0 ? sizes_[index - row - 1] : 0) +
             (at[2] + 1 < band.size[2] ? sizes_[index - row + 1] : 0) +
             (at[1] > 1 ? sizes_[index - 2 * row] : 0);
    }
    if (band.parent >= 0) {
      const Band& parent = bands_[band.parent];
      size_t place = 0;
      for (int axis = 0; axis < 3; ++axis) {
        const int along = parent.size[axis] < band.size[axis] ? at[axis] / 2 : at[axis];
        place = place * array_[axis] + parent.origin[axis] + std::min(along, parent.size[axis] - 1);
      }
      sum += sizes_[place];
    }
    const int octave = static_cast<int>(std::bit_width(sum + 2)) - 2;
    return contexts_[std::min<int>(2 * octave + static_cast<int>(((sum + 2) >> octave) % 2),
                                   kBandActivities - 1)];
  }

  void Note(size_t index, int32_t value) { sizes_[index] = std::min(std::abs(value), 1 << 20); }

  // The coefficient that a coarse value is coded against, or `index` itself if there is none.
  size_t Neighbour(const Band& band, size_t index, const Extent& at) const {
    if (band.level >= 0) return index;
    if (at[2] > 0) return index - 1;
    return at[1] > 0 ? index - array_[2] : index;
  }

 private:
  std::span<const Band> bands_;
  Extent array_;
  std::vector<uint32_t> sizes_;
  std::vector<Context> contexts_;
  Context form_{1};
  Context low_digit_{kDigit / 2.0};
};

}  // namespace

void EncodeBands(std::span<const Band> bands, const Extent& array,
                 std::span<const int64_t> coefficients, EntropyEncoder& encoder) {
  BandModel model(bands, array);
  for (const Band& band : bands) {
    int64_t largest = 0;
    ForEachIn(band, array, [&](size_t index, const Extent& /*at*/) {
      largest = std::max(largest, std::abs(coefficients[index]));
    });
    const bool wide = largest > kMaxCodedValue / 2;
    encoder.Put(model.form(), largest == 0 ? kAllZero : kNarrow + (wide ? 1 : 0));
    if (largest == 0) continue;
    model.StartBand();
    ForEachIn(band, array, [&](size_t index, const Extent& at) {
      const size_t neighbour = model.Neighbour(band, index, at);
      const int64_t value =
          coefficients[index] - (neighbour == index ? 0 : coefficients[neighbour]);
      const auto high = static_cast<int32_t>(wide ? value / kDigit : value);
      encoder.Put(model.ContextOf(band, index, at), high);
      if (wide) encoder.Put(model.low_digit(), static_cast<int32_t>(value % kDigit));
      model.Note(index, high);
    });
  }
}

void DecodeBands(std::span<const Band> bands, const Extent& array, EntropyDecoder& decoder,
                 std::span<int64_t> coefficients) {
  BandModel model(bands, array);
  std::ranges::fill(coefficients, 0);
  for (const Band& band : bands) {
    const int32_t form = decoder.Get(model.form());
    if (form == kAllZero) continue;
    model.StartBand();
    ForEachIn(band, array, [&](size_t index, const Extent& at) {
      const int32_t high = decoder.Get(model.ContextOf(band, index, at));
      const int64_t value = form == kWide ? high * kDigit + decoder.Get(model.low_digit()) : high;
      coefficients[index] = std::clamp(value + coefficients[model.Neighbour(band, index, at)],
                                       -kMaxCoefficient, kMaxCoefficient);
      model.Note(index, high);
    });
  }
}

}  // namespace batten::wavelet
