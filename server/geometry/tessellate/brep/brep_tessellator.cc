#include "server/geometry/tessellate/brep/brep_tessellator.h"

#include <atomic>
#include <numbers>
#include <numeric>
#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/tessellate/brep/face_refiner.h"
#include "server/geometry/tessellate/brep/open_edges.h"
#include "server/geometry/tessellate/brep/trimmed_proof.h"
#include "server/geometry/tessellate/passes.h"

namespace batten {
namespace {

using brep::Brep;
using mesh::Borders;
using mesh::Criteria;
using mesh::FaceRefiner;

constexpr double kWidestAngle = std::numbers::pi / 3;
// In triangles. A group of faces shares each batch of measurements, and a wave of groups runs in
// parallel.
constexpr double kGroupSize = 300;
constexpr double kWaveSize = 150'000;
constexpr int kLeastSlabFaces = 2000;
// Each can halve a segment once, and lead its neighbours to be halved in the next.
constexpr int kRelievingRounds = 40;
// A node's transform keeps angles to within 1e-6, so even nested ones stretch no direction by this
// much more than their scale says.
constexpr double kMostStretch = 1.001;
// Beside a trim, a bound counts the slack of the atlas twice.
constexpr double kMostRetriedExcess = 1 + 2 * mesh::kAtlasShare + mesh::kTrimShare;

// How far rounding may move a point as an instance places it.
double PlacingError(const Brep& model, int face) {
  const auto size_of = [](const Eigen::AlignedBox3d& box) {
    return box.min().norm() + box.max().norm();
  };
  const brep::Part& part = model.PartOf(face);
  return 0x1p-50 * (size_of(model.bounds()) + part.scale * size_of(part.bounds));
}

Criteria ForFaces(Criteria criteria) {
  // Angles are not chased into features far below the tolerance.
  criteria.least_length *= criteria.has_angle() ? 2 : 25;
  criteria.angle = std::min(criteria.angle, kWidestAngle);
  return criteria;
}

// The triangles that a face's curvature calls for, beyond those on its border.
double EstimateInside(const Brep& model, int face, const Criteria& criteria) {
  const brep::FaceProfile& profile = model.faces()[face];
  const Criteria own = CriteriaOf(model, face, criteria);
  double area = 0;
  if (std::isfinite(own.longest_side) && profile.defect.empty()) {
    for (const brep::Ring& ring : RingsOf(model.definition(), model.geometry(), face))
      area += brep::AreaOf(ring) * profile.speeds.prod();
  }
  return std::max({0.6 * profile.bulge / own.distance,
                   3 * profile.total_curvature / (criteria.angle * criteria.angle),
                   4 * std::abs(area) / (own.longest_side * own.longest_side)});
}

int64_t CopiesOf(const Brep& model, int face, BrepOutput output) {
  return output.instanced ? 1 : std::ssize(model.PartOf(face).instances);
}

double Estimate(const Brep& model, const Criteria& criteria, BrepOutput output) {
  double sum = 0;
  for (int face = 0; face < std::ssize(model.faces()); ++face) {
    double own = EstimateInside(model, face, criteria);
    for (const brep::Use& use : model.geometry().UsesOf(face)) {
      const std::span<const int> uses = model.geometry().UsesOfEdge(use.trim->edge);
      if (&model.geometry().uses()[uses[0]] == &use)
        own +=
            Borders::Estimate(model, use.trim->edge, criteria) * static_cast<double>(uses.size());
    }
    sum += std::max(own - 6, 1.0) * static_cast<double>(CopiesOf(model, face, output));
  }
  return sum;
}

Mesh Placed(Mesh mesh, const brep::Instance& instance) {
  mesh.node = instance.node;
  if (instance.transform.matrix().isIdentity(0)) return mesh;
  const Eigen::Matrix3d turn = instance.transform.linear() / brep::ScaleOf(instance.transform);
  for (size_t i = 0; i < mesh.positions.size(); i += 3) {
    Eigen::Map<Vec3>{&mesh.positions[i]} = instance.transform * Vec3(&mesh.positions[i]);
    if (!mesh.normals.empty()) Eigen::Map<Vec3>{&mesh.normals[i]} = turn * Vec3(&mesh.normals[i]);
  }
  if (mesh.corners == 3 && turn.determinant() < 0) {
    for (size_t i = 0; i < mesh.indices.size(); i += 3)
      std::swap(mesh.indices[i + 1], mesh.indices[i + 2]);
  }
  return mesh;
}

class BrepPass final : public mesh::Pass {
 public:
  BrepPass(Compute& compute, std::shared_ptr<const Brep> model, const Criteria& criteria,
           int64_t limit, BrepOutput output)
      : compute_(compute),
        model_(std::move(model)),
        criteria_(ForFaces(criteria)),
        limit_(limit),
        output_(output),
        borders_(*model_, criteria_) {
    reached_.faces.resize(model_->faces().size());
    reached_.warnings = model_->definition().warnings;
  }

