#include "server/kinds/sites.h"

#include <cmath>
#include <numeric>
#include <utility>

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <optional>
#include "kernels/base/status.h"
#include "server/formats/raster/geodesy.h"
#include "server/geometry/terrain/encoder.h"
#include "server/geometry/terrain/map/patchwork.h"
#include "server/kinds/terrain.h"

namespace batten {
namespace {

absl::StatusOr<Coverage> ReadCoverage(const v1::Coverage& message, const Box& domain) {
  const int64_t cells = int64_t{message.columns()} * message.rows();
  if (std::min(message.columns(), message.rows()) < 1 ||
      std::cmp_greater(cells, kMaxCoverageCells) ||
      std::accumulate(message.runs().begin(), message.runs().end(), int64_t{0}) != cells) {
    return InvalidArgument("coverage needs from 1 to %d cells, and runs that add up to them",
                           kMaxCoverageCells);
  }
  return Coverage(domain, {message.columns(), message.rows()},
                  {message.runs().begin(), message.runs().end()});
}

}  // namespace

bool IsHeightSurface(const Model& model) { return model.site != nullptr; }

const GridInfo* GroundOf(const Model& model) {
  if (IsHeightSurface(model)) return &model.site->ground;
  if (const auto patchwork = model.content->patchwork()) return &patchwork->info();
  const std::shared_ptr<const Terrain> terrain = model.content->cells();
  return terrain ? &terrain->info() : nullptr;
}

Verdict CanBeMapped(const std::string& crs) {
  if (crs.empty()) return kNoCrs;
  return Verdict::If(formats::IsOnEarth(crs),
                     "its CRS has no place on the Earth; import it again with one that has");
}

Model UnderNameOf(const Model& original, Model model) {
  model.description.set_name(original.description.name());
  model.description.set_revision(original.description.revision());
  model.description.set_etag(original.description.etag());
  return model;
}

absl::Status SetSite(const v1::Site& message, Model& model) {
  if (!IsHeightSurface(model))
    return InvalidArgument("crs and the like apply to a model that is one height surface");
  const v1::VerticalDatum datum = message.vertical_datum();
  if (!v1::VerticalDatum_IsValid(datum))
    return InvalidArgument("vertical_datum %d is unknown", datum);
  if (!Interval{0, kLargest}.Contains(message.cell_size()))
    return InvalidArgument("cell_size is %g; it must be positive and finite", message.cell_size());
  Site site{.ground = model.site->ground, .cell_size = message.cell_size()};
  v1::Site& described = *model.description.mutable_site();
  described.set_cell_size(site.cell_size);
  if (!message.crs().empty()) {
    std::optional<bool> ellipsoidal;
    if (datum != v1::VERTICAL_DATUM_UNSPECIFIED)
      ellipsoidal = datum == v1::VERTICAL_DATUM_ELLIPSOID;
    ASSIGN_OR_RETURN(site.ground, formats::DescribeGround(message.crs(), model.description.units(),
                                                          ellipsoidal, message.geoid()));
    const Interval y = model.patches()[0]->domain()[1];
    if (site.ground.geographic && std::max(-y.min, y.max) > 90)
      return InvalidArgument("crs is in degrees, but y runs from %g to %g; are x and y swapped?",
                             y.min, y.max);
    formats::MeasureDistortion(model.patches()[0]->domain(), site.ground);
    described.set_geoid(message.geoid());
    if (!message.geoid().empty()) model.description.set_format_version(kGroundFormatVersion);
    if (model.description.units().empty()) model.description.set_units(site.ground.units);
    described.set_crs(site.ground.crs);
    described.set_vertical_datum(site.ground.ellipsoidal ? v1::VERTICAL_DATUM_ELLIPSOID
                                                         : v1::VERTICAL_DATUM_EGM96);
    described.mutable_assumptions()->Add(site.ground.assumptions.begin(),
                                         site.ground.assumptions.end());
  } else if (datum != v1::VERTICAL_DATUM_UNSPECIFIED || !message.geoid().empty()) {
    return InvalidArgument("%s needs a crs", message.geoid().empty() ? "vertical_datum" : "geoid");
  }
  if (message.has_coverage()) {
    ASSIGN_OR_RETURN(site.coverage, ReadCoverage(message.coverage(), model.patches()[0]->domain()));
    described.mutable_coverage()->set_columns(message.coverage().columns());
    described.mutable_coverage()->set_rows(message.coverage().rows());
  }
  described.set_covered(site.coverage.fraction());
  model.site = std::make_shared<const Site>(std::move(site));
  return absl::OkStatus();
}

void KeepSite(const Model& source, Model& made) {
  if (!source.description.has_site() || !IsHeightSurface(made)) return;
  *made.description.mutable_site() = source.description.site();
  made.site = source.site;
  if (!source.description.site().geoid().empty())
    made.description.set_format_version(kGroundFormatVersion);
}

v1::Coverage ToMessage(const Coverage& coverage) {
  v1::Coverage message;
  message.set_columns(coverage.counts()[0]);
  message.set_rows(coverage.counts()[1]);
  message.mutable_runs()->Add(coverage.runs().begin(), coverage.runs().end());
  return message;
}

absl::StatusOr<std::shared_ptr<const Terrain>> TerrainOf(Compute& compute,
                                                         const std::filesystem::path& scratch,
                                                         const Model& model, Job& job) {
  if (!IsHeightSurface(model)) return model.content->cells();
  const std::scoped_lock lock(model.sampled->mutex);
  if (model.sampled->terrain) return model.sampled->terrain;
  const auto& surface = model.patches()[0];
  ASSIGN_OR_RETURN(const auto raster,
                   SampleSurface(compute, surface, model.site, surface->domain(), 0));
  // A centimetre, as for any grid of floats, unless the relief is slight.
  const double max_error = std::min(0.01 / MetresPerUnit(model.site->ground.units),
                                    1e-4 * surface->Bound(surface->domain())[0].length());
  ASSIGN_OR_RETURN(
      model.sampled->terrain,
      EncodeTerrain(compute, *raster, {.max_error = max_error, .scratch = scratch}, job));
  return model.sampled->terrain;
}

absl::StatusOr<std::shared_ptr<const Model>> AsTerrain(Compute& compute,
                                                       const std::filesystem::path& scratch,
                                                       std::shared_ptr<const Model> model,
                                                       Job& job) {
  if (!IsHeightSurface(*model)) return model;
  ASSIGN_OR_RETURN(auto terrain, TerrainOf(compute, scratch, *model, job));
  return std::make_shared<const Model>(UnderNameOf(*model, MakeModel(std::move(terrain))));
}

absl::StatusOr<std::shared_ptr<const Terrain>> LevelGround(Compute& compute,
                                                           const std::filesystem::path& scratch,
                                                           const Model& model, Job& job) {
  const Box domain = model.patches()[0]->domain();
  NurbsDefinition plane{.dimension = 1, .control_points = {0, 0, 0, 0}};
  for (const int axis : {0, 1})
    plane.axes.push_back(
        {1, {domain[axis].min, domain[axis].min, domain[axis].max, domain[axis].max}});
  ASSIGN_OR_RETURN(auto surface, Nurbs::Create(std::move(plane)));
  ASSIGN_OR_RETURN(const auto raster,
                   SampleSurface(compute, std::move(surface), model.site, domain, 0));
  return EncodeTerrain(compute, *raster, {.max_error = 0, .scratch = scratch}, job);
}

std::shared_ptr<const Refined> AsRefinedHeights(const NurbsDefinition& surface) {
  if (!surface.weights.empty()) return nullptr;
  return Refined::Create({Hierarchy{{{surface.axes}}}, 1, surface.control_points})
      .value_or(nullptr);
}

}  // namespace batten
