#include "server/admission/scheduler.h"

#include <utility>

#include "kernels/base/status.h"

namespace batten::admission {

Scheduler::Scheduler(const WorkLimits& limits)
    : limits_(limits),
      idle_(limits.jobs),
      reaper_(std::chrono::milliseconds(100), [this] { RefuseOverdue(); }) {
  for (int i = 0; i < limits.jobs; ++i) threads_.emplace_back([this] { Work(); });
}

Scheduler::~Scheduler() {
  const std::scoped_lock lock(mutex_);
  stopping_ = true;
  wake_.notify_all();
}

void Scheduler::Admit(Step step) {
  std::unique_lock lock(mutex_);
  if (waiting_ >= limits_.queue + idle_) {
    lock.unlock();
    step(TooLarge("the server is busy, and its queue of %d calls is full; try again later",
                  limits_.queue));
    return;
  }
  ++waiting_;
  queue_.push_back({std::move(step), Clock::now() + limits_.wait});
  lock.unlock();
  wake_.notify_one();
}

void Scheduler::Continue(Step step) {
  {
    const std::scoped_lock lock(mutex_);
    queue_.push_back({std::move(step)});
  }
  wake_.notify_one();
}

size_t Scheduler::waiting() const {
  const std::scoped_lock lock(mutex_);
  return waiting_;
}

void Scheduler::Work() {
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [this] { return stopping_ || !queue_.empty(); });
    if (queue_.empty()) return;
    Step step = std::move(queue_.front().step);
    if (queue_.front().deadline) --waiting_;
    queue_.pop_front();
    --idle_;
    lock.unlock();
    std::exchange(step, nullptr)(absl::OkStatus());
    lock.lock();
    ++idle_;
  }
}

void Scheduler::RefuseOverdue() {
  std::vector<Step> overdue;
  {
    const std::scoped_lock lock(mutex_);
    if (idle_ > 0) return;
    const Clock::time_point now = Clock::now();
    for (Entry& entry : queue_) {
      if (entry.deadline && *entry.deadline <= now)
        overdue.push_back(std::exchange(entry.step, nullptr));
    }
    std::erase_if(queue_, [](const Entry& entry) { return !entry.step; });
    waiting_ -= overdue.size();
  }
  for (const Step& step : overdue) {
    step(TooLarge("the server is busy, and could not start the call within %g s; try again later",
                  std::chrono::duration<double>(limits_.wait).count()));
  }
}

}  // namespace batten::admission
