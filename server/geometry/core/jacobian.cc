#include "server/geometry/core/jacobian.h"

#include <Eigen/LU>
#include <atomic>
#include <cmath>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/bezier_piece.h"

namespace batten {
namespace {

// A determinant below this share of the largest counts as 0. Files with six digits leave as much.
constexpr double kFlatShare = 1e-6;
// Halvings of a span before a proof is given up.
constexpr int kMostJacobianDepth = 30;
constexpr int kMostJacobianVisits = 2000;
// A span of more coefficients takes too long to prove: about 8^3 for a volume.
constexpr int kMostProvedTerms = 512;

absl::Status Folds(Compute& compute, const Patch& patch, const std::array<double, 3>& at) {
  const auto parameters = std::span(at).first(patch.parameters());
  ASSIGN_OR_RETURN(const Buffer point, patch.EvaluatePoints(compute, parameters, 0));
  return InvalidArgument(
      "it folds: its Jacobian changes sign at the parameters (%s), which is the point (%s)",
      absl::StrJoin(parameters, ", "), absl::StrJoin(point.as<double>(), ", "));
}

// Has the determinant's sign, and the degrees of a product of its columns. For a ratio it is the
// determinant of the homogeneous point and its derivatives, expanded by the minors of two columns.
BernsteinNet DeterminantOf(std::array<BernsteinNet, 4> nets, int parameters, bool rational) {
  for (int k = 0; k < 3; ++k) {
    const double corner = nets[k].coefficients()[0] / nets[3].coefficients()[0];
    nets[k] = nets[k] - corner * nets[3];
  }
  const auto column = [&](int axis) {
    std::array<BernsteinNet, 4> derivatives;
    for (int k = 0; k < 4; ++k) derivatives[k] = nets[k].Derivative(axis);
    return derivatives;
  };
  const auto minor = [](const auto& a, const auto& b, int i, int j) {
    return a[i] * b[j] - a[j] * b[i];
  };
  const auto u = column(0);
  const auto v = column(1);
  if (parameters == 2 && !rational) return minor(u, v, 0, 1);
  if (parameters == 2)
    return minor(u, v, 0, 1) * nets[3] - minor(u, v, 0, 3) * nets[1] + minor(u, v, 1, 3) * nets[0];
  const auto w = column(2);
  if (!rational)
    return minor(u, v, 0, 1) * w[2] - minor(u, v, 0, 2) * w[1] + minor(u, v, 1, 2) * w[0];
  const auto term = [&](int i, int j, int k, int l) {
    return minor(u, v, i, j) * minor(w, nets, k, l);
  };
  return term(0, 1, 2, 3) - term(0, 2, 1, 3) + term(0, 3, 1, 2) + term(1, 2, 0, 3) -
         term(1, 3, 0, 2) + term(2, 3, 0, 1);
}

// Shows that a polynomial stays above `floor`, or finds a point where it does not.
struct SignSearch {
  int parameters;
  double floor;
  int visits = 0;
  bool doubtful = false;
  std::optional<std::array<double, 3>> below;

  // Coefficients stand off the values by about their second differences, so halving helps most
  // there.
  int MostBentAxis(const BernsteinNet& net) const {
    int best = 0;
    double most = 0;
    for (int axis = 0; axis < parameters; ++axis) {
      const Interval bend = net.Derivative(axis).Derivative(axis).Hull();
      if (std::max(-bend.min, bend.max) > most) best = axis;
      most = std::max({most, -bend.min, bend.max});
    }
    return best;
  }

  std::optional<std::array<double, 3>> CornerBelow(const BernsteinNet& net, const Box& box) const {
    for (int corner = 0; corner < 8; ++corner) {
      if (net.AtCorner(corner) < floor)
        return std::array{box[0].At(corner >> 2), box[1].At(corner >> 1 & 1),
                          box[2].At(corner & 1)};
    }
    return std::nullopt;
  }

