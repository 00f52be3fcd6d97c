#include "server/geometry/methods/meshes/joined_mesh.h"

#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "kernels/base/status.h"

namespace batten::meshes {
namespace {

absl::Status Refuse(const TriangleMesh& mesh, std::span<const uint32_t> triangles, Job& job) {
  ASSIGN_OR_RETURN(const Joins joins, SurveyJoins(triangles, mesh.vertex_count(), job));
  for (const auto& [flaws, words] :
       {std::pair(&joins.crowded_edges,
                  "not manifold: three or more triangles meet at %d of its edges"),
        std::pair(&joins.pinched_vertices, "not manifold: sheets touch at %d of its vertices"),
        std::pair(&joins.clashing_edges,
                  "not oriented: triangles face opposite ways at %d of its edges")}) {
    if (flaws->count == 0) continue;
    const Vec3 at = mesh.position(triangles[flaws->example[0]]);
    return InvalidArgument("the mesh is %s, as at (%g, %g, %g)",
                           absl::StrReplaceAll(words, {{"%d", absl::StrCat(flaws->count)}}), at.x(),
                           at.y(), at.z());
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<JoinedMesh> JoinedMesh::Of(const TriangleMesh& mesh, bool is_sound, Job& job) {
  JoinedMesh joined{std::vector<uint32_t>(mesh.vertex_count())};
  std::iota(joined.firsts.begin(), joined.firsts.end(), 0);
  const auto kept_triangles = [&] {
    std::vector<uint32_t> kept;
    kept.reserve(mesh.triangles.size());
    for (size_t i = 0; i < mesh.triangles.size(); i += 3) {
      Pace(10);
      const auto corner = [&](size_t k) { return joined.firsts[mesh.triangles[i + k]]; };
      if (corner(0) != corner(1) && corner(1) != corner(2) && corner(2) != corner(0))
        kept.insert(kept.end(), {corner(0), corner(1), corner(2)});
    }
    return kept;
  };
  // In a sound mesh only vertices on a border by their indices can have a double, and there are few
  // of those.
  std::vector<bool> may_repeat(mesh.vertex_count(), !is_sound);
  if (is_sound) joined.edges = HalfEdges::Link(kept_triangles(), mesh.vertex_count());
  for (int edge = 0; edge < joined.edges.size(); ++edge) {
    if (joined.edges.Twin(edge) == HalfEdges::kBorder) may_repeat[joined.edges.From(edge)] = true;
  }
  PositionIndex index(mesh.positions);
  bool repeats = false;
  for (uint32_t vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (!may_repeat[vertex]) continue;
    Pace();
    joined.firsts[vertex] = index.FirstAt(vertex);
    repeats |= joined.firsts[vertex] != vertex;
  }
  if (repeats || !is_sound) {
    const std::vector<uint32_t> triangles = kept_triangles();
    if (!is_sound) RETURN_IF_ERROR(Refuse(mesh, triangles, job));
    joined.edges = HalfEdges::Link(triangles, mesh.vertex_count());
  }
  if (joined.edges.size() == 0)
    return InvalidArgument("the mesh has no triangle with three different corners");
  return joined;
}

double VolumeOf(std::span<const double> positions, const HalfEdges& edges, const Vec3& apex) {
  double sum = 0;
  for (int edge = 0; edge < edges.size(); edge += 3) {
    Pace(10);
    const auto corner = [&](int k) -> Vec3 {
      return Vec3(&positions[size_t{3} * edges.From(edge + k)]) - apex;
    };
    sum += corner(0).cross(corner(1)).dot(corner(2));
  }
  return sum / 6;
}

}  // namespace batten::meshes
