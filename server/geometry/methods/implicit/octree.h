#ifndef SERVER_GEOMETRY_METHODS_IMPLICIT_OCTREE_H_
#define SERVER_GEOMETRY_METHODS_IMPLICIT_OCTREE_H_

#include <array>
#include <cstdint>
#include <vector>

#include <bit>
#include "server/geometry/methods/implicit/care.h"
#include "server/geometry/methods/implicit/level_set.h"

namespace batten::implicit {

// Boxes on a lattice that cuts each of a trivariate's spans into 2^bits steps. They are divided
// until each is shown to be empty of the level set, or to hold one plain sheet of it, or is smaller
// than the tolerance (after Plantinga and Vegter). So no part can hide between the samples.
class Octree {
 public:
  using Place = std::array<uint32_t, 3>;
  // A coordinate has this many bits.
  static constexpr int kPlaceBits = 20;

  enum class Holds : uint8_t { kNothing, kSheet, kDoubt };

  struct Node {
    Place low{};
    Place high{};
    // Its children follow each other. A leaf has none.
    int first_child = 0;
    uint8_t children = 0;
    Holds holds = Holds::kNothing;
  };

  // Returns InvalidArgument where the function equals the level over a whole cell.
  static absl::StatusOr<Octree> Build(const LevelSet& level_set, const Care& care);

  // Where a stretch of the lattice is cut, by every box that cuts it.
  static uint32_t Middle(uint32_t low, uint32_t high) {
    return low + std::bit_floor(high - low - 1);
  }

  const std::vector<Node>& nodes() const { return nodes_; }
  const Place& end() const { return nodes_[0].high; }
  Vec3 PointAt(const Place& place) const;
  double Diagonal(const Node& node) const {
    return (PointAt(node.high) - PointAt(node.low)).norm();
  }

  // Appends the leaves that meet a box, borders included.
  void Meeting(const Place& low, const Place& high, std::vector<int>& leaves, int node = 0) const;

  // Gives a leaf children that hold what it did. Returns false if it is too small for that.
  bool Divide(int leaf);
  void MarkDoubtful(int leaf) { nodes_[leaf].holds = Holds::kDoubt; }

 private:
  class Builder;

  explicit Octree(const LevelSet& level_set) : level_set_(&level_set) {}

  static void AddChildren(std::vector<Node>& nodes, size_t parent);

  const LevelSet* level_set_;
  int bits_ = 0;
  std::vector<Node> nodes_;
};

}  // namespace batten::implicit

#endif  // SERVER_GEOMETRY_METHODS_IMPLICIT_OCTREE_H_
