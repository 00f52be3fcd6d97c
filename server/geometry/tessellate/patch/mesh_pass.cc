#include "server/geometry/tessellate/patch/mesh_pass.h"

#include <numbers>
#include <set>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/tessellate/patch/face_proof.h"

namespace batten::mesh {
namespace {

// Batches of faces grow until they yield about this many triangles.
constexpr size_t kBatchTriangles = 50'000;

Ring RingOf(const Face& face, const MeshedBorder& border) {
  static const std::array<Vec2, 4> outward = {Vec2(0, -1), Vec2(1, 0), Vec2(0, 1), Vec2(-1, 0)};
  const auto is_pole = [&](int side) {
    return border[side].points.size() == 1 && !face.triangular;
  };
  Ring ring;
  for (int side = 0; side < 4; ++side) {
    if (face.triangular && side == 2) continue;
    const auto& [parameters, points, error] = border[side];
    if (points.size() == 1) {
      ring.corners.push_back(static_cast<int>(ring.vertices.size()));
      const double share = is_pole(side) ? 0.5 : side < 2 ? 0 : 1;
      ring.vertices.push_back({.at = face.OnSide(side, face.range[Face::AxisOf(side)].At(share)),
                               .pole = is_pole(side) ? outward[side] : Vec2::Zero(),
                               .point = points[0]});
      continue;
    }
    // The next side, or a pole, supplies the last vertex; a pole before supplies the first.
    const bool after_pole = is_pole((side + 3) % 4);
    if (!after_pole) ring.corners.push_back(static_cast<int>(ring.vertices.size()));
    const size_t last = points.size() - 1;
    for (size_t step = after_pole ? 1 : 0; step < last; ++step) {
      const size_t i = side < 2 ? step : last - step;
      ring.vertices.push_back({.at = face.OnSide(side, parameters[i]), .point = points[i]});
    }
  }
  // The ring must start at a corner, even if its first side follows a pole.
  const int shift = ring.corners[0];
  std::ranges::rotate(ring.vertices, ring.vertices.begin() + shift);
  for (int& corner : ring.corners) corner -= shift;
  return ring;
}

}  // namespace

MeshPass::MeshPass(const Layout& layout, const Criteria& criteria, int64_t most_primitives)
    : layout_(layout),
      criteria_(criteria),
      allowance_(most_primitives),
      vertices_(layout.topology().vertices),
      edges_(layout.topology().edges.size()),
      batch_size_(2 * static_cast<size_t>(ProcessorCount())),
      reached_{.error_proved = criteria.proves} {}

absl::StatusOr<std::vector<int64_t>> MeshPass::AdoptKeptBorders() {
  const Topology& topology = layout_.topology();
  for (const SidePath& path : topology.paths) {
    if (path.face().kept == nullptr) continue;
    const std::vector<Vec3>& points = (*path.face().kept)[path.side()].points;
    vertices_[topology.borders[&path.face() - layout_.faces().data()].corners[path.side()]] =
        path.side() < 2 ? points.front() : points.back();
  }
  std::vector<int64_t> spoiled;
  const auto is_kept = [&](const EdgeUse& use) { return IsKept(use); };
  for (size_t i = 0; i < edges_.size(); ++i) {
    const Edge& edge = topology.edges[i];
    const auto kept = std::ranges::find_if(edge.uses, is_kept);
    if (kept == edge.uses.end() || std::ranges::all_of(edge.uses, is_kept)) continue;
    ASSIGN_OR_RETURN(edges_[i], AdoptEdge(edge, *kept, topology.paths, topology.weld_distance));
    if (edges_[i].max_error > criteria_.distance) {
      spoiled.push_back(topology.paths[kept->path].face().block);
    } else {
      vertices_[edge.vertices[0]] = edges_[i].points.front();
      vertices_[edge.vertices[1]] = edges_[i].points.back();
    }
  }
  return spoiled;
}

absl::Status MeshPass::SampleEdges(Job& job) {
  const Topology& topology = layout_.topology();
  Criteria border = criteria_;
  border.distance *= kBorderShare;
  border.angle *= kBorderShare;

  std::atomic<int64_t> allowance = allowance_.load();
  RETURN_IF_ERROR(ParallelFor(edges_.size(), [&](size_t i) -> absl::Status {
    const Edge& edge = topology.edges[i];
    if (std::ranges::any_of(edge.uses, [&](const EdgeUse& use) { return IsKept(use); }))
      return absl::OkStatus();
    ASSIGN_OR_RETURN(edges_[i],
                     SampleEdge(edge, topology.paths, topology.weld_distance, border, job));
    double moved = 0;
    for (int end = 0; end < 2; ++end) {
      Vec3& point = end == 0 ? edges_[i].points.front() : edges_[i].points.back();
      moved = std::max(moved, (point - vertices_[edge.vertices[end]]).norm());
      point = vertices_[edge.vertices[end]];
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

MeshedBorder MeshPass::BorderOf(size_t face) const {
  const Topology& topology = layout_.topology();
  const FaceBorder& border = topology.borders[face];
  MeshedBorder meshed;
  for (int side = 0; side < 4; ++side) {
    auto& [parameters, points, error] = meshed[side];
    for (const auto [edge, use] : border.sides[side]) {
      const EdgeSamples& samples = edges_[edge];
      const size_t last = samples.points.size() - 1;
      for (size_t step = points.empty() ? 0 : 1; step <= last; ++step) {
        const size_t i = topology.edges[edge].uses[use].reversed ? last - step : step;
        parameters.push_back(samples.parameters[use][i]);
        points.push_back(samples.points[i]);
      }
      error = std::max(error, samples.max_error);
    }
    if (points.empty()) meshed[side] = {{0}, {vertices_[border.corners[side]]}};
  }
  return meshed;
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
  const double sampled = samples.max_error + (closes ? seam : 0);
  const absl::StatusOr<double> bound =
      criteria_.proves ? ProveCurve(curve.face(), criteria_, samples, job) : sampled;
  if (!absl::IsUnimplemented(bound.status())) RETURN_IF_ERROR(bound.status());

  FaceMesh result{.mesh = {.patch = curve.face().patch, .block = curve.face().block, .corners = 2},
                  .max_error = bound.value_or(sampled),
                  .unproved = std::string(bound.status().message()),
                  .max_angle = samples.max_turn};
  result.border[0].points = {samples.points.front(), samples.points.back()};
  Mesh& mesh = result.mesh;
  for (size_t i = 0; i < samples.points.size(); ++i) {
    const Vec3& point = samples.points[i];
    const auto index = static_cast<uint32_t>(mesh.vertex_count());
    if (i > 0 && point == samples.points[i - 1]) continue;
    mesh.positions.insert(mesh.positions.end(), point.begin(), point.end());
    mesh.parameters.push_back(samples.parameters[0][i]);
    if (i > 0) mesh.indices.insert(mesh.indices.end(), {index - 1, index});
  }
  layout_.Restore(curve.face(), mesh);
  const auto segments = static_cast<int64_t>(mesh.primitive_count());
  if (allowance_.fetch_sub(segments) < segments) {
    return TooLarge("the mesh has too many segments");
  }
  return result;
}

absl::StatusOr<FaceMesh> MeshPass::MeshItem(size_t item, Job& job) {
  if (item < layout_.curves().size()) return MeshCurve(layout_.curves()[item], job);
  const size_t index = item - layout_.curves().size();
  const Face& face = layout_.faces()[index];
  FaceMesh result;
  if (face.kept != nullptr) return result;
  MeshedBorder border = BorderOf(index);
  if (!layout_.topology().borders[index].degenerate) {
    ASSIGN_OR_RETURN(result, MeshFace(face, RingOf(face, border), criteria_, allowance_, job));
  }
  if (criteria_.proves && result.mesh.indices.empty())
    result.unproved = "a part of it has no area, and so no triangles";
  // A proof covers the border too.
  if (!criteria_.proves || !result.unproved.empty()) {
    for (const MeshedSide& side : border)
      result.max_error = std::max(result.max_error, side.max_error);
  }
  Mesh& mesh = result.mesh;
  mesh.patch = face.patch;
  mesh.block = face.block;
  if (face.block != 0) result.border = std::move(border);
  layout_.Restore(face, mesh);
  return result;
}

absl::StatusOr<std::vector<FaceMesh>> MeshPass::NextFaces(Job& job) {
  if (next_ == 0) RETURN_IF_ERROR(SampleEdges(job));
  const size_t items = layout_.curves().size() + layout_.faces().size();
  std::vector<FaceMesh> batch(std::min(batch_size_, items - next_));
  RETURN_IF_ERROR(ParallelFor(batch.size(), [&](size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(batch[i], MeshItem(next_ + i, job));
    return absl::OkStatus();
  }));
  next_ += batch.size();
  job.Report("meshing", static_cast<double>(next_) / static_cast<double>(items));

  size_t primitives = 0;
  for (const FaceMesh& face : batch) {
    reached_.max_error = std::max(reached_.max_error, face.max_error);
    if (!face.unproved.empty() && std::exchange(reached_.error_proved, false)) {
      reached_.warnings.push_back(
          UnprovedWarning(absl::StrFormat("in patch %d, %s", face.mesh.patch, face.unproved)));
    }
    reached_.max_angle = std::max(reached_.max_angle, face.max_angle * 180 / std::numbers::pi);
    const size_t count = face.mesh.primitive_count();
    (face.mesh.corners == 3 ? reached_.triangles : reached_.segments) +=
        static_cast<int64_t>(count);
    primitives += count;
  }
  if (primitives < kBatchTriangles) batch_size_ *= 2;
  return batch;
}

absl::StatusOr<std::vector<Mesh>> MeshPass::Next(Job& job) {
  ASSIGN_OR_RETURN(std::vector<FaceMesh> batch, NextFaces(job));
  std::vector<Mesh> meshes;
  for (FaceMesh& face : batch) {
    if (face.mesh.indices.empty()) continue;
    if (!meshes.empty() && meshes.back().patch == face.mesh.patch && face.mesh.block == 0) {
      Append(face.mesh, meshes.back());
    } else {
      meshes.push_back(std::move(face.mesh));
    }
  }
  return meshes;
}

}  // namespace batten::mesh
