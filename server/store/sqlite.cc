#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <cerrno>
#include <map>

#include "kernels/base/status.h"
#include "server/base/file.h"

namespace batten::sql {
namespace {

constexpr int kBusyMilliseconds = 10'000;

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
    sqlite3_busy_timeout(database_, kBusyMilliseconds);
    return Script("PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216");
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

 private:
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
  std::map<const char*, sqlite3_stmt*> statements_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Connection>> OpenSqlite(const std::filesystem::path& path) {
  auto connection = std::make_unique<SqliteConnection>();
  RETURN_IF_ERROR(connection->Open(path));
  return connection;
}

}  // namespace batten::sql
