#ifndef SERVER_CATALOG_CHANGE_FEED_H_
#define SERVER_CATALOG_CHANGE_FEED_H_

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"

namespace batten {

inline constexpr size_t kMaxWatchers = 4096;

// Tells watchers that a model has been written or deleted. Thread-safe.
class ChangeFeed {
 public:
  // Calls `notify` after each change to the name, and on Close, until the result is destroyed. It
  // runs on the writer's thread under the feed's lock, so it must only pass the news on.
  absl::StatusOr<std::shared_ptr<void>> Subscribe(const std::string& name,
                                                  std::function<void()> notify);

  void Announce(const std::string& name);
  void AnnounceAll();

  // Tells all watchers, present and to come, to give up.
  void Close();
  bool closed() const { return closed_; }

 private:
  std::mutex mutex_;
  std::multimap<std::string, std::function<void()>> watchers_;
  std::atomic<bool> closed_ = false;
};

}  // namespace batten

#endif  // SERVER_CATALOG_CHANGE_FEED_H_
