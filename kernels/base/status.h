// Shorthand for making and passing on absl::Status.

#ifndef KERNELS_BASE_STATUS_H_
#define KERNELS_BASE_STATUS_H_

#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_format.h"

#define RETURN_IF_ERROR(expression)                           \
  do {                                                        \
    if (absl::Status failure = (expression); !failure.ok()) { \
      return failure;                                         \
    }                                                         \
  } while (false)

#define BATTEN_JOIN_EXPANDED(a, b) a##b
#define BATTEN_JOIN(a, b) BATTEN_JOIN_EXPANDED(a, b)
// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define ASSIGN_OR_RETURN(target, expression)                                                \
  auto BATTEN_JOIN(result_, __LINE__) = (expression);                                       \
  if (!BATTEN_JOIN(result_, __LINE__).ok()) return BATTEN_JOIN(result_, __LINE__).status(); \
  target = *std::move(BATTEN_JOIN(result_, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)

namespace batten {

template <typename... Args>
absl::Status Error(absl::StatusCode code, const absl::FormatSpec<Args...>& format,
                   const Args&... args) {
  return {code, absl::StrFormat(format, args...)};
}

template <typename... Args>
absl::Status InvalidArgument(const absl::FormatSpec<Args...>& format, const Args&... args) {
  return Error(absl::StatusCode::kInvalidArgument, format, args...);
}

// For input past a stated limit.
template <typename... Args>
absl::Status TooLarge(const absl::FormatSpec<Args...>& format, const Args&... args) {
  return Error(absl::StatusCode::kResourceExhausted, format, args...);
}

template <typename... Args>
absl::Status DataLoss(const absl::FormatSpec<Args...>& format, const Args&... args) {
  return Error(absl::StatusCode::kDataLoss, format, args...);
}

// Puts `prefix`, such as "axes[1]." or "part.bpt: ", before an error's message.
inline absl::Status Within(std::string_view prefix, const absl::Status& status) {
  if (status.ok()) return status;
  return Error(status.code(), "%s%s", prefix, status.message());
}

template <typename T>
absl::StatusOr<T> Within(std::string_view prefix, absl::StatusOr<T> result) {
  if (result.ok()) return result;
  return Within(prefix, result.status());
}

// Text from outside, made safe for a message: shortened, and without control characters or
// malformed UTF-8.
std::string Printable(std::string_view text, size_t most_bytes);

// A user's word or name in a message.
inline std::string Quoted(std::string_view text) { return '"' + Printable(text, 120) + '"'; }

}  // namespace batten

#endif  // KERNELS_BASE_STATUS_H_
