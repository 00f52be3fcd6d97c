#include "server/operations/compress/thb.h"

#include <cmath>
#include <utility>

#include "server/geometry/fit/interpolation.h"
#include "server/geometry/fit/thb_reduction.h"
#include "server/kinds/refined.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

absl::StatusOr<NurbsDefinition> Interpolant(Compute& compute, const Terrain& terrain) {
  const TerrainRaster raster(compute, terrain);
  const GridInfo& info = raster.info();
  const Window window = info.window();
  if (window.cells() > kMaxControlPoints)
    return TooLarge("the terrain has %d cells; the limit for THB is %d", window.cells(),
                    kMaxControlPoints);
  if (info.transform[2] != 0 || info.transform[4] != 0 || std::min(info.columns, info.rows) < 2 ||
      std::cmp_less(terrain.accuracy().valid_cells, window.cells())) {
    return absl::FailedPreconditionError(
        "THB needs a terrain of at least 2 x 2 cells that is not rotated and has no gaps; fit it "
        "instead");
  }
  std::vector<double> samples(window.cells());
  RETURN_IF_ERROR(raster.Read(window, samples));
  // The columns and rows by rising x and y.
  const auto column = [&](int i) { return info.transform[1] > 0 ? i : info.columns - 1 - i; };
  const auto row = [&](int j) { return info.transform[5] > 0 ? j : info.rows - 1 - j; };
  std::array<std::vector<double>, 2> places;
  for (int j = 0; j < info.rows; ++j) places[1].push_back(info.ToMap(0, row(j))[1]);
  TensorArray grid{{static_cast<size_t>(info.columns), static_cast<size_t>(info.rows)}, 1};
  for (int i = 0; i < info.columns; ++i) {
    places[0].push_back(info.ToMap(column(i), 0)[0]);
    for (int j = 0; j < info.rows; ++j)
      grid.values.push_back(info.Height(samples[window.IndexOf(column(i), row(j))]));
  }
  return Interpolate(std::move(grid), places, {});
}

}  // namespace

absl::StatusOr<NurbsDefinition> DenseSpline(Compute& compute, const Model& source) {
  if (const auto terrain = source.content->cells()) return Interpolant(compute, *terrain);
  const NurbsPatches& nets = *source.content->nets();
  if (nets.size() == 1) return nets[0]->definition();
  return Error(absl::StatusCode::kFailedPrecondition,
               "THB reduces one patch, and the model has %d; use a wavelet", nets.size());
}

absl::StatusOr<ReducedModel> ReduceModel(const Model& source, const NurbsDefinition& dense,
                                         const v1::ThbMethod& method, double tolerance, Job& job) {
  ThbOptions options{.tolerance = tolerance};
  if (method.coarse_spans() != 0) options.coarse_spans = method.coarse_spans();
  if (method.max_levels() != 0) options.max_levels = method.max_levels();
  ASSIGN_OR_RETURN(ThbReduction reduction, ReduceToThb(dense, options, job));
  ASSIGN_OR_RETURN(auto spline, Refined::Create(std::move(reduction.definition)));
  ASSIGN_OR_RETURN(Model model, MakeModel(std::move(spline), source.description.units()));
  if (source.content->cells()) {
    const v1::TerrainGrid& grid = source.description.terrain();
    v1::Site site;
    site.set_crs(grid.crs());
    site.set_geoid(grid.geoid());
    if (!grid.crs().empty()) site.set_vertical_datum(grid.vertical_datum());
    site.set_cell_size(std::min(std::abs(grid.transform(1)), std::abs(grid.transform(5))));
    RETURN_IF_ERROR(SetSite(site, model));
  }
  return ReducedModel{std::move(model), reduction.max_error, reduction.rms_error};
}

}  // namespace batten
