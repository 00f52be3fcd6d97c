#include "server/geometry/tessellate/brep/outline.h"

#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "server/base/hash_tables.h"
#include "server/base/parallel.h"
#include "server/geometry/tessellate/brep/mend.h"

namespace batten::mesh {
namespace {

constexpr int kHalvingRounds = 8;
// Sides that still cross after this many rounds, and are shorter than this share of the tolerance,
// follow trims that cross. Halving those only doubles them.
constexpr int kSureRounds = 3;
constexpr double kLeastHalvedShare = 0.5;
// A loop that runs the wrong way makes all of its face's borders double.
constexpr int kOrientingRounds = 3;

class OutlineBuilder {
 public:
  OutlineBuilder(const brep::Brep& model, const Borders& borders, int face, bool traces)
      : model_(model),
        borders_(borders),
        face_(face),
        traces_(traces),
        profile_(model.faces()[face]) {}

  Outline Build() {
    if (!profile_.defect.empty()) return {.failure = profile_.defect};
    int use = model_.geometry().first_use(face_);
    for (const brep::Loop& loop : model_.definition().faces[face_].loops) {
      std::vector<Run> runs;
      for (const brep::Trim& trim : loop) {
        const std::span<const int> uses = model_.geometry().UsesOfEdge(trim.edge);
        const size_t slot = std::ranges::find(uses, use) - uses.begin();
        if (!borders_[trim.edge].points.empty()) {
          runs.push_back({&trim, slot, use, std::exchange(skipped_, {})});
        } else if (traces_) {
          skipped_.push_back({use, trim.ParameterAt(trim.reversed ? 1 : 0),
                              trim.ParameterAt(trim.reversed ? 0 : 1)});
        }
        ++use;
      }
      if (runs.empty()) {
        if (!skipped_.empty()) outline_.traced.push_back({-1, -1, std::exchange(skipped_, {})});
        continue;
      }
      runs[0].skipped.insert(runs[0].skipped.begin(), skipped_.begin(), skipped_.end());
      skipped_.clear();
      AddLoop(runs);
    }
    if (outline_.points.empty()) return std::move(outline_);
    if (profile_.clockwise) {
      for (PolygonSide& side : outline_.sides) std::swap(side.from, side.to);
    }
    outline_.mesh = TriangulatePolygon(outline_.places, outline_.sides);
    return std::move(outline_);
  }

 private:
  // A trim, and which of its edge's uses it is.
  struct Run {
    const brep::Trim* trim;
    size_t slot;
    int use;
    // The trims just before it whose edges are too short to keep.
    std::vector<TrimStretch> skipped;
  };

  size_t LastOf(const Run& run) const { return borders_[run.trim->edge].segments.size(); }

  // `step` counts along the loop.
  OutlinePoint PointOf(const Run& run, size_t step) const {
    const Border& border = borders_[run.trim->edge];
    const size_t last = LastOf(run);
    const size_t index = run.trim->reversed ? last - step : step;
    const brep::Edge& edge = model_.definition().edges[run.trim->edge];
    int64_t identity = (int64_t{run.trim->edge} + 1) << 32 | static_cast<int64_t>(index);
    if (index == 0 || index == last) identity = borders_.Joined(index == 0 ? edge.start : edge.end);
    return {border.points[index].uses[run.slot].at, border.points[index].point, identity,
            std::max(border.segments[std::max<size_t>(index, 1) - 1].allowance,
                     border.segments[std::min(index, last - 1)].allowance)};
  }

  // Where a loop touches itself or another, they share the point.
  int Add(const OutlinePoint& point) {
    const LatticePoint place = chart_.Place(point.at, point.is_pole);
    for (int copy = 0;; ++copy) {
      const auto [entry, added] =
          known_.try_emplace({point.identity, copy}, outline_.points.size());
      if (added) {
        outline_.points.push_back(point);
        outline_.places.push_back(place);
        return entry->second;
      }
      const OutlinePoint& other = outline_.points[entry->second];
      // Both poles of a face may be one vertex, as on a horn torus, yet are apart on the chart.
      const bool same = point.is_pole && other.is_pole
                            ? Chart::Exact(place) == Chart::Exact(outline_.places[entry->second])
                            : Jump(other.at, point.at).maxCoeff() < 0.01;
      if (same) return entry->second;
    }
  }

  // As shares of the face's extent.
  Vec2 Jump(const Vec2& from, const Vec2& to) const {
    return (to - from).cwiseAbs().cwiseQuotient(profile_.parameters.sizes().cwiseMax(kSmallest));
  }

  // Returns the points where one trim ends and the next starts. They differ only across a collapsed
  // line that the chart does not know as a pole.
  std::array<int, 2> Join(OutlinePoint from, OutlinePoint to) {
    from.allowance = to.allowance = std::max(from.allowance, to.allowance);
    const Vec2 jump = Jump(from.at, to.at);
    const int axis = chart_.collapsed_axis();
    from.is_pole = axis >= 0 && chart_.WidthAt(from.at) < (jump[axis] > 1e-3 ? 0.04 : 1e-5);
    if (!from.is_pole && jump.maxCoeff() > 0.25 &&
        (to.at - from.at).cwiseProduct(profile_.speeds).norm() > 20 * from.allowance)
      return {Add(from), Add(to)};
    from.at = (from.at + to.at) / 2;
    const int both = Add(from);
    return {both, both};
  }

