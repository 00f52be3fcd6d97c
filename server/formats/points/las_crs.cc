// A LAS file's CRS, which is WKT or the keys of a GeoTIFF.

#include <atomic>
#include <cstring>
#include <map>

#include "kernels/base/status.h"
#include "server/formats/points/las.h"
#include "server/formats/raster/gdal_support.h"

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

absl::StatusOr<std::string> ReadLasCrs(std::string_view bytes) {
  Records records;
  FindRecords(bytes, NumberAt(bytes, 94, 2), NumberAt(bytes, 100, 4), 2, records);
  if (NumberAt(bytes, 25, 1) >= 4)
    FindRecords(bytes, NumberAt(bytes, 235, 8), NumberAt(bytes, 243, 4), 8, records);
  const std::string_view wkt = records[kWkt].substr(0, records[kWkt].find('\0'));
  if (wkt.find('[') == std::string_view::npos)
    return records.contains(kKeys) ? CrsOfKeys(records) : "";
  ASSIGN_OR_RETURN(const OGRSpatialReference crs, Within("its ", ParseCrs(std::string(wkt))));
  return DescribeCrs(crs);
}

}  // namespace batten::formats
