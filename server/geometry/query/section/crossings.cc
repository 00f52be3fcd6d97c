#include "server/geometry/query/section/crossings.h"

#include "server/geometry/core/nearest_point.h"
#include "server/geometry/core/roots.h"
#include "server/geometry/query/scene/arcs.h"

namespace batten::query {
namespace {

class Arc {
 public:
  Arc(const Scene& scene, const double* leaf, double scale)
      : view_(scene.table.view()),
        leaf_(leaf),
        path_(view_.At(leaf[layout::kArcPath])),
        face_(view_.At(path_[layout::kPathFace])),
        patch_(scene.labels[static_cast<size_t>(face_[layout::kFaceId])].patch),
        scale_(scale) {}

  int patch() const { return patch_; }
  Interval range() const { return {leaf_[layout::kArcRange], leaf_[layout::kArcRange + 1]}; }
  Vec3 end(int which) const {
    return scale_ * Vec3(leaf_ + (which == 0 ? layout::kArcFrom : layout::kArcTo));
  }
  Box3 box() const { return Widened(Box3(end(0)).extend(end(1)), scale_ * leaf_[layout::kSag]); }

  std::array<Vec3, 2> At(double t) const {
    const Station station = Station::At(view_, face_[layout::kShape], path_, t);
    return {scale_ * station.point, scale_ * station.tangent};
  }

  double Nearest(const Vec3& point) const {
    const FootRules rules{.range = {range()},
                          .reach = {range().length(), 1},
                          .settle = 1e-10,
                          .most_evaluations = 40};
    FootSearch search(
        point, {range().At(std::clamp(NearestOnSegment(point, end(0), end(1)), 0.01, 0.99)), 0},
        rules);
    for (bool goes_on = true; goes_on;) {
      const auto [own, tangent] = At(search.next().x());
      goes_on = search.Advance(own, tangent);
    }
    return search.foot().at.x();
  }