  void Run(const BernsteinNet& net, const Box& box, int depth) {
    Pace(10 * std::ssize(net.coefficients()));
    const Interval hull = net.Hull();
    if (below || hull.min >= floor) return;
    if (const std::optional<std::array<double, 3>> corner = CornerBelow(net, box)) {
      below = corner;
    } else if (depth == kMostJacobianDepth || ++visits > kMostJacobianVisits) {
      doubtful = true;
    } else {
      const int axis = MostBentAxis(net);
      for (const bool upper : {false, true}) {
        Box half = box;
        (upper ? half[axis].min : half[axis].max) = box[axis].At(0.5);
        Run(net.Half(axis, upper), half, depth + 1);
      }
    }
  }
};

absl::StatusOr<bool> ProveSign(Compute& compute, const Patch& patch, const PolynomialForm& form,
                               const JacobianCheck& sampled) {
  std::array<size_t, 3> spans = {1, 1, 1};
  for (int axis = 0; axis < patch.parameters(); ++axis)
    spans[axis] = patch.axes()[axis].breaks.size() - 1;
  const double sign = sampled.mirrored() ? -1 : 1;
  std::atomic<bool> proved = true;
  RETURN_IF_ERROR(ParallelFor(Product(spans), [&](size_t flat) -> absl::Status {
    const GridIndex index = {flat / spans[2] / spans[1], flat / spans[2] % spans[1],
                             flat % spans[2]};
    Box span;
    double scale = std::max(-sampled.range.min, sampled.range.max);
    for (int axis = 0; axis < patch.parameters(); ++axis) {
      const std::vector<double>& breaks = patch.axes()[axis].breaks;
      span[axis] = {breaks[index[axis]], breaks[index[axis] + 1]};
      scale *= span[axis].length();
    }
    ASSIGN_OR_RETURN(const BezierPiece piece, BezierPiece::Of(compute, patch, form, span));
    const std::array<BernsteinNet, 4> nets = piece.Homogeneous();
    scale *= std::pow(nets[3].Hull().max, patch.parameters() + 1);
    SignSearch search{patch.parameters(), -kFlatShare * scale};
    search.Run(sign * DeterminantOf(nets, patch.parameters(), form.denominator != nullptr), span,
               0);
    if (search.below) return Folds(compute, patch, *search.below);
    if (search.doubtful) proved = false;
    return absl::OkStatus();
  }));
  return proved.load();
}

}  // namespace

bool JacobianCheck::vanishes() const {
  return std::min(std::abs(range.min), std::abs(range.max)) <=
         kFlatShare * std::max(-range.min, range.max);
}

std::vector<double> DenseLines(const ParameterAxis& axis) {
  // Many spans are each nearly plain, but one alone can turn as often as its degree.
  const int steps = axis.breaks.size() > 16 ? axis.degree + 1 : 3 * axis.degree + 1;
  std::vector<double> lines;
  for (size_t span = 0; span + 1 < axis.breaks.size(); ++span) {
    const Interval range{axis.breaks[span], axis.breaks[span + 1]};
    // The last is just short of the break, so that it has this span's derivatives.
    for (int i = 0; i < steps; ++i) lines.push_back(range.At(1.0 * i / steps));
    lines.push_back(span + 2 < axis.breaks.size() ? std::nextafter(range.max, range.min)
                                                  : range.max);
  }
  return lines;
}

absl::Status VisitGrid(Compute& compute, const Patch& patch, const Knots& grid, int order,
                       absl::FunctionRef<void(const GridIndex&, const double*)> visit) {
  const size_t width = kernels::DerivativeCount(patch.parameters(), order) * patch.dimension();
  const size_t side = patch.parameters() == 3 ? 32 : 256;
  std::vector<size_t> slabs(grid.size());
  for (size_t axis = 0; axis < grid.size(); ++axis)
    slabs[axis] = (grid[axis].size() + side - 1) / side;
  absl::Status status;
  ForEachIndex(slabs, [&](const GridIndex& slab) {
    if (!status.ok()) return;
    Knots part;
    std::vector<size_t> counts;
    for (size_t axis = 0; axis < grid.size(); ++axis) {
      const auto rest = std::span(grid[axis]).subspan(side * slab[axis]);
      const auto own = rest.first(counts.emplace_back(std::min(side, rest.size())));
      part.emplace_back(own.begin(), own.end());
    }
    const absl::StatusOr<Buffer> rows = EvaluateWhole(compute, patch, part, order);
    status = rows.status();
    if (!status.ok()) return;
    ForEachIndex(counts, [&](const GridIndex& index) {
      visit({side * slab[0] + index[0], side * slab[1] + index[1], side * slab[2] + index[2]},
            &rows->as<double>()[FlatIndex(counts, index) * width]);
    });
  });
  return status;
}

absl::StatusOr<JacobianCheck> CheckJacobian(Compute& compute, const Patch& patch, Job& job) {
  job.Report("checking", 0);
  Knots grid;
  for (const ParameterAxis& axis : patch.axes()) grid.push_back(DenseLines(axis));
  const int dimension = patch.dimension();
  JacobianCheck check;
  std::array<GridIndex, 2> extremes{};
  double total = 0;
  // What the determinant would be if the derivatives were at right angles.
  double ample = 0;
  RETURN_IF_ERROR(
      VisitGrid(compute, patch, grid, 1, [&](const GridIndex& index, const double* row) {
        Eigen::Matrix3d columns = Eigen::Matrix3d::Identity();
        for (int axis = 0; axis < patch.parameters(); ++axis)
          std::copy_n(row + dimension * (axis + 1), patch.parameters(), &columns(0, axis));
        const double determinant = columns.determinant();
        if (determinant < check.range.min) extremes[0] = index;
        if (determinant > check.range.max) extremes[1] = index;
        check.range.Extend(determinant);
        total += determinant;
        ample = std::max(ample, columns.colwise().squaredNorm().prod());
      }));
  if (!(std::max(-check.range.min, check.range.max) > 1e-9 * std::sqrt(ample)))
    return InvalidArgument("it is flat: its Jacobian is 0 everywhere");
  if (check.range.min < 0 && check.range.max > 0 && !check.vanishes()) {
    std::array<double, 3> at{};
    for (size_t axis = 0; axis < grid.size(); ++axis)
      at[axis] = grid[axis][extremes[total < 0 ? 1 : 0][axis]];
    return Folds(compute, patch, at);
  }
  const std::optional<PolynomialForm> form = patch.Polynomials();
  if (form && (form->degrees[0] + 1) * (form->degrees[1] + 1) * (form->degrees[2] + 1) <=
                  kMostProvedTerms) {
    ASSIGN_OR_RETURN(check.proved, ProveSign(compute, patch, *form, check));
  }
  return check;
}

}  // namespace batten
