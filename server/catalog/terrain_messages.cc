#include "server/catalog/terrain_messages.h"

#include <utility>

#include "kernels/base/status.h"

namespace batten {

absl::StatusOr<std::shared_ptr<const Terrain>> FromMessage(const v1::TerrainGrid& message,
                                                           const std::string& units,
                                                           std::shared_ptr<const Blobs> blobs) {
  GridInfo info{.columns = message.columns(),
                .rows = message.rows(),
                .crs = message.crs(),
                .geographic = message.geographic(),
                .ground_scale = message.ground_scale(),
                .pixel_is_point = message.pixel_is_point(),
                .sample_type = static_cast<SampleType>(message.sample_type()),
                .nodata = message.has_nodata() ? std::optional(message.nodata()) : std::nullopt,
                .masked = message.masked(),
                .height_scale = message.height_scale(),
                .height_offset = message.height_offset(),
                .units = units,
                .assumptions = {message.assumptions().begin(), message.assumptions().end()}};
  if (message.transform_size() != 6) return DataLoss("the terrain's transform is damaged");
  std::ranges::copy(message.transform(), info.transform.begin());
  return Terrain::Open(std::move(info),
                       {message.error_bound(), message.max_error(), message.rms_error(),
                        message.inherited_error(), message.valid_cells()},
                       std::move(blobs));
}

v1::TerrainGrid ToMessage(const Terrain& terrain) {
  const GridInfo& info = terrain.info();
  v1::TerrainGrid message;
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
  message.set_height_scale(info.height_scale);
  message.set_height_offset(info.height_offset);
  message.mutable_assumptions()->Add(info.assumptions.begin(), info.assumptions.end());
  message.set_error_bound(terrain.accuracy().error_bound);
  message.set_max_error(terrain.accuracy().max_error);
  message.set_rms_error(terrain.accuracy().rms_error);
  message.set_inherited_error(terrain.accuracy().inherited_error);
  message.set_valid_cells(terrain.accuracy().valid_cells);
  return message;
}

}  // namespace batten
