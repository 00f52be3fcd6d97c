#ifndef SERVER_OPERATIONS_ARRAYS_H_
#define SERVER_OPERATIONS_ARRAYS_H_

#include <cstdint>
#include <span>

#include "absl/status/statusor.h"
#include "batten/v1/common.pb.h"

namespace batten::operations {

// The numbers of a FLOAT64 array, in place. Errors name `field`.
absl::StatusOr<std::span<const double>> ViewDoubles(const v1::Array& array, const char* field);

// Turns a request's `precision` into FLOAT64 or FLOAT32.
absl::StatusOr<v1::ScalarType> ChoosePrecision(v1::ScalarType wanted);

// Sets all but the data.
void DescribeArray(v1::ScalarType type, size_t rows, size_t columns, v1::Array& array);

// `type` is FLOAT64 or FLOAT32.
void WriteArray(std::span<const double> values, size_t columns, v1::ScalarType type,
                v1::Array& array);
void WriteArray(std::span<const uint32_t> values, size_t columns, v1::Array& array);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_ARRAYS_H_
