#ifndef SERVER_ADMISSION_TICKER_H_
#define SERVER_ADMISSION_TICKER_H_

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

#include "server/base/waiting.h"

namespace batten::admission {

// Calls a function on a thread of its own, at once and then after each pause, until destroyed.
// Destruction also stops the function's job.
class Ticker {
 public:
  Ticker(std::chrono::milliseconds pause, std::function<void()> tick)
      : thread_([pause, tick = std::move(tick)](const std::stop_token& stop) {
          BackgroundJob job(stop);
          const Job::Scope scope(job);
          std::mutex mutex;
          std::unique_lock lock(mutex);
          std::condition_variable_any stopped;
          while (!stop.stop_requested()) {
            tick();
            stopped.wait_for(lock, stop, pause, [] { return false; });
          }
        }) {}

 private:
  std::jthread thread_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_TICKER_H_
