// Each trial drops some knots, spreads the rest as before, and takes Levenberg-Marquardt steps on
// the distances to the curve's tangents. Points that stay far away gain weight, as in Lawson's
// iteration, so that the largest distance falls.

#include "server/geometry/fit/compaction.h"

#include <Eigen/SparseCholesky>
#include <numeric>
#include <optional>
#include <utility>

#include "server/geometry/core/nearest_point.h"
#include "server/geometry/core/space_view.h"

namespace batten::fit {
namespace {

// Steps times points, over all trials: a second or two.
constexpr int64_t kEffort = 1'000'000;
constexpr int kMostSteps = 150;
// What sliding along the curve costs, against leaving it.
constexpr double kSlideWeight = 0.03;
// Between two points, the curve may leave their chord by this share of its length.
constexpr double kMostBulge = 0.3;

// In units of the tolerance, about the first point. A periodic curve is held unwrapped.
struct Curve {
  int degree = 0;
  std::vector<double> knots;
  std::vector<Vec3> control;
  std::vector<double> parameters;
  bool periodic = false;

  int spans() const { return static_cast<int>(control.size()) - degree; }
  // The control points that are not copies of others.
  int free_count() const { return periodic ? spans() : spans() + degree; }
  Interval domain() const { return {knots[degree], knots[control.size()]}; }

  // Which of the inner knots this one moves with, from 0. The domain's ends stay, and give -1.
  int InnerKnot(int j) const {
    const int place = periodic ? (j - degree + spans()) % spans() : j - degree;
    return place > 0 && place < spans() ? place - 1 : -1;
  }

  int Span(double t) const {
    return static_cast<int>(
               std::upper_bound(knots.begin() + degree + 1, knots.end() - degree - 1, t) -
               knots.begin()) -
           1;
  }

  // De Boor's algorithm, with the tangent from its last level.
  Vec3 At(int span, double t, Vec3* tangent = nullptr) const {
    std::array<Vec3, kMaxFitDegree + 1> points;
    std::copy_n(&control[span - degree], degree + 1, points.begin());
    for (int level = 1; level <= degree; ++level) {
      for (int i = degree; i >= level; --i) {
        const double low = knots[span - degree + i];
        const Vec3 slope = (points[i] - points[i - 1]) / (knots[span + 1 + i - level] - low);
        if (level == degree && tangent != nullptr) *tangent = degree * slope;
        points[i] = points[i - 1] + (t - low) * slope;
      }
    }
    return points[degree];
  }
  Vec3 At(double t, Vec3* tangent = nullptr) const { return At(Span(t), t, tangent); }
};

class Compactor {
 public:
  Compactor(const Problem& problem, std::vector<Vec3> points, Job& job)
      : by_distance_(problem.by_distance),
        dimension_(problem.samples.dimension),
        points_(std::move(points)),
        allowances_(std::ssize(points_)),
        job_(job),
        steps_left_(kEffort / std::ssize(points_)) {
    for (Eigen::Index i = 0; i < allowances_.size(); ++i)
      allowances_[i] = problem.Allowance(i) / problem.tolerance;
  }

  absl::StatusOr<Curve> Run(Curve best) {
    for (int drop = std::max(static_cast<int>(best.control.size()) / 4, 1);
         drop > 0 && steps_left_ > 0;) {
      const int spans = best.spans() - drop;
      const int least = best.periodic ? std::max(best.degree + 1, 3) : 1;
      ASSIGN_OR_RETURN(std::optional<Curve> smaller,
                       spans >= least ? Optimise(Respaced(best, spans)) : std::optional<Curve>());
      if (smaller) {
        best = *std::move(smaller);
      } else {
        drop /= 2;
      }
    }
    return best;
  }

 private:
  static Curve Respaced(const Curve& old, int spans) {
    const Interval domain = old.domain();
    const size_t padding = old.periodic ? 0 : old.degree;
    Curve curve{
        old.degree, std::vector<double>(padding, domain.min), {}, old.parameters, old.periodic};
    for (int i = 0; i < spans; ++i) {
      const double place =
          old.degree + static_cast<double>(old.control.size() - old.degree) * i / spans;
      const auto below = static_cast<size_t>(place);
      curve.knots.push_back(
          Interval{old.knots[below], old.knots[below + 1]}.At(place - std::floor(place)));
    }
    curve.knots.insert(curve.knots.end(), padding + 1, domain.max);
    curve.knots = OpenKnots({old.degree, curve.knots, old.periodic});
    for (int i = 0; i < spans + old.degree; ++i) {
      double t = std::reduce(&curve.knots[i + 1], &curve.knots[i + 1] + old.degree) / old.degree;
      if (old.periodic) t -= domain.length() * std::floor((t - domain.min) / domain.length());
      curve.control.push_back(old.periodic && i >= spans ? curve.control[i - spans] : old.At(t));
    }
    return curve;
  }

