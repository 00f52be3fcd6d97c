#ifndef SERVER_GEOMETRY_CORE_BOX_TREE_H_
#define SERVER_GEOMETRY_CORE_BOX_TREE_H_

#include <Eigen/Geometry>
#include <span>
#include <utility>
#include <vector>

namespace batten {

using Box3 = Eigen::AlignedBox3d;

inline Box3 Widened(const Box3& box, double margin) {
  return {box.min().array() - margin, box.max().array() + margin};
}

// Finds which of many boxes meet another. Boxes that only touch do meet, and an empty one meets
// none. Building takes O(n log n), and a query about O(log n) and the size of its answer.
// Immutable, so thread-safe.
class BoxTree {
 public:
  explicit BoxTree(std::span<const Box3> boxes);
  explicit BoxTree(std::span<const Eigen::Vector3d> points);

  // The indices of the boxes, rising.
  std::vector<int> Meeting(const Box3& box) const;
  bool AnyMeets(const Box3& box) const;
  // The same for the boxes that a segment meets once they are widened by `margin`. For a long,
  // slanting segment these are far fewer than those that meet its box.
  std::vector<int> NearSegment(const Eigen::Vector3d& from, const Eigen::Vector3d& to,
                               double margin) const;

  // The `count` boxes nearest to a point, or all if there are fewer; the nearest first, and of
  // equally near ones the lower index.
  std::vector<int> Nearest(const Eigen::Vector3d& point, size_t count) const;

 private:
  struct Item {
    Box3 box;
    int index;
  };

  // Node k covers a run of the items, and its children 2 k + 1 and 2 k + 2 cover the two halves.
  void Build(size_t node, std::span<Item> items);

  // Calls found(index) for the boxes that pass `meets` until it returns true, and returns whether
  // it did. A box must pass if one inside it does.
  template <typename Meets, typename Found>
  bool Search(size_t node, std::span<const Item> items, const Meets& meets, Found& found) const;
  template <typename Meets>
  std::vector<int> Collect(const Meets& meets) const;

  // `nearest` is a heap of squared distances and indices, with the farthest on top.
  void Approach(size_t node, std::span<const Item> items, const Eigen::Vector3d& point,
                size_t count, std::vector<std::pair<double, int>>& nearest) const;

  std::vector<Item> items_;
  std::vector<Box3> nodes_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_BOX_TREE_H_
