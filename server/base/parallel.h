#ifndef SERVER_BASE_PARALLEL_H_
#define SERVER_BASE_PARALLEL_H_

#include <cstddef>
#include <functional>

#include "absl/status/status.h"

namespace batten {

// The number of processors that this process may run on.
int ProcessorCount();

// Calls `work`, and turns an exception from it, such as a failed allocation, into a status.
absl::Status CatchExceptions(const std::function<absl::Status()>& work);

// Calls body(0) to body(count - 1) on the calling thread and any idle processors, as part of the
// current job, which is checked before each. After a failure no further call starts, and the error
// of the lowest index is returned. Calls may nest.
absl::Status ParallelFor(size_t count, const std::function<absl::Status(size_t)>& body);

// The same for work that is too small to hand out singly: calls body(first, end) for each batch.
absl::Status ParallelBatches(size_t count, size_t batch,
                             const std::function<absl::Status(size_t, size_t)>& body);

}  // namespace batten

#endif  // SERVER_BASE_PARALLEL_H_
