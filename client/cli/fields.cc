#include "client/cli/fields.h"

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "client/cli/commands.h"
#include "client/cli/output_file.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {

std::string EnumName(const char* prefix, const std::string& value) {
  return prefix + absl::AsciiStrToUpper(
                      absl::StrReplaceAll(value.empty() ? "unspecified" : value, {{"-", "_"}}));
}

std::optional<v1::MeshFormat> MeshFormatOf(const std::string& path) {
  const std::string ending = EndingOf(path);
  const auto format = EnumValue<v1::MeshFormat>(
      "MESH_FORMAT_", ending == ".3mf" ? "three_mf" : ending.substr(ending.empty() ? 0 : 1));
  return format == v1::MESH_FORMAT_UNSPECIFIED ? std::nullopt : std::optional(format);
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

absl::StatusOr<std::vector<v1::Interval>> ReadRanges(const char* option,
                                                     const std::vector<double>& corners) {
  if (corners.size() % 2 != 0)
    return absl::InvalidArgumentError(
        std::string(option) +
        " takes the least of each parameter and then the greatest, as UMIN,VMIN,UMAX,VMAX");
  std::vector<v1::Interval> ranges(corners.size() / 2);
  for (size_t i = 0; i < ranges.size(); ++i) {
    ranges[i].set_min(corners[i]);
    ranges[i].set_max(corners[ranges.size() + i]);
  }
  return ranges;
}

v1::ExportTilesRequest TileRequest(const TileArguments& arguments) {
  v1::ExportTilesRequest request;
  request.set_format(EnumValue<v1::TileFormat>("TILE_FORMAT_", arguments.encoding));
  request.set_image(EnumValue<v1::TileImage>("TILE_IMAGE_", arguments.image));
  request.set_tile_size(arguments.size);
  request.set_interval(arguments.interval);
  if (arguments.max_zoom) request.set_max_zoom(*arguments.max_zoom);
  return request;
}

absl::Status ReadCounts(const char* option, const std::string& text,
                        google::protobuf::RepeatedField<int32_t>& counts) {
  for (const absl::string_view part : absl::StrSplit(text, absl::ByAnyChar("xX,"))) {
    if (!absl::SimpleAtoi(part, counts.Add()))
      return absl::InvalidArgumentError(
          absl::StrFormat("%s is \"%s\"; write it as 8x8x4", option, text));
  }
  return absl::OkStatus();
}

absl::Status SetField(const FieldArguments& arguments, v1::ModelFiles& files) {
  v1::FieldOptions field;
  field.mutable_spacing()->Add(arguments.spacing.begin(), arguments.spacing.end());
  field.mutable_origin()->Add(arguments.origin.begin(), arguments.origin.end());
  field.set_units(arguments.units);
  field.set_type(arguments.type);
  field.set_z_fastest(arguments.z_fastest);
  if (!arguments.shape.empty())
    BATTEN_TRY(ReadCounts("--shape", arguments.shape, *field.mutable_shape()));
  if (arguments.chosen || field.ByteSizeLong() > 0) *files.mutable_field() = std::move(field);
  return absl::OkStatus();
}

void SetCad(const CadArguments& arguments, v1::ModelFiles& files) {
  if (arguments.sew) files.set_sew_tolerance(*arguments.sew);
  files.set_reader(EnumValue<v1::StepReader>("STEP_READER_", arguments.reader));
  files.set_text_encoding(arguments.text_encoding);
  files.set_keep_hidden(arguments.keep_hidden);
}

}  // namespace batten::cli
