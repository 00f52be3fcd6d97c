#include "server/geometry/tessellate/brep/borders.h"

#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/core/differential.h"
#include "server/geometry/core/disjoint_sets.h"
#include "server/geometry/tessellate/brep/polygon.h"

namespace batten::mesh {
namespace {

using brep::EdgePoint;
using brep::Probe;
using brep::ShapeKind;

// Beside faces that are straight one way, triangles need stray no further than their sides.
constexpr double kRuledShare = 0.97;
constexpr int kMostHalvings = 14;
// A segment that is too far from the edge may hold a crest as narrow as the probes can see. Only
// the half with the crest goes on, so this costs little.
constexpr int kMostHalvingsForSag = 30;
constexpr size_t kEdgesInTask = 16;

class BorderSampler {
 public:
  BorderSampler(const brep::Brep& model, int edge, const Criteria& criteria)
      : model_(model),
        geometry_(model.geometry()),
        edge_(edge),
        uses_(geometry_.UsesOfEdge(edge)),
        probes_(model.edges()[edge].probes),
        criteria_(CriteriaOf(model, geometry_.uses()[uses_[0]].face, criteria)) {
    for (size_t i = 0; i < uses_.size(); ++i) {
      criteria_ = std::ranges::min(criteria_, CriteriaOf(model, use(i).face, criteria), {},
                                   &Criteria::distance);
      if (model.faces()[use(i).face].bulge > 1e-3 * criteria_.distance) share_ = kBorderShare;
    }
  }

  // The segments that the stretch up to a probe needs.
  double Need(size_t index) const {
    const Probe& probe = probes_[index];
    const double turns = std::max(probe.bend, probe.twist) / (0.999 * criteria_.angle);
    const double length = (probe.point - probes_[index - 1].point).norm();
    return std::max({1.002 * probe.root_sag / std::sqrt(Room(probe.gap)),
                     std::min(turns, length / criteria_.least_length),
                     1.002 * length / criteria_.longest_side});
  }

  Border Sample(const Vec3& start, const Vec3& end, bool closed) const {
    Border border;
    border.points.push_back(EndAt(0, start));
    size_t first = 0;
    for (size_t last = 1; last < probes_.size(); ++last) {
      const bool is_end = last + 1 == probes_.size();
      const auto apart = [&](const Vec3& other) {
        return (probes_[last].point - other).norm() > Allowance(probes_[last].gap);
      };
      if (!is_end && !(probes_[last].kink && apart(probes_[first].point) && apart(end))) continue;
      SampleRun(first, last, is_end ? EndAt(1, end) : At(probes_[last].fraction),
                closed ? (first == 0 && is_end ? 3 : 2) : 1, border);
      first = last;
    }
    for (size_t slot = 0; slot < uses_.size(); ++slot) {
      for (const int axis : {0, 1}) {
        for (const KnotCluster& cluster : model_.faces()[use(slot).face].clusters[axis]) {
          if (cluster.length <= criteria_.distance) continue;
          for (const double value : {cluster.range.min, cluster.range.max})
            border = CutAtLine(std::move(border), slot, axis, value);
        }
      }
    }
    return border;
  }

  EdgePoint At(double fraction) const { return EdgePoint::At(geometry_, edge_, fraction); }

  // Returns whether the segment is good enough.
  bool Measure(const EdgePoint& a, const EdgePoint& b, Border::Segment& segment) const {
    const auto [sag, gap] = Stray(a, b);
    segment = {sag + gap, gap, Allowance(gap)};
    if ((b.point - a.point).norm() > criteria_.longest_side) return false;
    if (model_.edges()[edge_].straight) return true;
    if (sag > Room(gap)) return false;
    const bool long_enough = (b.point - a.point).norm() > 2 * criteria_.least_length;
    for (size_t i = 0; i < uses_.size(); ++i) {
      const int face = use(i).face;
      if (model_.definition().faces[face].surface.kind == ShapeKind::kPlane) continue;
      const brep::TrimPoint& p = a.uses[i];
      const brep::TrimPoint& q = b.uses[i];
      if (DistanceToSegment(geometry_.PointAt(face, (p.at + q.at) / 2), p.point, q.point) >
          brep::kChordSlack * (Room(gap) + gap))
        return false;
      if (long_enough && IsRegular(face, p) && IsRegular(face, q) &&
          AngleBetween(p.normal, q.normal) > criteria_.angle &&
          !model_.faces()[face].HasCreaseBetween(p.at, q.at))
        return false;
    }
    return true;
  }

