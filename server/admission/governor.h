#ifndef SERVER_ADMISSION_GOVERNOR_H_
#define SERVER_ADMISSION_GOVERNOR_H_

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <list>
#include <mutex>
#include <optional>
#include <string_view>
#include <thread>

#include "absl/functional/function_ref.h"
#include "server/admission/memory.h"
#include "server/admission/roster.h"

namespace batten::admission {

// Keeps the server within its memory. Work asks before it takes much. When there is no room, first
// the caches go, then streams whose clients have stopped reading, and then calls that hold more
// than the asker would. If that would not do, the asker is refused and nobody else suffers.
// Thread-safe.
class Governor {
 public:
  struct Options {
    // 0 for no limit.
    int64_t limit = 0;
    // Empties the caches. Runs on the governor's own thread.
    std::function<void()> relieve = [] {};
    std::function<int64_t()> measure = MemoryInUse;
  };

  Governor(Roster& roster, Options options);

  // Promises `bytes` to the work, or returns ResourceExhausted. May wait two seconds for others to
  // let go, but not once `stopped`.
  absl::Status Reserve(Listing& work, double bytes, std::string_view purpose,
                       absl::FunctionRef<bool()> stopped);

  // What is in use, or allocated and not yet touched, or promised.
  int64_t committed() const;
  int64_t dismissals() const { return dismissals_; }
  // Whether it has been past the limit for seconds, whatever it did.
  bool overrun() const { return overrun_; }

 private:
  using Clock = Listing::Clock;

  struct Request {
    Listing& work;
    int64_t bytes;
    std::optional<bool> granted;
  };

  bool TryPromise(Listing& work, int64_t bytes);
  void Measure();
  void Relieve();
  // Ends work until `bytes` will be free, and returns whether they will: first what has stalled,
  // then what holds more than `least_held`. For an asker, it ends none unless that will do.
  bool Free(int64_t bytes, int64_t least_held, const Listing* asker = nullptr);
  // Returns whether there is pressure.
  bool Tend();
  void Work(const std::stop_token& stop);

  Roster& roster_;
  Options options_;
  // What large calls may fill. The rest, up to the limit, is for small ones.
  int64_t ceiling_;
  // The least that the process has been seen to use apart from its jobs' blocks, and the same at
  // the last measurement.
  std::atomic<int64_t> floor_;
  std::atomic<int64_t> besides_blocks_ = 0;
  std::atomic<int64_t> dismissals_ = 0;
  std::atomic<bool> overrun_ = false;
  Clock::time_point relieved_at_;
  Clock::time_point within_limit_at_ = Clock::now();

  std::mutex mutex_;
  std::condition_variable_any asked_;
  std::condition_variable answered_;
  std::list<Request> requests_;
  std::jthread thread_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_GOVERNOR_H_
