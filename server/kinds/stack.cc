#include "server/kinds/stack.h"

#include <utility>

#include "absl/strings/str_join.h"
#include "server/kinds/edits/editor.h"
#include "server/kinds/meshers/mesher.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

constexpr int kMaxStackMembers = 64;
// In metres. Anything larger is surely a mistake of units.
constexpr double kWidestFeather = 1e6;
constexpr double kFurthestFill = 1e4;

// All that a stack holds is in its description. Operations work on it through catalog/maps.h.
class StackContent final : public Content {
 public:
  size_t bytes() const override { return sizeof(Model); }
  void AddTo(v1::Model& /*message*/) const override {}
  // The format gives it one empty blob.
  std::shared_ptr<const Blobs> Pack(const Model& /*model*/) const override {
    return std::make_shared<MemoryBlobs>(std::vector<std::string>(1));
  }
  const Patches& patches() const override { return none_; }
  bool quick() const override { return true; }
  absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& /*compute*/, const Model& /*model*/,
      const v1::TessellateRequest& /*request*/) const override {
    return nullptr;
  }
  std::unique_ptr<Editor> OpenEditor(Compute& /*compute*/, const Model& /*model*/,
                                     Job& /*job*/) const override {
    return nullptr;
  }

 private:
  Patches none_;
};

class StackModels final : public Kind {
 public:
  Abilities AbilitiesOf(const v1::Model& /*description*/) const override {
    constexpr Verdict kIsStack = Verdict::No(
        "model is a stack; use one of its members, or export it as .tif and import that");
    return {.evaluate = Verdict::Yes(),
            .bound = kIsStack,
            .tessellate = Verdict::Yes(),
            .watch_mesh = kIsStack,
            .convert = kIsStack,
            .compress = kIsStack,
            .edit = Verdict::No("stacks cannot be edited; edit a member, or store the stack again"),
            .stream_details = kIsStack,
            .stream_terrain = Verdict::Yes(),
            .sample = Verdict::Yes(),
            .map = Verdict::Yes(),
            .export_json = Verdict::Yes(),
            .export_geomdl = kIsStack,
            .export_geotiff = Verdict::Yes()};
  }

  void Explain(const v1::Model& description, v1::ModelSummary& words) const override {
    const v1::TerrainStack& stack = description.stack();
    words.set_title("Stack of " + Counted(stack.members_size(), "terrain"));
    words.set_contents("stack of " + absl::StrJoin(stack.members(), ", "));
    AddFact("feather",
            stack.has_feather() ? WithUnits(stack.feather(), description) : "by cell sizes", words);
    AddFact("on top", stack.order() == v1::STACK_ORDER_LISTED ? "the later" : "the finer", words);
    AddFact("fill", HasFill(stack) ? WithUnits(stack.fill(), description) : "none", words);
  }

  absl::StatusOr<Model> FromMessage(const v1::Model& message, Job& /*job*/) const override {
    const v1::TerrainStack& stack = message.stack();
    if (stack.members().empty() || stack.members_size() > kMaxStackMembers) {
      return InvalidArgument("stack.members has %d names; it needs 1 to %d", stack.members_size(),
                             kMaxStackMembers);
    }
    if (!Interval{0, kWidestFeather}.Contains(stack.feather()))
      return InvalidArgument("stack.feather is %g; it must be from 0 to 1e6 metres",
                             stack.feather());
    if (!Interval{-kFurthestFill, kFurthestFill}.Contains(stack.fill()))
      return InvalidArgument("stack.fill is %g; it must be within 1e4 metres of sea level",
                             stack.fill());
    if (!v1::StackOrder_IsValid(stack.order()))
      return InvalidArgument("stack.order %d is unknown", stack.order());
    Model model{.content = std::make_shared<StackContent>(),
                .sampled = std::make_shared<SampledTerrain>()};
    model.description.set_units("m");
    *model.description.mutable_stack() = stack;
    Summarise(0, {}, model);
    if (stack.order() == v1::STACK_ORDER_LISTED)
      model.description.set_format_version(kGroundFormatVersion);
    return model;
  }

  absl::StatusOr<Model> Unpack(Compute& /*compute*/, const v1::Model& manifest,
                               std::shared_ptr<const Blobs> /*blobs*/, Job& job) const override {
    return FromMessage(manifest, job);
  }
};

}  // namespace

const Kind& StackKind() {
  static const StackModels kind;
  return kind;
}

}  // namespace batten
