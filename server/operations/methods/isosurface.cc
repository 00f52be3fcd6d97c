#include <optional>
#include <utility>

#include "server/geometry/core/evaluator.h"
#include "server/geometry/methods/implicit/curvature.h"
#include "server/geometry/methods/implicit/isosurface.h"
#include "server/geometry/tessellate/whole_mesh.h"
#include "server/operations/arrays.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/methods/mesh_outlet.h"
#include "server/operations/operations.h"
#include "server/operations/parameter_table.h"
#include "server/operations/staged_files.h"

namespace batten::operations {
namespace {

// Their shapes are about a message's worth.
constexpr size_t kShapePoints = 8192;

absl::StatusOr<implicit::CurvatureOptions> ReadCurvatureOptions(const v1::CurvatureOptions& given,
                                                                bool inside_above) {
  if (!v1::DerivativeMethod_IsValid(given.method()))
    return InvalidArgument("method %d is unknown", given.method());
  implicit::CurvatureOptions options{.inside_above = inside_above};
  if (given.has_umbilic_share()) options.umbilic_share = given.umbilic_share();
  const bool is_fit = given.method() == v1::DERIVATIVE_METHOD_FIT;
  if (given.degree() != 0 && !is_fit) return InvalidArgument("degree is for the method FIT");
  if (is_fit || given.method() == v1::DERIVATIVE_METHOD_STENCIL) {
    const int width = given.stencil() != 0 ? given.stencil() : 5;
    options.stencil = {width, !is_fit               ? 0
                              : given.degree() != 0 ? given.degree()
                                                    : std::clamp(width - 1, 2, 4)};
  } else if (given.stencil() != 0) {
    return InvalidArgument("stencil is for the methods STENCIL and FIT");
  }
  return options;
}

class IsosurfaceProducer final : public Producer<v1::IsosurfaceResponse> {
 public:
  IsosurfaceProducer(const Backend& backend, const v1::IsosurfaceRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    RETURN_IF_ERROR(CheckResultName(backend_, request_.name()));
    if (!v1::Inside_IsValid(request_.inside()))
      return InvalidArgument("inside %d is unknown", request_.inside());
    ASSIGN_OR_RETURN(model_, ResolveSplines(backend_, request_.model(), "model", job));
    if (patch().parameters() != 3 || patch().dimension() != 1)
      return absl::FailedPreconditionError(
          "model is no field, and no spline with three parameters and one value");
    if (model_->patches().size() > 1) result_.add_warnings("only the model's first patch is used");
    // What was guessed in reading a stored field was said when it was imported.
    if (!request_.model().has_stored())
      *result_.mutable_assumptions() = model_->description.field().assumptions();
    return request_.places_case() == v1::IsosurfaceRequest::PLACES_NOT_SET ? StartMesh(job)
                                                                           : StartPoints();
  }

  absl::StatusOr<bool> Next(Job& job, v1::IsosurfaceResponse& response) override {
    if (outlet_) {
      ASSIGN_OR_RETURN(const bool sent, outlet_->Next(job, response));
      if (sent) return false;
      outlet_->Describe(result_);
    } else if (!points_.empty()) {
      ASSIGN_OR_RETURN(const Buffer rows, TakeShapes());
      WriteArray(rows.as<double>(), kernels::kShapeColumns, v1::SCALAR_TYPE_FLOAT64,
                 *response.mutable_rows());
      return false;
    }
    if (finder_) DescribeShapes(*finder_);
    *response.mutable_result() = std::move(result_);
    return true;
  }

 private:
  const Patch& patch() const { return *model_->patches()[0]; }

  absl::Status MakeFinder(bool inside_above) {
    ASSIGN_OR_RETURN(
        const implicit::CurvatureOptions options,
        Within("curvature.", ReadCurvatureOptions(request_.curvature(), inside_above)));
    ASSIGN_OR_RETURN(
        const implicit::ShapeFinder finder,
        Within("curvature.", implicit::ShapeFinder::Create(backend_.compute, patch(), options)));
    finder_ = std::make_unique<implicit::ShapeFinder>(finder);
    return absl::OkStatus();
  }

