#include "server/store/store.h"

#include <openssl/sha.h>

#include <chrono>
#include <set>
#include <utility>

#include "kernels/base/status.h"

namespace batten {
namespace {

using sqlite::Bytes;
using sqlite::Row;

constexpr int64_t kApplicationId = 0x4254544E;  // "BTTN"
constexpr int64_t kFormatVersion = 1;
constexpr size_t kHashBytes = SHA256_DIGEST_LENGTH;

// Part 0 of a revision is its manifest. One with a base has that one's blobs, and then its own.
constexpr const char* kSchema = R"sql(
  CREATE TABLE names (name TEXT PRIMARY KEY, last_number INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE revisions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    number INTEGER NOT NULL,
    create_micros INTEGER NOT NULL,
    digest BLOB NOT NULL,
    bytes INTEGER NOT NULL,
    deleted INTEGER NOT NULL DEFAULT 0,
    base INTEGER NOT NULL DEFAULT 0,
    UNIQUE (name, number));
  CREATE INDEX deleted_revisions ON revisions (id) WHERE deleted;
  CREATE TABLE blobs (hash BLOB PRIMARY KEY, data BLOB NOT NULL);
  CREATE TABLE parts (
    revision INTEGER NOT NULL,
    ordinal INTEGER NOT NULL,
    hash BLOB NOT NULL,
    PRIMARY KEY (revision, ordinal)) WITHOUT ROWID;
  CREATE INDEX parts_by_hash ON parts (hash);
)sql";

std::string Sha256(std::string_view bytes) {
  std::string hash(kHashBytes, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
         reinterpret_cast<unsigned char*>(hash.data()));
  return hash;
}

Revision ReadRevision(const Row& row) {
  return {row.Integer(0), std::string(row.String(1)), row.Integer(2),
          row.Integer(3), std::string(row.String(4)), row.Integer(5)};
}

absl::Status NoSuchModel(std::string_view name) {
  return Error(absl::StatusCode::kNotFound, "there is no model named %s", Quoted(name));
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
    if (--hold->second == 0) store_.holds_.erase(hold);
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

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::filesystem::path& path) {
  std::unique_ptr<Store> store(new Store());
  ASSIGN_OR_RETURN(store->writer_, sqlite::Connection::Open(path));
  RETURN_IF_ERROR(store->PrepareSchema());
  ASSIGN_OR_RETURN(store->reader_, sqlite::Connection::Open(path));
  // A full disk must not keep the models from being read.
  store->CollectGarbage().IgnoreError();
  return store;
}

absl::Status Store::PrepareSchema() {
  ASSIGN_OR_RETURN(const auto tables, writer_->Integer("SELECT count(*) FROM sqlite_schema"));
  if (tables == 0) {
    RETURN_IF_ERROR(writer_->Script("PRAGMA auto_vacuum = FULL"));
    RETURN_IF_ERROR(writer_->Transaction([&] {
      return writer_->Script(
          absl::StrFormat("%s PRAGMA application_id = %d; PRAGMA user_version = %d", kSchema,
                          kApplicationId, kFormatVersion)
              .c_str());
    }));
  }
  ASSIGN_OR_RETURN(const auto application, writer_->Integer("PRAGMA application_id"));
  ASSIGN_OR_RETURN(const auto version, writer_->Integer("PRAGMA user_version"));
  if (application != kApplicationId) {
    return absl::FailedPreconditionError("the file is some other program's database");
  }
  if (version != kFormatVersion) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the store has format version %d, and this server reads %d; upgrade the server",
                 version.value_or(0), kFormatVersion);
  }
  return writer_->Script(
      "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216");
}

