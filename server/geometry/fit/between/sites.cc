#include "server/geometry/fit/between/sites.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "server/base/hash_tables.h"
#include "server/geometry/core/coverage.h"
#include "server/geometry/fit/delaunay.h"

namespace batten::fit {

Sites Sites::Merge(const Samples& samples, int cells) {
  Sites sites{samples.Domain()};
  const Vec3 origin(sites.domain[0].min, sites.domain[1].min, 0);
  const Vec3 rates(1 / sites.domain[0].length(), 1 / sites.domain[1].length(), 0);
  // A small grid is quicker to look up than a map.
  std::vector<int> in_grid(cells <= 1024 ? cells * cells : 0);
  HashMap<int64_t, int> in_map;
  std::vector<int> counts;
  for (size_t i = 0; i < samples.count(); ++i) {
    const Vec3 place = (samples.place(i) - origin).cwiseProduct(rates);
    const auto cell = [&](int axis) {
      return std::min<int64_t>(static_cast<int64_t>(place[axis] * cells), cells - 1);
    };
    const int64_t key = cell(0) * cells + cell(1);
    // One more than the site's index.
    int& number = in_grid.empty() ? in_map[key] : in_grid[key];
    if (number == 0) {
      sites.places.emplace_back(Vec3::Zero());
      sites.values.emplace_back(Vec3::Zero());
      sites.ranges.emplace_back();
      counts.push_back(0);
      number = static_cast<int>(counts.size());
    }
    sites.places[number - 1] += place;
    sites.values[number - 1] += samples.value(i);
    sites.ranges[number - 1].extend(samples.value(i));
    ++counts[number - 1];
  }
  for (size_t i = 0; i < counts.size(); ++i) {
    sites.places[i] /= counts[i];
    sites.values[i] /= counts[i];
  }
  return sites;
}

void Sites::Join(double stretch) {
  // Each site's index rides along as its height. At the middles of the finest cells no two are
  // close enough to be merged, which would mix their indices.
  stretch = std::clamp(stretch, 1.0 / 16, 16.0);
  std::vector<double> points;
  for (size_t i = 0; i < places.size(); ++i) {
    const Vec3 cell = (places[i] * kFinest).array().floor().min(kFinest - 1);
    points.insert(points.end(), {stretch * cell.x(), cell.y(), static_cast<double>(i)});
  }
  TinDefinition tin;
  Triangulate(points, tin);
  const std::vector<Box3> own = ranges;
  for (size_t first = 0; first < tin.triangles.size(); first += 3) {
    std::array<int, 3>& corners = triangles.emplace_back();
    for (int k = 0; k < 3; ++k)
      corners[k] = static_cast<int>(tin.vertices[3 * tin.triangles[first + k] + 2]);
    for (const int a : corners) {
      for (const int b : corners) ranges[a].extend(own[b]);
    }
  }
}

}  // namespace batten::fit
