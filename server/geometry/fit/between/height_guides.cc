#include "server/geometry/fit/between/guides.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/fit/between/kriging.h"
#include "server/geometry/fit/between/sites.h"
#include "server/geometry/fit/scattered/gaps.h"
#include "server/geometry/fit/smoothing/neighbours.h"

namespace batten::fit {
namespace {

// Up to this many samples get guides everywhere. More hold a surface by themselves, except between
// survey lines.
constexpr size_t kMostGuidedEverywhere = 20'000;
constexpr size_t kMostSitesForTrend = 40'000;
constexpr size_t kSurfaceCentres = 1200;
constexpr Interval kGuideCounts = {2500, 40'000};
constexpr double kMostGuides = 160'000;

// The share of the covered cells that have no sample, among cells that hold four on average. That
// is 2% for samples at random.
double EmptyShare(const Samples& samples, const Coverage& coverage) {
  const Box& box = coverage.box();
  const std::array<double, 2> sides = FairSides(box);
  const double cell = std::sqrt(4 * sides[0] * sides[1] * coverage.fraction() /
                                static_cast<double>(samples.count()));
  const auto along = [&](int axis) {
    return static_cast<int>(std::clamp(sides[axis] / cell, 1.0, 8192.0));
  };
  const std::array counts = {along(0), along(1)};
  std::vector<bool> filled(static_cast<size_t>(counts[0]) * counts[1]);
  for (size_t i = 0; i < samples.parameters.size(); i += 2) {
    filled[Coverage::CellOf(box[0], counts[0], samples.parameters[i]) * counts[1] +
           Coverage::CellOf(box[1], counts[1], samples.parameters[i + 1])] = true;
  }
  const auto count = static_cast<double>(std::count(filled.begin(), filled.end(), true));
  return 1 - count / (static_cast<double>(filled.size()) * coverage.fraction());
}

// A place where a guide may stand, as a blend of the sites around it.
struct Node {
  Vec3 place;
  std::array<int, 3> sites = {-1, -1, -1};
  Vec3 shares = {1, 0, 0};
  bool inside = false;
};

// A grid over the unit square. A node outside all triangles leans on the nearest site.
std::vector<Node> LayNodes(const Sites& sites, const BoxTree& tree,
                           const std::array<int, 2>& spans) {
  std::vector<Node> nodes;
  for (int i = 0; i <= spans[0]; ++i) {
    for (int j = 0; j <= spans[1]; ++j)
      nodes.push_back({{1.0 * i / spans[0], 1.0 * j / spans[1], 0}});
  }
  for (const std::array<int, 3>& corners : sites.triangles) {
    const Vec3& a = sites.places[corners[0]];
    const Vec3& b = sites.places[corners[1]];
    const Vec3& c = sites.places[corners[2]];
    const double area = (b - a).cross(c - a).z();
    const Vec3 scale(spans[0], spans[1], 0);
    const Eigen::Array3i low =
        (a.cwiseMin(b).cwiseMin(c).cwiseProduct(scale).array() - 1e-6).ceil().cast<int>();
    const Eigen::Array3i high =
        (a.cwiseMax(b).cwiseMax(c).cwiseProduct(scale).array() + 1e-6).floor().cast<int>();
    for (int i = low.x(); i <= high.x(); ++i) {
      for (int j = low.y(); j <= high.y(); ++j) {
        Node& node = nodes[i * (spans[1] + 1) + j];
        const Vec3& p = node.place;
        const Vec3 shares =
            Vec3((b - p).cross(c - p).z(), (c - p).cross(a - p).z(), (a - p).cross(b - p).z()) /
            area;
        if ((shares.array() > -1e-9).all()) node = {p, corners, shares, true};
      }
    }
  }
  for (Node& node : nodes) {
    if (!node.inside) node.sites.fill(tree.Nearest(node.place, 1)[0]);
  }
  return nodes;
}

}  // namespace

// The course is kriging, plus what that leaves at the sites, spread over their triangles.
absl::StatusOr<Guides> HeightGuides(const Samples& samples, const Coverage& coverage, int density,
                                    Job& job) {
  Guides guides{{2, 1}};
  const bool everywhere = samples.count() <= kMostGuidedEverywhere;
  // Lines too few or too far apart to count as a pattern cover almost nothing.
  const bool in_gaps = everywhere || coverage.fraction() < 0.2;
  if (!in_gaps && EmptyShare(samples, coverage) < 0.45) return guides;
  if (const Box box = samples.Domain(); box[0].length() == 0 || box[1].length() == 0) return guides;
  Sites sites = Sites::Merge(samples, everywhere ? Sites::kFinest : 512);
  std::vector<double> rest(sites.values.size());
  std::ranges::transform(sites.values, rest.begin(), [](const Vec3& value) { return value.x(); });
  const Interval heights = RangeOf(rest);
  std::optional<Kriging> kriging;
  if (rest.size() <= kMostSitesForTrend) {
    ASSIGN_OR_RETURN(kriging, Kriging::Learn(sites.places, rest, 2, kSurfaceCentres, job));
  }
  const std::array<double, 2> sides = FairSides(sites.domain);
  const double stretch =
      std::clamp(kriging ? kriging->anisotropy() : sides[0] / sides[1], 1.0 / 8, 8.0);
  sites.Join(stretch);
  if (kriging) guides.aspect = std::clamp(kriging->anisotropy(), 1.0 / 32, 32.0);

  const double count =
      std::min(kGuideCounts.Clamp(4 * static_cast<double>(samples.count())) * (density + 1) / 4,
               kMostGuides);
  const BoxTree tree(sites.places);
  std::vector<Node> nodes = LayNodes(
      sites, tree,
      {static_cast<int>(std::sqrt(count * stretch)), static_cast<int>(std::sqrt(count / stretch))});
  const auto on_ground = [&](const Node& node) {
    return Vec3(sites.domain[0].At(node.place.x()), sites.domain[1].At(node.place.y()), 0);
  };
  const auto is_covered = [&](const Node& node) {
    return coverage.Has(on_ground(node).x(), on_ground(node).y());
  };
  // A guide beside a sample adds nothing, and may disagree with the detail that it has.
  const double too_near = (everywhere ? 0.1 : 0.5) / std::sqrt(count);
  std::erase_if(nodes, [&](const Node& node) {
    const bool is_known = is_covered(node) ? node.inside || kriging : node.inside && in_gaps;
    return !is_known || tree.AnyMeets(Widened(Box3(node.place), too_near));
  });

  std::vector<double> trend(nodes.size());
  std::vector<double> misses(rest.size());
  if (kriging) {
    std::vector<Vec3> places(nodes.size());
    std::ranges::transform(nodes, places.begin(), &Node::place);
    ASSIGN_OR_RETURN(trend, kriging->At(places, job));
    ASSIGN_OR_RETURN(const std::vector<double> at_sites, kriging->At(sites.places, job));
    for (size_t i = 0; i < rest.size(); ++i) {
      rest[i] -= at_sites[i];
      misses[i] = kriging->misses().empty() ? std::abs(rest[i]) : kriging->misses()[i];
    }
    guides.noise = 1.5 * Quantile(misses, 0.6);
    if (kriging->smooth()) guides.noise = std::min(*guides.noise, kriging->noise());
    guides.largest_miss = std::ranges::max(misses);
    // A few large misses among small ones are a step, however smooth the rest is.
    const bool has_step =
        guides.largest_miss > std::max(0.15 * heights.length(), 30 * Quantile(misses, 0.6));
    guides.smooth = kriging->smooth() && !has_step;
    // On a survey line a sample's neighbours predict it far better than any predict the gaps.
    for (const int i : Scattered(nodes.size(), 60)) {
      if (nodes[i].inside)
        guides.largest_miss = std::max(guides.largest_miss, 4 * kriging->Deviation(nodes[i].place));
    }
  }
  for (size_t i = 0; i < nodes.size(); ++i) {
    const Node& node = nodes[i];
    double value = trend[i];
    double miss = 0;
    // A sliver along the border may have all its corners far away.
    const Box3& nearest = sites.ranges[tree.Nearest(node.place, 1)[0]];
    Interval around{nearest.min().x(), nearest.max().x()};
    for (int k = 0; k < 3; ++k) {
      const int site = node.sites[k];
      value += node.shares[k] * rest[site];
      miss += node.shares[k] * misses[site];
      around.Extend({sites.ranges[site].min().x(), sites.ranges[site].max().x()});
    }
    // Only smooth data gives grounds for a peak or a slope that no sample shows.
    if (guides.smooth)
      around = {heights.min - heights.length() / 2, heights.max + heights.length() / 2};
    double doubt =
        kriging ? std::max(miss / 2, kNoiseDoubts * guides.noise.value_or(0)) : around.length() / 8;
    value = around.Clamp(value);
    if (!is_covered(node)) {
      value = heights.Clamp(value);
      doubt += kGapDoubt * heights.length();
    }
    guides.samples.Add(on_ground(node), {value, 0, 0});
    guides.doubts.push_back(doubt);
  }
  return guides;
}

}  // namespace batten::fit
