#ifndef SERVER_FORMATS_MESH_PLY_TYPES_H_
#define SERVER_FORMATS_MESH_PLY_TYPES_H_

#include <array>
#include <string_view>

#include "server/geometry/core/sample_type.h"

namespace batten::formats {

struct PlyType {
  std::string_view name;
  std::string_view sized_name;
  size_t bytes = 0;
  bool is_signed = false;
  // The narrowest that holds it.
  SampleType held_as = SampleType::kFloat64;
};

// The first that is held as a type is the one to write it as.
inline constexpr std::array<PlyType, 8> kPlyTypes = {
    {{"uchar", "uint8", 1, false, SampleType::kUint8},
     {"short", "int16", 2, true, SampleType::kInt16},
     {"char", "int8", 1, true, SampleType::kInt16},
     {"ushort", "uint16", 2, false, SampleType::kUint16},
     {"int", "int32", 4, true, SampleType::kInt32},
     {"uint", "uint32", 4, false, SampleType::kUint32},
     {"float", "float32", 4, true, SampleType::kFloat32},
     {"double", "float64", 8, true, SampleType::kFloat64}}};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_PLY_TYPES_H_
