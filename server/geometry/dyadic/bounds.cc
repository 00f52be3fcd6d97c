#include "server/geometry/dyadic/bounds.h"

#include <cmath>

#include "server/base/hash_tables.h"

namespace batten::dyadic {
namespace {

constexpr double kHullPoints = 4096;
// A hull of control points is within a few percent of the spline after this many more levels.
constexpr int kTighteningLevels = 2;

void Extend(std::span<const double> point, Envelope& envelope) {
  for (size_t k = 0; k < point.size(); ++k) envelope.box[k].Extend(point[k]);
  envelope.norm = std::max(envelope.norm, NormOf(point));
}

void Widen(const Envelope& by, int dimension, Envelope& envelope) {
  for (int k = 0; k < dimension; ++k)
    envelope.box[k] = {envelope.box[k].min + by.box[k].min, envelope.box[k].max + by.box[k].max};
  envelope.norm += by.norm;
}

Envelope Cube(double half_side, int dimension) {
  const Interval side{-half_side, half_side};
  return {{side, side, side}, half_side * std::sqrt(dimension)};
}

// Descends through blocks of cells, as far as each has displacements below it.
class NormFinder {
 public:
  explicit NormFinder(const Displacements& spline)
      : spline_(spline),
        space_(spline.space),
        shift_(6 - space_.parameters()),
        reached_(spline.LastLayer() + 2) {
    for (int layer = spline.LastLayer(); layer >= 0; --layer) {
      for (Index key : reached_[layer + 1]) {
        key[space_.DoubledBy(layer + 1)] >>= 1;
        reached_[layer].insert(key);
      }
      if (const auto field = spline.layers.find(layer); field != spline.layers.end()) {
        for (const IndexBox& tile : field->second.Tiles())
          Mark(layer, space_.CellsUnder(layer, tile));
      }
    }
  }

  double Find() {
    for (const Index& key : reached_[0])
      Visit(0, key, Synthesize(spline_, 0, space_.FunctionsOn(CellsOf(0, key))));
    return largest_;
  }

 private:
  void Mark(int layer, const IndexBox& cells) {
    std::array<std::vector<int64_t>, 3> keys = {{{0}, {0}, {0}}};
    for (int axis = 0; axis < space_.parameters(); ++axis) {
      keys[axis].clear();
      for (int64_t cell = cells[axis].first; cell <= cells[axis].last; ++cell) {
        const int64_t key = Wrap(cell, space_.Cells(layer, axis)) >> shift_;
        if (keys[axis].empty() || keys[axis].back() != key) keys[axis].push_back(key);
      }
    }
    for (const int64_t i : keys[0]) {
      for (const int64_t j : keys[1]) {
        for (const int64_t k : keys[2]) reached_[layer].insert({i, j, k});
      }
    }
  }

  IndexBox CellsOf(int layer, const Index& key) const {
    IndexBox cells;
    for (int axis = 0; axis < space_.parameters(); ++axis)
      cells[axis] = {key[axis] << shift_,
                     std::min((key[axis] + 1) << shift_, space_.Cells(layer, axis)) - 1};
    return cells;
  }

  void Visit(int layer, const Index& key, const Block& points) {
    const int axis = space_.DoubledBy(layer + 1);
    for (const int half : {0, 1}) {
      Index child = key;
      child[axis] = 2 * key[axis] + half;
      const IndexBox cells = CellsOf(layer + 1, child);
      if (cells[axis].size() == 0) continue;
      const IndexBox functions = space_.FunctionsOn(cells);
      Block finer =
          Subdivide(space_, layer + 1, functions, points.Cut(space_.Parents(layer + 1, functions)));
      if (reached_[layer + 1].contains(child)) {
        spline_.AddTo(layer + 1, functions, finer.values.data());
        Visit(layer + 1, child, finer);
      } else {
        Tighten(layer + 1, cells, std::move(finer));
      }
    }
  }

  // Hulls shrink with each step, so the result does not depend on the order of the visits.
  void Tighten(int layer, IndexBox cells, Block points) {
    for (int step = 0; step < space_.LayerOf(kTighteningLevels); ++step) {
      if (points.MaxNorm() <= largest_) return;
      Run& run = cells[space_.DoubledBy(++layer)];
      run = {2 * run.first, 2 * run.last + 1};
      points = Subdivide(space_, layer, space_.FunctionsOn(cells), points);
    }
    largest_ = std::max(largest_, points.MaxNorm());
  }

  const Displacements& spline_;
  const Space& space_;
  int shift_;
  // For each layer, the blocks that it or a finer one displaces.
  std::vector<HashSet<Index>> reached_;
  double largest_ = 0;
};

}  // namespace

Envelope BoundTail(const Displacements& spline, int layer, const Box& region) {
  const Space& space = spline.space;
  Envelope tail = Cube(0, space.dimension);
  for (auto next = spline.layers.upper_bound(layer); next != spline.layers.end(); ++next) {
    Envelope own = Cube(0, space.dimension);
    next->second.ForEach(
        space.FunctionsOver(next->first, region),
        [&](const Index& /*index*/, std::span<const double> point) { Extend(point, own); });
    Widen(own, space.dimension, tail);
  }
  for (int next = spline.fractal ? spline.LastLayer() : 0; spline.fractal && next > layer; --next)
    Widen(Cube(spline.fractal->AmplitudeAt(space.LevelOf(next)), space.dimension), space.dimension,
          tail);
  return tail;
}

Envelope Bound(const Displacements& spline, const Box& region) {
  const Space& space = spline.space;
  const int last =
      std::min(spline.LastLayer() + space.LayerOf(8), space.LayerOf(space.DeepestLevel()));
  const int layer = DeepestWithin(space, region, kHullPoints, last);
  if (layer < 0) return BoundTail(spline, layer, region);
  const Block points = Synthesize(spline, layer, space.FunctionsOver(layer, region));
  Envelope envelope;
  for (size_t i = 0; i < points.values.size(); i += points.width)
    Extend(std::span(points.values).subspan(i, points.width), envelope);
  Widen(BoundTail(spline, layer, region), space.dimension, envelope);
  return envelope;
}

double MaxNorm(const Displacements& spline) { return NormFinder(spline).Find(); }

}  // namespace batten::dyadic
