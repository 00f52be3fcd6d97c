// Each face between two leaves gets segments from the signs around it, the segments around a leaf
// form loops, and each loop is filled. That needs no table of cases, and leaves no crack between
// leaves of any sizes (Kazhdan, Klein, Dalal and Hoppe).

#include "server/geometry/methods/implicit/contour.h"

#include <algorithm>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "kernels/base/status.h"
#include "server/base/hash_tables.h"
#include "server/base/parallel.h"
#include "server/geometry/methods/implicit/octree.h"

namespace batten::implicit {
namespace {

using Place = Octree::Place;
using Holds = Octree::Holds;

// A vertex of the mesh, named by where it lies on the lattice.
struct Crossing {
  // The lower end of its edge, and in the last four bits that edge's axis. A crossing is also put
  // inside a face, between two on one side of it; it takes the lower one's name, with another code.
  uint64_t key = 0;
  uint32_t length = 0;
};

constexpr int kCodeBits = 4;

uint64_t KeyOf(const Place& place, int code = 0) {
  const uint64_t packed =
      (uint64_t{place[0]} << Octree::kPlaceBits | place[1]) << Octree::kPlaceBits | place[2];
  return packed << kCodeBits | static_cast<uint64_t>(code);
}

Place PlaceOf(uint64_t key) {
  const auto part = [&](int axis) {
    return static_cast<uint32_t>(key >> (kCodeBits + (2 - axis) * Octree::kPlaceBits)) &
           ((1U << Octree::kPlaceBits) - 1);
  };
  return {part(0), part(1), part(2)};
}

int CodeOf(uint64_t key) { return static_cast<int>(key % (1 << kCodeBits)); }

// Of a crossing inside a face: the axis of the side, and which way the face lies from it.
struct Inset {
  int along;
  int inward;
  bool upward;

  static Inset Of(int code) {
    const int along = (code - 3) / 4;
    return {along, (along + 1 + (code - 3) / 2 % 2) % 3, (code - 3) % 2 == 1};
  }
  int code() const { return 3 + 4 * along + 2 * ((inward - along + 2) % 3) + (upward ? 1 : 0); }
};

// The closed loops in which the level set meets a leaf's faces.
struct Loops {
  absl::InlinedVector<Crossing, 4> crossings;
  absl::InlinedVector<uint32_t, 2> ends;
  // Leaves across those faces that were thought to be empty. Only a field's bounds rule that out.
  std::vector<int> surprised;
};

class ContourTracer {
 public:
  ContourTracer(const LevelSet& level_set, Octree tree)
      : level_set_(level_set), tree_(std::move(tree)) {}

  absl::StatusOr<Contour> Run() {
    RETURN_IF_ERROR(FindLoops());
    for (int corner = 0; corner < 8; ++corner)
      contour_.corner_inside[corner] = inside_.at(KeyOf(CornerOf(tree_.nodes()[0], corner)));
    for (const int leaf : traced_) {
      Pace();
      const Octree::Node& node = tree_.nodes()[leaf];
      if (node.children > 0) continue;
      for (const Crossing& crossing : loops_[slots_[leaf]].crossings) {
        if (numbers_.try_emplace(crossing.key, crossings_.size()).second)
          crossings_.push_back(crossing);
      }
      if (node.holds == Holds::kDoubt || loops_[slots_[leaf]].ends.size() > 1) NoteDoubt(node);
    }
    RETURN_IF_ERROR(PlaceCrossings());
    for (const int leaf : traced_) {
      if (tree_.nodes()[leaf].children == 0) Fill(leaf);
    }
    ASSIGN_OR_RETURN(contour_.sheet.vertices, level_set_.Settle(wishes_));
    return std::move(contour_);
  }

 private:
  using Segment = std::array<Crossing, 2>;

  static Place CornerOf(const Octree::Node& node, int corner) {
    return {((corner & 4) != 0 ? node.high : node.low)[0],
            ((corner & 2) != 0 ? node.high : node.low)[1],
            ((corner & 1) != 0 ? node.high : node.low)[2]};
  }

