// What the store needs of SQLite and PostgreSQL alike.

#ifndef SERVER_STORE_SQL_H_
#define SERVER_STORE_SQL_H_

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <span>
#include <string_view>
#include <variant>

#include "absl/status/statusor.h"

namespace batten::sql {

// Marks a value as binary rather than text.
struct Bytes {
  std::string_view bytes;
};

using Value = std::variant<int64_t, std::string_view, Bytes>;
using Values = std::initializer_list<Value>;

// One row of a result; valid during the call that it is passed to.
class Row {
 public:
  virtual ~Row() = default;

  virtual int64_t Integer(int column) const = 0;
  // Text or binary.
  virtual std::string_view String(int column) const = 0;
};

using OnRow = std::function<void(const Row&)>;

// Not thread-safe. A database that cannot be reached gives Unavailable.
class Connection {
 public:
  Connection() = default;
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  virtual ~Connection() = default;

  // Runs statements that take no values.
  virtual absl::Status Script(const char* sql) = 0;

  // Runs one statement, which must be a literal, with ?1, ?2 and so on bound to `values`.
  virtual absl::Status Execute(const char* sql, std::span<const Value> values,
                               const OnRow& on_row) = 0;

  // False once the other end has gone.
  virtual bool IsAlive() { return true; }

  // For SQLite: moves the log into the database and empties it, unless a reader is in the way.
  virtual void EmptyLog() {}

  absl::Status Run(const char* sql, Values values = {}, const OnRow& on_row = nullptr) {
    return Execute(sql, values, on_row);
  }

  // The first column of the last row, if there is a row.
  absl::StatusOr<std::optional<int64_t>> Integer(const char* sql, Values values = {});

  // Commits if `work` succeeds, and otherwise leaves the database as it was.
  absl::Status Transaction(const std::function<absl::Status()>& work);

  // All that `work` reads is of one moment.
  absl::Status Snapshot(const std::function<absl::Status()>& work) {
    return Between(begin_reading(), work);
  }

 private:
  virtual const char* begin_writing() const = 0;
  virtual const char* begin_reading() const = 0;
  // Makes sure that the disk has room for all that a commit will bring about.
  virtual absl::Status SecureRoom() { return absl::OkStatus(); }

  absl::Status Between(const char* begin, const std::function<absl::Status()>& work);
};

}  // namespace batten::sql

#endif  // SERVER_STORE_SQL_H_
