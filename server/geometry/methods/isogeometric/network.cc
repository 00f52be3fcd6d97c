#include "server/geometry/methods/isogeometric/network.h"

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/box_tree.h"

namespace batten::iga {
namespace {

constexpr double kNearMissFactor = 5;

size_t CountSeams(const mesh::Topology& topology) {
  return std::ranges::count_if(topology.edges,
                               [](const mesh::Edge& edge) { return edge.uses.size() > 1; });
}

}  // namespace

std::vector<double> Border::CutAt(std::span<const double> all) const {
  // A piece of only a few roundings would have no room for its Gauss points.
  const double slack = 1e-10 * range.length();
  std::vector<double> cuts = {range.min};
  for (const double at : all) {
    if (at > cuts.back() + slack && at < range.max - slack) cuts.push_back(at);
  }
  cuts.push_back(range.max);
  return cuts;
}

// Sets the diagonal, and returns the shortest side that is not a point.
absl::StatusOr<double> Network::Measure() {
  Box3 all;
  double shortest = HUGE_VAL;
  max_gap_ = HUGE_VAL;
  for (mesh::Face& face : faces_) {
    RETURN_IF_ERROR(PlaceLines(face, 1e-4 * face.view->size()));
    ASSIGN_OR_RETURN(const std::vector<Vec3> points,
                     face.view->EvaluateGrid(face.lines[0], face.lines[1]));
    Box3 own;
    for (const Vec3& point : points) own.extend(point);
    if (!(own.diagonal().norm() > 0))
      return InvalidArgument("patch %d is a single point", face.patch);
    all.extend(own);
    max_gap_ = std::min(max_gap_, own.diagonal().norm() / 100);
    for (int side = 0; side < 4; ++side) {
      ASSIGN_OR_RETURN(const mesh::SidePath path, mesh::SidePath::Create(face, side));
      Box3 box;
      for (const Vec3& point : path.polyline()) box.extend(point);
      if (box.diagonal().norm() > 1e-6 * own.diagonal().norm())
        shortest = std::min(shortest, box.diagonal().norm());
    }
  }
  diagonal_ = all.diagonal().norm();
  max_gap_ = std::min(max_gap_, shortest / 4);
  return shortest;
}

absl::StatusOr<std::unique_ptr<const Network>> Network::Create(Compute& compute, Patches patches,
                                                               std::optional<double> max_gap,
                                                               Job& job) {
  std::unique_ptr<Network> network(new Network());
  network->patches_ = std::move(patches);
  network->views_.reserve(network->patches_.size());
  for (const auto& patch : network->patches_) {
    const auto number = static_cast<int>(network->faces_.size());
    if (patch->parameters() != 2 || patch->triangular())
      return InvalidArgument("patch %d is not a surface of four sides", number);
    network->faces_.push_back({.view = &network->views_.emplace_back(compute, *patch),
                               .patch = number,
                               .range = {patch->axes()[0].domain(), patch->axes()[1].domain()}});
  }
  ASSIGN_OR_RETURN(const double shortest, network->Measure());
  const double gap = network->max_gap_ = max_gap.value_or(network->max_gap_);
  if (!(gap > 0 && gap < shortest))
    return InvalidArgument(
        "max_gap is %g; it must be positive, and below the shortest side, which is %g", gap,
        shortest);
  job.Report("matching", 0);
  ASSIGN_OR_RETURN(network->topology_, mesh::BuildTopology(network->faces_, gap, job));
  ASSIGN_OR_RETURN(
      const mesh::Topology wider,
      mesh::BuildTopology(network->faces_,
                          std::min(kNearMissFactor * gap, std::max(gap, shortest / 2)), job));
  network->has_near_miss_ = CountSeams(wider) > CountSeams(network->topology_);
  const auto border = [&](const mesh::EdgeUse& use) {
    return Border{&network->topology_.paths[use.path], use.range};
  };
  for (const mesh::Edge& edge : network->topology_.edges) {
    if (edge.uses.size() == 1) network->boundary_.push_back(border(edge.uses[0]));
    for (size_t i = 1; i < edge.uses.size(); ++i)
      network->seams_.push_back({border(edge.uses[0]), border(edge.uses[i])});
    network->branches_ |= edge.uses.size() > 2;
  }
  return network;
}

}  // namespace batten::iga
