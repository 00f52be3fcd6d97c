#include "server/http/errands.h"

#include <atomic>
#include <list>
#include <vector>

#include "kernels/base/status.h"
#include "server/admission/work.h"

namespace batten::http {
namespace {

absl::Status Stopping() { return absl::UnavailableError("the server is stopping"); }

}  // namespace

class Errands::Errand final : public admission::Work {
 public:
  explicit Errand(admission::Gate& gate)
      : Work(gate, gate.tile_scheduler(), admission::Weight::kUnknown) {
    Enlist();
  }
  ~Errand() override { Retire(); }

  using Work::Run;
  using Work::Schedule;
  using Work::stop_reason;

  // Returns false if it is too late, since all before have left.
  bool Add(const std::stop_token& abandoned, std::function<void(const Result<void>&)>& receive) {
    if (wanted_++ == 0 && !receivers_.empty()) return false;
    receivers_.push_back(std::move(receive));
    departures_.emplace_back(abandoned, [this] {
      if (--wanted_ == 0) Stop(absl::CancelledError("the client has left"));
    });
    return true;
  }

  void Deliver(const Result<void>& made) {
    departures_.clear();
    for (const auto& receive : std::exchange(receivers_, {})) receive(made);
  }

 private:
  std::atomic<int> wanted_ = 0;
  std::vector<std::function<void(const Result<void>&)>> receivers_;
  std::list<std::stop_callback<std::function<void()>>> departures_;
};

void Errands::JoinAny(const std::string& key, const std::stop_token& abandoned,
                      std::function<Result<void>()> make,
                      std::function<void(const Result<void>&)> receive) {
  std::unique_lock lock(mutex_);
  if (const auto found = by_key_.find(key);
      found != by_key_.end() && found->second->Add(abandoned, receive))
    return;
  const auto errand = std::make_shared<Errand>(gate_);
  errand->Add(abandoned, receive);
  if (closed_) errand->Stop(Stopping());
  if (!key.empty()) by_key_[key] = errand;
  running_.insert(errand);
  lock.unlock();
  errand->Schedule([this, errand, key, make = std::move(make)]() mutable {
    std::shared_ptr<const void> made;
    absl::Status status = errand->Run([&]() -> absl::Status {
      // Dropped at once, since it may hold a model.
      ASSIGN_OR_RETURN(made, std::exchange(make, nullptr)());
      return absl::OkStatus();
    });
    make = nullptr;
    status.Update(errand->stop_reason());
    Finish(errand, key, status.ok() ? Result<void>(made) : status);
  });
}

void Errands::Finish(const std::shared_ptr<Errand>& errand, const std::string& key,
                     const Result<void>& made) {
  std::unique_lock lock(mutex_);
  if (const auto found = by_key_.find(key); found != by_key_.end() && found->second == errand)
    by_key_.erase(found);
  lock.unlock();
  errand->Deliver(made);
  lock.lock();
  running_.erase(errand);
  ended_.notify_all();
}

void Errands::Close() {
  std::unique_lock lock(mutex_);
  closed_ = true;
  for (const auto& errand : running_) errand->Stop(Stopping());
  ended_.wait(lock, [this] { return running_.empty(); });
}

}  // namespace batten::http