  Walls WallsOf(const Place& place, const Octree::Node& box) const {
    int walls = 0;
    for (int axis = 0; axis < 3; ++axis)
      walls |= (place[axis] == box.low[axis]    ? 1
                : place[axis] == box.high[axis] ? 2
                                                : 0)
               << 2 * axis;
    return static_cast<Walls>(walls);
  }

  // The faces of a box that a crossing lies in.
  Walls WallsOf(uint64_t key, const Octree::Node& box) const {
    const int code = CodeOf(key);
    const int free =
        code < 3 ? 3 << 2 * code : 3 << 2 * Inset::Of(code).along | 3 << 2 * Inset::Of(code).inward;
    return static_cast<Walls>(WallsOf(PlaceOf(key), box) & ~free);
  }

  void NoteDoubt(const Octree::Node& node) {
    contour_.doubt = std::max(contour_.doubt, tree_.Diagonal(node) / 2);
    if (node.holds == Holds::kDoubt &&
        (WallsOf(node.low, tree_.nodes()[0]) | WallsOf(node.high, tree_.nodes()[0])) == 0)
      contour_.singular_place = (tree_.PointAt(node.low) + tree_.PointAt(node.high)) / 2;
  }

  // Gives a sign to each corner of the leaves from `first` on.
  absl::Status SignCorners(size_t first) {
    std::vector<uint64_t> fresh;
    for (const Octree::Node& node : std::span(tree_.nodes()).subspan(first)) {
      Pace(200);
      for (int corner = 0; corner < 8 && node.children == 0; ++corner) {
        const uint64_t key = KeyOf(CornerOf(node, corner));
        if (inside_.try_emplace(key, false).second) fresh.push_back(key);
      }
    }
    // The table's shape no longer changes, so threads may write their own entries.
    return ParallelBatches(fresh.size(), 2048, [&](size_t from, size_t to) -> absl::Status {
      std::vector<Vec3> points(to - from);
      for (size_t i = from; i < to; ++i) points[i - from] = tree_.PointAt(PlaceOf(fresh[i]));
      ASSIGN_OR_RETURN(const Buffer values, level_set_.Evaluate(points, 0));
      for (size_t i = from; i < to; ++i) inside_.at(fresh[i]) = values.as<double>()[i - from] < 0;
      return absl::OkStatus();
    });
  }

  // One sheet gives one loop. Where it pokes through a face, smaller neighbours see a second loop,
  // which is a hole in the first and no sheet of its own. Such a leaf is divided and traced again.
  absl::Status FindLoops() {
    std::vector<int> pending;
    for (size_t known = 0; known < tree_.nodes().size() || !pending.empty();) {
      RETURN_IF_ERROR(SignCorners(known));
      for (; known < tree_.nodes().size(); ++known) pending.push_back(static_cast<int>(known));
      std::erase_if(pending, [&](int node) {
        return tree_.nodes()[node].children > 0 || tree_.nodes()[node].holds == Holds::kNothing;
      });
      std::ranges::sort(pending, Paced());
      pending.erase(std::ranges::unique(pending).begin(), pending.end());
      slots_.resize(known, -1);
      for (const int leaf : pending) {
        if (slots_[leaf] >= 0) continue;
        slots_[leaf] = static_cast<int>(traced_.size());
        traced_.push_back(leaf);
      }
      loops_.resize(traced_.size());
      RETURN_IF_ERROR(ParallelBatches(pending.size(), 64, [&](size_t first, size_t end) {
        for (size_t i = first; i < end; ++i) loops_[slots_[pending[i]]] = LoopsOf(pending[i]);
        return absl::OkStatus();
      }));
      for (const int leaf : std::exchange(pending, {})) {
        Pace();
        const Loops& loops = loops_[slots_[leaf]];
        for (const int other : loops.surprised) {
          tree_.MarkDoubtful(other);
          pending.push_back(other);
        }
        if (loops.ends.size() > 1 && tree_.Divide(leaf))
          tree_.Meeting(tree_.nodes()[leaf].low, tree_.nodes()[leaf].high, pending);
      }
    }
    return absl::OkStatus();
  }

