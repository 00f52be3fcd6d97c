#include "server/formats/model_json.h"

#include <google/protobuf/util/json_util.h>

#include "absl/strings/ascii.h"
#include "kernels/base/status.h"
#include "server/formats/text.h"

namespace batten::formats {

namespace {

// Protobuf would drop a null from a list, and shift the numbers after it.
absl::Status CheckLists(const nlohmann::json& value) {
  for (size_t i = 0; value.is_array() && i < value.size(); ++i) {
    if (value[i].is_null()) return InvalidArgument("[%d] is null", i);
    if (absl::Status status = CheckLists(value[i]); !status.ok())
      return Within(absl::StrFormat("[%d].", i), status);
  }
  if (!value.is_object()) return absl::OkStatus();
  for (const auto& [key, member] : value.items()) {
    RETURN_IF_ERROR(
        Within(Printable(key, 40) + (member.is_object() ? "." : ""), CheckLists(member)));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::Model> ReadModelJson(const nlohmann::json& root) {
  RETURN_IF_ERROR(CheckLists(root));
  v1::Model model;
  const auto status = google::protobuf::util::JsonStringToMessage(root.dump(), &model);
  if (status.ok()) return model;
  const std::string message(status.message());
  return InvalidArgument("it is neither geomdl JSON (no \"shape\") nor a Batten model: %s",
                         Printable(message.substr(0, message.find('\n')), 300));
}

absl::StatusOr<std::string> WriteModelJson(const v1::Model& model) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = true;
  std::string spread;
  const auto status = google::protobuf::util::MessageToJsonString(model, &spread, options);
  if (!status.ok()) return absl::InternalError(status.ToString());

  // Protobuf gives every number a line. Three to a line shows a point each.
  std::string text;
  int in_line = 0;
  LineReader lines(spread);
  for (std::string_view line; lines.Next(line);) {
    const std::string_view item = Trim(line);
    const bool is_number = !item.empty() && (item[0] == '-' || absl::ascii_isdigit(item[0]));
    in_line = is_number ? in_line % 3 + 1 : 0;
    if (in_line > 1) text.back() = ' ';
    text += in_line > 1 ? item : line;
    text += '\n';
  }
  return text;
}

}  // namespace batten::formats
