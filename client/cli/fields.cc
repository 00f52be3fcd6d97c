#include "client/cli/fields.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"

namespace batten::cli {

std::string EnumName(const char* prefix, const std::string& value) {
  return prefix + absl::AsciiStrToUpper(
                      absl::StrReplaceAll(value.empty() ? "unspecified" : value, {{"-", "_"}}));
}

absl::Status SetRegion(const std::vector<double>& corners, v1::Region& region) {
  if (corners.empty()) return absl::OkStatus();
  if (corners.size() != 4) return absl::InvalidArgumentError("--region needs XMIN,YMIN,XMAX,YMAX");
  for (int axis = 0; axis < 2; ++axis) {
    v1::Interval& range = axis == 0 ? *region.mutable_x() : *region.mutable_y();
    range.set_min(corners[axis]);
    range.set_max(corners[axis + 2]);
  }
  return absl::OkStatus();
}

}  // namespace batten::cli
