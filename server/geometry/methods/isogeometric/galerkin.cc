#include "server/geometry/methods/isogeometric/galerkin.h"

#include <Eigen/LU>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <utility>

#include "server/geometry/fit/sparse_ldlt.h"
#include "server/geometry/formula/formula.h"
#include "server/geometry/methods/isogeometric/seam_quadrature.h"

namespace batten::iga {
namespace {

// The method is stable if the penalty outweighs the constant of the trace inequality, which is
// about (degree + 1)^2 over a span's depth. A span has up to two edges, and skew needs some more.
constexpr double kPenalty = 3;
constexpr int kMostPenaltyRaises = 4;
// Up to this many unknowns, an order of elimination is found in a moment.
constexpr int kMostUnknownsToOrder = 20'000;

absl::StatusOr<std::vector<double>> FormulaAt(const std::string& formula,
                                              std::span<const Vec2> points) {
  return EvaluateFormula(formula, {"x", "y"},
                         {reinterpret_cast<const double*>(points.data()), 2 * points.size()});
}

// The Gauss points of one row of a patch's spans, span by span.
struct SpanRow {
  static absl::StatusOr<SpanRow> Of(Compute& compute, const Nurbs& geometry, const Space& space,
                                    size_t row, int points) {
    SpanRow result;
    const std::vector<QuadratureNode> down =
        NodesBetween(std::span(space.breaks(0)).subspan(row, 2), points);
    const std::vector<QuadratureNode> across = NodesBetween(space.breaks(1), points);
    for (size_t first = 0; first < across.size(); first += points) {
      for (const QuadratureNode& u : down) {
        for (const QuadratureNode& v : std::span(across).subspan(first, points)) {
          result.parameters.emplace_back(u.at, v.at);
          result.weights.push_back(u.weight * v.weight);
        }
      }
    }
    ASSIGN_OR_RETURN(const Buffer rows,
                     geometry.EvaluatePoints(
                         compute, {result.parameters[0].data(), 2 * result.parameters.size()}, 0));
    for (size_t i = 0; i < result.parameters.size(); ++i)
      result.places.emplace_back(&rows.as<double>()[3 * i]);
    return result;
  }

  std::vector<Vec2> parameters;
  std::vector<Vec2> places;
  std::vector<double> weights;
};

// Each patch's inside by nested dissection, and then all that touches an edge.
std::vector<int> EliminationOrder(std::span<const Space> spaces) {
  std::vector<int> order;
  std::vector<int> edges;
  for (const Space& space : spaces) {
    const auto [rows, columns] = space.counts();
    for (const int own : fit::DissectedGrid({rows, columns}, {space.degree(), space.degree()})) {
      const int depth = std::min(
          {own / columns, rows - 1 - own / columns, own % columns, columns - 1 - own % columns});
      (depth < 2 ? edges : order).push_back(space.first_unknown() + own);
    }
  }
  order.insert(order.end(), edges.begin(), edges.end());
  return order;
}

// A spline with irregular coefficients, which has a corner at every knot.
double Irregular(const std::vector<int>& unknowns, const Eigen::VectorXd& values) {
  double sum = 0;
  for (size_t i = 0; i < unknowns.size(); ++i)
    sum += std::sin(0.7 * unknowns[i] * unknowns[i]) * values[static_cast<Eigen::Index>(i)];
  return sum;
}

}  // namespace

// What the functions of one or both sides are at a point of an edge.
struct Galerkin::EdgePoint {
  Vec2 point;
  Vec2 normal;
  // The length that it stands for.
  double length = 0;
  double penalty = 0;
  std::vector<int> unknowns;
  // Each function's jump across the edge, and the mean of its fluxes on the two sides.
  Eigen::VectorXd jumps;
  Eigen::VectorXd fluxes;
};

class Galerkin::System {
 public:
  explicit System(int size) : right(Eigen::VectorXd::Zero(size)), lower_(size, size) {}

  // An unknown may be listed twice, where a patch closes on itself.
  void Add(const std::vector<int>& unknowns, const Eigen::MatrixXd& block) {
    Pace(5 * block.size());
    for (int i = 0; i < block.rows(); ++i) {
      for (int j = 0; j < block.cols(); ++j) {
        if (unknowns[i] >= unknowns[j] && block(i, j) != 0)
          entries_.emplace_back(unknowns[i], unknowns[j], block(i, j));
      }
    }
    // Summing entries cannot be stopped, so it is done a part at a time.
    if (entries_.size() > (1 << 21)) Lower();
  }

