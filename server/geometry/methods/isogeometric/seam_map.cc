#include "server/geometry/methods/isogeometric/seam_map.h"

#include <algorithm>
#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/core/quadrature.h"
#include "server/geometry/fit/fit.h"
#include "server/geometry/fit/respan.h"
#include "server/geometry/fit/smoothing/band_matrix.h"

namespace batten::iga {
namespace {

constexpr int kMostMapSpans = 20'000;
constexpr int kMostMapRounds = 48;
// For the peaks between samples.
constexpr double kMapMargin = 1.1;

// Points of one side, and their feet on the other.
struct Pairs {
  std::vector<double> along;
  std::vector<double> feet;
  double gap = 0;
};

absl::StatusOr<Pairs> Project(const Border& from, const Border& to, std::vector<double> along) {
  Pairs pairs{std::move(along)};
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, from.At(pairs.along, 0));
  for (const Jet& jet : jets) {
    ASSIGN_OR_RETURN(const mesh::SidePath::Foot foot, to.path->Project(jet.point, to.range));
    pairs.feet.push_back(foot.t);
    pairs.gap = std::max(pairs.gap, foot.distance);
  }
  return pairs;
}

std::vector<double> SamplesBetween(std::span<const double> cuts, int count) {
  const std::vector<QuadratureNode> nodes = GaussLegendre(count);
  std::vector<double> samples;
  for (size_t i = 1; i < cuts.size(); ++i) {
    for (const QuadratureNode& node : nodes)
      samples.push_back(Interval{cuts[i - 1], cuts[i]}.At(node.at));
  }
  return samples;
}

class MapFitter {
 public:
  MapFitter(SeamMap& map, const MapOptions& options)
      : map_(map), first_(map.sides[0]), second_(map.sides[1]), options_(options) {}

  // Either side may double back, so each is followed along the other.
  absl::Status Survey() {
    for (int side = 0; side < 2; ++side) {
      const Border& from = map_.sides[side];
      const int count = 8 * from.path->face().view->axis(from.axis()).degree + 8;
      ASSIGN_OR_RETURN(const Pairs pairs,
                       Project(from, map_.sides[1 - side], SamplesBetween(from.Breaks(), count)));
      if (side == 0) map_.reversed = pairs.feet.back() < pairs.feet.front();
      RETURN_IF_ERROR(CheckMonotone(side, pairs.along, pairs.feet));
      map_.gap = std::max(map_.gap, pairs.gap);
    }
    ASSIGN_OR_RETURN(const std::vector<Jet> ends,
                     first_.At(std::array{first_.range.min, first_.range.max}, 0));
    ASSIGN_OR_RETURN(const std::vector<Jet> others, second_.At(Ends(), 0));
    for (int end = 0; end < 2; ++end)
      map_.gap = std::max(map_.gap, (ends[end].point - others[end].point).norm());

    const std::vector<double> beyond = second_.Breaks();
    ASSIGN_OR_RETURN(Pairs pulled,
                     Project(second_, first_, {beyond.begin() + 1, beyond.end() - 1}));
    std::ranges::copy(first_.Breaks(), std::back_inserter(pulled.feet));
    std::ranges::sort(pulled.feet);
    junctions_ = first_.CutAt(pulled.feet);
    return absl::OkStatus();
  }

  // One polynomial is tried first, since sides that match need no more. Past that the map gets a
  // corner wherever a side has a knot, and spans that miss are halved.
  absl::Status Fit() {
    Smoothness knots;
    const int spans = std::max(options_.spans, 1);
    for (int i = 0; i <= spans; ++i) knots[first_.range.At(1.0 * i / spans)] = options_.degree;
    for (int round = 0;; ++round) {
      ASSIGN_OR_RETURN(const std::vector<Interval> missing, FitOn(knots));
      if (missing.empty() || options_.spans > 0 || round == kMostMapRounds ||
          knots.size() + missing.size() > kMostMapSpans)
        break;
      const size_t before = knots.size();
      for (const double junction : junctions_) knots.emplace(junction, 0);
      if (knots.size() > before) continue;
      for (const Interval& span : missing) {
        if (span.length() > 1e-9 * first_.range.length())
          knots.emplace(span.At(0.5), options_.degree);
      }
      if (knots.size() == before) break;
    }
    return absl::OkStatus();
  }

