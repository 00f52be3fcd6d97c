// A coded array is: its transform; the step and the corrections' step, or 0, as floats; then the
// length of one entropy-coded segment, and that segment, with the coefficients and any corrections.

#include "server/geometry/wavelet/array_codec.h"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/wavelet/band_coder.h"

namespace batten::wavelet {
namespace {

// Rounding up only past 0.64 gives more zeros, which save more than their error costs.
constexpr double kRounding = 0.36;
// Kept details are rounded to this share of the threshold, which adds about 0.02 dB of error.
constexpr double kShrinkageStep = 0.125;
// The steps tried under a maximum error, as multiples of it.
constexpr std::array kStepsPerBound = {0.7, 1.0, 1.5, 2.2, 3.5};

// The corrections are one band of details.
std::array<Band, 1> CorrectionBands(const Extent& extent) {
  return {Band{.size = extent, .level = 0}};
}

struct Analysis {
  Transform transform;
  Buffer coefficients;

  template <typename Visit>
  void ForEach(Visit visit) const {
    for (const Band& band : transform.bands()) {
      ForEachIn(band, transform.coefficient_extent(), [&](size_t index, const Extent& /*at*/) {
        visit(band, index, coefficients.as<double>()[index]);
      });
    }
  }
};

// The threshold on a band's magnitudes; 0 where nothing is dropped.
std::vector<double> Thresholds(const ArrayCoding& coding, double coarseness) {
  std::vector<double> thresholds(kMaxLevels + 1);  // By level + 1.
  for (int level = 0; coding.tau && level < kMaxLevels; ++level) {
    thresholds[level + 1] = coarseness / ShrinkageWeight(level, *coding.tau);
  }
  return thresholds;
}

// For shrinkage, the error of what is dropped plus a price for each detail kept. For quantisation,
// about the bits. Either way the same at every part, so that parts share the error fairly.
double Cost(const Analysis& analysis, const ArrayCoding& coding, double coarseness) {
  const std::vector<double> thresholds = Thresholds(coding, coarseness);
  double cost = 0;
  analysis.ForEach([&](const Band& band, size_t /*index*/, double value) {
    const double size = std::abs(value) * band.gain / coarseness;
    if (coding.tau) {
      cost += std::abs(value) < thresholds[band.level + 1] ? size * size : 1;
    } else {
      cost += std::log1p(8 * size * size);
    }
  });
  return cost;
}

absl::StatusOr<Analysis> Analyse(Compute& compute, const Extent& extent,
                                 std::span<const double> values, const ArrayCoding& coding) {
  absl::StatusOr<Analysis> best = absl::InternalError("no transform was given");
  double least = INFINITY;
  for (const TransformChoice& choice : coding.transforms) {
    Analysis analysis{Transform(choice, extent)};
    ASSIGN_OR_RETURN(analysis.coefficients,
                     analysis.transform.Forward(compute, compute.Copy(values)));
    const double cost = coding.transforms.size() == 1
                            ? 0
                            : Cost(analysis, coding, coding.max_error.value_or(coding.coarseness));
    if (best.ok() && !(cost < least)) continue;
    least = cost;
    best = std::move(analysis);
  }
  return best;
}

absl::StatusOr<Buffer> Synthesize(Compute& compute, const Transform& transform,
                                  std::span<const int64_t> quantised, double step) {
  Buffer coefficients = compute.Acquire<double>(quantised.size());
  for (const Band& band : transform.bands()) {
    const double unit = step / band.gain;
    ForEachIn(band, transform.coefficient_extent(), [&](size_t index, const Extent& /*at*/) {
      coefficients.as<double>()[index] = static_cast<double>(quantised[index]) * unit;
    });
  }
  return transform.Inverse(compute, std::move(coefficients));
}

void Correct(std::span<const int64_t> corrections, double step, std::span<double> values) {
  for (size_t i = 0; i < values.size(); ++i)
    values[i] += static_cast<double>(corrections[i]) * step;
}

// The float at or below a positive step.
float StoredStep(double step) {
  const auto stored = static_cast<float>(std::clamp<double>(step, FLT_MIN, FLT_MAX));
  return stored > step ? std::nextafter(stored, 0.0F) : stored;
}

// Returns false if the result is too large to code.
bool Quantise(double scaled, double rounding, int64_t& quantised) {
  if (!(std::abs(scaled) < static_cast<double>(kMaxCoefficient - 1))) return false;
  quantised = static_cast<int64_t>(scaled + std::copysign(rounding, scaled));
  return true;
}

class ArrayEncoder {
 public:
  ArrayEncoder(Compute& compute, const Extent& extent, std::span<const double> values,
               const ArrayCoding& coding, std::span<const uint8_t> ignored, Analysis analysis)
      : compute_(compute),
        extent_(extent),
        values_(values),
        coding_(coding),
        ignored_(ignored),
        analysis_(std::move(analysis)) {}

