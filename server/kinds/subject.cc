#include "server/kinds/subject.h"

#include "kernels/terrain/heights.h"
#include "server/geometry/blending/tin.h"
#include "server/geometry/dyadic/bounds.h"
#include "server/geometry/terrain/map/patchwork.h"
#include "server/geometry/tessellate/tessellator.h"
#include "server/kinds/dyadic_views.h"

namespace batten {
namespace {

constexpr double kCoarseShare = 1e-3;
// Of the tolerance. A section needs the rest, and more where it is shallow.
constexpr double kStandInShare = 0.25;

}  // namespace

absl::StatusOr<std::unique_ptr<Subject>> Subject::Of(Compute& compute,
                                                     std::shared_ptr<const Model> model,
                                                     const Options& options, Job& job) {
  std::unique_ptr<Subject> subject(new Subject(std::move(model)));
  const Model& own = subject->model();
  query::Figure& figure = subject->figure_;
  const auto& bounds = own.description.summary().bounds();
  for (int k = 0; k < 3; ++k) {
    figure.bounds.min()[k] = k < bounds.size() ? bounds[k].min() : 0;
    figure.bounds.max()[k] = k < bounds.size() ? bounds[k].max() : 0;
  }
  if (options.mask_gaps && !own.site)
    return InvalidArgument("mask_gaps applies to a height surface");
  if (!own.description.etag().empty())
    figure.key = absl::StrFormat("%s@%d %s %d", own.description.name(), own.description.revision(),
                                 own.description.etag(), options.mask_gaps);
  figure.cad = own.content->cad();
  figure.mesh = own.content->triangles();
  if (figure.cad != nullptr) {
    subject->NoteDefects();
  } else if (own.content->cells() || own.content->patchwork()) {
    RETURN_IF_ERROR(subject->TakeCells(compute, options.indexed));
  } else if (figure.mesh == nullptr) {
    RETURN_IF_ERROR(subject->TakeSplines(compute, options, job));
  }
  return subject;
}

void Subject::NoteDefects() {
  const auto has_defect = [](const brep::FaceProfile& face) { return !face.defect.empty(); };
  const std::vector<brep::FaceProfile>& faces = figure_.cad->faces();
  const auto first = std::ranges::find_if(faces, has_defect);
  partial_ = first != faces.end();
  if (partial_)
    warnings_.push_back(absl::StrFormat("%d of the faces are left out; the first is face %d: %s",
                                        std::ranges::count_if(faces, has_defect),
                                        first - faces.begin(), first->defect));
}

absl::Status Subject::TakeCells(Compute& compute, bool indexed) {
  figure_.patches = model_->patches();
  const Patch& heights = *figure_.patches[0];
  Box box = {
      heights.Reach(0), heights.Reach(1), {figure_.bounds.min().z(), figure_.bounds.max().z()}};
  if (const auto terrain = model_->content->cells()) {
    figure_.cells = std::make_shared<TerrainRaster>(compute, *terrain);
    for (const auto& rough : terrain->edits().roughness) {
      if (indexed)
        figure_.error +=
            (1 + kernels::kHeightSplineGain) * BoundTail(rough->sum(), -1, rough->domain()).norm;
    }
    if (figure_.error > 0)
      warnings_.push_back(absl::StrFormat(
          "the terrain's roughness between its cells, of up to %.3g, is left out", figure_.error));
  } else {
    const Patchwork& patchwork = *model_->content->patchwork();
    ASSIGN_OR_RETURN(GridInfo grid, patchwork.GridOver(box, 0));
    if (indexed) {
      RETURN_IF_ERROR(Within("resampled on its finest grid, ", Validate(grid)));
      assumptions_.push_back(
          absl::StrFormat("the heights lie on several grids, and were resampled on cells of %.6g; "
                          "errors are from those samples",
                          grid.RowDistance()));
    }
    box[2] = patchwork.heights();
    figure_.cells = patchwork.Resample(compute, std::move(grid));
  }
  figure_.bounds = query::ToBox3(box);
  return absl::OkStatus();
}

absl::Status Subject::TakeSplines(Compute& compute, const Options& options, Job& job) {
  figure_.patches = model_->patches();
  figure_.site = model_->site;
  const bool has_gaps = figure_.site && figure_.site->coverage.fraction() < 1;
  const bool is_tin = dynamic_cast<const Tin*>(figure_.patches[0].get()) != nullptr;
  figure_.masked = has_gaps && options.mask_gaps && !is_tin;
  if (has_gaps && !options.mask_gaps && !is_tin)
    assumptions_.push_back(
        absl::StrFormat("the surface continues across the %.3g%% of its domain that has no data; "
                        "mask the gaps to leave those out",
                        100 * (1 - figure_.site->coverage.fraction())));
  if (model_->has_fractal()) {
    ASSIGN_OR_RETURN(const FrozenModel frozen,
                     Freeze(compute, *model_, figure_.site ? figure_.patches[0]->domain() : Box(),
                            options.tolerance));
    figure_.patches = frozen.model.patches();
    figure_.error = frozen.error;
    coarse_tolerance_ = frozen.tolerance;
    assumptions_.push_back(
        absl::StrFormat("the fractal's finest detail, of up to %.3g, is left out", frozen.error));
  } else if (is_tin && options.indexed) {
    coarse_tolerance_ = options.tolerance.value_or(kCoarseShare * figure_.size());
    RETURN_IF_ERROR(MeshGraph(compute, kStandInShare * *coarse_tolerance_, job));
  }
  if (coarse_tolerance_ && !figure_.key.empty())
    absl::StrAppendFormat(&figure_.key, " %a", *coarse_tolerance_);
  return absl::OkStatus();
}

absl::Status Subject::MeshGraph(Compute& compute, double tolerance, Job& job) {
  ASSIGN_OR_RETURN(const auto tessellator,
                   Tessellator::Create(compute, std::exchange(figure_.patches, {}),
                                       {.tolerance = tolerance}, job));
  ASSIGN_OR_RETURN(const std::vector<Mesh> meshes, tessellator->Rest(job));
  for (const Mesh& part : meshes) {
    for (const uint32_t index : part.indices)
      mesh_.triangles.push_back(index + mesh_.vertex_count());
    mesh_.positions.insert(mesh_.positions.end(), part.positions.begin(), part.positions.end());
  }
  figure_.mesh = &mesh_;
  figure_.meshed_graph = true;
  figure_.error = tessellator->Summary().max_error;
  return absl::OkStatus();
}

}  // namespace batten
