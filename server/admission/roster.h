#ifndef SERVER_ADMISSION_ROSTER_H_
#define SERVER_ADMISSION_ROSTER_H_

#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>
#include <unordered_set>
#include <vector>

#include "absl/status/status.h"
#include "kernels/base/ledger.h"

namespace batten::admission {

// What other threads may do to a piece of work.
class Member {
 public:
  virtual ~Member() = default;

  // Ends it, and tells its client why.
  virtual void Dismiss(const absl::Status& reason) = 0;
  // After that, for a client that will not take the news: drops what is still to be sent.
  virtual void CutOff() = 0;
  // The tokens have changed.
  virtual void ReviewAccess() = 0;
};

// A piece of work as others see it, which may outlast it. Thread-safe.
class Listing : public MemoryAccount {
 public:
  using Clock = std::chrono::steady_clock;

  // Calls act(member), unless the work has ended. It cannot end meanwhile.
  template <typename Act>
  void With(Act act) {
    const std::scoped_lock lock(mutex_);
    if (member_ != nullptr) act(*member_);
  }

  // Since when it has been waiting for its client, and when it was stopped; or never.
  static constexpr Clock::time_point kNever = Clock::time_point::max();
  std::atomic<Clock::time_point> stalled_since = kNever;
  std::atomic<Clock::time_point> stopped_at = kNever;
  // Whether it has used more than a small call's time.
  std::atomic<bool> is_long = false;

 private:
  friend class Roster;

  std::mutex mutex_;
  Member* member_ = nullptr;
};

// All work that has not ended. Thread-safe.
class Roster {
 public:
  void Add(const std::shared_ptr<Listing>& listing, Member& member) {
    listing->member_ = &member;
    const std::scoped_lock lock(mutex_);
    listings_.insert(listing);
  }

  // Waits for any With that is under way.
  void Remove(const std::shared_ptr<Listing>& listing) {
    {
      const std::scoped_lock lock(listing->mutex_);
      listing->member_ = nullptr;
    }
    const std::scoped_lock lock(mutex_);
    listings_.erase(listing);
  }

  std::vector<std::shared_ptr<Listing>> All() const {
    const std::scoped_lock lock(mutex_);
    return {listings_.begin(), listings_.end()};
  }

 private:
  mutable std::mutex mutex_;
  std::unordered_set<std::shared_ptr<Listing>> listings_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_ROSTER_H_
