// A thin, owning layer over SQLite's C API. Not thread-safe.

#ifndef SERVER_STORE_SQLITE_H_
#define SERVER_STORE_SQLITE_H_

#include <cstdint>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <optional>
#include <string_view>
#include <variant>

#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace batten::sqlite {

// Marks a value as binary rather than text.
struct Bytes {
  std::string_view bytes;
};

using Value = std::variant<int64_t, std::string_view, Bytes>;

// One row of a result; valid during the call that it is passed to.
class Row {
 public:
  explicit Row(sqlite3_stmt* statement) : statement_(statement) {}

  int64_t Integer(int column) const;
  // Text or binary.
  std::string_view String(int column) const;

 private:
  sqlite3_stmt* statement_;
};

class Connection {
 public:
  static absl::StatusOr<std::unique_ptr<Connection>> Open(const std::filesystem::path& path);
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection();

  // Runs statements that take no values.
  absl::Status Script(const char* sql);

  // Runs one statement, which must be a literal, with its "?" marks bound to `values`.
  absl::Status Run(const char* sql, std::initializer_list<Value> values = {},
                   const std::function<void(const Row&)>& on_row = nullptr);

  // The first column of the last row, if there is a row.
  absl::StatusOr<std::optional<int64_t>> Integer(const char* sql,
                                                 std::initializer_list<Value> values = {});

  // Commits if `work` succeeds, and otherwise leaves the database as it was.
  absl::Status Transaction(const std::function<absl::Status()>& work);

 private:
  Connection() = default;

  absl::Status StatusOf(int code) const;

  sqlite3* database_ = nullptr;
  std::map<const char*, sqlite3_stmt*> statements_;
};

}  // namespace batten::sqlite

#endif  // SERVER_STORE_SQLITE_H_
