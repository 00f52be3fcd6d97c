#ifndef SERVER_STORE_SQLITE_H_
#define SERVER_STORE_SQLITE_H_

#include <filesystem>
#include <memory>

#include "server/store/sql.h"

namespace batten::sql {

// Creates the file if need be.
absl::StatusOr<std::unique_ptr<Connection>> OpenSqlite(const std::filesystem::path& path);

// Returns DataLoss if the file is there and has lost its end, or all of it. SQLite itself takes an
// empty file for a new database, and throws away the log beside it.
absl::Status CheckNotTruncated(const std::filesystem::path& path);

}  // namespace batten::sql

#endif  // SERVER_STORE_SQLITE_H_
