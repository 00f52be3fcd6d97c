#include "server/mesh/mesh_pass.h"

#include <numbers>
#include <set>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/parallel.h"
#include "kernels/base/status.h"

namespace batten::mesh {
namespace {

// Batches of faces grow until they yield about this many triangles.
constexpr size_t kBatchTriangles = 50'000;

}  // namespace

MeshPass::MeshPass(const Layout& layout, const Criteria& criteria, int64_t most_primitives)
    : layout_(layout),
      criteria_(criteria),
      allowance_(most_primitives),
      batch_size_(2 * static_cast<size_t>(ProcessorCount())) {}

absl::Status MeshPass::SampleEdges(Job& job) {
  const Topology& topology = layout_.topology();
  Criteria border = criteria_;
  border.distance *= kBorderShare;
  border.angle *= kBorderShare;
  edges_.resize(topology.edges.size());
  std::atomic<int64_t> allowance = allowance_.load();
  RETURN_IF_ERROR(ParallelFor(edges_.size(), [&](size_t i) -> absl::Status {
    const Edge& edge = topology.edges[i];
    ASSIGN_OR_RETURN(edges_[i],
                     SampleEdge(edge, topology.paths, topology.weld_distance, border, job));
    double moved = 0;
    for (int end = 0; end < 2; ++end) {
      Vec3& point = end == 0 ? edges_[i].points.front() : edges_[i].points.back();
      moved = std::max(moved, (point - topology.vertices[edge.vertices[end]]).norm());
      point = topology.vertices[edge.vertices[end]];
    }
    edges_[i].max_error += moved;
    // A triangle has at most three sides on the border.
    const int64_t triangles = (std::ssize(edges_[i].points) - 1) / 3;
    if (allowance.fetch_sub(triangles) < triangles) {
      return TooLarge("the mesh has too many triangles");
    }
    return absl::OkStatus();
  }));
  for (size_t i = 0; i < edges_.size(); ++i) {
    reached_.max_error = std::max(reached_.max_error, edges_[i].max_error);
    if (topology.edges[i].uses.size() == 1) reached_.open_edges += std::ssize(edges_[i].points) - 1;
  }

  std::set<int> degenerate;
  for (size_t face = 0; face < topology.borders.size() && degenerate.size() < 10; ++face) {
    if (topology.borders[face].degenerate) degenerate.insert(layout_.faces()[face].patch);
  }
  if (!degenerate.empty()) {
    reached_.warnings.push_back("parts with no area got no triangles, in patches including " +
                                absl::StrJoin(degenerate, ", "));
  }
  return absl::OkStatus();
}

Ring MeshPass::RingOf(size_t index) const {
  static const std::array<Vec2, 4> outward = {Vec2(0, -1), Vec2(1, 0), Vec2(0, 1), Vec2(-1, 0)};
  const Topology& topology = layout_.topology();
  const Face& face = layout_.faces()[index];
  const FaceBorder& border = topology.borders[index];
  Ring ring;
  for (int side = 0; side < 4; ++side) {
    if (border.sides[side].empty()) {
      ring.corners.push_back(static_cast<int>(ring.vertices.size()));
      ring.vertices.push_back({.at = face.OnSide(side, face.range[Face::AxisOf(side)].At(0.5)),
                               .pole = outward[side],
                               .point = topology.vertices[border.corners[side]]});
      continue;
    }
    std::vector<Vertex> along;  // By rising t, ends included.
    for (const auto [edge, use] : border.sides[side]) {
      const EdgeSamples& samples = edges_[edge];
      const size_t last = samples.points.size() - 1;
      for (size_t step = along.empty() ? 0 : 1; step <= last; ++step) {
        const size_t i = topology.edges[edge].uses[use].reversed ? last - step : step;
        along.push_back(
            {.at = face.OnSide(side, samples.parameters[use][i]), .point = samples.points[i]});
      }
    }
    if (side >= 2) std::ranges::reverse(along);
    // The next side, or a pole, supplies the last vertex; a pole before supplies the first.
    const bool after_pole = border.sides[(side + 3) % 4].empty();
    if (!after_pole) ring.corners.push_back(static_cast<int>(ring.vertices.size()));
    ring.vertices.insert(ring.vertices.end(), along.begin() + (after_pole ? 1 : 0),
                         along.end() - 1);
  }
  // The ring must start at a corner, even if its first side follows a pole.
  const int shift = ring.corners[0];
  std::ranges::rotate(ring.vertices, ring.vertices.begin() + shift);
  for (int& corner : ring.corners) corner -= shift;
  return ring;
}

absl::StatusOr<FaceMesh> MeshPass::MeshCurve(const SidePath& curve, Job& job) {
  const bool closed = (curve.polyline().front() - curve.polyline().back()).norm() <=
                      layout_.topology().weld_distance;
  const Edge edge{.uses = {{.range = curve.range()}}, .least_segments = closed ? 3 : 1};
  Criteria criteria = criteria_;
  criteria.distance -= closed ? layout_.topology().weld_distance : 0;
  ASSIGN_OR_RETURN(EdgeSamples samples, SampleEdge(edge, {&curve, 1}, 0, criteria, job));
  // The next stretch starts at the kink itself, one rounding further on.
  const ParameterAxis& axis = curve.face().view->axis(0);
  const bool at_end = curve.range().max == axis.domain().max;
  const std::array ends = {
      Vec2(axis.domain().min, 0),
      Vec2(at_end ? curve.range().max : std::nextafter(curve.range().max, INFINITY), 0),
      Vec2(curve.range().min, 0)};
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, curve.face().view->Evaluate(ends, 0));
  const double seam = (jets[0].point - jets[1].point).norm();
  const bool closes =
      at_end && seam <= (closed ? layout_.topology().weld_distance : 1e-14 * layout_.magnitude());
  samples.points.front() = jets[2].point;
  samples.points.back() = jets[closes ? 0 : 1].point;

