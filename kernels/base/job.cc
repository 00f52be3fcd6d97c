#include "kernels/base/job.h"

namespace batten {
namespace {

class Unwatched final : public Job {};

constinit thread_local Job* current_job = nullptr;

}  // namespace

Job::Scope::Scope(Job& job) : outer_(std::exchange(current_job, &job)) {
  ledger::ChargeTo(&job.account());
}

Job::Scope::~Scope() {
  current_job = outer_;
  ledger::ChargeTo(outer_ != nullptr ? &outer_->account() : nullptr);
}

Job& Job::Current() {
  // Never destroyed, since threads may outlast main.
  static Job* const unwatched = new Unwatched();
  return current_job != nullptr ? *current_job : *unwatched;
}

void Checkpoint() {
  if (absl::Status status = Job::Current().Check(); !status.ok())
    throw JobStopped(std::move(status));
}

}  // namespace batten
