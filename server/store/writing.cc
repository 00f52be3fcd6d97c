// How a store adds a revision.

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "kernels/base/status.h"
#include "server/store/store.h"
#include "server/store/tables.h"

namespace batten {
namespace {

// Another write may have to wait for one step, which these keep to about a millisecond.
constexpr size_t kMostHashesInStep = 256;
constexpr size_t kMostRowBytesInStep = 128 << 10;
// PostgreSQL takes blobs beside other writes, and flushes its log for each step.
constexpr size_t kMostSharedRowBytesInStep = 2 << 20;
// Registering a pack's blobs is a step too, though only SQLite's writers wait for it.
constexpr size_t kMostBlobsInPack = 2048;

absl::Status CheckLatest(sql::Connection& connection, const std::string& name,
                         const WriteOptions& options) {
  ASSIGN_OR_RETURN(
      const auto latest,
      connection.Integer("SELECT number FROM revisions WHERE name = ?1 AND delete_micros = 0 "
                         "ORDER BY number DESC LIMIT 1",
                         {name}));
  if (options.after != 0 && latest != options.after) {
    return Error(absl::StatusCode::kAborted, "revision %d of %s is no longer the latest",
                 options.after, Quoted(name));
  }
  if (latest && !options.allow_existing) {
    return Error(absl::StatusCode::kAlreadyExists,
                 "a model named %s exists; set allow_existing to add a revision", Quoted(name));
  }
  return absl::OkStatus();
}

// The bytes that a quota has left, which may be negative.
absl::StatusOr<int64_t> RoomUnder(sql::Connection& connection, const Quota& quota) {
  ASSIGN_OR_RETURN(
      const auto used,
      connection.Integer(
          "SELECT CAST(coalesce(sum(CASE WHEN base.id IS NULL THEN own.bytes WHEN own.bytes > "
          "base.bytes "
          "THEN own.bytes - base.bytes ELSE 0 END), 0) AS BIGINT) FROM revisions AS own LEFT JOIN "
          "revisions AS base ON base.id = own.base AND base.delete_micros = 0 "
          "WHERE own.name >= ?1 AND own.name < ?2 AND own.delete_micros = 0",
          {quota.prefix, tables::EndOfPrefix(quota.prefix)}));
  return quota.bytes - used.value_or(0);
}

absl::Status OverQuota(const Quota& quota, int64_t excess) {
  return TooLarge(
      "this would pass the token's quota of %d bytes, by at least %d; delete models to make room",
      quota.bytes, excess);
}

// Storing a blob again mends a damaged copy.
absl::Status InsertBlobs(sql::Connection& connection, std::vector<NewBlob>& blobs) {
  // Writers that lock rows in one order cannot deadlock.
  std::ranges::sort(blobs, {}, &NewBlob::hash);
  for (const NewBlob& blob : blobs) {
    RETURN_IF_ERROR(connection.Run(
        "INSERT INTO blobs VALUES (?1, ?2) ON CONFLICT (hash) DO UPDATE SET data = excluded.data "
        "WHERE blobs.data != excluded.data",
        {sql::Bytes{blob.hash}, sql::Bytes{blob.data}}));
  }
  return absl::OkStatus();
}

}  // namespace

// One write. If it is small and has no packs, it is one transaction.
//
// Otherwise it begins as a revision that has no name, is marked as deleted, and is held. Its parts
// are listed before their blobs are written, so no collection can take a blob from under it. A last
// transaction names it. If that never comes, it is collected like any deleted revision; by another
// server, once it has taken no step for the time of grace.
class Store::Draft {
 public:
  Draft(Store& store, const std::string& name, const WriteOptions& options)
      : store_(store), options_(options), revision_{.name = name} {}
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  ~Draft() {
    if (!std::exchange(hold_, nullptr) || published_) return;
    const std::scoped_lock lock(store_.holds_mutex_);
    store_.abandoned_.insert(std::move(note_));
    store_.freeing_due_ = true;
  }

