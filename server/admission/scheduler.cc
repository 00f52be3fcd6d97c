#include "server/admission/scheduler.h"

#include <sys/resource.h>
#include <unistd.h>

#include <memory>
#include <system_error>
#include <vector>

#include "kernels/base/status.h"
#include "server/base/waiting.h"

namespace batten::admission {
namespace {

// These leave a thread a third, and a tenth, of the weight of a normal one.
constexpr int kDemotion = 5;
constexpr int kLongDemotion = 10;
// Calls that look small mostly wait rather than work, so they can have more workers.
constexpr int kExpressFactor = 4;
constexpr std::chrono::milliseconds kKeeperPause(100);
constexpr std::chrono::seconds kOverrunMemory(2);

}  // namespace

thread_local Scheduler::Turn* Scheduler::running = nullptr;

void Scheduler::Lock::Release() {
  const auto due = std::exchange(scheduler_.due_, {});
  lock_.unlock();
  for (const auto& sleeper : due) sleeper->notify_one();
}

std::unique_lock<std::mutex>& Scheduler::Lock::Renewed() {
  if (lock_ && !scheduler_.due_.empty()) Release();
  if (!lock_) lock_.lock();
  return lock_;
}

Scheduler::Scheduler(const WorkLimits& limits) : limits_(limits), keeper_([this] { Keep(); }) {}

Scheduler::~Scheduler() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
    wake_->notify_all();
    keeper_wake_->notify_all();
  }
  keeper_.join();
}

absl::Status Scheduler::QueueIsFull() const {
  return TooLarge("the server is busy, and its queue of %d calls is full; try again later",
                  limits_.queue);
}

absl::Status Scheduler::WaitedTooLong() const {
  return TooLarge("the server is busy, and could not start the call within %g s; try again later",
                  std::chrono::duration<double>(limits_.wait).count());
}

void Scheduler::Admit(Step step, Weight weight, const void* owner) {
  Lock lock(*this);
  const bool starts = regular_ < limits_.jobs ||
                      (weight != Weight::kHeavy && spare_ < limits_.spares) ||
                      (weight < Weight::kUnknown && express_ < kExpressFactor * limits_.spares);
  // Calls that look small have as many places again.
  if (!starts && waiting_ >= limits_.queue * (weight < Weight::kUnknown ? 2 : 1)) {
    if (weight == Weight::kLight) overrun_at_ = Clock::now();
    lock.Release();
    step(QueueIsFull());
    return;
  }
  Enqueue(*new Turn{std::move(step), weight, owner, Clock::now() + limits_.wait, ++last_serial_});
}

void Scheduler::Continue(Step step, Weight weight, const void* owner) {
  const Lock lock(*this);
  Enqueue(*new Turn{std::move(step), weight, owner, std::nullopt, ++last_serial_});
}

void Scheduler::Hurry(const void* owner) {
  const Lock lock(*this);
  const auto found =
      std::ranges::find_if(queue_, [&](const auto& entry) { return entry.second->owner == owner; });
  if (found == queue_.end()) return;
  Turn& turn = *found->second;
  if (turn.parked) {
    due_.push_back(turn.parked);
    return;
  }
  Dequeue(turn);
  turn.weight = Weight::kLight;
  Enqueue(turn);
}

void Scheduler::Enqueue(Turn& turn) {
  queue_.emplace(turn.serial, &turn);
  if (turn.weight != Weight::kHeavy) small_.emplace(turn.weight, turn.serial);
  if (turn.deadline) ++waiting_;
  Dispatch();
}

void Scheduler::Dequeue(const Turn& turn) {
  queue_.erase(turn.serial);
  small_.erase({turn.weight, turn.serial});
  if (turn.deadline) --waiting_;
}

void Scheduler::Dispatch() {
  const auto start = [this](Turn& turn, int& worker) {
    Dequeue(turn);
    turn.worker = &worker;
    ++worker;
    if (turn.parked) {
      due_.push_back(turn.parked);
      return;
    }
    ready_.push_back(&turn);
    due_.push_back(ready_.size() <= idle_threads_ ? wake_ : keeper_wake_);
    if (ready_.size() == idle_threads_) due_.push_back(keeper_wake_);
  };
  while (regular_ < limits_.jobs && !queue_.empty()) start(*queue_.begin()->second, regular_);
  while (express_ < kExpressFactor * limits_.spares && !small_.empty() &&
         small_.begin()->first < Weight::kUnknown)
    start(*queue_.at(small_.begin()->second), express_);
  while (spare_ < limits_.spares && !small_.empty())
    start(*queue_.at(small_.begin()->second), spare_);
}

