#include "server/geometry/tessellate/patch/stand_in.h"

#include <utility>

#include "server/geometry/blending/blending.h"
#include "server/geometry/blending/tin.h"

namespace batten::mesh {

StandIn StandInFor(const Patch& patch) {
  if (const auto* tin = dynamic_cast<const Tin*>(&patch)) {
    return {tin->Pieces(), [](std::span<const double> position, std::span<double> parameters) {
              std::ranges::copy(position.first(2), parameters.begin());
            }};
  }
  const auto* blending = dynamic_cast<const Blending*>(&patch);
  std::shared_ptr<const Patch> steady = blending != nullptr ? blending->Steady() : nullptr;
  if (!steady) return {};
  return {{std::move(steady)},
          [blending](std::span<const double> /*position*/, std::span<double> parameters) {
            for (int axis = 0; axis < blending->parameters(); ++axis)
              parameters[axis] = blending->FromSteady(axis, parameters[axis]);
          }};
}

}  // namespace batten::mesh