  bool done() const override { return next_face_ == std::ssize(model_->faces()); }
  const TessellationSummary& reached() const override { return reached_; }

  absl::StatusOr<std::vector<Mesh>> Next(Job& job) override {
    if (next_face_ == slab_.end) RETURN_IF_ERROR(StartSlab(job));
    const int first = next_face_;
    const std::vector<Group> groups = PlanWave();
    std::vector<FaceRefiner::Result> results(next_face_ - first);
    RETURN_IF_ERROR(ParallelFor(groups.size(), [&](size_t i) {
      return MeshGroup(groups[i], &results[groups[i].first - first], job);
    }));
    std::vector<Mesh> meshes;
    for (int face = first; face < next_face_; ++face) {
      Record(face, results[face - first]);
      if (reached_.triangles > limit_) return TooMany();
      Emit(face, std::move(results[face - first].mesh), meshes);
      if (output_.edges) Emit(face, EdgesOf(face), meshes);
    }
    job.Report("tessellating", next_face_ / static_cast<double>(model_->faces().size()));
    if (done()) RETURN_IF_ERROR(Conclude());
    return meshes;
  }

 private:
  struct Group {
    int first = 0;
    int end = 0;
    double size = 0;
  };

  absl::Status TooMany() const {
    return TooLarge("tolerance: the mesh needs over %d triangles", limit_);
  }

  mesh::Outline& OutlineOf(int face) { return outlines_[face - slab_.first]; }

  // Borders and outlines take more room than the mesh, so they are made for one slab at a time: the
  // next faces, up to a place where no edge is shared with those that follow.
  absl::Status StartSlab(Job& job) {
    borders_.Release(slab_);
    const brep::Geometry& geometry = model_->geometry();
    slab_ = {next_face_,
             std::min(next_face_ + kLeastSlabFaces, static_cast<int>(model_->faces().size()))};
    for (int use = geometry.first_use(slab_.first); use < geometry.first_use(slab_.end); ++use)
      slab_.end = std::max(
          slab_.end,
          geometry.uses()[geometry.UsesOfEdge(geometry.uses()[use].trim->edge).back()].face + 1);
    RETURN_IF_ERROR(borders_.Sample(slab_, job));
    ASSIGN_OR_RETURN(outlines_, TriangulateOutlines(*model_, slab_, borders_, job));
    if (criteria_.least_corner > 0) RETURN_IF_ERROR(RelieveBorders(job));
    for (int face = slab_.first; face < slab_.end; ++face) {
      if (OutlineOf(face).was_cut && OutlineOf(face).failure.empty()) cut_faces_.push_back(face);
    }
    return absl::OkStatus();
  }

