#include "server/formats/points/las.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <set>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"

namespace batten::formats {
namespace {

// Where the header holds its fields, and how long it is at least.
constexpr size_t kVersion = 24;
constexpr size_t kPointsOffset = 96;
constexpr size_t kFormat = 104;
constexpr size_t kRecordBytes = 105;
constexpr size_t kShortCount = 107;
constexpr size_t kScales = 131;
constexpr size_t kOffsets = 155;
constexpr size_t kLongCount = 247;
constexpr size_t kLeastHeader = 227;

template <typename T>
T At(std::string_view bytes, size_t offset) {
  T value{};
  std::memcpy(&value, &bytes[offset], sizeof(T));
  return value;
}

}  // namespace

absl::StatusOr<std::vector<double>> ReadLas(std::string_view bytes,
                                            std::span<const uint32_t> classes) {
  if (!bytes.starts_with("LASF") || bytes.size() < kLeastHeader)
    return InvalidArgument("it is not a LAS file, or is cut off in its header");
  const auto version = At<std::array<uint8_t, 2>>(bytes, kVersion);
  const auto format = At<uint8_t>(bytes, kFormat);
  if (format >= 64)
    return InvalidArgument(
        "it is compressed (LAZ); convert it first, as with `laszip -i in.laz -o out.las` or `pdal "
        "translate in.laz out.las`");
  const size_t record = At<uint16_t>(bytes, kRecordBytes);
  const bool extended = format >= 6;
  if (version[0] != 1 || version[1] > 4 || format > 10 || record < (extended ? 30U : 20U)) {
    return InvalidArgument(
        "it has version %d.%d and point format %d of %d bytes; up to 1.4 and format 10 are read",
        version[0], version[1], format, record);
  }
  uint64_t count = At<uint32_t>(bytes, kShortCount);
  if (version[1] == 4 && bytes.size() >= kLongCount + 8)
    count = std::max(count, At<uint64_t>(bytes, kLongCount));
  const size_t start = At<uint32_t>(bytes, kPointsOffset);
  if (start < kLeastHeader || start > bytes.size() || count > (bytes.size() - start) / record)
    return InvalidArgument("it is cut off: its header promises %d points", count);
  const auto scales = At<std::array<double, 3>>(bytes, kScales);
  const auto offsets = At<std::array<double, 3>>(bytes, kOffsets);
  std::vector<double> points;
  std::set<int> others;
  for (size_t at = start; at < start + count * record; at += record) {
    const auto flags = At<uint8_t>(bytes, at + 15);
    const int kind = extended ? At<uint8_t>(bytes, at + 16) : flags & 31;
    if ((flags & (extended ? 4 : 128)) != 0) continue;
    if (!classes.empty() && std::ranges::count(classes, static_cast<uint32_t>(kind)) == 0) {
      others.insert(kind);
      continue;
    }
    for (size_t k = 0; k < 3; ++k)
      points.push_back(At<int32_t>(bytes, at + 4 * k) * scales[k] + offsets[k]);
  }
  if (points.empty() && !others.empty())
    return InvalidArgument("no point has those classes; it has %s", absl::StrJoin(others, ", "));
  return points;
}

}  // namespace batten::formats
