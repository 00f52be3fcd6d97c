#include "kernels/base/shortage.h"

#include <list>
#include <mutex>
#include <utility>

namespace batten {
namespace {

struct Caches {
  std::mutex mutex;
  std::list<std::function<void()>> emptiers;
};

Caches& AllCaches() {
  static auto* const caches = new Caches();
  return *caches;
}

}  // namespace

std::shared_ptr<void> OnMemoryShortage(std::function<void()> empty) {
  Caches& caches = AllCaches();
  std::unique_lock lock(caches.mutex);
  const auto entry = caches.emptiers.insert(caches.emptiers.end(), std::move(empty));
  lock.unlock();
  return {&caches, [entry](Caches* all) {
            const std::scoped_lock again(all->mutex);
            all->emptiers.erase(entry);
          }};
}

void EmptyCaches() {
  Caches& caches = AllCaches();
  const std::scoped_lock lock(caches.mutex);
  for (const auto& empty : caches.emptiers) empty();
}

}  // namespace batten
