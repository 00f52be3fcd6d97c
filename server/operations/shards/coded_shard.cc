#include "server/operations/shards/coded_shard.h"

#include <memory>
#include <utility>

#include "batten/v1/stored_terrain.pb.h"
#include "kernels/base/status.h"

namespace batten::operations {

absl::Status StoreShard(const Fragments& fragments, const std::string& key,
                        const std::vector<CodedPart>& parts, bool saw_huge, Job& job) {
  v1::StoredShard shard;
  shard.set_saw_huge(saw_huge);
  std::vector<BlobRuns::Run> runs;
  for (const auto& [piece, coded, seen] : parts) {
    if (coded.blocks.empty()) continue;
    v1::StoredBlocks& stored = *shard.add_parts();
    stored.set_piece(piece);
    stored.mutable_blocks()->Add(coded.blocks.begin(), coded.blocks.end());
    stored.set_index(terrain::WriteIndex(coded.entries));
    stored.set_segments(static_cast<int64_t>(coded.segments.count));
    stored.set_valid_cells(coded.valid_cells);
    stored.set_max_error(coded.max_error);
    stored.set_squared_error(coded.squared_error);
    for (const double end : {seen.all.min, seen.all.max, seen.ordinary.min, seen.ordinary.max})
      stored.add_ranges(end);
    runs.push_back(coded.segments);
  }
  return fragments.Put(key, shard.SerializeAsString(), BlobRuns(std::move(runs)), job);
}

absl::StatusOr<bool> LoadShard(const Fragments& fragments, const std::string& key,
                               std::vector<CodedPart>& parts) {
  absl::Status damaged = DataLoss("a stored shard is damaged; delete the name, and import again");
  ASSIGN_OR_RETURN(const auto blobs, fragments.OpenBlobs(key));
  ASSIGN_OR_RETURN(const std::string manifest, fragments.Manifest(key));
  v1::StoredShard shard;
  if (!shard.ParseFromString(manifest)) return damaged;
  size_t next = 0;
  for (const v1::StoredBlocks& stored : shard.parts()) {
    const auto count = static_cast<size_t>(stored.segments());
    if (stored.ranges_size() != 4 || count > blobs->count() - next) return damaged;
    CodedPart& part = parts.emplace_back(
        CodedPart{stored.piece(),
                  {.blocks = {stored.blocks().begin(), stored.blocks().end()},
                   .segments = {blobs, next, count},
                   .valid_cells = stored.valid_cells(),
                   .max_error = stored.max_error(),
                   .squared_error = stored.squared_error()},
                  {{stored.ranges(0), stored.ranges(1)}, {stored.ranges(2), stored.ranges(3)}}});
    // An index counts itself among its blobs.
    ASSIGN_OR_RETURN(part.blocks.entries,
                     terrain::ReadIndex(stored.index(), stored.blocks_size(), count + 1));
    next += count;
  }
  if (next != blobs->count()) return damaged;
  return shard.saw_huge();
}

}  // namespace batten::operations
