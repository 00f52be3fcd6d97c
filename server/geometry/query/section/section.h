#ifndef SERVER_GEOMETRY_QUERY_SECTION_SECTION_H_
#define SERVER_GEOMETRY_QUERY_SECTION_SECTION_H_

#include <optional>
#include <vector>

#include "server/geometry/query/index.h"
#include "server/geometry/query/section/chains.h"

namespace batten::query {

// The most points in the sections of one request.
inline constexpr size_t kMaxSectionPoints = 20'000'000;

struct SectionCurve {
  // The node of an assembly that placed it, or -1.
  int node = -1;
  Chain chain;
  std::optional<NurbsDefinition> spline;
  double length = 0;
  // See AreaOf. The outer loops of a solid run counter-clockwise, and its holes clockwise.
  double area = 0;
};

struct Section {
  std::vector<SectionCurve> curves;
  // Where curves cross the plane, or touch it.
  std::vector<Vec3> points;
  double error = 0;
  // Whether edges lie in the plane. Each body is then cut just to the side of it where that gives
  // more.
  bool grazes = false;
};

// Planes and results are in the figure's coordinates, and the tolerance is a length.
absl::StatusOr<std::vector<Section>> CutSections(const Index& index, std::span<const Plane> planes,
                                                 double tolerance, bool splines, Job& job);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SECTION_SECTION_H_
