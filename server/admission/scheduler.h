#ifndef SERVER_ADMISSION_SCHEDULER_H_
#define SERVER_ADMISSION_SCHEDULER_H_

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "server/admission/ticker.h"
#include "server/base/parallel.h"

namespace batten::admission {

struct WorkLimits {
  // More than there are processors, so that a few long jobs do not keep short ones waiting.
  int jobs = std::max(16, 4 * ProcessorCount());
  // The calls that may wait to start, and for how long.
  size_t queue = 1024;
  std::chrono::milliseconds wait = std::chrono::seconds(10);
};

// Runs the steps of calls in order of arrival. A call that has begun is never refused. Destruction
// finishes the queue. Thread-safe.
class Scheduler {
 public:
  using Step = std::function<void(const absl::Status&)>;

  explicit Scheduler(const WorkLimits& limits);
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  ~Scheduler();

  // For a call's first step. If it cannot start soon enough it is called with ResourceExhausted,
  // perhaps before this returns, and must then be brief.
  void Admit(Step step);
  void Continue(Step step);

  size_t waiting() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Entry {
    Step step;
    // For a first step.
    std::optional<Clock::time_point> deadline;
  };

  void Work();
  void RefuseOverdue();

  WorkLimits limits_;
  mutable std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<Entry> queue_;
  size_t waiting_ = 0;
  size_t idle_ = 0;
  bool stopping_ = false;
  std::vector<std::jthread> threads_;
  Ticker reaper_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_SCHEDULER_H_
