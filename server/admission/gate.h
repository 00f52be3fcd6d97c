#ifndef SERVER_OPS_OPERATIONS_H_
#define SERVER_OPS_OPERATIONS_H_

#include <atomic>
#include <mutex>
#include <string>

#include "server/ops/access.h"
#include "server/ops/metrics.h"
#include "server/ops/scheduler.h"

namespace batten::ops {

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
class Operations {
 public:
  explicit Operations(Policy policy = {});

  const Policy& policy() const { return policy_; }
  Scheduler& scheduler() { return scheduler_; }
  Metrics& metrics() { return metrics_; }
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
  Metrics metrics_;
  std::atomic<int64_t> open_calls_ = 0;
  std::atomic<bool> short_of_memory_ = false;
  mutable std::mutex mutex_;
  absl::Status readiness_;
  Scheduler scheduler_;
};

}  // namespace batten::ops

#endif  // SERVER_OPS_OPERATIONS_H_
