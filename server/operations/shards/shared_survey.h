#ifndef SERVER_OPERATIONS_SHARDS_SHARED_SURVEY_H_
#define SERVER_OPERATIONS_SHARDS_SHARED_SURVEY_H_

#include <array>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/lru_cache.h"
#include "server/base/waiting.h"
#include "server/catalog/fragments.h"
#include "server/operations/shards/listing.h"

namespace batten::operations {

// The descriptions of all an import's rasters, which every shard needs for its plan. They are made
// a run of files at a time, and stored, so that each file is examined once and not by every shard.
class SharedSurvey {
 public:
  // `key` starts the keys of its fragments, and must change with the options. The listing must
  // outlive it.
  SharedSurvey(const Listing& listing, Fragments fragments, std::string key,
               const formats::RasterOptions& options);

  // Surveys the runs that nobody has. Each shard starts at another, so those that run at once share
  // the work. If a client must first supply files, returns the units that it is to send.
  absl::StatusOr<std::vector<int>> Complete(const v1::Shard& shard, Job& job) const;

  // Requires it to be complete. A source fetches its file when it is opened. This must outlive
  // them.
  absl::StatusOr<formats::Rasters> Read(Job& job);

  // The unit that holds one of those sources.
  int UnitOf(const SourceRaster& source) const { return units_.at(source.name); }

 private:
  struct Opened {
    Listing::Staged staged;
    formats::Survey survey;
  };

  absl::Status Survey(size_t run, Job& job) const;
  // Fetches and examines a unit.
  absl::StatusOr<Opened> Examine(int unit, bool known, Job& job) const;
  absl::StatusOr<std::unique_ptr<Raster>> OpenSource(int unit, const std::string& name, int columns,
                                                     int rows) const;

  const Listing& listing_;
  Fragments fragments_;
  std::string key_;
  bool skip_bad_;
  formats::Surveyor surveyor_;
  // The first unit of each run, and then the number of units.
  std::vector<int> starts_;
  // By the names of the rasters.
  std::map<std::string, int> units_;
  mutable LruCache<int, Opened> opened_;
  mutable std::array<JobMutex, 64> opening_;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_SHARDS_SHARED_SURVEY_H_
