#include <optional>
#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/methods/meshes/smoothing.h"
#include "server/geometry/terrain/encoder.h"
#include "server/kinds/terrain.h"
#include "server/operations/methods/held_rows.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/methods/whole_outlet.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

// Samples in memory, which may have any value.
class SmoothedRaster final : public Raster {
 public:
  SmoothedRaster(GridInfo info, std::vector<double> heights)
      : info_(std::move(info)), heights_(std::move(heights)) {
    info_.sample_type = SampleType::kFloat64;
    info_.height_scale = 1;
    info_.height_offset = 0;
    if (info_.nodata || info_.masked) info_.nodata = NAN;
    info_.masked = false;
  }

  const GridInfo& info() const override { return info_; }
  absl::Status Read(const Window& window, std::span<double> samples) const override {
    for (int row = window.row; row < window.row + window.rows; ++row)
      std::copy_n(&heights_[info_.window().IndexOf(window.column, row)], window.columns,
                  &samples[window.IndexOf(window.column, row)]);
    return absl::OkStatus();
  }

 private:
  GridInfo info_;
  std::vector<double> heights_;
};

absl::StatusOr<meshes::SmoothingOptions> ReadSmoothing(const v1::SmoothRequest& request) {
  if (!v1::SmoothingMethod_IsValid(request.method()) ||
      !v1::SmoothingOrder_IsValid(request.order()) || !v1::BorderRule_IsValid(request.border()))
    return InvalidArgument("method, order or border has an unknown value");
  const bool is_taubin =
      request.method() == v1::SMOOTHING_METHOD_TAUBIN ||
      (request.method() == v1::SMOOTHING_METHOD_UNSPECIFIED && request.weights_size() == 2);
  meshes::SmoothingOptions options{
      .weights = is_taubin ? std::vector{0.5, -0.53} : std::vector{0.5},
      .order = static_cast<meshes::Order>(std::max(request.order() - 1, 0)),
      .seed = request.seed(),
      .border = static_cast<meshes::BorderRule>(std::max(request.border() - 1, 0)),
      .fixed = {request.fixed().begin(), request.fixed().end()}};
  if (!request.weights().empty() && request.weights_size() != std::ssize(options.weights))
    return InvalidArgument(
        "weights has %d numbers; Laplacian smoothing takes one, and Taubin's two",
        request.weights_size());
  std::ranges::copy(request.weights(), options.weights.begin());
  if (request.has_sweeps()) options.sweeps = request.sweeps();
  if (request.has_max_move()) options.max_move = request.max_move();
  return options;
}

class SmoothProducer final : public Producer<v1::SmoothResponse> {
 public:
  SmoothProducer(const Backend& backend, const v1::SmoothRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    RETURN_IF_ERROR(CheckResultName(backend_, request_.name()));
    ASSIGN_OR_RETURN(options_, ReadSmoothing(request_));
    if (request_.has_heights()) return StartArray(job);
    ASSIGN_OR_RETURN(const auto model, Within("model: ", Resolve(backend_.compute, backend_.catalog,
                                                                 request_.model(), job)));
    if (model->content->triangles() != nullptr) return StartMesh(*model, job);
    if (const auto terrain = model->content->cells()) return StartTerrain(*terrain, job);
    return absl::FailedPreconditionError(
        "model: it must be a triangle mesh, or a terrain on one grid; tessellate or export it to a "
        "file first");
  }

  absl::StatusOr<bool> Next(Job& job, v1::SmoothResponse& response) override {
    if (!rows_.done()) {
      rows_.Take(*response.mutable_heights());
      return false;
    }
    if (outlet_) {
      ASSIGN_OR_RETURN(const bool sent, outlet_->Next(job, response));
      if (sent) return false;
      outlet_->Describe(result_);
    }
    *response.mutable_result() = std::move(result_);
    return true;
  }

 private:
  void Describe(const meshes::SmoothingReport& report) {
    result_.set_max_move(report.max_move);
    result_.set_mean_move(report.mean_move);
    result_.set_held(report.held);
    if (report.volume) result_.set_volume(*report.volume);
    if (report.volume_change) result_.set_volume_change(*report.volume_change);
    result_.mutable_warnings()->Add(report.warnings.begin(), report.warnings.end());
  }

