#ifndef SERVER_GEOMETRY_WAVELET_NETS_NET_SKELETON_H_
#define SERVER_GEOMETRY_WAVELET_NETS_NET_SKELETON_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "server/geometry/nurbs/nurbs.h"

namespace batten::compress {

// Everything about some patches but the places of their control points, which are numbered through
// all the patches in order.
struct NetSkeleton {
  // Their control_points are empty.
  std::vector<NurbsDefinition> patches;
  // For each control point, the first border point that equals it, or itself.
  std::vector<uint32_t> twins;
  std::vector<int64_t> part_starts;

  static NetSkeleton Of(const NurbsPatches& patches);

  absl::StatusOr<std::string> Pack() const;
  static absl::StatusOr<NetSkeleton> Unpack(std::string_view packed);
};

size_t ControlCount(const NurbsDefinition& patch);

// Clamped, with evenly spaced knots. Such an axis is stored as these few numbers.
NurbsAxis EvenAxis(int degree, size_t control_count, const Interval& domain);

}  // namespace batten::compress

#endif  // SERVER_GEOMETRY_WAVELET_NETS_NET_SKELETON_H_
