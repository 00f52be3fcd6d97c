#ifndef SERVER_FORMATS_POINTS_LAS_H_
#define SERVER_FORMATS_POINTS_LAS_H_

#include <array>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/formats/height_claim.h"

namespace batten::formats {

// Gathers the points of lidar files. Those marked as withheld are left out.
class LidarPoints {
 public:
  // Keeps the points of `classes`, or if that is empty all but noise.
  LidarPoints(std::span<const uint32_t> classes, size_t most_points);

  // Returns false once it has more than the most.
  bool Add(const std::array<double, 3>& point, uint8_t kind) {
    ++counts_[kind];
    if (wanted_[kind]) values.insert(values.end(), point.begin(), point.end());
    return values.size() <= 3 * most_points_;
  }

  // An error, naming the classes there are, if none of the points was wanted.
  absl::Status CheckClasses() const;
  // For people: what was left out, and whether the ground could be had alone.
  void Describe(std::vector<std::string>& notes, std::vector<std::string>& warnings) const;

  // Rows of (x, y, z).
  std::vector<double> values;

 private:
  bool by_default_;
  size_t most_points_;
  std::array<bool, 256> wanted_{};
  std::array<int64_t, 256> counts_{};
};

// Adds the points of a LAS file of version 1.0 to 1.4. If it is LAZ or COPC, it is read again from
// `path` by LASzip.
absl::Status ReadLas(std::string_view bytes, const std::filesystem::path& path, LidarPoints& points,
                     Job& job);

struct LasGround {
  // An authority code or WKT; empty if the file has none.
  std::string crs;
  HeightClaim heights;
  // Whether it has keys that describe no CRS that is understood.
  bool unreadable = false;
};

absl::StatusOr<LasGround> ReadLasGround(std::string_view bytes);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_LAS_H_
