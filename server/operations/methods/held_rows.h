#ifndef SERVER_OPERATIONS_METHODS_HELD_ROWS_H_
#define SERVER_OPERATIONS_METHODS_HELD_ROWS_H_

#include <algorithm>
#include <vector>

#include "server/operations/arrays.h"
#include "server/operations/producer.h"

namespace batten::operations {

// Rows that were made whole, and go out a message at a time.
template <typename Number>
struct HeldRows {
  bool done() const { return sent == numbers.size(); }

  // Requires !done().
  void Take(v1::Array& array) {
    const size_t count =
        std::min(numbers.size() - sent,
                 std::max<size_t>(kChunkBytes / sizeof(Number) / columns, 1) * columns);
    const auto part = std::span<const Number>(numbers).subspan(sent, count);
    if constexpr (std::is_same_v<Number, double>) {
      WriteArray(part, columns, v1::SCALAR_TYPE_FLOAT64, array);
    } else {
      WriteArray(part, columns, array);
    }
    sent += count;
  }

  size_t columns = 1;
  std::vector<Number> numbers;
  size_t sent = 0;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_METHODS_HELD_ROWS_H_
