#include "server/admission/gate.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/admission/memory.h"
#include "server/telemetry/log.h"

namespace batten::admission {

namespace {

// A tile takes tens of milliseconds. Its client has a connection each, of which there is a limit.
WorkLimits TileLimits() {
  return {.jobs = 2 * ProcessorCount(),
          .queue = 4096,
          .wait = std::chrono::seconds(60),
          .spares = std::max(2, ProcessorCount()),
          .slice = std::chrono::milliseconds(250)};
}

}  // namespace

Gate::Gate(Policy policy, std::function<void()> empty_caches)
    : policy_(std::move(policy)),
      rate_(policy_.requests_per_second),
      tokens_(std::make_shared<const Tokens>(policy_.tokens)),
      governor_(roster_, {policy_.memory_bytes, std::move(empty_caches)}),
      scheduler_(policy_.work),
      tile_scheduler_(TileLimits()) {
  metrics_.Observe("batten_calls_open", "Calls that have not ended, watches included.",
                   [this] { return open_calls_.load(); });
  metrics_.Observe("batten_calls_waiting", "Calls that wait for a worker.",
                   [this] { return scheduler_.waiting(); });
  metrics_.Observe("batten_memory_bytes", "The memory in use.", MemoryInUse);
  metrics_.Observe("batten_memory_reserved_bytes",
                   "The memory in use or promised, with that of readers' processes.",
                   [this] { return governor_.committed(); });
  metrics_.Observe("batten_memory_dismissals_total", "Calls that were ended to free memory.",
                   [this] { return governor_.dismissals(); });
  metrics_.Observe("batten_ready", "1 if /readyz succeeds.",
                   [this] { return readiness().ok() ? 1 : 0; });
}

absl::StatusOr<Principal> Gate::Admit(std::string_view authorization, const std::string& address) {
  absl::StatusOr<Principal> principal = Identify(authorization);
  RETURN_IF_ERROR(
      rate_.Count(principal.ok() && !principal->name.empty() ? principal->name : address));
  return principal;
}

absl::StatusOr<Principal> Gate::Identify(std::string_view authorization) const {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const Tokens> tokens = tokens_;
  lock.unlock();
  return tokens->Identify(authorization);
}

void Gate::SetTokens(Tokens tokens) {
  {
    const std::scoped_lock lock(mutex_);
    tokens_ = std::make_shared<const Tokens>(std::move(tokens));
  }
  for (const auto& work : roster_.All()) work->With([](Member& member) { member.ReviewAccess(); });
}

absl::Status Gate::CheckLoad() const {
  if (governor_.overrun()) return absl::UnavailableError("memory is past its limit");
  return scheduler_.overrun() ? absl::UnavailableError("even small calls are being refused")
                              : absl::OkStatus();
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
