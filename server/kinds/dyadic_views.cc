#include "server/kinds/dyadic_views.h"

#include <cmath>
#include <utility>

#include "server/geometry/dyadic/bounds.h"
#include "server/kinds/dyadic.h"
#include "server/kinds/nurbs.h"
#include "server/kinds/sites.h"

namespace batten {
namespace {

// What the omitted layers may take of the tolerance. Together with the rounding of the output they
// must stay under half of it, which leaves the other half for meshing.
constexpr double kShareOfTolerance = 0.45;
// Without a tolerance, as many layers are taken as this allows. They mesh in a few seconds.
constexpr double kUsualControlPoints = 1 << 19;

void KeepIdentity(const Model& source, Model& made) {
  KeepSite(source, made);
  made.description.set_name(source.description.name());
  made.description.set_revision(source.description.revision());
}

}  // namespace

absl::StatusOr<Model> AtLevel(const Model& model, int level) {
  if (model.content->levels() == nullptr) return InvalidArgument("level applies to dyadic splines");
  DyadicPatches patches;
  for (const auto& patch : *model.content->levels()) {
    RETURN_IF_ERROR(CheckLevel(patch->space(), "level", level));
    ASSIGN_OR_RETURN(patches.emplace_back(), Dyadic::Create(Truncated(patch->definition(), level)));
  }
  ASSIGN_OR_RETURN(Model coarse, MakeModel(std::move(patches), model.description.units()));
  KeepIdentity(model, coarse);
  return coarse;
}

absl::StatusOr<FrozenModel> Freeze(Compute& compute, const Model& model, const Box& region,
                                   std::optional<double> tolerance) {
  RETURN_IF_ERROR(CheckTolerance(tolerance));
  const DyadicPatches& patches = *model.content->levels();
  const auto count = static_cast<double>(patches.size());
  const auto part_of = [&](const Dyadic& patch) {
    return IsHeightSurface(model) ? region : patch.domain();
  };
  const auto tail = [&](const Dyadic& patch, int layer) {
    return BoundTail(patch.sum(), layer, part_of(patch)).norm;
  };
  const auto deepest = [&](const Dyadic& patch, double points) {
    return DeepestWithin(patch.space(), part_of(patch), points / count, patch.sum().LastLayer());
  };
  FrozenModel frozen{.tolerance = tolerance.value_or(0)};
  for (size_t i = 0; i < patches.size() && !tolerance; ++i) {
    const Dyadic& patch = *patches[i];
    const Box bound = patch.Bound(part_of(patch));
    double size = 0;
    for (int k = 0; k < patch.dimension(); ++k) size = std::hypot(size, bound[k].length());
    frozen.tolerance =
        std::max({frozen.tolerance, 1e-3 * size,
                  tail(patch, deepest(patch, kUsualControlPoints)) / kShareOfTolerance});
  }
  NurbsPatches windows;
  for (const auto& patch : patches) {
    const int last = deepest(*patch, kMaxControlPoints);
    int layer = 0;
    while (layer <= last && tail(*patch, layer) / kShareOfTolerance > frozen.tolerance) ++layer;
    if (layer > last) {
      return TooLarge(
          "tolerance %g needs more of the fractal than the limit of %d control points; use %.3g or "
          "more, or a smaller region",
          frozen.tolerance, kMaxControlPoints, 1.01 * tail(*patch, last) / kShareOfTolerance);
    }
    frozen.error = std::max(frozen.error, tail(*patch, layer));
    ASSIGN_OR_RETURN(NurbsDefinition window, patch->Window(compute, layer, part_of(*patch)));
    ASSIGN_OR_RETURN(windows.emplace_back(), Nurbs::Create(std::move(window)));
  }
  ASSIGN_OR_RETURN(frozen.model, MakeModel(std::move(windows), model.description.units()));
  KeepIdentity(model, frozen.model);
  return frozen;
}

}  // namespace batten
