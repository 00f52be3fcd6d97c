#ifndef KERNELS_RUNTIME_BUFFER_H_
#define KERNELS_RUNTIME_BUFFER_H_

#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <span>

#include "absl/status/statusor.h"

// NOLINTBEGIN(bugprone-reserved-identifier): OpenCL's own names.
struct _cl_context;
struct _cl_mem;
// NOLINTEND(bugprone-reserved-identifier)

namespace batten::kernels {

class Buffer;

// Recycles memory, because the page faults of a new buffer cost far more than a kernel that fills
// it. Thread-safe.
class BufferPool : public std::enable_shared_from_this<BufferPool> {
 public:
  // `context` is null if there is no device. With `shared_memory` the device works directly in
  // the buffers' host memory. Use std::make_shared.
  BufferPool(_cl_context* context, bool shared_memory);
  BufferPool(const BufferPool&) = delete;
  BufferPool& operator=(const BufferPool&) = delete;
  ~BufferPool();

  // The content is arbitrary. Throws std::bad_alloc like any other allocation.
  Buffer Acquire(size_t bytes);

  // Frees the idle memory.
  void Empty();

 private:
  friend class Buffer;
  struct Block;

  void Release(std::unique_ptr<Block> block);

  _cl_context* context_;
  bool shared_memory_;
  std::mutex mutex_;
  std::multimap<size_t, std::unique_ptr<Block>> idle_;  // By capacity.
  size_t idle_bytes_ = 0;
};

// Host memory that a kernel can also use. Returns to its pool when destroyed.
class Buffer {
 public:
  Buffer();
  Buffer(Buffer&& other) noexcept;
  Buffer& operator=(Buffer&& other) noexcept;
  ~Buffer();

  size_t bytes() const { return bytes_; }

  template <typename T>
  std::span<T> as() {
    return {static_cast<T*>(data_), bytes_ / sizeof(T)};
  }
  template <typename T>
  std::span<const T> as() const {
    return {static_cast<const T*>(data_), bytes_ / sizeof(T)};
  }

 private:
  friend class BufferPool;
  friend class Compute;

  // The device's side, made on first use.
  absl::StatusOr<_cl_mem*> DeviceMemory() const;

  std::shared_ptr<BufferPool> pool_;
  std::unique_ptr<BufferPool::Block> block_;
  void* data_ = nullptr;
  size_t bytes_ = 0;
  // Then the device lacks the content, and no kernel may take it as resident.
  mutable bool upload_failed_ = false;
};

}  // namespace batten::kernels

#endif  // KERNELS_RUNTIME_BUFFER_H_
