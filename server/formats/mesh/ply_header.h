#ifndef SERVER_FORMATS_MESH_PLY_HEADER_H_
#define SERVER_FORMATS_MESH_PLY_HEADER_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/formats/mesh/ply_types.h"

namespace batten::formats {

struct PlyProperty {
  std::string name;
  const PlyType* type = nullptr;
  // Set for a list.
  const PlyType* count_type = nullptr;
};

struct PlyElement {
  std::string name;
  uint64_t count = 0;
  std::vector<PlyProperty> properties;
};

struct PlyHeader {
  enum class Format : uint8_t { kUnstated, kAscii, kLittleEndian, kBigEndian };

  // Takes the next line, and returns whether it is the header's last.
  absl::StatusOr<bool> Add(std::string_view line);

  Format format = Format::kUnstated;
  std::vector<PlyElement> elements;
  // Whether the line "ply" has come.
  bool begun = false;
};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_PLY_HEADER_H_