absl::StatusOr<Revision> Store::Commit(const std::string& name, std::string_view manifest,
                                       const Blobs& blobs, bool allow_existing, Job& job,
                                       int64_t after, size_t shared) {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  Revision revision{.name = name, .create_micros = now / std::chrono::microseconds(1)};
  const std::scoped_lock lock(writer_mutex_);
  RETURN_IF_ERROR(CollectGarbage());
  RETURN_IF_ERROR(writer_->Transaction([&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto exists,
                     writer_->Integer("SELECT number FROM revisions WHERE name = ? AND NOT deleted "
                                      "ORDER BY number DESC LIMIT 1",
                                      {name}));
    if (after != 0 && exists != after) {
      return Error(absl::StatusCode::kAborted, "revision %d of %s is no longer the latest", after,
                   Quoted(name));
    }
    if (exists && !allow_existing) {
      return Error(absl::StatusCode::kAlreadyExists,
                   "a model named %s exists; set allow_existing to add a revision", Quoted(name));
    }
    RETURN_IF_ERROR(writer_->Run(
        "INSERT INTO names VALUES (?, 1) ON CONFLICT DO UPDATE SET last_number = last_number + 1 "
        "RETURNING last_number",
        {name}, [&](const Row& row) { revision.number = row.Integer(0); }));
    RETURN_IF_ERROR(
        writer_->Run("INSERT INTO revisions (name, number, create_micros, digest, bytes) VALUES "
                     "(?, ?, ?, x'', 0) "
                     "RETURNING id",
                     {name, revision.number, revision.create_micros},
                     [&](const Row& row) { revision.id = row.Integer(0); }));
    std::string hashes;
    int64_t base = 0;
    if (shared > 0) {
      RETURN_IF_ERROR(
          writer_->Run("SELECT id, digest, bytes - length(data) FROM revisions JOIN parts ON "
                       "revision = id AND ordinal = 0 "
                       "JOIN blobs USING (hash) WHERE name = ? AND number = ?",
                       {name, after}, [&](const Row& row) {
                         base = row.Integer(0);
                         hashes = row.String(1);
                         revision.bytes = row.Integer(2);
                       }));
      if (base == 0)
        return DataLoss("revision %d of %s has lost its manifest", after, Quoted(name));
    }
    for (int64_t part = 0; std::cmp_less_equal(part, blobs.count());
         part += part == 0 ? static_cast<int64_t>(shared) + 1 : 1) {
      RETURN_IF_ERROR(job.Check());
      job.Report("storing", static_cast<double>(part) / static_cast<double>(blobs.count() + 1));
      ASSIGN_OR_RETURN(const std::string data,
                       part == 0 ? std::string(manifest) : blobs.Read(part - 1));
      const std::string hash = Sha256(data);
      // Storing a blob again mends a damaged copy.
      RETURN_IF_ERROR(writer_->Run(
          "INSERT INTO blobs VALUES (?, ?) ON CONFLICT DO UPDATE SET data = excluded.data "
          "WHERE data != excluded.data",
          {Bytes{hash}, Bytes{data}}));
      RETURN_IF_ERROR(
          writer_->Run("INSERT INTO parts VALUES (?, ?, ?)", {revision.id, part, Bytes{hash}}));
      hashes += hash;
      revision.bytes += std::ssize(data);
    }
    revision.digest = Sha256(hashes);
    return writer_->Run("UPDATE revisions SET digest = ?, bytes = ?, base = ? WHERE id = ?",
                        {Bytes{revision.digest}, revision.bytes, base, revision.id});
  }));
  return revision;
}

absl::StatusOr<Revision> Store::Find(std::string_view name, int64_t number) {
  Revision found;
  const std::scoped_lock lock(reader_mutex_);
  RETURN_IF_ERROR(reader_->Run(
      "SELECT id, name, number, create_micros, digest, bytes FROM revisions "
      "WHERE name = ?1 AND ?2 IN (0, number) AND NOT deleted ORDER BY number DESC LIMIT 1",
      {name, number}, [&](const Row& row) { found = ReadRevision(row); }));
  if (found.id != 0) return found;
  if (number == 0) return NoSuchModel(name);
  return Error(absl::StatusCode::kNotFound, "there is no revision %d of a model named %s", number,
               Quoted(name));
}

