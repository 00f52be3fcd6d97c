// The store's tables, and the steps from each version of them to the next.

#ifndef SERVER_STORE_SCHEMA_H_
#define SERVER_STORE_SCHEMA_H_

#include <cstdint>
#include <string>

#include "server/store/sql.h"

namespace batten::sql {

// Each makes the tables of version 1 where there are none.
absl::Status CreateSqlite(const std::string& path);
absl::Status PrepareSqlite(Connection& connection);
absl::Status PreparePostgres(Connection& connection);

// Returns FailedPrecondition if it is later than this server's.
absl::StatusOr<int64_t> ReadVersion(Connection& connection);

// Brings the tables to this server's version, whole or not at all. Replicas may try at once.
absl::Status Migrate(Connection& connection, bool postgres);

}  // namespace batten::sql

#endif  // SERVER_STORE_SCHEMA_H_
