#ifndef SERVER_OPERATIONS_LENT_ROWS_H_
#define SERVER_OPERATIONS_LENT_ROWS_H_

#include <memory>
#include <span>

#include "batten/v1/evaluate.pb.h"
#include "kernels/runtime/buffer.h"

namespace batten::operations {

// A message of Evaluate's whose numbers stay where they were computed until they are on the wire.
// Copying them into a message and out again would take longer than computing them.
struct LentRows {
  // Complete but for values.data.
  v1::EvaluateResponse message;
  // Within `owner`.
  std::span<const char> data;
  std::shared_ptr<const kernels::Buffer> owner;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_LENT_ROWS_H_
