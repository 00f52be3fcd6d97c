#include "server/geometry/tessellate/brep/trimmed_proof.h"

#include <utility>

#include "server/geometry/tessellate/brep/plane_proof.h"
#include "server/geometry/tessellate/brep/trim_tracer.h"

namespace batten::mesh {

TrimmedProof::TrimmedProof(Compute& compute, const brep::Brep& model, int face,
                           const Borders& borders, const Outline& outline, double tolerance,
                           double fineness)
    : compute_(compute),
      model_(model),
      face_(face),
      borders_(borders),
      outline_(outline),
      tolerance_(tolerance),
      fineness_(fineness) {}

absl::Status TrimmedProof::Start(std::span<const ProofVertex> vertices, Job& job) {
  const brep::Geometry& geometry = model_.geometry();
  const auto extra = static_cast<int>(std::ranges::count(outline_.traced, -1, &TracedSide::from));
  TrimTracer tracer(model_, face_, kTrimShare * tolerance_ / fineness_);
  Enclosable surface;
  const auto include = [&](const Vec2& at) {
    for (const int axis : {0, 1}) surface.range[axis].Extend(at[axis]);
  };
  std::vector<BorderSide> border;
  for (const TracedSide& traced : outline_.traced) {
    RETURN_IF_ERROR(job.Check());
    BorderSide& side = border.emplace_back(extra + traced.from, extra + traced.to);
    for (const TrimStretch& stretch : traced.stretches)
      RETURN_IF_ERROR(tracer.Trace(stretch, side.nodes));
    std::ranges::for_each(side.nodes, include);
    if (traced.from < 0) {
      const int vertex = model_.definition().From(*geometry.uses()[traced.stretches[0].use].trim);
      side.from = side.to = static_cast<int>(loop_vertices_.size());
      loop_vertices_.push_back({side.nodes[0], model_.vertices()[borders_.Joined(vertex)]});
    } else {
      side.nodes.erase(std::ranges::unique(side.nodes).begin(), side.nodes.end());
      if (!side.nodes.empty() && side.nodes.back() == vertices[traced.to].at) side.nodes.pop_back();
      if (!side.nodes.empty() && side.nodes[0] == vertices[traced.from].at)
        side.nodes.erase(side.nodes.begin());
    }
    if (model_.faces()[face_].clockwise) {
      std::swap(side.from, side.to);
      std::ranges::reverse(side.nodes);
    }
  }
  if (model_.faces()[face_].clockwise) std::ranges::reverse(border);
  stray_ = tracer.stray();
  // Refinement adds vertices anywhere on the face's chart.
  include(model_.faces()[face_].parameters.min());
  include(model_.faces()[face_].parameters.max());
  for (const ProofVertex& vertex : vertices) include(vertex.at);
  const brep::ShapeEncloser encloser(model_.definition().faces[face_].surface, geometry.table(),
                                     geometry.surface(face_));
  for (const int axis : {0, 1}) {
    ASSIGN_OR_RETURN(surface.breaks[axis], encloser.Breaks(axis, surface.range[axis]));
  }
  surface.enclose = [&](std::span<const Rectangle> rectangles) {
    std::vector<Enclosure> enclosures;
    enclosures.reserve(rectangles.size());
    for (const Rectangle& rectangle : rectangles) enclosures.push_back(encloser.Over(rectangle));
    return enclosures;
  };
  ASSIGN_OR_RETURN(Atlas atlas, Atlas::Create(surface, tolerance_ / fineness_, job));
  proof_ = std::make_unique<SurfaceProof>(
      compute_, std::move(atlas), std::move(border), /*trimmed=*/true,
      std::max((1 - kPrecisionShare) * tolerance_ - stray_, kProvedShare * tolerance_));
  return absl::OkStatus();
}

absl::StatusOr<SurfaceProof::Outcome> TrimmedProof::Prove(
    std::span<const ProofVertex> vertices, std::span<const std::array<int, 3>> triangles,
    Job& job) {
  if (outline_.traced.empty()) return absl::UnimplementedError("it has no trims");
  if (model_.definition().faces[face_].surface.kind == brep::ShapeKind::kPlane &&
      outline_.sliver.empty() && std::ranges::count(outline_.traced, -1, &TracedSide::from) == 0) {
    const std::optional<double> bound = ProvePlane(model_, face_, outline_.traced, vertices,
                                                   triangles, (1 - kPrecisionShare) * tolerance_);
    if (bound) return SurfaceProof::Outcome{*bound};
  }
  if (!proof_) RETURN_IF_ERROR(Start(vertices, job));
  std::vector<ProofVertex> all_vertices;
  std::vector<std::array<int, 3>> renumbered;
  if (const auto extra = static_cast<int>(loop_vertices_.size()); extra > 0) {
    all_vertices = loop_vertices_;
    all_vertices.insert(all_vertices.end(), vertices.begin(), vertices.end());
    for (const auto& [a, b, c] : triangles) renumbered.push_back({extra + a, extra + b, extra + c});
    vertices = all_vertices;
    triangles = renumbered;
  }
  ASSIGN_OR_RETURN(SurfaceProof::Outcome outcome, proof_->Prove(vertices, triangles, job));
  outcome.bound += stray_;
  return outcome;
}

}  // namespace batten::mesh
