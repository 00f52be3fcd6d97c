// Knots are first spread, a few times over, so that each span has the same error. Then the spans
// that still miss are halved.

#include "server/geometry/fit/conversion.h"

#include <Eigen/SparseCore>
#include <functional>
#include <numeric>
#include <utility>

#include "server/geometry/blending/hermite.h"
#include "server/geometry/core/patch_distance.h"
#include "server/geometry/fit/band_lu.h"
#include "server/geometry/fit/fit.h"
#include "server/geometry/fit/respan.h"

namespace batten {
namespace {

constexpr int kSpreadingRounds = 8;
constexpr int kMaxRounds = 64;
// With more control points, a round takes too long to spend on making a copy smaller.
constexpr size_t kLargeCopy = 100'000;

// Gives each stretch between creases as many equal shares of `needs` as that adds up to. A span's
// need is the number of spans that it should become.
std::vector<double> Spread(const std::vector<double>& knots, const std::vector<double>& creases,
                           std::span<const double> needs, int least_spans) {
  std::vector<double> spread = {knots[0]};
  for (size_t first = 0, end = 1; end < knots.size(); ++end) {
    if (end + 1 < knots.size() && !std::ranges::binary_search(creases, knots[end])) continue;
    const double total = std::reduce(&needs[first], &needs[end - 1] + 1);
    const int count =
        std::max(static_cast<int>(std::ceil(total - 1e-6)), creases.empty() ? least_spans : 1);
    double before = 0;
    for (int i = 1; i < count; ++i) {
      const double share = total * i / count;
      while (first + 1 < end && before + needs[first] < share) before += needs[first++];
      const double knot =
          Interval{knots[first], knots[first + 1]}.At((share - before) / needs[first]);
      if (knot > spread.back() && knot < knots[end]) spread.push_back(knot);
    }
    spread.push_back(knots[end]);
    first = end;
  }
  return spread;
}

// What differs between the families.
template <typename Spline>
struct Method {
  // The error falls with this power of a span's length.
  int order = 0;
  int least_periodic_spans = 1;
  // About how many control points an axis has for each span, and besides.
  int points_per_span = 1;
  int extra_points = 0;
  std::function<absl::StatusOr<std::shared_ptr<const Spline>>(const Knots&)> build;
};

template <typename Spline>
class Converter {
 public:
  Converter(const Patch& source, const ConversionOptions& options, Method<Spline> method)
      : source_(source),
        options_(options),
        method_(std::move(method)),
        tolerance_(options.tolerance.value_or(INFINITY)) {}

  absl::StatusOr<Converted<Spline>> Run(Compute& compute, Job& job) {
    RETURN_IF_ERROR(PlaceFirstKnots());
    Converted<Spline> best;
    for (int round = 0;; ++round) {
      std::vector<double> spans;
      for (const std::vector<double>& along : knots_)
        spans.push_back(static_cast<double>(along.size() - 1));
      if (best.spline && PointsFor(spans) >= static_cast<double>(best.control_points)) return best;
      RETURN_IF_ERROR(CheckSize(spans, 1));
      Converted<Spline> trial{.control_points = static_cast<size_t>(PointsFor(spans))};
      ASSIGN_OR_RETURN(trial.spline, method_.build(knots_));
      ASSIGN_OR_RETURN(const PatchDistance distance,
                       MeasureDistance(compute, source_, *trial.spline, knots_, job));
      trial.max_error = distance.largest;
      if (trial.max_error <= tolerance_) best = trial;
      if (best.spline &&
          (round == 0 || round >= kSpreadingRounds || best.control_points > kLargeCopy))
        return best;
      if (round < kSpreadingRounds) {
        RETURN_IF_ERROR(SpreadKnots(distance, round));
      } else if (round == kMaxRounds || !HalveSpans(distance)) {
        return trial;
      }
    }
  }

 private:
  int LeastSpans(size_t axis) const {
    return source_.axes()[axis].periodic ? method_.least_periodic_spans : 1;
  }

  double PointsFor(std::span<const double> spans) const {
    double points = 1;
    for (const double count : spans)
      points *= count * method_.points_per_span + method_.extra_points;
    return points;
  }

  absl::Status CheckSize(std::span<const double> spans, double slack) const {
    if (PointsFor(spans) <= slack * static_cast<double>(options_.most_control_points))
      return absl::OkStatus();
    return TooLarge(
        "the result would need about %.2g control points, and the model's limit is %d; loosen the "
        "tolerance, or raise the degree",
        PointsFor(spans) + static_cast<double>(kMaxControlPoints - options_.most_control_points),
        kMaxControlPoints);
  }

