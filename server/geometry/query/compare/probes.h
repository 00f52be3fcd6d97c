#ifndef SERVER_GEOMETRY_QUERY_COMPARE_PROBES_H_
#define SERVER_GEOMETRY_QUERY_COMPARE_PROBES_H_

#include <memory>
#include <vector>

#include "server/geometry/query/index.h"

namespace batten::query {

// The most leaves of one figure in a comparison. A terrain has one for each cell.
inline constexpr size_t kMaxComparedLeaves = 8'000'000;

// A rectangle of one leaf's parameters, in one placement. A triangle's are a share of the way to
// its second corner, and of the rest to its third. An arc's have no height.
struct Tract {
  const double* leaf = nullptr;
  uint32_t placement = 0;
  Rectangle ranges;

  bool is_arc() const { return static_cast<int>(leaf[0]) == layout::kArcLeaf; }
};

struct Probe {
  // In the figure's coordinates.
  Vec3 point;
  // The area or length that a unit of the parameters has there.
  double density = 0;
  // False outside the trims, and in a gap.
  bool inside = true;
};

// All of a figure, as tracts on which points can be taken. The index must outlive it.
class Tracts {
 public:
  static absl::StatusOr<Tracts> Of(const Index& index);

  const std::vector<Tract>& all() const { return tracts_; }
  // At shares of its ranges.
  Probe At(const Tract& tract, double s, double t) const;

 private:
  struct Placed {
    std::shared_ptr<const Scene> scene;
    Transform to_figure;
    double scale = 1;
  };

  void Add(const double* leaf);

  std::vector<Placed> placements_;
  std::vector<Tract> tracts_;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_COMPARE_PROBES_H_
