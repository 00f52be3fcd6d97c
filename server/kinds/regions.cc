#include "server/kinds/regions.h"

#include "kernels/base/status.h"
#include "server/geometry/terrain/map/globe.h"
#include "server/kinds/sites.h"

namespace batten {

absl::StatusOr<Box> BoxOf(const Model& model, const v1::Region& region) {
  const GridInfo& ground = *GroundOf(model);
  Box ranges;
  for (int axis = 0; axis < 2; ++axis) {
    const Interval reach = model.patches()[0]->Reach(axis);
    const v1::Interval& given = axis == 0 ? region.x() : region.y();
    Interval range =
        (axis == 0 ? region.has_x() : region.has_y()) ? Interval{given.min(), given.max()} : reach;
    if (range.empty())
      return InvalidArgument("region.%c runs from %g to %g; it must rise", "xy"[axis], range.min,
                             range.max);
    const auto misses = [&] { return !(range.min <= reach.max && range.max >= reach.min); };
    if (axis == 0 && ground.geographic && misses()) {
      const double turns = map::NearestTurn(range.At(0.5), reach.At(0.5)) - range.At(0.5);
      range = {range.min + turns, range.max + turns};
    }
    if (misses()) {
      return Error(absl::StatusCode::kOutOfRange,
                   "region.%c is outside the terrain's [%.15g, %.15g]", "xy"[axis], reach.min,
                   reach.max);
    }
    const double beyond = axis == 0 && model.content->cells() && ground.GoesRound() ? 360 : 0;
    ranges[axis] = {std::max(range.min, reach.min - beyond),
                    std::min(range.max, reach.max + beyond)};
  }
  return ranges;
}

absl::StatusOr<Window> WindowOf(const Model& model, const v1::Region& region) {
  ASSIGN_OR_RETURN(const Box ranges, BoxOf(model, region));
  const Window window = model.content->cells()->WindowOver(ranges[0], ranges[1]);
  if (window.empty()) return absl::OutOfRangeError("region misses the terrain's rotated grid");
  return window;
}

}  // namespace batten
