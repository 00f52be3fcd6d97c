// The edge is first traced by stations so close together that their polyline is a hundred times
// within the tolerance. Segments are then the longest runs of stations that stay near their chord.

#include "server/geometry/tessellate/patch/edge_sampler.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/core/differential.h"

namespace batten::mesh {
namespace {

constexpr double kTraceShare = 0.01;
constexpr int kMaxHalvings = 48;
constexpr size_t kMaxStations = 4'000'000;

// Turns the parameters `along` of `source` into those at which `use` passes the same points.
absl::Status Transfer(const EdgeUse& source, const EdgeUse& use, const SidePath& path, double weld,
                      std::span<const Vec3> points, std::vector<double>& along) {
  for (double& t : along) {
    const double fraction = (t - source.range.min) / source.range.length();
    t = use.range.At(use.reversed != source.reversed ? 1 - fraction : fraction);
  }
  if (path.face().piece) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::vector<Jet> jets,
                   path.face().view->Evaluate(path.Parameters(along), 0));
  for (size_t i = 0; i < along.size(); ++i) {
    const bool at_end = along[i] == use.range.min || along[i] == use.range.max;
    if (at_end || (jets[i].point - points[i]).norm() <= 1e-3 * weld) continue;
    ASSIGN_OR_RETURN(const SidePath::Foot foot, path.Project(points[i], use.range));
    along[i] = foot.t;
  }
  return absl::OkStatus();
}

size_t NearestIndex(const std::vector<double>& values, double value) {
  return std::ranges::min_element(values, {},
                                  [&](double other) { return std::abs(other - value); }) -
         values.begin();
}

class EdgeSampler {
 public:
  EdgeSampler(const Edge& edge, std::span<const SidePath> paths, double weld_distance,
              const Criteria& criteria)
      : edge_(edge),
        paths_(paths),
        weld_(weld_distance),
        criteria_(criteria),
        on_surface_(!paths[edge.uses[0].path].face().view->is_curve()),
        vertical_(paths[edge.uses[0].path].face().piece),
        parameters_(edge.uses.size()),
        normals_(on_surface_ && (!vertical_ || criteria.has_angle()) ? edge.uses.size() : 0) {}

  absl::StatusOr<EdgeSamples> Sample(Job& job) {
    RETURN_IF_ERROR(Trace(job));
    std::vector<size_t> chosen = Choose(1);
    // The greedy choice leaves a short last segment. The tightest tolerance that needs no more
    // segments evens them out.
    Interval scale{0, 1};
    for (int step = 0; step < 7 && chosen.size() > 2; ++step) {
      std::vector<size_t> tighter = Choose(scale.At(0.5));
      if (tighter.size() > chosen.size()) {
        scale.min = scale.At(0.5);
      } else {
        scale.max = scale.At(0.5);
        chosen = std::move(tighter);
      }
    }
    if (std::cmp_less_equal(chosen.size(), edge_.least_segments)) chosen = ChooseLeast(chosen);

    EdgeSamples samples;
    samples.parameters.resize(edge_.uses.size());
    for (size_t i = 0; i < chosen.size(); ++i) {
      const size_t station = order_[chosen[i]];
      samples.points.push_back(points_[station]);
      for (size_t use = 0; use < edge_.uses.size(); ++use) {
        samples.parameters[use].push_back(parameters_[use][station]);
      }
      if (i == 0) continue;
      samples.max_error = std::max(samples.max_error, Sag(chosen[i - 1], chosen[i]));
      samples.max_turn = std::max(samples.max_turn, Turn(tangents_, chosen[i - 1], chosen[i]));
    }
    samples.max_error += trace_error_ + gap_;
    return samples;
  }

 private:
  absl::Status Trace(Job& job) {
    const EdgeUse& first = edge_.uses[0];
    std::vector<double> along;
    for (int i = 0; i <= 6; ++i) along.push_back(first.range.At(i / 6.0));
    for (const double t : paths_[first.path].lines()) {
      // A line next to one of the sixths would give two stations in one place.
      const double sixths = 6 * (t - first.range.min) / first.range.length();
      if (first.range.Contains(t) && std::abs(sixths - std::round(sixths)) > 1e-9) {
        along.push_back(t);
      }
    }
    for (int round = 0; !along.empty(); ++round) {
      RETURN_IF_ERROR(job.Check());
      if (points_.size() + along.size() > kMaxStations) {
        return TooLarge("tolerance is so small that one edge needs over %d segments; loosen it",
                        kMaxStations / 20);
      }
      RETURN_IF_ERROR(AddStations(along));
      along.clear();
      trace_error_ = 0;
      for (size_t i = 0; i + 1 < order_.size(); ++i) {
        const Interval gap{parameters_[0][order_[i]], parameters_[0][order_[i + 1]]};
        const double middle = gap.At(0.5);
        const double bulge = Bulge(i);
        trace_error_ = std::max(trace_error_, bulge);
        if (round < kMaxHalvings && middle > gap.min && middle < gap.max && IsCoarse(i, bulge)) {
          along.push_back(middle);
        }
      }
    }
    return absl::OkStatus();
  }

