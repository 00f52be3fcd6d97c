#include "server/catalog/change_feed.h"

#include <utility>

#include "kernels/base/status.h"

namespace batten {

absl::StatusOr<std::shared_ptr<void>> ChangeFeed::Subscribe(const std::string& name,
                                                            std::function<void()> notify) {
  std::unique_lock lock(mutex_);
  if (watchers_.size() == kMaxWatchers)
    return TooLarge("the server has its limit of %d watchers", kMaxWatchers);
  const auto entry = watchers_.emplace(name, std::move(notify));
  lock.unlock();
  return std::shared_ptr<void>(this, [entry](ChangeFeed* feed) {
    const std::scoped_lock again(feed->mutex_);
    feed->watchers_.erase(entry);
  });
}

void ChangeFeed::Announce(const std::string& name) {
  const std::scoped_lock lock(mutex_);
  for (auto [entry, end] = watchers_.equal_range(name); entry != end; ++entry) entry->second();
}

void ChangeFeed::Close() {
  closed_ = true;
  AnnounceAll();
}

void ChangeFeed::AnnounceAll() {
  const std::scoped_lock lock(mutex_);
  for (const auto& [name, notify] : watchers_) notify();
}

}  // namespace batten
