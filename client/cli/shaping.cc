#include "client/cli/shaping.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "client/cli/fields.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

void Fill(const std::vector<double>& values, google::protobuf::RepeatedField<double>* field) {
  field->Add(values.begin(), values.end());
}

absl::Status SetArea(const ShapingArguments& arguments, v1::Area& area) {
  const auto ranges = ReadRanges("--region", arguments.region);
  BATTEN_TRY(ranges.status());
  area.mutable_ranges()->Add(ranges->begin(), ranges->end());
  Fill(arguments.polygon, area.mutable_polygon());
  return absl::OkStatus();
}

absl::Status SetTemplate(const EditArguments& arguments, v1::Template& bump) {
  const ShapingArguments& shaping = arguments.shaping;
  if (arguments.centre.empty() || shaping.radius.empty())
    return absl::InvalidArgumentError(
        "give the template's --centre and --radius, in the patch's parameters");
  Fill(arguments.centre, bump.mutable_centre());
  Fill(shaping.radius, bump.mutable_radius());
  Fill(shaping.end, bump.mutable_end());
  bump.set_angle(arguments.angle.value_or(0));
  bump.set_shape(EnumValue<v1::TemplateShape>("TEMPLATE_SHAPE_", shaping.shape));
  bump.set_formula(shaping.formula);
  return absl::OkStatus();
}

absl::Status SetTerrainEdit(const ShapingArguments& arguments, v1::TerrainEdit& edit) {
  if (arguments.feather) edit.set_feather(*arguments.feather);
  if (arguments.blur) {
    edit.mutable_smooth()->set_width(*arguments.blur);
  } else if (arguments.roughness) {
    v1::TerrainRoughening& roughen = *edit.mutable_roughen();
    roughen.set_amplitude(*arguments.roughness);
    roughen.set_seed(arguments.seed);
    if (arguments.hurst) roughen.set_hurst(*arguments.hurst);
    if (arguments.levels) roughen.set_levels(*arguments.levels);
  } else if (double height = 0; absl::SimpleAtod(arguments.flatten, &height)) {
    edit.mutable_flatten()->set_height(height);
  } else if (arguments.flatten == "mean") {
    edit.mutable_flatten();
  } else {
    return absl::InvalidArgumentError(
        absl::StrFormat("--flatten is \"%s\"; give a height, or mean", arguments.flatten));
  }
  return SetArea(arguments, *edit.mutable_area());
}

absl::Status SetDisplacement(const EditArguments& arguments, v1::Displacement& displace) {
  if (arguments.translation.empty())
    return absl::InvalidArgumentError("--level needs --at and --move");
  for (const std::string& word : arguments.index) {
    int64_t index = 0;
    if (!absl::SimpleAtoi(word, &index))
      return absl::InvalidArgumentError(
          absl::StrFormat("--at has \"%s\"; give a whole number", word));
    displace.add_index(index);
  }
  Fill(arguments.translation, displace.mutable_vector());
  return absl::OkStatus();
}

absl::Status SetAction(const EditArguments& arguments, v1::DyadicEdit& edit) {
  const ShapingArguments& shaping = arguments.shaping;
  const auto basis = EnumValue<v1::VectorBasis>("VECTOR_BASIS_", shaping.basis);
  if (shaping.level) {
    edit.mutable_displace()->set_level(*shaping.level);
    edit.mutable_displace()->set_basis(basis);
    return SetDisplacement(arguments, *edit.mutable_displace());
  }
  if (shaping.smooth) {
    edit.mutable_smooth()->set_level(*shaping.smooth);
    return SetArea(shaping, *edit.mutable_smooth()->mutable_area());
  }
  if (!shaping.roughen.empty()) {
    if (shaping.roughen.size() != 2)
      return absl::InvalidArgumentError("--roughen takes two levels, as 3,6");
    v1::Roughening& roughen = *edit.mutable_roughen();
    roughen.set_from_level(shaping.roughen[0]);
    roughen.set_to_level(shaping.roughen[1]);
    roughen.set_amplitude(shaping.amplitude);
    roughen.set_seed(shaping.seed);
    return SetArea(shaping, *roughen.mutable_area());
  }
  if (shaping.depths.empty()) {
    Fill(shaping.drag, edit.mutable_drag()->mutable_vector());
    edit.mutable_drag()->set_basis(basis);
    return SetTemplate(arguments, *edit.mutable_drag()->mutable_bump());
  }
  v1::Sculpting& sculpt = *edit.mutable_sculpt();
  sculpt.set_stroke(EnumValue<v1::Stroke>("STROKE_", shaping.depths.begin()->first));
  if (shaping.blend) sculpt.set_blend(*shaping.blend);
  sculpt.add_tools()->set_depth(shaping.depths.begin()->second);
  return SetTemplate(arguments, *sculpt.mutable_tools(0)->mutable_bump());
}

}  // namespace

absl::Status SetShaping(const EditArguments& arguments, v1::EditOperation& operation) {
  const ShapingArguments& shaping = arguments.shaping;
  if (!shaping.flatten.empty() || shaping.blur || shaping.roughness)
    return SetTerrainEdit(shaping, *operation.mutable_terrain());
  operation.set_patch(arguments.patch);
  v1::DyadicEdit& edit = *operation.mutable_dyadic();
  if (shaping.frame_level) edit.set_frame_level(*shaping.frame_level);
  if (shaping.tangent_level) edit.set_tangent_level(*shaping.tangent_level);
  if (shaping.orient_details) edit.set_orient_details_above(*shaping.orient_details);
  if (arguments.tolerance) edit.set_tolerance(*arguments.tolerance);
  Fill(shaping.up, edit.mutable_up());
  return SetAction(arguments, edit);
}

}  // namespace batten::cli