  absl::StatusOr<Buffer> TakeShapes() {
    const std::span<const double> some = points_.first(std::min(points_.size(), 3 * kShapePoints));
    points_ = points_.subspan(some.size());
    return finder_->At(some);
  }

  absl::Status StartPoints() {
    if (!request_.name().empty() || request_.format() != v1::MESH_FORMAT_UNSPECIFIED ||
        request_.has_tolerance() || request_.open() || request_.on_surface())
      return InvalidArgument(
          "name, format, tolerance, open and on_surface are for a mesh, not for points");
    if (request_.has_value())
      result_.add_warnings(
          "value is not used: each point gives the level set that passes through it");
    EvaluationPlan plan;
    if (request_.has_points()) {
      ASSIGN_OR_RETURN(plan.points, ViewDoubles(request_.points(), "points"));
      plan.point_columns = request_.points().columns();
    } else {
      ASSIGN_OR_RETURN(const StagedFiles files,
                       StagedFiles::Create(backend_.catalog, std::array{&request_.points_file()}));
      ASSIGN_OR_RETURN(table_, ReadParameterTable(backend_.compute, files.paths()[0], patch()));
      plan = {
          .points = table_.values, .point_columns = table_.columns, .point_lines = table_.lines};
    }
    RETURN_IF_ERROR(Evaluator::Create(backend_.compute, patch(), plan).status());
    own_points_.assign(plan.points.begin(), plan.points.end());
    for (size_t i = 0; i < own_points_.size(); ++i)
      patch().Admit(static_cast<int>(i % 3), /*clamp=*/true, own_points_[i]);
    points_ = own_points_;
    result_.mutable_columns()->Add(implicit::kShapeNames.begin(), implicit::kShapeNames.end());
    result_.set_inside(request_.inside() == v1::INSIDE_ABOVE ? v1::INSIDE_ABOVE : v1::INSIDE_BELOW);
    if (request_.inside() == v1::INSIDE_UNSPECIFIED)
      result_.add_assumptions("the inside is below, so normals point towards higher values");
    return MakeFinder(request_.inside() == v1::INSIDE_ABOVE);
  }

  absl::Status StartMesh(Job& job) {
    if (request_.has_curvature()) {
      if (request_.name().empty() &&
          (request_.format() == v1::MESH_FORMAT_STL || request_.format() == v1::MESH_FORMAT_OBJ ||
           request_.format() == v1::MESH_FORMAT_THREE_MF))
        return InvalidArgument("STL and OBJ cannot hold curvatures; use PLY or GLB");
      RETURN_IF_ERROR(MakeFinder(false));  // Checks the options before the work.
    }
    ASSIGN_OR_RETURN(MeshOutlet outlet,
                     MeshOutlet::Create(backend_, request_.name(), request_.format(),
                                        patch().domain(), model_->description.units()));
    implicit::IsosurfaceOptions options{.open = request_.open(),
                                        .on_surface = request_.on_surface(),
                                        .rounding = outlet.rounding(),
                                        .noise = model_->description.compression().max_error()};
    if (request_.has_value()) options.value = request_.value();
    if (request_.has_tolerance()) options.tolerance = request_.tolerance();
    if (request_.inside() != v1::INSIDE_UNSPECIFIED)
      options.inside_above = request_.inside() == v1::INSIDE_ABOVE;
    ASSIGN_OR_RETURN(implicit::Isosurface surface,
                     ExtractIsosurface(backend_.compute, patch(), options, job));
    result_.set_value(surface.value);
    result_.set_inside(surface.inside_above ? v1::INSIDE_ABOVE : v1::INSIDE_BELOW);
    result_.mutable_assumptions()->Add(surface.assumptions.begin(), surface.assumptions.end());
    RETURN_IF_ERROR(WeighCompression(surface));
    if (request_.has_curvature()) RETURN_IF_ERROR(AddShapes(surface));
    return outlet_.emplace(std::move(outlet))
        .Open(std::make_unique<WholeMesh>(std::move(surface.mesh), std::move(surface.summary)),
              /*weld=*/false, job);
  }

