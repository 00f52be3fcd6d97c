#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <map>
#include <thread>

#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/base/waiting.h"

namespace batten::sql {
namespace {

// How long another program's lock is waited for: by a statement, and to empty the log.
constexpr std::chrono::milliseconds kPatience(10'000);
constexpr std::chrono::milliseconds kPatienceForLog(200);

int Bind(sqlite3_stmt* statement, int index, const Value& value) {
  if (const auto* integer = std::get_if<int64_t>(&value)) {
    return sqlite3_bind_int64(statement, index, *integer);
  }
  const auto* binary = std::get_if<Bytes>(&value);
  const std::string_view bytes =
      binary != nullptr ? binary->bytes : std::get<std::string_view>(value);
  const char* data = bytes.empty() ? "" : std::to_address(bytes.begin());  // Null would bind NULL.
  return binary != nullptr
             ? sqlite3_bind_blob64(statement, index, data, bytes.size(), SQLITE_STATIC)
             : sqlite3_bind_text64(statement, index, data, bytes.size(), SQLITE_STATIC,
                                   SQLITE_UTF8);
}

class SqliteRow final : public Row {
 public:
  explicit SqliteRow(sqlite3_stmt* statement) : statement_(statement) {}

  int64_t Integer(int column) const override { return sqlite3_column_int64(statement_, column); }

  std::string_view String(int column) const override {
    const void* data = sqlite3_column_blob(statement_, column);
    return {static_cast<const char*>(data),
            static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
  }

 private:
  sqlite3_stmt* statement_;
};

class SqliteConnection final : public Connection {
 public:
  ~SqliteConnection() override {
    for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
    sqlite3_close(database_);
  }

  absl::Status Open(const std::filesystem::path& path) {
    RETURN_IF_ERROR(StatusOf(sqlite3_open_v2(
        path.c_str(), &database_, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX,
        nullptr)));
    sqlite3_busy_handler(
        database_,
        [](void* self, int tries) {
          return static_cast<SqliteConnection*>(self)->KeepsWaiting(tries) ? 1 : 0;
        },
        this);
    // Overwriting what is deleted would take as much room in the log as it is to free.
    return Script(
        "PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216; PRAGMA secure_delete = "
        "FAST");
  }

  absl::Status Script(const char* sql) override {
    return StatusOf(sqlite3_exec(database_, sql, nullptr, nullptr, nullptr));
  }

  absl::Status Execute(const char* sql, std::span<const Value> values,
                       const OnRow& on_row) override {
    sqlite3_stmt*& statement = statements_[sql];
    if (statement == nullptr) {
      RETURN_IF_ERROR(StatusOf(sqlite3_prepare_v2(database_, sql, -1, &statement, nullptr)));
    }
    const std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_reset)> reset(statement, sqlite3_reset);
    int index = 0;
    for (const Value& value : values) RETURN_IF_ERROR(StatusOf(Bind(statement, ++index, value)));
    int code = sqlite3_step(statement);
    for (; code == SQLITE_ROW; code = sqlite3_step(statement)) {
      if (on_row) on_row(SqliteRow(statement));
    }
    return StatusOf(code);
  }

  void EmptyLog() override {
    patience_ = kPatienceForLog;
    sqlite3_wal_checkpoint_v2(database_, nullptr, SQLITE_CHECKPOINT_TRUNCATE, nullptr, nullptr);
    patience_ = kPatience;
  }

 private:
  bool KeepsWaiting(int tries) const {
    constexpr std::chrono::milliseconds kStep(2);
    if (tries * kStep >= patience_) return false;
    std::this_thread::sleep_for(kStep);
    return Job::Current().Check().ok();
  }

  // A commit only needs room in the log. If the database could not grow to take it from there, the
  // log could never be emptied, and not even a delete would fit. So the database grows first.
  absl::Status SecureRoom() override {
    ASSIGN_OR_RETURN(const auto pages, Integer("PRAGMA page_count"));
    ASSIGN_OR_RETURN(const auto page_bytes, Integer("PRAGMA page_size"));
    // SQLite ignores the hint unless it has a chunk size.
    auto chunk = static_cast<int>(page_bytes.value_or(0));
    sqlite3_int64 bytes = pages.value_or(0) * chunk;
    sqlite3_file_control(database_, "main", SQLITE_FCNTL_CHUNK_SIZE, &chunk);
    const int code = sqlite3_file_control(database_, "main", SQLITE_FCNTL_SIZE_HINT, &bytes);
    return StatusOf(code == SQLITE_IOERR_WRITE ? SQLITE_FULL : code);
  }

  const char* begin_writing() const override { return "BEGIN IMMEDIATE"; }
  const char* begin_reading() const override { return "BEGIN"; }

  absl::Status StatusOf(int code) const {
    switch (code) {
      case SQLITE_OK:
      case SQLITE_DONE:
        return absl::OkStatus();
      case SQLITE_FULL:
        return SystemError(ENOSPC, "storing");
      case SQLITE_IOERR:
        return SystemError(errno == 0 ? EIO : errno, "using the store");
      case SQLITE_CORRUPT:
      case SQLITE_NOTADB:
        return DataLoss("the store is damaged: %s", sqlite3_errmsg(database_));
      case SQLITE_BUSY:
        return absl::UnavailableError("another program holds the store locked; try again");
      default:
        return Error(absl::StatusCode::kInternal, "the store failed: %s",
                     sqlite3_errmsg(database_));
    }
  }

  sqlite3* database_ = nullptr;
  std::chrono::milliseconds patience_ = kPatience;
  std::map<const char*, sqlite3_stmt*> statements_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Connection>> OpenSqlite(const std::filesystem::path& path) {
  auto connection = std::make_unique<SqliteConnection>();
  RETURN_IF_ERROR(connection->Open(path));
  return connection;
}

absl::Status CheckNotTruncated(const std::filesystem::path& path) {
  const auto size_of = [](const std::filesystem::path& file) -> int64_t {
    std::error_code error;
    const uintmax_t size = std::filesystem::file_size(file, error);
    return error ? -1 : static_cast<int64_t>(size);
  };
  const int64_t size = size_of(path);
  const int64_t log_size = std::max<int64_t>(size_of(path.string() + "-wal"), 0);
  if (size < 0 && log_size == 0) return absl::OkStatus();

  // The header has the size of a page at byte 16, where 1 stands for 65,536, and the number of
  // pages at 28, both big-endian. Pages that were being moved from the log may still be there.
  std::array<unsigned char, 100> header{};
  const bool has_header =
      static_cast<bool>(std::ifstream(path, std::ios::binary)
                            .read(reinterpret_cast<char*>(header.data()), header.size()));
  if (has_header && std::memcmp(header.data(), "SQLite format 3", 16) != 0) return absl::OkStatus();
  const int64_t page_bytes = header[16] << 8 | header[17] << 16;
  int64_t pages = 0;
  for (int i = 28; i < 32; ++i) pages = pages << 8 | header[i];
  if (has_header && size + log_size >= pages * page_bytes) return absl::OkStatus();
  return DataLoss(
      "%s: the store %s; restore it from a backup, or remove it and any log beside it to start "
      "anew",
      path.string(),
      size < 0 ? "is missing, though its log is there"
               : absl::StrFormat("was truncated, to %d bytes", size));
}

}  // namespace batten::sql