 private:
  std::array<double, 2> Ends() const {
    return {second_.range.At(map_.reversed ? 1 : 0), second_.range.At(map_.reversed ? 0 : 1)};
  }

  absl::Status CheckMonotone(int side, std::span<const double> along,
                             std::span<const double> feet) const {
    const double slack = 1e-7 * map_.sides[1 - side].range.length();
    double furthest = -HUGE_VAL;
    for (size_t i = 0; i < feet.size(); ++i) {
      const double progress = map_.reversed ? -feet[i] : feet[i];
      furthest = std::max(furthest, progress);
      if (progress >= furthest - slack) continue;
      const Border& border = map_.sides[side];
      return InvalidArgument(
          "the map of the seam between patches %d and %d is not monotone at %c = %g on the side %s "
          "of patch %d: a side doubles back",
          first_.patch(), second_.patch(), "uv"[border.axis()], along[i], border.name(),
          border.patch());
    }
    return absl::OkStatus();
  }

  // Least squares with the ends pinned. Returns the spans that miss the tolerance.
  absl::StatusOr<std::vector<Interval>> FitOn(const Smoothness& knots) {
    std::vector<double> cuts = junctions_;
    for (const auto& [knot, continuous] : knots) cuts.push_back(knot);
    std::ranges::sort(cuts);
    ASSIGN_OR_RETURN(
        const Pairs pairs,
        Project(first_, second_, SamplesBetween(first_.CutAt(cuts), 2 * options_.degree + 4)));
    map_.gap = std::max(map_.gap, pairs.gap);

    NurbsDefinition definition{{AxisWith(options_.degree, knots)}, 1};
    const fit::BandLu::Matrix basis = Collocation(definition.axes[0], pairs.along);
    const Eigen::Index last = basis.cols() - 1;
    Eigen::VectorXd values = Eigen::VectorXd::Zero(basis.cols());
    values[0] = Ends()[0];
    values[last] = Ends()[1];
    const Eigen::VectorXd rest =
        Eigen::VectorXd::Map(pairs.feet.data(), basis.rows()) - basis * values;
    fit::BandMatrix normal(last + 1, options_.degree);
    RowMatrix right = basis.transpose() * rest;
    for (Eigen::Index row = 0; row < basis.rows(); ++row) {
      Pace();
      for (fit::BandLu::Matrix::InnerIterator a(basis, row); a; ++a) {
        for (fit::BandLu::Matrix::InnerIterator b(basis, row); b && b.col() <= a.col(); ++b) {
          if (b.col() > 0 && a.col() < last) normal.at(a.col(), b.col()) += a.value() * b.value();
        }
      }
    }
    normal.at(0, 0) = normal.at(last, last) = 1;
    right(0, 0) = right(last, 0) = 0;
    ASSIGN_OR_RETURN(const bool regular, normal.Factor(Job::Current()));
    if (!regular) return InvalidArgument("a seam's knots are too close to tell apart");
    values += normal.Solve(right);
    // A spline is monotone if its coefficients are. Where that moves one, the error shows it.
    for (Eigen::Index i = 1; i < last; ++i)
      values[i] = std::clamp(values[i], std::min(values[i - 1], values[last]),
                             std::max(values[i - 1], values[last]));
    definition.control_points.assign(values.begin(), values.end());
    ASSIGN_OR_RETURN(map_.spline, Nurbs::Create(std::move(definition)));
    return Missing(pairs, knots);
  }