  // Appends the crossings on an edge, rising. It is cut wherever any leaf has a corner.
  void AddCrossings(Place low, int axis, uint32_t high, bool low_inside, bool high_inside,
                    absl::InlinedVector<Crossing, 8>& crossings) const {
    if (high - low[axis] > 1) {
      Place middle = low;
      middle[axis] = Octree::Middle(low[axis], high);
      if (const auto known = inside_.find(KeyOf(middle)); known != inside_.end()) {
        AddCrossings(low, axis, middle[axis], low_inside, known->second, crossings);
        AddCrossings(middle, axis, high, known->second, high_inside, crossings);
        return;
      }
    }
    if (low_inside != high_inside) crossings.push_back({KeyOf(low, axis), high - low[axis]});
  }

  // Goes round a rectangle counter-clockwise about an axis, and cuts off each stretch that is
  // inside. Both leaves do the same, so their segments match.
  void AddSegments(const Place& low, const Place& high, int normal, bool upper,
                   absl::InlinedVector<Segment, 8>& segments) const {
    const std::array<int, 2> axes = {(normal + 1) % 3, (normal + 2) % 3};
    std::array<Place, 4> corners = {low, low, high, low};
    corners[1][axes[0]] = high[axes[0]];
    corners[3][axes[1]] = high[axes[1]];
    std::array<bool, 4> inside{};
    for (int corner = 0; corner < 4; ++corner) inside[corner] = inside_.at(KeyOf(corners[corner]));
    absl::InlinedVector<Crossing, 8> ring;
    absl::InlinedVector<int, 8> sides;
    for (int side = 0; side < 4; ++side) {
      const int from = side < 2 ? side : (side + 1) % 4;
      const int to = side < 2 ? side + 1 : side;
      AddCrossings(corners[from], axes[side % 2], high[axes[side % 2]], inside[from], inside[to],
                   ring);
      if (side >= 2) std::reverse(ring.begin() + sides.size(), ring.end());
      sides.resize(ring.size(), side);
    }
    const auto add = [&](const Crossing& from, const Crossing& to) {
      segments.push_back(upper ? Segment{from, to} : Segment{to, from});
    };
    for (size_t entry = inside[0] ? 1 : 0; entry < ring.size(); entry += 2) {
      const size_t exit = (entry + 1) % ring.size();
      if (const int side = sides[entry]; side == sides[exit]) {
        // Another face on this side could join the same two, and four triangles would share that
        // edge.
        const Inset inset{axes[side % 2], axes[1 - side % 2], side == 0 || side == 3};
        const Crossing between{
            KeyOf(PlaceOf(std::min(ring[entry].key, ring[exit].key)), inset.code()),
            high[inset.inward] - low[inset.inward]};
        add(ring[entry], between);
        add(between, ring[exit]);
      } else {
        add(ring[entry], ring[exit]);
      }
    }
  }

  Loops LoopsOf(int leaf) const {
    const Octree::Node& node = tree_.nodes()[leaf];
    Loops loops;
    absl::InlinedVector<Segment, 8> segments;
    std::vector<int> near;
    near.reserve(64);
    tree_.Meeting(node.low, node.high, near);
    for (const int other : near) {
      const Octree::Node& beyond = tree_.nodes()[other];
      if (beyond.holds == Holds::kNothing && level_set_.is_field()) continue;
      Place low{};
      Place high{};
      int flat_axes = 0;
      int normal = 0;
      for (int axis = 0; axis < 3; ++axis) {
        low[axis] = std::max(node.low[axis], beyond.low[axis]);
        high[axis] = std::min(node.high[axis], beyond.high[axis]);
        if (low[axis] != high[axis]) continue;
        ++flat_axes;
        normal = axis;
      }
      if (flat_axes != 1) continue;
      const size_t before = segments.size();
      AddSegments(low, high, normal, low[normal] == node.high[normal], segments);
      if (segments.size() > before && beyond.holds == Holds::kNothing)
        loops.surprised.push_back(other);
    }
    for (int axis = 0; axis < 3; ++axis) {
      for (const uint32_t wall : {uint32_t{0}, tree_.end()[axis]}) {
        if (node.low[axis] != wall && node.high[axis] != wall) continue;
        Place low = node.low;
        Place high = node.high;
        low[axis] = high[axis] = wall;
        AddSegments(low, high, axis, wall != 0, segments);
      }
    }
    Chain(segments, loops);
    return loops;
  }

