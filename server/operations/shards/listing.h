#ifndef SERVER_OPERATIONS_SHARDS_LISTING_H_
#define SERVER_OPERATIONS_SHARDS_LISTING_H_

#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "batten/v1/models_service.pb.h"
#include "server/formats/raster/rasters.h"
#include "server/operations/source_files.h"
#include "server/operations/staged_files.h"

namespace batten::operations {

// The files of a sharded import, of which each shard fetches only what it needs. Thread-safe.
class Listing {
 public:
  // A raster or an archive, with its sidecars, as indices of entries. Its own comes first.
  using Unit = std::vector<int>;

  // A unit's files, ready to be read.
  struct Staged {
    // Null if nothing had to be fetched.
    std::unique_ptr<ScratchFolder> folder;
    std::vector<formats::DeliveredFile> files;
    // The archives that were left out.
    std::vector<std::string> skipped;
    int64_t bytes = 0;
  };

  // The catalog must outlive it.
  static absl::StatusOr<std::unique_ptr<Listing>> Create(Catalog& catalog,
                                                         const v1::ImportShardRequest& request);

  const std::vector<SourceEntry>& entries() const { return entries_; }
  const std::vector<Unit>& units() const { return units_; }
  // That of a unit's files. What other archives hold is not known, and is taken to be grids.
  formats::Company CompanyOf(const Unit& unit) const;
  // Changes with any file, and with their order.
  std::string Fingerprint() const;

  // Whether the client has yet to send some of a unit.
  bool Lacks(const Unit& unit) const;
  // Requires that it has not. A TIFF stays where it is, and is read a range at a time.
  absl::StatusOr<Staged> Stage(const Unit& unit, bool skip_bad, Job& job) const;

  // The first failure to read any file. GDAL takes that for damage or for a missing tag, so this
  // must be asked before a result is believed.
  absl::Status failure() const;

 private:
  class Watched;

  explicit Listing(Catalog& catalog) : catalog_(catalog) {}

  absl::Status AddListed(const v1::ImportShardRequest& request);
  absl::Status AddGiven(const v1::File& file);
  // Takes a file out of the request, and opens it.
  absl::StatusOr<std::shared_ptr<const File>> Receive(const v1::File& file);
  void GroupUnits();

  Catalog& catalog_;
  std::vector<StagedFiles> received_;
  std::vector<SourceEntry> entries_;
  std::vector<Unit> units_;
  formats::Company company_;
  bool has_archives_ = false;
  mutable std::mutex mutex_;
  mutable absl::Status failure_;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_SHARDS_LISTING_H_