  absl::Status AddStations(const std::vector<double>& along) {
    const size_t start = points_.size();
    for (size_t use = 0; use < edge_.uses.size(); ++use) {
      const SidePath& path = paths_[edge_.uses[use].path];
      std::vector<double> own = along;
      if (use > 0)
        RETURN_IF_ERROR(Transfer(edge_.uses[0], edge_.uses[use], path, weld_,
                                 std::span(points_).subspan(start), own));
      const std::vector<Vec2> at = path.Parameters(own);
      ASSIGN_OR_RETURN(const std::vector<Jet> jets, path.face().view->Evaluate(at, 1));
      for (size_t i = 0; i < jets.size(); ++i) {
        Pace();
        parameters_[use].push_back(own[i]);
        if (use == 0) {
          points_.push_back(jets[i].point);
          // A tangent that is only rounding noise says nothing about direction.
          const Vec3 tangent = path.Tangent(jets[i]);
          const bool vanishes =
              tangent.norm() * path.range().length() <= 1e-12 * path.face().view->magnitude();
          tangents_.push_back(vanishes ? Vec3::Zero() : tangent.normalized());
          speeds_.push_back(tangent.norm());
        }
        gap_ = std::max(gap_, (jets[i].point - points_[start + i]).norm());
      }
      if (!normals_.empty()) {
        ASSIGN_OR_RETURN(const std::vector<Vec3> normals, Normals(*path.face().view, at, jets));
        normals_[use].insert(normals_[use].end(), normals.begin(), normals.end());
      }
    }
    order_.resize(points_.size());
    const auto added = order_.begin() + static_cast<ptrdiff_t>(start);
    const auto parameter = [&](size_t station) { return parameters_[0][station]; };
    std::iota(added, order_.end(), start);
    std::ranges::sort(added, order_.end(), Paced(), parameter);
    std::ranges::inplace_merge(order_, added, {}, parameter);
    return absl::OkStatus();
  }

  // From here on, stations are counted along the edge.
  const Vec3& Point(size_t i) const { return points_[order_[i]]; }
  double Length(size_t from, size_t to) const { return (Point(to) - Point(from)).norm(); }

  double Distance(const Vec3& point, const Vec3& from, const Vec3& to) const {
    const Vec2 run = (to - from).head<2>();
    if (!vertical_ || run.isZero(0)) return DistanceToSegment(point, from, to);
    return std::abs(point.z() - std::lerp(from.z(), to.z(),
                                          run.dot((point - from).head<2>()) / run.squaredNorm()));
  }

  // How far the edge can stray from the chord to the next station, if it is about cubic there.
  double Bulge(size_t i) const {
    const Vec3 chord = Point(i + 1) - Point(i);
    const double step = parameters_[0][order_[i + 1]] - parameters_[0][order_[i]];
    double bulge = 0;
    for (const size_t station : {order_[i], order_[i + 1]}) {
      // A cubic stays within 3/4 of its inner control points' distance. The speed beside a crease
      // may be the other span's, so an even speed is tried too.
      for (const double reach : {speeds_[station] * step, chord.norm()}) {
        bulge =
            std::max(bulge, 0.75 * Distance(tangents_[station] * reach / 3, Vec3::Zero(), chord));
      }
    }
    return bulge;
  }

  bool IsCoarse(size_t i, double bulge) const {
    const double length = Length(i, i + 1);
    const double twist = NormalTurn(i, i + 1);
    if (std::max(bulge, length * twist / 8) > kTraceShare * criteria_.distance) return true;
    return criteria_.has_angle() && length > criteria_.least_length / 8 &&
           (on_surface_ ? twist : Turn(tangents_, i, i + 1)) > criteria_.angle / 8;
  }

  double Sag(size_t from, size_t to) const {
    double sag = 0;
    for (size_t i = from + 1; i < to; ++i) {
      sag = std::max(sag, Distance(Point(i), Point(from), Point(to)));
    }
    return sag;
  }

  // The largest angle between a unit vector in the run and one at either end.
  double Turn(const std::vector<Vec3>& directions, size_t from, size_t to) const {
    double widest = 0;
    for (const size_t end : {from, to}) {
      const Vec3& reference = directions[order_[end]];
      for (size_t i = from; i <= to && !reference.isZero(0); ++i) {
        const Vec3& direction = directions[order_[i]];
        if (!direction.isZero(0)) widest = std::max(widest, (direction - reference).squaredNorm());
      }
    }
    return 2 * std::asin(std::min(std::sqrt(widest) / 2, 1.0));
  }

