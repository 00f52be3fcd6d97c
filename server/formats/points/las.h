#ifndef SERVER_FORMATS_POINTS_LAS_H_
#define SERVER_FORMATS_POINTS_LAS_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace batten::formats {

// Returns the (x, y, z) of the points in a LAS file of version 1.0 to 1.4 that have one of
// `classes`, or any class if that is empty. Points marked as withheld are left out. LAZ is refused,
// with advice.
absl::StatusOr<std::vector<double>> ReadLas(std::string_view bytes,
                                            std::span<const uint32_t> classes);

// An authority code or WKT; empty if the file has none.
absl::StatusOr<std::string> ReadLasCrs(std::string_view bytes);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_LAS_H_