 private:
  const brep::Use& use(size_t index) const { return geometry_.uses()[uses_[index]]; }

  bool IsRegular(int face, const brep::TrimPoint& point) const {
    return point.normal.norm() > 1e-4 * model_.faces()[face].speeds.prod();
  }

  // A gap that leaves too little of the tolerance raises it, where possible no further than the
  // file says that the edge is good to.
  double Allowance(double gap) const {
    const double tolerance = criteria_.distance;
    const double stated = model_.definition().edges[edge_].tolerance;
    return std::max(
        {tolerance, std::min(0.99 * stated, gap + tolerance / 2), gap + tolerance / 10});
  }
  double Room(double gap) const { return share_ * (Allowance(gap) - gap); }

  EdgePoint EndAt(double fraction, const Vec3& vertex) const {
    EdgePoint end = At(fraction);
    end.point = vertex;
    for (const brep::TrimPoint& point : end.uses)
      end.gap = std::max(end.gap, (point.point - vertex).norm());
    return end;
  }

  // How far the edge is from its chord, and the largest gap on the way.
  std::pair<double, double> Stray(const EdgePoint& a, const EdgePoint& b) const {
    double gap = std::max(a.gap, b.gap);
    if (model_.edges()[edge_].straight) return {0, gap};
    const Vec3 from = a.fraction == 0 ? probes_.front().point : a.point;
    const Vec3 to = b.fraction == 1 ? probes_.back().point : b.point;
    double sag = 0;
    for (auto probe = std::ranges::upper_bound(probes_, a.fraction, {}, &Probe::fraction);
         probe != probes_.end(); ++probe) {
      gap = std::max<double>(gap, probe->gap);
      if (probe->fraction >= b.fraction) break;
      sag = std::max(sag, DistanceToSegment(probe->point, from, to));
    }
    // The quartic through five points of the first use.
    const brep::TrimPoint& p = a.uses[0];
    const brep::TrimPoint& q = b.uses[0];
    std::array<Vec3, 3> bows;
    for (int k = 0; k < 3; ++k) {
      const double t = 0.25 * (k + 1);
      const Vec3 point =
          geometry_.PointAt(use(0).face, geometry_.ParametersAt(use(0), p.t + t * (q.t - p.t)));
      bows[k] =
          (point - p.point - NearestOnSegment(point, p.point, q.point) * (q.point - p.point)) /
          (t * (1 - t));
    }
    const Vec3 slope = 2 * (bows[2] - bows[0]);
    const Vec3 bend = 8 * (bows[0] - 2 * bows[1] + bows[2]);
    double squared = 0;
    for (int k = -7; k <= 7; ++k) {
      const double t = k / 20.0;
      squared =
          std::max(squared, ((0.25 - t * t) * (bows[1] + t * (slope + t * bend))).squaredNorm());
    }
    return {std::max(sag, 1.003 * std::sqrt(squared)), gap};
  }

