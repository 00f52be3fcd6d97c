#include "server/geometry/core/box_tree.h"

#include <algorithm>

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

template <typename Found>
bool BoxTree::Search(size_t node, std::span<const Item> items, const Box3& box,
                     Found& found) const {
  if (items.size() <= kLeafItems) {
    return std::ranges::any_of(
        items, [&](const Item& item) { return box.intersects(item.box) && found(item.index); });
  }
  const size_t half = items.size() / 2;
  return box.intersects(nodes_[node]) && (Search(2 * node + 1, items.first(half), box, found) ||
                                          Search(2 * node + 2, items.subspan(half), box, found));
}

std::vector<int> BoxTree::Meeting(const Box3& box) const {
  std::vector<int> indices;
  const auto collect = [&](int index) {
    indices.push_back(index);
    return false;
  };
  Search(0, items_, box, collect);
  std::ranges::sort(indices);
  return indices;
}

bool BoxTree::AnyMeets(const Box3& box) const {
  const auto stop = [](int /*index*/) { return true; };
  return Search(0, items_, box, stop);
}

}  // namespace batten