  // A value's error moves the level set by that over the slope.
  absl::Status WeighCompression(const implicit::Isosurface& surface) {
    const double error = model_->description.compression().max_error();
    if (error == 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Buffer rows, patch().EvaluatePoints(backend_.compute, surface.feet, 1));
    double least = HUGE_VAL;
    for (size_t first = 0; first < rows.as<double>().size(); first += 4)
      least = std::min(least, Vec3(&rows.as<double>()[first + 1]).norm());
    result_.set_compression_shift(error / std::max(least, kSmallest));
    if (result_.compression_shift() > surface.summary.tolerance)
      result_.add_warnings(
          absl::StrFormat("the model was compressed with an error of %.3g, which may have moved "
                          "the level set by %.3g, "
                          "more than the tolerance",
                          error, result_.compression_shift()));
    return absl::OkStatus();
  }

  // The normal replaces the mesh's own, and the rest become values. Caps have none.
  absl::Status AddShapes(implicit::Isosurface& surface) {
    RETURN_IF_ERROR(MakeFinder(surface.inside_above));
    TriangleMesh& mesh = surface.mesh;
    RETURN_IF_ERROR(
        CheckMeshSize(mesh.vertex_count(), mesh.triangle_count(), 3 + kernels::kShapeColumns));
    for (const char* name : std::span(implicit::kShapeNames).subspan(3))
      mesh.values.push_back(
          {name, SampleType::kFloat64, std::vector<double>(mesh.vertex_count(), NAN)});
    points_ = surface.feet;
    for (size_t vertex = 0; !points_.empty();) {
      ASSIGN_OR_RETURN(const Buffer rows, TakeShapes());
      for (size_t first = 0; first < rows.as<double>().size();
           first += kernels::kShapeColumns, ++vertex) {
        const double* row = &rows.as<double>()[first];
        if (!std::isnan(row[0])) std::copy_n(row, 3, &mesh.normals[3 * vertex]);
        for (size_t k = 0; k < mesh.values.size(); ++k) mesh.values[k].numbers[vertex] = row[3 + k];
      }
    }
    return absl::OkStatus();
  }

  void DescribeShapes(const implicit::ShapeFinder& finder) {
    result_.set_umbilics(finder.umbilics());
    result_.set_vanishing_gradients(finder.vanishing_gradients());
    result_.set_curvature_error(finder.disagreement());
    if (finder.vanishing_gradients() > 0)
      result_.add_warnings(
          absl::StrFormat("the gradient vanishes at %d places, which have no normal or curvature",
                          finder.vanishing_gradients()));
    if (finder.disagreement() > 0.1 * finder.sharpest() + 1e-6 / DiagonalOf(*model_))
      result_.add_warnings(
          "two methods disagree on the curvature by over a tenth of the largest: the field is "
          "coarse, noisy or "
          "compressed; the method FIT with degree 2 is the least moved by noise");
  }

  const Backend& backend_;
  const v1::IsosurfaceRequest& request_;
  std::shared_ptr<const Model> model_;
  std::optional<MeshOutlet> outlet_;
  std::unique_ptr<implicit::ShapeFinder> finder_;
  formats::Table table_;
  std::vector<double> own_points_;
  // Those whose shapes are still to be found.
  std::span<const double> points_;
  v1::IsosurfaceResult result_;
};

}  // namespace

Stream<v1::IsosurfaceResponse> Isosurface(const Backend& backend,
                                          const v1::IsosurfaceRequest& request, Job& job) {
  return Started<IsosurfaceProducer>(job, backend, request);
}

}  // namespace batten::operations
