#ifndef SERVER_GEOMETRY_DYADIC_FRACTAL_H_
#define SERVER_GEOMETRY_DYADIC_FRACTAL_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "server/geometry/dyadic/area.h"

namespace batten::dyadic {

inline constexpr size_t kMaxFades = 1000;

// A number from -1 to 1 that depends on its arguments alone. Stored models rely on these very
// values.
double Noise(uint64_t seed, int layer, const Index& index, int coordinate);

// The share of a level's displacements that smoothing to a real level keeps.
inline double KeptBySmoothing(double smooth_level, int level) {
  return std::clamp(smooth_level - level + 1, 0.0, 1.0);
}

// A smoothing of a fractal, which no stored displacements could cancel.
struct Fade {
  Area area;
  double level = 0;
};

// Random displacements at every layer, which are made when they are needed. Fractal in dyadic.proto
// explains the fields.
struct Fractal {
  uint64_t seed = 0;
  double amplitude = 0;
  double hurst = 0.8;
  int first_level = 0;
  std::optional<int> last_level;
  Area area;
  std::vector<Fade> fades;

  // The last that can matter.
  int LastLayer(const Space& space) const;
  // No coordinate of a displacement at the level is larger.
  double AmplitudeAt(int level) const;
  // Adds the displacements of some B-splines to `values`, which are laid out as a Block's.
  void AddTo(const Space& space, int layer, const IndexBox& functions, double* values) const;
};

// Errors name the field at fault.
absl::Status Validate(const Space& space, const Fractal& fractal);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_FRACTAL_H_
