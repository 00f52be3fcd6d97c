#include "server/kinds/ground/stand_in.h"

#include <mutex>
#include <utility>

#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/encoder.h"
#include "server/geometry/terrain/map/patchwork.h"
#include "server/kinds/regions.h"
#include "server/kinds/sites.h"
#include "server/kinds/terrain.h"

namespace batten {
namespace {

absl::Status TooManyCells(const GridInfo& grid, const char* advice) {
  return TooLarge("resampled at its finest, that is %d x %d cells, which is too many; give %s",
                  grid.columns, grid.rows, advice);
}

}  // namespace

absl::StatusOr<StandIn> ResamplePatchwork(Compute& compute, const std::filesystem::path& scratch,
                                          const Model& model, const v1::Region& region,
                                          double most_cells, bool may_coarsen, Job& job) {
  const Patchwork& patchwork = *model.content->patchwork();
  ASSIGN_OR_RETURN(const Box box, BoxOf(model, region));
  ASSIGN_OR_RETURN(GridInfo grid, patchwork.GridOver(box, 0));
  StandIn result;
  // A mesh holds its empty cells too.
  while (!FitsOneGrid(grid.columns, grid.rows) ||
         (may_coarsen ? patchwork.CellsWithData(grid) : 1.0 * grid.columns * grid.rows) >
             most_cells) {
    if (!may_coarsen) return TooManyCells(grid, "a smaller region");
    for (const int i : {1, 2, 4, 5}) grid.transform[i] *= 2;
    grid.columns = (grid.columns + 1) / 2;
    grid.rows = (grid.rows + 1) / 2;
    result.coarsened = true;
  }
  result.note = absl::StrFormat(
      "the heights lie on several grids, and were resampled on cells of %.6g%s; errors are from "
      "those samples",
      grid.RowDistance(), result.coarsened ? ", which is coarser than the finest" : "");
  grid.assumptions = {result.note};

  const auto encode = [&] {
    const double error = patchwork.accuracy().max_error;
    return EncodeTerrain(
        compute, *patchwork.Resample(compute, grid),
        {.max_error = error, .source_accuracy = patchwork.accuracy(), .scratch = scratch}, job);
  };
  absl::StatusOr<std::shared_ptr<const Terrain>> terrain;
  if (may_coarsen && region.ByteSizeLong() == 0) {
    const std::scoped_lock lock(model.sampled->mutex);
    const bool is_fresh =
        model.sampled->terrain && model.sampled->version == model.description.etag();
    terrain = is_fresh ? model.sampled->terrain : encode();
    model.sampled->terrain = terrain.value_or(nullptr);
    model.sampled->version = model.description.etag();
  } else {
    terrain = encode();
  }
  if (terrain.status() == NoDataAtAll()) return absl::OutOfRangeError("the region has no data");
  RETURN_IF_ERROR(terrain.status());
  result.model = std::make_shared<const Model>(UnderNameOf(model, MakeModel(*std::move(terrain))));
  return result;
}

absl::StatusOr<GridInfo> GridToExport(const Model& model, const v1::Region& region,
                                      double cell_size) {
  // Past this, overviews of nothing would take many minutes.
  constexpr double kMostEmptyCells = 1 << 30;
  const Patchwork& patchwork = *model.content->patchwork();
  ASSIGN_OR_RETURN(const Box box, BoxOf(model, region));
  ASSIGN_OR_RETURN(GridInfo grid, patchwork.GridOver(box, cell_size));
  if (!FitsOneGrid(grid.columns, grid.rows) ||
      1.0 * grid.columns * grid.rows > kMostEmptyCells + 16 * patchwork.CellsWithData(grid))
    return TooManyCells(grid, "a region, or a larger cell size");
  return grid;
}

}  // namespace batten
