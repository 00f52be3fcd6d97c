#include "server/store/schema.h"

#include <array>
#include <filesystem>

#include "absl/strings/str_replace.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/store/sqlite.h"

namespace batten::sql {
namespace {

constexpr int64_t kApplicationId = 0x4254544E;  // "BTTN"

// Version 1. Part 0 of a revision is its manifest. One with a base has that one's blobs, and then
// its own.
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

// From version 1 on. A new store takes these steps too, so that it is no different from an old one.
constexpr std::array kMigrations = {R"sql(
  CREATE TABLE packs (
    id BIGINT PRIMARY KEY,
    bytes BIGINT NOT NULL,
    revision BIGINT NOT NULL,
    unused_micros BIGINT NOT NULL) WITHOUT ROWID;
  CREATE TABLE packed (
    hash BLOB PRIMARY KEY,
    pack BIGINT NOT NULL,
    start BIGINT NOT NULL,
    size BIGINT NOT NULL) WITHOUT ROWID;
  CREATE INDEX packed_by_pack ON packed (pack);
)sql"};
constexpr int64_t kStoreVersion = 1 + std::ssize(kMigrations);

std::string ForPostgres(const char* statements) {
  return absl::StrReplaceAll(
      statements, {{" BLOB", " BYTEA"}, {" TEXT", " TEXT COLLATE \"C\""}, {" WITHOUT ROWID", ""}});
}

}  // namespace

absl::Status PrepareSqlite(Connection& connection) {
  ASSIGN_OR_RETURN(const auto tables, connection.Integer("SELECT count(*) FROM sqlite_schema"));
  if (tables == 0) {
    RETURN_IF_ERROR(connection.Script("PRAGMA auto_vacuum = INCREMENTAL"));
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

// Under another name, so that a crash leaves no empty file to be taken for a truncated store.
absl::Status CreateSqlite(const std::string& path) {
  const std::string draft = path + "-new";
  std::error_code error;
  for (const char* ending : {"", "-journal", "-wal", "-shm"})
    std::filesystem::remove(draft + ending, error);
  {
    ASSIGN_OR_RETURN(const auto connection, OpenSqlite(draft));
    RETURN_IF_ERROR(PrepareSqlite(*connection));
  }
  std::filesystem::rename(draft, path, error);
  return error ? SystemError(error.value(), "creating the store") : absl::OkStatus();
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
    return connection.Script((ForPostgres(kSchema) + kUploadsSchema).c_str());
  });
}

absl::StatusOr<int64_t> ReadVersion(Connection& connection) {
  ASSIGN_OR_RETURN(const auto found, connection.Integer("SELECT format FROM state"));
  const int64_t version = found.value_or(0);
  if (version >= 1 && version <= kStoreVersion) return version;
  return Error(
      absl::StatusCode::kFailedPrecondition,
      "the store has format version %d, and this server reads up to %d; upgrade the server",
      version, kStoreVersion);
}

absl::Status Migrate(Connection& connection, bool postgres) {
  ASSIGN_OR_RETURN(const int64_t seen, ReadVersion(connection));
  if (seen == kStoreVersion) return absl::OkStatus();
  return connection.Transaction([&]() -> absl::Status {
    // Another server may have been first.
    RETURN_IF_ERROR(connection.Run("UPDATE state SET format = format"));
    ASSIGN_OR_RETURN(int64_t version, ReadVersion(connection));
    for (; version < kStoreVersion; ++version) {
      const char* step = kMigrations[version - 1];
      RETURN_IF_ERROR(connection.Script(postgres ? ForPostgres(step).c_str() : step));
    }
    return connection.Run("UPDATE state SET format = ?1", {version});
  });
}

}  // namespace batten::sql
