#ifndef SERVER_GEOMETRY_CORE_VERTEX_VALUES_H_
#define SERVER_GEOMETRY_CORE_VERTEX_VALUES_H_

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/geometry/core/sample_type.h"

namespace batten {

// One number at each vertex of a mesh. vertex_values.proto lists the names with a meaning.
struct VertexValues {
  std::string name;
  // Holds each of the numbers exactly.
  SampleType type = SampleType::kFloat64;
  std::vector<double> numbers;

  // For a channel of a colour: a vertex's share of full brightness, from 0 to 1.
  double Brightness(size_t vertex) const;
};

// Whether the type holds the number exactly. Floats hold NaN and the infinities.
bool Holds(SampleType type, double number);

// Null if there are none of that name.
const VertexValues* FindValues(std::span<const VertexValues> values, std::string_view name);

// The values with these names in that order, or none unless all are there.
std::vector<const VertexValues*> FindAll(std::span<const VertexValues> values,
                                         std::span<const char* const> names);

inline constexpr std::array kColourNames = {"red", "green", "blue"};
inline constexpr const char* kOpacityName = "alpha";
inline constexpr std::array kTextureNames = {"s", "t"};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_VERTEX_VALUES_H_
