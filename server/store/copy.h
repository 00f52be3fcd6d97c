#ifndef SERVER_STORE_COPY_H_
#define SERVER_STORE_COPY_H_

#include "server/store/database.h"
#include "server/store/packs.h"

namespace batten {

// Copies a store as it is at one moment, whole or not at all, into one that has never been written
// to. Servers may go on using `from`. Either side's packs may be null. Returns the number
// of revisions.
absl::StatusOr<int64_t> CopyStore(sql::Database& from, sql::Database& to,
                                  Packs* from_packs = nullptr, Packs* to_packs = nullptr);

}  // namespace batten

#endif  // SERVER_STORE_COPY_H_
