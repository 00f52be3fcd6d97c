#ifndef SERVER_GEOMETRY_WAVELET_LEVEL_PLANES_H_
#define SERVER_GEOMETRY_WAVELET_LEVEL_PLANES_H_

#include <array>
#include <cstdint>
#include <span>

#include "kernels/terrain/prediction.h"

namespace batten::wavelet {

// One level of the closed-loop transform, split by the parity of column and row into four planes,
// so that a kernel reads every neighbour with unit stride. Plane 0 is the coarser level; planes 1
// to 3 are predicted in that order: cell centres, then along the rows, then along the columns.
class LevelPlanes {
 public:
  static constexpr int kPlanes = 4;
  // The parity of each plane's columns and rows.
  static constexpr std::array<std::array<int, 2>, kPlanes> kParity = {
      {{0, 0}, {1, 1}, {1, 0}, {0, 1}}};

  // A single sample with this value.
  LevelPlanes(kernels::Compute& compute, int32_t value);

  // The next finer level, of the given size, with plane 0 taken from all of `coarser`.
  LevelPlanes(kernels::Compute& compute, const LevelPlanes& coarser, int columns, int rows);

  int columns() const { return columns_; }
  int rows() const { return rows_; }
  int columns(int plane) const { return (columns_ + 1 - kParity[plane][0]) / 2; }
  int rows(int plane) const { return (rows_ + 1 - kParity[plane][1]) / 2; }

  // The phase that predicts a plane, with the four-point scheme's weights.
  kernels::Phase PhaseOf(int plane, int32_t range, int32_t step) const;

  // The index of the first sample in a row of a plane. Plane kPlanes is the phases' output.
  int Index(int plane, int row) const {
    return plane * plane_size_ + (row + kHalo) * pitch_ + kLeft;
  }
  kernels::Buffer& values() { return values_; }
  kernels::Buffer& bytes() { return bytes_; }

  // Continues a finished plane past its edges, for the phases that read it.
  void Extend(int plane);

  // Writes a row of the whole level.
  void ReadRow(int row, int32_t* out) const { Interleave(values_, row, out); }

 private:
  static constexpr int kHalo = 2;
  static constexpr int kLeft = kernels::kPredictionLanes;  // Keeps rows aligned.

  LevelPlanes(kernels::Compute& compute, int columns, int rows);

  template <typename T>
  void Interleave(const kernels::Buffer& planes, int row, T* out) const;

  int columns_;
  int rows_;
  int pitch_;
  int plane_size_;
  kernels::Buffer values_;
  kernels::Buffer bytes_;
};

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_LEVEL_PLANES_H_