  void AddRight(const std::vector<int>& unknowns, const Eigen::VectorXd& values) {
    for (int i = 0; i < values.size(); ++i) right[unknowns[i]] += values[i];
  }

  const Eigen::SparseMatrix<double>& Lower() {
    Eigen::SparseMatrix<double> part(lower_.rows(), lower_.cols());
    part.setFromTriplets(entries_.begin(), entries_.end());
    entries_.clear();
    Checkpoint();
    return lower_ += part;
  }

  Eigen::VectorXd right;

 private:
  Eigen::SparseMatrix<double> lower_;
  std::vector<Eigen::Triplet<double>> entries_;
};

absl::StatusOr<Galerkin> Galerkin::Solve(Compute& compute, const Problem& problem,
                                         std::vector<Space> spaces) {
  const int size = spaces.back().first_unknown() + spaces.back().size();
  Galerkin method(compute, problem, std::move(spaces));
  for (int raises = 0;; ++raises, method.penalty_factor_ *= 4) {
    System system(size);
    method.source_size_ = 0;
    for (size_t patch = 0; patch < problem.patches.size(); ++patch)
      RETURN_IF_ERROR(method.AddPatch(patch, system));
    RETURN_IF_ERROR(method.AddEdges(system));
    // Among many small patches the edges would fill the factors, and ordering is quick.
    const bool dissect = size > kMostUnknownsToOrder && problem.patches.size() <= 16;
    ASSIGN_OR_RETURN(
        const fit::SparseLdlt factors,
        fit::SparseLdlt::Factor(system.Lower(),
                                dissect ? EliminationOrder(method.spaces_) : std::vector<int>()));
    // Too few points on a seam leave the system indefinite, whatever the penalty.
    if (factors.regular() &&
        (factors.pivots().minCoeff() > 0 || problem.splitting == Splitting::kUniform)) {
      method.solution_ = factors.Solve(system.right);
      return method;
    }
    if (raises == kMostPenaltyRaises)
      return InvalidArgument("the patches are too distorted for a stable solution");
  }
}

absl::Status Galerkin::AddPatch(size_t patch, System& system) {
  const Space& space = spaces_[patch];
  const int points = space.degree() + 1;
  for (size_t index = 0; index + 1 < space.breaks(0).size(); ++index) {
    ASSIGN_OR_RETURN(const SpanRow row,
                     SpanRow::Of(*compute_, *problem_->patches[patch], space, index, points));
    ASSIGN_OR_RETURN(const std::vector<double> sources,
                     Within("source: ", FormulaAt(problem_->source, row.places)));
    Eigen::MatrixXd block;
    RETURN_IF_ERROR(space.Visit(*compute_, row.parameters, [&](size_t i, const Shapes& shapes) {
      const double area = row.weights[i] * std::abs(shapes.jacobian.determinant());
      if (i % (points * points) == 0) block.setZero(shapes.values.size(), shapes.values.size());
      block.noalias() += (area * problem_->diffusion[patch]) *
                         shapes.gradients.transpose().lazyProduct(shapes.gradients);
      system.AddRight(shapes.unknowns, area * sources[i] * shapes.values);
      source_size_ += area * std::abs(sources[i]);
      if ((i + 1) % (points * points) == 0) system.Add(shapes.unknowns, block);
    }));
  }
  return absl::OkStatus();
}

absl::Status Galerkin::AddEdges(System& system) const {
  const auto couple = [&](const EdgePoint& at, double value) {
    const Eigen::VectorXd test = at.length * (at.penalty * at.jumps - at.fluxes);
    system.Add(at.unknowns,
               test * at.jumps.transpose() - at.length * at.jumps * at.fluxes.transpose());
    system.AddRight(at.unknowns, value * test);
  };
  for (const SeamMap& seam : problem_->seams) RETURN_IF_ERROR(VisitSeam(seam, couple));
  for (const Border& border : problem_->fixed)
    RETURN_IF_ERROR(Within("boundary: ", VisitBoundary(border, problem_->boundary, couple)));
  for (const Border& border : problem_->free) {
    RETURN_IF_ERROR(Within(
        "flux: ", VisitBoundary(border, problem_->flux, [&](const EdgePoint& at, double flux) {
          system.AddRight(at.unknowns, at.length * flux * at.jumps);
        })));
  }
  return absl::OkStatus();
}

// Each has the length of a unit of the parameter.
absl::StatusOr<std::vector<Galerkin::EdgePoint>> Galerkin::PointsOn(
    const Border& border, std::span<const double> along) const {
  const Space& space = spaces_[border.patch()];
  const double diffusion = problem_->diffusion[border.patch()];
  const double penalty =
      penalty_factor_ * kPenalty * (space.degree() + 1) * (space.degree() + 1) * diffusion;
  const int across = 1 - border.axis();
  std::vector<EdgePoint> points;
  RETURN_IF_ERROR(space.Visit(
      *compute_, border.path->Parameters(along), [&](size_t /*index*/, const Shapes& shapes) {
        // The gradient of the parameter that is constant along the edge.
        const Vec2 rising = shapes.inverse.row(across);
        const Vec2 normal = (border.upper() ? 1 : -1) * rising.normalized();
        points.push_back({shapes.point, normal, shapes.jacobian.col(border.axis()).norm(),
                          penalty * rising.norm() / shapes.span_lengths[across], shapes.unknowns,
                          shapes.values, diffusion * shapes.gradients.transpose() * normal});
      }));
  return points;
}

absl::Status Galerkin::VisitBoundary(const Border& border, const std::string& formula,
                                     EdgeVisitor visit) const {
  const Space& space = spaces_[border.patch()];
  const std::vector<QuadratureNode> nodes =
      NodesBetween(border.CutAt(space.breaks(border.axis())), space.degree() + 1);
  ASSIGN_OR_RETURN(std::vector<EdgePoint> points, PointsOn(border, PlacesOf(nodes)));
  std::vector<Vec2> places(points.size());
  std::ranges::transform(points, places.begin(), &EdgePoint::point);
  ASSIGN_OR_RETURN(const std::vector<double> data, FormulaAt(formula, places));
  for (size_t i = 0; i < points.size(); ++i) {
    points[i].length *= nodes[i].weight;
    visit(points[i], data[i]);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<double>> Galerkin::CutsOf(const SeamMap& seam) const {
  const Border& first = seam.sides[0];
  const Border& second = seam.sides[1];
  if (problem_->splitting == Splitting::kExact)
    return ExactCuts(seam, spaces_[first.patch()].breaks(first.axis()),
                     spaces_[second.patch()].breaks(second.axis()));
  if (problem_->splitting == Splitting::kUniform) {
    std::vector<double> cuts(problem_->uniform_pieces + 1);
    for (int i = 0; i <= problem_->uniform_pieces; ++i)
      cuts[i] = first.range.At(1.0 * i / problem_->uniform_pieces);
    return cuts;
  }
  // The paper adapts to each entry of the matrix. One product with all their corners serves for
  // all.
  const auto product = [&](std::span<const double> along) -> absl::StatusOr<std::vector<double>> {
    ASSIGN_OR_RETURN(const std::vector<double> mapped, seam.Forward(along));
    ASSIGN_OR_RETURN(const std::vector<EdgePoint> near, PointsOn(first, along));
    ASSIGN_OR_RETURN(const std::vector<EdgePoint> far, PointsOn(second, mapped));
    std::vector<double> values(along.size());
    for (size_t i = 0; i < values.size(); ++i)
      values[i] = near[i].length * (2 + Irregular(near[i].unknowns, near[i].jumps)) *
                  (2 + Irregular(far[i].unknowns, far[i].jumps));
    return values;
  };
  ASSIGN_OR_RETURN(
      AdaptiveCuts adapted,
      CutAdaptively(seam,
                    std::max(spaces_[first.patch()].degree(), spaces_[second.patch()].degree()) + 1,
                    product));
  return std::move(adapted.cuts);
}

absl::Status Galerkin::VisitSeam(const SeamMap& seam, EdgeVisitor visit) const {
  constexpr size_t kRun = 4096;
  ASSIGN_OR_RETURN(const std::vector<double> cuts, CutsOf(seam));
  const std::vector<QuadratureNode> all = NodesBetween(
      cuts,
      std::max(spaces_[seam.sides[0].patch()].degree(), spaces_[seam.sides[1].patch()].degree()) +
          1);
  for (size_t first = 0; first < all.size(); first += kRun) {
    const auto nodes = std::span(all).subspan(first, std::min(kRun, all.size() - first));
    ASSIGN_OR_RETURN(const std::vector<double> mapped, seam.Forward(PlacesOf(nodes)));
    ASSIGN_OR_RETURN(const std::vector<EdgePoint> near, PointsOn(seam.sides[0], PlacesOf(nodes)));
    ASSIGN_OR_RETURN(const std::vector<EdgePoint> far, PointsOn(seam.sides[1], mapped));
    for (size_t i = 0; i < nodes.size(); ++i) {
      if (near[i].normal.dot(far[i].normal) > 0)
        return InvalidArgument(
            "patches %d and %d overlap: they lie on the same side of their seam at (%g, %g)",
            seam.sides[0].patch(), seam.sides[1].patch(), near[i].point.x(), near[i].point.y());
      EdgePoint both = near[i];
      both.length *= nodes[i].weight;
      both.penalty = std::max(near[i].penalty, far[i].penalty);
      both.unknowns.insert(both.unknowns.end(), far[i].unknowns.begin(), far[i].unknowns.end());
      both.jumps.resize(std::ssize(both.unknowns));
      both.fluxes.resize(std::ssize(both.unknowns));
      // The far side's flux is along its own normal, which points the other way.
      both.jumps << near[i].jumps, -far[i].jumps;
      both.fluxes << near[i].fluxes / 2, -far[i].fluxes / 2;
      visit(both, 0);
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<double> Galerkin::LargestJump() const {
  double largest = 0;
  for (const SeamMap& seam : problem_->seams) {
    RETURN_IF_ERROR(VisitSeam(seam, [&](const EdgePoint& at, double /*data*/) {
      largest = std::max(largest, std::abs(at.jumps.dot(solution_(at.unknowns))));
    }));
  }
  return largest;
}

absl::StatusOr<Errors> Galerkin::ErrorsFrom(const std::string& exact, double size) const {
  // Central differences over this step are good to about 1e-10.
  const double step = 1e-6 * size;
  Errors errors;
  for (size_t patch = 0; patch < spaces_.size(); ++patch) {
    const Space& space = spaces_[patch];
    for (size_t index = 0; index + 1 < space.breaks(0).size(); ++index) {
      // More points than the solution was found with, at which its error is unusually small.
      ASSIGN_OR_RETURN(const SpanRow row, SpanRow::Of(*compute_, *problem_->patches[patch], space,
                                                      index, space.degree() + 3));
      std::vector<Vec2> around;
      for (const Vec2& at : row.places)
        around.insert(around.end(), {at, at - Vec2(step, 0), at + Vec2(step, 0), at - Vec2(0, step),
                                     at + Vec2(0, step)});
      ASSIGN_OR_RETURN(const std::vector<double> values, FormulaAt(exact, around));
      RETURN_IF_ERROR(space.Visit(*compute_, row.parameters, [&](size_t i, const Shapes& shapes) {
        const double* truth = &values[5 * i];
        const double area = row.weights[i] * std::abs(shapes.jacobian.determinant());
        const Eigen::VectorXd own = shapes.Gather(solution_);
        const double error = shapes.values.dot(own) - truth[0];
        errors.max = std::max(errors.max, std::abs(error));
        errors.l2 += area * error * error;
        errors.dg +=
            area * problem_->diffusion[patch] *
            (shapes.gradients * own - Vec2(truth[2] - truth[1], truth[4] - truth[3]) / (2 * step))
                .squaredNorm();
      }));
    }
  }
  const auto add_jump = [&](const EdgePoint& at, double value) {
    errors.dg += at.length * at.penalty * std::pow(at.jumps.dot(solution_(at.unknowns)) - value, 2);
  };
  for (const SeamMap& seam : problem_->seams) RETURN_IF_ERROR(VisitSeam(seam, add_jump));
  for (const Border& border : problem_->fixed)
    RETURN_IF_ERROR(VisitBoundary(border, exact, add_jump));
  return Errors{errors.max, std::sqrt(errors.l2), std::sqrt(errors.dg)};
}

}  // namespace batten::iga
