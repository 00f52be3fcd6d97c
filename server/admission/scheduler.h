#ifndef SERVER_ADMISSION_SCHEDULER_H_
#define SERVER_ADMISSION_SCHEDULER_H_

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <thread>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "server/base/parallel.h"

namespace batten::admission {

struct WorkLimits {
  // More than there are processors, so that a few long jobs do not keep shorter ones waiting.
  int jobs = std::max(16, 4 * ProcessorCount());
  // The calls that may wait to start, and for how long.
  size_t queue = 1024;
  std::chrono::milliseconds wait = std::chrono::seconds(10);
  // Further workers: so many for calls that may be small, and more for those that look it.
  // A small call takes no more processor time than the slice.
  int spares = std::max(4, ProcessorCount());
  std::chrono::milliseconds slice{20};
};

// What is known of a call's work before it is done. A request's bytes say little: fifty of them can
// ask for an hour.
enum class Weight : uint8_t {
  // Of a kind that is nearly always small, such as a listing.
  kLight,
  // Few points of a stored model, which is small unless that is slow to load or evaluate.
  kBrief,
  // It is taken for small until it has used its slice.
  kUnknown,
  kHeavy
};

// Runs the steps of calls in order of arrival, on so many workers. When those are all taken, steps
// that may be small start on a spare worker, and if they outgrow it, wait where they are for a
// regular one. A call that has begun is never refused. Destruction finishes the queue. Thread-safe.
//
// A worker is a right to run, not a thread: a step that waits keeps its thread and gives up its
// worker.
class Scheduler {
 public:
  using Step = std::function<void(const absl::Status&)>;

  explicit Scheduler(const WorkLimits& limits);
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  ~Scheduler();

  const WorkLimits& limits() const { return limits_; }

  // For a call's first step. If it cannot start soon enough it is called with ResourceExhausted,
  // perhaps before this returns, and must then be brief. `owner` is for Hurry.
  void Admit(Step step, Weight weight = Weight::kHeavy, const void* owner = nullptr);
  void Continue(Step step, Weight weight = Weight::kHeavy, const void* owner = nullptr);
  // Makes the owner's queued step a light one, since all that is left for it is to end.
  void Hurry(const void* owner);

  // These are for a running step to call on its own thread.
  //
  // The step has used its slice. On a spare worker it waits for a regular one, unless it is
  // Indispensable or `stopped`; a first step may be refused instead.
  absl::Status Outgrow(absl::FunctionRef<bool()> stopped);
  // The step has run for a while. If the steps of all schedulers outnumber the processors, its
  // thread gets a lower priority, and a long one's a much lower.
  static void GiveWay(bool is_long);
  static bool has_given_way() { return running != nullptr && running->demotion > 0; }
  // Gives the worker up, or takes it back, if need be past the limit.
  void SetWaiting(bool waiting);

  size_t waiting() const;
  // Whether a light call was refused within the last seconds.
  bool overrun() const;

 private:
  using Clock = std::chrono::steady_clock;

  struct Turn {
    Step step;
    Weight weight = Weight::kHeavy;
    const void* owner = nullptr;
    // For a first step.
    std::optional<Clock::time_point> deadline;
    uint64_t serial = 0;
    // The count of its kind of worker, or null without one.
    int* worker = nullptr;
    // Set while it waits on its own thread.
    std::shared_ptr<std::condition_variable> parked;
    int waits = 0;
    bool aside = false;
    // What was added to its thread's niceness.
    int demotion = 0;
  };

  // Holds the mutex, and wakes threads only once it has let go. A thread that it woke sooner could
  // take the processor from this one, which may have a low priority, and all would wait for it.
  class Lock {
   public:
    explicit Lock(Scheduler& scheduler) : scheduler_(scheduler), lock_(scheduler.mutex_) {}
    Lock(const Lock&) = delete;
    Lock& operator=(const Lock&) = delete;
    ~Lock() {
      if (lock_) Release();
    }

    void Release();
    // Holds it again, with nobody left to wake, as a wait needs.
    std::unique_lock<std::mutex>& Renewed();

   private:
    Scheduler& scheduler_;
    std::unique_lock<std::mutex> lock_;
  };

  // These require the mutex.
  void Enqueue(Turn& turn);
  void Dequeue(const Turn& turn);
  void Dispatch();

  absl::Status QueueIsFull() const;
  absl::Status WaitedTooLong() const;
  void Work();
  // Starts and joins threads, and refuses overdue calls.
  void Keep();

  // The step on this thread.
  static thread_local Turn* running;
  // The steps of all schedulers that are running and not waiting.
  static inline std::atomic<int> crowd = 0;

  WorkLimits limits_;
  mutable std::mutex mutex_;
  std::map<uint64_t, Turn*> queue_;  // By serial.
  // Those of them that a spare worker may take, in the order in which it does.
  std::set<std::pair<Weight, uint64_t>> small_;
  // Those that have a worker and need a thread.
  std::deque<Turn*> ready_;
  uint64_t last_serial_ = 0;
  size_t waiting_ = 0;
  size_t aside_ = 0;
  int regular_ = 0;
  int spare_ = 0;
  // The spare workers that calls of unknown weight do not get.
  int express_ = 0;
  std::optional<Clock::time_point> overrun_at_;
  bool stopping_ = false;

  std::shared_ptr<std::condition_variable> wake_ = std::make_shared<std::condition_variable>();
  std::shared_ptr<std::condition_variable> keeper_wake_ =
      std::make_shared<std::condition_variable>();
  // For whoever has the Lock to notify.
  std::vector<std::shared_ptr<std::condition_variable>> due_;
  size_t idle_threads_ = 0;

  std::vector<std::thread::id> ended_;
  std::thread keeper_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_SCHEDULER_H_
