#include "server/geometry/core/vertex_values.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace batten {
namespace {

template <typename T>
bool IsWhole(double number) {
  return number >= std::numeric_limits<T>::min() && number <= std::numeric_limits<T>::max() &&
         number == std::floor(number);
}

}  // namespace

double VertexValues::Brightness(size_t vertex) const {
  const double full = type == SampleType::kUint16 ? 65535 : IsInteger(type) ? 255 : 1;
  return numbers[vertex] > 0 ? std::min(numbers[vertex] / full, 1.0) : 0;
}

bool Holds(SampleType type, double number) {
  switch (type) {
    case SampleType::kUint8:
      return IsWhole<uint8_t>(number);
    case SampleType::kInt16:
      return IsWhole<int16_t>(number);
    case SampleType::kUint16:
      return IsWhole<uint16_t>(number);
    case SampleType::kInt32:
      return IsWhole<int32_t>(number);
    case SampleType::kUint32:
      return IsWhole<uint32_t>(number);
    case SampleType::kFloat32:
      return !std::isfinite(number) || (std::abs(number) <= std::numeric_limits<float>::max() &&
                                        static_cast<float>(number) == number);
    case SampleType::kFloat64:
      return true;
  }
  return false;
}

const VertexValues* FindValues(std::span<const VertexValues> values, std::string_view name) {
  const auto found = std::ranges::find(values, name, &VertexValues::name);
  return found == values.end() ? nullptr : &*found;
}

std::vector<const VertexValues*> FindAll(std::span<const VertexValues> values,
                                         std::span<const char* const> names) {
  std::vector<const VertexValues*> found;
  for (const char* name : names) {
    if (found.emplace_back(FindValues(values, name)) == nullptr) return {};
  }
  return found;
}

}  // namespace batten