 private:
  SceneView view_;
  const double* leaf_;
  const double* path_;
  const double* face_;
  int patch_;
  double scale_;
};

// In the order of their curves.
std::vector<Arc> ArcsOf(const Scene& scene, double scale) {
  std::vector<Arc> arcs;
  for (const double* placement : scene.Placements()) {
    scene.ForEachLeaf(
        placement[layout::kBodyRoot], [](const Box3& /*box*/) { return true; },
        [&](const double* leaf) { arcs.emplace_back(scene, leaf, scale); });
  }
  std::ranges::sort(arcs, Paced(),
                    [](const Arc& arc) { return std::pair(arc.patch(), arc.range().min); });
  return arcs;
}

// The candidates are the zeros and turning points of the first arc's distance to one side of the
// second, and the ends of both.
void Meet(const Arc& a, const Arc& b, double tolerance, std::vector<Crossing>& crossings) {
  Vec3 up = (a.end(1) - a.end(0)).cross(b.end(1) - b.end(0));
  // Parallel arcs span their plane by their bends.
  for (const Arc* arc : {&a, &b}) {
    const Vec3 bend =
        (arc->end(1) - arc->end(0)).cross(arc->At(arc->range().At(0.5))[0] - arc->end(0));
    if (bend.norm() > up.norm()) up = bend;
  }
  std::vector<double> places;
  if (up.norm() > 0) {
    FindRoots(
        [&](double t) {
          const auto [point, tangent] = a.At(t);
          const auto [foot, along] = b.At(b.Nearest(point));
          const Vec3 side = up.cross(along).normalized();
          return ValueAndSlope{side.dot(point - foot), side.dot(tangent)};
        },
        a.range(), 4, tolerance, places);
  }
  places.insert(places.end(),
                {a.range().min, a.range().max, a.Nearest(b.end(0)), a.Nearest(b.end(1))});
  for (const double t : places) {
    const Vec3 point = a.At(t)[0];
    const double other = b.Nearest(point);
    const double distance = (b.At(other)[0] - point).norm();
    if (distance <= tolerance)
      crossings.push_back({point, {a.patch(), b.patch()}, {t, other}, distance});
  }
}

// Finds a curve's arcs by their parameter.
const Arc& ArcAt(std::span<const Arc> arcs, int patch, double t) {
  const auto found = std::ranges::lower_bound(arcs, std::pair(patch, t), {}, [](const Arc& arc) {
    return std::pair(arc.patch(), arc.range().max);
  });
  return found == arcs.end() || found->patch() != patch ? found[-1] : *found;
}

}  // namespace

absl::StatusOr<std::vector<Crossing>> FindCrossings(const Scene& first, const Scene& second,
                                                    double scale, double tolerance) {
  const std::array arcs = {ArcsOf(first, 1), ArcsOf(second, scale)};
  const bool same = &first == &second;
  std::vector<Box3> boxes(arcs[1].size());
  std::ranges::transform(arcs[1], boxes.begin(), &Arc::box);
  const BoxTree tree(boxes);
  std::vector<Crossing> found;
  for (int i = 0; i < std::ssize(arcs[0]); ++i) {
    for (const int j : tree.Meeting(Widened(arcs[0][i].box(), tolerance))) {
      Pace(20'000);
      if (!same || j > i) Meet(arcs[0][i], arcs[1][j], tolerance, found);
    }
    if (found.size() > 16 * kMaxCrossings)
      return TooLarge("the curves meet at over %d points", kMaxCrossings);
  }
  const auto point_at = [&](int which, int patch, double t) {
    return ArcAt(arcs[which], patch, t).At(t)[0];
  };
  // A curve always meets itself where it merely goes on, and a closed one where it closes.
  std::erase_if(found, [&](const Crossing& crossing) {
    Pace(1000);
    if (!same || crossing.patches[0] != crossing.patches[1]) return false;
    const auto [from, to] = crossing.parameters;
    const Interval domain{ArcAt(arcs[0], crossing.patches[0], -HUGE_VAL).range().min,
                          ArcAt(arcs[0], crossing.patches[0], HUGE_VAL).range().max};
    const auto stays = [&](double start, double end) {
      return std::ranges::all_of(std::array{0.3, 0.5, 0.8}, [&](double share) {
        return (point_at(0, crossing.patches[0], std::lerp(start, end, share)) - crossing.point)
                   .norm() <= 4 * tolerance;
      });
    };
    return stays(from, to) || (stays(domain.min, from) && stays(to, domain.max));
  });
  std::ranges::sort(found, Paced(), [](const Crossing& crossing) {
    return std::pair(crossing.patches, crossing.parameters[0]);
  });

  // Neighbours between which the curves stay together are one contact.
  const auto together = [&](const Crossing& from, const Crossing& to) {
    if (from.patches != to.patches) return false;
    return std::ranges::all_of(std::array{0.3, 0.5, 0.8}, [&](double share) {
      const Vec3 point =
          point_at(0, from.patches[0], std::lerp(from.parameters[0], to.parameters[0], share));
      if (same && from.patches[0] == from.patches[1]) {
        const double t = std::lerp(from.parameters[1], to.parameters[1], share);
        const Arc& arc = ArcAt(arcs[1], from.patches[1], t);
        return (arc.At(arc.Nearest(point))[0] - point).norm() <= 2 * tolerance;
      }
      return std::ranges::any_of(tree.Meeting(Widened(Box3(point), 2 * tolerance)), [&](int j) {
        return arcs[1][j].patch() == from.patches[1] &&
               (arcs[1][j].At(arcs[1][j].Nearest(point))[0] - point).norm() <= 2 * tolerance;
      });
    });
  };
  std::vector<Crossing> crossings;
  for (size_t start = 0, end = 1; start < found.size(); start = end++) {
    Box3 box(found[start].point);
    for (; end < found.size() && together(found[end - 1], found[end]); ++end) {
      Pace(20'000);
      box.extend(found[end].point);
    }
    const std::span<Crossing> contact = std::span(found).subspan(start, end - start);
    // Curves that touch stay within the tolerance for about the root of it times their radius.
    const double reach =
        ArcAt(arcs[0], contact[0].patches[0], contact[0].parameters[0]).box().diagonal().norm();
    if (box.diagonal().norm() > 30 * std::sqrt(tolerance * reach) + 4 * tolerance) {
      contact.front().overlap = contact.back().overlap = true;
      crossings.insert(crossings.end(), {contact.front(), contact.back()});
      continue;
    }
    const Crossing& best = *std::ranges::min_element(contact, {}, &Crossing::distance);
    // At the seam of a closed curve, a crossing is found at both ends.
    const auto pair_start =
        std::ranges::lower_bound(crossings, best.patches, {}, &Crossing::patches);
    if (pair_start == crossings.end() || (pair_start->point - best.point).norm() > 4 * tolerance)
      crossings.push_back(best);
  }
  if (crossings.size() > kMaxCrossings)
    return TooLarge("the curves meet at over %d points", kMaxCrossings);
  std::ranges::stable_sort(crossings, {}, [](const Crossing& crossing) {
    return std::pair(crossing.patches[0], crossing.parameters[0]);
  });
  return crossings;
}

}  // namespace batten::query