  // Spreads points evenly by need. If several segments miss, a few more points beat halving each.
  void SampleRun(size_t first, size_t last, const EdgePoint& end, int least, Border& border) const {
    std::vector<double> sums = {0};
    for (size_t i = first + 1; i <= last; ++i) {
      sums.push_back(sums.back() + Need(i) +
                     1e-6 * (probes_[i].fraction - probes_[i - 1].fraction));
    }
    const bool is_whole = model_.edges()[edge_].straight && !criteria_.limits_shapes();
    int count = is_whole ? 1 : static_cast<int>(std::ceil(sums.back()));
    count = std::max(count, least);
    const size_t kept = border.points.size();
    for (int attempt = 0;; ++attempt) {
      for (int k = 1; k < count; ++k) {
        const double sum = sums.back() * k / count;
        const size_t above = std::ranges::upper_bound(sums, sum) - sums.begin();
        const Probe* probe = &probes_[first + above];
        Reach(At(std::lerp(probe[-1].fraction, probe->fraction,
                           (sum - sums[above - 1]) / (sums[above] - sums[above - 1]))),
              0, border);
      }
      Reach(end, 0, border);
      const int more = count + 1 + count / 16;
      if (attempt == 1 || std::cmp_less_equal(border.points.size() - kept, more)) return;
      count = more;
      border.points.resize(kept);
      border.segments.resize(kept - 1);
    }
  }

  // Adds a point wherever one use crosses a line of its surface's parameters, for the face's mesh
  // to follow the line from there.
  Border CutAtLine(Border old, size_t slot, int axis, double value) const {
    const auto offset = [&](const EdgePoint& point) { return point.uses[slot].at[axis] - value; };
    // Within this of the line, the chart cannot tell a point from one on it.
    const double near = model_.faces()[use(slot).face].parameters.sizes()[axis] / kLatticeSide;
    Border border{{old.points[0]}};
    for (size_t i = 1; i < old.points.size(); ++i) {
      const auto [least, most] = std::minmax({offset(old.points[i - 1]), offset(old.points[i])});
      if (least >= -near || most <= near) {
        border.points.push_back(old.points[i]);
        border.segments.push_back(old.segments[i - 1]);
        continue;
      }
      Interval bracket{old.points[i - 1].fraction, old.points[i].fraction};
      EdgePoint crossing = At(bracket.At(0.5));
      for (int round = 0; round < 60 && std::abs(offset(crossing)) > near / 16; ++round) {
        (offset(crossing) * offset(old.points[i]) > 0 ? bracket.max : bracket.min) =
            crossing.fraction;
        crossing = At(bracket.At(0.5));
      }
      Reach(std::move(crossing), 0, border);
      Reach(old.points[i], 0, border);
    }
    return border;
  }

  void Reach(EdgePoint to, int depth, Border& border) const {
    Border::Segment segment;
    const EdgePoint& from = border.points.back();
    const bool good = Measure(from, to, segment);
    if (good ||
        depth >= (segment.error > segment.allowance ? kMostHalvingsForSag : kMostHalvings)) {
      border.points.push_back(std::move(to));
      border.segments.push_back(segment);
      return;
    }
    Reach(At((from.fraction + to.fraction) / 2), depth + 1, border);
    Reach(std::move(to), depth + 1, border);
  }

