// Laplacian and Taubin smoothing, in the three orders of Yang et al.

#ifndef SERVER_GEOMETRY_METHODS_MESHES_SMOOTHING_H_
#define SERVER_GEOMETRY_METHODS_MESHES_SMOOTHING_H_

#include <optional>
#include <string>

#include "server/geometry/methods/meshes/joined_mesh.h"

namespace batten::meshes {

// SmoothRequest in smooth.proto explains these, and its enums have these values less 1.
enum class Order : uint8_t { kSimultaneous, kPermuted, kRandom };
enum class BorderRule : uint8_t { kFixed, kCurve, kFree };

struct SmoothingOptions {
  int sweeps = 10;
  // For the steps of a sweep.
  std::vector<double> weights = {0.5};
  Order order = Order::kSimultaneous;
  uint64_t seed = 0;
  BorderRule border = BorderRule::kFixed;
  std::vector<uint32_t> fixed;
  std::optional<double> max_move;
  // How far the caller will move vertices by rounding them. It is taken out of max_move.
  double rounding = 0;
};

// As in SmoothResult. A grid's cells count as having the area 1.
struct SmoothingReport {
  double max_move = 0;
  double mean_move = 0;
  int64_t held = 0;
  std::optional<double> volume;
  std::optional<double> volume_change;
  std::vector<std::string> warnings;
};

// Moves the vertices, and finds any normals anew.
absl::StatusOr<SmoothingReport> SmoothMesh(Compute& compute, TriangleMesh& mesh,
                                           const JoinedMesh& joined,
                                           const SmoothingOptions& options, Job& job);

struct HeightGrid {
  // Row by row, with NaN for no data.
  std::vector<double> heights;
  int columns = 0;
  // Whether the last column is beside the first.
  bool goes_round = false;
};

inline constexpr size_t kMaxSmoothedCells = 50'000'000;

// A cell's neighbours are the four beside it.
absl::StatusOr<SmoothingReport> SmoothHeights(Compute& compute, HeightGrid& grid,
                                              const SmoothingOptions& options, Job& job);

}  // namespace batten::meshes

#endif  // SERVER_GEOMETRY_METHODS_MESHES_SMOOTHING_H_
