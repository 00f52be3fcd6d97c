#include "server/formats/raster/geo_keys.h"

#include <algorithm>
#include <string_view>

#include "server/geometry/terrain/units.h"

namespace batten::formats {

namespace {

template <typename AnyFile>
std::optional<GeoTags> ReadTagsOf(const AnyFile& file) {
  const auto file_size = static_cast<uint64_t>(file.size());
  constexpr uint64_t kMostTagBytes = 1 << 20;
  // Tags usually lie near the start, or else near their directory.
  constexpr uint64_t kReadAhead = 4096;
  std::string held;
  uint64_t held_from = 0;
  const auto bytes_at = [&](uint64_t offset, uint64_t count) -> std::string {
    if (offset > file_size || count > std::min(file_size - offset, kMostTagBytes)) return "";
    if (offset < held_from || offset + count > held_from + held.size()) {
      held_from = offset;
      held =
          file.Read(offset, std::min(std::max(count, kReadAhead), file_size - offset)).value_or("");
    }
    return held.substr(std::min<uint64_t>(offset - held_from, held.size()), count);
  };
  const std::string header = bytes_at(0, 16);
  const bool big_endian = header.starts_with("MM");
  const auto number = [&](std::string_view bytes, size_t at, size_t size) {
    uint64_t value = 0;
    for (size_t i = 0; i < size && at + size <= bytes.size(); ++i)
      value = value << 8 | static_cast<uint8_t>(bytes[at + (big_endian ? i : size - 1 - i)]);
    return value;
  };
  const uint64_t version = number(header, 2, 2);
  if ((!big_endian && !header.starts_with("II")) || (version != 42 && version != 43))
    return std::nullopt;

  // BigTIFF has wider counts and offsets.
  const size_t word = version == 42 ? 4 : 8;
  const size_t count_size = version == 42 ? 2 : 8;
  const size_t entry_size = 4 + 2 * word;
  const uint64_t directory = number(header, word, word);
  const uint64_t count =
      std::min<uint64_t>(number(bytes_at(directory, count_size), 0, count_size), UINT16_MAX);
  const std::string entries = bytes_at(directory + count_size, count * entry_size);
  GeoTags tags;
  for (size_t at = 0; at < entries.size(); at += entry_size) {
    const auto content = [&](uint64_t item_size) {
      const uint64_t size = std::min(number(entries, at + 4, word), kMostTagBytes) * item_size;
      return size <= word ? entries.substr(at + 4 + word, size)
                          : bytes_at(number(entries, at + 4 + word, word), size);
    };
    switch (number(entries, at, 2)) {
      case 34735: {
        const std::string keys = content(2);
        for (size_t i = 0; i < keys.size(); i += 2) tags.keys.push_back(number(keys, i, 2));
        break;
      }
      case 34736:
        tags.values += content(8);
        break;
      case 34737:
        tags.values += content(1);
        break;
      case 42112:
        tags.metadata = content(1);
        break;
      default:
        break;
    }
  }
  return tags;
}

}  // namespace

std::optional<GeoTags> ReadGeoTags(const File& file) { return ReadTagsOf(file); }
std::optional<GeoTags> ReadGeoTags(const RemoteFile& file) { return ReadTagsOf(file); }

std::optional<std::string> VerticalUnitOfKeys(std::span<const uint16_t> keys) {
  constexpr uint16_t kVerticalUnits = 4099;
  // After a header, each is an id, the tag that holds its value or 0, a count, and the value.
  for (size_t at = 4; at + 4 <= keys.size(); at += 4) {
    if (keys[at] == kVerticalUnits && keys[at + 1] == 0) return UnitOfCode(keys[at + 3]);
  }
  return std::nullopt;
}

}  // namespace batten::formats