  // Moves each parameter to its point's foot, keeping their order, and returns the distances as
  // shares of the allowances.
  Eigen::ArrayXd Project(Curve& curve) const {
    Eigen::ArrayXd distances(points_.size());
    std::vector<double>& at = curve.parameters;
    for (size_t i = 0; i < at.size(); ++i) {
      const bool slides = by_distance_ && i > 0 && i + 1 < at.size();
      if (slides) at[i] = std::max(at[i], at[i - 1]);
      // The curve has moved only a little since the last projection, so a few steps will do.
      const FootRules rules{.range = {Interval{at[slides ? i - 1 : i], at.back()}},
                            .reach = {at.back() - at.front(), 1},
                            .most_evaluations = slides ? 4 : 1};
      FootSearch search(points_[i], {at[i], 0}, rules);
      for (bool goes_on = true; goes_on;) {
        Vec3 tangent;
        const Vec3 point = curve.At(search.next().x(), &tangent);
        goes_on = search.Advance(point, tangent);
      }
      at[i] = search.foot().at.x();
      distances[static_cast<Eigen::Index>(i)] = search.foot().distance;
    }
    return distances / allowances_;
  }

  // Only distances from the points count, which would let the curve loop between them.
  bool StaysNearChords(const Curve& curve) const {
    if (!by_distance_) return true;
    for (size_t i = 1; i < points_.size(); ++i) {
      const Vec3 chord = points_[i] - points_[i - 1];
      for (const double share : {0.25, 0.5, 0.75}) {
        const Vec3 point = curve.At(std::lerp(curve.parameters[i - 1], curve.parameters[i], share));
        if ((point - points_[i - 1] - share * chord).norm() > kMostBulge * chord.norm() + 2)
          return false;
      }
    }
    return true;
  }

  // The weighted offsets, and their derivatives by the control points' coordinates and the inner
  // knots.
  std::pair<Eigen::SparseMatrix<double>, Eigen::VectorXd> Linearise(Curve curve,
                                                                    const Eigen::ArrayXd& weights,
                                                                    bool move_knots) const {
    const int degree = curve.degree;
    const int count = curve.free_count();
    const kernels::BasisTable basis(degree, curve.knots);
    std::vector<Eigen::Triplet<double>> entries;
    Eigen::VectorXd offsets(dimension_ * weights.size());
    for (int i = 0; i < weights.size(); ++i) {
      const double t = curve.parameters[i];
      const int span = curve.Span(t);
      Vec3 tangent;
      const Vec3 point = curve.At(span, t, &tangent);
      tangent = by_distance_ && move_knots && i > 0 && i + 1 < weights.size() ? tangent.normalized()
                                                                              : Vec3::Zero();
      const Eigen::Matrix3d metric =
          std::sqrt(weights[i]) / allowances_[i] *
          (Eigen::Matrix3d::Identity() - (1 - kSlideWeight) * tangent * tangent.transpose());
      const auto add = [&](int column, const Vec3& change) {
        for (int k = 0; k < dimension_; ++k)
          entries.emplace_back(dimension_ * i + k, column, change[k]);
      };
      offsets.segment(dimension_ * i, dimension_) =
          (metric * (points_[i] - point)).head(dimension_);
      std::array<double, kMaxFitDegree + 1> values{};
      basis.Evaluate(span, t, 0, values.data());
      for (int r = 0; r <= degree; ++r) {
        for (int k = 0; k < dimension_; ++k)
          add(dimension_ * ((span - degree + r) % count) + k, values[r] * metric.col(k));
      }
      for (int j = span - degree + 1; move_knots && j <= span + degree; ++j) {
        if (curve.InnerKnot(j) < 0) continue;
        const double knot = curve.knots[j];
        curve.knots[j] += 1e-6 * (curve.knots[j + 1] - curve.knots[j - 1]);
        const Vec3 moved = curve.At(span, t) - point;
        const double step = std::exchange(curve.knots[j], knot) - knot;
        if (step > 0) add(dimension_ * count + curve.InnerKnot(j), metric * moved / step);
      }
    }
    Eigen::SparseMatrix<double> jacobian(offsets.size(), dimension_ * count + curve.spans() - 1);
    jacobian.setFromTriplets(entries.begin(), entries.end());
    return {std::move(jacobian), std::move(offsets)};
  }

