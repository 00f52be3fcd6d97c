// One grid in place of the several of a stack or a terrain.

#ifndef SERVER_KINDS_GROUND_STAND_IN_H_
#define SERVER_KINDS_GROUND_STAND_IN_H_

#include <filesystem>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "batten/v1/common.pb.h"
#include "server/kinds/model.h"

namespace batten {

struct StandIn {
  // A terrain of one grid, under the name and revision of the model that it stands for.
  std::shared_ptr<const Model> model;
  // For people: how it was made.
  std::string note;
  // Whether its cells are wider than the finest of the patchwork's.
  bool coarsened = false;
};

// Resamples a region of a patchwork. If that has more than `most_cells` with data, the result is
// TooLarge, or with `may_coarsen` has wider cells. A coarsenable copy of the whole is kept with the
// model.
absl::StatusOr<StandIn> ResamplePatchwork(Compute& compute, const std::filesystem::path& scratch,
                                          const Model& model, const v1::Region& region,
                                          double most_cells, bool may_coarsen, Job& job);

// The grid that a region of a patchwork is exported on. Returns TooLarge, with advice, rather than
// one that would be too large, or nearly all empty.
absl::StatusOr<GridInfo> GridToExport(const Model& model, const v1::Region& region,
                                      double cell_size);

}  // namespace batten

#endif  // SERVER_KINDS_GROUND_STAND_IN_H_
