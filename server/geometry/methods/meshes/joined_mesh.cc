#include "server/geometry/methods/meshes/joined_mesh.h"

#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "kernels/base/status.h"

namespace batten::meshes {
namespace {

// Inside a surface, the vertices that follow one in its triangles are those that precede it. Sums
// of their hashes tell that without finding the edges.
std::vector<bool> BorderVertices(std::span<const uint32_t> triangles, size_t vertices) {
  const auto hash = [](uint64_t vertex) {
    return ((vertex + 1) * 0x9E3779B97F4A7C15 >> 23) * (2 * vertex + 1);
  };
  std::vector<uint64_t> balances(vertices);
  for (size_t first = 0; first < triangles.size(); first += 3) {
    Pace(10);
    const std::array hashes = {hash(triangles[first]), hash(triangles[first + 1]),
                               hash(triangles[first + 2])};
    for (int k = 0; k < 3; ++k)
      balances[triangles[first + k]] += hashes[(k + 1) % 3] - hashes[(k + 2) % 3];
  }
  return {balances.begin(), balances.end()};
}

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
  const auto join = [&] {
    joined.triangles.resize(mesh.triangles.size());
    auto out = joined.triangles.begin();
    for (size_t i = 0; i < mesh.triangles.size(); i += 3) {
      Pace(10);
      for (int k = 0; k < 3; ++k) out[k] = joined.firsts[mesh.triangles[i + k]];
      if (out[0] != out[1] && out[1] != out[2] && out[2] != out[0]) out += 3;
    }
    joined.triangles.erase(out, joined.triangles.end());
    joined.on_border = BorderVertices(joined.triangles, mesh.vertex_count());
  };
  // In a sound mesh only vertices on a border by their indices can have a double, and there are few
  // of those.
  if (is_sound) join();
  PositionIndex index(mesh.positions);
  bool repeats = false;
  for (uint32_t vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (is_sound && !joined.on_border[vertex]) continue;
    Pace();
    joined.firsts[vertex] = index.FirstAt(vertex);
    repeats |= joined.firsts[vertex] != vertex;
  }
  if (repeats || !is_sound) join();
  if (!is_sound) RETURN_IF_ERROR(Refuse(mesh, joined.triangles, job));
  if (joined.triangles.empty())
    return InvalidArgument("the mesh has no triangle with three different corners");
  return joined;
}

double VolumeOf(std::span<const double> positions, std::span<const uint32_t> triangles,
                const Vec3& apex) {
  double sum = 0;
  for (size_t first = 0; first < triangles.size(); first += 3) {
    Pace(10);
    const auto corner = [&](int k) -> Vec3 {
      return Vec3(&positions[size_t{3} * triangles[first + k]]) - apex;
    };
    sum += corner(0).cross(corner(1)).dot(corner(2));
  }
  return sum / 6;
}

}  // namespace batten::meshes
