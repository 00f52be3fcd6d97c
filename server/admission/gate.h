#ifndef SERVER_ADMISSION_GATE_H_
#define SERVER_ADMISSION_GATE_H_

#include <atomic>
#include <mutex>
#include <string>

#include "server/admission/access.h"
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
  explicit Gate(Policy policy = {});

  const Policy& policy() const { return policy_; }
  Scheduler& scheduler() { return scheduler_; }
  telemetry::Metrics& metrics() { return metrics_; }
  std::atomic<int64_t>& open_calls() { return open_calls_; }

  // Checks a request's token and rate.
  absl::StatusOr<Principal> Admit(std::string_view authorization, const std::string& address);
  // For a request that needs no token.
  absl::Status AdmitAnyone(const std::string& address) { return rate_.Count(address); }

  // Returns whether the memory in use is past the limit, and remembers that for CheckMemory.
  bool MeasureMemory();
  absl::Status CheckMemory() const;

  // Why the server should get no requests now, or OK. Changes are logged.
  absl::Status readiness() const;
  void SetReadiness(const absl::Status& status);

 private:
  Policy policy_;
  RateLimit rate_;
  telemetry::Metrics metrics_;
  std::atomic<int64_t> open_calls_ = 0;
  std::atomic<bool> short_of_memory_ = false;
  mutable std::mutex mutex_;
  absl::Status readiness_;
  Scheduler scheduler_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_GATE_H_