  // Sets earlier() instead if the key has been used.
  absl::StatusOr<Revision> Write(std::string_view manifest, const Blobs& blobs, Job& job) {
    for (size_t index = options_.shared; index < blobs.count() && !earlier_; ++index) {
      RETURN_IF_ERROR(job.Check());
      job.Report("storing", static_cast<double>(index) / static_cast<double>(blobs.count()));
      RETURN_IF_ERROR(Add(blobs, index));
    }
    if (!unwritten_.empty() && (store_.packs_ || unwritten_bytes_ > kMostRowBytesInStep) &&
        !earlier_)
      RETURN_IF_ERROR(Flush(/*with_blobs=*/true));
    RETURN_IF_ERROR(job.Check());
    RETURN_IF_ERROR(store_.database_.Write([&](sql::Connection& connection, int64_t serial) {
      return Publish(connection, serial, manifest);
    }));
    published_ = !earlier_;
    return revision_;
  }

  const std::optional<int64_t>& earlier() const { return earlier_; }

 private:
  absl::Status Add(const Blobs& blobs, size_t index) {
    ASSIGN_OR_RETURN(std::string hash, blobs.StoredHash(index));
    if (hash.empty()) {
      ASSIGN_OR_RETURN(std::string data, blobs.Read(index));
      hash = sql::Sha256(data);
      revision_.bytes += std::ssize(data);
      new_bytes_ += std::ssize(data);
      if (unwritten_hashes_.insert(hash).second) {
        unwritten_bytes_ += data.size();
        unwritten_.push_back({hash, std::move(data)});
      }
    } else {
      linked_ += hash;
    }
    hashes_ += hash;
    const size_t most_row_bytes =
        store_.database_.shared() ? kMostSharedRowBytesInStep : kMostRowBytesInStep;
    const bool full =
        store_.packs_
            ? unwritten_bytes_ >= NewPack::kFullBytes || unwritten_.size() >= kMostBlobsInPack
            : unwritten_bytes_ >= most_row_bytes || unwritten_.size() >= kMostHashesInStep;
    if (!full && hashes_.size() - listed_ < kMostHashesInStep * sql::kHashBytes)
      return absl::OkStatus();
    return Flush(full);
  }

  // What Begin and Publish both check. Finds the base.
  absl::Status Admit(sql::Connection& connection) {
    ASSIGN_OR_RETURN(earlier_, tables::FindReceipt(connection, revision_.name, options_.key));
    if (earlier_) return absl::OkStatus();
    RETURN_IF_ERROR(CheckLatest(connection, revision_.name, options_));
    if (options_.shared == 0) return absl::OkStatus();
    RETURN_IF_ERROR(connection.Run(
        "SELECT id, digest, bytes - length(data) FROM revisions JOIN parts ON revision = id AND "
        "ordinal = 0 "
        "JOIN blobs USING (hash) WHERE name = ?1 AND number = ?2",
        {revision_.name, options_.after}, [&](const sql::Row& row) {
          base_ = {
              .id = row.Integer(0), .digest = std::string(row.String(1)), .bytes = row.Integer(2)};
        }));
    if (base_.id != 0) return absl::OkStatus();
    return DataLoss("revision %d of %s has lost its manifest", options_.after,
                    Quoted(revision_.name));
  }

  absl::Status Begin(sql::Connection& connection, int64_t serial) {
    RETURN_IF_ERROR(Admit(connection));
    if (earlier_) return absl::OkStatus();
    if (options_.quota) {
      ASSIGN_OR_RETURN(room_, RoomUnder(connection, *options_.quota));
    }
    revision_.id = serial;
    std::set<int64_t> only = {serial};
    note_ = only.extract(serial);
    hold_ = store_.Hold(serial);
    return connection.Run("INSERT INTO revisions VALUES (?1, '', ?1, ?2, ?3, 0, ?2, ?4)",
                          {serial, sql::Now(), sql::Bytes{}, base_.id});
  }

  // Starts each step, and puts off collection. Until a draft is published, `bytes` counts its
  // steps, which shows any that a failover has lost.
  absl::Status Renew(sql::Connection& connection) {
    ASSIGN_OR_RETURN(const auto found,
                     connection.Integer("UPDATE revisions SET bytes = bytes + 1, delete_micros = "
                                        "?3 WHERE id = ?1 AND name = '' AND "
                                        "bytes = ?2 AND delete_micros > ?4 RETURNING id",
                                        {revision_.id, steps_++, sql::Now(), tables::kErasing}));
    return found ? absl::OkStatus()
                 : absl::UnavailableError(
                       "the write stalled or lost its store, and was given up; try again");
  }

