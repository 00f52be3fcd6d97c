#include "batten/arrays.h"

#include <bit>

namespace batten::client {
namespace {

static_assert(std::endian::native == std::endian::little, "arrays are little-endian");

template <typename T>
std::span<const T> View(const v1::Array& array, v1::ScalarType type) {
  if (array.type() != type) return {};
  return {reinterpret_cast<const T*>(array.data().data()), array.data().size() / sizeof(T)};
}

}  // namespace

v1::Array MakeArray(std::span<const double> values, int columns) {
  v1::Array array;
  array.set_type(v1::SCALAR_TYPE_FLOAT64);
  array.set_rows(std::ssize(values) / columns);
  array.set_columns(columns);
  array.set_data(values.data(), values.size_bytes());
  return array;
}

std::vector<double> ToDoubles(const v1::Array& array) {
  std::vector<double> values;
  const auto append = [&](auto numbers) {
    values.insert(values.end(), numbers.begin(), numbers.end());
  };
  append(ViewDoubles(array));
  append(View<float>(array, v1::SCALAR_TYPE_FLOAT32));
  append(ViewIndices(array));
  return values;
}

std::span<const double> ViewDoubles(const v1::Array& array) {
  return View<double>(array, v1::SCALAR_TYPE_FLOAT64);
}

std::span<const uint32_t> ViewIndices(const v1::Array& array) {
  return View<uint32_t>(array, v1::SCALAR_TYPE_UINT32);
}

}  // namespace batten::client
