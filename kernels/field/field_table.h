// A scalar grid in space: its derivatives, and the curvatures of its level sets. tensor/grid.h
// describes the rows.

#ifndef KERNELS_FIELD_FIELD_TABLE_H_
#define KERNELS_FIELD_FIELD_TABLE_H_

#include <array>
#include <span>
#include <vector>

#include "kernels/tensor/grid.h"

namespace batten::kernels {

// Sample (i, j, k) lies at origin + (i, j, k) * spacing. The last axis varies fastest.
struct GridFrame {
  std::array<int, 3> counts{};
  std::array<double, 3> origin{};
  std::array<double, 3> spacing = {1, 1, 1};

  size_t size() const { return size_t{1} * counts[0] * counts[1] * counts[2]; }
};

// Which samples around a point give its derivatives, and how.
struct Stencil {
  // Along each axis: 3, 5 or 7, and no more than the grid has.
  int width = 5;
  // Of a fitted polynomial, from 2 to 4 and below the width; or 0 to interpolate.
  int degree = 0;
};

// Immutable, so thread-safe. `points` hold x, y and z, within the grid.
class FieldTable {
 public:
  // `coefficients` are those of uniform cubic B-splines: one on each sample, and one past each end.
  FieldTable(const GridFrame& frame, std::vector<double> samples, std::vector<double> coefficients);

  const GridFrame& frame() const { return frame_; }
  std::span<const double> samples() const { return samples_.values(); }
  std::span<const double> coefficients() const { return coefficients_.values(); }

  absl::StatusOr<Buffer> EvaluateSpline(Compute& compute, std::span<const double> points,
                                        int order) const;
  // Rows of order 2.
  absl::StatusOr<Buffer> EvaluateStencil(Compute& compute, std::span<const double> points,
                                         const Stencil& stencil) const;

 private:
  absl::Status Launch(Compute& compute, const char* kernel, const std::string& defines,
                      const ResidentArray<double>& grid, std::span<const double> points,
                      Buffer& out) const;

  GridFrame frame_;
  // The frame, as the kernels read it.
  std::array<double, 9> packed_{};
  ResidentArray<double> samples_;
  ResidentArray<double> coefficients_;
};

// The normal; the Gaussian, mean and two principal curvatures; two directions; and a ShapeFlag.
inline constexpr size_t kShapeColumns = 14;
enum class ShapeFlag : uint8_t { kRegular, kUmbilic, kVanishingGradient };

struct ShapeRules {
  // 1 for normals up the gradient, or -1.
  double sign = 1;
  // A gradient vanishes if it is no longer than the first, plus the second times the largest second
  // derivative.
  double least_slope = 0;
  double least_radius = 0;
  // At an umbilic the principal curvatures differ by at most this share of the larger, plus the
  // second.
  double umbilic_share = 0;
  double least_curvature = 0;
};

// The shape of the level set through each point, from its row of order 2.
absl::StatusOr<Buffer> LevelSetShapes(Compute& compute, const Buffer& jets,
                                      const ShapeRules& rules);

}  // namespace batten::kernels

#endif  // KERNELS_FIELD_FIELD_TABLE_H_