  // Meshes faces on trial, and halves the segments of borders that keep triangles sharp.
  absl::Status RelieveBorders(Job& job) {
    const int64_t added = added_;
    std::set<int> touched;
    for (int face = slab_.first; face < slab_.end; ++face) touched.insert(face);
    for (int round = 0; round < kRelievingRounds && !touched.empty(); ++round) {
      const std::vector faces(touched.begin(), touched.end());
      std::vector<std::vector<int>> crowded(faces.size());
      RETURN_IF_ERROR(ParallelFor(faces.size(), [&](size_t i) -> absl::Status {
        const mesh::Outline& outline = OutlineOf(faces[i]);
        if (!outline.failure.empty() || outline.was_cut) return absl::OkStatus();
        FaceRefiner refiner(*model_, faces[i], criteria_, outline);
        RETURN_IF_ERROR(Refine({&refiner}, job));
        crowded[i] = refiner.crowded_sides();
        return absl::OkStatus();
      }));
      added_ = added;
      std::map<int, std::set<int>> halves;
      for (size_t i = 0; i < faces.size(); ++i) {
        const mesh::Outline& outline = OutlineOf(faces[i]);
        for (const int side : crowded[i]) {
          if (outline.segments[side] >= 0)
            halves[outline.sides[side].label].insert(outline.segments[side]);
        }
      }
      touched = HalveSegments(*model_, halves, borders_);
      if (!touched.empty()) {
        ASSIGN_OR_RETURN(outlines_, TriangulateOutlines(*model_, slab_, borders_, job));
      }
      size_t points = 0;
      for (const mesh::Outline& outline : outlines_) points += outline.points.size();
      if (std::cmp_greater(points, limit_)) return TooMany();
    }
    return absl::OkStatus();
  }

  void MeasureShapes(int face, const Mesh& mesh) {
    double longest = 0;
    double least = std::numbers::pi / 3;
    for (size_t i = 0; i < mesh.indices.size(); i += 3) {
      Pace();
      std::array<Vec3, 3> corners;
      for (size_t k = 0; k < 3; ++k)
        corners[k] = Vec3(&mesh.positions[size_t{3} * mesh.indices[i + k]]);
      for (size_t k = 0; k < 3; ++k)
        longest = std::max(longest, (corners[k] - corners[(k + 1) % 3]).norm());
      const double corner = LeastCorner(corners);
      least = std::min(least, corner);
      if (corner < criteria_.least_corner) sharp_triangles_ += CopiesOf(*model_, face, output_);
    }
    reached_.max_edge =
        std::max(reached_.max_edge.value_or(0), longest * model_->PartOf(face).scale);
    if (const double degrees = least * 180 / std::numbers::pi;
        degrees < reached_.min_angle.value_or(180)) {
      reached_.min_angle = degrees;
      sharpest_face_ = face;
    }
  }

  void WarnOfCutLoops() {
    if (cut_faces_.empty()) return;
    reached_.warnings.push_back(absl::StrFormat(
        "%d of %d faces have a trim loop that curls or doubles back, and their meshes fold over "
        "there; the first is face %d",
        cut_faces_.size(), model_->faces().size(), cut_faces_[0]));
  }

  // Takes the next faces. The largest groups come first, so that no thread is left with one.
  std::vector<Group> PlanWave() {
    std::vector<Group> groups;
    for (double sum = 0; sum < kWaveSize && next_face_ < slab_.end; ++next_face_) {
      const double size = EstimateInside(*model_, next_face_, criteria_) +
                          static_cast<double>(OutlineOf(next_face_).points.size());
      if (groups.empty() || groups.back().size + size > kGroupSize) groups.push_back({next_face_});
      groups.back().end = next_face_ + 1;
      groups.back().size += size;
      sum += size * static_cast<double>(CopiesOf(*model_, next_face_, output_));
    }
    std::ranges::stable_sort(groups, std::greater(), &Group::size);
    return groups;
  }

  absl::Status MeshGroup(const Group& group, FaceRefiner::Result* results, Job& job) {
    std::vector<std::pair<int, std::unique_ptr<FaceRefiner>>> refiners;
    std::vector<FaceRefiner*> active;
    for (int face = group.first; face < group.end; ++face) {
      reached_.faces[face].failure = OutlineOf(face).failure;
      if (!OutlineOf(face).failure.empty()) continue;
      refiners.emplace_back(face, std::make_unique<FaceRefiner>(*model_, face, criteria_,
                                                                std::move(OutlineOf(face))));
      active.push_back(refiners.back().second.get());
    }
    RETURN_IF_ERROR(Refine(std::move(active), job));
    for (const auto& [face, refiner] : refiners) {
      ASSIGN_OR_RETURN(results[face - group.first], Finish(face, *refiner, job));
    }
    return absl::OkStatus();
  }

