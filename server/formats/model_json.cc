#include "server/formats/model_json.h"

#include <google/protobuf/io/zero_copy_stream_impl_lite.h>
#include <google/protobuf/stubs/logging.h>
#include <google/protobuf/util/json_util.h>
#include <google/protobuf/util/type_resolver_util.h>

#include <string>

#include "absl/strings/ascii.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/formats/json.h"
#include "server/formats/text.h"

namespace batten::formats {

namespace {

// Protobuf converts a large model for seconds, and asking for more input is the only call that it
// makes meanwhile.
class PacedInput final : public google::protobuf::io::ZeroCopyInputStream {
 public:
  explicit PacedInput(const std::string& bytes)
      : input_(bytes.data(), static_cast<int>(bytes.size()), 16 << 10) {}

  bool Next(const void** data, int* size) override {
    Checkpoint();
    return input_.Next(data, size);
  }
  void BackUp(int count) override { input_.BackUp(count); }
  bool Skip(int count) override { return input_.Skip(count); }
  int64_t ByteCount() const override { return input_.ByteCount(); }

 private:
  google::protobuf::io::ArrayInputStream input_;
  // Protobuf would complain on standard error of a conversion that was cut short.
  google::protobuf::LogSilencer silencer_;
};

constexpr const char* kModelType = "type.googleapis.com/batten.v1.Model";

google::protobuf::util::TypeResolver* Types() {
  static auto* const types = google::protobuf::util::NewTypeResolverForDescriptorPool(
      "type.googleapis.com", google::protobuf::DescriptorPool::generated_pool());
  return types;
}

absl::Status CheckSize(size_t bytes) {
  return bytes <= INT32_MAX ? absl::OkStatus()
                            : TooLarge("the model is past the limit of 2 GiB for JSON");
}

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
  const std::string text = DumpJson(root);
  RETURN_IF_ERROR(CheckSize(text.size()));
  const MustAllocate within_protobuf;
  std::string binary;
  PacedInput input(text);
  google::protobuf::io::StringOutputStream output(&binary);
  const auto status =
      google::protobuf::util::JsonToBinaryStream(Types(), kModelType, &input, &output);
  if (status.ok() && !model.ParseFromString(binary))
    return InvalidArgument("it is not a valid Batten model");
  if (status.ok()) return model;
  const std::string message(status.message());
  return InvalidArgument("it is neither geomdl JSON (no \"shape\") nor a Batten model: %s",
                         Printable(message.substr(0, message.find('\n')), 300));
}

absl::StatusOr<std::string> WriteModelJson(const v1::Model& model) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = true;
  std::string spread;
  RETURN_IF_ERROR(CheckSize(model.ByteSizeLong()));
  {
    const std::string binary = model.SerializeAsString();
    // A number takes 8 bytes here, and a line of some 25 there.
    RETURN_IF_ERROR(
        Job::Current().Reserve(3.0 * static_cast<double>(binary.size()), "writing JSON"));
    const MustAllocate within_protobuf;
    PacedInput input(binary);
    google::protobuf::io::StringOutputStream output(&spread);
    const auto status =
        google::protobuf::util::BinaryToJsonStream(Types(), kModelType, &input, &output, options);
    if (!status.ok()) return absl::InternalError(status.ToString());
  }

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
