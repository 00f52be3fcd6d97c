#include "server/store/database.h"

#include <openssl/sha.h>

#include <chrono>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_replace.h"
#include "kernels/base/status.h"
#include "server/store/postgres.h"
#include "server/store/sqlite.h"

namespace batten::sql {
namespace {

constexpr int64_t kApplicationId = 0x4254544E;  // "BTTN"
constexpr int64_t kFormatVersion = 1;
// With its listener, a replica takes 9 of the 100 that PostgreSQL allows by default.
constexpr size_t kMaxConnections = 8;

// Part 0 of a revision is its manifest. One with a base has that one's blobs, and then its own.
constexpr const char* kSchema = R"sql(
  CREATE TABLE state (format BIGINT NOT NULL, writes BIGINT NOT NULL);
  INSERT INTO state VALUES (1, 0);
  CREATE TABLE names (name TEXT PRIMARY KEY, last_number BIGINT NOT NULL) WITHOUT ROWID;
  CREATE TABLE revisions (
    id BIGINT PRIMARY KEY,
    name TEXT NOT NULL,
    number BIGINT NOT NULL,
    create_micros BIGINT NOT NULL,
    digest BLOB NOT NULL,
    bytes BIGINT NOT NULL,
    delete_micros BIGINT NOT NULL,
    base BIGINT NOT NULL,
    UNIQUE (name, number)) WITHOUT ROWID;
  CREATE INDEX deleted_revisions ON revisions (id) WHERE delete_micros > 0;
  CREATE INDEX revisions_by_base ON revisions (base);
  CREATE TABLE blobs (hash BLOB PRIMARY KEY, data BLOB NOT NULL);
  CREATE TABLE parts (
    revision BIGINT NOT NULL,
    ordinal BIGINT NOT NULL,
    hash BLOB NOT NULL,
    PRIMARY KEY (revision, ordinal)) WITHOUT ROWID;
  CREATE INDEX parts_by_hash ON parts (hash);
  CREATE TABLE receipts (
    write_key TEXT NOT NULL,
    name TEXT NOT NULL,
    number BIGINT NOT NULL,
    create_micros BIGINT NOT NULL,
    PRIMARY KEY (write_key, name)) WITHOUT ROWID;
)sql";

constexpr const char* kUploadsSchema = R"sql(
  CREATE TABLE uploads (
    id TEXT PRIMARY KEY, size BIGINT NOT NULL, touch_micros BIGINT NOT NULL, taken BIGINT NOT NULL);
  CREATE TABLE pieces (
    upload TEXT REFERENCES uploads ON DELETE CASCADE,
    start BIGINT,
    data BYTEA NOT NULL,
    PRIMARY KEY (upload, start));
  ALTER TABLE pieces ALTER data SET STORAGE EXTERNAL;
)sql";

absl::Status PrepareSqlite(Connection& connection) {
  ASSIGN_OR_RETURN(const auto tables, connection.Integer("SELECT count(*) FROM sqlite_schema"));
  if (tables == 0) {
    RETURN_IF_ERROR(connection.Script("PRAGMA auto_vacuum = FULL"));
    RETURN_IF_ERROR(connection.Transaction([&] {
      return connection.Script(
          absl::StrFormat("%s PRAGMA application_id = %d", kSchema, kApplicationId).c_str());
    }));
  }
  ASSIGN_OR_RETURN(const auto application, connection.Integer("PRAGMA application_id"));
  if (application != kApplicationId)
    return absl::FailedPreconditionError("the file is some other program's database");
  return connection.Script("PRAGMA journal_mode = WAL");
}

absl::Status PreparePostgres(Connection& connection) {
  return connection.Transaction([&]() -> absl::Status {
    // Replicas start together.
    RETURN_IF_ERROR(connection.Run("SELECT pg_advisory_xact_lock(?1)", {kApplicationId}));
    ASSIGN_OR_RETURN(
        const auto tables,
        connection.Integer("SELECT count(*) FROM pg_tables WHERE schemaname = 'batten'"));
    if (tables > 0) return absl::OkStatus();
    // IF NOT EXISTS would need the right to create it even where an administrator has.
    ASSIGN_OR_RETURN(
        const auto schemas,
        connection.Integer("SELECT count(*) FROM pg_namespace WHERE nspname = 'batten'"));
    if (schemas == 0) RETURN_IF_ERROR(connection.Script("CREATE SCHEMA batten"));
    const std::string schema = absl::StrReplaceAll(
        kSchema, {{" BLOB", " BYTEA"}, {" TEXT", " TEXT COLLATE \"C\""}, {" WITHOUT ROWID", ""}});
    return connection.Script((schema + kUploadsSchema).c_str());
  });
}

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> Database::Open(const std::string& location) {
  std::unique_ptr<Database> database(new Database(location));
  if (!database->shared() && location.find("://") != std::string::npos)
    return InvalidArgument("a store's URL must start with postgres://");
  const absl::Status status = database->With([&](Connection& connection) -> absl::Status {
    RETURN_IF_ERROR(database->shared() ? PreparePostgres(connection) : PrepareSqlite(connection));
    ASSIGN_OR_RETURN(const auto version, connection.Integer("SELECT format FROM state"));
    if (version == kFormatVersion) return absl::OkStatus();
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the store has format version %d, and this server reads %d; upgrade the server",
                 version.value_or(0), kFormatVersion);
  });
  RETURN_IF_ERROR(Within(database->shared() ? "" : location + ": ", status));
  return database;
}

bool Database::shared() const { return IsPostgresUrl(location_); }

absl::Status Database::With(const std::function<absl::Status(Connection&)>& work) {
  std::unique_ptr<Connection> connection;
  {
    std::unique_lock lock(mutex_);
    returned_.wait(lock, [this] { return lent_ < kMaxConnections; });
    ++lent_;
    if (!idle_.empty()) {
      connection = std::move(idle_.back());
      idle_.pop_back();
    }
  }
  const absl::Cleanup give_back = [&] {
    const std::scoped_lock lock(mutex_);
    if (connection) idle_.push_back(std::move(connection));
    --lent_;
    returned_.notify_one();
  };
  if (!connection || !connection->IsAlive()) {
    connection.reset();
    ASSIGN_OR_RETURN(connection, shared() ? OpenPostgres(location_) : OpenSqlite(location_));
  }
  return work(*connection);
}

absl::Status Database::Write(const std::function<absl::Status(Connection&, int64_t)>& work) {
  const std::scoped_lock lock(writer_mutex_);
  return With([&](Connection& connection) {
    return connection.Transaction([&]() -> absl::Status {
      // This row's lock is what other servers wait for.
      ASSIGN_OR_RETURN(const auto serial,
                       connection.Integer("UPDATE state SET writes = writes + 1 RETURNING writes"));
      return work(connection, serial.value_or(0));
    });
  });
}

int64_t Now() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
}

std::string Sha256(std::string_view bytes) {
  std::string hash(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
         reinterpret_cast<unsigned char*>(hash.data()));
  return hash;
}

}  // namespace batten::sql
