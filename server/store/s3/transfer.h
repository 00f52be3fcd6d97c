// HTTP requests, through libcurl.

#ifndef SERVER_STORE_S3_TRANSFER_H_
#define SERVER_STORE_S3_TRANSFER_H_

#include <chrono>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace batten::s3 {

struct HttpRequest {
  const char* method = "GET";
  std::string url;
  // Each as "Name: value".
  std::vector<std::string> headers;
  std::string_view body;
  // For a service on this machine or its link: no proxy, and a second to answer.
  bool nearby = false;
  // A longer answer is an error.
  size_t most_bytes = size_t{16} << 20;
};

struct HttpAnswer {
  int status = 0;
  // By their names in lower case.
  std::map<std::string, std::string> headers;
  std::string body;
};

// One try, over a connection that is kept for the next. It follows no redirect, and ends with the
// current job. Returns Unavailable if no whole answer comes, or the bytes stall for 10 s. No
// message repeats the request. Thread-safe.
absl::StatusOr<HttpAnswer> Transfer(const HttpRequest& request);

// Percent-encodes all but the letters, the digits, "-._~" and `kept`.
std::string EscapeForUrl(std::string_view text, std::string_view kept = "");

// Empty if it is not set.
std::string Variable(const char* name);

}  // namespace batten::s3

#endif  // SERVER_STORE_S3_TRANSFER_H_
