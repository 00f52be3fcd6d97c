#include "server/store/store.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "kernels/base/status.h"

namespace batten {
namespace {

using sql::Bytes;
using sql::Connection;
using sql::Row;
using sql::Sha256;

constexpr size_t kHashBytes = 32;
constexpr std::chrono::microseconds kReceiptLifetime = std::chrono::days(1);

Revision ReadRevision(const Row& row) {
  return {row.Integer(0), std::string(row.String(1)), row.Integer(2),
          row.Integer(3), std::string(row.String(4)), row.Integer(5)};
}

absl::Status NoSuchModel(std::string_view name) {
  return Error(absl::StatusCode::kNotFound, "there is no model named %s", Quoted(name));
}

absl::StatusOr<std::optional<int64_t>> FindReceipt(Connection& connection, std::string_view name,
                                                   std::string_view key) {
  if (key.empty()) return std::nullopt;
  return connection.Integer("SELECT number FROM receipts WHERE write_key = ?1 AND name = ?2",
                            {key, name});
}

absl::Status CheckLatest(Connection& connection, const std::string& name,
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

// Fills in the revision's digest and size.
absl::Status InsertRevision(Connection& connection, std::string_view manifest, const Blobs& blobs,
                            Job& job, const WriteOptions& options, Revision& revision) {
  std::string hashes;
  int64_t base = 0;
  if (options.shared > 0) {
    RETURN_IF_ERROR(
        connection.Run("SELECT id, digest, bytes - length(data) FROM revisions JOIN parts ON "
                       "revision = id AND ordinal = 0 "
                       "JOIN blobs USING (hash) WHERE name = ?1 AND number = ?2",
                       {revision.name, options.after}, [&](const Row& row) {
                         base = row.Integer(0);
                         hashes = row.String(1);
                         revision.bytes = row.Integer(2);
                       }));
    if (base == 0)
      return DataLoss("revision %d of %s has lost its manifest", options.after,
                      Quoted(revision.name));
  }
  for (int64_t part = 0; std::cmp_less_equal(part, blobs.count());
       part += part == 0 ? static_cast<int64_t>(options.shared) + 1 : 1) {
    RETURN_IF_ERROR(job.Check());
    job.Report("storing", static_cast<double>(part) / static_cast<double>(blobs.count() + 1));
    ASSIGN_OR_RETURN(const std::string data,
                     part == 0 ? std::string(manifest) : blobs.Read(part - 1));
    const std::string hash = Sha256(data);
    // Storing a blob again mends a damaged copy.
    RETURN_IF_ERROR(connection.Run(
        "INSERT INTO blobs VALUES (?1, ?2) ON CONFLICT (hash) DO UPDATE SET data = excluded.data "
        "WHERE blobs.data != excluded.data",
        {Bytes{hash}, Bytes{data}}));
    RETURN_IF_ERROR(
        connection.Run("INSERT INTO parts VALUES (?1, ?2, ?3)", {revision.id, part, Bytes{hash}}));
    hashes += hash;
    revision.bytes += std::ssize(data);
  }
  revision.digest = Sha256(hashes);
  return connection.Run("INSERT INTO revisions VALUES (?1, ?2, ?3, ?4, ?5, ?6, 0, ?7)",
                        {revision.id, revision.name, revision.number, revision.create_micros,
                         Bytes{revision.digest}, revision.bytes, base});
}

}  // namespace

class Store::HeldBlobs final : public Blobs {
 public:
  HeldBlobs(Store& store, int64_t revision) : store_(store), revision_(revision) {
    const std::scoped_lock lock(store_.holds_mutex_);
    ++store_.holds_[revision_];
  }

  ~HeldBlobs() override {
    const std::scoped_lock lock(store_.holds_mutex_);
    const auto hold = store_.holds_.find(revision_);
    if (--hold->second > 0) return;
    store_.holds_.erase(hold);
    if (store_.awaited_.erase(revision_) > 0) store_.freeing_due_ = true;
  }

  size_t count() const override { return hashes.size() / kHashBytes; }

