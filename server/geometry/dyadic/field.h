#ifndef SERVER_GEOMETRY_DYADIC_FIELD_H_
#define SERVER_GEOMETRY_DYADIC_FIELD_H_

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "server/base/hash_tables.h"
#include "server/geometry/core/block.h"

namespace batten::dyadic {

using dense::Block;
using dense::BoxAt;
using dense::CountOf;
using dense::ForEachIn;
using dense::Index;
using dense::IndexBox;
using dense::NormOf;
using dense::OffsetIn;
using dense::Run;
using dense::Stencils;
using dense::Wrap;

struct Lattice {
  int parameters = 1;
  // Numbers in a point.
  int width = 1;
  IndexBox indices;
  // 0 for an open axis. Otherwise its indices start at 0, and any other index wraps into them.
  Index periods{};
};

// A point at every index of a lattice, most of them zero. They are held in small tiles, which
// copies share until one is written to. Indices past the end of an open axis read as zero and
// ignore what is added.
class Field {
 public:
  using Visitor = std::function<void(const Index& index, std::span<const double> point)>;

  explicit Field(const Lattice& lattice) : lattice_(lattice) {}

  const Lattice& lattice() const { return lattice_; }
  bool empty() const { return tiles_.empty(); }
  // How many it holds in memory, zeros included.
  size_t numbers() const { return tiles_.size() * TileNumbers(); }
  // The points that are not zero.
  size_t Count() const;

  void Add(const Index& index, std::span<const double> point);
  void Add(const Block& block);
  void Add(const Field& other, double factor = 1);

  // Adds a box's points to `values`, which are laid out as a Block's. Returns false if all are
  // known to be zero.
  bool AddTo(const IndexBox& box, double* values) const;
  Block Read(const IndexBox& box) const;

  // The boxes of its tiles, in order. All points that are not zero lie in them.
  std::vector<IndexBox> Tiles() const;
  // The boxes of the tiles, held or not, that some boxes touch, in order.
  std::vector<IndexBox> TilesUnder(std::span<const IndexBox> boxes) const;

  // Visits the points that are not zero once each, in a fixed order, under their wrapped indices.
  void ForEach(const Visitor& visit) const { ForEach(lattice_.indices, visit); }
  void ForEach(const IndexBox& box, const Visitor& visit) const;

 private:
  // Tiles have 64 points on curves, 16 x 16 on surfaces and 8 x 8 x 8 in volumes.
  int Shift(int axis) const {
    return axis >= lattice_.parameters ? 0 : std::array{6, 4, 3}[lattice_.parameters - 1];
  }
  size_t TileNumbers() const {
    return static_cast<size_t>(lattice_.width) << (Shift(0) + Shift(1) + Shift(2));
  }
  IndexBox BoxOf(const Index& key) const;
  // Those of the lattice's own indices that each tile holds.
  std::vector<IndexBox> SortedBoxes(std::vector<Index> keys) const;
  std::vector<double>& Writable(const Index& key);

  // Calls visit(key, part, start) for each part of a box that lies in one tile. `part` is in
  // wrapped indices, and `start` is its first index in the box's own.
  template <typename Visit>
  void ForEachPart(const IndexBox& box, Visit visit) const;

  Lattice lattice_;
  HashMap<Index, std::shared_ptr<std::vector<double>>> tiles_;
};

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_FIELD_H_
