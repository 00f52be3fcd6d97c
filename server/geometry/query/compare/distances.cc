#include "server/geometry/query/compare/distances.h"

#include <queue>
#include <random>

#include "server/base/parallel.h"
#include "server/geometry/query/compare/probes.h"
#include "server/geometry/query/searcher.h"

namespace batten::query {
namespace {

constexpr double kUsualShare = 1e-3;
constexpr size_t kTractsAtOnce = 8192;
// Tracts that are halved, beyond those that a figure starts with.
constexpr size_t kMostRefined = 1'000'000;
// A figure of fewer tracts has them halved to about this many at first.
constexpr double kFirstTracts = 4096;
constexpr int kPolishingRounds = 40;
constexpr double kFirstStrata = 1 << 14;
constexpr double kMostStrata = 1 << 20;

// A tract, once nine points of it are known.
struct Reading {
  Tract tract;
  double seen = -HUGE_VAL;
  // No point is further than the first. None is likely to be further than the second, unless the
  // other figure has something small nearby.
  double sure = HUGE_VAL;
  double likely = HUGE_VAL;
  Box3 box;
  Vec2 lengths;
  // The axis along which the distance bends more.
  int rougher = 0;
  // Of all of it, within the trims or not.
  double size = 0;
};

// Where a tract of the other figure lies over this one, and how wide it is.
struct Landmarks {
  std::vector<Vec3> places;
  std::vector<double> widths;
};

class OneWaySearch {
 public:
  // `scale` takes this figure's coordinates to the other's, and `unit` the other's lengths to the
  // answer's.
  // NOLINTNEXTLINE(bugprone-random-generator-seed): the same request must get the same answer.
  OneWaySearch(const Index& own, const Tracts& tracts, const Index& other, Vec3 scale, double unit,
               double own_unit)
      : tracts_(tracts),
        searcher_(other),
        scale_(std::move(scale)),
        unit_(unit),
        metric_(own_unit * own.figure().FrameAt(own.figure().bounds.center()).linear()),
        size_(own_unit * own.figure().size()) {}

  const OneWay& result() const { return result_; }

  // Reads every tract, and returns where they lie over the other figure.
  absl::StatusOr<Landmarks> Survey() {
    Landmarks landmarks;
    const std::span<const Tract> all = tracts_.all();
    for (size_t first = 0; first < all.size(); first += kTractsAtOnce) {
      ASSIGN_OR_RETURN(const std::vector<Reading> readings,
                       Read(all.subspan(first, std::min(kTractsAtOnce, all.size() - first))));
      for (size_t i = 0; i < readings.size(); ++i) {
        const Reading& reading = readings[i];
        sizes_.push_back(reading.size);
        shapes_.push_back(reading.lengths.x() / (reading.lengths.y() + kSmallest));
        // Most are of no further interest.
        if (reading.sure > result_.max) waiting_.push_back(reading);
        landmarks.places.emplace_back(answers_[9 * i + 4].point.data());
        landmarks.widths.push_back(reading.tract.is_arc() ? reading.lengths.x()
                                                          : reading.lengths.minCoeff());
      }
    }
    return landmarks;
  }

