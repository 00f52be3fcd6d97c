// Counts which job holds how much memory. The server's allocator and the kernels' buffers report
// here.

#ifndef KERNELS_BASE_LEDGER_H_
#define KERNELS_BASE_LEDGER_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>

namespace batten {

// The bytes that one job has, and has been promised. Thread-safe.
class MemoryAccount {
 public:
  MemoryAccount() = default;
  MemoryAccount(const MemoryAccount&) = delete;
  MemoryAccount& operator=(const MemoryAccount&) = delete;

  int64_t held() const { return held_.load(std::memory_order_relaxed); }
  int64_t promised() const { return promised_.load(std::memory_order_relaxed); }

  // Negative for what is given back. What is taken uses up the promise.
  void Add(int64_t bytes);
  // Replaces the promise.
  void Promise(int64_t bytes);

 private:
  std::atomic<int64_t> held_ = 0;
  std::atomic<int64_t> promised_ = 0;
};

// While one exists, no allocation on this thread is refused by an exception; one that does not fit
// only stops the job. For code that would not survive the exception.
class MustAllocate {
 public:
  MustAllocate() { ++depth; }
  MustAllocate(const MustAllocate&) = delete;
  MustAllocate& operator=(const MustAllocate&) = delete;
  ~MustAllocate() { --depth; }

  static bool applies() { return depth > 0; }

 private:
  static inline constinit thread_local int depth = 0;
};

namespace ledger {

// From this size on an allocation is a block, whose owner is remembered until it is freed. Smaller
// ones are too many for that: they count for and against whichever job runs on the thread.
inline constexpr size_t kLeastBlockBytes = size_t{64} << 10;

// Asks the current job for room, before an allocation. If there is none the job is stopped, and if
// `may_throw` and the allocation is large enough to matter, JobStopped is thrown.
void Ask(size_t bytes, bool may_throw);

void AddBlock(const void* block, size_t bytes);
// Ignores an address that was not added, or that no job was charged for.
void RemoveBlock(const void* block);

// Moves the thread's small allocations to its account.
void Settle();
inline constinit thread_local int64_t unsettled_bytes = 0;

inline void AddSmall(int64_t bytes) {
  constexpr int64_t kMostUnsettled = 256 << 10;
  unsettled_bytes += bytes;
  if (unsettled_bytes > kMostUnsettled || unsettled_bytes < -kMostUnsettled) [[unlikely]]
    Settle();
}

// Memory in a child process, which the server's own size does not show. Negative when it ends.
void AddOutside(int64_t bytes);

// For Job::Scope. The pointer, or what it points to, may be null.
void ChargeTo(const std::shared_ptr<MemoryAccount>* account);

// Over all jobs, present and past.
int64_t BytesInBlocks();
int64_t BytesPromised();
int64_t BytesOutside();

}  // namespace ledger

}  // namespace batten

#endif  // KERNELS_BASE_LEDGER_H_
