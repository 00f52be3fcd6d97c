// Blobs in object storage.

#ifndef SERVER_STORE_PACKS_H_
#define SERVER_STORE_PACKS_H_

#include <array>
#include <atomic>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "kernels/base/lru_cache.h"
#include "server/base/waiting.h"
#include "server/store/database.h"
#include "server/store/s3/client.h"

namespace batten {

// A blob on its way into the store.
struct NewBlob {
  std::string hash;
  std::string data;
};

// Blobs side by side, as the bytes of one object.
class NewPack {
 public:
  // A pack is full once its blobs come to this. One request then stores enough to hide its latency.
  static constexpr size_t kFullBytes = 16 << 20;

  // Requires distinct blobs. The smaller go first: they are a terrain's coarse levels, so an
  // overview then reads a tenth of the pack.
  explicit NewPack(std::span<const NewBlob> blobs);

  // Drawn at random, so that stores which share a prefix do not meet.
  int64_t id() const { return id_; }
  const std::string& bytes() const { return bytes_; }

  // Adds its row of `packs`. While `revision` exists, it is not taken for unused.
  absl::Status Announce(sql::Connection& connection, int64_t revision) const;
  // Once it is in the bucket: makes it the place of its blobs.
  absl::Status Register(sql::Connection& connection) const;

 private:
  struct Slot {
    std::string hash;
    int64_t start;
    int64_t size;
  };

  int64_t id_;
  std::string bytes_;
  // By hash.
  std::vector<Slot> slots_;
};

// Where a blob lies.
struct PackedPlace {
  int64_t pack = 0;
  int64_t pack_bytes = 0;
  int64_t start = 0;
  int64_t size = 0;

  bool operator==(const PackedPlace&) const = default;
};

// A store's packs in a bucket, with a cache of their parts on disk. Thread-safe.
class Packs {
 public:
  // `cache` is a folder that need not outlast the process.
  Packs(std::shared_ptr<s3::Client> client, s3::Place folder, std::filesystem::path cache,
        size_t cache_bytes)
      : client_(std::move(client)),
        folder_(std::move(folder)),
        cache_folder_(std::move(cache)),
        cache_(cache_bytes) {}

  // Writes and removes an object, so that a mistake in the settings shows at the start.
  absl::Status Probe();

  absl::Status Put(const NewPack& pack) { return client_->Put(ObjectOf(pack.id()), pack.bytes()); }
  absl::Status Delete(int64_t pack);
  // Returns DataLoss if the object is missing, or the bytes do not have this SHA-256.
  absl::StatusOr<std::string> Read(const PackedPlace& place, std::string_view hash);

 private:
  class CachedChunk;

  s3::Place ObjectOf(int64_t pack) const;
  absl::StatusOr<std::string> ReadUnchecked(const PackedPlace& place);
  // Appends the part of a blob that lies in one chunk of its pack.
  absl::Status AppendFromChunk(const PackedPlace& place, int64_t chunk, std::string& data);

  std::shared_ptr<s3::Client> client_;
  s3::Place folder_;
  std::filesystem::path cache_folder_;
  // By pack and chunk.
  LruCache<std::pair<int64_t, int64_t>, CachedChunk> cache_;
  // Readers of one chunk wait for the first, rather than each fetching it.
  std::array<JobMutex, 256> fetching_;
  std::atomic<int64_t> files_made_ = 0;
};

// Whether a store keeps any blob in a bucket.
absl::StatusOr<bool> HasPackedBlobs(sql::Database& database);

// A blob's bytes from its row, or from its pack. `packs` may be null.
class BlobLookup {
 public:
  // `has_packs` says whether the store has those tables, which one of version 1 lacks.
  absl::Status Find(sql::Connection& connection, std::string_view hash, bool has_packs = true);
  // It needs no connection, and may take as long as the bucket does.
  absl::StatusOr<std::string> Read(Packs* packs);

  const PackedPlace& place() const { return place_; }

 private:
  std::string hash_;
  std::string data_;
  PackedPlace place_;
};

}  // namespace batten

#endif  // SERVER_STORE_PACKS_H_