  // What a face's border allows it, in its part's coordinates: more than was asked where the
  // model's own gaps leave no room.
  double AllowanceOf(int face) const {
    double allowance = criteria_.distance / model_->PartOf(face).scale;
    for (const brep::Use& use : model_->geometry().UsesOf(face)) {
      for (const mesh::Border::Segment& segment : borders_[use.trim->edge].segments)
        allowance = std::max(allowance, segment.allowance);
    }
    return 1.000001 * allowance * criteria_.tolerance() / criteria_.distance;
  }

  // How far samples put a face's border from its trims.
  double BorderErrorOf(int face) const {
    double error = 0;
    for (const brep::Use& use : model_->geometry().UsesOf(face)) {
      for (const mesh::Border::Segment& segment : borders_[use.trim->edge].segments)
        error = std::max(error, segment.error);
    }
    return error;
  }

  // The result's error covers the border too.
  absl::StatusOr<FaceRefiner::Result> Finish(int face, FaceRefiner& refiner, Job& job) {
    // A sample's search for its foot can fail, and on a narrow feature a peak can be missed.
    const bool doubts =
        !criteria_.proves && (refiner.error() > AllowanceOf(face) || refiner.has_narrow_feature());
    absl::StatusOr<double> bound = absl::UnimplementedError("");
    const double tolerance = criteria_.tolerance() / model_->PartOf(face).scale;
    if (criteria_.proves) bound = Prove(face, refiner.outline(), 1, refiner, job);
    // The proof's own slack may be all that is too much.
    if (bound.ok() && Interval{1, kMostRetriedExcess}.Contains(kMostStretch * *bound / tolerance))
      bound = Prove(face, refiner.outline(), mesh::kFineProof, refiner, job);
    if (doubts)
      bound = Prove(face, TracedOutline(*model_, borders_, face), mesh::kFineProof, refiner, job);
    if (!absl::IsUnimplemented(bound.status())) RETURN_IF_ERROR(bound.status());
    FaceRefiner::Result result = refiner.Finish();
    const double sampled = std::max(result.error, BorderErrorOf(face));
    if (criteria_.proves) result.unproved = std::string(bound.status().message());
    result.error = bound.value_or(sampled);
    if (doubts && bound.ok()) result.error = mesh::WeighSamples(sampled, *bound, tolerance);
    return result;
  }

  // Returns the bound, after splitting the triangles that fail it for as long as that is promising.
  absl::StatusOr<double> Prove(int face, const mesh::Outline& outline, double fineness,
                               FaceRefiner& refiner, Job& job) {
    mesh::TrimmedProof proof(compute_, *model_, face, borders_, outline,
                             criteria_.tolerance() / model_->PartOf(face).scale, fineness);
    for (mesh::MendingBudget budget(refiner.triangle_count());;) {
      ASSIGN_OR_RETURN(mesh::SurfaceProof::Outcome outcome,
                       proof.Prove(refiner.ProofVertices(), refiner.Triangles(), job));
      const auto failures = refiner.Mendable(std::move(outcome.failures));
      if (budget.Allows(failures.size())) refiner.Mend(failures);
      if (refiner.done()) return outcome.bound;
      RETURN_IF_ERROR(Refine({&refiner}, job));
    }
  }

  absl::Status Refine(std::vector<FaceRefiner*> active, Job& job) {
    std::vector<kernels::TriangleQuery> queries;
    while (true) {
      RETURN_IF_ERROR(job.Check());
      std::erase_if(active, std::mem_fn(&FaceRefiner::done));
      if (active.empty()) return absl::OkStatus();
      queries.clear();
      for (FaceRefiner* refiner : active) refiner->Ask(queries);
      ASSIGN_OR_RETURN(const Buffer buffer, model_->geometry().table().Gauge(compute_, queries));
      std::span<const kernels::TriangleReading> readings = buffer.as<kernels::TriangleReading>();
      for (FaceRefiner* refiner : active) {
        const size_t before = refiner->triangle_count();
        refiner->Refine(readings);
        added_ += static_cast<int64_t>(refiner->triangle_count() - before);
        if (added_ > limit_) return TooMany();
      }
    }
  }