  void AddSide(int from, int to, int edge, int segment) {
    outline_.sides.push_back({from, to, edge});
    outline_.segments.push_back(segment);
    if (traces_) outline_.traced.push_back({from, to, std::exchange(skipped_, {})});
  }

  // Of the segment that ends `step` points along the loop.
  TrimStretch StretchOf(const Run& run, size_t step) const {
    const auto parameter = [&](size_t own) {
      const size_t index = run.trim->reversed ? LastOf(run) - own : own;
      return borders_[run.trim->edge].points[index].uses[run.slot].t;
    };
    return {run.use, parameter(step - 1), parameter(step)};
  }

  void AddLoop(std::span<const Run> runs) {
    const std::array<int, 2> first =
        Join(PointOf(runs.back(), LastOf(runs.back())), PointOf(runs[0], 0));
    std::array<int, 2> joint = first;
    for (size_t i = 0; i < runs.size(); ++i) {
      const Run& run = runs[i];
      skipped_ = run.skipped;
      if (joint[0] != joint[1]) AddSide(joint[0], joint[1], run.trim->edge, -1);
      int from = joint[1];
      const size_t last = LastOf(run);
      for (size_t step = 1; step <= last; ++step) {
        if (step == last)
          joint = i + 1 == runs.size() ? first : Join(PointOf(run, last), PointOf(runs[i + 1], 0));
        const int to = step == last ? joint[0] : Add(PointOf(run, step));
        AddSide(std::exchange(from, to), to, run.trim->edge,
                static_cast<int>(run.trim->reversed ? last - step : step - 1));
        if (traces_) outline_.traced.back().stretches.push_back(StretchOf(run, step));
      }
    }
  }

  const brep::Brep& model_;
  const Borders& borders_;
  int face_;
  bool traces_;
  const brep::FaceProfile& profile_;
  Chart chart_{profile_};
  HashMap<std::pair<int64_t, int>, int> known_;
  // Trims that wait for the next side.
  std::vector<TrimStretch> skipped_;
  Outline outline_;
};

void AskForHalves(const brep::Brep& model, const Outline& outline, int round,
                  std::map<int, std::set<int>>& halves) {
  const auto ask = [&](size_t side) {
    const int edge = outline.sides[side].label;
    const OutlinePoint& from = outline.points[outline.sides[side].from];
    const double length = (outline.points[outline.sides[side].to].point - from.point).norm();
    if (round >= kSureRounds && length < kLeastHalvedShare * from.allowance) return;
    if (outline.segments[side] >= 0 && !model.edges()[edge].straight)
      halves[edge].insert(outline.segments[side]);
  };
  for (const int side : outline.mesh.conflicts) ask(side);
  if (outline.mesh.oriented || round >= kOrientingRounds) return;
  for (size_t side = 0; side < outline.sides.size(); ++side) ask(side);
}

}  // namespace

std::set<int> HalveSegments(const brep::Brep& model, const std::map<int, std::set<int>>& halves,
                            Borders& borders) {
  std::set<int> touched;
  for (const auto& [edge, segments] : halves) {
    Pace(2000 * std::ssize(segments));
    borders.Halve(edge, std::vector(segments.begin(), segments.end()));
    for (const int use : model.geometry().UsesOfEdge(edge))
      touched.insert(model.geometry().uses()[use].face);
  }
  return touched;
}

absl::StatusOr<std::vector<Outline>> TriangulateOutlines(const brep::Brep& model,
                                                         const FaceRange& range, Borders& borders,
                                                         Job& job) {
  std::vector<Outline> outlines(range.end - range.first);
  const auto outline_of = [&](int face) -> Outline& { return outlines[face - range.first]; };
  std::vector<int> faces(outlines.size());
  std::iota(faces.begin(), faces.end(), range.first);
  for (int round = 0; !faces.empty(); ++round) {
    RETURN_IF_ERROR(ParallelFor(faces.size(), [&](size_t i) {
      outline_of(faces[i]) =
          OutlineBuilder(model, borders, faces[i], borders.criteria().proves).Build();
      return job.Check();
    }));
    if (round == kHalvingRounds) break;
    std::map<int, std::set<int>> halves;
    for (const int face : faces) AskForHalves(model, outline_of(face), round, halves);
    const std::set<int> touched = HalveSegments(model, halves, borders);
    faces.assign(touched.begin(), touched.end());
  }
  faces.clear();
  for (int face = range.first; face < range.end; ++face) {
    if (!outline_of(face).mesh.conflicts.empty()) faces.push_back(face);
  }
  RETURN_IF_ERROR(ParallelFor(faces.size(), [&](size_t i) {
    MendOutline(model, faces[i], outline_of(faces[i]));
    return job.Check();
  }));
  return outlines;
}

Outline TracedOutline(const brep::Brep& model, const Borders& borders, int face) {
  Outline outline = OutlineBuilder(model, borders, face, /*traces=*/true).Build();
  if (!outline.mesh.conflicts.empty()) MendOutline(model, face, outline);
  return outline;
}

}  // namespace batten::mesh
