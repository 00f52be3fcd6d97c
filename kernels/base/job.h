#ifndef KERNELS_BASE_JOB_H_
#define KERNELS_BASE_JOB_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <new>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "kernels/base/ledger.h"

namespace batten {

// The link from long work back to whoever asked for it. Thread-safe.
//
// A job need not be passed down to be obeyed. The server runs each step of a request in a Scope,
// and ParallelFor, every kernel's launcher, the store, every wait and the allocator all ask the
// current job. Only a long loop that goes through none of those needs a Check or a Pace of its own.
class Job {
 public:
  // Makes a job the current one of this thread.
  class Scope {
   public:
    explicit Scope(Job& job);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

   private:
    Job* outer_;
  };

  // Outside any scope, as in a test, a job that never stops.
  static Job& Current();

  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  virtual ~Job() = default;

  // Returns why the work should stop, once it should. Takes nanoseconds, except that a job which
  // has outgrown its worker waits here for another. So hold no std::mutex that other jobs need.
  virtual absl::Status Check() const { return absl::OkStatus(); }

  // `fraction` runs from 0 to 1 within a stage. Never blocks.
  virtual void Report(std::string_view /*stage*/, double /*fraction*/) {}

  // Sets memory aside for what this step will allocate next, or returns ResourceExhausted with the
  // figures. `purpose` is a subject, such as "solving the fit". Estimate from below.
  virtual absl::Status Reserve(double /*bytes*/, std::string_view /*purpose*/) {
    return absl::OkStatus();
  }

  // Says that this is no small call, though its own thread may hardly run; then as Check.
  virtual absl::Status ExpectLongWork() { return Check(); }

  // Ends the job from within, so that Check returns this from now on.
  virtual void Stop(const absl::Status& /*reason*/) {}

  // Brackets a wait for something else than a processor, during which others may have the worker.
  virtual void SetWaiting(bool /*waiting*/) {}

  // Null if its memory is not counted.
  const std::shared_ptr<MemoryAccount>& account() const { return account_; }

 protected:
  // Protected, so that no work can be given a blank job in place of its own.
  explicit Job(std::shared_ptr<MemoryAccount> account = nullptr) : account_(std::move(account)) {}

 private:
  std::shared_ptr<MemoryAccount> account_;
};

// Carries a job's end out of code that returns no status, up to CatchExceptions. It is a bad_alloc
// because the allocator throws it too, and what is safe against the one is safe against the other.
class JobStopped final : public std::bad_alloc {
 public:
  explicit JobStopped(absl::Status status) : status_(std::move(status)) {}

  const absl::Status& status() const { return status_; }

 private:
  absl::Status status_;
};

// Throws JobStopped if the current job should stop. Not for destructors, a C library's callbacks,
// or functions that are BATTEN_VECTORISED, which GCC takes never to throw.
void Checkpoint();

// The same for a step that is too short for one of its own: about one in each millisecond is a
// Checkpoint. It costs a subtraction, and `nanoseconds` may be ten times off.
inline void Pace(int64_t nanoseconds = 100) {
  static constinit thread_local int64_t left = 0;
  left -= nanoseconds;
  if (left > 0) [[likely]]
    return;
  left = 1'000'000;
  Checkpoint();
}

// A comparison that makes a long sort stop with the current job.
template <typename Compare = std::less<>>
auto Paced(Compare compare = {}) {
  return [compare](const auto& a, const auto& b) {
    Pace(5);
    return compare(a, b);
  };
}

}  // namespace batten

#endif  // KERNELS_BASE_JOB_H_
