// What a shard has coded, to and from its fragment.

#ifndef SERVER_OPERATIONS_SHARDS_CODED_SHARD_H_
#define SERVER_OPERATIONS_SHARDS_CODED_SHARD_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/catalog/fragments.h"
#include "server/kinds/ground/terrain_plan.h"

namespace batten::operations {

// `saw_huge` is as in formats::Rasters.
absl::Status StoreShard(const Fragments& fragments, const std::string& key,
                        const std::vector<CodedPart>& parts, bool saw_huge, Job& job);

// Adds to `parts`, without reading their blobs. Returns its `saw_huge`.
absl::StatusOr<bool> LoadShard(const Fragments& fragments, const std::string& key,
                               std::vector<CodedPart>& parts);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_SHARDS_CODED_SHARD_H_
