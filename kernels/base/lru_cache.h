#ifndef KERNELS_BASE_LRU_CACHE_H_
#define KERNELS_BASE_LRU_CACHE_H_

#include <cstddef>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <utility>

namespace batten {

// Keeps the most recently used values up to a total size. An evicted value lives on for whoever
// still holds it. Thread-safe.
template <typename Key, typename Value>
class LruCache {
 public:
  explicit LruCache(size_t capacity_bytes) : capacity_(capacity_bytes) {}

  // Returns null on a miss.
  std::shared_ptr<const Value> Find(const Key& key) {
    const std::scoped_lock lock(mutex_);
    const auto found = index_.find(key);
    if (found == index_.end()) return nullptr;
    entries_.splice(entries_.begin(), entries_, found->second);
    return found->second->value;
  }

  // Does nothing if the key is present. The newest value is kept whatever its size.
  void Insert(const Key& key, std::shared_ptr<const Value> value, size_t bytes) {
    std::list<Entry> evicted;  // Destroyed after the lock is released.
    const std::scoped_lock lock(mutex_);
    if (index_.contains(key)) return;
    entries_.push_front({key, std::move(value), bytes});
    index_[key] = entries_.begin();
    used_ += bytes;
    while (used_ > capacity_ && entries_.size() > 1) Evict(std::prev(entries_.end()), evicted);
  }

  template <typename Predicate>
  void EraseIf(Predicate matches_key) {
    std::list<Entry> evicted;
    const std::scoped_lock lock(mutex_);
    for (auto next = entries_.begin(); next != entries_.end();) {
      const auto entry = next++;
      if (matches_key(entry->key)) Evict(entry, evicted);
    }
  }

  void Clear() {
    EraseIf([](const Key& /*key*/) { return true; });
  }

 private:
  struct Entry {
    Key key;
    std::shared_ptr<const Value> value;
    size_t bytes;
  };
  using Position = typename std::list<Entry>::iterator;

  void Evict(Position entry, std::list<Entry>& evicted) {
    used_ -= entry->bytes;
    index_.erase(entry->key);
    evicted.splice(evicted.end(), entries_, entry);
  }

  std::mutex mutex_;
  size_t capacity_;
  size_t used_ = 0;
  std::list<Entry> entries_;  // Most recent first.
  std::map<Key, Position> index_;
};

}  // namespace batten

#endif  // KERNELS_BASE_LRU_CACHE_H_
