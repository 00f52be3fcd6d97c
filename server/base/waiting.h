// Ways to wait that end with the current job.

#ifndef SERVER_BASE_WAITING_H_
#define SERVER_BASE_WAITING_H_

#include <chrono>
#include <condition_variable>
#include <list>
#include <mutex>
#include <stop_token>
#include <utility>

#include "absl/functional/function_ref.h"
#include "kernels/base/job.h"

namespace batten {

// How often a wait asks its job.
inline constexpr std::chrono::milliseconds kWaitStep(20);

// While one exists, the current job waits for something else than a processor.
class Waiting {
 public:
  Waiting() : job_(Job::Current()) { job_.SetWaiting(true); }
  Waiting(const Waiting&) = delete;
  Waiting& operator=(const Waiting&) = delete;
  ~Waiting() { job_.SetWaiting(false); }

 private:
  Job& job_;
};

// While one exists, this thread has what small calls need too, such as a connection to the store.
// Its job is then never made to wait for a worker.
class Indispensable {
 public:
  Indispensable() { ++depth; }
  Indispensable(const Indispensable&) = delete;
  Indispensable& operator=(const Indispensable&) = delete;
  ~Indispensable() { --depth; }

  static bool applies() { return depth > 0; }

 private:
  static inline constinit thread_local int depth = 0;
};

// Waits on a condition variable until `ready`, or until the current job stops.
absl::Status Await(std::condition_variable& changed, std::unique_lock<std::mutex>& lock,
                   absl::FunctionRef<bool()> ready);

// Sleeps for kWaitStep, and checks the current job.
absl::Status Pause();

// A mutex that may be held for long. Waiters get it in order of arrival, hold no worker, and leave
// when their job stops.
class JobMutex {
 public:
  // NOLINTBEGIN(readability-identifier-naming): the names that std::scoped_lock needs.
  // Throws JobStopped.
  void lock();
  void unlock();
  // NOLINTEND(readability-identifier-naming)

  // The same as lock, with a status.
  absl::Status Acquire();

 private:
  std::mutex mutex_;
  // The first has the mutex.
  std::list<std::condition_variable> line_;
};

// The job of a thread that the server runs for itself.
class BackgroundJob final : public Job {
 public:
  using Clock = std::chrono::steady_clock;

  explicit BackgroundJob(std::stop_token stop,
                         Clock::time_point deadline = Clock::time_point::max())
      : stop_(std::move(stop)), deadline_(deadline) {}

  absl::Status Check() const override;

 private:
  std::stop_token stop_;
  Clock::time_point deadline_;
};

}  // namespace batten

#endif  // SERVER_BASE_WAITING_H_
