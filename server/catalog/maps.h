#ifndef SERVER_CATALOG_MAPS_H_
#define SERVER_CATALOG_MAPS_H_

#include <memory>
#include <string>

#include <vector>
#include "server/catalog/catalog.h"
#include "server/geometry/terrain/map/surface.h"

namespace batten {

// A terrain or stack on the globe.
struct Map {
  std::shared_ptr<const map::Surface> surface;
  // Changes whenever the tiles may: with the model, with a stack's members, and with the server.
  std::string version;
  // Those of a stack.
  std::vector<std::string> members;
};

// Takes a stack's members at their latest revisions. Returns FailedPrecondition, saying why, if the
// model or a member cannot be shown on a map.
absl::StatusOr<std::shared_ptr<const Map>> OpenMap(Compute& compute, Catalog& catalog,
                                                   const Model& model, Job& job);

// The same for the latest revision of a name. If that has an index, only its root is read.
absl::StatusOr<std::shared_ptr<const Map>> OpenStoredMap(Compute& compute, Catalog& catalog,
                                                         const std::string& name, Job& job);

// For a stack: a model whose patchwork is its members, under its name. Any other is returned as it
// is.
absl::StatusOr<std::shared_ptr<const Model>> WithMembers(Compute& compute, Catalog& catalog,
                                                         std::shared_ptr<const Model> model,
                                                         Job& job);

// For a stack that is to be stored under `name`, checks that its members make a map.
absl::Status CheckMembers(Compute& compute, Catalog& catalog, const std::string& name,
                          const Model& model, Job& job);

}  // namespace batten

#endif  // SERVER_CATALOG_MAPS_H_
