#include "server/catalog/maps.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/formats/raster/geodesy.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

absl::StatusOr<map::Layer> PlaceTerrain(Compute& compute, const Catalog& catalog,
                                        const Model& model) {
  if (!model.terrain && !IsHeightSurface(model))
    return absl::FailedPreconditionError("it is not a terrain or a height surface");
  const std::string& crs = (model.terrain ? model.terrain->info() : model.site->ground).crs;
  if (crs.empty())
    return absl::FailedPreconditionError("it has no CRS; import or fit it again and supply one");
  ASSIGN_OR_RETURN(auto projection, formats::OpenProjection(crs));
  // Other requests may be waiting for the same terrain, so this one's end does not stop it.
  Job unstoppable;
  if (HasFractal(model)) {
    ASSIGN_OR_RETURN(auto ground, LevelGround(compute, catalog.scratch(), model, unstoppable));
    return map::Layer::Create(std::move(ground), std::move(projection), model.dyadic[0]);
  }
  ASSIGN_OR_RETURN(auto terrain, TerrainOf(compute, catalog.scratch(), model, unstoppable));
  return map::Layer::Create(std::move(terrain), std::move(projection));
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Map>> OpenMap(Compute& compute, Catalog& catalog,
                                                   const Model& model) {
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
  if (!model.description.has_stack()) RETURN_IF_ERROR(add(model));
  for (const std::string& name : stack.members()) {
    v1::ModelReference latest;
    latest.set_name(name);
    const auto member = catalog.Load(compute, latest);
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
                          const Model& model) {
  if (!model.description.has_stack()) return absl::OkStatus();
  if (std::ranges::count(model.description.stack().members(), name) > 0)
    return InvalidArgument("model.name is that of a member, which the stack would replace");
  return OpenMap(compute, catalog, model).status();
}

}  // namespace batten
