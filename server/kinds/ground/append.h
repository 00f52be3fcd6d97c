// Where new files go among those that a terrain has.

#ifndef SERVER_KINDS_GROUND_APPEND_H_
#define SERVER_KINDS_GROUND_APPEND_H_

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "server/geometry/terrain/mosaic.h"
#include "server/kinds/ground/terrain_set.h"
#include "server/kinds/model.h"

namespace batten {

// A terrain that is being added to. The model must outlive it.
class AppendBase {
 public:
  explicit AppendBase(const Model& model);

  const std::vector<TerrainSet::Grid>& grids() const {
    return set_ != nullptr ? set_->grids() : only_;
  }
  int numbers_used() const { return set_ != nullptr ? set_->numbers_used() : 1; }

  // The grid that a group of sources can join, which then gives them their windows: one on their
  // lattice that still fits, unless a later grid that is as fine lies over it there. Null if none.
  const TerrainSet::Grid* Join(std::vector<Placed>& group, bool alone) const;

  // What the sources replace: the cells of each file with the same name and place, except where
  // another file overlaps it. Returns the number of such files.
  int64_t FindReplaced(std::span<const SourceRaster> sources, v1::StoredDelivery& delivery) const;

  // How many more cells have data in `after`, which is this with one more delivery.
  absl::StatusOr<int64_t> CountAdded(Compute& compute, const TerrainSet& after,
                                     const v1::StoredDelivery& delivery, Job& job) const;

 private:
  bool IsCovered(const TerrainSet::Grid& grid, const Window& window) const;

  const Model& model_;
  const TerrainSet* set_;
  // For a terrain of one file.
  std::vector<TerrainSet::Grid> only_;
};

}  // namespace batten

#endif  // SERVER_KINDS_GROUND_APPEND_H_
