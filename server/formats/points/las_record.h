#ifndef SERVER_FORMATS_POINTS_LAS_RECORD_H_
#define SERVER_FORMATS_POINTS_LAS_RECORD_H_

#include <array>
#include <cstdint>

namespace batten::formats {

// What a fit needs of one lidar point.
struct LasRecord {
  // Before scale and offset.
  std::array<int32_t, 3> position{};
  uint8_t kind = 0;
  bool withheld = false;
};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_LAS_RECORD_H_
