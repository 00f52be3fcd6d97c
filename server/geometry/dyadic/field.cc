#include "server/geometry/dyadic/field.h"

#include <algorithm>

#include "absl/container/inlined_vector.h"

namespace batten::dyadic {
namespace {

bool IsZero(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return value == 0; });
}

// Calls visit(first, second, count) with the offsets of each row of `part`: in a tile, and in a box
// where it begins at `start`.
template <typename Visit>
void ForEachRow(const Lattice& lattice, const IndexBox& tile, IndexBox part, const IndexBox& box,
                const Index& start, Visit visit) {
  Run& along = part[lattice.parameters - 1];
  const size_t count = along.size() * lattice.width;
  along.last = along.first;
  ForEachIn(part, [&](const Index& index) {
    const Index own = {start[0] + index[0] - part[0].first, start[1] + index[1] - part[1].first,
                       start[2]};
    visit(OffsetIn(tile, index) * lattice.width, OffsetIn(box, own) * lattice.width, count);
  });
}

}  // namespace

IndexBox Field::BoxOf(const Index& key) const {
  IndexBox box;
  for (int axis = 0; axis < 3; ++axis)
    box[axis] = {key[axis] << Shift(axis), ((key[axis] + 1) << Shift(axis)) - 1};
  return box;
}

template <typename Visit>
void Field::ForEachPart(const IndexBox& box, Visit visit) const {
  struct Piece {
    int64_t key;
    Run run;
    int64_t start;
  };
  std::array<absl::InlinedVector<Piece, 4>, 3> pieces;
  for (int axis = 0; axis < 3; ++axis) {
    const int64_t period = lattice_.periods[axis];
    const Run wanted = period == 0 ? box[axis].Intersect(lattice_.indices[axis]) : box[axis];
    for (int64_t start = wanted.first; start <= wanted.last;
         start += pieces[axis].back().run.size()) {
      const int64_t first = Wrap(start, period);
      const int64_t key = first >> Shift(axis);
      const int64_t last = std::min({first + wanted.last - start, ((key + 1) << Shift(axis)) - 1,
                                     lattice_.indices[axis].last});
      pieces[axis].push_back({key, {first, last}, start});
    }
  }
  for (const Piece& u : pieces[0]) {
    for (const Piece& v : pieces[1]) {
      for (const Piece& w : pieces[2])
        visit(Index{u.key, v.key, w.key}, IndexBox{u.run, v.run, w.run},
              Index{u.start, v.start, w.start});
    }
  }
}

std::vector<double>& Field::Writable(const Index& key) {
  std::shared_ptr<std::vector<double>>& tile = tiles_[key];
  if (!tile) tile = std::make_shared<std::vector<double>>(TileNumbers());
  if (tile.use_count() > 1) tile = std::make_shared<std::vector<double>>(*tile);
  return *tile;
}

size_t Field::Count() const {
  size_t count = 0;
  for (const auto& [key, tile] : tiles_) {
    for (size_t i = 0; i < tile->size(); i += lattice_.width)
      count += IsZero(std::span(*tile).subspan(i, lattice_.width)) ? 0 : 1;
  }
  return count;
}

void Field::Add(const Index& index, std::span<const double> point) {
  if (IsZero(point)) return;
  ForEachPart(BoxAt(index), [&](const Index& key, const IndexBox& part, const Index& /*start*/) {
    double* own = &Writable(
        key)[OffsetIn(BoxOf(key), {part[0].first, part[1].first, part[2].first}) * point.size()];
    for (const double value : point) *own++ += value;
  });
}

void Field::Add(const Block& block) {
  ForEachPart(block.box, [&](const Index& key, const IndexBox& part, const Index& start) {
    double* tile = nullptr;
    ForEachRow(lattice_, BoxOf(key), part, block.box, start,
               [&](size_t to, size_t from, size_t count) {
                 const auto row = std::span(block.values).subspan(from, count);
                 if (IsZero(row)) return;
                 if (tile == nullptr) tile = Writable(key).data();
                 for (size_t i = 0; i < count; ++i) tile[to + i] += row[i];
               });
  });
}