  // Each crossing starts one segment and ends one.
  static void Chain(absl::InlinedVector<Segment, 8>& segments, Loops& loops) {
    const auto start = [](const Segment& segment) { return segment[0].key; };
    std::ranges::sort(segments, {}, start);
    absl::InlinedVector<bool, 16> used(segments.size(), false);
    for (size_t first = 0; first < segments.size(); ++first) {
      if (used[first]) continue;
      for (size_t at = first; at < segments.size() && !std::exchange(used[at], true);) {
        loops.crossings.push_back(segments[at][0]);
        at = std::ranges::lower_bound(segments, segments[at][1].key, {}, start) - segments.begin();
      }
      loops.ends.push_back(loops.crossings.size());
    }
  }

  // Newton's method along each edge, kept within a bracket.
  absl::Status PlaceOnEdges(size_t first, size_t end) {
    struct Search {
      size_t crossing;
      int axis;
      Interval edge;
      Interval bracket;
      bool low_inside;
    };
    std::vector<Search> searches;
    std::vector<Vec3> points;
    for (size_t i = first; i < end; ++i) {
      wishes_[i].start.walls = WallsOf(crossings_[i].key, tree_.nodes()[0]);
      const int axis = CodeOf(crossings_[i].key);
      if (axis >= 3) continue;
      const Place low = PlaceOf(crossings_[i].key);
      Place high = low;
      high[axis] += crossings_[i].length;
      Vec3& point = points.emplace_back(tree_.PointAt(low));
      const Interval edge{point[axis], tree_.PointAt(high)[axis]};
      point[axis] = edge.At(0.5);
      searches.push_back({i, axis, edge, edge, inside_.at(KeyOf(low))});
    }
    const double precision = level_set_.tolerance() / 100;
    for (int round = 0; !searches.empty(); ++round) {
      ASSIGN_OR_RETURN(const Buffer rows, level_set_.Evaluate(points, 1));
      size_t kept = 0;
      for (size_t i = 0; i < searches.size(); ++i) {
        Search search = searches[i];
        Vec3 point = points[i];
        double& at = point[search.axis];
        const double* row = &rows.as<double>()[4 * i];
        ((row[0] < 0) == search.low_inside ? search.bracket.min : search.bracket.max) = at;
        double next = at - row[0] / row[1 + search.axis];
        if (!search.bracket.Contains(next) || round > 8) next = search.bracket.At(0.5);
        if (std::abs(next - std::exchange(at, next)) > precision) {
          searches[kept] = search;
          points[kept++] = point;
          continue;
        }
        // The edges around a corner that is on the level set must not all give that very point.
        const double margin = std::min(precision, search.edge.length() / 4);
        at = std::clamp(at, search.edge.min + margin, search.edge.max - margin);
        Wish& wish = wishes_[search.crossing];
        wish = {{point, 4 * precision, wish.start.walls}, {point, point}};
      }
      searches.resize(kept);
      points.resize(kept);
    }
    return absl::OkStatus();
  }

  absl::Status PlaceCrossings() {
    wishes_.resize(crossings_.size());
    return ParallelBatches(crossings_.size(), 512,
                           [&](size_t first, size_t end) { return PlaceOnEdges(first, end); });
  }

