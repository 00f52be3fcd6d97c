#ifndef SERVER_STORE_GRANT_H_
#define SERVER_STORE_GRANT_H_

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "kernels/base/status.h"
#include "server/store/s3/client.h"

namespace batten {

// What a caller may reach. By default, everything.
struct Grant {
  // Only the models whose names start with this.
  std::string prefix;
  // The most bytes that those may take.
  std::optional<int64_t> quota_bytes;
  // If there are any: only these, among the sources that the server allows.
  std::vector<s3::Place> sources;

  bool operator==(const Grant&) const = default;

  absl::Status CheckName(const std::string& name) const {
    if (name.starts_with(prefix)) return absl::OkStatus();
    return Error(absl::StatusCode::kPermissionDenied,
                 "the token is limited to names that start with %s, and %s does not",
                 Quoted(prefix), Quoted(name));
  }
};

}  // namespace batten

#endif  // SERVER_STORE_GRANT_H_
