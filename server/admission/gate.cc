#include "server/admission/gate.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/admission/memory.h"
#include "server/telemetry/log.h"

namespace batten::admission {

Gate::Gate(Policy policy)
    : policy_(std::move(policy)), rate_(policy_.requests_per_second), scheduler_(policy_.work) {
  metrics_.Observe("batten_calls_open", "Calls that have not ended, watches included.",
                   [this] { return open_calls_.load(); });
  metrics_.Observe("batten_calls_waiting", "Calls that wait for a worker.",
                   [this] { return scheduler_.waiting(); });
  metrics_.Observe("batten_memory_bytes", "The memory in use.", MemoryInUse);
  metrics_.Observe("batten_ready", "1 if /readyz succeeds.",
                   [this] { return readiness().ok() ? 1 : 0; });
}

absl::StatusOr<Principal> Gate::Admit(std::string_view authorization, const std::string& address) {
  absl::StatusOr<Principal> principal = policy_.tokens.Identify(authorization);
  RETURN_IF_ERROR(
      rate_.Count(principal.ok() && !principal->name.empty() ? principal->name : address));
  return principal;
}

bool Gate::MeasureMemory() {
  return short_of_memory_ = policy_.memory_bytes > 0 && MemoryInUse() > policy_.memory_bytes;
}

absl::Status Gate::CheckMemory() const {
  if (!short_of_memory_) return absl::OkStatus();
  return TooLarge(
      "the server has reached its limit of %d MiB of memory; try again later, or ask for less",
      policy_.memory_bytes >> 20);
}

absl::Status Gate::readiness() const {
  const std::scoped_lock lock(mutex_);
  return readiness_;
}

void Gate::SetReadiness(const absl::Status& status) {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(readiness_, status).ok() == status.ok()) return;
  telemetry::Log(status.ok() ? telemetry::Level::kInfo : telemetry::Level::kWarning,
                 status.ok() ? "ready" : "not ready", {{"cause", std::string(status.message())}});
}

}  // namespace batten::admission
