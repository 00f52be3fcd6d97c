#include "server/catalog/maps.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/formats/raster/geodesy.h"
#include "server/kinds/description.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

absl::StatusOr<map::Layer> PlaceTerrain(Compute& compute, const Catalog& catalog,
                                        const Model& model) {
  const GridInfo* ground = GroundOf(model);
  if (ground == nullptr) return kNotGround.status();
  RETURN_IF_ERROR(Require(model, &Abilities::map));
  ASSIGN_OR_RETURN(auto projection, formats::OpenProjection(ground->crs));
  // Other requests may be waiting for the same terrain, so this one's end does not stop it.
  Job unstoppable;
  if (model.has_fractal()) {
    ASSIGN_OR_RETURN(auto level, LevelGround(compute, catalog.scratch(), model, unstoppable));
    return map::Layer::Create(std::move(level), std::move(projection),
                              model.content->levels()->front());
  }
  ASSIGN_OR_RETURN(auto terrain, TerrainOf(compute, catalog.scratch(), model, unstoppable));
  return map::Layer::Create(std::move(terrain), std::move(projection));
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Map>> OpenMap(Compute& compute, Catalog& catalog,
                                                   const Model& model, Job& job) {
  std::vector<map::Layer> layers;
  std::string identity = BATTEN_VERSION;
  const auto add = [&](const Model& member) -> absl::Status {
    const std::string prefix =
        absl::StrFormat("%s cannot be placed on a map: ", Quoted(member.description.name()));
    ASSIGN_OR_RETURN(map::Layer layer, Within(prefix, PlaceTerrain(compute, catalog, member)));
    layers.push_back(std::move(layer));
    identity += member.description.etag();
    return absl::OkStatus();
  };
  const v1::TerrainStack& stack = model.description.stack();
  if (stack.members().empty()) RETURN_IF_ERROR(add(model));
  for (const std::string& name : stack.members()) {
    const auto member = catalog.Load(compute, Latest(name), job);
    if (absl::IsNotFound(member.status())) {
      return Error(absl::StatusCode::kFailedPrecondition, "the stack's member %s does not exist",
                   Quoted(name));
    }
    RETURN_IF_ERROR(member.status());
    RETURN_IF_ERROR(add(**member));
  }
  ASSIGN_OR_RETURN(auto geoid, formats::OpenGeoid());
  return std::make_shared<const Map>(
      Map{{std::move(layers), stack.has_feather() ? std::optional(stack.feather()) : std::nullopt,
           stack.fill(), std::move(geoid)},
          absl::StrFormat("%016x", std::hash<std::string>()(identity + model.description.etag()))});
}

absl::Status CheckMembers(Compute& compute, Catalog& catalog, const std::string& name,
                          const Model& model, Job& job) {
  const auto& members = model.description.stack().members();
  if (members.empty()) return absl::OkStatus();
  if (std::ranges::count(members, name) > 0)
    return InvalidArgument("model.name is that of a member, which the stack would replace");
  return OpenMap(compute, catalog, model, job).status();
}

}  // namespace batten
