#ifndef SERVER_RPC_RUNNING_CALLS_H_
#define SERVER_RPC_RUNNING_CALLS_H_

#include <chrono>
#include <condition_variable>
#include <mutex>

namespace batten::rpc {

// Counts the calls that a stopping server must wait for. Thread-safe.
class RunningCalls {
 public:
  // Returns false once Drain has been called. Otherwise the call must Leave when it ends.
  bool Enter() {
    const std::scoped_lock lock(mutex_);
    if (!draining_) ++count_;
    return !draining_;
  }

  void Leave() {
    const std::scoped_lock lock(mutex_);
    if (--count_ == 0) ended_.notify_all();
  }

  // Lets no more calls enter, and waits until all have left or until the deadline.
  void Drain(std::chrono::steady_clock::time_point deadline) {
    std::unique_lock lock(mutex_);
    draining_ = true;
    ended_.wait_until(lock, deadline, [&] { return count_ == 0; });
  }

 private:
  std::mutex mutex_;
  std::condition_variable ended_;
  int count_ = 0;
  bool draining_ = false;
};

}  // namespace batten::rpc

#endif  // SERVER_RPC_RUNNING_CALLS_H_