  FaceMesh result{.mesh = {.patch = curve.face().patch, .corners = 2},
                  .max_error = samples.max_error + (closes ? seam : 0),
                  .max_angle = samples.max_turn};
  Mesh& mesh = result.mesh;
  for (size_t i = 0; i < samples.points.size(); ++i) {
    const Vec3& point = samples.points[i];
    const auto index = static_cast<uint32_t>(mesh.vertex_count());
    if (i > 0 && point == samples.points[i - 1]) continue;
    mesh.positions.insert(mesh.positions.end(), point.begin(), point.end());
    mesh.parameters.push_back(samples.parameters[0][i]);
    if (i > 0) mesh.indices.insert(mesh.indices.end(), {index - 1, index});
  }
  const auto segments = static_cast<int64_t>(mesh.primitive_count());
  if (allowance_.fetch_sub(segments) < segments) {
    return TooLarge("the mesh has too many segments");
  }
  return result;
}

absl::StatusOr<FaceMesh> MeshPass::MeshItem(size_t item, Job& job) {
  if (item < layout_.curves().size()) return MeshCurve(layout_.curves()[item], job);
  const size_t face = item - layout_.curves().size();
  if (layout_.topology().borders[face].degenerate) return FaceMesh();
  return MeshFace(layout_.faces()[face], RingOf(face), criteria_, allowance_, job);
}

absl::StatusOr<std::vector<Mesh>> MeshPass::Next(Job& job) {
  if (next_ == 0) RETURN_IF_ERROR(SampleEdges(job));
  const size_t items = layout_.curves().size() + layout_.faces().size();
  std::vector<FaceMesh> batch(std::min(batch_size_, items - next_));
  RETURN_IF_ERROR(ParallelFor(batch.size(), [&](size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(batch[i], MeshItem(next_ + i, job));
    return absl::OkStatus();
  }));
  next_ += batch.size();
  job.Report("meshing", static_cast<double>(next_) / static_cast<double>(items));

  std::vector<Mesh> meshes;
  size_t primitives = 0;
  for (FaceMesh& face : batch) {
    reached_.max_error = std::max(reached_.max_error, face.max_error);
    reached_.max_angle = std::max(reached_.max_angle, face.max_angle * 180 / std::numbers::pi);
    const size_t count = face.mesh.primitive_count();
    (face.mesh.corners == 3 ? reached_.triangles : reached_.segments) +=
        static_cast<int64_t>(count);
    primitives += count;
    if (count == 0) continue;
    if (!meshes.empty() && meshes.back().patch == face.mesh.patch) {
      Append(face.mesh, meshes.back());
    } else {
      meshes.push_back(std::move(face.mesh));
    }
  }
  if (primitives < kBatchTriangles) batch_size_ *= 2;
  return meshes;
}

}  // namespace batten::mesh
