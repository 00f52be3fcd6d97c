// Conversions between the API's Array and plain numbers.

#ifndef BATTEN_ARRAYS_H_
#define BATTEN_ARRAYS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "batten/v1/common.pb.h"

namespace batten::client {

// A FLOAT64 array with `columns` numbers in a row.
v1::Array MakeArray(std::span<const double> values, int columns);

// The numbers of an array of any type, row by row.
std::vector<double> ToDoubles(const v1::Array& array);

// The numbers in place, without a copy. Empty unless the array has that type.
std::span<const double> ViewDoubles(const v1::Array& array);
std::span<const uint32_t> ViewIndices(const v1::Array& array);

}  // namespace batten::client

#endif  // BATTEN_ARRAYS_H_
