#ifndef SERVER_GEOMETRY_METHODS_MESHES_CUBIC_SCHEME_H_
#define SERVER_GEOMETRY_METHODS_MESHES_CUBIC_SCHEME_H_

#include <map>

#include "server/geometry/methods/meshes/level.h"

namespace batten::meshes {

// Sabin's scheme, which reproduces cubics. Its mask is Loop's times two factors, S and K, each of
// which moves a vertex by a share of the way to its neighbours' mean. In that form it extends to
// any valence.
//
// The paper has no rule for borders. Here a border follows the curve scheme of Hormann and Sabin,
// whose mask has the same three factors, and vertices beside it count it among their neighbours.
class CubicScheme {
 public:
  explicit CubicScheme(Compute& compute) : compute_(compute) {}

  // Turns Loop's points for `fine` into this scheme's. Vertices from `irregular_end` on must be
  // regular or on a border.
  absl::Status Complete(const Level& coarse, int irregular_end, Level& fine);

 private:
  absl::Status ApplyFactors(Level& fine) const;
  absl::StatusOr<Eigen::MatrixXd> FindCorrection(int valence) const;

  Compute& compute_;
  // By valence: what the three rings around a vertex add to those of the next level.
  std::map<int, Eigen::MatrixXd> corrections_;
};

}  // namespace batten::meshes

#endif  // SERVER_GEOMETRY_METHODS_MESHES_CUBIC_SCHEME_H_
