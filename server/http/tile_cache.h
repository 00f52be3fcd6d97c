#ifndef SERVER_HTTP_TILE_CACHE_H_
#define SERVER_HTTP_TILE_CACHE_H_

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/lru_cache.h"
#include "server/base/parallel.h"

namespace batten::http {

// Finished tiles, up to a total size. Requests that arrive while a tile is being made wait for it,
// on no thread. Thread-safe.
class TileCache {
 public:
  using Tile = absl::StatusOr<std::shared_ptr<const std::string>>;

  // The workers must finish before the cache is destroyed.
  TileCache(size_t capacity_bytes, ThreadPool& workers)
      : capacity_bytes_(capacity_bytes), tiles_(capacity_bytes), workers_(workers) {}

  // Calls `receive` at once if the tile is there, and otherwise from a worker. Errors are not kept.
  void Get(const std::string& key, std::function<absl::StatusOr<std::string>()> make,
           std::function<void(const Tile&)> receive);

 private:
  size_t capacity_bytes_;
  LruCache<std::string, std::string> tiles_;
  ThreadPool& workers_;
  std::mutex mutex_;
  std::map<std::string, std::vector<std::function<void(const Tile&)>>> waiting_;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_TILE_CACHE_H_
