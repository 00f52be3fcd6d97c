#include "kernels/runtime/buffer.h"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <new>
#include <utility>

#include "kernels/base/ledger.h"
#include "kernels/runtime/opencl.h"

namespace batten::kernels {
namespace {

constexpr size_t kSmallestBlock = 512;  // Also satisfies the alignment of every OpenCL type.
constexpr size_t kHugePage = size_t{2} << 20;
constexpr size_t kMaxIdleBytes = size_t{96} << 20;

struct FreeMemory {
  void operator()(void* memory) const { std::free(memory); }
};

}  // namespace

struct BufferPool::Block {
  size_t capacity = 0;
  std::unique_ptr<void, FreeMemory> host;
  ClMemory device;  // Declared after `host`, which it may refer to.
};

BufferPool::BufferPool(cl_context context, bool shared_memory)
    : context_(context), shared_memory_(shared_memory) {
  if (context_ != nullptr) clRetainContext(context_);
}

BufferPool::~BufferPool() {
  idle_.clear();
  if (context_ != nullptr) clReleaseContext(context_);
}

Buffer BufferPool::Acquire(size_t bytes) {
  const size_t capacity = std::bit_ceil(std::max(bytes, kSmallestBlock));
  ledger::Ask(bytes, /*may_throw=*/true);
  Buffer buffer;
  {
    const std::scoped_lock lock(mutex_);
    // The last of a size was released most recently, so it is the likeliest to be in cache.
    const auto [first, end] = idle_.equal_range(capacity);
    if (first != end) {
      buffer.block_ = std::move(idle_.extract(std::prev(end)).mapped());
      idle_bytes_ -= capacity;
    }
  }
  if (!buffer.block_) {
    auto block = std::make_unique<Block>();
    block->capacity = capacity;
    const bool huge = capacity >= kHugePage;
    block->host.reset(std::aligned_alloc(huge ? kHugePage : kSmallestBlock, capacity));
    if (!block->host) throw std::bad_alloc();
    if (huge) madvise(block->host.get(), capacity, MADV_HUGEPAGE);
    buffer.block_ = std::move(block);
  }
  buffer.pool_ = shared_from_this();
  buffer.data_ = buffer.block_->host.get();
  buffer.bytes_ = bytes;
  // The rest of the capacity is never touched, and so takes no memory.
  if (capacity >= ledger::kLeastBlockBytes) ledger::AddBlock(buffer.data_, bytes);
  return buffer;
}

void BufferPool::Release(std::unique_ptr<Block> block) {
  const size_t capacity = block->capacity;
  if (capacity >= ledger::kLeastBlockBytes) ledger::RemoveBlock(block->host.get());
  if (capacity > kMaxIdleBytes / 2) return;
  const std::scoped_lock lock(mutex_);
  // Make room, so that sizes no longer in use cannot keep the pool full.
  while (idle_bytes_ + capacity > kMaxIdleBytes) {
    idle_bytes_ -= idle_.extract(std::prev(idle_.end())).key();
  }
  idle_bytes_ += capacity;
  idle_.emplace(capacity, std::move(block));
}

void BufferPool::Empty() {
  const std::scoped_lock lock(mutex_);
  idle_.clear();
  idle_bytes_ = 0;
}

Buffer::Buffer() = default;

Buffer::Buffer(Buffer&& other) noexcept { *this = std::move(other); }

Buffer& Buffer::operator=(Buffer&& other) noexcept {
  std::swap(pool_, other.pool_);
  std::swap(block_, other.block_);
  std::swap(data_, other.data_);
  std::swap(bytes_, other.bytes_);
  std::swap(upload_failed_, other.upload_failed_);
  return *this;
}

Buffer::~Buffer() {
  if (block_) pool_->Release(std::move(block_));
}

absl::StatusOr<cl_mem> Buffer::DeviceMemory() const {
  if (!block_->device) {
    const bool shared = pool_->shared_memory_;
    cl_int code = CL_SUCCESS;
    block_->device.reset(clCreateBuffer(pool_->context_,
                                        CL_MEM_READ_WRITE | (shared ? CL_MEM_USE_HOST_PTR : 0),
                                        block_->capacity, shared ? data_ : nullptr, &code));
    RETURN_IF_ERROR(ClStatus(code, "clCreateBuffer"));
  }
  return block_->device.get();
}

}  // namespace batten::kernels