  // Returns false if knots would cross.
  bool Advance(Curve& curve, const Eigen::VectorXd& step) const {
    const int count = curve.free_count();
    for (int i = 0; i < std::ssize(curve.control); ++i)
      curve.control[i].head(dimension_) += step.segment(dimension_ * (i % count), dimension_);
    for (int j = 0; j < std::ssize(curve.knots); ++j) {
      if (curve.InnerKnot(j) >= 0) curve.knots[j] += step[dimension_ * count + curve.InnerKnot(j)];
    }
    for (int j = curve.degree; j < std::ssize(curve.control); ++j) {
      if (!(curve.knots[j + 1] - curve.knots[j] > 1e-7 * curve.domain().length())) return false;
    }
    return true;
  }

  absl::StatusOr<std::optional<Curve>> Optimise(Curve curve) {
    Eigen::ArrayXd weights = Eigen::ArrayXd::Ones(std::ssize(points_));
    double cost = INFINITY;
    double damping = 1e-6;
    for (int round = 0; round < kMostSteps && damping < 1e6 && steps_left_ > 0;
         ++round, --steps_left_) {
      RETURN_IF_ERROR(job_.Check());
      // The first step is plain least squares, to bring the control points near.
      const auto [jacobian, offsets] = Linearise(curve, weights, /*move_knots=*/round > 0);
      Eigen::SparseMatrix<double> normal = jacobian.transpose() * jacobian;
      const Eigen::VectorXd diagonal = normal.diagonal();
      for (Eigen::Index i = 0; i < diagonal.size(); ++i)
        normal.coeffRef(i, i) += damping * (diagonal[i] + 1e-3);
      const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> solver(normal);
      Curve trial = curve;
      const bool sound =
          solver.info() == Eigen::Success &&
          Advance(trial, solver.solve(Eigen::VectorXd(jacobian.transpose() * offsets)));
      const Eigen::ArrayXd distances = sound ? Project(trial) : Eigen::ArrayXd();
      const double reached = sound ? (weights * distances.square()).sum() : INFINITY;
      if (!(reached < cost) || !StaysNearChords(trial)) {
        damping *= 10;
        continue;
      }
      curve = std::move(trial);
      if (distances.maxCoeff() <= 0.999) return curve;
      damping = std::max(damping / 5, 1e-9);
      if (reached > 0.9 * cost) {
        // A weighted mean above the tolerance, which no longer falls, means that the largest is
        // too.
        if (reached > 0.99 * cost && reached > 1.5 * weights.sum()) break;
        weights = (weights * distances / (weights * distances).mean()).max(0.01);
      }
      cost = (weights * distances.square()).sum();
    }
    return std::nullopt;
  }

  bool by_distance_;
  int dimension_;
  std::vector<Vec3> points_;
  Eigen::ArrayXd allowances_;
  Job& job_;
  int64_t steps_left_;
};

}  // namespace

absl::Status Compact(Problem& problem, NurbsDefinition& curve, Job& job) {
  Samples& samples = problem.samples;
  const size_t dimension = samples.dimension;
  if (samples.count() > kEffort / 50) return absl::OkStatus();
  const auto scaled = [&](const std::vector<double>& values) {
    std::vector<Vec3> points(values.size() / dimension, Vec3::Zero());
    for (size_t i = 0; i < values.size(); ++i)
      points[i / dimension].data()[i % dimension] =
          (values[i] - samples.values[i % dimension]) / problem.tolerance;
    return points;
  };
  NurbsAxis& axis = curve.axes[0];
  const NurbsDefinition open = Unwrapped(curve);
  ASSIGN_OR_RETURN(Curve best,
                   Compactor(problem, scaled(samples.values), job)
                       .Run({axis.degree, open.axes[0].knots, scaled(open.control_points),
                             samples.parameters, axis.periodic}));
  if (best.knots.size() == open.axes[0].knots.size()) return absl::OkStatus();
  best.control.resize(best.free_count());
  if (axis.periodic)
    best.knots = {best.knots.begin() + axis.degree, best.knots.end() - axis.degree};
  axis.knots = std::move(best.knots);
  samples.parameters = std::move(best.parameters);
  curve.control_points.clear();
  for (const Vec3& point : best.control) {
    for (size_t k = 0; k < dimension; ++k)
      curve.control_points.push_back(samples.values[k] + problem.tolerance * point.data()[k]);
  }
  return absl::OkStatus();
}

}  // namespace batten::fit
