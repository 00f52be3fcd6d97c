#include "server/kinds/edits/dyadic_edit.h"

#include <numbers>
#include <utility>

#include "server/geometry/dyadic/edit/editor.h"
#include "server/geometry/formula/expression.h"
#include "server/geometry/terrain/earthworks.h"
#include "server/kinds/dyadic.h"
#include "server/kinds/edits/edit_fields.h"
#include "server/kinds/messages/dyadic_messages.h"
#include "server/kinds/terrain.h"

namespace batten {
namespace {

using dyadic::Basis;
using dyadic::Template;
using Numbers = google::protobuf::RepeatedField<double>;

constexpr int kMaxTools = 256;
constexpr int kUsualRoughLevels = 6;

std::optional<double> IfSet(bool is_set, double value) {
  return is_set ? std::optional(value) : std::nullopt;
}

// Reads the action of an edit, and has it made.
class ActionReader {
 public:
  ActionReader(Compute& compute, dyadic::Editor& editor)
      : compute_(compute), editor_(editor), space_(editor.spline()->space()) {}

  absl::Status Apply(const v1::Displacement& displace) const {
    RETURN_IF_ERROR(CheckLevel(space_, "level", displace.level()));
    if (displace.index_size() != space_.parameters())
      return InvalidArgument("index has %d entries; here it needs %d", displace.index_size(),
                             space_.parameters());
    dyadic::Index index{};
    std::ranges::copy(displace.index(), index.begin());
    const int layer = space_.LayerOf(displace.level());
    RETURN_IF_ERROR(CheckIndex(space_.FunctionLattice(layer), "index", index));
    ASSIGN_OR_RETURN(const Vec3 vector, ReadMove(displace.vector()));
    ASSIGN_OR_RETURN(const Basis basis, ReadBasis(displace.basis()));
    return editor_.Displace(layer, index, vector, basis);
  }

  absl::Status Apply(const v1::Smoothing& smooth) const {
    RETURN_IF_ERROR(CheckLevel(space_, "level", smooth.level()));
    ASSIGN_OR_RETURN(const dyadic::Area area, ReadArea(smooth.area()));
    return editor_.Smooth(smooth.level(), area);
  }

  absl::Status Apply(const v1::Roughening& roughen) const {
    RETURN_IF_ERROR(CheckLevel(space_, "from_level", roughen.from_level()));
    if (!Interval{roughen.from_level(), space_.DeepestLevel() - 1.0}.Contains(roughen.to_level()))
      return InvalidArgument("to_level is %g; it must be from from_level to %d", roughen.to_level(),
                             space_.DeepestLevel() - 1);
    RETURN_IF_ERROR(CheckWeight("amplitude", roughen.amplitude()));
    ASSIGN_OR_RETURN(const dyadic::Area area, ReadArea(roughen.area()));
    const auto random = [&](int layer, const dyadic::Index& index) {
      return dyadic::Noise(roughen.seed(), layer, index, 0);
    };
    return editor_.Roughen({roughen.from_level(), roughen.to_level(), roughen.amplitude(), random},
                           area);
  }

  absl::Status Apply(const v1::Drag& drag) const {
    ASSIGN_OR_RETURN(const Template bump,
                     Within("bump.", ReadTemplate(drag.bump(), Template::Shape::kSmooth)));
    ASSIGN_OR_RETURN(const Vec3 vector, ReadMove(drag.vector()));
    ASSIGN_OR_RETURN(const Basis basis, ReadBasis(drag.basis()));
    return editor_.Stamp(bump, vector, basis);
  }

  absl::Status Apply(const v1::Sculpting& sculpt) const {
    const v1::Stroke stroke = sculpt.stroke();
    if (stroke == v1::STROKE_UNSPECIFIED || !v1::Stroke_IsValid(stroke))
      return InvalidArgument("stroke must be PUSH, PULL, HAMMER or SCRAPE");
    if (sculpt.tools().empty() || sculpt.tools_size() > kMaxTools)
      return InvalidArgument("tools has %d entries; it needs 1 to %d", sculpt.tools_size(),
                             kMaxTools);
    if (sculpt.has_blend() && stroke != v1::STROKE_SCRAPE)
      return InvalidArgument("blend applies to scraping");
    if (sculpt.has_blend()) RETURN_IF_ERROR(CheckWeight("blend", sculpt.blend()));
    std::vector<dyadic::Tool> tools;
    for (const v1::Tool& tool : sculpt.tools()) {
      const std::string prefix = absl::StrFormat("tools[%d].", tools.size());
      if (!(std::abs(tool.depth()) <= kLargest))
        return InvalidArgument("%sdepth is %g; it must be finite", prefix, tool.depth());
      ASSIGN_OR_RETURN(
          Template bump,
          Within(prefix + "bump.", ReadTemplate(tool.bump(), stroke == v1::STROKE_HAMMER
                                                                 ? Template::Shape::kFlat
                                                                 : Template::Shape::kSmooth)));
      tools.push_back({std::move(bump), tool.depth()});
    }
    if (stroke == v1::STROKE_SCRAPE)
      return editor_.Scrape(tools, IfSet(sculpt.has_blend(), sculpt.blend()));
    for (const dyadic::Tool& tool : tools) {
      RETURN_IF_ERROR(
          stroke == v1::STROKE_HAMMER
              ? editor_.Hammer(tool)
              : editor_.Stamp(tool.bump,
                              {stroke == v1::STROKE_PULL ? tool.depth : -tool.depth, 0, 0},
                              Basis::kNormal));
    }
    return absl::OkStatus();
  }