  absl::Status PlaceFirstKnots() {
    if (options_.knots < 0)
      return InvalidArgument("knot_count is %d; it must not be negative", options_.knots);
    RETURN_IF_ERROR(CheckSize(std::vector<double>(source_.parameters(), options_.knots), 1));
    for (int i = 0; i < source_.parameters(); ++i) {
      const ParameterAxis& axis = source_.axes()[i];
      std::vector<double> fixed = axis.creases;
      fixed.insert(fixed.begin(), axis.domain().min);
      fixed.push_back(axis.domain().max);
      const int spans = std::max(options_.knots - (axis.periodic ? 0 : 1), 1);
      std::vector<double> needs(fixed.size() - 1);
      for (size_t k = 0; k < needs.size(); ++k)
        needs[k] = spans * (fixed[k + 1] - fixed[k]) / axis.domain().length();
      knots_.push_back(Spread(fixed, axis.creases, needs, LeastSpans(i)));
    }
    return absl::OkStatus();
  }

  absl::Status SpreadKnots(const PatchDistance& distance, int round) {
    // The axes' errors add up, to a degree that only trying can tell.
    double on_lines = 0;
    for (const std::vector<double>& errors : distance.on_knot_lines)
      on_lines = std::max(on_lines, std::ranges::max(errors));
    const double share =
        std::clamp(on_lines / (distance.largest + 1e-300), 0.5 / source_.parameters(), 1.0);
    // After a near miss, aim lower.
    if (round > 1 && Interval{1, 4}.Contains(distance.largest / tolerance_))
      caution_ *= std::clamp(std::sqrt(tolerance_ / distance.largest), 0.75, 0.96);
    const double aim = caution_ * share * tolerance_;
    std::vector<double> foreseen(knots_.size());
    for (size_t axis = 0; axis < knots_.size(); ++axis) {
      std::vector<double> needs = distance.on_knot_lines[axis];
      for (double& need : needs) {
        need = std::pow(need / aim, 1.0 / method_.order);
        foreseen[axis] += need;
        need = std::clamp(need, 0.5, 6.0);
      }
      // An error that happens to be small, as at an inflexion, must not make a span long.
      const std::vector<double>& knots = knots_[axis];
      std::vector<double> evened = needs;
      const auto density = [&](size_t span) {
        return needs[span] / (knots[span + 1] - knots[span]);
      };
      for (size_t span = 1; span + 1 < needs.size(); ++span) {
        const double around =
            std::min(density(span - 1), density(span + 1)) * (knots[span + 1] - knots[span]);
        evened[span] = std::clamp(around, needs[span], 2 * needs[span]);
      }
      knots_[axis] = Spread(knots, source_.axes()[axis].creases, evened, LeastSpans(axis));
    }
    // The first spans are too long for their errors to foretell much.
    return round < 2 ? absl::OkStatus() : CheckSize(foreseen, 2);
  }

  bool HalveSpans(const PatchDistance& distance) {
    // Spans with a large share of the blame first; failing that, all that miss.
    for (const double blame : {tolerance_ / (2 * source_.parameters()), -1.0}) {
      bool halved = false;
      for (size_t axis = 0; axis < knots_.size(); ++axis) {
        std::vector<double>& knots = knots_[axis];
        for (size_t span = 0; span < distance.in_strip[axis].size(); ++span) {
          const Interval range{knots[span], knots[span + 1]};
          if (distance.in_strip[axis][span] <= tolerance_ ||
              distance.on_knot_lines[axis][span] <= blame ||
              range.length() <=
                  1e-13 * (std::abs(range.min) + source_.axes()[axis].domain().length())) {
            continue;
          }
          knots.push_back(range.At(0.5));
          halved = true;
        }
        std::ranges::sort(knots);
      }
      if (halved) return true;
    }
    return false;
  }

