#include "server/formats/mesh/ply_header.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "kernels/base/status.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

// Of elements, and of the properties of each. Files of Gaussian splats have about sixty.
constexpr size_t kMaxPlyEntries = 1024;

const PlyType* FindPlyType(std::string_view name) {
  const auto* found = std::ranges::find_if(
      kPlyTypes, [&](const PlyType& type) { return type.name == name || type.sized_name == name; });
  return found == kPlyTypes.end() ? nullptr : found;
}

}  // namespace

absl::StatusOr<bool> PlyHeader::Add(std::string_view line) {
  const std::vector<std::string> words =
      absl::StrSplit(std::string(line), absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
  if (words.empty()) return false;
  if (!begun && words[0] != "ply" && words[0] != "PLY")
    return InvalidArgument("it does not start with \"ply\"");
  begun = true;
  if (words[0] == "end_header") {
    if (format == Format::kUnstated) return InvalidArgument("its header has no format");
    return true;
  }
  bool understood = true;
  if (words[0] == "format" && words.size() > 1) {
    format = words[1] == "ascii"                  ? Format::kAscii
             : words[1] == "binary_little_endian" ? Format::kLittleEndian
             : words[1] == "binary_big_endian"    ? Format::kBigEndian
                                                  : Format::kUnstated;
    understood = format != Format::kUnstated;
  } else if (words[0] == "element") {
    understood = words.size() == 3 &&
                 absl::SimpleAtoi(words[2], &elements.emplace_back(PlyElement{words[1]}).count);
  } else if (words[0] == "property") {
    const bool list = words.size() == 5 && words[1] == "list";
    understood = !elements.empty() && (list || words.size() == 3) &&
                 FindPlyType(words.end()[-2]) != nullptr &&
                 (!list || FindPlyType(words[2]) != nullptr);
    if (understood)
      elements.back().properties.push_back(
          {words.back(), FindPlyType(words.end()[-2]), list ? FindPlyType(words[2]) : nullptr});
  }
  if (!understood) return InvalidArgument("%s is not PLY", Quoted(Trim(line)));
  if (elements.size() > kMaxPlyEntries ||
      (!elements.empty() && elements.back().properties.size() > kMaxPlyEntries))
    return TooLarge("its header has over %d elements or properties", kMaxPlyEntries);
  return false;
}

}  // namespace batten::formats
