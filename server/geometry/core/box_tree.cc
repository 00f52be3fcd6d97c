#include "server/geometry/core/box_tree.h"

#include <algorithm>
#include <array>

#include "kernels/base/job.h"

namespace batten {
namespace {

// Testing this many boxes in a row costs about as much as descending one level.
constexpr size_t kLeafItems = 4;

}  // namespace

BoxTree::BoxTree(std::span<const Box3> boxes) {
  items_.reserve(boxes.size());
  for (int i = 0; i < std::ssize(boxes); ++i) {
    if (!boxes[i].isEmpty()) items_.push_back({boxes[i], i});
  }
  Build(0, items_);
}

BoxTree::BoxTree(std::span<const Eigen::Vector3d> points)
    : BoxTree(std::vector<Box3>(points.begin(), points.end())) {}

void BoxTree::Build(size_t node, std::span<Item> items) {
  if (items.size() <= kLeafItems) return;
  Pace(20 * std::ssize(items));
  Box3 all;
  Box3 centres;
  for (const Item& item : items) {
    all.extend(item.box);
    centres.extend(item.box.center());
  }
  if (node >= nodes_.size()) nodes_.resize(node + 1);
  nodes_[node] = all;
  // Splitting by count keeps the tree shallow even where boxes coincide.
  Eigen::Index axis = 0;
  centres.sizes().maxCoeff(&axis);
  const size_t half = items.size() / 2;
  std::ranges::nth_element(
      items, items.begin() + static_cast<ptrdiff_t>(half), {},
      [&](const Item& item) { return item.box.min()[axis] + item.box.max()[axis]; });
  Build(2 * node + 1, items.first(half));
  Build(2 * node + 2, items.subspan(half));
}

template <typename Meets, typename Found>
bool BoxTree::Search(size_t node, std::span<const Item> items, const Meets& meets,
                     Found& found) const {
  if (items.size() <= kLeafItems) {
    return std::ranges::any_of(
        items, [&](const Item& item) { return meets(item.box) && found(item.index); });
  }
  const size_t half = items.size() / 2;
  return meets(nodes_[node]) && (Search(2 * node + 1, items.first(half), meets, found) ||
                                 Search(2 * node + 2, items.subspan(half), meets, found));
}

template <typename Meets>
std::vector<int> BoxTree::Collect(const Meets& meets) const {
  std::vector<int> indices;
  const auto collect = [&](int index) {
    indices.push_back(index);
    return false;
  };
  Search(0, items_, meets, collect);
  std::ranges::sort(indices);
  return indices;
}

std::vector<int> BoxTree::Meeting(const Box3& box) const {
  return Collect([&](const Box3& other) { return box.intersects(other); });
}

bool BoxTree::AnyMeets(const Box3& box) const {
  const auto stop = [](int /*index*/) { return true; };
  return Search(0, items_, [&](const Box3& other) { return box.intersects(other); }, stop);
}

void BoxTree::Approach(size_t node, std::span<const Item> items, const Eigen::Vector3d& point,
                       size_t count, std::vector<std::pair<double, int>>& nearest) const {
  if (items.size() <= kLeafItems) {
    for (const Item& item : items) {
      const std::pair found(item.box.squaredExteriorDistance(point), item.index);
      if (nearest.size() == count) {
        if (found >= nearest.front()) continue;
        std::ranges::pop_heap(nearest);
        nearest.pop_back();
      }
      nearest.push_back(found);
      std::ranges::push_heap(nearest);
    }
    return;
  }
  if (nearest.size() == count &&
      nodes_[node].squaredExteriorDistance(point) > nearest.front().first)
    return;
  const std::array halves = {items.first(items.size() / 2), items.subspan(items.size() / 2)};
  // The nearer half goes first, since what it finds may rule the other out.
  const size_t first =
      halves[0].size() > kLeafItems && nodes_[2 * node + 2].squaredExteriorDistance(point) <
                                           nodes_[2 * node + 1].squaredExteriorDistance(point)
          ? 1
          : 0;
  for (const size_t half : {first, 1 - first})
    Approach(2 * node + 1 + half, halves[half], point, count, nearest);
}

std::vector<int> BoxTree::Nearest(const Eigen::Vector3d& point, size_t count) const {
  std::vector<std::pair<double, int>> nearest;
  if (count > 0) Approach(0, items_, point, count, nearest);
  std::ranges::sort_heap(nearest);
  std::vector<int> indices(nearest.size());
  std::ranges::transform(nearest, indices.begin(), &std::pair<double, int>::second);
  return indices;
}

std::vector<int> BoxTree::NearSegment(const Eigen::Vector3d& from, const Eigen::Vector3d& to,
                                      double margin) const {
  const Eigen::Vector3d step = to - from;
  const Box3 own = Widened({from.cwiseMin(to), from.cwiseMax(to)}, margin);
  return Collect([&](const Box3& box) {
    if (!own.intersects(box)) return false;
    // The shares of the way between which the segment is within the box's range on every axis.
    double enter = 0;
    double leave = 1;
    for (int axis = 0; axis < 3; ++axis) {
      if (step[axis] == 0) continue;
      const double low = (box.min()[axis] - margin - from[axis]) / step[axis];
      const double high = (box.max()[axis] + margin - from[axis]) / step[axis];
      enter = std::max(enter, std::min(low, high));
      leave = std::min(leave, std::max(low, high));
    }
    return enter <= leave;
  });
}

}  // namespace batten
