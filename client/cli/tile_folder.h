// A folder of map tiles.

#ifndef CLIENT_CLI_TILE_FOLDER_H_
#define CLIENT_CLI_TILE_FOLDER_H_

#include <filesystem>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "batten/v1/terrain_service.pb.h"

namespace batten::cli {

// The file appears whole or not at all.
absl::Status WriteTileFile(const std::filesystem::path& folder, const v1::TileFile& tile);

// How the shards of one export meet: each that finishes leaves a mark in the folder ".shards". A
// mark is a serialized TileFile, the layer.json or tile.json, so that whichever finds them all can
// write it.
class ShardMarks {
 public:
  ShardMarks(std::filesystem::path folder, std::string export_id, v1::Shard shard)
      : folder_(std::move(folder)), id_(std::move(export_id)), shard_(std::move(shard)) {}

  bool IsDone() const;
  // Other exports' marks go, since their tiles are about to be replaced.
  void ForgetOthers() const;
  absl::Status MarkDone(const v1::TileFile& metadata) const;
  // Writes the metadata if all shards are done. Returns how many are.
  absl::StatusOr<int> Conclude() const;

 private:
  std::string NameOf(int index) const;

  std::filesystem::path folder_;
  std::string id_;
  v1::Shard shard_;
};

}  // namespace batten::cli

#endif  // CLIENT_CLI_TILE_FOLDER_H_
