// What the sources of Store share.

#ifndef SERVER_STORE_TABLES_H_
#define SERVER_STORE_TABLES_H_

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "kernels/base/status.h"
#include "server/store/database.h"

namespace batten::tables {

// A revision's delete_micros once it may no longer be read or written.
inline constexpr int64_t kErasing = 1;

// Names are ASCII, so all that start with `prefix` sort before this.
inline std::string EndOfPrefix(const std::string& prefix) { return prefix + '\x7F'; }

inline absl::Status NoSuchModel(std::string_view name) {
  return Error(absl::StatusCode::kNotFound, "there is no model named %s", Quoted(name));
}

inline absl::StatusOr<std::optional<int64_t>> FindReceipt(sql::Connection& connection,
                                                          std::string_view name,
                                                          std::string_view key) {
  if (key.empty()) return std::nullopt;
  return connection.Integer("SELECT number FROM receipts WHERE write_key = ?1 AND name = ?2",
                            {key, name});
}

// Returns a value if there were any.
inline absl::StatusOr<std::optional<int64_t>> DeleteUnder(sql::Connection& connection,
                                                          const std::string& prefix) {
  return connection.Integer(
      "UPDATE revisions SET delete_micros = ?3 WHERE name >= ?1 AND name < ?2 AND delete_micros = "
      "0 RETURNING id",
      {prefix, EndOfPrefix(prefix), sql::Now()});
}

}  // namespace batten::tables

#endif  // SERVER_STORE_TABLES_H_
