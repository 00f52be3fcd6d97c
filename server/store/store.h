#ifndef SERVER_STORE_STORE_H_
#define SERVER_STORE_STORE_H_

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/base/blobs.h"
#include "kernels/base/job.h"
#include "server/store/sqlite.h"

namespace batten {

struct Revision {
  // Unique over all names, and never used again.
  int64_t id = 0;
  std::string name;
  // Counts from 1 under its name, and goes on counting after the name was deleted.
  int64_t number = 0;
  int64_t create_micros = 0;
  // The SHA-256 of the digest of the revision that it extends, if any, and the SHA-256s of its
  // manifest and its own blobs.
  std::string digest;
  // Of the manifest and the blobs.
  int64_t bytes = 0;
};

// Named, immutable revisions in one SQLite file. A revision is a small manifest and a list of
// blobs, whose meaning the store does not know. Equal blobs are kept once. Everything read is
// checked against its hash, and a write is durable when it returns. Thread-safe; reads do not wait
// for writes. docs/formats.md gives the schema.
class Store {
 public:
  // Creates the file if need be. Returns FailedPrecondition if it is of a newer format or of none.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::filesystem::path& path);

  // Adds a revision, whole or not at all. Without `allow_existing`, a name in use is AlreadyExists.
  // If `after` is not 0 and is not the number of the latest revision, the result is Aborted.
  // The first `shared` blobs may be stated to be all those of revision `after`. They then cost
  // nothing.
  absl::StatusOr<Revision> Commit(const std::string& name, std::string_view manifest,
                                  const Blobs& blobs, bool allow_existing, Job& job,
                                  int64_t after = 0, size_t shared = 0);

  // `number` 0 means the latest.
  absl::StatusOr<Revision> Find(std::string_view name, int64_t number);

  // The latest revisions of the first `limit` names that sort after `after`.
  absl::StatusOr<std::vector<Revision>> List(std::string_view after, int limit);

  absl::StatusOr<std::string> ReadManifest(const Revision& revision);

  // The blobs stay readable while they are held, even if the name is deleted. The store must
  // outlive them.
  absl::StatusOr<std::shared_ptr<const Blobs>> OpenBlobs(const Revision& revision);

  // Removes all the revisions of a name. The space of those still held is freed by a later write.
  absl::Status Delete(std::string_view name);

 private:
  class HeldBlobs;

  Store() = default;

  absl::Status PrepareSchema();
  absl::StatusOr<std::string> ReadBlob(std::string_view hash);
  // Erases deleted revisions that nobody holds. Requires the writer's lock.
  absl::Status CollectGarbage();

  std::mutex writer_mutex_;
  std::unique_ptr<sqlite::Connection> writer_;
  std::mutex reader_mutex_;
  std::unique_ptr<sqlite::Connection> reader_;
  std::mutex holds_mutex_;
  std::map<int64_t, int> holds_;  // By revision id.
};

}  // namespace batten

#endif  // SERVER_STORE_STORE_H_
