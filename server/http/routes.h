#ifndef SERVER_HTTP_ROUTES_H_
#define SERVER_HTTP_ROUTES_H_

#include <memory>
#include <string>
#include <utility>

#include "server/catalog/maps.h"
#include "server/http/message.h"
#include "server/http/terrain_path.h"
#include "server/http/tile_cache.h"
#include "server/http/viewer_files.h"

namespace batten::http {

// Serves map tiles and the viewer. Destruction waits for the tiles being made.
class Routes {
 public:
  // `compute` and `catalog` must outlive the routes.
  Routes(Compute& compute, Catalog& catalog, size_t tile_cache_bytes,
         const std::filesystem::path& viewer);
  Routes(const Routes&) = delete;
  Routes& operator=(const Routes&) = delete;
  ~Routes();

  // A Handler.
  void Handle(const Request& request, Reply reply);

 private:
  void ServeTerrain(const Request& request, Reply reply);
  void ServeMap(const Request& request, const TerrainPath& path,
                const std::shared_ptr<const Map>& map, Reply reply);

  Compute& compute_;
  Catalog& catalog_;
  // By the catalog's generation and the model's name, so that any write makes them all stale.
  LruCache<std::pair<int64_t, std::string>, Map> maps_;
  std::unique_ptr<ThreadPool> workers_;
  TileCache tiles_;
  ViewerFiles viewer_;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_ROUTES_H_
