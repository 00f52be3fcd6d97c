#include "server/http/tile_cache.h"

#include <memory>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::http {
namespace {

// What an entry takes besides its tile.
constexpr size_t kEntryBytes = 400;

}  // namespace

void TileCache::Get(const std::string& key, const std::stop_token& abandoned,
                    std::function<absl::StatusOr<std::string>()> make,
                    std::function<void(const Tile&)> receive) {
  if (const auto found = tiles_.Find(key)) {
    receive(found);
    return;
  }
  const auto make_and_keep = [this, key, make = std::move(make)]() -> Tile {
    // Another errand may have ended since the look above.
    if (auto found = tiles_.Find(key)) return found;
    ASSIGN_OR_RETURN(std::string bytes, make());
    RETURN_IF_ERROR(Job::Current().Check());
    auto made = std::make_shared<const std::string>(std::move(bytes));
    const size_t size = made->capacity() + kEntryBytes;
    if (size <= capacity_bytes_) tiles_.Insert(key, made, size);
    return made;
  };
  errands_.Join<std::string>("file " + key, abandoned, make_and_keep, std::move(receive));
}

}  // namespace batten::http
