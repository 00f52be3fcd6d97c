#ifndef SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_NETWORK_H_
#define SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_NETWORK_H_

#include <memory>
#include <optional>
#include <vector>

#include "server/geometry/tessellate/patch/topology.h"

namespace batten::iga {

// A stretch of one side of a surface.
struct Border {
  const mesh::SidePath* path = nullptr;
  Interval range;

  int patch() const { return path->face().patch; }
  // The parameter that varies along it, and whether the other is at its upper end.
  int axis() const { return mesh::Face::AxisOf(path->side()); }
  bool upper() const { return path->side() == 1 || path->side() == 2; }
  // Such as "vmin".
  std::string name() const { return std::string(1, "vu"[axis()]) + (upper() ? "max" : "min"); }

  // Its ends, and the values of `all` between them.
  std::vector<double> CutAt(std::span<const double> all) const;
  std::vector<double> Breaks() const { return CutAt(path->face().view->axis(axis()).breaks); }
  absl::StatusOr<std::vector<Jet>> At(std::span<const double> along, int order) const {
    return path->face().view->Evaluate(path->Parameters(along), order);
  }
};

// Surfaces, with the stretches of their sides that they share. Its parts point at each other, so it
// stays where it was made. The Compute must outlive it.
class Network {
 public:
  // See SeamOptions in isogeometric.proto.
  static absl::StatusOr<std::unique_ptr<const Network>> Create(Compute& compute, Patches patches,
                                                               std::optional<double> max_gap,
                                                               Job& job);

  const Patches& patches() const { return patches_; }
  double diagonal() const { return diagonal_; }
  double max_gap() const { return max_gap_; }
  // An edge of three or more sides gives a seam from the first to each other.
  const std::vector<std::array<Border, 2>>& seams() const { return seams_; }
  const std::vector<Border>& boundary() const { return boundary_; }
  bool branches() const { return branches_; }
  // Whether more seams would be found with a gap five times as wide.
  bool has_near_miss() const { return has_near_miss_; }

 private:
  Network() = default;

  absl::StatusOr<double> Measure();

  Patches patches_;
  std::vector<SpaceView> views_;
  std::vector<mesh::Face> faces_;
  mesh::Topology topology_;
  double diagonal_ = 0;
  double max_gap_ = 0;
  std::vector<std::array<Border, 2>> seams_;
  std::vector<Border> boundary_;
  bool branches_ = false;
  bool has_near_miss_ = false;
};

}  // namespace batten::iga

#endif  // SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_NETWORK_H_
