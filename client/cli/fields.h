// From command-line values to the API's fields.

#ifndef CLIENT_CLI_FIELDS_H_
#define CLIENT_CLI_FIELDS_H_

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "batten/v1/common.pb.h"
#include "batten/v1/terrain_service.pb.h"
#include "batten/v1/tessellate.pb.h"
#include "client/cli/commands.h"

namespace batten::cli {

struct FieldArguments;
struct TileArguments;

// The name of an enum's value for an option's, such as "chord-length". Empty means unspecified.
std::string EnumName(const char* prefix, const std::string& value);

// The value of an enum for an option's, which the parser has checked.
template <typename Enum>
Enum EnumValue(const char* prefix, const std::string& value) {
  const auto* found =
      google::protobuf::GetEnumDescriptor<Enum>()->FindValueByName(EnumName(prefix, value));
  return static_cast<Enum>(found != nullptr ? found->number() : 0);
}

// All but its model and base URL.
v1::ExportTilesRequest TileRequest(const TileArguments& arguments);

// Reads counts such as "4x4x16". Errors name `option`.
absl::Status ReadCounts(const char* option, const std::string& text,
                        google::protobuf::RepeatedField<int32_t>& counts);

// Leaves the files' `field` unset unless an argument asks for it.
absl::Status SetField(const FieldArguments& arguments, v1::ModelFiles& files);

// By a file's ending.
std::optional<v1::MeshFormat> MeshFormatOf(const std::string& path);

// `corners` is empty, or the least x and y and then the greatest.
absl::Status SetRegion(const std::vector<double>& corners, v1::Region& region);

// The same for any number of parameters. Errors name `option`.
absl::StatusOr<std::vector<v1::Interval>> ReadRanges(const char* option,
                                                     const std::vector<double>& corners);

void SetCad(const CadArguments& arguments, v1::ModelFiles& files);

}  // namespace batten::cli

#endif  // CLIENT_CLI_FIELDS_H_
