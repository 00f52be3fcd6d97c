#include "server/geometry/tessellate/brep/loop_cutter.h"

#include <map>
#include <utility>

#include "server/geometry/core/segment.h"
#include "server/geometry/tessellate/lattice_delaunay.h"

namespace batten::mesh {
namespace {

// Of the face's area on the chart. Curls come from trims that overshoot, and are tiny; a figure of
// eight is a broken loop.
constexpr double kMostCutShare = 0.02;
// Each round triangulates the outline again, and finds at least one side of every tangle.
constexpr int kMostCuttingRounds = 16;
// Limits the searches along a loop, which are quadratic in the length of a curl.
constexpr int kMostCurlSides = 2000;

// A spur's sides are within 8 degrees of each other. From a wider corner, a zip could run on across
// the face.
constexpr double kLeastTipCosine = 0.99;
// Below those of the points that are later added inside the face.
constexpr int64_t kFirstNewIdentity = -(int64_t{1} << 40);

// An ear is a triangle that is cut off a loop. Sides keep their numbers throughout.
class LoopCutter {
 public:
  LoopCutter(const brep::Brep& model, int face, double reach, Outline& outline)
      : geometry_(model.geometry()),
        face_(face),
        chart_(model.faces()[face]),
        reach_(reach),
        outline_(outline),
        sides_(outline.sides),
        next_(sides_.size(), kGone),
        previous_(sides_.size(), kGone) {}

  bool Run() {
    if (!LinkSides()) return false;
    for (const PolygonSide& side : sides_)
      room_ += static_cast<double>(Turn(Place(0), Place(side.from), Place(side.to)));
    room_ = kMostCutShare * std::abs(room_);
    std::vector<int> conflicts = outline_.mesh.conflicts;
    Outline cut;
    for (int round = 0; round < kMostCuttingRounds && !conflicts.empty(); ++round) {
      const size_t before = ears_.size();
      CutSpurs(conflicts);
      if (ears_.size() == before) {
        for (const int side : conflicts) CutCurl(side);
      }
      if (ears_.size() == before) break;
      if (room_ < 0) return false;
      cut = Remainder(conflicts);
    }
    if (!ears_.empty()) outline_ = std::move(cut);
    return outline_.was_cut;
  }

 private:
  static constexpr int kGone = -1;

  const LatticePoint& Place(int point) const { return outline_.places[point]; }
  const Vec3& Point(int point) const { return outline_.points[point].point; }

  // Where loops touch, sides are paired in the order in which they come, which still gives loops.
  bool LinkSides() {
    std::multimap<int, int> leaving;
    for (int side = 0; side < std::ssize(sides_); ++side) leaving.emplace(sides_[side].from, side);
    for (int side = 0; side < std::ssize(sides_); ++side) {
      const auto found = leaving.find(sides_[side].to);
      if (found == leaving.end()) return false;
      next_[side] = found->second;
      previous_[found->second] = side;
      leaving.erase(found);
    }
    return true;
  }

  // The corners of the triangle at the end of a side.
  std::array<int, 3> EarOf(int side) const {
    return {sides_[side].from, sides_[side].to, sides_[next_[side]].to};
  }

  bool CanCut(int side) const {
    return next_[side] != kGone && next_[next_[next_[side]]] != side &&
           next_[next_[side]] != side && next_[side] != side;
  }

  void AddEar(const std::array<int, 3>& ear) {
    ears_.push_back(ear);
    room_ -= std::abs(static_cast<double>(Turn(Place(ear[0]), Place(ear[1]), Place(ear[2]))));
    error_ = std::max(error_, DistanceFromSurface(ear));
  }

  void CutEar(int side) {
    const std::array<int, 3> ear = EarOf(side);
    AddEar(ear);
    const int gone = next_[side];
    sides_[side].to = ear[2];
    next_[side] = std::exchange(next_[gone], kGone);
    previous_[next_[side]] = side;
  }