  absl::Status StartMesh(const Model& model, Job& job) {
    meshes::JoinedMesh joined;
    TriangleMesh mesh;
    RETURN_IF_ERROR(ParallelFor(2, [&](size_t task) -> absl::Status {
      if (task == 0) {
        ASSIGN_OR_RETURN(joined, Join(model, job));
      } else {
        mesh = *model.content->triangles();
      }
      return absl::OkStatus();
    }));
    ASSIGN_OR_RETURN(MeshOutlet outlet,
                     MeshOutlet::Create(backend_, request_.name(), request_.format(),
                                        BoundsOf(mesh), model.description.units()));
    options_.rounding = outlet.rounding();
    ASSIGN_OR_RETURN(const meshes::SmoothingReport report,
                     SmoothMesh(backend_.compute, mesh, joined, options_, job));
    Describe(report);
    const TessellationSummary summary{
        .max_error = outlet.rounding(),
        .tolerance_met = true,
        .triangles = static_cast<int64_t>(mesh.triangle_count()),
        .open_edges = model.description.summary().mesh().open_edges()};
    return outlet_.emplace(std::move(outlet)).Open(std::move(mesh), summary, job);
  }

  absl::Status StartArray(Job& job) {
    if (!request_.name().empty() || request_.format() != v1::MESH_FORMAT_UNSPECIFIED)
      return InvalidArgument("heights are returned as rows, and take no name or format");
    ASSIGN_OR_RETURN(const std::span<const double> heights,
                     ViewDoubles(request_.heights(), "heights"));
    if (heights.empty()) return InvalidArgument("heights is empty");
    meshes::HeightGrid grid{{heights.begin(), heights.end()}, request_.heights().columns()};
    ASSIGN_OR_RETURN(const meshes::SmoothingReport report,
                     SmoothHeights(backend_.compute, grid, options_, job));
    Describe(report);
    rows_ = {static_cast<size_t>(grid.columns), std::move(grid.heights)};
    return absl::OkStatus();
  }

  absl::Status StartTerrain(const Terrain& terrain, Job& job) {
    if (request_.name().empty() || request_.format() != v1::MESH_FORMAT_UNSPECIFIED)
      return InvalidArgument(
          "a smoothed terrain needs a name, and takes no format; export it afterwards");
    const TerrainRaster raster(backend_.compute, terrain);
    const GridInfo& info = raster.info();
    const size_t cells = info.window().cells();
    if (cells > meshes::kMaxSmoothedCells)
      return TooLarge(
          "the terrain has %d cells; the limit for smoothing is %d, so edit it with smooth instead",
          cells, meshes::kMaxSmoothedCells);
    RETURN_IF_ERROR(job.Reserve(64.0 * static_cast<double>(cells), "smoothing"));
    meshes::HeightGrid grid{std::vector<double>(cells), info.columns, info.GoesRound()};
    RETURN_IF_ERROR(raster.Read(info.window(), grid.heights));
    for (double& sample : grid.heights) sample = info.Height(sample);
    const std::vector<double> before = grid.heights;
    ASSIGN_OR_RETURN(meshes::SmoothingReport report,
                     SmoothHeights(backend_.compute, grid, options_, job));
    report.volume_change = VolumeGained(info, before, grid.heights);
    if (!terrain.edits().roughness.empty())
      report.warnings.emplace_back("roughness between the cells was left out");
    Describe(report);
    ASSIGN_OR_RETURN(auto smoothed,
                     EncodeTerrain(backend_.compute, SmoothedRaster(info, std::move(grid.heights)),
                                   {.max_error = 0, .scratch = backend_.catalog.scratch()}, job));
    ASSIGN_OR_RETURN(*result_.mutable_model(),
                     backend_.Save(request_.name(), MakeModel(std::move(smoothed)), job));
    return absl::OkStatus();
  }

  // A cell's area on the ground changes slowly, so it is found once for each run of cells.
  static double VolumeGained(const GridInfo& info, std::span<const double> before,
                             std::span<const double> after) {
    constexpr int kRun = 32;
    const double on_map =
        std::abs(info.transform[1] * info.transform[5] - info.transform[2] * info.transform[4]);
    double volume = 0;
    double area = 0;
    for (size_t cell = 0; cell < before.size(); ++cell) {
      Pace(10);
      const auto [row, column] = std::div(static_cast<int>(cell), info.columns);
      if (column % kRun == 0) {
        const auto [x, y] = info.ToMap(std::min(column + kRun / 2, info.columns - 1), row);
        const Stretch stretch = info.GroundStretch(x, y);
        area = on_map * (stretch.x * stretch.y - stretch.shear * stretch.shear);
      }
      if (!std::isnan(before[cell])) volume += area * (after[cell] - before[cell]);
    }
    return volume;
  }

  const Backend& backend_;
  const v1::SmoothRequest& request_;
  v1::SmoothResult result_;
  meshes::SmoothingOptions options_;
  std::optional<WholeOutlet> outlet_;
  HeldRows<double> rows_;
};

}  // namespace

Stream<v1::SmoothResponse> Smooth(const Backend& backend, const v1::SmoothRequest& request,
                                  Job& job) {
  return Started<SmoothProducer>(job, backend, request);
}

}  // namespace batten::operations
