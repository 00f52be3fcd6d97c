#include "server/operations/raster_request.h"

#include <optional>

#include "kernels/base/status.h"

namespace batten {
namespace {

absl::StatusOr<formats::RasterOptions> ReadRasterOptions(const v1::ModelFiles& source) {
  if (!v1::VerticalDatum_IsValid(source.vertical_datum()))
    return InvalidArgument("vertical_datum %d is unknown", source.vertical_datum());
  if (!v1::Interpolation_IsValid(source.interpolation()) ||
      !v1::ColourEncoding_IsValid(source.encoding()))
    return InvalidArgument("interpolation or encoding has an unknown value");
  formats::RasterOptions options{
      .crs = source.crs(),
      .band = source.band(),
      .variable = source.variable(),
      .geoid = source.geoid(),
      .encoding = static_cast<formats::ColourEncoding>(source.encoding()),
      .skip_bad = source.skip_bad()};
  if (source.vertical_datum() != v1::VERTICAL_DATUM_UNSPECIFIED)
    options.ellipsoidal = source.vertical_datum() == v1::VERTICAL_DATUM_ELLIPSOID;
  if (source.has_nodata()) options.nodata = source.nodata();
  ASSIGN_OR_RETURN(
      options.heights,
      formats::ClaimOfUser(source.height_unit(),
                           source.has_depths() ? std::optional(source.depths()) : std::nullopt));
  return options;
}

// What neither the user nor the new files say is as it was for the terrain's earlier files.
void FollowBase(const v1::Model& base, formats::RasterOptions& options) {
  const v1::TerrainGrid& grid = base.terrain();
  options.usual_crs = grid.crs();
  options.usual_heights = {base.units(), "as the terrain's",
                           grid.stated_depths() ? std::optional(true) : std::nullopt,
                           "as for the terrain's earlier files"};
  if (!options.nodata && grid.has_stated_nodata()) options.nodata = grid.stated_nodata();
  if (options.geoid.empty()) options.geoid = grid.geoid();
  options.usual_ellipsoidal = grid.vertical_datum() == v1::VERTICAL_DATUM_ELLIPSOID;
}

}  // namespace

absl::StatusOr<formats::RasterOptions> ReadRasterRequest(const v1::ModelFiles& source,
                                                         TerrainImport& import) {
  ASSIGN_OR_RETURN(formats::RasterOptions options, ReadRasterOptions(source));
  if (import.base != nullptr) FollowBase(import.base->description, options);
  if (source.has_max_error()) import.max_error = source.max_error();
  if (source.interpolation() != v1::INTERPOLATION_UNSPECIFIED)
    import.linear = source.interpolation() == v1::INTERPOLATION_LINEAR;
  import.stated_depths =
      formats::HeightClaim(options.heights).Else(options.usual_heights).depths.value_or(false);
  import.stated_nodata = options.nodata;
  return options;
}

absl::StatusOr<std::shared_ptr<const Model>> LoadAppendBase(const operations::Backend& backend,
                                                            const std::string& name, Job& job) {
  auto loaded = backend.catalog.Load(backend.compute, Latest(name), job);
  if (absl::IsNotFound(loaded.status())) return nullptr;
  if (!loaded.ok() || (*loaded)->description.has_terrain()) return loaded;
  return Error(absl::StatusCode::kFailedPrecondition,
               "%s is not a terrain, so nothing can be appended to it", Quoted(name));
}

}  // namespace batten
