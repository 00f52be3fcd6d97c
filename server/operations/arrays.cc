#include "server/operations/arrays.h"

#include <vector>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"

namespace batten::operations {
namespace {

template <typename T>
void Write(std::span<const T> values, size_t columns, v1::ScalarType type, v1::Array& array) {
  DescribeArray(type, columns == 0 ? 0 : values.size() / columns, columns, array);
  array.mutable_data()->assign(AsBytes(values));
}

}  // namespace

absl::StatusOr<std::span<const double>> ViewDoubles(const v1::Array& array, const char* field) {
  if (array.type() != v1::SCALAR_TYPE_FLOAT64) {
    return InvalidArgument("%s.type must be SCALAR_TYPE_FLOAT64", field);
  }
  if (array.columns() < 1 || array.rows() < 0 ||
      8.0 * array.columns() * static_cast<double>(array.rows()) !=
          static_cast<double>(array.data().size())) {
    return InvalidArgument("%s.data has %d bytes, which is not %d rows of %d columns of 8 bytes",
                           field, array.data().size(), array.rows(), array.columns());
  }
  // A std::string's characters are aligned for a double, whether inside it or on the heap.
  return std::span(reinterpret_cast<const double*>(array.data().data()), array.data().size() / 8);
}

absl::StatusOr<v1::ScalarType> ChoosePrecision(v1::ScalarType wanted) {
  if (wanted == v1::SCALAR_TYPE_UNSPECIFIED) return v1::SCALAR_TYPE_FLOAT64;
  if (wanted == v1::SCALAR_TYPE_FLOAT64 || wanted == v1::SCALAR_TYPE_FLOAT32) return wanted;
  return InvalidArgument("precision must be SCALAR_TYPE_FLOAT64 or SCALAR_TYPE_FLOAT32");
}

void DescribeArray(v1::ScalarType type, size_t rows, size_t columns, v1::Array& array) {
  array.set_type(type);
  array.set_rows(static_cast<int64_t>(rows));
  array.set_columns(static_cast<int32_t>(columns));
}

void WriteArray(std::span<const double> values, size_t columns, v1::ScalarType type,
                v1::Array& array) {
  if (type == v1::SCALAR_TYPE_FLOAT64) {
    Write(values, columns, type, array);
  } else {
    Write<float>(std::vector<float>(values.begin(), values.end()), columns, type, array);
  }
}

void WriteArray(std::span<const uint32_t> values, size_t columns, v1::Array& array) {
  Write(values, columns, v1::SCALAR_TYPE_UINT32, array);
}

}  // namespace batten::operations