  absl::StatusOr<std::string> Read(size_t index) const override {
    return store_.ReadBlob(std::string_view(hashes).substr(index * kHashBytes, kHashBytes));
  }

  std::string hashes;  // Of all blobs, joined.

 private:
  Store& store_;
  int64_t revision_;
};

absl::StatusOr<Revision> Store::Commit(const std::string& name, std::string_view manifest,
                                       const Blobs& blobs, Job& job, const WriteOptions& options) {
  Revision revision{.name = name, .create_micros = sql::Now()};
  std::optional<int64_t> earlier;
  RETURN_IF_ERROR(database_.Write([&](Connection& connection, int64_t serial) -> absl::Status {
    ASSIGN_OR_RETURN(earlier, FindReceipt(connection, name, options.key));
    if (earlier) return absl::OkStatus();
    RETURN_IF_ERROR(CheckLatest(connection, name, options));
    revision.id = serial;
    RETURN_IF_ERROR(
        connection.Run("INSERT INTO names VALUES (?1, 1) ON CONFLICT (name) DO UPDATE SET "
                       "last_number = names.last_number + 1 "
                       "RETURNING last_number",
                       {name}, [&](const Row& row) { revision.number = row.Integer(0); }));
    RETURN_IF_ERROR(InsertRevision(connection, manifest, blobs, job, options, revision));
    return Conclude(connection, name, options.key, revision.number);
  }));
  if (!earlier) return revision;
  if (*earlier == 0)
    return InvalidArgument("the idempotency key was used to delete %s", Quoted(name));
  ASSIGN_OR_RETURN(revision, Find(name, *earlier));
  revision.repeated = true;
  return revision;
}

absl::Status Store::Conclude(Connection& connection, std::string_view name, std::string_view key,
                             int64_t number) {
  if (!key.empty())
    RETURN_IF_ERROR(connection.Run("INSERT INTO receipts VALUES (?1, ?2, ?3, ?4)",
                                   {key, name, number, sql::Now()}));
  return database_.shared() ? connection.Run("SELECT pg_notify('batten', ?1)", {name})
                            : absl::OkStatus();
}

absl::StatusOr<Revision> Store::Find(std::string_view name, int64_t number) {
  Revision found;
  RETURN_IF_ERROR(
      database_.Run("SELECT id, name, number, create_micros, digest, bytes FROM revisions "
                    "WHERE name = ?1 AND number BETWEEN ?2 AND ?3 AND delete_micros = 0 ORDER BY "
                    "number DESC LIMIT 1",
                    {name, number, number == 0 ? INT64_MAX : number},
                    [&](const Row& row) { found = ReadRevision(row); }));
  if (found.id != 0) return found;
  if (number == 0) return NoSuchModel(name);
  return Error(absl::StatusCode::kNotFound, "there is no revision %d of a model named %s", number,
               Quoted(name));
}

absl::StatusOr<int64_t> Store::FindWritten(std::string_view name, std::string_view key) {
  std::optional<int64_t> number;
  if (key.empty()) return 0;
  RETURN_IF_ERROR(database_.With([&](Connection& connection) -> absl::Status {
    ASSIGN_OR_RETURN(number, FindReceipt(connection, name, key));
    return absl::OkStatus();
  }));
  return number.value_or(0);
}

absl::StatusOr<std::vector<Revision>> Store::List(std::string_view after, int limit) {
  std::vector<Revision> revisions;
  RETURN_IF_ERROR(database_.Run(
      "SELECT id, name, number, create_micros, digest, bytes FROM revisions WHERE id IN "
      "(SELECT max(id) FROM revisions WHERE name > ?1 AND delete_micros = 0 GROUP BY name ORDER BY "
      "name LIMIT ?2) "
      "ORDER BY name",
      {after, int64_t{limit}}, [&](const Row& row) { revisions.push_back(ReadRevision(row)); }));
  return revisions;
}

absl::StatusOr<std::string> Store::ReadBlob(std::string_view hash) {
  std::string data;
  RETURN_IF_ERROR(database_.Run("SELECT data FROM blobs WHERE hash = ?1", {Bytes{hash}},
                                [&](const Row& row) { data = row.String(0); }));
  if (Sha256(data) != hash)
    return DataLoss("stored data fails its checksum; import the model again");
  return data;
}

absl::StatusOr<std::string> Store::ReadManifest(const Revision& revision) {
  const HeldBlobs hold(*this, revision.id);
  std::string hash;
  RETURN_IF_ERROR(
      database_.Run("SELECT hash FROM parts JOIN revisions ON id = revision "
                    "WHERE revision = ?1 AND ordinal = 0 AND delete_micros = 0",
                    {revision.id}, [&](const Row& row) { hash = row.String(0); }));
  if (hash.empty()) return NoSuchModel(revision.name);
  return ReadBlob(hash);
}

absl::StatusOr<std::shared_ptr<const Blobs>> Store::OpenBlobs(const Revision& revision) {
  // Held first: a revision seen as not deleted after that cannot be collected.
  auto blobs = std::make_shared<HeldBlobs>(*this, revision.id);
  // What the digest of each revision in turn is taken of.
  std::string parts;
  RETURN_IF_ERROR(
      database_.Run("WITH RECURSIVE chain (id, base) AS (SELECT id, base FROM revisions WHERE id = "
                    "?1 AND delete_micros = 0 "
                    "UNION SELECT revisions.id, revisions.base FROM revisions JOIN chain ON "
                    "revisions.id = chain.base) "
                    "SELECT ordinal, hash FROM parts WHERE revision IN (SELECT id FROM chain) "
                    "ORDER BY revision, ordinal",
                    {revision.id}, [&](const Row& row) {
                      if (row.Integer(0) > 0) {
                        blobs->hashes += row.String(1);
                      } else if (!parts.empty()) {
                        parts = Sha256(parts);
                      }
                      parts += row.String(1);
                    }));
  if (parts.empty()) return NoSuchModel(revision.name);
  if (Sha256(parts) != revision.digest) {
    return DataLoss("the stored list of parts fails its checksum; import the model again");
  }
  return blobs;
}

absl::Status Store::Delete(std::string_view name, std::string_view key) {
  // Whoever deletes may be making room for everybody.
  const Indispensable makes_room;
  RETURN_IF_ERROR(database_.WriteToFree([&](Connection& connection,
                                            int64_t /*serial*/) -> absl::Status {
    ASSIGN_OR_RETURN(const auto earlier, FindReceipt(connection, name, key));
    if (earlier) {
      return *earlier == 0
                 ? absl::OkStatus()
                 : InvalidArgument("the idempotency key was used to store %s", Quoted(name));
    }
    ASSIGN_OR_RETURN(const auto last,
                     connection.Integer("UPDATE revisions SET delete_micros = ?2 WHERE name = ?1 "
                                        "AND delete_micros = 0 RETURNING id",
                                        {name, sql::Now()}));
    return last ? Conclude(connection, name, key, 0) : NoSuchModel(name);
  }));
  // The model is gone whether or not its space can be freed now.
  CollectGarbage().IgnoreError();
  return absl::OkStatus();
}

absl::StatusOr<int64_t> Store::CountWrites() {
  int64_t writes = 0;
  RETURN_IF_ERROR(database_.Run("SELECT writes FROM state", {},
                                [&](const Row& row) { writes = row.Integer(0); }));
  return writes;
}

absl::Status Store::Tidy() {
  const int64_t now = sql::Now();
  // Looking first keeps an idle server from writing.
  std::vector<int64_t> old;
  bool has_old_receipts = false;
  RETURN_IF_ERROR(database_.Run(
      "SELECT id FROM revisions JOIN names USING (name) "
      "WHERE delete_micros = 0 AND number <= last_number - ?1 AND create_micros <= ?2",
      {retention_.revisions, now - retention_.age.count()},
      [&](const Row& row) { old.push_back(row.Integer(0)); }));
  RETURN_IF_ERROR(database_.Run("SELECT 1 FROM receipts WHERE create_micros < ?1 LIMIT 1",
                                {now - kReceiptLifetime.count()},
                                [&](const Row& /*row*/) { has_old_receipts = true; }));
  if (!old.empty() || has_old_receipts) {
    RETURN_IF_ERROR(database_.WriteToFree([&](Connection& connection, int64_t /*serial*/) {
      for (const int64_t id : old)
        RETURN_IF_ERROR(
            connection.Run("UPDATE revisions SET delete_micros = ?2 WHERE id = ?1", {id, now}));
      return connection.Run("DELETE FROM receipts WHERE create_micros < ?1",
                            {now - kReceiptLifetime.count()});
    }));
  }
  return CollectGarbage();
}

absl::Status Store::FreeWhatIsDue() {
  return freeing_due_.exchange(false) ? CollectGarbage() : absl::OkStatus();
}

bool Store::IsHeld(int64_t id) {
  const std::scoped_lock lock(holds_mutex_);
  if (!holds_.contains(id)) return false;
  awaited_.insert(id);
  return true;
}

absl::Status Store::CollectGarbage() {
  const int64_t before = sql::Now() - (database_.shared() ? retention_.shared_grace.count() : 0);
  std::vector<int64_t> ids;
  RETURN_IF_ERROR(database_.Run(
      "SELECT id FROM revisions AS own WHERE delete_micros > 0 AND delete_micros <= ?1 "
      "AND NOT EXISTS (SELECT 1 FROM revisions WHERE base = own.id)",
      {before}, [&](const Row& row) {
        if (!IsHeld(row.Integer(0))) ids.push_back(row.Integer(0));
      }));
  if (ids.empty()) return absl::OkStatus();
  const auto erase_all = [&]() -> absl::Status {
    // Erasing a revision may free its base.
    while (!ids.empty()) {
      std::vector<int64_t> left;
      RETURN_IF_ERROR(database_.WriteToFree([&](Connection& connection, int64_t /*serial*/) {
        left = ids;
        return EraseSome(connection, before, left);
      }));
      ids = std::move(left);
      RETURN_IF_ERROR(Job::Current().Check());
    }
    return database_.Shrink();
  };
  absl::Status status = erase_all();
  if (!Job::Current().Check().ok()) freeing_due_ = true;
  return status;
}

absl::Status Store::EraseSome(Connection& connection, int64_t deleted_before,
                              std::vector<int64_t>& ids) {
  // A part changes some pages of three tables and their indices, all of which go through the log.
  // The most is what keeps other writers waiting for no more than a moment.
  int64_t parts = std::clamp<int64_t>(database_.FreeBytes() / (256 << 10), 16, 512);
  while (!ids.empty() && parts > 0) {
    const int64_t id = ids.back();
    std::optional<int64_t> base;
    if (!IsHeld(id)) {
      ASSIGN_OR_RETURN(
          base, connection.Integer(
                    "SELECT base FROM revisions WHERE id = ?1 AND delete_micros BETWEEN 1 AND ?2 "
                    "AND NOT EXISTS (SELECT 1 FROM revisions WHERE base = ?1)",
                    {id, deleted_before}));
    }
    if (!base) {
      ids.pop_back();
      continue;
    }
    std::vector<std::string> hashes;
    RETURN_IF_ERROR(connection.Run(
        "DELETE FROM parts WHERE revision = ?1 AND ordinal IN (SELECT ordinal FROM parts WHERE "
        "revision = ?1 ORDER BY ordinal LIMIT ?2) RETURNING hash",
        {id, parts}, [&](const Row& row) { hashes.emplace_back(row.String(0)); }));
    for (const std::string& hash : hashes) {
      RETURN_IF_ERROR(connection.Run(
          "DELETE FROM blobs WHERE hash = ?1 AND NOT EXISTS (SELECT 1 FROM parts WHERE hash = ?1)",
          {Bytes{hash}}));
    }
    parts -= std::ssize(hashes);
    if (parts == 0) break;
    RETURN_IF_ERROR(connection.Run("DELETE FROM revisions WHERE id = ?1", {id}));
    ids.back() = *base;
  }
  return absl::OkStatus();
}

}  // namespace batten
