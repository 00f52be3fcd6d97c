#ifndef SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SEAM_MAP_H_
#define SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SEAM_MAP_H_

#include <memory>
#include <optional>
#include <vector>

#include "server/geometry/methods/isogeometric/network.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten::iga {

// SeamOptions in isogeometric.proto explains these.
struct MapOptions {
  std::optional<double> tolerance;
  int degree = 3;
  int spans = 0;
};

// Takes the parameter along one side of a seam to that of the nearest point on the other (Seiler
// and Jüttler). The network must outlive it.
struct SeamMap {
  // Returns InvalidArgument, saying where, if the map is not monotone.
  static absl::StatusOr<SeamMap> Fit(const Network& network, size_t seam,
                                     const MapOptions& options);

  absl::StatusOr<std::vector<double>> Forward(std::span<const double> along) const;
  absl::StatusOr<std::vector<double>> Backward(std::span<const double> along) const;

  std::array<Border, 2> sides;
  bool reversed = false;
  std::shared_ptr<const Nurbs> spline;
  // In the model's units.
  double gap = 0;
  double error = 0;
  double tolerance = 0;
};

// Fits the map of each seam, and says what the user should know of them.
absl::StatusOr<std::vector<SeamMap>> FitSeamMaps(const Network& network, const MapOptions& options,
                                                 std::vector<std::string>& warnings);

}  // namespace batten::iga

#endif  // SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SEAM_MAP_H_