absl::Status Scheduler::Outgrow(absl::FunctionRef<bool()> stopped) {
  if (running == nullptr || running->waits > 0 || Indispensable::applies()) return absl::OkStatus();
  Turn& turn = *running;
  if (turn.worker != &spare_ && turn.worker != &express_) return absl::OkStatus();
  Lock lock(*this);
  if (turn.deadline && regular_ >= limits_.jobs && waiting_ >= limits_.queue) return QueueIsFull();
  --*std::exchange(turn.worker, nullptr);
  turn.weight = Weight::kHeavy;
  turn.parked = std::make_shared<std::condition_variable>();
  Enqueue(turn);
  const auto over = [&] { return turn.worker != nullptr || stopped(); };
  --crowd;
  if (turn.deadline) {
    turn.parked->wait_until(lock.Renewed(), *turn.deadline, over);
  } else {
    turn.parked->wait(lock.Renewed(), over);
  }
  ++crowd;
  turn.parked = nullptr;
  if (turn.worker != nullptr) return absl::OkStatus();
  // It only has to end now, which needs no worker.
  Dequeue(turn);
  return stopped() ? absl::OkStatus() : WaitedTooLong();
}

// This cannot be undone without privileges, so the thread ends with the step.
void Scheduler::GiveWay(bool is_long) {
  const int demotion = is_long ? kLongDemotion : kDemotion;
  if (running == nullptr || running->demotion >= demotion || crowd <= ProcessorCount() + 1 ||
      Indispensable::applies())
    return;
  const int more = demotion - std::exchange(running->demotion, demotion);
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, gettid()) + more);
}

void Scheduler::SetWaiting(bool waiting) {
  if (running == nullptr) return;
  Turn& turn = *running;
  turn.waits += waiting ? 1 : -1;
  if (turn.waits != (waiting ? 1 : 0)) return;
  crowd += waiting ? -1 : 1;
  if (turn.worker == nullptr) return;
  const Lock lock(*this);
  // Each step that stands aside has a thread, so they too need a limit.
  if (waiting && aside_ < limits_.queue) {
    turn.aside = true;
    ++aside_;
    --*turn.worker;
    Dispatch();
  } else if (std::exchange(turn.aside, false)) {
    --aside_;
    ++*turn.worker;
  }
}

size_t Scheduler::waiting() const {
  const std::scoped_lock lock(mutex_);
  return waiting_;
}

bool Scheduler::overrun() const {
  const std::scoped_lock lock(mutex_);
  return overrun_at_ && Clock::now() - *overrun_at_ < kOverrunMemory;
}

void Scheduler::Work() {
  Lock lock(*this);
  for (bool stays = true; stays;) {
    wake_->wait(lock.Renewed(), [this] { return stopping_ || !ready_.empty(); });
    --idle_threads_;
    if (ready_.empty()) break;
    const std::unique_ptr<Turn> turn(ready_.front());
    ready_.pop_front();
    lock.Release();
    running = turn.get();
    ++crowd;
    std::exchange(turn->step, nullptr)(absl::OkStatus());
    --crowd;
    running = nullptr;
    lock.Renewed();
    if (turn->worker != nullptr) --*turn->worker;
    stays = turn->demotion == 0 && std::cmp_less(idle_threads_, limits_.jobs + limits_.spares);
    if (stays) ++idle_threads_;
    Dispatch();
  }
  ended_.push_back(std::this_thread::get_id());
  due_.push_back(keeper_wake_);
}

// A thread inherits its priority, so only this one starts others.
void Scheduler::Keep() {
  // So that a small call seldom waits for a thread to start.
  constexpr size_t kLeastIdleThreads = 4;
  std::unique_lock lock(mutex_);
  std::map<std::thread::id, std::thread> threads;
  while (!stopping_ || !threads.empty() || !ready_.empty()) {
    bool starved = false;
    while (!starved && idle_threads_ < ready_.size() + (stopping_ ? 0 : kLeastIdleThreads)) {
      ++idle_threads_;
      lock.unlock();
      try {
        std::thread thread([this] { Work(); });
        threads.emplace(thread.get_id(), std::move(thread));
      } catch (const std::system_error&) {
        starved = true;
      }
      lock.lock();
      if (starved) --idle_threads_;
    }
    const Clock::time_point now = Clock::now();
    std::vector<std::unique_ptr<Turn>> overdue;
    for (const auto& [serial, turn] : queue_) {
      if (!turn->parked && turn->deadline && *turn->deadline <= now) overdue.emplace_back(turn);
    }
    for (const auto& turn : overdue) {
      Dequeue(*turn);
      if (turn->weight == Weight::kLight) overrun_at_ = now;
    }
    if (overdue.empty() && ended_.empty()) {
      keeper_wake_->wait_for(lock, kKeeperPause);
      continue;
    }
    const std::vector<std::thread::id> ended = std::exchange(ended_, {});
    lock.unlock();
    for (const auto& turn : overdue) std::exchange(turn->step, nullptr)(WaitedTooLong());
    for (const std::thread::id id : ended) threads.extract(id).mapped().join();
    lock.lock();
  }
}

}  // namespace batten::admission
