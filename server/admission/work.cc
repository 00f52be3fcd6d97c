#include "server/admission/work.h"

#include <ctime>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/waiting.h"

namespace batten::admission {
namespace {

using std::chrono::nanoseconds;

// A request of more bytes takes longer to read than a small call may run.
constexpr size_t kMostSmallRequestBytes = 1 << 20;
// A light call is given the benefit of the doubt for so many slices.
constexpr int kLightSlices = 10;
constexpr std::chrono::milliseconds kReviewPause(4);
constexpr int64_t kLeastGrowthBytes = 200 << 10;

// The work whose step this thread is running. Its helpers in ParallelFor have none.
constinit thread_local Work* running_work = nullptr;

nanoseconds Read(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + nanoseconds(time.tv_nsec);
}

}  // namespace

Work::Work(Gate& gate, Scheduler& scheduler, Weight weight, size_t request_bytes)
    : Work(gate, scheduler, request_bytes > kMostSmallRequestBytes ? Weight::kHeavy : weight,
           std::make_shared<Listing>()) {
  listing_->Add(static_cast<int64_t>(request_bytes));
}

Work::Work(Gate& gate, Scheduler& scheduler, Weight weight, std::shared_ptr<Listing> listing)
    : Job(listing),
      gate_(gate),
      scheduler_(scheduler),
      weight_(weight),
      listing_(std::move(listing)) {}

absl::Status Work::stop_reason() const {
  return stopped_.load(std::memory_order_acquire) ? reason_ : absl::OkStatus();
}

absl::Status Work::Check() const {
  // The coarse clock takes a few nanoseconds, where the thread's own takes a system call.
  if (running_work == this && Read(CLOCK_MONOTONIC_COARSE) >= next_review_) running_work->Review();
  return stop_reason();
}

bool Work::HasUsedSlice(nanoseconds in_this_step) const {
  return used_ + in_this_step >
         scheduler_.limits().slice * (weight_ == Weight::kLight ? kLightSlices : 1);
}

void Work::Review() {
  next_review_ = Read(CLOCK_MONOTONIC_COARSE) + kReviewPause;
  // Small allocations do not ask for room, so work that is growing by them asks here.
  if (const int64_t growth = listing_->held() - std::exchange(reviewed_bytes_, listing_->held());
      growth > kLeastGrowthBytes && !Indispensable::applies()) {
    if (const absl::Status status = Reserve(kLeastGrowthBytes, "the call"); !status.ok())
      Stop(status);
  }
  if (stopped_) return;
  const nanoseconds in_this_step = Read(CLOCK_THREAD_CPUTIME_ID) - step_start_;
  if (HasUsedSlice(in_this_step)) listing_->is_long = true;
  if (listing_->is_long) {
    const absl::Status status = scheduler_.Outgrow([this] { return stopped_.load(); });
    if (!status.ok()) Stop(status);
  }
  if (listing_->is_long || in_this_step > scheduler_.limits().slice / 10)
    Scheduler::GiveWay(listing_->is_long);
}

absl::Status Work::ExpectLongWork() {
  listing_->is_long = true;
  if (running_work == this) Review();
  return stop_reason();
}

absl::Status Work::Reserve(double bytes, std::string_view purpose) {
  const absl::Status status =
      gate_.governor().Reserve(*listing_, bytes, purpose, [this] { return stopped_.load(); });
  return !status.ok() && stopped_ ? reason_ : status;
}

void Work::Stop(const absl::Status& reason) {
  {
    const std::scoped_lock lock(stop_mutex_);
    if (stopped_) return;
    reason_ = reason;
    stopped_ = true;
  }
  listing_->stopped_at = Listing::Clock::now();
  scheduler_.Hurry(this);
  OnStop();
}

void Work::SetWaiting(bool waiting) {
  if (running_work == this) scheduler_.SetWaiting(waiting);
}

void Work::Schedule(std::function<void()> step) {
  const Weight weight = stopped_ ? Weight::kLight : listing_->is_long ? Weight::kHeavy : weight_;
  if (scheduled_.exchange(true)) {
    scheduler_.Continue([step = std::move(step)](const absl::Status& /*admitted*/) { step(); },
                        weight, this);
  } else if (stopped_) {
    step();
  } else {
    scheduler_.Admit(
        [this, step = std::move(step)](const absl::Status& admitted) {
          if (!admitted.ok()) Stop(admitted);
          step();
        },
        weight, this);
  }
}

void Work::AtFullPriority(std::function<void()> rest) {
  if (!Scheduler::has_given_way()) {
    rest();
    return;
  }
  scheduler_.Continue([rest = std::move(rest)](const absl::Status& /*admitted*/) { rest(); },
                      Weight::kLight);
}

absl::Status Work::Run(absl::FunctionRef<absl::Status()> body) {
  RETURN_IF_ERROR(stop_reason());
  const Scope scope(*this);
  Work* const outer = std::exchange(running_work, this);
  step_start_ = Read(CLOCK_THREAD_CPUTIME_ID);
  absl::Status status = CatchExceptions([&] {
    RETURN_IF_ERROR(Check());
    return body();
  });
  used_ += Read(CLOCK_THREAD_CPUTIME_ID) - step_start_;
  if (HasUsedSlice({})) listing_->is_long = true;
  running_work = outer;
  listing_->Promise(0);
  // Whatever became of the reason on its way up, it is the cause.
  return !status.ok() && stopped_ ? reason_ : status;
}

void Work::SetStalled(bool stalled) {
  listing_->stalled_since = stalled ? Listing::Clock::now() : Listing::kNever;
}

void Work::ForgetTimeUsed() {
  used_ = {};
  listing_->is_long = false;
}

}  // namespace batten::admission