  // Lists the parts that are not listed yet, in one statement.
  absl::Status ListParts(sql::Connection& connection) {
    const size_t first = std::exchange(listed_, hashes_.size());
    if (first == listed_) return absl::OkStatus();
    return connection.Run(
        "WITH RECURSIVE counter (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM counter WHERE 32 * (n "
        "+ 1) < length(?3)) "
        "INSERT INTO parts SELECT ?1, ?2 + n, substr(?3, 1 + 32 * n, 32) FROM counter",
        {revision_.id, static_cast<int64_t>(options_.shared + 1 + first / sql::kHashBytes),
         sql::Bytes{std::string_view(hashes_).substr(first)}});
  }

  // Checks that the listed blobs which were said to be stored still are, and adds their sizes.
  absl::Status CountLinked(sql::Connection& connection) {
    if (linked_.empty()) return absl::OkStatus();
    size_t found = 0;
    RETURN_IF_ERROR(connection.Run(
        "WITH RECURSIVE counter (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM counter WHERE 32 * (n "
        "+ 1) < length(?1)) "
        "SELECT count(size), CAST(coalesce(sum(size), 0) AS BIGINT) FROM (SELECT coalesce("
        "(SELECT size FROM packed WHERE hash = substr(?1, 1 + 32 * n, 32)), "
        "(SELECT length(data) FROM blobs WHERE hash = substr(?1, 1 + 32 * n, 32))) AS size FROM "
        "counter) AS sizes",
        {sql::Bytes{linked_}}, [&](const sql::Row& row) {
          found = row.Integer(0);
          revision_.bytes += row.Integer(1);
        }));
    if (found * sql::kHashBytes == std::exchange(linked_, {}).size()) return absl::OkStatus();
    return DataLoss("stored data that %s is made from has gone", Quoted(revision_.name));
  }

  template <typename Work>
  absl::Status Aside(const Work& work) {
    return store_.database_.WriteAside([&](sql::Connection& connection, int64_t /*serial*/) {
      RETURN_IF_ERROR(Renew(connection));
      return work(connection);
    });
  }

  absl::Status Flush(bool with_blobs) {
    sql::Database& database = store_.database_;
    if (!hold_) {
      RETURN_IF_ERROR(database.Write(
          [&](sql::Connection& connection, int64_t serial) { return Begin(connection, serial); }));
      if (earlier_) return absl::OkStatus();
    }
    if (options_.quota && options_.consumes.empty() && new_bytes_ > room_)
      return OverQuota(*options_.quota, new_bytes_ - room_);
    RETURN_IF_ERROR(database.WriteStep([&](sql::Connection& connection, int64_t /*serial*/) {
      RETURN_IF_ERROR(Renew(connection));
      return ListParts(connection);
    }));
    RETURN_IF_ERROR(
        database.With([&](sql::Connection& connection) { return CountLinked(connection); }));
    if (!with_blobs) return absl::OkStatus();
    unwritten_bytes_ = 0;
    unwritten_hashes_.clear();
    std::vector<NewBlob> blobs = std::exchange(unwritten_, {});
    if (store_.packs_) return WritePack(std::move(blobs));
    return Aside([&](sql::Connection& connection) { return InsertBlobs(connection, blobs); });
  }

  absl::Status WritePack(std::vector<NewBlob> blobs) {
    // An edit leaves most blobs as they were. A new model sends them all, so that importing it
    // again mends a lost object.
    if (options_.after != 0 && options_.shared == 0 && options_.consumes.empty()) {
      std::set<std::string> packed;
      for (const NewBlob& blob : blobs) {
        RETURN_IF_ERROR(
            store_.database_.Run("SELECT 1 FROM packed WHERE hash = ?1", {sql::Bytes{blob.hash}},
                                 [&](const sql::Row& /*row*/) { packed.insert(blob.hash); }));
      }
      std::erase_if(blobs, [&](const NewBlob& blob) { return packed.contains(blob.hash); });
      if (blobs.empty()) return absl::OkStatus();
    }
    const NewPack pack(blobs);
    blobs.clear();
    RETURN_IF_ERROR(Aside(
        [&](sql::Connection& connection) { return pack.Announce(connection, revision_.id); }));
    RETURN_IF_ERROR(store_.packs_->Put(pack));
    return Aside([&](sql::Connection& connection) { return pack.Register(connection); });
  }

