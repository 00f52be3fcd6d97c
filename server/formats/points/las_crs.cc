// A LAS file's CRS, which is WKT or the keys of a GeoTIFF.

#include <atomic>
#include <cstring>
#include <map>

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>
#include "absl/status/statusor.h"
#include "absl/strings/str_format.h"
#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/formats/points/las.h"
#include "server/formats/raster/gdal_support.h"
#include "server/formats/raster/geo_keys.h"
#include "server/formats/raster/geodesy.h"

namespace batten::formats {
namespace {

constexpr uint16_t kWkt = 2112;
constexpr uint16_t kKeys = 34735;
constexpr uint16_t kDoubles = 34736;
constexpr uint16_t kTexts = 34737;

using Records = std::map<uint16_t, std::string_view>;

// A number of `size` bytes, or 0 past the end.
uint64_t NumberAt(std::string_view bytes, uint64_t offset, size_t size) {
  uint64_t value = 0;
  if (offset < bytes.size() && size <= bytes.size() - offset)
    std::memcpy(&value, &bytes[offset], size);
  return value;
}

// Adds those of a list of variable-length records that describe the projection.
void FindRecords(std::string_view bytes, uint64_t at, uint64_t count, size_t length_bytes,
                 Records& records) {
  const size_t header = 52 + length_bytes;
  for (; count > 0 && at < bytes.size() && header <= bytes.size() - at; --count) {
    const std::string_view content =
        bytes.substr(at + header, NumberAt(bytes, at + 20, length_bytes));
    if (bytes.substr(at + 2).starts_with("LASF_Projection"))
      records.emplace(NumberAt(bytes, at + 18, 2), content);
    at += header + content.size();
  }
}

// Some writers count a last key of zeros, for which GDAL drops them all.
std::vector<uint16_t> SoundKeys(std::string_view bytes) {
  std::vector<uint16_t> keys;
  const size_t stated = NumberAt(bytes, 6, 2);
  for (size_t at = 0; at + 8 <= bytes.size() && at <= 8 * stated; at += 8) {
    if (at > 0 && (NumberAt(bytes, at, 2) == 0 || NumberAt(bytes, at + 4, 2) == 0)) continue;
    for (size_t k = 0; k < 8; k += 2) keys.push_back(NumberAt(bytes, at + k, 2));
  }
  if (!keys.empty()) keys[3] = keys.size() / 4 - 1;
  return keys;
}

// A TIFF of one pixel that carries the keys, for GDAL to read them from.
std::string WrapKeys(const Records& records) {
  constexpr uint16_t kText = 2;
  constexpr uint16_t kShort = 3;
  constexpr uint16_t kDouble = 12;
  std::string file("II*\0\0\0\0\0", 8);
  std::string entries;
  const auto add = [&](uint16_t tag, uint16_t type, size_t count, size_t value) {
    const std::array<uint32_t, 3> entry = {tag | uint32_t{type} << 16, static_cast<uint32_t>(count),
                                           static_cast<uint32_t>(value)};
    entries.append(reinterpret_cast<const char*>(entry.data()), sizeof(entry));
  };
  // Width, height, bits, colour, and the strip's offset and length.
  for (const auto& [tag, value] :
       {std::pair{256, 1}, {257, 1}, {258, 8}, {262, 1}, {273, 8}, {279, 1}})
    add(tag, kShort, 1, value);
  for (const auto& [tag, content] : records) {
    if (tag < kKeys || tag > kTexts || content.size() < 5) continue;
    add(tag,
        tag == kKeys      ? kShort
        : tag == kDoubles ? kDouble
                          : kText,
        content.size() / (tag == kKeys      ? 2
                          : tag == kDoubles ? 8
                                            : 1),
        file.size());
    file.append(content.substr(0, UINT16_MAX));
    file.resize((file.size() + 8) / 8 * 8);
  }
  const auto directory = static_cast<uint32_t>(file.size());
  std::memcpy(&file[4], &directory, sizeof(directory));
  return file + static_cast<char>(entries.size() / 12) + '\0' + entries + std::string(4, '\0');
}

std::string CrsOfKeys(const Records& records) {
  static std::atomic<uint64_t> serial = 0;
  const GdalScope gdal;
  std::string tiff = WrapKeys(records);
  const std::string name = absl::StrFormat("/vsimem/las-%d/keys.tif", serial++);
  VSIFCloseL(VSIFileFromMemBuffer(name.c_str(), reinterpret_cast<GByte*>(tiff.data()), tiff.size(),
                                  FALSE));
  std::string crs;
  if (const GDALDatasetUniquePtr dataset(
          GDALDataset::Open(name.c_str(), GDAL_OF_RASTER | GDAL_OF_INTERNAL));
      dataset && dataset->GetSpatialRef() != nullptr && dataset->GetSpatialRef()->IsLocal() == 0) {
    crs = DescribeCrs(*dataset->GetSpatialRef());
  }
  VSIRmdirRecursive(CPLGetPath(name.c_str()));
  return crs;
}

}  // namespace

absl::StatusOr<LasGround> ReadLasGround(std::string_view bytes) {
  Records records;
  FindRecords(bytes, NumberAt(bytes, 94, 2), NumberAt(bytes, 100, 4), 2, records);
  if (NumberAt(bytes, 25, 1) >= 4)
    FindRecords(bytes, NumberAt(bytes, 235, 8), NumberAt(bytes, 243, 4), 8, records);
  const std::string_view wkt = records[kWkt].substr(0, records[kWkt].find('\0'));
  const std::vector<uint16_t> keys = SoundKeys(records[kKeys]);
  records[kKeys] = AsBytes(keys);

  LasGround ground;
  const bool has_wkt = wkt.find('[') != std::string_view::npos;
  if (has_wkt) {
    ASSIGN_OR_RETURN(const OGRSpatialReference crs, Within("its ", ParseCrs(std::string(wkt))));
    ground.crs = DescribeCrs(crs);
  } else if (keys.size() > 4) {
    ground.crs = CrsOfKeys(records);
    ground.unreadable = ground.crs.empty();
  }
  if (!ground.crs.empty()) {
    ASSIGN_OR_RETURN(ground.heights, Within("its ", ClaimOfCrs(ground.crs, "the file's CRS")));
  }
  // The key beats a code for the vertical CRS, but not WKT that spells out its unit.
  if (const auto unit = VerticalUnitOfKeys(keys);
      unit && (!has_wkt || ground.heights.unit.empty())) {
    ground.heights.unit = *unit;
    ground.heights.unit_source = "the file's unit key";
  }
  return ground;
}

}  // namespace batten::formats
