// Integrals along a seam, whose integrands have corners at the knots of both sides.

#ifndef SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SEAM_QUADRATURE_H_
#define SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SEAM_QUADRATURE_H_

#include <functional>
#include <vector>

#include "server/geometry/core/quadrature.h"
#include "server/geometry/methods/isogeometric/seam_map.h"

namespace batten::iga {

// Gives a function of a seam's first parameter at each of some values.
using SeamFunction = std::function<absl::StatusOr<std::vector<double>>(std::span<const double>)>;

// Cuts along a seam's first side: at the map's knots and at these of each side. Between them a
// product of the sides' splines is smooth.
absl::StatusOr<std::vector<double>> ExactCuts(const SeamMap& map, std::span<const double> first,
                                              std::span<const double> second);

struct AdaptiveCuts {
  std::vector<double> cuts;
  int64_t evaluations = 0;
};

// Halves pieces, from those of the map, until a Gauss rule of `points` on one agrees with that on
// its halves to about 1e-13 of the whole integral.
absl::StatusOr<AdaptiveCuts> CutAdaptively(const SeamMap& map, int points,
                                           const SeamFunction& function);

// A Gauss rule on each piece.
std::vector<QuadratureNode> NodesBetween(std::span<const double> cuts, int points);

absl::StatusOr<double> Integrate(std::span<const QuadratureNode> nodes,
                                 const SeamFunction& function);

std::vector<double> PlacesOf(std::span<const QuadratureNode> nodes);

}  // namespace batten::iga

#endif  // SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_SEAM_QUADRATURE_H_
