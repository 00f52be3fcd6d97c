// Abseil's hash tables, with an allocator that is never refused. An exception while one of them
// grows would leave it corrupt.

#ifndef SERVER_BASE_HASH_TABLES_H_
#define SERVER_BASE_HASH_TABLES_H_

#include <cstddef>
#include <functional>
#include <memory>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "kernels/base/ledger.h"

namespace batten {

template <typename T>
struct SureAllocator {
  // NOLINTBEGIN(readability-identifier-naming): the names that containers need.
  using value_type = T;

  SureAllocator() = default;
  template <typename Other>
  SureAllocator(const SureAllocator<Other>& /*other*/) {}  // NOLINT(google-explicit-constructor)

  T* allocate(size_t count) {
    const MustAllocate sure;
    return std::allocator<T>().allocate(count);
  }
  void deallocate(T* memory, size_t count) { std::allocator<T>().deallocate(memory, count); }
  // NOLINTEND(readability-identifier-naming)

  bool operator==(const SureAllocator&) const = default;
};

template <typename Key, typename Value>
using HashMap = absl::flat_hash_map<Key, Value, absl::Hash<Key>, std::equal_to<Key>,
                                    SureAllocator<std::pair<const Key, Value>>>;

template <typename Key, typename Hash = absl::Hash<Key>, typename Equal = std::equal_to<Key>>
using HashSet = absl::flat_hash_set<Key, Hash, Equal, SureAllocator<Key>>;

}  // namespace batten

#endif  // SERVER_BASE_HASH_TABLES_H_