  const Patch& source_;
  const ConversionOptions& options_;
  Method<Spline> method_;
  double tolerance_;
  double caution_ = 0.92;
  Knots knots_;
};

NurbsAxis NurbsAxisOn(const std::vector<double>& breaks, const ParameterAxis& own, int degree) {
  // A periodic axis with creases may have one at its seam too.
  NurbsAxis axis{.degree = degree, .periodic = own.periodic && own.creases.empty()};
  for (const double knot : breaks) {
    const bool is_end = !axis.periodic && (knot == breaks.front() || knot == breaks.back());
    axis.knots.insert(axis.knots.end(),
                      is_end                                          ? degree + 1
                      : std::ranges::binary_search(own.creases, knot) ? degree
                                                                      : 1,
                      knot);
  }
  return axis;
}

absl::StatusOr<std::shared_ptr<const Nurbs>> Interpolate(Compute& compute, const Patch& source,
                                                         const Knots& knots, int degree) {
  NurbsDefinition definition{.dimension = source.dimension()};
  TensorArray points{.width = static_cast<size_t>(source.dimension())};
  std::vector<fit::BandLu::Matrix> systems;
  Knots sites(knots.size());
  for (int i = 0; i < source.parameters(); ++i) {
    const NurbsAxis& axis =
        definition.axes.emplace_back(NurbsAxisOn(knots[i], source.axes()[i], degree));
    sites[i] = GrevillePoints({degree, OpenKnots(axis)});
    sites[i].resize(points.counts.emplace_back(axis.control_count()));
    for (double& site : sites[i]) source.Admit(i, /*clamp=*/true, site);
    systems.push_back(Collocation(axis, sites[i]));
  }
  ASSIGN_OR_RETURN(const Buffer rows, EvaluateWhole(compute, source, sites, 0));
  points.values.assign(rows.as<double>().begin(), rows.as<double>().end());
  for (size_t axis = 0; axis < systems.size(); ++axis) {
    const fit::BandLu solver(systems[axis]);
    if (!solver.regular())
      return InvalidArgument("tolerance needs knots too close to tell apart; loosen it");
    points.Map(axis, [&](const RowMatrix& lines) -> RowMatrix { return solver.Solve(lines); });
  }
  definition.control_points = std::move(points.values);
  return Nurbs::Create(std::move(definition));
}

absl::StatusOr<std::shared_ptr<const Blending>> Expand(Compute& compute, const Patch& source,
                                                       Knots knots, int degree,
                                                       const ConversionOptions& options) {
  std::vector<BlendingAxis> axes;
  std::vector<size_t> counts;
  for (size_t i = 0; i < knots.size(); ++i) {
    axes.push_back({knots[i], source.axes()[i].periodic, options.function});
    knots[i].resize(counts.emplace_back(axes[i].knot_count()));
  }
  const int order = degree * source.parameters();
  ASSIGN_OR_RETURN(const Buffer rows, EvaluateWhole(compute, source, knots, order));
  ASSIGN_OR_RETURN(BlendingDefinition definition,
                   options.arcs ? FromArcs(axes[0], source.dimension(), rows.as<double>())
                                : FromJets(axes, JetsFromRows(counts, source.dimension(),
                                                              rows.as<double>(), order, degree)));
  return Blending::Create(std::move(definition));
}

}  // namespace

absl::StatusOr<Converted<Blending>> ToBlending(Compute& compute, const Patch& source,
                                               const ConversionOptions& options, Job& job) {
  if (source.triangular())
    return absl::FailedPreconditionError("a surface of triangles converts only to NURBS");
  // A local needs the mixed derivative of its full degree along every axis.
  const int most = kernels::kMaxDerivative / source.parameters();
  // A Bezier patch is its own local, which keeps it exactly against its neighbours.
  int own = 2;
  for (const ParameterAxis& axis : source.axes())
    own = std::max(own, axis.breaks.size() == 2 ? axis.degree : most + 1);
  const int degree = options.degree.value_or(own <= most && !options.arcs ? own : 2);
  if (degree < 1 || degree > most)
    return InvalidArgument("degree is %d; with %d parameters it must be from 1 to %d", degree,
                           source.parameters(), most);
  if (options.arcs && (source.parameters() != 1 || source.dimension() == 1 || degree != 2))
    return InvalidArgument("arcs are for curves in the plane or in space, and of degree 2");
  const auto build = [&](const Knots& knots) {
    return Expand(compute, source, knots, degree, options);
  };
  // An arc does not follow a change of speed, which costs it one order.
  return Converter<Blending>(source, options,
                             {options.arcs ? 2 : degree + 1, 1, degree + 1, degree + 1, build})
      .Run(compute, job);
}

absl::StatusOr<Converted<Nurbs>> ToNurbs(Compute& compute, const Patch& source,
                                         const ConversionOptions& options, Job& job) {
  const int degree = options.degree.value_or(3);
  if (degree < 1 || degree > kMaxFitDegree)
    return InvalidArgument("degree is %d; it must be from 1 to %d", degree, kMaxFitDegree);
  const auto build = [&](const Knots& knots) {
    return Interpolate(compute, source, knots, degree);
  };
  return Converter<Nurbs>(source, options, {degree + 1, degree + 1, 1, degree, build})
      .Run(compute, job);
}

}  // namespace batten