  void PlaceInFace(uint32_t vertex, const Vec3& a, const Vec3& b) {
    const Inset inset = Inset::Of(CodeOf(crossings_[vertex].key));
    Place across = PlaceOf(crossings_[vertex].key);
    across[inset.inward] += inset.upward ? crossings_[vertex].length : -crossings_[vertex].length;
    const double depth = tree_.PointAt(across)[inset.inward] - a[inset.inward];
    wishes_[vertex].anchors = {a, b};
    Foothold& foothold = wishes_[vertex].start;
    foothold.point = (a + b) / 2;
    foothold.reach = (a - b).norm() / 2;
    foothold.point[inset.inward] +=
        std::copysign(std::min(foothold.reach, std::abs(depth)) / 4, depth);
  }

  // The corner with the shortest fan, among those whose diagonals lie in no face, where the leaf
  // beyond could draw them too. Nothing if there is none, or the loop is long.
  std::optional<size_t> BestFan(std::span<const uint32_t> loop, const Octree::Node& node) const {
    std::optional<size_t> best;
    double least = HUGE_VAL;
    for (size_t hub = 0; hub < loop.size() && loop.size() <= 6; ++hub) {
      double length = 0;
      for (size_t step = 2; step + 1 < loop.size(); ++step) {
        const uint32_t other = loop[(hub + step) % loop.size()];
        const bool in_face =
            (WallsOf(crossings_[loop[hub]].key, node) & WallsOf(crossings_[other].key, node)) != 0;
        length += in_face
                      ? HUGE_VAL
                      : (wishes_[loop[hub]].start.point - wishes_[other].start.point).squaredNorm();
      }
      if (length < least) best = hub;
      least = std::min(least, length);
    }
    return best;
  }

  void Fill(int leaf) {
    const Loops& loops = loops_[slots_[leaf]];
    for (uint32_t first = 0; const uint32_t end : loops.ends) {
      Pace(1000);
      absl::InlinedVector<uint32_t, 8> loop;
      for (; first < end; ++first) loop.push_back(numbers_.at(loops.crossings[first].key));
      const size_t count = loop.size();
      const auto point = [&](size_t at) { return wishes_[loop[at % count]].start.point; };
      for (size_t i = 0; i < count; ++i) {
        if (CodeOf(crossings_[loop[i]].key) >= 3)
          PlaceInFace(loop[i], point(i + count - 1), point(i + 1));
      }
      if (const std::optional<size_t> hub = BestFan({loop.data(), count}, tree_.nodes()[leaf])) {
        for (size_t step = 1; step + 1 < count; ++step)
          contour_.sheet.triangles.push_back(
              {loop[*hub], loop[(*hub + step) % count], loop[(*hub + step + 1) % count]});
        continue;
      }
      Foothold centre{Vec3::Zero()};
      for (size_t i = 0; i < count; ++i) centre.point += point(i) / static_cast<double>(count);
      Vec3 outward = Vec3::Zero();
      for (size_t i = 0; i < count; ++i) {
        outward += (point(i) - centre.point).cross(point(i + 1) - centre.point);
        centre.reach = std::max(centre.reach, (point(i) - centre.point).norm());
        contour_.sheet.triangles.push_back(
            {loop[i], loop[(i + 1) % count], static_cast<uint32_t>(wishes_.size())});
      }
      wishes_.push_back({centre, {point(0), point(count / 2)}, outward});
    }
  }

  const LevelSet& level_set_;
  Octree tree_;
  // By the key of each corner of a leaf.
  HashMap<uint64_t, bool> inside_;
  // The leaves that were traced, and each node's place among them and among the loops.
  std::vector<int> traced_;
  std::vector<int> slots_;
  std::vector<Loops> loops_;
  HashMap<uint64_t, uint32_t> numbers_;
  std::vector<Crossing> crossings_;
  // One for each crossing, and then for the centres of loops.
  std::vector<Wish> wishes_;
  Contour contour_;
};

}  // namespace

absl::StatusOr<Contour> TraceContour(const LevelSet& level_set, const Care& care) {
  ASSIGN_OR_RETURN(Octree tree, Octree::Build(level_set, care));
  return ContourTracer(level_set, std::move(tree)).Run();
}

}  // namespace batten::implicit
