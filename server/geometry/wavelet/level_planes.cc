#include "server/geometry/wavelet/level_planes.h"

#include <algorithm>

namespace batten::wavelet {
namespace {

using Offsets = std::array<std::array<int, 2>, kernels::kPredictionTaps>;

struct Stencil {
  // In samples of the level: the nearest four, a ring of eight, and four more.
  Offsets offsets;
  // For those three groups.
  std::array<int32_t, 3> weights;
  // The same, and for the row above.
  std::array<int32_t, 4> size_weights;
};

constexpr int32_t kRoughnessWeight = 8;

// clang-format off
constexpr std::array<Stencil, 3> kStencils = {{
    // The tensor product of (-1, 9, 9, -1) / 16.
    {{{{-1, -1}, {1, -1}, {-1, 1}, {1, 1},
       {-3, -1}, {3, -1}, {-3, 1}, {3, 1}, {-1, -3}, {1, -3}, {-1, 3}, {1, 3},
       {-3, -3}, {3, -3}, {-3, 3}, {3, 3}}}, {81, -9, 1}, {5, 2, 1, 16}},
    {{{{-1, 0}, {1, 0}, {0, -1}, {0, 1},
       {-2, -1}, {2, -1}, {-2, 1}, {2, 1}, {-1, -2}, {1, -2}, {-1, 2}, {1, 2},
       {-3, 0}, {3, 0}, {0, -3}, {0, 3}}}, {80, -8, 0}, {8, 2, 2, 6}},
    // The last phase also knows its diagonal neighbours.
    {{{{-1, 0}, {1, 0}, {0, -1}, {0, 1},
       {-2, -1}, {2, -1}, {-2, 1}, {2, 1}, {-1, -2}, {1, -2}, {-1, 2}, {1, 2},
       {-1, -1}, {1, -1}, {-1, 1}, {1, 1}}}, {80, -8, 0}, {8, 2, 12, 4}},
}};
// clang-format on

}  // namespace

LevelPlanes::LevelPlanes(kernels::Compute& compute, int columns, int rows)
    : columns_(columns),
      rows_(rows),
      pitch_((this->columns(0) + kLeft - 1) / kLeft * kLeft + 2 * kLeft),
      plane_size_(pitch_ * (this->rows(0) + 2 * kHalo)),
      values_(compute.Acquire<int32_t>(size_t{kPlanes + 2} * plane_size_)),
      bytes_(compute.Acquire<uint8_t>(size_t{kPlanes + 1} * plane_size_)) {}

LevelPlanes::LevelPlanes(kernels::Compute& compute, int32_t value) : LevelPlanes(compute, 1, 1) {
  values_.as<int32_t>()[Index(0, 0)] = value;
  bytes_.as<uint8_t>()[Index(0, 0)] = 255;
}

LevelPlanes::LevelPlanes(kernels::Compute& compute, const LevelPlanes& coarser, int columns,
                         int rows)
    : LevelPlanes(compute, columns, rows) {
  for (int row = 0; row < coarser.rows(); ++row) {
    coarser.Interleave(coarser.values_, row, &values_.as<int32_t>()[Index(0, row)]);
    coarser.Interleave(coarser.bytes_, row, &bytes_.as<uint8_t>()[Index(0, row)]);
  }
  Extend(0);
  std::fill_n(&bytes_.as<uint8_t>()[plane_size_], (kPlanes - 1) * plane_size_, 0);
}

template <typename T>
void LevelPlanes::Interleave(const kernels::Buffer& planes, int row, T* out) const {
  const T* __restrict even = &planes.as<T>()[Index(row % 2 == 0 ? 0 : 3, row / 2)];
  const T* __restrict odd = &planes.as<T>()[Index(row % 2 == 0 ? 2 : 1, row / 2)];
  const size_t pairs = columns_ / 2;
  for (size_t i = 0; i < pairs; ++i) {
    out[2 * i] = even[i];
    out[2 * i + 1] = odd[i];
  }
  if (columns_ % 2 == 1) out[2 * pairs] = even[pairs];
}

template void LevelPlanes::Interleave(const kernels::Buffer&, int, int32_t*) const;

kernels::Phase LevelPlanes::PhaseOf(int plane, int32_t range, int32_t step) const {
  const Stencil& stencil = kStencils[plane - 1];
  kernels::Phase phase{.columns = columns(plane),
                       .rows = rows(plane),
                       .pitch = pitch_,
                       .target = Index(plane, 0),
                       .output = Index(kPlanes, 0),
                       .scratch = Index(kPlanes + 1, 0),
                       .range = range,
                       .step = step,
                       .size_weights = stencil.size_weights,
                       .roughness_weight = (256 * kRoughnessWeight + step / 2) / step};
  for (int k = 0; k < kernels::kPredictionTaps; ++k) {
    const int x = kParity[plane][0] + stencil.offsets[k][0];
    const int y = kParity[plane][1] + stencil.offsets[k][1];
    const auto source = std::ranges::find(kParity, std::array{x & 1, y & 1}) - kParity.begin();
    phase.taps[k] = Index(static_cast<int>(source), y >> 1) + (x >> 1);
    phase.weights[k] = stencil.weights[(k + 4) / 8];
  }
  return phase;
}

void LevelPlanes::Extend(int plane) {
  int32_t* values = &values_.as<int32_t>()[Index(plane, 0)];
  uint8_t* bytes = &bytes_.as<uint8_t>()[Index(plane, 0)];
  const int width = columns(plane);
  const int height = rows(plane);
  if (width == 0 || height == 0) {  // The level is a single line.
    const ptrdiff_t first = static_cast<ptrdiff_t>(plane) * plane_size_;
    std::copy_n(values_.as<int32_t>().begin(), plane_size_, values_.as<int32_t>().begin() + first);
    std::copy_n(bytes_.as<uint8_t>().begin(), plane_size_, bytes_.as<uint8_t>().begin() + first);
    return;
  }
  // Continues the slope, in wrapping arithmetic. Mirroring would make every sloping edge a ridge.
  const auto extend = [&](int last, int outward, int known, int count) {
    const uint32_t slope =
        known > 1 ? values[last] - static_cast<uint32_t>(values[last - outward]) : 0;
    for (int i = 1; i <= count; ++i) {
      values[last + i * outward] = static_cast<int32_t>(values[last] + i * slope);
      bytes[last + i * outward] = bytes[last];
    }
  };
  for (int row = 0; row < height; ++row) {
    extend(row * pitch_, -1, width, kHalo);
    extend(row * pitch_ + width - 1, 1, width, columns(0) + kHalo - width);
  }
  for (int column = -kHalo; column < columns(0) + kHalo; ++column) {
    extend(column, -pitch_, height, kHalo);
    extend((height - 1) * pitch_ + column, pitch_, height, rows(0) + kHalo - height);
  }
}

}  // namespace batten::wavelet