  void Record(int face, const FaceRefiner::Result& result) {
    FaceReport& report = reached_.faces[face];
    if (!report.failure.empty()) return;
    const double scale = model_->PartOf(face).scale;
    const bool proved = criteria_.proves && result.unproved.empty();
    report.unproved = result.unproved;
    report.max_error = result.error * scale;
    if (proved) report.max_error = kMostStretch * report.max_error + PlacingError(*model_, face);
    for (const brep::Use& use : model_->geometry().UsesOf(face)) {
      for (const mesh::Border::Segment& segment : borders_[use.trim->edge].segments)
        report.gap = std::max(report.gap, segment.gap * scale);
    }
    if (result.error > AllowanceOf(face)) reached_.miss_explained = false;
    if (criteria_.limits_shapes()) MeasureShapes(face, result.mesh);
    report.triangles = static_cast<int64_t>(result.mesh.primitive_count());
    reached_.triangles += report.triangles * CopiesOf(*model_, face, output_);
    reached_.max_error = std::max(reached_.max_error, report.max_error);
    reached_.max_angle = std::max(reached_.max_angle, result.angle * 180 / std::numbers::pi);
  }

  void Emit(int face, Mesh mesh, std::vector<Mesh>& meshes) {
    if (mesh.indices.empty()) return;
    if (mesh.corners == 2) {
      reached_.segments +=
          static_cast<int64_t>(mesh.primitive_count()) * CopiesOf(*model_, face, output_);
    }
    const std::vector<brep::Instance>& instances = model_->PartOf(face).instances;
    for (size_t i = 0; !output_.instanced && i + 1 < instances.size(); ++i)
      meshes.push_back(Placed(mesh, instances[i]));
    meshes.push_back(output_.instanced ? std::move(mesh)
                                       : Placed(std::move(mesh), instances.back()));
  }

  Mesh EdgesOf(int face) const {
    Mesh lines{.patch = face, .corners = 2};
    const brep::Geometry& geometry = model_->geometry();
    for (const brep::Use& use : geometry.UsesOf(face)) {
      const std::span<const int> uses = geometry.UsesOfEdge(use.trim->edge);
      const bool seam = uses.size() == 2 && geometry.uses()[uses[1]].face == face;
      if (seam || &geometry.uses()[uses[0]] != &use) continue;
      for (const brep::EdgePoint& point : borders_[use.trim->edge].points) {
        const auto index = static_cast<uint32_t>(lines.vertex_count());
        if (point.fraction > 0) lines.indices.insert(lines.indices.end(), {index - 1, index});
        lines.positions.insert(lines.positions.end(), point.point.begin(), point.point.end());
        lines.parameters.push_back(point.fraction);
      }
    }
    return lines;
  }

  void NoteOpenEdges() {
    const mesh::OpenEdges open =
        CountOpenEdges(*model_, borders_, reached_.faces, output_.instanced);
    reached_.open_edges = open.all;
    if (open.in_solids > 0) {
      reached_.warnings.push_back(absl::StrFormat(
          "%d open edges belong to shells that are meant to be solid", open.in_solids));
    }
  }

  // A face without triangles is measured against its edges, so its neighbours must have those.
  bool IsInMesh(int face) const {
    if (reached_.faces[face].triangles > 0) return true;
    const brep::Geometry& geometry = model_->geometry();
    const auto is_meshed = [&](const brep::Use& use) {
      return std::ranges::any_of(geometry.UsesOfEdge(use.trim->edge), [&](int other) {
        return reached_.faces[geometry.uses()[other].face].triangles > 0;
      });
    };
    return std::ranges::any_of(geometry.UsesOf(face), is_meshed) &&
           std::ranges::all_of(geometry.UsesOf(face), [&](const brep::Use& use) {
             return borders_[use.trim->edge].segments.empty() || is_meshed(use);
           });
  }