absl::StatusOr<std::vector<Revision>> Store::List(std::string_view after, int limit) {
  std::vector<Revision> revisions;
  const std::scoped_lock lock(reader_mutex_);
  // SQLite takes the other columns from the row that has the maximum.
  RETURN_IF_ERROR(reader_->Run(
      "SELECT id, name, max(number), create_micros, digest, bytes FROM revisions "
      "WHERE name > ? AND NOT deleted GROUP BY name ORDER BY name LIMIT ?",
      {after, int64_t{limit}}, [&](const Row& row) { revisions.push_back(ReadRevision(row)); }));
  return revisions;
}

absl::StatusOr<std::string> Store::ReadBlob(std::string_view hash) {
  std::string data;
  {
    const std::scoped_lock lock(reader_mutex_);
    RETURN_IF_ERROR(reader_->Run("SELECT data FROM blobs WHERE hash = ?", {Bytes{hash}},
                                 [&](const Row& row) { data = row.String(0); }));
  }
  if (Sha256(data) != hash)
    return DataLoss("stored data fails its checksum; import the model again");
  return data;
}

absl::StatusOr<std::string> Store::ReadManifest(const Revision& revision) {
  const HeldBlobs hold(*this, revision.id);
  std::string hash;
  {
    const std::scoped_lock lock(reader_mutex_);
    RETURN_IF_ERROR(
        reader_->Run("SELECT hash FROM parts JOIN revisions ON id = revision "
                     "WHERE revision = ? AND ordinal = 0 AND NOT deleted",
                     {revision.id}, [&](const Row& row) { hash = row.String(0); }));
  }
  if (hash.empty()) return NoSuchModel(revision.name);
  return ReadBlob(hash);
}

absl::StatusOr<std::shared_ptr<const Blobs>> Store::OpenBlobs(const Revision& revision) {
  // Held first: a revision seen as not deleted after that cannot be collected.
  auto blobs = std::make_shared<HeldBlobs>(*this, revision.id);
  const std::scoped_lock lock(reader_mutex_);
  // What the digest of each revision in turn is taken of.
  std::string parts;
  RETURN_IF_ERROR(
      reader_->Run("WITH RECURSIVE chain (id, base) AS (SELECT id, base FROM revisions WHERE id = "
                   "? AND NOT deleted "
                   "UNION SELECT revisions.id, revisions.base FROM revisions JOIN chain ON "
                   "revisions.id = chain.base) "
                   "SELECT ordinal, hash FROM parts WHERE revision IN (SELECT id FROM chain) ORDER "
                   "BY revision, ordinal",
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

absl::Status Store::Delete(std::string_view name) {
  const std::scoped_lock lock(writer_mutex_);
  ASSIGN_OR_RETURN(
      const auto last,
      writer_->Integer(
          "UPDATE revisions SET deleted = 1 WHERE name = ? AND NOT deleted RETURNING id", {name}));
  if (!last) return NoSuchModel(name);
  // The model is gone whether or not its space can be freed now.
  CollectGarbage().IgnoreError();
  return absl::OkStatus();
}

absl::Status Store::CollectGarbage() {
  std::map<int64_t, int64_t, std::greater<>> bases;
  RETURN_IF_ERROR(writer_->Run("SELECT id, base FROM revisions WHERE deleted", {},
                               [&](const Row& row) { bases[row.Integer(0)] = row.Integer(1); }));
  std::vector<int64_t> ids;
  {
    const std::scoped_lock lock(holds_mutex_);
    std::set<int64_t> needed;
    for (const auto& [id, base] : bases) {
      if (holds_.contains(id) || needed.contains(id)) {
        needed.insert(base);
      } else {
        ids.push_back(id);
      }
    }
  }
  if (ids.empty()) return absl::OkStatus();
  return writer_->Transaction([&]() -> absl::Status {
    for (const int64_t id : ids) {
      for (const char* sql :
           {"DELETE FROM blobs WHERE hash IN (SELECT hash FROM parts WHERE revision = ?1) AND NOT "
            "EXISTS (SELECT 1 FROM parts WHERE parts.hash = blobs.hash AND revision != ?1)",
            "DELETE FROM parts WHERE revision = ?", "DELETE FROM revisions WHERE id = ?"}) {
        RETURN_IF_ERROR(writer_->Run(sql, {id}));
      }
    }
    return absl::OkStatus();
  });
}

}  // namespace batten
