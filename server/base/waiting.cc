#include "server/base/waiting.h"

#include <thread>

#include "kernels/base/status.h"

namespace batten {

absl::Status Await(std::condition_variable& changed, std::unique_lock<std::mutex>& lock,
                   absl::FunctionRef<bool()> ready) {
  // Most waits are over before another call could make use of the worker.
  constexpr std::chrono::milliseconds kBrief(2);
  if (ready() || changed.wait_for(lock, kBrief, ready)) return absl::OkStatus();
  const Waiting waiting;
  do {
    RETURN_IF_ERROR(Job::Current().Check());
  } while (!changed.wait_for(lock, kWaitStep, ready));
  return absl::OkStatus();
}

absl::Status Pause() {
  const Waiting waiting;
  std::this_thread::sleep_for(kWaitStep);
  return Job::Current().Check();
}

absl::Status JobMutex::Acquire() {
  std::unique_lock lock(mutex_);
  const auto place = line_.emplace(line_.end());
  absl::Status status = Await(*place, lock, [&] { return place == line_.begin(); });
  if (!status.ok()) line_.erase(place);
  return status;
}

void JobMutex::lock() {
  if (absl::Status status = Acquire(); !status.ok()) throw JobStopped(std::move(status));
}

void JobMutex::unlock() {
  const std::scoped_lock lock(mutex_);
  line_.pop_front();
  if (!line_.empty()) line_.front().notify_one();
}

absl::Status BackgroundJob::Check() const {
  if (stop_.stop_requested()) return absl::UnavailableError("the server is stopping");
  return Clock::now() < deadline_ ? absl::OkStatus()
                                  : absl::DeadlineExceededError("it took too long");
}

}  // namespace batten
