#ifndef SERVER_GEOMETRY_WAVELET_TRANSFORM_H_
#define SERVER_GEOMETRY_WAVELET_TRANSFORM_H_

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "kernels/base/bytes.h"
#include "server/geometry/wavelet/filter_bank.h"

namespace batten::wavelet {

using kernels::Buffer;
using kernels::Compute;
using kernels::CountOf;
using kernels::Extent;

inline constexpr int kMaxLevels = 30;

// A transform, in a form that can be stored.
struct TransformChoice {
  enum class Kind : uint8_t { kNamedWavelet, kSubdivision, kBlocks };

  static absl::StatusOr<TransformChoice> Wavelet(const std::string& name);
  static absl::StatusOr<TransformChoice> Subdivision(std::span<const double> mask);
  // Runs of 8 in Dalmo's adjustable basis, for `alpha` from 0.05 to 4, or with 0 in the DCT's.
  static absl::StatusOr<TransformChoice> Blocks(double alpha);

  void AppendTo(std::string& bytes) const;
  // Returns DataLoss for bytes that AppendTo did not write.
  static absl::StatusOr<TransformChoice> Read(ByteReader& reader);

  Kind kind = Kind::kNamedWavelet;
  // For people; of a named wavelet, its name.
  std::string name;
  FilterBank bank;
  double alpha = 0;
  // For wavelets. Otherwise lines are mirrored if the bank allows it.
  bool periodic = false;
  // For wavelets. They stop in any case at two coarse values along every axis.
  int levels = kMaxLevels;
};

// A box of coefficients of one kind.
struct Band {
  Extent origin{};
  Extent size{};
  // Of details, counted from 0 at the coarsest; -1 for the coarse values.
  int level = -1;
  // The L2 norm of what a coefficient of 1 becomes.
  double gain = 1;
  // The band of the same kind a level coarser, or -1.
  int parent = -1;
};

// A separable transform of arrays of one size. Wavelets give as many coefficients as there are
// values, whatever the size; blocks pad the array to a multiple of 8.
class Transform {
 public:
  Transform(TransformChoice choice, const Extent& extent);

  const TransformChoice& choice() const { return choice_; }
  const Extent& coefficient_extent() const { return coefficient_extent_; }
  // The coarse values first, then details from coarse to fine. They cover every coefficient.
  const std::vector<Band>& bands() const { return bands_; }

  // Both work in their argument's memory.
  absl::StatusOr<Buffer> Forward(Compute& compute, Buffer values) const;
  absl::StatusOr<Buffer> Inverse(Compute& compute, Buffer coefficients) const;

 private:
  void PlanWavelet();
  void PlanBlocks();
  absl::StatusOr<Buffer> RunWavelet(Compute& compute, Buffer data, bool synthesis) const;
  absl::StatusOr<Buffer> RunBlocks(Compute& compute, Buffer data, bool synthesis) const;

  TransformChoice choice_;
  Extent extent_;
  Extent coefficient_extent_;
  std::vector<Extent> regions_;  // What each wavelet level works on, from the finest.
  std::vector<Band> bands_;
};

// The matrix of TransformChoice::Blocks, row by row: a row for each frequency.
std::array<double, 64> BlockMatrix(double alpha);

// Calls visit(index in the array, position in the band) for each coefficient of a band.
template <typename Visit>
void ForEachIn(const Band& band, const Extent& array, Visit visit) {
  for (int i = 0; i < band.size[0]; ++i) {
    for (int j = 0; j < band.size[1]; ++j) {
      const size_t row =
          (static_cast<size_t>(band.origin[0] + i) * array[1] + band.origin[1] + j) * array[2] +
          band.origin[2];
      for (int k = 0; k < band.size[2]; ++k) visit(row + k, Extent{i, j, k});
    }
  }
}

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_TRANSFORM_H_
