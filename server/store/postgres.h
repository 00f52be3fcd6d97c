#ifndef SERVER_STORE_POSTGRES_H_
#define SERVER_STORE_POSTGRES_H_

#include <functional>
#include <memory>
#include <stop_token>
#include <string>

#include "server/store/sql.h"

namespace batten::sql {

inline bool IsPostgresUrl(std::string_view location) {
  return location.starts_with("postgres://") || location.starts_with("postgresql://");
}

// Tables are looked for in the schema "batten". Of the URL's hosts, the first is taken that is no
// standby, or with `only_reads` the first of all. No message repeats the URL, which may hold a
// password. Waits end with the current job.
absl::StatusOr<std::unique_ptr<Connection>> OpenPostgres(const std::string& url,
                                                         bool only_reads = false);

// What a statement gives that has waited past its lock_timeout.
inline absl::Status LockTimedOut() {
  return absl::UnavailableError("another session holds the PostgreSQL store locked; try again");
}

// Passes on the text of each notification on the channel "batten", until asked to stop. Each time
// it has connected it passes on an empty one, since others may have been missed.
void ListenToPostgres(const std::string& url,
                      const std::function<void(const std::string&)>& receive,
                      const std::stop_token& stop);

}  // namespace batten::sql

#endif  // SERVER_STORE_POSTGRES_H_
