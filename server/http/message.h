// HTTP as routes see it, free of Beast.

#ifndef SERVER_HTTP_MESSAGE_H_
#define SERVER_HTTP_MESSAGE_H_

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace batten::http {

using Headers = std::vector<std::pair<std::string, std::string>>;

struct Request {
  // HEAD arrives as GET, and the server drops the body.
  std::string method;
  // The path and query, as sent.
  std::string target;
  // Names are in lower case.
  Headers headers;

  std::string_view path() const { return std::string_view(target).substr(0, target.find('?')); }

  // Empty if absent.
  std::string_view header(std::string_view name) const {
    for (const auto& [own, value] : headers) {
      if (own == name) return value;
    }
    return {};
  }
};

struct Response {
  int status = 200;
  Headers headers;
  // Shared, so that a cached body is never copied. May be null.
  std::shared_ptr<const std::string> body;
};

inline Response TextResponse(int status, const std::string& text) {
  return {status,
          {{"Content-Type", "text/plain; charset=utf-8"}, {"X-Content-Type-Options", "nosniff"}},
          std::make_shared<const std::string>(text + "\n")};
}

// Must be called once, on any thread.
using Reply = std::function<void(Response)>;

// Runs on a network thread, so it must hand slow work, with the reply, to another.
using Handler = std::function<void(const Request&, Reply)>;

}  // namespace batten::http

#endif  // SERVER_HTTP_MESSAGE_H_