 private:
  static absl::StatusOr<Basis> ReadBasis(v1::VectorBasis basis) {
    if (!v1::VectorBasis_IsValid(basis)) return InvalidArgument("basis %d is unknown", basis);
    return static_cast<Basis>(std::max(basis, v1::VECTOR_BASIS_MODEL));
  }

  absl::StatusOr<Vec3> ReadMove(const Numbers& numbers) const {
    if (numbers.size() != space_.dimension)
      return InvalidArgument("vector has %d numbers, but the patch's dimension is %d",
                             numbers.size(), space_.dimension);
    return ReadVector("vector", numbers, Vec3::Zero());
  }

  absl::StatusOr<Vec3> ReadParameters(const char* field, const Numbers& numbers,
                                      double unused) const {
    if (numbers.size() != space_.parameters())
      return InvalidArgument("%s has %d numbers, but the patch has %d parameters", field,
                             numbers.size(), space_.parameters());
    return ReadVector(field, numbers, Vec3::Constant(unused));
  }

  absl::StatusOr<dyadic::Area> ReadArea(const v1::Area& message) const {
    ASSIGN_OR_RETURN(dyadic::Area area, Within("area.", FromMessage(message)));
    RETURN_IF_ERROR(CheckArea(space_, area));
    return area;
  }

  absl::StatusOr<Template> ReadTemplate(const v1::Template& message, Template::Shape usual) const {
    if (!v1::TemplateShape_IsValid(message.shape()))
      return InvalidArgument("shape %d is unknown", message.shape());
    const bool has_shape = message.shape() != v1::TEMPLATE_SHAPE_UNSPECIFIED;
    Template bump{.radians = message.angle() * std::numbers::pi / 180,
                  .shape = has_shape ? static_cast<Template::Shape>(message.shape()) : usual};
    ASSIGN_OR_RETURN(bump.centre, ReadParameters("centre", message.centre(), 0));
    Numbers radius = message.radius();
    if (radius.size() == 1) radius.Resize(space_.parameters(), message.radius(0));
    ASSIGN_OR_RETURN(bump.radius, ReadParameters("radius", radius, 1));
    ASSIGN_OR_RETURN(
        const Vec3 end,
        ReadParameters("end", message.end().empty() ? message.centre() : message.end(), 0));
    bump.stroke = end - bump.centre;
    if (!message.formula().empty()) {
      if (has_shape || space_.parameters() == 3)
        return InvalidArgument("formula replaces shape, and is for curves and surfaces");
      ASSIGN_OR_RETURN(bump.custom,
                       MakeExpressionPatch(compute_, {message.formula()},
                                           std::vector<Interval>(space_.parameters(), {-1, 1})));
    }
    RETURN_IF_ERROR(Validate(space_, bump));
    return bump;
  }