void Field::Add(const Field& other, double factor) {
  if (factor == 0) return;
  for (const auto& [key, tile] : other.tiles_) {
    if (factor == 1 && tiles_.try_emplace(key, tile).second) continue;
    std::vector<double>& own = Writable(key);
    for (size_t i = 0; i < own.size(); ++i) own[i] += factor * (*tile)[i];
    if (IsZero(own)) tiles_.erase(key);
  }
}

bool Field::AddTo(const IndexBox& box, double* values) const {
  if (tiles_.empty()) return false;
  struct Part {
    const double* tile;
    IndexBox whole;
    IndexBox box;
    Index start;
  };
  absl::InlinedVector<Part, 8> parts;
  ForEachPart(box, [&](const Index& key, const IndexBox& part, const Index& start) {
    if (const auto tile = tiles_.find(key); tile != tiles_.end())
      parts.push_back({tile->second->data(), BoxOf(key), part, start});
  });
  const bool many = parts.size() > 8;
  for (size_t next = 0; const Part& part : parts) {
    // Tiles lie apart in memory, so the processor cannot foresee the next.
    const double* ahead = many && ++next < parts.size() ? parts[next].tile : part.tile;
    ForEachRow(lattice_, part.whole, part.box, box, part.start,
               [&](size_t from, size_t to, size_t count) {
                 for (size_t i = 0; i < count; i += 8) {
                   __builtin_prefetch(ahead + from + i);
                   __builtin_prefetch(values + to + count + i, 1);
                 }
                 for (size_t i = 0; i < count; ++i) values[to + i] += part.tile[from + i];
               });
  }
  return !parts.empty();
}

Block Field::Read(const IndexBox& box) const {
  Block block(box, lattice_.width);
  AddTo(box, block.values.data());
  return block;
}

std::vector<IndexBox> Field::SortedBoxes(std::vector<Index> keys) const {
  std::ranges::sort(keys);
  keys.erase(std::ranges::unique(keys).begin(), keys.end());
  std::vector<IndexBox> boxes;
  for (const Index& key : keys) {
    IndexBox& box = boxes.emplace_back(BoxOf(key));
    for (int axis = 0; axis < 3; ++axis) box[axis] = box[axis].Intersect(lattice_.indices[axis]);
  }
  return boxes;
}

std::vector<IndexBox> Field::Tiles() const {
  std::vector<Index> keys;
  keys.reserve(tiles_.size());
  for (const auto& [key, tile] : tiles_) keys.push_back(key);
  return SortedBoxes(std::move(keys));
}

std::vector<IndexBox> Field::TilesUnder(std::span<const IndexBox> boxes) const {
  std::vector<Index> keys;
  for (const IndexBox& box : boxes)
    ForEachPart(box, [&](const Index& key, const IndexBox& /*part*/, const Index& /*start*/) {
      keys.push_back(key);
    });
  return SortedBoxes(std::move(keys));
}

void Field::ForEach(const IndexBox& box, const Visitor& visit) const {
  if (tiles_.empty()) return;
  const auto wanted = [&](int axis, int64_t index) {
    const int64_t past_first = Wrap(index - box[axis].first, lattice_.periods[axis]);
    return past_first >= 0 && past_first < box[axis].size();
  };
  const bool narrow = CountOf(box) * lattice_.width < static_cast<double>(numbers());
  for (const IndexBox& part : narrow ? TilesUnder({&box, 1}) : Tiles()) {
    const auto touches = [&](int axis) {
      return wanted(axis, part[axis].first) ||
             part[axis].Contains(Wrap(box[axis].first, lattice_.periods[axis]));
    };
    if (!touches(0) || !touches(1) || !touches(2)) continue;
    const auto tile = tiles_.find(
        Index{part[0].first >> Shift(0), part[1].first >> Shift(1), part[2].first >> Shift(2)});
    if (tile == tiles_.end()) continue;
    const IndexBox whole = BoxOf(tile->first);
    ForEachIn(part, [&](const Index& index) {
      const auto point =
          std::span(*tile->second).subspan(OffsetIn(whole, index) * lattice_.width, lattice_.width);
      if (!IsZero(point) && wanted(0, index[0]) && wanted(1, index[1]) && wanted(2, index[2]))
        visit(index, point);
    });
  }
}

}  // namespace batten::dyadic