  // An ear is small or thin, so its distance is close to a quadratic that is zero at the corners.
  // That is at most 4/3 of its largest value at the middles of the sides.
  double DistanceFromSurface(const std::array<int, 3>& ear) const {
    double most = 0;
    for (int k = 0; k < 3; ++k) {
      const OutlinePoint& p = outline_.points[ear[k]];
      const OutlinePoint& q = outline_.points[ear[(k + 1) % 3]];
      most = std::max(
          most, DistanceToSegment(geometry_.PointAt(face_, (p.at + q.at) / 2), p.point, q.point));
    }
    return 4 * most / 3;
  }

  // Whether the loop turns back at the end of a side, leaving no more than the reach between.
  bool IsTip(int side) const {
    const auto [a, b, c] = EarOf(side);
    const Vec2 in = Chart::Exact(Place(b)) - Chart::Exact(Place(a));
    const Vec2 out = Chart::Exact(Place(c)) - Chart::Exact(Place(b));
    if (in.dot(out) > -kLeastTipCosine * in.norm() * out.norm()) return false;
    return std::min(DistanceToSegment(Point(c), Point(a), Point(b)),
                    DistanceToSegment(Point(a), Point(b), Point(c))) <= reach_;
  }

  // From their tips inwards, as a zip closes.
  void CutSpurs(const std::vector<int>& conflicts) {
    std::vector<int> suspects = conflicts;
    for (const int side : conflicts) suspects.push_back(previous_[side]);
    while (!suspects.empty()) {
      const int side = suspects.back();
      suspects.pop_back();
      if (!CanCut(side) || !IsTip(side)) continue;
      CutEar(side);
      suspects.insert(suspects.end(), {previous_[side], side});
    }
  }

  bool Meet(const PolygonSide& p, const PolygonSide& q) const {
    const auto parts = [&](const PolygonSide& line, const PolygonSide& other) {
      const int64_t from = Turn(Place(line.from), Place(line.to), Place(other.from));
      const int64_t to = Turn(Place(line.from), Place(line.to), Place(other.to));
      return (from <= 0 && to > 0) || (from > 0 && to <= 0) || (from < 0 && to == 0) ||
             (from == 0 && to < 0);
    };
    return parts(p, q) && parts(q, p);
  }

  // The sides of the shortest curl that starts or ends with a side, in order; or none.
  std::vector<int> CurlAt(int side) const {
    int ahead = next_[side];
    int behind = previous_[side];
    for (int count = 0; count < kMostCurlSides && ahead != behind && next_[ahead] != behind;
         ++count) {
      ahead = next_[ahead];
      behind = previous_[behind];
      for (const auto& [first, last] : {std::pair(side, ahead), std::pair(behind, side)}) {
        if (!Meet(sides_[first], sides_[last])) continue;
        std::vector<int> curl = {first};
        while (curl.back() != last) curl.push_back(next_[curl.back()]);
        return curl;
      }
    }
    return {};
  }

  // A new point where two sides cross. It is moved a little into the corner between the start of
  // the first and the end of the last, or its triangles with those sides would have no area.
  int AddCrossing(const PolygonSide& first, const PolygonSide& last) {
    const auto side_of = [&](int point) {
      return static_cast<double>(Turn(Place(last.from), Place(last.to), Place(point)));
    };
    const double along = side_of(first.from) / (side_of(first.from) - side_of(first.to));
    const Vec2 start = Chart::Exact(Place(first.from));
    const Vec2 crossing = start + along * (Chart::Exact(Place(first.to)) - start);
    const Vec2 back = start - crossing;
    const Vec2 ahead = Chart::Exact(Place(last.to)) - crossing;
    const Vec2 inwards = std::min(back.norm(), ahead.norm()) / 4 *
                         (back.stableNormalized() + ahead.stableNormalized());
    const double allowance = outline_.points[first.to].allowance;
    const Vec2 step = inwards * std::min(1.0, allowance / 4 / (chart_.Length(inwards) + kSmallest));
    error_ = std::max(error_, chart_.Length(step));
    const LatticePoint place = Chart::Round(crossing + step);
    const Vec2 at = chart_.ParametersAt(place);
    const auto index = static_cast<int>(outline_.points.size());
    outline_.points.push_back(
        {at, geometry_.PointAt(face_, at), kFirstNewIdentity - index, allowance});
    outline_.places.push_back(place);
    return index;
  }