  void ConcludeProof() {
    for (int face = 0; face < std::ssize(reached_.faces); ++face) {
      if (reached_.faces[face].failure.empty() && !IsInMesh(face))
        reached_.faces[face].unproved =
            "it is too thin for triangles, and has no neighbour with any";
    }
    const auto& faces = reached_.faces;
    const auto lacks_proof = [](const FaceReport& face) {
      return !face.failure.empty() || !face.unproved.empty();
    };
    const auto first = std::ranges::find_if(faces, lacks_proof);
    reached_.error_proved = first == faces.end();
    if (reached_.error_proved) return;
    reached_.warnings.push_back(UnprovedWarning(absl::StrFormat(
        "%d of %d faces have no bound; the first is face %d: %s",
        std::ranges::count_if(faces, lacks_proof), faces.size(), first - faces.begin(),
        first->failure.empty() ? first->unproved : "it has no mesh")));
  }

  absl::Status Conclude() {
    WarnOfCutLoops();
    const auto& faces = reached_.faces;
    const auto failed = [](const FaceReport& face) { return !face.failure.empty(); };
    if (const auto first = std::ranges::find_if(faces, failed); first != faces.end()) {
      if (reached_.triangles == 0) {
        return InvalidArgument("no face can be meshed; face %d because %s", first - faces.begin(),
                               first->failure);
      }
      reached_.warnings.push_back(
          absl::StrFormat("%d of %d faces have no mesh; the first is face %d: %s",
                          std::ranges::count_if(faces, failed), faces.size(), first - faces.begin(),
                          first->failure));
    }
    const auto loose = [&](const FaceReport& face) {
      return face.max_error > criteria_.tolerance() && face.gap > criteria_.distance / 2;
    };
    if (const auto count = std::ranges::count_if(faces, loose); count > 0) {
      const auto widest = std::ranges::max_element(faces, {}, &FaceReport::gap);
      reached_.warnings.push_back(
          absl::StrFormat("the model's own gaps, of up to %.3g at face %d, are too wide for the "
                          "tolerance; %d faces "
                          "miss it along those edges",
                          2 * widest->gap, widest - faces.begin(), count));
    }
    if (sharp_triangles_ > 0) {
      reached_.warnings.push_back(absl::StrFormat(
          "min_angle was missed by %d of %d triangles, at sharper corners of the model or at "
          "features far below the tolerance; the sharpest is on face %d",
          sharp_triangles_, reached_.triangles, sharpest_face_));
    }
    NoteOpenEdges();
    if (criteria_.proves) ConcludeProof();
    return absl::OkStatus();
  }

  Compute& compute_;
  std::shared_ptr<const Brep> model_;
  Criteria criteria_;
  int64_t limit_;
  BrepOutput output_;
  Borders borders_;
  mesh::FaceRange slab_;
  // Of the slab.
  std::vector<mesh::Outline> outlines_;
  std::vector<int> cut_faces_;
  int next_face_ = 0;
  int64_t sharp_triangles_ = 0;
  int sharpest_face_ = 0;
  std::atomic<int64_t> added_ = 0;
  TessellationSummary reached_{.miss_explained = true};
};

}  // namespace

absl::StatusOr<std::unique_ptr<Tessellator>> TessellateBrep(Compute& compute,
                                                            std::shared_ptr<const Brep> model,
                                                            const TessellationOptions& options,
                                                            BrepOutput output, Job& job) {
  RETURN_IF_ERROR(Validate(options));
  const Eigen::AlignedBox3d& bounds = model->bounds();
  const mesh::Extent extent{
      bounds.diagonal().norm(),
      bounds.min().cwiseAbs().cwiseMax(bounds.max().cwiseAbs()).maxCoeff(),
      [&](const Criteria& criteria) { return Estimate(*model, ForFaces(criteria), output); }};
  ASSIGN_OR_RETURN(const mesh::Goal goal, mesh::Goal::For(extent, options));
  return mesh::RunPasses(
      goal,
      [&compute, model = std::move(model), output](const Criteria& criteria, int64_t limit) {
        return std::make_unique<BrepPass>(compute, model, criteria, limit, output);
      },
      job);
}

}  // namespace batten
