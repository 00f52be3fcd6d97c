#ifndef SERVER_HTTP_TILE_CACHE_H_
#define SERVER_HTTP_TILE_CACHE_H_

#include <functional>
#include <stop_token>
#include <string>

#include "kernels/base/lru_cache.h"
#include "server/http/errands.h"

namespace batten::http {

// Finished tiles, up to a total size. Thread-safe.
class TileCache {
 public:
  using Tile = Errands::Result<std::string>;

  // The errands must be closed before the cache is destroyed.
  TileCache(size_t capacity_bytes, Errands& errands)
      : capacity_bytes_(capacity_bytes), tiles_(capacity_bytes), errands_(errands) {}

  // Calls `receive` at once if the tile is there, and otherwise from a worker. Errors are not kept.
  void Get(const std::string& key, const std::stop_token& abandoned,
           std::function<absl::StatusOr<std::string>()> make,
           std::function<void(const Tile&)> receive);

  void Empty() { tiles_.Clear(); }

 private:
  size_t capacity_bytes_;
  LruCache<std::string, std::string> tiles_;
  Errands& errands_;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_TILE_CACHE_H_