  absl::StatusOr<std::vector<Interval>> Missing(const Pairs& pairs, const Smoothness& knots) {
    ASSIGN_OR_RETURN(const std::vector<double> mapped, map_.Forward(pairs.along));
    ASSIGN_OR_RETURN(const std::vector<Jet> reached, second_.At(mapped, 0));
    ASSIGN_OR_RETURN(const std::vector<Jet> wanted, second_.At(pairs.feet, 0));
    std::vector<Interval> missing;
    map_.error = 0;
    for (size_t i = 0; i < mapped.size(); ++i) {
      const double error = kMapMargin * (reached[i].point - wanted[i].point).norm();
      map_.error = std::max(map_.error, error);
      if (error <= map_.tolerance || (!missing.empty() && missing.back().Contains(pairs.along[i])))
        continue;
      const auto above = knots.upper_bound(pairs.along[i]);
      if (above != knots.end()) missing.push_back({std::prev(above)->first, above->first});
    }
    return missing;
  }

  SeamMap& map_;
  const Border& first_;
  const Border& second_;
  const MapOptions& options_;
  // Along the first side: its ends, and the knots of both.
  std::vector<double> junctions_;
};

}  // namespace

absl::StatusOr<SeamMap> SeamMap::Fit(const Network& network, size_t seam,
                                     const MapOptions& options) {
  SeamMap map{network.seams()[seam]};
  MapFitter fitter(map, options);
  RETURN_IF_ERROR(fitter.Survey());
  const double rounding = 1e-13 * map.sides[0].path->face().view->magnitude();
  map.tolerance =
      options.tolerance.value_or(std::max({1e-10 * network.diagonal(), 2 * map.gap, rounding}));
  RETURN_IF_ERROR(fitter.Fit());
  return map;
}

absl::StatusOr<std::vector<double>> SeamMap::Forward(std::span<const double> along) const {
  ASSIGN_OR_RETURN(const Buffer rows,
                   spline->EvaluatePoints(sides[0].path->face().view->compute(), along, 0));
  std::vector<double> mapped(along.size());
  std::ranges::transform(rows.as<double>(), mapped.begin(),
                         [&](double at) { return sides[1].range.Clamp(at); });
  return mapped;
}

absl::StatusOr<std::vector<double>> SeamMap::Backward(std::span<const double> along) const {
  std::vector<double> middles(along.size(), sides[0].range.At(0.5));
  for (int bit = 2; bit < 54; ++bit) {
    ASSIGN_OR_RETURN(const std::vector<double> mapped, Forward(middles));
    for (size_t i = 0; i < middles.size(); ++i)
      middles[i] +=
          std::ldexp(sides[0].range.length(), -bit) * ((mapped[i] < along[i]) != reversed ? 1 : -1);
  }
  return middles;
}

absl::StatusOr<std::vector<SeamMap>> FitSeamMaps(const Network& network, const MapOptions& options,
                                                 std::vector<std::string>& warnings) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  if (options.degree < 1 || options.degree > kMaxFitDegree)
    return InvalidArgument("the maps' degree is %d; it must be from 1 to %d", options.degree,
                           kMaxFitDegree);
  if (options.spans < 0 || options.spans > kMostMapSpans)
    return InvalidArgument("the maps' spans is %d; it must be from 1 to %d", options.spans,
                           kMostMapSpans);
  std::vector<SeamMap> maps(network.seams().size());
  RETURN_IF_ERROR(ParallelFor(maps.size(), [&](size_t seam) -> absl::Status {
    ASSIGN_OR_RETURN(maps[seam], SeamMap::Fit(network, seam, options));
    return absl::OkStatus();
  }));
  if (network.has_near_miss())
    warnings.push_back(
        absl::StrFormat("some sides come close, but are more than %g apart and so are not joined; "
                        "raise max_gap to join them",
                        network.max_gap()));
  const auto missed =
      std::ranges::find_if(maps, [](const SeamMap& map) { return map.error > map.tolerance; });
  if (missed != maps.end())
    warnings.push_back(absl::StrFormat(
        "the map between patches %d and %d errs by %g, past its tolerance of %g",
        missed->sides[0].patch(), missed->sides[1].patch(), missed->error, missed->tolerance));
  return maps;
}

}  // namespace batten::iga
