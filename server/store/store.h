#ifndef SERVER_STORE_STORE_H_
#define SERVER_STORE_STORE_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include <optional>
#include "kernels/base/job.h"
#include "server/base/blobs.h"
#include "server/store/database.h"
#include "server/store/packs.h"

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
  // Whether Commit found it made by an earlier write with the same key.
  bool repeated = false;
};

// A limit on the bytes of all the revisions whose names start with a prefix. What one has from its
// base counts once.
struct Quota {
  std::string prefix;
  int64_t bytes = 0;
};

struct WriteOptions {
  // Otherwise a name in use is AlreadyExists.
  bool allow_existing = true;
  // If this is not 0 and is not the number of the latest revision, the result is Aborted.
  int64_t after = 0;
  // The first blobs may be stated to be all those of revision `after`. They then cost nothing.
  size_t shared = 0;
  // For a day, a write with the key and name of an earlier one does nothing, and has its result.
  std::string key;
  // A write that would pass it is ResourceExhausted.
  std::optional<Quota> quota;
  // The fragments whose names start with this, if it is not empty, are deleted by the same write.
  std::string consumes;
};

struct Retention {
  // A revision is removed once it is neither among a name's last so many, nor younger than the age.
  int64_t revisions = 1000;
  std::chrono::microseconds age = std::chrono::days(30);
  // In a shared store, other servers' requests may still be reading what was removed. Its blobs are
  // kept for this long.
  std::chrono::microseconds shared_grace = std::chrono::hours(1);
  std::chrono::microseconds fragment_age = std::chrono::days(7);
};

// Named, immutable revisions. A revision is a small manifest and a list of blobs, whose meaning the
// store does not know. Equal blobs are kept once. Everything read is checked against its hash, and
// a write is durable when it returns. Thread-safe; reads do not wait for writes, nor writes for
// each other's blobs.
//
// A name with a slash is a fragment: work towards the model whose name stands before the slash. It
// is not listed, and goes with that model or after some days.
class Store {
 public:
  // The database must outlive the store. With `packs`, blobs are written there, and only manifests
  // to the database.
  explicit Store(sql::Database& database, const Retention& retention = {},
                 std::shared_ptr<Packs> packs = nullptr)
      : database_(database), retention_(retention), packs_(std::move(packs)) {}

  // Returns FailedPrecondition if some blobs are in a bucket, and it has been given none.
  absl::Status CheckPacks();

  // Adds a revision, whole or not at all.
  absl::StatusOr<Revision> Commit(const std::string& name, std::string_view manifest,
                                  const Blobs& blobs, Job& job, const WriteOptions& options = {});

  // `number` 0 means the latest.
  absl::StatusOr<Revision> Find(std::string_view name, int64_t number);

  // The number of the revision that a write with this key made, or 0 if there was none.
  absl::StatusOr<int64_t> FindWritten(std::string_view name, std::string_view key);

  // The latest revisions of the first `limit` names that sort after `after`, and start with
  // `prefix`.
  absl::StatusOr<std::vector<Revision>> List(std::string_view after, int limit,
                                             const std::string& prefix = "");

  // Those whose names start with `prefix`, which has a slash.
  absl::StatusOr<std::vector<Revision>> ListFragments(const std::string& prefix);
  absl::Status DeleteFragments(const std::string& prefix);

  absl::StatusOr<std::string> ReadManifest(const Revision& revision);

  // The blobs stay readable while they are held, even if the name is deleted. The store must
  // outlive them.
  absl::StatusOr<std::shared_ptr<const Blobs>> OpenBlobs(const Revision& revision);

  // Removes all the revisions of a name. It works on a full disk. The space of those still held is
  // freed later.
  absl::Status Delete(std::string_view name, std::string_view key = {});

  // Rises with every write, by any server.
  absl::StatusOr<int64_t> CountWrites();

  // Removes old revisions and keys, and frees the space of what nobody holds.
  absl::Status Tidy();

  // Does the second only, and only if a removed revision was let go of or freeing was cut short.
  absl::Status FreeWhatIsDue();

 private:
  class Draft;
  class HeldBlobs;

  // Keeps a revision from being erased by this server, until the result is destroyed.
  std::shared_ptr<void> Hold(int64_t id);
  absl::StatusOr<std::string> ReadBlob(std::string_view hash);
  // Notes the key, and tells other servers.
  absl::Status Conclude(sql::Connection& connection, std::string_view name, std::string_view key,
                        int64_t number);
  absl::Status CollectGarbage();
  absl::Status DeleteUnusedPacks();
  // Before this, nobody can still be reading what was let go of.
  int64_t GraceStart() const;
  // Erases a bounded part of these revisions, and leaves in `ids` what is still to do.
  absl::Status EraseSome(sql::Connection& connection, int64_t deleted_before,
                         std::vector<int64_t>& ids);
  // If so, its release makes freeing due.
  bool IsHeld(int64_t id);

  sql::Database& database_;
  Retention retention_;
  std::shared_ptr<Packs> packs_;
  std::mutex holds_mutex_;
  std::map<int64_t, int> holds_;  // By revision id.
  std::set<int64_t> awaited_;
  // Drafts whose writes have failed.
  std::set<int64_t> abandoned_;
  std::atomic<bool> packs_due_ = false;
  std::atomic<bool> freeing_due_ = false;
};

}  // namespace batten

#endif  // SERVER_STORE_STORE_H_
