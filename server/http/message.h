// HTTP as routes see it, free of Beast.

#ifndef SERVER_HTTP_MESSAGE_H_
#define SERVER_HTTP_MESSAGE_H_

#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"

namespace batten::http {

using Headers = std::vector<std::pair<std::string, std::string>>;

struct Request {
  // HEAD arrives as GET, and the server drops the body.
  std::string method;
  // The path and query, as sent.
  std::string target;
  // Names are in lower case.
  Headers headers;
  std::string body;
  // The client's IP address.
  std::string address;
  bool tls = false;
  // Stopped when the client leaves without its answer.
  std::stop_token abandoned;

  std::string_view path() const { return std::string_view(target).substr(0, target.find('?')); }

  // Empty if absent.
  std::string_view header(std::string_view name) const {
    for (const auto& [own, value] : headers) {
      if (own == name) return value;
    }
    return {};
  }
};

// A body that is made a piece at a time, each when the client has taken the last.
class BodyStream {
 public:
  using Receiver = std::function<void(std::string piece, bool last)>;

  virtual ~BodyStream() = default;

  // Calls `receive` once, on any thread. A piece is never empty.
  virtual void Next(Receiver receive) = 0;
  // The client has gone. A Next that is under way must still end.
  virtual void Cancel() = 0;
};

struct Response {
  int status = 200;
  Headers headers;
  // Shared, so that a cached body is never copied. May be null.
  std::shared_ptr<const std::string> body;
  // Instead of a body.
  std::shared_ptr<BodyStream> stream;
};

Response TextResponse(int status, const std::string& text);
Response ErrorResponse(const absl::Status& status);

bool AcceptsGzip(const Request& request);

// Each proxy adds its entry to a header such as X-Forwarded-Host, so the first is the client's.
std::string_view FirstForwarded(const Request& request, std::string_view name);

// Must be called once, on any thread.
using Reply = std::function<void(Response)>;

// Runs on a network thread, so it must hand slow work, with the reply, to another.
using Handler = std::function<void(const Request&, Reply)>;

}  // namespace batten::http

#endif  // SERVER_HTTP_MESSAGE_H_
