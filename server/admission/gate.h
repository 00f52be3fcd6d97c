#ifndef SERVER_ADMISSION_GATE_H_
#define SERVER_ADMISSION_GATE_H_

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "server/admission/access.h"
#include "server/admission/governor.h"
#include "server/admission/roster.h"
#include "server/admission/scheduler.h"
#include "server/telemetry/metrics.h"

namespace batten::admission {

struct Policy {
  Tokens tokens;
  bool public_tiles = false;
  // From one token, or without tokens from one address.
  double requests_per_second = 100'000;
  WorkLimits work;
  // 0 for no limit.
  int64_t memory_bytes = 0;
};

// A certificate chain and its key, as PEM. Empty for no TLS.
struct Tls {
  std::string certificate;
  std::string key;
};

// What gRPC and HTTP share in admitting and accounting for requests. Thread-safe.
class Gate {
 public:
  // `empty_caches` is called when memory is short.
  explicit Gate(Policy policy = {}, std::function<void()> empty_caches = [] {});

  // With the tokens that the server began with.
  const Policy& policy() const { return policy_; }
  Scheduler& scheduler() { return scheduler_; }
  // HTTP has workers of its own, so that no number of calls holds up a map.
  Scheduler& tile_scheduler() { return tile_scheduler_; }
  Roster& roster() { return roster_; }
  Governor& governor() { return governor_; }
  telemetry::Metrics& metrics() { return metrics_; }
  std::atomic<int64_t>& open_calls() { return open_calls_; }

  // Checks a request's token and rate.
  absl::StatusOr<Principal> Admit(std::string_view authorization, const std::string& address);
  // For a request that needs no token.
  absl::Status AdmitAnyone(const std::string& address) { return rate_.Count(address); }

  absl::StatusOr<Principal> Identify(std::string_view authorization) const;
  // Calls whose tokens no longer allow them are ended.
  void SetTokens(Tokens tokens);

  // Fails while small calls are refused, or memory stays past its limit.
  absl::Status CheckLoad() const;

  // Why the server should get no requests now, or OK. Changes are logged.
  absl::Status readiness() const;
  void SetReadiness(const absl::Status& status);

 private:
  Policy policy_;
  RateLimit rate_;
  telemetry::Metrics metrics_;
  std::atomic<int64_t> open_calls_ = 0;

  mutable std::mutex mutex_;
  absl::Status readiness_;
  std::shared_ptr<const Tokens> tokens_;
  Roster roster_;
  Governor governor_;
  Scheduler scheduler_;
  Scheduler tile_scheduler_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_GATE_H_