  const brep::Brep& model_;
  const brep::Geometry& geometry_;
  int edge_;
  std::span<const int> uses_;
  const std::vector<Probe>& probes_;
  Criteria criteria_;
  double share_ = kRuledShare;
};

}  // namespace

Criteria CriteriaOf(const brep::Brep& model, int face, const Criteria& criteria) {
  const double scale = model.PartOf(face).scale;
  const brep::FaceProfile& profile = model.faces()[face];
  const double distance = criteria.distance / scale;
  // A bent tube whose chords sag by as much as its radius turns inside out.
  const double share = profile.total_curvature > 1e-3
                           ? std::clamp(profile.tube_radius / (6 * distance), 0.02, 1.0)
                           : 1;
  return {share * distance,
          criteria.angle,
          share * criteria.least_length / scale,
          criteria.proves,
          criteria.longest_side / scale,
          criteria.least_corner};
}

Borders::Borders(const brep::Brep& model, const Criteria& criteria)
    : model_(model), criteria_(criteria), borders_(model.edges().size()) {
  CollapseShortEdges();
}

double Borders::Estimate(const brep::Brep& model, int edge, const Criteria& criteria) {
  const brep::EdgeProfile& profile = model.edges()[edge];
  if (profile.probes.empty() || (profile.straight && !criteria.limits_shapes())) return 1;
  const BorderSampler sampler(model, edge, criteria);
  double sum = 1;
  for (size_t i = 1; i < profile.probes.size(); ++i) sum += sampler.Need(i);
  return sum;
}

// Their triangles would have no area once rounded to floats.
void Borders::CollapseShortEdges() {
  DisjointSets sets(model_.vertices().size());
  collapsed_.resize(borders_.size(), true);
  for (size_t i = 0; i < borders_.size(); ++i) {
    const brep::EdgeProfile& profile = model_.edges()[i];
    if (profile.probes.empty()) continue;
    const brep::Edge& edge = model_.definition().edges[i];
    const int face =
        model_.geometry().uses()[model_.geometry().UsesOfEdge(static_cast<int>(i))[0]].face;
    const double least = std::min(2e-6 * model_.PartOf(face).bounds.diagonal().norm(),
                                  CriteriaOf(model_, face, criteria_).distance / 20);
    // An edge from a vertex to itself that is no loop lies within that vertex.
    const double chord = (profile.probes.back().point - profile.probes.front().point).norm();
    collapsed_[i] =
        profile.length <= least || (edge.start == edge.end && chord > profile.length / 2);
    if (collapsed_[i]) sets.Join(edge.start, edge.end);
  }
  for (size_t vertex = 0; vertex < model_.vertices().size(); ++vertex)
    joined_.push_back(sets.Find(static_cast<int>(vertex)));
}

std::vector<int> Borders::EdgesOf(const FaceRange& faces) const {
  const brep::Geometry& geometry = model_.geometry();
  std::vector<int> edges;
  for (int use = geometry.first_use(faces.first); use < geometry.first_use(faces.end); ++use) {
    if (const int edge = geometry.uses()[use].trim->edge; geometry.UsesOfEdge(edge)[0] == use)
      edges.push_back(edge);
  }
  return edges;
}

void Borders::Release(const FaceRange& faces) {
  for (const int edge : EdgesOf(faces)) borders_[edge].points = std::vector<EdgePoint>();
}

absl::Status Borders::Sample(const FaceRange& faces, Job& job) {
  const std::vector<int> edges = EdgesOf(faces);
  return ParallelBatches(edges.size(), kEdgesInTask, [&](size_t first, size_t past) {
    for (const int i : std::span(edges).subspan(first, past - first)) {
      if (collapsed_[i]) continue;
      const int start = joined_[model_.definition().edges[i].start];
      const int end = joined_[model_.definition().edges[i].end];
      borders_[i] = BorderSampler(model_, i, criteria_)
                        .Sample(model_.vertices()[start], model_.vertices()[end], start == end);
    }
    return job.Check();
  });
}

void Borders::Halve(int edge, std::span<const int> segments) {
  const BorderSampler sampler(model_, edge, criteria_);
  Border old = std::exchange(borders_[edge], {});
  Border& border = borders_[edge];
  border.points.push_back(old.points[0]);
  for (size_t i = 0; i < old.segments.size(); ++i) {
    if (!segments.empty() && std::cmp_equal(segments[0], i)) {
      segments = segments.subspan(1);
      EdgePoint middle = sampler.At((old.points[i].fraction + old.points[i + 1].fraction) / 2);
      sampler.Measure(old.points[i], middle, border.segments.emplace_back());
      sampler.Measure(middle, old.points[i + 1], old.segments[i]);
      border.points.push_back(std::move(middle));
    }
    border.points.push_back(old.points[i + 1]);
    border.segments.push_back(old.segments[i]);
  }
}

}  // namespace batten::mesh