  // Makes the loop turn at the crossing, and fills the curl beyond it. Short diagonals go first, so
  // that its triangles follow the surface.
  void CutCurl(int side) {
    if (!CanCut(side)) return;
    const std::vector<int> curl = CurlAt(side);
    if (curl.empty()) return;
    PolygonSide& first = sides_[curl.front()];
    PolygonSide& last = sides_[curl.back()];
    const int crossing = AddCrossing(first, last);
    AddEar({first.from, first.to, crossing});
    AddEar({last.from, last.to, crossing});
    std::vector<int> ring = {crossing};
    for (const int own : std::span(curl).subspan(1)) ring.push_back(sides_[own].from);
    while (ring.size() > 2) {
      const auto around = [&](size_t i) {
        return std::array{ring[(i + ring.size() - 1) % ring.size()], ring[i],
                          ring[(i + 1) % ring.size()]};
      };
      size_t best = 0;
      double least = INFINITY;
      for (size_t i = 0; i < ring.size(); ++i) {
        const auto [before, corner, after] = around(i);
        const double length = (Point(after) - Point(before)).squaredNorm();
        if (length < least) std::tie(best, least) = std::pair(i, length);
      }
      AddEar(around(best));
      ring.erase(ring.begin() + static_cast<ptrdiff_t>(best));
    }
    for (const int own : std::span(curl).subspan(1, curl.size() - 2)) next_[own] = kGone;
    first.to = last.from = crossing;
    next_[curl.front()] = curl.back();
    previous_[curl.back()] = curl.front();
  }

  // The outline as it now is, and the sides that still conflict. The points that were cut off come
  // last.
  Outline Remainder(std::vector<int>& conflicts) const {
    Outline cut{.sliver_error = error_, .was_cut = true};
    std::vector<int> numbers(outline_.points.size(), kGone);
    const auto number = [&](int point) {
      if (numbers[point] == kGone) {
        numbers[point] = static_cast<int>(cut.points.size());
        cut.points.push_back(outline_.points[point]);
      }
      return numbers[point];
    };
    std::vector<int> kept;
    for (int side = 0; side < std::ssize(sides_); ++side) {
      if (next_[side] == kGone) continue;
      kept.push_back(side);
      cut.sides.push_back({number(sides_[side].from), number(sides_[side].to), sides_[side].label});
      cut.segments.push_back(outline_.segments[side]);
    }
    cut.places.resize(cut.points.size());
    for (size_t point = 0; point < numbers.size(); ++point) {
      if (numbers[point] != kGone) cut.places[numbers[point]] = outline_.places[point];
    }
    for (const auto& [a, b, c] : ears_) cut.sliver.push_back({number(a), number(b), number(c)});
    cut.traced = outline_.traced;
    for (TracedSide& side : cut.traced) {
      if (side.from >= 0) side = {number(side.from), number(side.to), std::move(side.stretches)};
    }
    cut.mesh = TriangulatePolygon(cut.places, cut.sides);
    conflicts.clear();
    for (const int side : cut.mesh.conflicts) conflicts.push_back(kept[side]);
    return cut;
  }

  const brep::Geometry& geometry_;
  int face_;
  Chart chart_;
  double reach_;
  Outline& outline_;
  std::vector<PolygonSide> sides_;
  std::vector<int> next_;
  std::vector<int> previous_;
  std::vector<std::array<int, 3>> ears_;
  // Twice the area on the lattice that may yet be cut off.
  double room_ = 0;
  double error_ = 0;
};

}  // namespace

bool CutSpursAndCurls(const brep::Brep& model, int face, double reach, Outline& outline) {
  return LoopCutter(model, face, reach, outline).Run();
}

}  // namespace batten::mesh
