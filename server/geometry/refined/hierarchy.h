// Hierarchical B-splines, truncated or not, on nested spaces or partially nested ones (Engleitner,
// Juttler and Zore). Hierarchy in refined.proto defines them.

#ifndef SERVER_GEOMETRY_REFINED_HIERARCHY_H_
#define SERVER_GEOMETRY_REFINED_HIERARCHY_H_

#include <cstdint>
#include <vector>

#include "server/geometry/nurbs/nurbs.h"
#include "server/geometry/refined/b_splines.h"

namespace batten {

inline constexpr size_t kMaxHierarchyLevels = 64;

struct HierarchyLevel {
  std::vector<NurbsAxis> axes;
  // For each box, axis after axis: the first and the last of the axis's Breaks that it reaches.
  std::vector<uint32_t> boxes;
};

struct Hierarchy {
  std::vector<HierarchyLevel> levels;
  bool truncated = false;
};

// The distinct knots within an open axis's domain.
std::vector<double> Breaks(const NurbsAxis& axis);

// The same spline as a plain sum of the selected B-splines.
struct Expansion {
  BSplineList list;
  Box domain;
  std::vector<double> control_points;
};

// Errors name the field, from the Refined message down.
absl::StatusOr<Expansion> Expand(const Hierarchy& hierarchy, int dimension,
                                 std::vector<double> control_points);

}  // namespace batten

#endif  // SERVER_GEOMETRY_REFINED_HIERARCHY_H_
