// Lets every cache be emptied when memory is short.

#ifndef KERNELS_BASE_SHORTAGE_H_
#define KERNELS_BASE_SHORTAGE_H_

#include <cstddef>
#include <functional>
#include <memory>

namespace batten {

// Registers a way to empty a cache, for as long as the result is kept. It is called on another
// thread, under a lock that is also held while the result is destroyed.
[[nodiscard]] std::shared_ptr<void> OnMemoryShortage(std::function<void()> empty);

// Calls all that are registered.
void EmptyCaches();

// For a static LruCache. Neither it nor its registration is ever destroyed.
template <typename Cache>
Cache& EmptiedOnShortage(size_t capacity_bytes) {
  struct Lasting {
    explicit Lasting(size_t capacity) : cache(capacity) {}
    Cache cache;
    std::shared_ptr<void> registration = OnMemoryShortage([this] { cache.Clear(); });
  };
  return (new Lasting(capacity_bytes))->cache;
}

}  // namespace batten

#endif  // KERNELS_BASE_SHORTAGE_H_
