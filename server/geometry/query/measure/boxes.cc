#include "server/geometry/query/measure/boxes.h"

#include <numeric>
#include "server/geometry/brep/extremes.h"
#include "server/geometry/query/measure/extrema.h"

namespace batten::query {
namespace {

// Of these faces times `turn`.
Box3 BoxOfFaces(const brep::Brep& cad, std::span<const int> faces, const Eigen::Matrix3d& turn) {
  Box3 box;
  for (const int face : faces) {
    if (!cad.faces()[face].defect.empty()) continue;
    for (const brep::Use& use : cad.geometry().UsesOf(face)) {
      for (const brep::Probe& probe : cad.edges()[use.trim->edge].probes)
        box.extend(turn * probe.point);
    }
  }
  for (const int face : faces) {
    Checkpoint();
    brep::ExtendToExtremes(cad.definition(), cad.geometry(), face, cad.faces()[face], box, turn);
  }
  return box;
}

}  // namespace

Box3 TightBoxOf(const brep::Brep& cad) {
  Box3 box;
  // A part's own box stays tight only if it is turned by right angles.
  std::vector<std::pair<const brep::Part*, const Transform*>> slanting;
  for (const brep::Part& part : cad.parts()) {
    if (part.bounds.isEmpty()) continue;
    for (const brep::Instance& instance : part.instances) {
      if (instance.transform.linear().cwiseAbs().sum() <
          (3 + 1e-10) * brep::ScaleOf(instance.transform)) {
        box.extend(part.bounds.transformed(instance.transform));
      } else {
        slanting.emplace_back(&part, &instance.transform);
      }
    }
  }
  for (const auto& [part, transform] : slanting) {
    if (box.contains(part->bounds.transformed(*transform))) continue;
    box.extend(
        BoxOfFaces(cad, part->faces, transform->linear()).translate(transform->translation()));
  }
  return box;
}

Box3 TightBoxOfFace(const brep::Brep& cad, int face) {
  return BoxOfFaces(cad, {&face, 1}, Eigen::Matrix3d::Identity());
}

absl::StatusOr<Box3> TightBoxOf(Compute& compute, const Patch& patch) {
  ASSIGN_OR_RETURN(const Extrema extrema, FindExtrema(compute, patch, patch.domain()));
  Box3 box(Vec3::Zero());
  const int first = patch.dimension() == 1 && patch.parameters() < 3 ? patch.parameters() : 0;
  for (int k = 0; k < first + patch.dimension(); ++k) {
    box.min()[k] = k < first ? patch.domain()[k].min : extrema[k - first][0].value;
    box.max()[k] = k < first ? patch.domain()[k].max : extrema[k - first][1].value;
  }
  return box;
}

absl::StatusOr<Box3> TightBoxOf(Compute& compute, const Patches& patches) {
  // Those that reach furthest come first, and most others then lie within the box.
  const Vec3 centre = ToBox3(BoundInSpace(patches)).center();
  Box3 box;
  std::vector<Box3> loose;
  loose.reserve(patches.size());
  for (const auto& patch : patches) loose.push_back(ToBox3(BoundInSpace({patch})));
  std::vector<size_t> order(patches.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, Paced(std::greater()), [&](size_t i) {
    return (loose[i].max() - centre).cwiseMax(centre - loose[i].min()).squaredNorm();
  });
  for (const size_t i : order) {
    if (!box.isEmpty() && Widened(box, 1e-12 * box.diagonal().norm()).contains(loose[i])) continue;
    ASSIGN_OR_RETURN(const Box3 own, TightBoxOf(compute, *patches[i]));
    box.extend(own);
  }
  return box;
}

}  // namespace batten::query