  absl::Status Publish(sql::Connection& connection, int64_t serial, std::string_view manifest) {
    RETURN_IF_ERROR(Admit(connection));
    if (earlier_) return absl::OkStatus();
    if (hold_) RETURN_IF_ERROR(Renew(connection));
    if (!hold_) revision_.id = serial;
    RETURN_IF_ERROR(ListParts(connection));
    RETURN_IF_ERROR(CountLinked(connection));
    const std::string manifest_hash = sql::Sha256(manifest);
    unwritten_.push_back({manifest_hash, std::string(manifest)});
    RETURN_IF_ERROR(InsertBlobs(connection, unwritten_));
    RETURN_IF_ERROR(connection.Run("INSERT INTO parts VALUES (?1, 0, ?2)",
                                   {revision_.id, sql::Bytes{manifest_hash}}));

    // A fragment's name leaves no trace.
    revision_.number = revision_.id;
    if (revision_.name.find('/') == std::string::npos) {
      RETURN_IF_ERROR(connection.Run(
          "INSERT INTO names VALUES (?1, 1) ON CONFLICT (name) DO UPDATE SET last_number = "
          "names.last_number + 1 "
          "RETURNING last_number",
          {revision_.name}, [&](const sql::Row& row) { revision_.number = row.Integer(0); }));
    }
    revision_.create_micros = sql::Now();
    revision_.bytes += base_.bytes + std::ssize(manifest);
    revision_.digest = sql::Sha256(base_.digest + manifest_hash + hashes_);
    RETURN_IF_ERROR(connection.Run(
        "INSERT INTO revisions VALUES (?1, ?2, ?3, ?4, ?5, ?6, 0, ?7) ON CONFLICT (id) DO UPDATE "
        "SET "
        "name = ?2, number = ?3, create_micros = ?4, digest = ?5, bytes = ?6, delete_micros = 0",
        {revision_.id, revision_.name, revision_.number, revision_.create_micros,
         sql::Bytes{revision_.digest}, revision_.bytes, base_.id}));
    if (!options_.consumes.empty())
      RETURN_IF_ERROR(tables::DeleteUnder(connection, options_.consumes).status());
    if (options_.quota) {
      ASSIGN_OR_RETURN(const int64_t room, RoomUnder(connection, *options_.quota));
      if (room < 0) return OverQuota(*options_.quota, -room);
    }
    return store_.Conclude(connection, revision_.name, options_.key, revision_.number);
  }

  Store& store_;
  const WriteOptions& options_;
  Revision revision_;
  Revision base_;
  std::optional<int64_t> earlier_;
  // Null until it has a row.
  std::shared_ptr<void> hold_;
  // Its entry among the abandoned, made beforehand since a destructor must not allocate.
  std::set<int64_t>::node_type note_;
  int64_t steps_ = 0;
  bool published_ = false;

  // Of its own blobs, joined. Those up to listed_ are in `parts`.
  std::string hashes_;
  size_t listed_ = 0;
  // Of those that are stored already and not yet counted.
  std::string linked_;
  std::vector<NewBlob> unwritten_;
  std::set<std::string> unwritten_hashes_;
  size_t unwritten_bytes_ = 0;
  // For refusing early what cannot fit the quota.
  int64_t new_bytes_ = 0;
  int64_t room_ = 0;
};

absl::StatusOr<Revision> Store::Commit(const std::string& name, std::string_view manifest,
                                       const Blobs& blobs, Job& job, const WriteOptions& options) {
  auto draft = std::make_unique<Draft>(*this, name, options);
  absl::StatusOr<Revision> revision = draft->Write(manifest, blobs, job);
  const std::optional<int64_t> earlier = draft->earlier();
  draft.reset();
  // What did not fit must not keep the next write from fitting.
  if (absl::IsResourceExhausted(revision.status())) CollectGarbage().IgnoreError();
  if (revision.ok() && !options.consumes.empty()) freeing_due_ = true;
  if (!revision.ok() || !earlier) return revision;
  if (*earlier == 0)
    return InvalidArgument("the idempotency key was used to delete %s", Quoted(name));
  ASSIGN_OR_RETURN(Revision found, Find(name, *earlier));
  found.repeated = true;
  return found;
}

}  // namespace batten