  double NormalTurn(size_t from, size_t to) const {
    double turn = 0;
    for (const std::vector<Vec3>& normals : normals_)
      turn = std::max(turn, Turn(normals, from, to));
    return turn;
  }

  bool Fits(size_t from, size_t to, double scale) const {
    Pace(20 * static_cast<int64_t>(to - from));
    const double distance = scale * (1 - kTraceShare) * criteria_.distance;
    if (Sag(from, to) > distance) return false;
    const double length = Length(from, to);
    // On a circle, length * turn / 8 is the sag, so this only binds where a face twists. It is
    // halved to leave room for normals that ripple along an edge which itself stays close.
    const double twist = NormalTurn(from, to);
    if (length * twist / 16 > distance) return false;
    if (!criteria_.has_angle() || length <= criteria_.least_length) return true;
    return (on_surface_ ? twist : Turn(tangents_, from, to)) <= std::sqrt(scale) * criteria_.angle;
  }

  // Takes the longest run that fits, again and again, with the tolerance multiplied by `scale`.
  std::vector<size_t> Choose(double scale) const {
    const size_t last = order_.size() - 1;
    std::vector<size_t> chosen = {0};
    size_t stride = 8;
    while (chosen.back() < last) {
      const size_t from = chosen.back();
      size_t good = from + 1;
      size_t bad = last + 1;
      while (bad - good > 1) {
        const size_t trial = bad > last ? std::min(good + stride, last) : (good + bad) / 2;
        (Fits(from, trial, scale) ? good : bad) = trial;
        stride = good - from;
      }
      chosen.push_back(good);
    }
    return chosen;
  }

  // Halves the longest runs of a choice until the edge has its least number of segments.
  std::vector<size_t> ChooseLeast(std::vector<size_t> chosen) const {
    while (std::cmp_less_equal(chosen.size(), edge_.least_segments)) {
      size_t best = 0;
      double best_reach = -1;
      for (size_t run = 0; run + 1 < chosen.size(); ++run) {
        for (size_t i = chosen[run] + 1; i < chosen[run + 1]; ++i) {
          const double reach = std::min(Length(chosen[run], i), Length(i, chosen[run + 1]));
          if (reach > best_reach) {
            best = i;
            best_reach = reach;
          }
        }
      }
      chosen.insert(std::ranges::upper_bound(chosen, best), best);
    }
    return chosen;
  }

  const Edge& edge_;
  std::span<const SidePath> paths_;
  double weld_;
  Criteria criteria_;
  bool on_surface_;
  bool vertical_;
  // By station, in the order added; the last two by use first.
  std::vector<Vec3> points_;
  std::vector<Vec3> tangents_;
  std::vector<double> speeds_;
  std::vector<std::vector<double>> parameters_;
  std::vector<std::vector<Vec3>> normals_;
  std::vector<size_t> order_;
  double trace_error_ = 0;
  double gap_ = 0;
};

}  // namespace

absl::StatusOr<EdgeSamples> SampleEdge(const Edge& edge, std::span<const SidePath> paths,
                                       double weld_distance, const Criteria& criteria, Job& job) {
  return EdgeSampler(edge, paths, weld_distance, criteria).Sample(job);
}

absl::StatusOr<EdgeSamples> AdoptEdge(const Edge& edge, const EdgeUse& kept,
                                      std::span<const SidePath> paths, double weld_distance) {
  const MeshedSide& side = (*paths[kept.path].face().kept)[paths[kept.path].side()];
  const size_t first = NearestIndex(side.parameters, kept.range.min);
  const size_t last = NearestIndex(side.parameters, kept.range.max);
  EdgeSamples samples{.max_error = INFINITY};
  if (first >= last) return samples;
  std::vector<double> along(&side.parameters[first], &side.parameters[last] + 1);
  samples.points.assign(&side.points[first], &side.points[last] + 1);
  along.front() = kept.range.min;
  along.back() = kept.range.max;
  if (kept.reversed) {
    std::ranges::reverse(along);
    std::ranges::reverse(samples.points);
  }
  double gap = 0;
  for (const EdgeUse& use : edge.uses) {
    const SidePath& path = paths[use.path];
    std::vector<double>& own = samples.parameters.emplace_back(along);
    RETURN_IF_ERROR(Transfer(kept, use, path, weld_distance, samples.points, own));
    ASSIGN_OR_RETURN(const std::vector<Jet> jets,
                     path.face().view->Evaluate(path.Parameters(own), 0));
    for (size_t i = 0; i < jets.size(); ++i)
      gap = std::max(gap, (jets[i].point - samples.points[i]).norm());
  }
  if (gap <= 2 * weld_distance) samples.max_error = side.max_error + gap;
  return samples;
}

}  // namespace batten::mesh
