#include "server/formats/points/las.h"

#include <algorithm>
#include <array>
#include <cstring>

#include <numeric>
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/formats/points/laz.h"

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

constexpr uint8_t kGroundClass = 2;
// Low and high.
constexpr std::array<uint8_t, 2> kNoiseClasses = {7, 18};

template <typename T>
T At(std::string_view bytes, size_t offset) {
  T value{};
  std::memcpy(&value, &bytes[offset], sizeof(T));
  return value;
}

}  // namespace

LidarPoints::LidarPoints(std::span<const uint32_t> classes, size_t most_points)
    : by_default_(classes.empty()), most_points_(most_points) {
  wanted_.fill(by_default_);
  for (const uint8_t noise : kNoiseClasses) wanted_[noise] = false;
  for (const uint32_t kind : classes) {
    if (kind < wanted_.size()) wanted_[kind] = true;
  }
}

absl::Status LidarPoints::CheckClasses() const {
  std::vector<size_t> others;
  for (size_t kind = 0; kind < counts_.size(); ++kind) {
    if (counts_[kind] > 0 && wanted_[kind]) return absl::OkStatus();
    if (counts_[kind] > 0) others.push_back(kind);
  }
  if (others.empty()) return absl::OkStatus();
  return InvalidArgument("no point has those classes; it has %s", absl::StrJoin(others, ", "));
}

void LidarPoints::Describe(std::vector<std::string>& notes,
                           std::vector<std::string>& warnings) const {
  if (!by_default_) return;
  const int64_t noise = counts_[kNoiseClasses[0]] + counts_[kNoiseClasses[1]];
  if (noise > 0)
    notes.push_back(absl::StrFormat("left out %d points of noise (class 7 or 18)", noise));
  const int64_t kept = std::accumulate(counts_.begin(), counts_.end(), -noise);
  if (counts_[kGroundClass] == 0 || counts_[kGroundClass] == kept) return;
  warnings.push_back(
      absl::StrFormat("%d of the %d points are classified as ground (class 2), and the rest, such "
                      "as trees and buildings, were "
                      "used too; --classes 2 takes the ground alone",
                      counts_[kGroundClass], kept));
}

absl::Status ReadLas(std::string_view bytes, const std::filesystem::path& path, LidarPoints& points,
                     Job& job) {
  if (!bytes.starts_with("LASF") || bytes.size() < kLeastHeader)
    return InvalidArgument("it is not a LAS file, or is cut off in its header");
  const auto version = At<std::array<uint8_t, 2>>(bytes, kVersion);
  // The top two bits mark compression.
  const int format = At<uint8_t>(bytes, kFormat) & 63;
  const bool compressed = At<uint8_t>(bytes, kFormat) >= 64;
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
  if (start < kLeastHeader || start > bytes.size() ||
      (!compressed && count > (bytes.size() - start) / record))
    return InvalidArgument("it is cut off: its header promises %d points", count);
  const auto scales = At<std::array<double, 3>>(bytes, kScales);
  const auto offsets = At<std::array<double, 3>>(bytes, kOffsets);
  const auto add = [&](const LasRecord& own) {
    std::array<double, 3> point{};
    for (size_t k = 0; k < 3; ++k) point[k] = own.position[k] * scales[k] + offsets[k];
    return own.withheld || points.Add(point, own.kind);
  };
  if (compressed) return ReadLaz(path, count, extended, add, job);
  for (size_t at = start; at < start + count * record; at += record) {
    const auto flags = At<uint8_t>(bytes, at + 15);
    if (!add({At<std::array<int32_t, 3>>(bytes, at),
              extended ? At<uint8_t>(bytes, at + 16) : static_cast<uint8_t>(flags & 31),
              (flags & (extended ? 4 : 128)) != 0}))
      break;
  }
  return absl::OkStatus();
}

}  // namespace batten::formats
