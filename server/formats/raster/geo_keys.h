// What GDAL does not tell of GeoTIFF's keys.

#ifndef SERVER_FORMATS_RASTER_GEO_KEYS_H_
#define SERVER_FORMATS_RASTER_GEO_KEYS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/base/file.h"
#include "server/formats/remote_file.h"

namespace batten::formats {

// The tags of a TIFF's first image that say where it lies, as their bytes.
struct GeoTags {
  // In this machine's byte order.
  std::vector<uint16_t> keys;
  // The doubles and texts that keys refer to.
  std::string values;
  // GDAL's own XML.
  std::string metadata;
};

// Nothing if the file is no TIFF. Tags that are damaged come back empty.
std::optional<GeoTags> ReadGeoTags(const File& file);
std::optional<GeoTags> ReadGeoTags(const RemoteFile& file);

// The unit that VerticalUnitsGeoKey names. GDAL passes over it if the vertical CRS has a code,
// though lidar is commonly delivered with the code for NAVD 88 in metres and this key for feet.
std::optional<std::string> VerticalUnitOfKeys(std::span<const uint16_t> keys);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_GEO_KEYS_H_
