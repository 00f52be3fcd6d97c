#ifndef SERVER_HTTP_ROUTES_H_
#define SERVER_HTTP_ROUTES_H_

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <span>
#include "server/admission/gate.h"
#include "server/catalog/maps.h"
#include "server/http/message.h"
#include "server/http/terrain_path.h"
#include "server/http/tile_cache.h"
#include "server/http/viewer_files.h"

namespace batten::http {

// Serves map tiles, the viewer, probes and metrics. Destruction stops the tiles being made.
class Routes {
 public:
  // The first three must outlive the routes.
  Routes(Compute& compute, Catalog& catalog, admission::Gate& gate, size_t tile_cache_bytes,
         const std::filesystem::path& viewer);
  Routes(const Routes&) = delete;
  Routes& operator=(const Routes&) = delete;
  ~Routes();

  // A Handler.
  void Handle(const Request& request, Reply reply);

 private:
  // A reply that is counted and logged on its way.
  Reply Recorded(const char* route, const Request& request, Reply reply);
  // The answer, if the request lacks a token or is past the rate limit.
  std::optional<Response> Refuse(const Request& request, bool is_public);
  // Whether the request's token may read these models.
  absl::Status CheckReach(const Request& request, std::span<const std::string> names) const;
  Response Monitor(const Request& request);
  absl::StatusOr<std::shared_ptr<const Map>> FindMap(int64_t generation, const std::string& name);
  // Joins the errand that opens the map, as the store had it at `generation` or later.
  void OpenAndServe(const Request& request, const TerrainPath& path, int64_t generation,
                    Reply reply);
  void ServeTerrain(const Request& request, Reply reply);
  void ServeMap(const Request& request, const TerrainPath& path,
                const std::shared_ptr<const Map>& map, Reply reply);

  Compute& compute_;
  Catalog& catalog_;
  admission::Gate& gate_;
  // By the catalog's generation and the model's name, so that any write makes them all stale.
  LruCache<std::pair<int64_t, std::string>, Map> maps_;
  Errands errands_;
  TileCache tiles_;
  ViewerFiles viewer_;
  std::shared_ptr<void> emptying_maps_;
  std::shared_ptr<void> emptying_tiles_;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_ROUTES_H_
