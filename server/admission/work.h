#ifndef SERVER_ADMISSION_WORK_H_
#define SERVER_ADMISSION_WORK_H_

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "kernels/base/job.h"
#include "server/admission/gate.h"

namespace batten::admission {

// The job of one request, from gRPC or HTTP. It runs in steps, one after another, each on a worker
// and charged for its memory. The first reason to stop it is the one that lasts.
class Work : public Job, public Member {
 public:
  absl::Status Check() const override;
  absl::Status Reserve(double bytes, std::string_view purpose) override;
  absl::Status ExpectLongWork() override;
  void Stop(const absl::Status& reason) final;
  void SetWaiting(bool waiting) override;

  void Dismiss(const absl::Status& reason) final { Stop(reason); }
  void CutOff() override {}
  void ReviewAccess() override {}

 protected:
  // `request_bytes` are held from the start.
  Work(Gate& gate, Scheduler& scheduler, Weight weight, size_t request_bytes = 0);

  // Other threads reach it from the one until the other, so a subclass must be whole in between.
  void Enlist() { gate_.roster().Add(listing_, *this); }
  void Retire() { gate_.roster().Remove(listing_); }

  Gate& gate() const { return gate_; }

  // Like Check, but never waits.
  absl::Status stop_reason() const;

  // Runs a step on a worker. If the work is refused one, it is stopped and the step runs elsewhere.
  // A step may end by destroying the work.
  void Schedule(std::function<void()> step);

  // Ends a step with `rest`, on another thread if this one has a low priority. That is for calls
  // into gRPC, whose locks every call needs.
  void AtFullPriority(std::function<void()> rest);

  // A step does its work in here, where this is the current job. Does nothing once stopped.
  absl::Status Run(absl::FunctionRef<absl::Status()> body);

  // For when the request has been read, and asks for little.
  void Expect(Weight weight) {
    if (weight_ == Weight::kUnknown) weight_ = weight;
  }

  // Whether it is waiting for its client to take an answer or to go on.
  void SetStalled(bool stalled);
  // For a watch that has caught up, and so is small again.
  void ForgetTimeUsed();

  // Called once, on the thread that stops it.
  virtual void OnStop() {}

 private:
  Work(Gate& gate, Scheduler& scheduler, Weight weight, std::shared_ptr<Listing> listing);

  bool HasUsedSlice(std::chrono::nanoseconds in_this_step) const;
  void Review();

  Gate& gate_;
  Scheduler& scheduler_;
  Weight weight_;
  std::shared_ptr<Listing> listing_;
  std::atomic<bool> scheduled_ = false;

  // Processor time: of the steps that have ended, and the thread's clock when this one began.
  std::chrono::nanoseconds used_{};
  std::chrono::nanoseconds step_start_{};
  std::chrono::nanoseconds next_review_{};
  int64_t reviewed_bytes_ = 0;

  std::mutex stop_mutex_;
  // The reason is set once, before the flag.
  std::atomic<bool> stopped_ = false;
  absl::Status reason_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_WORK_H_
