#ifndef SERVER_ADMISSION_ACCESS_H_
#define SERVER_ADMISSION_ACCESS_H_

#include <chrono>
#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "server/store/grant.h"

namespace batten::admission {

struct Principal {
  bool may_write = true;
  // For logs and rate limits, such as "token on line 3". Empty without tokens.
  std::string name;
  Grant grant;
};

// Who may call the server. Without tokens, anyone may do anything.
class Tokens {
 public:
  // Each line is blank, a comment, or "TOKEN read" or "TOKEN write" with any of prefix=TEXT,
  // quota=SIZE and source=URL. Errors never quote the text.
  static absl::StatusOr<Tokens> Parse(std::string_view text);

  bool required() const { return !by_hash_.empty(); }

  // Takes an Authorization header. Returns Unauthenticated unless it has a known token.
  absl::StatusOr<Principal> Identify(std::string_view authorization) const;

 private:
  // By hash, so that the time of a lookup tells nothing about the tokens.
  std::map<std::string, Principal> by_hash_;
};

// Lets each client make `per_second` requests a second, and as many at once. Thread-safe.
class RateLimit {
 public:
  using Clock = std::chrono::steady_clock;

  explicit RateLimit(double per_second) : per_second_(per_second) {}

  // Returns ResourceExhausted if this request is one too many.
  absl::Status Count(const std::string& client, Clock::time_point now = Clock::now());

 private:
  double per_second_;
  std::mutex mutex_;
  // When each client's allowance will be full again.
  std::map<std::string, Clock::time_point> full_at_;
  Clock::time_point swept_;
};

}  // namespace batten::admission

#endif  // SERVER_ADMISSION_ACCESS_H_
