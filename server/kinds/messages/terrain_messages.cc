#include "server/kinds/messages/terrain_messages.h"

#include <utility>

#include "server/kinds/messages/dyadic_messages.h"

namespace batten {

absl::StatusOr<DyadicPatches> ReadRoughness(const v1::TerrainGrid& message) {
  DyadicPatches roughness;
  for (const v1::DyadicPatch& patch : message.roughness()) {
    auto rough = FromMessage(patch);
    if (!rough.ok() || (*rough)->parameters() != 2 || (*rough)->dimension() != 1)
      return DataLoss("the terrain's roughness is damaged");
    roughness.push_back(*std::move(rough));
  }
  return roughness;
}

TerrainAccuracy ReadAccuracy(const v1::Model& model) {
  const v1::Compression& errors = model.compression();
  return {errors.has_error_bound() ? std::optional(errors.error_bound()) : std::nullopt,
          errors.max_error(), errors.rms_error(), errors.inherited_error(),
          model.terrain().valid_cells()};
}

absl::StatusOr<GridInfo> ReadGridInfo(const v1::Model& model) {
  const v1::TerrainGrid& message = model.terrain();
  GridInfo info{.columns = message.columns(),
                .rows = message.rows(),
                .crs = message.crs(),
                .geographic = message.geographic(),
                .ground_scale = message.ground_scale(),
                .pixel_is_point = message.pixel_is_point(),
                .sample_type = static_cast<SampleType>(message.sample_type()),
                .nodata = message.has_nodata() ? std::optional(message.nodata()) : std::nullopt,
                .masked = message.masked(),
                .ellipsoidal = message.vertical_datum() == v1::VERTICAL_DATUM_ELLIPSOID,
                .height_scale = message.height_scale(),
                .height_offset = message.height_offset(),
                .units = model.units(),
                .assumptions = {message.assumptions().begin(), message.assumptions().end()},
                .linear = message.interpolation() == v1::INTERPOLATION_LINEAR,
                .geoid = message.geoid(),
                .reading = message.reading(),
                .warnings = {message.warnings().begin(), message.warnings().end()}};
  if (message.transform_size() != 6) return DataLoss("the terrain's transform is damaged");
  std::ranges::copy(message.transform(), info.transform.begin());
  return info;
}

absl::StatusOr<std::shared_ptr<const Terrain>> OpenTerrain(const v1::Model& model,
                                                           std::shared_ptr<const Blobs> blobs) {
  const v1::TerrainGrid& message = model.terrain();
  ASSIGN_OR_RETURN(GridInfo info, ReadGridInfo(model));
  TerrainEdits edits{.overlays = message.overlays()};
  ASSIGN_OR_RETURN(edits.roughness, ReadRoughness(message));
  return Terrain::Open(std::move(info), ReadAccuracy(model), std::move(blobs), std::move(edits));
}

void DescribeTerrain(const Terrain& terrain, v1::Model& model) {
  DescribeGrid(terrain.info().Cropped(terrain.extent()), terrain.accuracy(), model);
  model.mutable_terrain()->set_overlays(terrain.edits().overlays);
  for (const auto& rough : terrain.edits().roughness)
    ToMessage(rough->definition(), *model.mutable_terrain()->add_roughness());
}

void DescribeGrid(const GridInfo& info, const TerrainAccuracy& accuracy, v1::Model& model) {
  model.set_units(info.units);
  v1::TerrainGrid& message = *model.mutable_terrain();
  message.set_columns(info.columns);
  message.set_rows(info.rows);
  message.mutable_transform()->Add(info.transform.begin(), info.transform.end());
  message.set_crs(info.crs);
  message.set_geographic(info.geographic);
  message.set_ground_scale(info.ground_scale);
  message.set_pixel_is_point(info.pixel_is_point);
  message.set_sample_type(static_cast<v1::SampleType>(info.sample_type));
  if (info.nodata) message.set_nodata(*info.nodata);
  message.set_masked(info.masked);
  message.set_vertical_datum(info.ellipsoidal ? v1::VERTICAL_DATUM_ELLIPSOID
                                              : v1::VERTICAL_DATUM_EGM96);
  message.set_height_scale(info.height_scale);
  message.set_height_offset(info.height_offset);
  message.mutable_assumptions()->Add(info.assumptions.begin(), info.assumptions.end());
  if (info.linear) message.set_interpolation(v1::INTERPOLATION_LINEAR);
  message.set_geoid(info.geoid);
  message.set_reading(info.reading);
  message.mutable_warnings()->Add(info.warnings.begin(), info.warnings.end());
  message.set_valid_cells(accuracy.valid_cells);
  v1::Compression& errors = *model.mutable_compression();
  if (accuracy.error_bound) errors.set_error_bound(*accuracy.error_bound);
  errors.set_max_error(accuracy.max_error);
  errors.set_rms_error(accuracy.rms_error);
  errors.set_inherited_error(accuracy.inherited_error);
}

}  // namespace batten
