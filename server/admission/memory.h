#ifndef SERVER_ADMISSION_MEMORY_H_
#define SERVER_ADMISSION_MEMORY_H_

#include <cstdint>

namespace batten::admission {

// The bytes that this process has in memory, without the files that it has mapped.
int64_t MemoryInUse();

// The bytes of the machine, or of the control group if that has fewer.
int64_t MemoryAvailable();

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_MEMORY_H_