  // Halves the tracts that may hold a larger distance, the most promising first.
  absl::Status Refine(const Landmarks& landmarks, const std::function<double()>& tolerance) {
    const BoxTree tree(landmarks.places);
    const double coarse = size_ / std::sqrt(kFirstTracts);
    // Bounds of those that were let go.
    double ceiling = 0;
    // By their bounds, with the axis to halve.
    std::priority_queue<std::tuple<double, size_t, int>> queue;
    std::vector<Tract> queued;
    const auto judge = [&](const Reading& reading) {
      Pace(500);
      const double goal = result_.max + tolerance();
      const double longest = reading.lengths.maxCoeff();
      const bool hides =
          reading.sure > goal &&
          (longest > coarse ||
           (reading.likely <= goal &&
            std::ranges::any_of(
                tree.Meeting(Widened(reading.box, 0.05 * reading.box.diagonal().norm())),
                [&](int i) {
                  return landmarks.widths[i] < longest / 3 && landmarks.widths[i] > tolerance();
                })));
      const double bound = hides ? reading.sure : reading.likely;
      if (bound <= goal) {
        ceiling = std::max(ceiling, bound);
        return;
      }
      queue.emplace(bound, queued.size(), hides ? LongerAxis(reading) : reading.rougher);
      queued.push_back(reading.tract);
    };
    for (const Reading& reading : std::exchange(waiting_, {})) judge(reading);
    const size_t most = queued.size() + kMostRefined;
    for (size_t halved = 0; !queue.empty() && halved < most;) {
      std::vector<Tract> halves;
      for (; !queue.empty() && halves.size() < kTractsAtOnce; queue.pop()) {
        const auto [bound, index, axis] = queue.top();
        if (bound <= result_.max + tolerance()) {
          ceiling = std::max(ceiling, bound);
        } else {
          AddHalves(queued[index], axis, halves);
        }
      }
      halved += halves.size() / 2;
      ASSIGN_OR_RETURN(const std::vector<Reading> readings, Read(halves));
      for (const Reading& reading : readings) judge(reading);
    }
    if (!queue.empty()) ceiling = std::max(ceiling, std::get<0>(queue.top()));
    for (int round = 0; round < kPolishingRounds && best_; ++round) {
      std::vector<Tract> halves;
      AddHalves(best_->tract, LongerAxis(*best_), halves);
      RETURN_IF_ERROR(Read(halves).status());
    }
    result_.max_error = std::max(ceiling - result_.max, 0.0);
    return absl::OkStatus();
  }

  // By two random points in each of many strata, whose differences tell the error.
  absl::Status Average(double tolerance) {
    const std::span<const Tract> all = tracts_.all();
    const bool arcs = std::ranges::all_of(all, &Tract::is_arc);
    double total = 0;
    for (size_t i = 0; i < all.size(); ++i) total += all[i].is_arc() == arcs ? sizes_[i] : 0;
    for (double strata = kFirstStrata; total > 0;) {
      tally_ = {};
      std::vector<Tract> batch;
      for (size_t i = 0; i < all.size(); ++i) {
        if (all[i].is_arc() != arcs) continue;
        const double wanted = std::max(strata * sizes_[i] / total, 1.0);
        const int across = static_cast<int>(
            std::ceil(arcs ? wanted : std::clamp(std::sqrt(wanted * shapes_[i]), 1.0, wanted)));
        const int down = static_cast<int>(std::ceil(wanted / across));
        for (int k = 0; k < across * down; ++k) {
          const int row = k / across;
          const Rectangle& whole = all[i].ranges;
          batch.push_back(all[i]);
          batch.back().ranges = {Interval{whole[0].At(1.0 * (k % across) / across),
                                          whole[0].At((k % across + 1.0) / across)},
                                 {whole[1].At(1.0 * row / down), whole[1].At((row + 1.0) / down)}};
          if (batch.size() == 4 * kTractsAtOnce) RETURN_IF_ERROR(Tally(std::exchange(batch, {})));
        }
      }
      RETURN_IF_ERROR(Tally(batch));
      if (!(tally_.weight > 0)) break;
      const double mean = result_.mean = tally_.sum / tally_.weight;
      result_.rms = std::sqrt(tally_.squares / tally_.weight);
      result_.mean_error = 3 *
                           std::sqrt(std::max(tally_.spread[0] - 2 * mean * tally_.spread[1] +
                                                  mean * mean * tally_.spread[2],
                                              0.0)) /
                           tally_.weight;
      if (result_.mean_error <= tolerance || strata >= kMostStrata) break;
      // The error falls with at least the count to the power 3/4.
      strata = std::min(std::max(strata, static_cast<double>(all.size())) *
                            std::max(2 * std::pow(result_.mean_error / tolerance, 4.0 / 3), 4.0),
                        kMostStrata);
    }
    return absl::OkStatus();
  }

  double search_error() const { return unit_ * searcher_.error(); }

