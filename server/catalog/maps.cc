#include "server/catalog/maps.h"

#include <utility>

#include <algorithm>
#include <vector>
#include "absl/status/statusor.h"
#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/formats/raster/geodesy.h"
#include "server/kinds/description.h"
#include "server/kinds/ground/grid_index.h"
#include "server/kinds/ground/layers.h"
#include "server/kinds/sites.h"
#include "server/kinds/stack.h"
#include "server/kinds/terrain.h"

namespace batten {
namespace {

// `etags` are those of all that the map is made from.
std::string MapVersion(const std::string& etags) {
  // The number counts changes to how tiles are made within one version.
  return absl::StrFormat("%016x", std::hash<std::string>()(BATTEN_VERSION " 2" + etags));
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Map>> OpenStoredMap(Compute& compute, Catalog& catalog,
                                                         const std::string& name, Job& job) {
  ASSIGN_OR_RETURN(const v1::Model description, catalog.Describe(Latest(name)));
  const v1::ModelReference reference = Numbered(name, description.revision());
  if (HasCurrentIndex(description)) {
    ASSIGN_OR_RETURN(auto surface, catalog.LoadSurface(reference));
    return std::make_shared<const Map>(Map{std::move(surface), MapVersion(description.etag())});
  }
  ASSIGN_OR_RETURN(const auto model, catalog.Load(compute, reference, job));
  return OpenMap(compute, catalog, *model, job);
}

absl::StatusOr<std::shared_ptr<const Map>> OpenMap(Compute& compute, Catalog& catalog,
                                                   const Model& model, Job& job) {
  std::vector<map::Layer> layers;
  std::string identity;
  int members = 0;
  const auto add = [&](const Model& member) -> absl::Status {
    const std::string prefix =
        absl::StrFormat("%s cannot be placed on a map: ", Quoted(member.description.name()));
    RETURN_IF_ERROR(
        Within(prefix, AddLayers(compute, catalog.scratch(), member, members++, layers)));
    identity += member.description.etag();
    return absl::OkStatus();
  };
  const v1::TerrainStack& stack = model.description.stack();
  const auto version = [&] { return MapVersion(identity + model.description.etag()); };
  // Placing very many grids takes a while, and has been done.
  if (const auto patchwork = model.content->patchwork();
      patchwork && Require(model, &Abilities::map).ok() &&
      std::ranges::all_of(patchwork->surface()->layers(), [](const map::Layer& layer) {
        return layer.geoid() != nullptr || layer.terrain().info().geoid.empty();
      }))
    return std::make_shared<const Map>(Map{patchwork->surface(), version()});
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
  map::Stacking stacking{.as_listed = stack.order() == v1::STACK_ORDER_LISTED};
  if (stack.has_feather()) stacking.feather = stack.feather();
  if (HasFill(stack)) stacking.fill = stack.fill();
  return std::make_shared<const Map>(
      Map{std::make_shared<const map::Surface>(std::move(layers), stacking, std::move(geoid)),
          version(),
          {stack.members().begin(), stack.members().end()}});
}

absl::StatusOr<std::shared_ptr<const Model>> WithMembers(Compute& compute, Catalog& catalog,
                                                         std::shared_ptr<const Model> model,
                                                         Job& job) {
  if (!model->description.has_stack()) return model;
  ASSIGN_OR_RETURN(const auto map, OpenMap(compute, catalog, *model, job));
  Model joined = UnderNameOf(*model, MakeModel(std::make_shared<const Patchwork>(
                                         map->surface, map->surface->layers()[0])));
  joined.description.set_etag(map->version);
  joined.sampled = model->sampled;
  return std::make_shared<const Model>(std::move(joined));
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
