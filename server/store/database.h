#ifndef SERVER_STORE_DATABASE_H_
#define SERVER_STORE_DATABASE_H_

#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/store/sql.h"

namespace batten::sql {

// The connections to one store's tables, which docs/formats.md describes. Thread-safe.
class Database {
 public:
  // `location` is a postgres:// URL or the path of an SQLite file. Creates the tables if need be,
  // and returns FailedPrecondition if those there are of a newer format or of none.
  static absl::StatusOr<std::unique_ptr<Database>> Open(const std::string& location);

  const std::string& location() const { return location_; }
  // Whether other servers may be using it too.
  bool shared() const;

  // Lends a connection, and waits if all are in use.
  absl::Status With(const std::function<absl::Status(Connection&)>& work);

  absl::Status Run(const char* sql, Values values = {}, const OnRow& on_row = nullptr) {
    return With([&](Connection& connection) { return connection.Run(sql, values, on_row); });
  }

  // A transaction, while no other Write runs here or on any other server. `work` gets a number that
  // is greater than that of every earlier one.
  absl::Status Write(const std::function<absl::Status(Connection&, int64_t serial)>& work);

 private:
  explicit Database(std::string location) : location_(std::move(location)) {}

  std::string location_;
  // Writers wait here, and not each on a connection.
  std::mutex writer_mutex_;
  std::mutex mutex_;
  std::condition_variable returned_;
  std::vector<std::unique_ptr<Connection>> idle_;
  size_t lent_ = 0;
};

// Microseconds since 1970, as the tables hold times.
int64_t Now();

std::string Sha256(std::string_view bytes);

}  // namespace batten::sql

#endif  // SERVER_STORE_DATABASE_H_
