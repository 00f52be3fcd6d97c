#include "kernels/base/ledger.h"

#include <algorithm>
#include <exception>
#include <map>
#include <mutex>
#include <utility>

#include "kernels/base/job.h"

namespace batten {
namespace {

// Smaller allocations do not ask, and are seen when the process is next measured.
constexpr size_t kLeastAskedBytes = size_t{1} << 20;
// A smaller one that does not fit is made all the same, and the job ends at its next check. That
// keeps exceptions away from the everyday containers of locks, caches and queues.
constexpr size_t kLeastRefusedBytes = size_t{16} << 20;

struct OwnedBlock {
  std::shared_ptr<MemoryAccount> owner;
  int64_t bytes = 0;
};

struct OwnedBlocks {
  std::mutex mutex;
  std::map<const void*, OwnedBlock> by_address;
};

// Never destroyed, since memory is freed until the very end.
OwnedBlocks& AllBlocks() {
  static auto* const blocks = new OwnedBlocks();
  return *blocks;
}

constinit std::atomic<int64_t> bytes_in_blocks = 0;
constinit std::atomic<int64_t> bytes_promised = 0;
constinit std::atomic<int64_t> bytes_outside = 0;
// Null, or points to an account.
constinit thread_local const std::shared_ptr<MemoryAccount>* charged = nullptr;

}  // namespace

void MemoryAccount::Add(int64_t bytes) {
  held_ += bytes;
  int64_t promised = promised_;
  while (bytes > 0 && promised > 0) {
    const int64_t used = std::min(bytes, promised);
    if (!promised_.compare_exchange_weak(promised, promised - used)) continue;
    bytes_promised -= used;
    return;
  }
}

void MemoryAccount::Promise(int64_t bytes) { bytes_promised += bytes - promised_.exchange(bytes); }

namespace ledger {

void Ask(size_t bytes, bool may_throw) {
  if (bytes < kLeastAskedBytes || charged == nullptr) return;
  Job& job = Job::Current();
  const absl::Status status = job.Reserve(static_cast<double>(bytes), "the call");
  if (status.ok()) return;
  job.Stop(status);
  if (may_throw && bytes >= kLeastRefusedBytes && !MustAllocate::applies() &&
      std::uncaught_exceptions() == 0)
    throw JobStopped(status);
}

void AddBlock(const void* block, size_t bytes) {
  if (charged == nullptr) return;
  const auto size = static_cast<int64_t>(bytes);
  OwnedBlocks& blocks = AllBlocks();
  const std::scoped_lock lock(blocks.mutex);
  if (!blocks.by_address.try_emplace(block, OwnedBlock{*charged, size}).second) return;
  bytes_in_blocks += size;
  (*charged)->Add(size);
}

void RemoveBlock(const void* block) {
  OwnedBlocks& blocks = AllBlocks();
  std::unique_lock lock(blocks.mutex);
  const auto entry = blocks.by_address.extract(block);
  lock.unlock();
  if (entry.empty()) return;
  bytes_in_blocks -= entry.mapped().bytes;
  entry.mapped().owner->Add(-entry.mapped().bytes);
}

void Settle() {
  const int64_t bytes = std::exchange(unsettled_bytes, 0);
  if (charged != nullptr && bytes != 0) (*charged)->Add(bytes);
}

void AddOutside(int64_t bytes) {
  if (charged == nullptr) return;
  bytes_outside += bytes;
  (*charged)->Add(bytes);
}

void ChargeTo(const std::shared_ptr<MemoryAccount>* account) {
  Settle();
  charged = account != nullptr && *account ? account : nullptr;
}

int64_t BytesInBlocks() { return bytes_in_blocks; }
int64_t BytesPromised() { return bytes_promised; }
int64_t BytesOutside() { return bytes_outside; }

}  // namespace ledger

}  // namespace batten
