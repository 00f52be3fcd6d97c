#include "server/geometry/fit/shapes/thinning.h"

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/base/job.h"
#include "server/base/hash_tables.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {

std::vector<Vec3> MeansOfCubes(std::span<const Vec3> points, double side) {
  HashMap<std::array<int64_t, 3>, size_t> indices;
  std::vector<Vec3> means;
  std::vector<int> counts;
  for (const Vec3& point : points) {
    Pace();
    const Eigen::Array<int64_t, 3, 1> cube =
        ((point - points[0]) / side).array().round().cast<int64_t>();
    const auto [entry, is_new] = indices.try_emplace({cube.x(), cube.y(), cube.z()}, means.size());
    if (is_new) {
      means.push_back(point);
      counts.push_back(0);
    }
    means[entry->second] += (point - means[entry->second]) / ++counts[entry->second];
  }
  return means;
}

std::vector<Vec3> Thinned(std::span<const Vec3> points, size_t most) {
  if (points.size() <= most) return {points.begin(), points.end()};
  std::vector<Vec3> some;
  Box3 box;
  for (const int i : Scattered(points.size(), 30 * most)) box.extend(some.emplace_back(points[i]));
  if (box.diagonal().norm() == 0) return {points[0]};
  double side = box.diagonal().norm() / static_cast<double>(most);
  std::vector<Vec3> means = MeansOfCubes(some, side);
  while (means.size() > most) means = MeansOfCubes(some, side *= 1.25);
  return means;
}

}  // namespace batten::fit
