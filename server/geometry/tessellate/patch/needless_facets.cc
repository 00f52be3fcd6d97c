#include "server/geometry/tessellate/patch/needless_facets.h"

#include <algorithm>

#include "server/base/hash_tables.h"

namespace batten::mesh {
namespace {

// The positions of a side's ends, in order.
using SideKey = std::array<std::array<double, 3>, 2>;

SideKey KeyOfSide(const Facet& facet, int side) {
  const auto key = [&](int k) {
    return std::array{facet.point(k).x(), facet.point(k).y(), facet.point(k).z()};
  };
  return {std::min(key(side), key(side + 1)), std::max(key(side), key(side + 1))};
}

}  // namespace

std::vector<bool> FindNeedless(int count, const std::function<Facet(int)>& facet_of,
                               double least_width) {
  std::vector<bool> needless(count);
  for (int i = 0; i < count; ++i) needless[i] = facet_of(i).Width() <= least_width;
  if (std::ranges::count(needless, true) == 0) return needless;
  HashSet<SideKey> kept;
  const auto keep = [&](const Facet& facet) {
    for (int side = 0; side < 3; ++side) kept.insert(KeyOfSide(facet, side));
  };
  for (int i = 0; i < count; ++i) {
    if (!needless[i]) keep(facet_of(i));
  }
  for (int i = 0; i < count; ++i) {
    if (!needless[i]) continue;
    const Facet facet = facet_of(i);
    const auto has = [&](int side) {
      return facet.SideLength(side) == 0 || kept.contains(KeyOfSide(facet, side));
    };
    const int longest = facet.LongestSide();
    needless[i] = has(longest) || (has(longest + 1) && has(longest + 2));
    if (!needless[i]) keep(facet);
  }
  return needless;
}

}  // namespace batten::mesh
