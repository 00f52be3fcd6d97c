#include "server/formats/points/deviation_ply.h"

#include "absl/strings/str_format.h"
#include "kernels/base/bytes.h"

namespace batten::formats {

std::string DeviationPlyHeader(size_t points, double limit) {
  return absl::StrFormat(
      "ply\nformat binary_little_endian 1.0\ncomment colours run from blue at %g through white to "
      "red at %g\n"
      "element vertex %d\nproperty double x\nproperty double y\nproperty double z\n"
      "property uchar red\nproperty uchar green\nproperty uchar blue\nproperty float "
      "distance\nend_header\n",
      -limit, limit, points);
}

void AppendDeviations(std::span<const Vec3> points, std::span<const double> distances, double limit,
                      std::string& bytes) {
  const Vec3 white(245, 245, 245);
  for (size_t i = 0; i < points.size(); ++i) {
    const double share = limit > 0           ? std::min(std::abs(distances[i]) / limit, 1.0)
                         : distances[i] != 0 ? 1
                                             : 0;
    const Vec3 full = distances[i] < 0 ? Vec3(30, 80, 200) : Vec3(200, 30, 40);
    const Vec3 colour =
        std::isnan(distances[i]) ? Vec3(110, 110, 110) : Vec3(white + share * (full - white));
    for (const double coordinate : points[i]) AppendFixed(bytes, coordinate);
    for (const double channel : colour)
      AppendFixed(bytes, static_cast<uint8_t>(std::lround(channel)));
    AppendFixed(bytes, static_cast<float>(distances[i]));
  }
}

}  // namespace batten::formats
