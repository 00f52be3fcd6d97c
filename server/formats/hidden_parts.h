#ifndef SERVER_FORMATS_HIDDEN_PARTS_H_
#define SERVER_FORMATS_HIDDEN_PARTS_H_

#include <algorithm>
#include <span>
#include <string>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"

namespace batten::formats {

// What both readers of STEP files say when they leave out the parts with these names.
inline std::string HiddenWarning(std::span<const std::string> names) {
  constexpr size_t kMostNamed = 3;
  const auto quote = [](std::string* out, const std::string& name) { *out += Quoted(name); };
  return absl::StrFormat(
      "left out what the file hides: %s%s; keep_hidden (--keep-hidden) keeps it",
      absl::StrJoin(names.first(std::min(names.size(), kMostNamed)), ", ", quote),
      names.size() > kMostNamed ? absl::StrFormat(" and %d more", names.size() - kMostNamed) : "");
}

}  // namespace batten::formats

#endif  // SERVER_FORMATS_HIDDEN_PARTS_H_
