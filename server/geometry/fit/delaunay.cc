#include "server/geometry/fit/delaunay.h"

#include <boost/polygon/voronoi.hpp>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "kernels/base/job.h"

namespace batten::fit {

namespace {

// Boost calls this for each event of its sweep, which is the only way into its loop.
class PacedDiagram : public boost::polygon::voronoi_diagram<double> {
 public:
  template <typename... Arguments>
  auto _insert_new_edge(Arguments&&... arguments) {  // NOLINT(readability-identifier-naming)
    Pace(10'000);
    return voronoi_diagram::_insert_new_edge(std::forward<Arguments>(arguments)...);
  }
};

}  // namespace

// Boost's Voronoi diagram is exact for 32-bit integers, and its vertices are the triangles.
void Triangulate(std::span<const double> points, TinDefinition& tin) {
  const Box box = PlanView(points).box();
  // A power of two, so that points on a regular grid stay on one.
  const double scale = std::ldexp(1.0, 29 - std::ilogb(std::max(box[0].length(), box[1].length())));
  boost::polygon::default_voronoi_builder builder;
  std::unordered_map<uint64_t, size_t> vertex_at;
  std::vector<int> merged;
  for (size_t i = 0; i < points.size(); i += 3) {
    Pace();
    const auto x = static_cast<int32_t>(std::lround((points[i] - box[0].min) * scale));
    const auto y = static_cast<int32_t>(std::lround((points[i + 1] - box[1].min) * scale));
    const auto [entry, is_new] =
        vertex_at.emplace(static_cast<uint64_t>(x / 16) << 32 | y / 16, merged.size());
    if (is_new) {
      builder.insert_point(x, y);
      tin.vertices.insert(tin.vertices.end(), &points[i], &points[i] + 3);
      merged.push_back(0);
    }
    double& height = tin.vertices[3 * entry->second + 2];
    height += (points[i + 2] - height) / ++merged[entry->second];
  }
  PacedDiagram diagram;
  builder.construct(&diagram);
  const PlanView plan(tin.vertices);
  for (const auto& centre : diagram.vertices()) {
    Pace();
    // Points on one circle make a polygon, which becomes a fan.
    const auto* first = centre.incident_edge();
    const auto site = [](const auto* edge) {
      return static_cast<uint32_t>(edge->cell()->source_index());
    };
    for (const auto* edge = first->rot_next(); edge->rot_next() != first; edge = edge->rot_next()) {
      const std::array corners = {site(first), site(edge), site(edge->rot_next())};
      if (plan.IsSliver(corners[0], corners[1], corners[2])) continue;
      tin.triangles.insert(tin.triangles.end(), corners.begin(), corners.end());
    }
  }
}

}  // namespace batten::fit