  absl::StatusOr<CodedArray> Encode(double coarseness) const {
    const Transform& transform = analysis_.transform;
    const std::vector<double> thresholds = Thresholds(coding_, coarseness);
    const float step = StoredStep(
        coding_.tau ? kShrinkageStep * FinestThreshold(thresholds, coarseness) : coarseness);
    CodedArray coded{.facts = {{transform.choice().name}}, .coarseness = coarseness};
    std::vector<int64_t> quantised(analysis_.coefficients.as<double>().size());
    bool fits = true;
    analysis_.ForEach([&](const Band& band, size_t index, double value) {
      const bool is_detail = band.level >= 0;
      if (std::abs(value) >= thresholds[band.level + 1]) {
        fits &= Quantise(value * band.gain / step, is_detail && !coding_.tau ? kRounding : 0.5,
                         quantised[index]);
      }
      coded.facts.details += is_detail ? 1 : 0;
      coded.facts.nonzero_details += is_detail && quantised[index] != 0 ? 1 : 0;
    });
    EntropyEncoder encoder;
    EncodeBands(transform.bands(), transform.coefficient_extent(), quantised, encoder);
    ASSIGN_OR_RETURN(coded.decoded, Synthesize(compute_, transform, quantised, step));

    // A little under twice the bound, so that the rounding of doubles cannot pass it.
    const float correction_step =
        coding_.max_error ? StoredStep(*coding_.max_error * (2 - 1e-6)) : 0;
    if (coding_.max_error) {
      std::vector<int64_t> corrections(values_.size());
      for (size_t i = 0; i < values_.size(); ++i) {
        if (!ignored_.empty() && ignored_[i] != 0) continue;
        fits &= Quantise((values_[i] - coded.decoded.as<double>()[i]) / correction_step, 0.5,
                         corrections[i]);
      }
      EncodeBands(CorrectionBands(extent_), extent_, corrections, encoder);
      Correct(corrections, correction_step, coded.decoded.as<double>());
    }
    if (!fits)
      return absl::OutOfRangeError("the error asked for is too small for the size of the values");
    const std::string segment = encoder.Finish();
    transform.choice().AppendTo(coded.bytes);
    AppendFixed(coded.bytes, step);
    AppendFixed(coded.bytes, correction_step);
    AppendVarint(coded.bytes, segment.size());
    coded.bytes += segment;
    return coded;
  }

 private:
  // In the values' units.
  double FinestThreshold(const std::vector<double>& thresholds, double coarseness) const {
    for (const Band& band : std::span(analysis_.transform.bands()).subspan(1)) {
      coarseness = std::min(coarseness, thresholds[band.level + 1] * band.gain);
    }
    return coarseness;
  }

  Compute& compute_;
  Extent extent_;
  std::span<const double> values_;
  const ArrayCoding& coding_;
  std::span<const uint8_t> ignored_;
  Analysis analysis_;
};

}  // namespace

double ShrinkageWeight(int level, double tau) { return std::exp2(level * (tau + 0.5)); }

void CodingFacts::Add(const CodingFacts& other) {
  for (const std::string& name : other.transforms) {
    if (std::ranges::count(transforms, name) == 0) transforms.push_back(name);
  }
  details += other.details;
  nonzero_details += other.nonzero_details;
}

absl::StatusOr<CodedArray> EncodeArray(Compute& compute, const Extent& extent,
                                       std::span<const double> values, const ArrayCoding& coding,
                                       std::span<const uint8_t> ignored) {
  ASSIGN_OR_RETURN(Analysis analysis, Analyse(compute, extent, values, coding));
  const ArrayEncoder encoder(compute, extent, values, coding, ignored, std::move(analysis));
  if (!coding.max_error || coding.keep_coarseness) return encoder.Encode(coding.coarseness);
  CodedArray best;
  for (const double factor : kStepsPerBound) {
    ASSIGN_OR_RETURN(CodedArray coded, encoder.Encode(factor * *coding.max_error));
    if (best.bytes.empty() || coded.bytes.size() < best.bytes.size()) best = std::move(coded);
  }
  return best;
}

absl::StatusOr<Buffer> DecodeArray(Compute& compute, const Extent& extent, ByteReader& reader) {
  ASSIGN_OR_RETURN(TransformChoice choice, TransformChoice::Read(reader));
  const Transform transform(std::move(choice), extent);
  const auto step = reader.Fixed<float>();
  const auto correction_step = reader.Fixed<float>();
  const std::string segment = Padded(reader.Bytes(reader.Varint()));
  EntropyDecoder decoder(segment);
  std::vector<int64_t> quantised(CountOf(transform.coefficient_extent()));
  DecodeBands(transform.bands(), transform.coefficient_extent(), decoder, quantised);
  ASSIGN_OR_RETURN(Buffer values, Synthesize(compute, transform, quantised, step));
  if (correction_step != 0) {
    quantised.resize(CountOf(extent));
    DecodeBands(CorrectionBands(extent), extent, decoder, quantised);
    Correct(quantised, correction_step, values.as<double>());
  }
  if (!reader.ok() || !decoder.Finished() ||
      !std::ranges::all_of(values.as<double>(),
                           [](double value) { return std::isfinite(value); })) {
    return DataLoss("its coefficients are damaged");
  }
  return values;
}

}  // namespace batten::wavelet
