#include "server/http/message.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"

namespace batten::http {

Response TextResponse(int status, const std::string& text) {
  return {status,
          {{"Content-Type", "text/plain; charset=utf-8"}, {"X-Content-Type-Options", "nosniff"}},
          std::make_shared<const std::string>(text + "\n")};
}

Response ErrorResponse(const absl::Status& status) {
  int code = 500;
  if (absl::IsInvalidArgument(status)) code = 400;
  if (absl::IsNotFound(status)) code = 404;
  if (absl::IsFailedPrecondition(status)) code = 409;
  if (absl::IsResourceExhausted(status) || absl::IsUnavailable(status)) code = 503;
  if (absl::IsUnauthenticated(status)) code = 401;
  if (absl::IsPermissionDenied(status)) code = 403;
  // As nginx logs a client that has left.
  if (absl::IsCancelled(status)) code = 499;
  Response response = TextResponse(code, std::string(status.message()));
  response.headers.emplace_back("Cache-Control", "no-store");
  if (code == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  return response;
}

std::string_view FirstForwarded(const Request& request, std::string_view name) {
  const std::string_view list = request.header(name);
  const std::string_view first = list.substr(0, list.find(','));
  return first.substr(0, first.find_last_not_of(" \t") + 1);
}

bool AcceptsGzip(const Request& request) {
  std::string accepted = absl::AsciiStrToLower(std::string(request.header("accept-encoding")));
  std::erase(accepted, ' ');
  for (const absl::string_view coding : absl::StrSplit(accepted, ',')) {
    if (coding.substr(0, coding.find(';')) != "gzip") continue;
    return coding == "gzip" || coding.find_first_of("123456789") != absl::string_view::npos;
  }
  return false;
}

}  // namespace batten::http
