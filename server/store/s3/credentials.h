#ifndef SERVER_STORE_S3_CREDENTIALS_H_
#define SERVER_STORE_S3_CREDENTIALS_H_

#include <chrono>
#include <string>

#include <atomic>
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/base/waiting.h"

namespace batten::s3 {

struct Credentials {
  // Empty if there are none. Requests then go unsigned, as a public bucket allows.
  std::string access_key;
  std::string secret_key;
  std::string session_token;
  absl::Time expiry = absl::InfiniteFuture();
};

// What a container's endpoint or an instance's metadata issues, and what STS does.
absl::StatusOr<Credentials> ReadMetadataAnswer(const std::string& text);
absl::StatusOr<Credentials> ReadStsAnswer(const std::string& text);

// AWS_REGION, AWS_DEFAULT_REGION, the profile's, or us-east-1.
std::string DefaultRegion();

// Looks where AWS's own tools do: in the environment, by a web identity, in the shared files, at a
// container's endpoint, and at an instance's metadata service. Thread-safe.
class CredentialChain {
 public:
  // Looks again every few minutes, and before they expire. Messages hold no secret.
  absl::StatusOr<Credentials> Current();

  // Makes the next call look again, since these were refused.
  void Doubt() { doubted_ = true; }

 private:
  JobMutex mutex_;
  Credentials held_;
  absl::Time due_ = absl::InfinitePast();
  std::atomic<bool> doubted_ = false;
};

}  // namespace batten::s3

#endif  // SERVER_STORE_S3_CREDENTIALS_H_
