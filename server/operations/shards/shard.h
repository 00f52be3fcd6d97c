#ifndef SERVER_OPERATIONS_SHARDS_SHARD_H_
#define SERVER_OPERATIONS_SHARDS_SHARD_H_

#include <string>
#include <string_view>

#include "absl/strings/escaping.h"
#include "batten/v1/common.pb.h"
#include "kernels/base/status.h"
#include "server/store/database.h"

namespace batten::operations {

// As many as a Kubernetes Job may have.
inline constexpr int kMostShards = 100'000;

inline absl::Status CheckShard(const v1::Shard& shard) {
  if (shard.count() >= 1 && shard.count() <= kMostShards && shard.index() >= 0 &&
      shard.index() < shard.count())
    return absl::OkStatus();
  return InvalidArgument(
      "shard is %d/%d; the count must be from 1 to %d, and the index from 0 to one less than that",
      shard.index(), shard.count(), kMostShards);
}

// A short name for all that some work depends on.
inline std::string IdOf(std::string_view facts) {
  return absl::BytesToHexString(sql::Sha256(facts).substr(0, 12));
}

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_SHARDS_SHARD_H_
