#include "server/store/sqlite.h"

#include <sqlite3.h>

#include <cerrno>

#include "kernels/base/file.h"
#include "kernels/base/parallel.h"
#include "kernels/base/status.h"

namespace batten::sqlite {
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

}  // namespace

int64_t Row::Integer(int column) const { return sqlite3_column_int64(statement_, column); }

std::string_view Row::String(int column) const {
  const void* data = sqlite3_column_blob(statement_, column);
  return {static_cast<const char*>(data),
          static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

absl::StatusOr<std::unique_ptr<Connection>> Connection::Open(const std::filesystem::path& path) {
  std::unique_ptr<Connection> connection(new Connection());
  const int code =
      sqlite3_open_v2(path.c_str(), &connection->database_,
                      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  RETURN_IF_ERROR(connection->StatusOf(code));
  sqlite3_busy_timeout(connection->database_, kBusyMilliseconds);
  return connection;
}

Connection::~Connection() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(database_);
}

absl::Status Connection::StatusOf(int code) const {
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
      return Error(absl::StatusCode::kInternal, "the store failed: %s", sqlite3_errmsg(database_));
  }
}

absl::Status Connection::Script(const char* sql) {
  return StatusOf(sqlite3_exec(database_, sql, nullptr, nullptr, nullptr));
}

absl::Status Connection::Run(const char* sql, std::initializer_list<Value> values,
                             const std::function<void(const Row&)>& on_row) {
  sqlite3_stmt*& statement = statements_[sql];
  if (statement == nullptr) {
    RETURN_IF_ERROR(StatusOf(sqlite3_prepare_v2(database_, sql, -1, &statement, nullptr)));
  }
  const std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_reset)> reset(statement, sqlite3_reset);
  int index = 0;
  for (const Value& value : values) RETURN_IF_ERROR(StatusOf(Bind(statement, ++index, value)));
  int code = sqlite3_step(statement);
  for (; code == SQLITE_ROW; code = sqlite3_step(statement)) {
    if (on_row) on_row(Row(statement));
  }
  return StatusOf(code);
}

absl::StatusOr<std::optional<int64_t>> Connection::Integer(const char* sql,
                                                           std::initializer_list<Value> values) {
  std::optional<int64_t> result;
  RETURN_IF_ERROR(Run(sql, values, [&](const Row& row) { result = row.Integer(0); }));
  return result;
}

absl::Status Connection::Transaction(const std::function<absl::Status()>& work) {
  RETURN_IF_ERROR(Run("BEGIN IMMEDIATE"));
  absl::Status status = CatchExceptions(work);
  if (status.ok()) status = Run("COMMIT");
  // Some failures roll back by themselves.
  if (sqlite3_get_autocommit(database_) == 0) Run("ROLLBACK").IgnoreError();
  return status;
}

}  // namespace batten::sqlite
