#ifndef SERVER_STORE_S3_CLIENT_H_
#define SERVER_STORE_S3_CLIENT_H_

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/s3/credentials.h"
#include "server/store/s3/transfer.h"

namespace batten::s3 {

// An object, or a folder of them.
struct Place {
  std::string bucket;
  // Without a slash at either end. Empty for the whole bucket.
  std::string key;

  // Reads s3://BUCKET/KEY, whose key is taken as it stands. Refuses "." and ".." as folders, which
  // some servers would follow.
  static absl::StatusOr<Place> Parse(std::string_view url);

  bool operator==(const Place&) const = default;

  std::string url() const { return "s3://" + bucket + (key.empty() ? "" : "/") + key; }
  Place Under(const std::string& name) const {
    return {bucket, key.empty() ? name : key + "/" + name};
  }
  // Whether `other` is this, or lies in it as in a folder.
  bool Holds(const Place& other) const {
    return bucket == other.bucket &&
           (key.empty() || key == other.key || other.key.starts_with(key + "/"));
  }
};

struct Object {
  std::string key;
  int64_t size = 0;
  std::string etag;
};

// Speaks to S3, or to a server like it. What may pass, such as throttling or a broken connection,
// is tried again for a few seconds, and is then Unavailable. A refusal is FailedPrecondition. Every
// wait ends with the current job, and no message holds a credential. Thread-safe.
class Client {
 public:
  // `endpoint` is an http:// or https:// URL. Default: AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL or
  // AWS.
  explicit Client(std::string endpoint);

  // The server checks the bytes against their SHA-256 and MD5.
  absl::Status Put(const Place& object, std::string_view bytes);
  // Requires a count above 0. Returns OutOfRange if the object is shorter, and with an `etag`,
  // Aborted if it has changed.
  absl::StatusOr<std::string> Get(const Place& object, int64_t offset, int64_t count,
                                  const std::string& etag = "");
  // It need not exist.
  absl::Status Delete(const Place& object);
  // The objects whose keys start with `prefix`, in order; unless `deep`, only those with no further
  // slash. Returns ResourceExhausted if there are more than `most`.
  absl::StatusOr<std::vector<Object>> List(const std::string& bucket, const std::string& prefix,
                                           bool deep, size_t most);

  // With every try.
  int64_t requests() const { return requests_; }
  int64_t failures() const { return failures_; }

 private:
  // Completes the request, and returns only an answer that succeeded.
  absl::StatusOr<HttpAnswer> Send(const Place& place, const std::string& query,
                                  const HttpRequest& request);
  absl::StatusOr<HttpAnswer> Try(const Place& place, const std::string& query,
                                 const std::string& body_hash, HttpRequest request);

  std::string endpoint_;
  CredentialChain credentials_;
  std::mutex mutex_;
  // By bucket, as the server has told them.
  std::map<std::string, std::string> regions_;
  std::atomic<int64_t> requests_ = 0;
  std::atomic<int64_t> failures_ = 0;
};

}  // namespace batten::s3

#endif  // SERVER_STORE_S3_CLIENT_H_