 private:
  static int LongerAxis(const Reading& reading) {
    return reading.lengths.y() > reading.lengths.x() ? 1 : 0;
  }

  static void AddHalves(const Tract& tract, int axis, std::vector<Tract>& halves) {
    halves.insert(halves.end(), 2, tract);
    halves[halves.size() - 2].ranges[axis].max = halves.back().ranges[axis].min =
        tract.ranges[axis].At(0.5);
  }

  static double ParameterArea(const Tract& tract) {
    return tract.ranges[0].length() * (tract.is_arc() ? 1 : tract.ranges[1].length());
  }

  // Takes probe(i) for each i, and sets the probes and the answers.
  absl::Status Ask(size_t count, const std::function<Probe(size_t)>& probe) {
    probes_.resize(count);
    answers_.resize(count);
    std::vector<Vec3> points(count);
    RETURN_IF_ERROR(ParallelBatches(count, 4096, [&](size_t first, size_t end) {
      for (size_t i = first; i < end; ++i) {
        probes_[i] = probe(i);
        points[i] = probes_[i].point.cwiseProduct(scale_);
      }
      return absl::OkStatus();
    }));
    RETURN_IF_ERROR(searcher_.Closest(points, false, HUGE_VAL, answers_));
    for (size_t i = 0; i < count; ++i) {
      answers_[i].distance *= unit_;
      if (!probes_[i].inside || !(answers_[i].distance >= result_.max)) continue;
      result_.max = answers_[i].distance;
      result_.at = probes_[i].point;
      result_.nearest = Vec3(answers_[i].point.data());
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<Reading>> Read(std::span<const Tract> tracts) {
    RETURN_IF_ERROR(Ask(9 * tracts.size(), [&](size_t i) {
      const size_t row = i % 9 / 3;
      return tracts_.At(tracts[i / 9], static_cast<double>(row) / 2,
                        static_cast<double>(i % 3) / 2);
    }));
    std::vector<Reading> readings;
    readings.reserve(tracts.size());
    for (size_t i = 0; i < tracts.size(); ++i) {
      readings.push_back(Judge(tracts[i], &probes_[9 * i], &answers_[9 * i]));
      if (readings.back().seen >= result_.max) best_ = readings.back();
    }
    return readings;
  }

  // The probes are by rows of rising u.
  Reading Judge(const Tract& tract, const Probe* probes, const Answer* answers) const {
    Reading reading{
        .tract = tract, .lengths = Vec2::Zero(), .size = probes[4].density * ParameterArea(tract)};
    const auto apart = [&](int a, int b) {
      return (metric_ * (probes[a].point - probes[b].point)).norm();
    };
    Interval everywhere;
    Interval inside;
    Vec2 bends = Vec2::Zero();
    for (int k = 0; k < 9; ++k) {
      reading.box.extend(probes[k].point);
      everywhere.Extend(answers[k].distance);
      if (probes[k].inside) inside.Extend(answers[k].distance);
      for (const int axis : {0, 1}) {
        const int stride = axis == 0 ? 3 : 1;
        if (k / stride % 3 != 1) continue;
        reading.lengths[axis] =
            std::max(reading.lengths[axis], apart(k - stride, k) + apart(k, k + stride));
        bends[axis] =
            std::max(bends[axis], std::abs(answers[k - stride].distance - 2 * answers[k].distance +
                                           answers[k + stride].distance));
      }
    }
    reading.seen = inside.max;
    // A distance changes no faster than its point moves, and each point is within a quarter of both
    // lengths of a probe.
    reading.sure = everywhere.max + 0.3 * reading.lengths.sum();
    // A crest between two probes rises by at most half of the second difference there.
    reading.likely = std::min(reading.sure, everywhere.max + bends.sum());
    reading.rougher = bends.maxCoeff() > 0 ? (bends.y() > bends.x() ? 1 : 0) : LongerAxis(reading);
    if (std::ranges::all_of(probes, probes + 9, &Probe::inside)) return reading;
    // Past the trims the surface may run far off, and the trims themselves are tracts of their own.
    reading.likely =
        std::min(reading.likely, inside.empty() ? 0 : inside.max + 2 * inside.length());
    reading.rougher = LongerAxis(reading);
    return reading;
  }

  absl::Status Tally(const std::vector<Tract>& strata) {
    std::vector<double> shares(4 * strata.size());
    // The top 53 bits.
    for (double& share : shares) share = std::ldexp(static_cast<double>(random_() >> 11), -53);
    RETURN_IF_ERROR(Ask(2 * strata.size(), [&](size_t i) {
      return tracts_.At(strata[i / 2], shares[2 * i], shares[2 * i + 1]);
    }));
    for (size_t i = 0; i < strata.size(); ++i) {
      Vec2 weights;
      Vec2 distances;
      for (const int k : {0, 1}) {
        const Probe& probe = probes_[2 * i + k];
        weights[k] = probe.inside ? probe.density * ParameterArea(strata[i]) / 2 : 0;
        distances[k] = answers_[2 * i + k].distance;
      }
      tally_.weight += weights.sum();
      tally_.sum += weights.dot(distances);
      tally_.squares += weights.dot(distances.cwiseAbs2());
      const Vec2 changes(weights[0] * distances[0] - weights[1] * distances[1],
                         weights[0] - weights[1]);
      tally_.spread +=
          Vec3(changes[0] * changes[0], changes[0] * changes[1], changes[1] * changes[1]);
    }
    return absl::OkStatus();
  }

  const Tracts& tracts_;
  Searcher searcher_;
  Vec3 scale_;
  double unit_;
  // From steps in this figure's coordinates to the answer's lengths.
  Eigen::Matrix3d metric_;
  double size_;
  OneWay result_;
  std::optional<Reading> best_;
  std::vector<Reading> waiting_;
  // For each of the figure's tracts: its size, and its length over its width.
  std::vector<double> sizes_;
  std::vector<double> shapes_;
  // Of the last batch.
  std::vector<Probe> probes_;
  std::vector<Answer> answers_;
  struct Sums {
    double weight = 0;
    double sum = 0;
    double squares = 0;
    // The variance of the sum, its covariance with the weight, and that one's variance.
    Vec3 spread = Vec3::Zero();
  };
  Sums tally_;
  std::mt19937_64 random_;
};

}  // namespace

absl::StatusOr<Distances> MeasureDistances(const Index& first, const Index& second,
                                           const Vec3& scale, std::optional<double> tolerance,
                                           double least, Job& job) {
  ASSIGN_OR_RETURN(const Tracts of_first, Within("first: ", Tracts::Of(first)));
  ASSIGN_OR_RETURN(const Tracts of_second, Within("second: ", Tracts::Of(second)));
  std::array searches = {
      std::make_unique<OneWaySearch>(first, of_first, second, scale.cwiseInverse(), scale.z(), 1),
      std::make_unique<OneWaySearch>(second, of_second, first, scale, 1, scale.z())};
  job.Report("comparing", 0);
  std::array<Landmarks, 2> landmarks;
  for (const int way : {0, 1}) {
    ASSIGN_OR_RETURN(landmarks[1 - way], searches[way]->Survey());
  }
  const auto wanted = [&] {
    return tolerance.value_or(std::max(
        kUsualShare * std::max(searches[0]->result().max, searches[1]->result().max), least));
  };
  // The rest is for the figures' own errors.
  constexpr double kSearchShare = 0.5;
  Distances distances;
  for (const int way : {0, 1}) {
    job.Report("comparing", 0.2 + 0.4 * way);
    RETURN_IF_ERROR(searches[way]->Refine(landmarks[way], [&] { return kSearchShare * wanted(); }));
    RETURN_IF_ERROR(searches[way]->Average(0.9 * wanted()));
    distances.ways[way] = searches[way]->result();
  }
  for (OneWay& way : distances.ways) {
    for (double* error : {&way.max_error, &way.mean_error})
      *error += searches[0]->search_error() + searches[1]->search_error();
  }
  distances.tolerance = wanted();
  return distances;
}

}  // namespace batten::query
