#include "server/base/parallel.h"

#include <sched.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <new>
#include <thread>
#include <vector>

#include <utility>
#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten {
namespace {

// Runs tasks in order of arrival on a fixed set of threads. Destruction finishes the queue.
class ThreadPool {
 public:
  explicit ThreadPool(int threads);
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  // `task` must not throw.
  void Schedule(std::function<void()> task);

 private:
  void Work();

  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<std::function<void()>> tasks_;
  bool stopping_ = false;
  std::vector<std::jthread> threads_;
};

ThreadPool::ThreadPool(int threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Work(); });
}

ThreadPool::~ThreadPool() {
  const std::scoped_lock lock(mutex_);
  stopping_ = true;
  wake_.notify_all();
}

void ThreadPool::Schedule(std::function<void()> task) {
  {
    const std::scoped_lock lock(mutex_);
    tasks_.push_back(std::move(task));
  }
  wake_.notify_one();
}

void ThreadPool::Work() {
  while (true) {
    std::unique_lock lock(mutex_);
    wake_.wait(lock, [this] { return stopping_ || !tasks_.empty(); });
    if (tasks_.empty()) return;
    const std::function<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    lock.unlock();
    task();
  }
}

// Shared with helpers that may only get their turn after the loop has ended.
class Loop {
 public:
  Loop(size_t count, const std::function<absl::Status(size_t)>& body)
      : count_(count), failed_index_(count), body_(&body) {}

  void Help() {
    std::unique_lock lock(mutex_);
    while (next_ < count_ && status_.ok()) {
      const size_t index = next_++;
      ++running_;
      lock.unlock();
      absl::Status status = CatchExceptions([&] {
        const Job::Scope scope(*job_);
        RETURN_IF_ERROR(job_->Check());
        return (*body_)(index);
      });
      lock.lock();
      --running_;
      if (!status.ok() && index < failed_index_) {
        failed_index_ = index;
        status_ = std::move(status);
      }
    }
    idle_.notify_all();
  }

  absl::Status Wait() {
    std::unique_lock lock(mutex_);
    idle_.wait(lock, [this] { return running_ == 0; });
    // Handed over, so that a late helper neither starts anything nor frees what the caller reads.
    next_ = count_;
    return std::exchange(status_, absl::OkStatus());
  }

 private:
  std::mutex mutex_;
  std::condition_variable idle_;
  size_t count_;
  size_t next_ = 0;
  size_t running_ = 0;
  size_t failed_index_;
  absl::Status status_;
  const std::function<absl::Status(size_t)>* body_;
  Job* job_ = &Job::Current();
};

}  // namespace

int ProcessorCount() {
  static const int count = [] {
    cpu_set_t allowed;
    return sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
  }();
  return count;
}

absl::Status CatchExceptions(const std::function<absl::Status()>& work) {
  try {
    return work();
  } catch (const JobStopped& stopped) {
    return stopped.status();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the server ran out of memory");
  } catch (const std::exception& error) {
    return absl::InternalError(error.what());
  }
}

absl::Status ParallelFor(size_t count, const std::function<absl::Status(size_t)>& body) {
  static ThreadPool helpers(ProcessorCount() - 1);
  const auto loop = std::make_shared<Loop>(count, body);
  for (size_t i = 1; i < std::min<size_t>(count, ProcessorCount()); ++i) {
    helpers.Schedule([loop] { loop->Help(); });
  }
  loop->Help();
  return loop->Wait();
}

absl::Status ParallelBatches(size_t count, size_t batch,
                             const std::function<absl::Status(size_t, size_t)>& body) {
  return ParallelFor((count + batch - 1) / batch,
                     [&](size_t i) { return body(i * batch, std::min((i + 1) * batch, count)); });
}

}  // namespace batten