  Compute& compute_;
  dyadic::Editor& editor_;
  dyadic::Space space_;
};

absl::StatusOr<Earthwork> MakeEarthwork(Compute& compute, const v1::TerrainEdit& edit,
                                        const Terrain& terrain, Job& job) {
  Plot plot{.feather = IfSet(edit.has_feather(), edit.feather())};
  ASSIGN_OR_RETURN(plot.area, Within("area.", FromMessage(edit.area())));
  if (edit.has_flatten())
    return FlattenTerrain(compute, terrain, plot,
                          IfSet(edit.flatten().has_height(), edit.flatten().height()), job);
  if (edit.has_smooth()) return SmoothTerrain(compute, terrain, plot, edit.smooth().width(), job);
  if (!edit.has_roughen())
    return InvalidArgument("action is missing; set flatten, smooth or roughen");
  if (plot.feather) return InvalidArgument("feather applies to flattening and smoothing");
  const v1::TerrainRoughening& roughen = edit.roughen();
  dyadic::Fractal fractal{.seed = roughen.seed(),
                          .amplitude = roughen.amplitude(),
                          .last_level = roughen.has_levels() ? roughen.levels() : kUsualRoughLevels,
                          .area = std::move(plot.area)};
  if (roughen.has_hurst()) fractal.hurst = roughen.hurst();
  return RoughenTerrain(terrain, fractal);
}

// Replaces the patch by the edited one, and returns the error.
absl::StatusOr<double> ApplyEdit(Compute& compute, const v1::DyadicEdit& edit,
                                 std::shared_ptr<const Dyadic>& patch, Job& job) {
  dyadic::EditOptions options{
      .frame_level = IfSet(edit.has_frame_level(), edit.frame_level()),
      .tangent_level = IfSet(edit.has_tangent_level(), edit.tangent_level()),
      .orient_details_above = IfSet(edit.has_orient_details_above(), edit.orient_details_above()),
      .tolerance = IfSet(edit.has_tolerance(), edit.tolerance())};
  ASSIGN_OR_RETURN(options.up, ReadVector("up", edit.up(), Vec3(0, 0, edit.up().empty() ? 1 : 0)));
  if (options.orient_details_above &&
      (edit.has_smooth() || edit.has_roughen() || edit.sculpt().stroke() == v1::STROKE_SCRAPE))
    return InvalidArgument(
        "orient_details_above does not apply to an edit of the details themselves");
  ASSIGN_OR_RETURN(dyadic::Editor editor,
                   dyadic::Editor::Create(compute, patch, std::move(options), job));
  const ActionReader reader(compute, editor);
  switch (edit.action_case()) {
    case v1::DyadicEdit::kDisplace:
      RETURN_IF_ERROR(Within("displace: ", reader.Apply(edit.displace())));
      break;
    case v1::DyadicEdit::kSmooth:
      RETURN_IF_ERROR(Within("smooth: ", reader.Apply(edit.smooth())));
      break;
    case v1::DyadicEdit::kRoughen:
      RETURN_IF_ERROR(Within("roughen: ", reader.Apply(edit.roughen())));
      break;
    case v1::DyadicEdit::kDrag:
      RETURN_IF_ERROR(Within("drag: ", reader.Apply(edit.drag())));
      break;
    case v1::DyadicEdit::kSculpt:
      RETURN_IF_ERROR(Within("sculpt: ", reader.Apply(edit.sculpt())));
      break;
    default:
      return InvalidArgument("action is missing; set displace, smooth, roughen, drag or sculpt");
  }
  patch = editor.spline();
  return editor.max_error();
}

class DyadicEditor final : public Editor {
 public:
  DyadicEditor(Compute& compute, const Model& model, DyadicPatches patches, Job& job)
      : compute_(compute), model_(model), patches_(std::move(patches)), job_(job) {}

  absl::StatusOr<double> Apply(const v1::EditOperation& operation) override {
    RETURN_IF_ERROR(CheckPatch(operation.patch(), patches_.size()));
    return Within("dyadic.",
                  ApplyEdit(compute_, operation.dyadic(), patches_[operation.patch()], job_));
  }

  absl::StatusOr<Model> Finish() override {
    return MakeModel(patches_, model_.description.units());
  }

 private:
  Compute& compute_;
  const Model& model_;
  DyadicPatches patches_;
  Job& job_;
};

class TerrainEditor final : public Editor {
 public:
  TerrainEditor(Compute& compute, const Model& model, std::shared_ptr<const Terrain> terrain,
                Job& job)
      : compute_(compute), model_(model), terrain_(std::move(terrain)), job_(job) {}

  absl::StatusOr<double> Apply(const v1::EditOperation& operation) override {
    RETURN_IF_ERROR(CheckPatch(operation.patch(), 1));
    ASSIGN_OR_RETURN(Earthwork work, Within("terrain.", MakeEarthwork(compute_, operation.terrain(),
                                                                      *terrain_, job_)));
    terrain_ = std::move(work.terrain);
    return work.max_error;
  }

  absl::StatusOr<Model> Finish() override {
    Model model = WithEditedCells(model_, terrain_);
    *model.description.mutable_compression() = model_.description.compression();
    return model;
  }

 private:
  Compute& compute_;
  const Model& model_;
  std::shared_ptr<const Terrain> terrain_;
  Job& job_;
};

}  // namespace

std::unique_ptr<Editor> OpenDyadicEditor(Compute& compute, const Model& model,
                                         DyadicPatches patches, Job& job) {
  return std::make_unique<DyadicEditor>(compute, model, std::move(patches), job);
}

std::unique_ptr<Editor> OpenTerrainEditor(Compute& compute, const Model& model,
                                          std::shared_ptr<const Terrain> terrain, Job& job) {
  return std::make_unique<TerrainEditor>(compute, model, std::move(terrain), job);
}

}  // namespace batten
