#include "kernels/wavelet/passes.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "kernels/wavelet/passes.cl.h"

namespace batten::kernels {
namespace {

// As the kernel declares it.
struct Filter {
  std::array<int32_t, 3> strides;
  std::array<int32_t, 3> counts;
  int32_t synthesis;
  int32_t lone;
  int32_t reach;
  std::array<int32_t, 2> offset;
  std::array<int32_t, 2> taps;
  double lone_weight;
};

struct FilterTables {
  Filter filter{};
  std::vector<double> weights;
  std::vector<int32_t> sources;
  std::vector<double> signs;
};

int StrideOf(const Extent& array, int axis) {
  return axis == 2 ? 1 : array[2] * (axis == 1 ? 1 : array[1]);
}

int Separated(int place, int length) { return place / 2 + place % 2 * ((length + 1) / 2); }

// The place within a line that any place stands for, and the factor on its value.
std::pair<int, double> Fold(const FilterPass& pass, int length, int place) {
  const auto wrap = [](int value, int period) { return (value % period + period) % period; };
  if (pass.border == Border::kPeriodic) return {wrap(place, length / 2 * 2), 1};
  if (pass.border == Border::kWholeSample) {
    place = wrap(place, 2 * length - 2);
    return {std::min(place, 2 * length - 2 - place), 1};
  }
  place = wrap(place, 2 * length);
  if (!pass.synthesis) return {std::min(place, 2 * length - 1 - place), 1};
  // A coarse value and its detail are mirrored as a pair. One that is its own image has no detail.
  const int pair = place / 2;
  const int image = length - 1 - pair;
  if (place % 2 == 0) return {2 * std::min(pair, image), 1};
  if (pair == image) return {0, 0};
  return {2 * std::min(pair, image) + 1, pair < image ? 1 : -1};
}

FilterTables Tabulate(const FilterPass& pass) {
  FilterTables tables;
  Filter& filter = tables.filter;
  const std::array<int, 3> axes = {pass.axis == 0 ? 1 : 0, pass.axis == 2 ? 1 : 2, pass.axis};
  for (int i = 0; i < 3; ++i) {
    filter.strides[i] = StrideOf(pass.array, axes[i]);
    filter.counts[i] = pass.region[axes[i]];
  }
  const int length = filter.counts[2];
  filter.synthesis = pass.synthesis ? 1 : 0;
  filter.lone = pass.border == Border::kPeriodic && length % 2 == 1 ? length - 1 : -1;
  filter.lone_weight = pass.synthesis ? std::numbers::sqrt2 / 2 : std::numbers::sqrt2;
  for (const Taps& taps : pass.taps) {
    filter.reach =
        std::max({filter.reach, -taps.first, taps.first + static_cast<int>(taps.weights.size())});
    tables.weights.insert(tables.weights.end(), taps.weights.begin(), taps.weights.end());
  }
  for (int parity = 0; parity < 2; ++parity) {
    filter.offset[parity] = filter.reach + pass.taps[parity].first;
    filter.taps[parity] = static_cast<int>(pass.taps[parity].weights.size());
  }

  tables.sources.reserve(length + 2 * filter.reach);
  for (int i = -filter.reach; i < length + filter.reach; ++i) {
    const auto [place, sign] = i >= 0 && i < length - 1 ? std::pair(i, 1.0) : Fold(pass, length, i);
    tables.signs.push_back(sign);
    tables.sources.push_back(pass.synthesis ? Separated(place, length) : place);
  }
  return tables;
}

}  // namespace

void RunPassReference(const FilterPass& pass, const double* in, double* out) {
  const auto [filter, weights, sources, signs] = Tabulate(pass);
  const auto [outer_stride, inner_stride, stride] = filter.strides;
  const int length = filter.counts[2];
  for (int line = 0; line < filter.counts[0] * filter.counts[1]; ++line) {
    const int start =
        line / filter.counts[1] * outer_stride + line % filter.counts[1] * inner_stride;
    for (int n = 0; n < length; ++n) {
      const int parity = n % 2;
      double sum = 0;
      for (int j = 0; j < filter.taps[parity]; ++j) {
        const int from = n + filter.offset[parity] + j;
        sum +=
            signs[from] * weights[parity * filter.taps[0] + j] * in[start + sources[from] * stride];
      }
      if (n == filter.lone)
        sum = filter.lone_weight * in[start + (pass.synthesis ? n / 2 : n) * stride];
      out[start + (pass.synthesis ? n : Separated(n, length)) * stride] = sum;
    }
  }
}

absl::Status RunPass(Compute& compute, const FilterPass& pass, const Buffer& in, Buffer& out) {
  const size_t count = CountOf(pass.region);
  const auto reference = [&] {
    RunPassReference(pass, in.as<double>().data(), out.as<double>().data());
  };
  const auto launch = [&]() -> absl::Status {
    const FilterTables tables = Tabulate(pass);
    const Buffer filter = compute.Copy<Filter>({&tables.filter, 1});
    const Buffer weights = compute.Copy<double>(tables.weights);
    const Buffer sources = compute.Copy<int32_t>(tables.sources);
    const Buffer signs = compute.Copy<double>(tables.signs);
    const size_t width = pass.region[2];
    const size_t lanes = pass.axis == 2 ? 16 : 32;

    return compute.Run(
        kPassesSource, "",
        {{.kernel = pass.axis == 2 ? "FilterAlongRows" : "FilterAcrossRows",
          .items = {(width + lanes - 1) / lanes, count / width},
          .group = 32,
          .arguments = {Argument::In(filter), Argument::In(weights), Argument::In(sources),
                        Argument::In(signs), Argument::In(in), Argument::PartlyOut(out)}}});
  };
  return compute.Dispatch(static_cast<double>(count * (2 + pass.taps[0].weights.size())), reference,
                          launch);
}

void RunPassReference(const BlockPass& pass, const double* in, double* out) {
  const int stride = StrideOf(pass.array, pass.axis);
  const int runs = pass.array[pass.axis] / 8;
  const auto items = static_cast<int>(CountOf(pass.array) / 8);
  for (int item = 0; item < items; ++item) {
    const int run = item / stride % runs;
    const int line = item / stride / runs * (8 * runs * stride) + item % stride;
    const auto place = [&](int k, bool apart) {
      return line + stride * (apart ? k * runs + run : 8 * run + k);
    };
    for (int k = 0; k < 8; ++k) {
      double sum = 0;
      for (int n = 0; n < 8; ++n) sum += pass.matrix[8 * k + n] * in[place(n, pass.synthesis)];
      out[place(k, !pass.synthesis)] = sum;
    }
  }
}

absl::Status RunPass(Compute& compute, const BlockPass& pass, const Buffer& in, Buffer& out) {
  const size_t runs = CountOf(pass.array) / 8;
  const auto reference = [&] {
    RunPassReference(pass, in.as<double>().data(), out.as<double>().data());
  };
  const auto launch = [&]() -> absl::Status {
    const Buffer matrix = compute.Copy<double>(pass.matrix);
    const std::array<int32_t, 4> shape = {static_cast<int32_t>(runs), pass.array[pass.axis] / 8,
                                          StrideOf(pass.array, pass.axis), pass.synthesis ? 1 : 0};
    return compute.Run(kPassesSource, "",
                       {{.kernel = "TransformBlocks",
                         .items = {runs, 1},
                         .arguments = {Argument::In(matrix), Argument::Value(shape),
                                       Argument::In(in), Argument::Out(out)}}});
  };
  return compute.Dispatch(64.0 * static_cast<double>(runs), reference, launch);
}

}  // namespace batten::kernels
