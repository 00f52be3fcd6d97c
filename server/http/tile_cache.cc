#include "server/http/tile_cache.h"

#include <utility>

#include "kernels/base/status.h"

namespace batten::http {
namespace {

// What an entry takes besides its tile.
constexpr size_t kEntryBytes = 400;

}  // namespace

void TileCache::Get(const std::string& key, std::function<absl::StatusOr<std::string>()> make,
                    std::function<void(const Tile&)> receive) {
  std::unique_lock lock(mutex_);
  if (const auto found = tiles_.Find(key)) {
    lock.unlock();
    receive(found);
    return;
  }
  auto& receivers = waiting_[key];
  receivers.push_back(std::move(receive));
  if (receivers.size() > 1) return;
  workers_.Schedule([this, key, make = std::move(make)] {
    std::shared_ptr<const std::string> made;
    const absl::Status status = CatchExceptions([&]() -> absl::Status {
      ASSIGN_OR_RETURN(std::string bytes, make());
      made = std::make_shared<const std::string>(std::move(bytes));
      // Kept before the wait ends, so that no request falls between the two.
      const size_t size = made->capacity() + kEntryBytes;
      if (size <= capacity_bytes_) tiles_.Insert(key, made, size);
      return absl::OkStatus();
    });
    std::unique_lock ending(mutex_);
    const auto waited = waiting_.extract(key);
    ending.unlock();
    for (const auto& each : waited.mapped()) each(status.ok() ? Tile(made) : Tile(status));
  });
}

}  // namespace batten::http
