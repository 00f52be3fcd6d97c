#include "server/geometry/fit/shapes/corners.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/geometry/fit/between/targets.h"
#include "server/geometry/fit/smoothing/neighbours.h"
#include "server/geometry/fit/smoothing/penalised.h"

namespace batten::fit {
namespace {

// The pieces on either side pass a corner within this share of the tolerance. They are then moved
// to meet, by no more than that.
constexpr double kCornerShare = 0.01;
// A turn is measured between arms this many tolerances long, so that wobbles within it make none.
constexpr double kArmTolerances = 10;

// The indices of the points at which the turn is sharp, and sharper than anywhere within an arm.
// The last of closed points is the first again.
std::vector<int> FindCorners(std::span<const Vec3> points, bool closed, double arm,
                             double degrees) {
  const int count = static_cast<int>(points.size()) - (closed ? 1 : 0);
  const auto wrap = [&](int i) {
    return closed ? (i % count + count) % count : std::clamp(i, 0, count - 1);
  };
  // How many steps lead out of an arm's reach. They double, since dense points may need very many.
  const auto steps = [&](int i, int way) {
    int taken = 1;
    while (taken < count / 4 && (points[wrap(i + way * taken)] - points[i]).norm() < arm)
      taken += 1 + taken / 4;
    return taken;
  };
  std::vector<double> turns(count);
  for (int i = 0; i < count; ++i) {
    const Vec3 in = points[i] - points[wrap(i - steps(i, -1))];
    const Vec3 out = points[wrap(i + steps(i, 1))] - points[i];
    if (std::min(in.norm(), out.norm()) > arm / 2)
      turns[i] = std::atan2(in.cross(out).norm(), in.dot(out)) * 180 / std::numbers::pi;
  }
  std::vector<int> corners;
  for (int i = 0; i < count; ++i) {
    bool is_sharpest = turns[i] > degrees;
    for (const int way : {-1, 1}) {
      for (int k = 1, end = is_sharpest ? steps(i, way) : 0; k < end && is_sharpest; ++k) {
        const int other = wrap(i + way * k);
        is_sharpest = std::pair(turns[other], other) <= std::pair(turns[i], i);
      }
    }
    if (is_sharpest) corners.push_back(i);
  }
  return corners;
}

std::vector<int> CornersOf(const Problem& problem, std::span<const int> order, double degrees,
                           bool is_noisy) {
  const Samples& samples = problem.samples;
  const bool is_plot = !problem.by_distance && samples.dimension == 1;
  const double height = is_plot ? Diagonal(samples.Ranges()) + 1e-300 : 1;
  const double width = samples.Domain()[0].length();
  std::vector<Vec3> points(order.size());
  std::ranges::transform(order, points.begin(), [&](int i) {
    return is_plot ? Vec3(samples.parameters[i] / width, samples.values[i] / height, 0)
                   : samples.value(i);
  });
  const double noise = is_noisy ? EstimateNoise(samples, problem.by_distance).value_or(0) : 0;
  return FindCorners(points, problem.periodic && problem.by_distance,
                     kArmTolerances * std::max(problem.tolerance, 2 * noise) / height, degrees);
}

// A piece of lower degree is one polynomial, since it has too few points for a knot.
void RaiseDegree(NurbsDefinition& piece, int degree) {
  for (NurbsAxis& axis = piece.axes[0]; axis.degree < degree; ++axis.degree) {
    const RowMatrix old =
        RowMatrix::Map(piece.control_points.data(), axis.degree + 1, piece.dimension);
    piece.control_points.resize(piece.control_points.size() + piece.dimension);
    auto raised = RowMatrix::Map(piece.control_points.data(), axis.degree + 2, piece.dimension);
    for (int i = 1; i <= axis.degree + 1; ++i) {
      const double share = i / (axis.degree + 1.0);
      raised.row(i) = share * old.row(i - 1) + (1 - share) * old.row(std::min(i, axis.degree));
    }
    axis.knots.insert(axis.knots.begin(), axis.knots.front());
    axis.knots.push_back(axis.knots.back());
  }
}

void MeetHalfway(std::span<double> a, std::span<double> b) {
  for (size_t k = 0; k < a.size(); ++k) a[k] = b[k] = (a[k] + b[k]) / 2;
}

void AppendPiece(NurbsDefinition piece, NurbsDefinition& curve) {
  if (curve.axes.empty()) {
    curve = std::move(piece);
    return;
  }
  MeetHalfway(std::span(curve.control_points).last(curve.dimension),
              std::span(piece.control_points).first(curve.dimension));
  curve.control_points.insert(curve.control_points.end(),
                              piece.control_points.begin() + curve.dimension,
                              piece.control_points.end());
  std::vector<double>& knots = curve.axes[0].knots;
  knots.pop_back();
  knots.insert(knots.end(), piece.axes[0].knots.begin() + piece.axes[0].degree + 1,
               piece.axes[0].knots.end());
}

Problem PieceOf(const Problem& whole, std::span<const int> members, bool pinned) {
  Problem piece{.samples = whole.samples.Subset(members),
                .tolerance = (1 - 2 * kCornerShare) * whole.tolerance,
                .by_distance = whole.by_distance,
                .bounds = whole.bounds,
                .direction = whole.direction};
  piece.samples.weights.resize(members.size(), 1);
  for (const int i : members)
    piece.allowances.push_back((1 - 2 * kCornerShare) * whole.Allowance(i));
  for (const size_t end : {size_t{0}, members.size() - 1}) {
    if (!pinned) break;
    piece.allowances[end] = kCornerShare * whole.tolerance;
    piece.samples.weights[end] /= kCornerShare * kCornerShare;
  }
  return piece;
}

}  // namespace

absl::StatusOr<Fitted<Patch>> FitWithCorners(Compute& compute, Problem& problem, double degrees,
                                             const FitOptions& options, const Method& method,
                                             Job& job) {
  Samples& samples = problem.samples;
  std::vector<int> order;
  ForEachPosition(samples, [&](std::span<const int> group) {
    order.insert(order.end(), group.begin(), group.end());
  });
  std::vector<int> cuts = CornersOf(problem, order, degrees, options.rules.denoise);
  const std::string note = absl::StrFormat("kept %d corner%s of over %g degrees", cuts.size(),
                                           cuts.size() == 1 ? "" : "s", degrees);
  if (cuts.empty()) {
    ASSIGN_OR_RETURN(Fitted<Patch> fit, FitFairly(compute, problem, options, nullptr, method, job));
    fit.notes.push_back(note);
    return fit;
  }
  AllowByWeight(problem);
  if (problem.periodic && problem.by_distance) {
    // The sample that closed the curve now repeats the first corner instead.
    const int first = cuts[0];
    const int closing = order.back();
    const double start = samples.parameters[order[first]];
    for (int k = 0; k + 1 < std::ssize(order); ++k)
      samples.parameters[order[k]] += (k < first ? 1 : 0) - start;
    std::rotate(order.begin(), order.begin() + first, order.end() - 1);
    std::copy_n(samples.value(order[0]).data(), samples.dimension,
                &samples.values[closing * samples.dimension]);
    for (int& cut : cuts) cut -= first;
  }
  cuts.insert(cuts.begin(), 0);
  cuts.push_back(static_cast<int>(order.size()) - 1);
  const auto parameter_at = [&](int cut) { return samples.parameters[order[cut]]; };
  cuts.erase(std::ranges::unique(cuts, {}, parameter_at).begin(), cuts.end());
  cuts.back() = static_cast<int>(order.size()) - 1;

  Fitted<Patch> fit;
  fit.tolerance = options.rules.denoise && !options.tolerance ? INFINITY : problem.tolerance;
  fit.notes.push_back(note);
  NurbsDefinition curve;
  for (size_t k = 1; k < cuts.size(); ++k) {
    const auto members = std::span(order).subspan(cuts[k - 1], cuts[k] - cuts[k - 1] + 1);
    FitOptions own = options;
    own.rules.denoise = options.rules.denoise && members.size() >= 8;
    if (!own.rules.denoise) own.tolerance = problem.tolerance;
    Problem piece = PieceOf(problem, members, !own.rules.denoise);
    ASSIGN_OR_RETURN(const Fitted<Patch> part,
                     FitFairly(compute, piece, own, nullptr, method, job));
    for (size_t i = 0; i < members.size(); ++i) samples.parameters[members[i]] = part.parameters[i];
    if (fit.warnings.empty()) fit.warnings = part.warnings;
    fit.noise = std::max(fit.noise, part.noise);
    NurbsDefinition definition = static_cast<const Nurbs&>(*part.spline).definition();
    RaiseDegree(definition, options.degree.value_or(3));
    AppendPiece(std::move(definition), curve);
  }
  std::vector<double>& control = curve.control_points;
  if (problem.periodic)
    MeetHalfway(std::span(control).first(curve.dimension),
                std::span(control).last(curve.dimension));
  MakeMonotone(control, problem.direction);
  if (options.max_control_points > 0 &&
      std::cmp_greater(curve.axes[0].control_count(), options.max_control_points))
    return InvalidArgument("max_control_points is %d, but keeping the corners takes %d",
                           options.max_control_points, curve.axes[0].control_count());
  ASSIGN_OR_RETURN(fit.spline, Nurbs::Create(std::move(curve)));
  ASSIGN_OR_RETURN(fit.residuals, problem.Residuals(compute, *fit.spline));
  fit.parameters = std::move(samples.parameters);
  Summarize(fit);
  if (fit.points_outside == 0 || fit.warnings.empty()) {
    fit.warnings.clear();
    ExplainMiss(0, std::nullopt, fit);
  }
  return fit;
}

}  // namespace batten::fit
