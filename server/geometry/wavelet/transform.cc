#include "server/geometry/wavelet/transform.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/ascii.h"
#include "kernels/base/status.h"

namespace batten::wavelet {
namespace {

using Matrix8 = Eigen::Matrix<double, 8, 8, Eigen::RowMajor>;

constexpr size_t kMaxTaps = 64;

// Shorter lines are left as they are.
bool Splits(int length) { return length > 2; }

// Drops the last bits, in which mathematics libraries differ, so that all machines decode alike.
double Portable(double value) { return std::round(value * 0x1p36) * 0x1p-36; }

std::array<double, 64> InverseBlockMatrix(double alpha) {
  std::array<double, 64> matrix = BlockMatrix(alpha);
  Eigen::Map<Matrix8>(matrix.data()) = Matrix8(matrix.data()).inverse().unaryExpr(&Portable);
  return matrix;
}

// Cuts an array down, or pads it with copies of its last values.
Buffer Resized(Compute& compute, Buffer data, const Extent& from, const Extent& to) {
  if (from == to) return data;
  Buffer resized = compute.Acquire<double>(CountOf(to));
  ForEachIn({.size = to}, to, [&](size_t index, const Extent& at) {
    size_t source = 0;
    for (int axis = 0; axis < 3; ++axis)
      source = source * from[axis] + std::min(at[axis], from[axis] - 1);
    resized.as<double>()[index] = data.as<double>()[source];
  });
  return resized;
}

bool ReadTaps(ByteReader& reader, Taps& taps) {
  taps.first = static_cast<int>(reader.Fixed<uint8_t>()) - 128;
  taps.weights.resize(reader.Fixed<uint8_t>());
  for (double& weight : taps.weights) weight = reader.Fixed<double>();
  return !taps.weights.empty() && taps.weights.size() <= kMaxTaps &&
         std::ranges::all_of(taps.weights, [](double weight) { return std::isfinite(weight); });
}

}  // namespace

std::array<double, 64> BlockMatrix(double alpha) {
  // Dalmo's tanh wave is even with period 2, like the cosine that it replaces.
  const auto wave = [&](double x) {
    x = std::abs(x - 2 * std::round(x / 2));
    if (alpha == 0 || x == 0 || x == 1) return std::cos(std::numbers::pi * x);
    return std::tanh(alpha * (1 / x - 1 / (1 - x)));
  };
  std::array<double, 64> matrix;
  for (int k = 0; k < 8; ++k) {
    for (int n = 0; n < 8; ++n)
      matrix[8 * k + n] = (k == 0 ? std::sqrt(0.125) : 0.5) * wave(k * (n + 0.5) / 8);
  }
  return matrix;
}

absl::StatusOr<TransformChoice> TransformChoice::Wavelet(const std::string& name) {
  // Their taps come from sines and cosines, whose last bits differ between machines, so they are
  // stored.
  if (name.size() == 9 && name.starts_with("dyadic") && absl::ascii_isdigit(name[6]) &&
      name[7] == '.' && absl::ascii_isdigit(name[8])) {
    return TransformChoice{Kind::kSubdivision, name,
                           DyadicFilterBank(name[6] - '0', name[8] - '0')};
  }
  ASSIGN_OR_RETURN(FilterBank bank, NamedFilterBank(name));
  return TransformChoice{Kind::kNamedWavelet, name, std::move(bank)};
}

absl::StatusOr<TransformChoice> TransformChoice::Subdivision(std::span<const double> mask) {
  ASSIGN_OR_RETURN(FilterBank bank, SubdivisionFilterBank(mask));
  return TransformChoice{Kind::kSubdivision, "subdivision", std::move(bank)};
}

absl::StatusOr<TransformChoice> TransformChoice::Blocks(double alpha) {
  if (alpha != 0 && !(alpha >= 0.05 && alpha <= 4))
    return InvalidArgument("alpha is %g; it must be from 0.05 to 4", alpha);
  return TransformChoice{.kind = Kind::kBlocks,
                         .name = alpha == 0 ? "dct" : absl::StrFormat("tanh %g", alpha),
                         .alpha = alpha};
}

void TransformChoice::AppendTo(std::string& bytes) const {
  AppendFixed(bytes, kind);
  if (kind == Kind::kBlocks) {
    AppendFixed(bytes, alpha);
    return;
  }
  AppendFixed<uint8_t>(bytes, 2 * levels + (periodic ? 1 : 0));
  if (kind == Kind::kNamedWavelet) {
    AppendVarint(bytes, name.size());
    bytes += name;
    return;
  }
  for (const Taps* taps : {&bank.decimation, &bank.prediction}) {
    AppendFixed<uint8_t>(bytes, taps->first + 128);
    AppendFixed<uint8_t>(bytes, taps->weights.size());
    bytes += AsBytes(taps->weights);
  }
}

absl::StatusOr<TransformChoice> TransformChoice::Read(ByteReader& reader) {
  const auto kind = reader.Fixed<Kind>();
  const int options = kind == Kind::kBlocks ? 2 * kMaxLevels : reader.Fixed<uint8_t>();
  absl::StatusOr<TransformChoice> choice = absl::DataLossError("");
  if (kind == Kind::kBlocks) choice = Blocks(reader.Fixed<double>());
  if (kind == Kind::kNamedWavelet) choice = Wavelet(std::string(reader.Bytes(reader.Varint())));
  if (FilterBank bank; kind == Kind::kSubdivision && ReadTaps(reader, bank.decimation) &&
                       ReadTaps(reader, bank.prediction)) {
    choice = TransformChoice{kind, "subdivision", std::move(bank)};
  }
  if (!choice.ok() || !reader.ok()) return DataLoss("its transform is damaged");
  choice->levels = options / 2;
  choice->periodic = options % 2 == 1;
  return choice;
}

Transform::Transform(TransformChoice choice, const Extent& extent)
    : choice_(std::move(choice)), extent_(extent), coefficient_extent_(extent) {
  if (choice_.kind == TransformChoice::Kind::kBlocks) {
    PlanBlocks();
  } else {
    PlanWavelet();
  }
}

void Transform::PlanWavelet() {
  Extent region = extent_;
  while (std::cmp_less(regions_.size(), choice_.levels) && std::ranges::any_of(region, Splits)) {
    regions_.push_back(region);
    for (int& length : region) length = Splits(length) ? (length + 1) / 2 : length;
  }
  const auto levels = static_cast<int>(regions_.size());
  const std::vector<std::array<double, 2>> gains = choice_.bank.Gains(levels);
  // Bit `axis` of a kind is set for details along that axis.
  const auto band_of = [&](int depth, int kind) {
    Band band{.level = kind == 0 ? -1 : levels - 1 - depth};
    for (int axis = 0; axis < 3; ++axis) {
      const int length = regions_[depth][axis];
      const int coarse = Splits(length) ? (length + 1) / 2 : length;
      const int detail = (kind >> axis) % 2;
      band.origin[axis] = detail * coarse;
      band.size[axis] = detail == 1 ? length - coarse : coarse;
      // A short axis has stopped at an earlier level.
      int last = depth;
      while (last >= 0 && !Splits(regions_[last][axis])) --last;
      if (last >= 0) band.gain *= gains[last][detail];
    }
    return band;
  };
  bands_ = {levels == 0 ? Band{.size = extent_} : band_of(levels - 1, 0)};
  std::array<int, 8> parents;
  parents.fill(-1);
  for (int depth = levels - 1; depth >= 0; --depth) {
    for (int kind = 1; kind < 8; ++kind) {
      Band band = band_of(depth, kind);
      if (CountOf(band.size) == 0) continue;
      band.parent = std::exchange(parents[kind], static_cast<int>(bands_.size()));
      bands_.push_back(band);
    }
  }
}

void Transform::PlanBlocks() {
  const std::array<double, 64> inverse = InverseBlockMatrix(choice_.alpha);
  Extent frequencies;
  for (int axis = 0; axis < 3; ++axis) {
    frequencies[axis] = Splits(extent_[axis]) ? 8 : 1;
    coefficient_extent_[axis] =
        (extent_[axis] + frequencies[axis] - 1) / frequencies[axis] * frequencies[axis];
  }
  ForEachIn({.size = frequencies}, frequencies, [&](size_t /*index*/, const Extent& frequency) {
    Band& band = bands_.emplace_back(Band{.level = frequency[0] + frequency[1] + frequency[2] - 1});
    for (int axis = 0; axis < 3; ++axis) {
      band.size[axis] = coefficient_extent_[axis] / frequencies[axis];
      band.origin[axis] = frequency[axis] * band.size[axis];
      double squares = 0;
      for (int n = 0; n < 8; ++n)
        squares += inverse[8 * n + frequency[axis]] * inverse[8 * n + frequency[axis]];
      if (frequencies[axis] > 1) band.gain *= std::sqrt(squares);
    }
  });
  std::ranges::stable_sort(bands_, {}, &Band::level);
  for (size_t i = 2; i < bands_.size(); ++i) bands_[i].parent = static_cast<int>(i) - 1;
}

absl::StatusOr<Buffer> Transform::RunWavelet(Compute& compute, Buffer data, bool synthesis) const {
  kernels::FilterPass pass{
      .array = extent_,
      .synthesis = synthesis,
      .border = choice_.periodic ? kernels::Border::kPeriodic : choice_.bank.MirroredBorder(),
      .taps = synthesis ? choice_.bank.SynthesisTaps() : choice_.bank.AnalysisTaps()};
  Buffer spare = compute.Acquire<double>(CountOf(extent_));
  for (size_t step = 0; step < regions_.size(); ++step) {
    pass.region = regions_[synthesis ? regions_.size() - 1 - step : step];
    std::array buffers = {&data, &spare};
    for (int i = 0; i < 3; ++i) {
      pass.axis = synthesis ? i : 2 - i;
      if (!Splits(pass.region[pass.axis])) continue;
      RETURN_IF_ERROR(RunPass(compute, pass, *buffers[0], *buffers[1]));
      std::swap(buffers[0], buffers[1]);
    }
    if (buffers[0] == &data) continue;
    ForEachIn({.size = pass.region}, extent_, [&](size_t index, const Extent& /*at*/) {
      data.as<double>()[index] = spare.as<double>()[index];
    });
  }
  return data;
}

absl::StatusOr<Buffer> Transform::RunBlocks(Compute& compute, Buffer data, bool synthesis) const {
  kernels::BlockPass pass{
      .array = coefficient_extent_,
      .synthesis = synthesis,
      .matrix = synthesis ? InverseBlockMatrix(choice_.alpha) : BlockMatrix(choice_.alpha)};
  Buffer spare = compute.Acquire<double>(CountOf(coefficient_extent_));
  for (pass.axis = 0; pass.axis < 3; ++pass.axis) {
    if (!Splits(extent_[pass.axis])) continue;
    RETURN_IF_ERROR(RunPass(compute, pass, data, spare));
    std::swap(data, spare);
  }
  return data;
}

absl::StatusOr<Buffer> Transform::Forward(Compute& compute, Buffer values) const {
  if (choice_.kind != TransformChoice::Kind::kBlocks)
    return RunWavelet(compute, std::move(values), false);
  return RunBlocks(compute, Resized(compute, std::move(values), extent_, coefficient_extent_),
                   false);
}

absl::StatusOr<Buffer> Transform::Inverse(Compute& compute, Buffer coefficients) const {
  if (choice_.kind != TransformChoice::Kind::kBlocks)
    return RunWavelet(compute, std::move(coefficients), true);
  ASSIGN_OR_RETURN(Buffer padded, RunBlocks(compute, std::move(coefficients), true));
  return Resized(compute, std::move(padded), coefficient_extent_, extent_);
}

}  // namespace batten::wavelet
