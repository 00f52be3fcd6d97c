#include "server/geometry/fit/smoothing/penalised.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/core/quadrature.h"

namespace batten::fit {
namespace {

using kernels::BasisTable;

// Solving again for what is left removes the energy's bias wherever the samples are stronger.
constexpr int kBiasCorrections = 2;
// A broken constraint is held by a spring this many times as stiff as the errors.
constexpr double kSpring = 1e4;
constexpr int kMostSpringRounds = 12;
// What stretching counts for beside bending. It makes the system regular where the samples lie in
// a plane, and at degree 1.
constexpr double kStretchShare = 1e-6;

// The integrals over each span of the products of its functions' derivatives, of orders 0 to 2.
std::vector<std::array<Eigen::MatrixXd, 3>> SpanProducts(const BasisTable& basis, double side,
                                                         bool by_span) {
  const int order = basis.order();
  const double domain = basis.knots[basis.function_count()] - basis.knots[basis.degree];
  const std::vector<QuadratureNode> nodes = GaussLegendre(order);
  std::vector<std::array<Eigen::MatrixXd, 3>> spans(basis.function_count() - basis.degree);
  // Evaluation may write whole vectors past the last derivative.
  Eigen::VectorXd values = Eigen::VectorXd::Zero(3 * (kernels::kMaxDegree + 1));
  for (int span = basis.degree; span < basis.function_count(); ++span) {
    const Interval range{basis.knots[span], basis.knots[span + 1]};
    auto& products = spans[span - basis.degree];
    products.fill(Eigen::MatrixXd::Zero(order, order));
    if (range.length() == 0) continue;
    const double unit = by_span ? range.length() : domain / side;
    for (const QuadratureNode& node : nodes) {
      basis.Evaluate(span, range.At(node.at), std::min(basis.degree, 2), values.data());
      for (int d = 0; d <= std::min(basis.degree, 2); ++d) {
        const Eigen::VectorXd derivatives = std::pow(unit, d) * values.segment(d * order, order);
        products[d] += node.weight * range.length() / unit * derivatives * derivatives.transpose();
      }
    }
  }
  return spans;
}

// The same summed over an axis: at [i][k + degree], for functions i and i + k.
std::vector<std::vector<Vec3>> AxisProducts(const BasisTable& basis, double side, bool by_span) {
  std::vector sums(basis.function_count(), std::vector<Vec3>(2 * basis.degree + 1, Vec3::Zero()));
  for (int first = 0; const auto& products : SpanProducts(basis, side, by_span)) {
    for (int i = 0; i < basis.order(); ++i) {
      for (int j = 0; j < basis.order(); ++j)
        sums[first + i][j - i + basis.degree] +=
            Vec3(products[0](i, j), products[1](i, j), products[2](i, j));
    }
    ++first;
  }
  return sums;
}

}  // namespace

// The longest axis varies slowest, which keeps the band narrow.
PenalisedSystem::PenalisedSystem(std::vector<NurbsAxis> axes) : axes_(std::move(axes)) {
  std::vector<size_t> order(axes_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t axis) { return axes_[axis].control_count(); });
  Eigen::Index size = 1;
  Eigen::Index reach = 0;
  for (const size_t axis : order) {
    bases_[axis] = BasisTable(axes_[axis].degree, OpenKnots(axes_[axis]));
    strides_[axis] = size;
    reach += size * axes_[axis].degree * (axes_[axis].periodic ? 2 : 1);
    size *= static_cast<Eigen::Index>(axes_[axis].control_count());
  }
  errors_ = energy_ = BandMatrix(size, std::min(reach, size - 1));
}

// A periodic axis is folded in two, so that neighbours across its seam stay close.
Eigen::Index PenalisedSystem::Offset(size_t axis, Eigen::Index i) const {
  if (axis >= axes_.size() || !axes_[axis].periodic) return i * strides_[axis];
  const auto count = static_cast<Eigen::Index>(axes_[axis].control_count());
  i %= count;
  return (2 * i < count ? 2 * i : 2 * (count - i) - 1) * strides_[axis];
}

absl::Status PenalisedSystem::AddSamples(const Samples& samples, Job& job) {
  const Box ranges = samples.Ranges();
  centre_.resize(samples.dimension);
  for (int k = 0; k < samples.dimension; ++k) centre_[k] = ranges[k].At(0.5);
  right_ = RowMatrix::Zero(errors_.size(), samples.dimension);
  std::array<double, kernels::kMaxDegree + 1> values{};
  std::vector<Term> terms;
  std::vector<Term> longer;
  for (size_t i = 0; i < samples.count(); ++i) {
    if (i % 4096 == 0) RETURN_IF_ERROR(job.Check());
    terms.assign(1, {0, 1.0});
    for (size_t axis = 0; axis < axes_.size(); ++axis) {
      const BasisTable& basis = bases_[axis];
      const double t = samples.parameters[i * axes_.size() + axis];
      const int span = basis.FindSpan(t);
      basis.Evaluate(span, t, 0, values.data());
      longer.clear();
      for (const auto& [place, value] : terms) {
        for (int r = 0; r < basis.order(); ++r)
          longer.emplace_back(place + Offset(axis, span - basis.degree + r), value * values[r]);
      }
      terms.swap(longer);
    }
    const double weight = samples.weight(i);
    for (int k = 0; k < samples.dimension; ++k) {
      const double value = samples.values[i * samples.dimension + k] - centre_[k];
      squares_ += weight * value * value;
      for (const auto& [row, own] : terms) right_(row, k) += weight * own * value;
    }
    for (size_t a = 0; a < terms.size(); ++a) {
      const auto [row, own] = terms[a];
      for (const auto& [column, other] : std::span(terms).first(a + 1))
        errors_.at(std::max(row, column), std::min(row, column)) += weight * own * other;
    }
  }
  return absl::OkStatus();
}

void PenalisedSystem::AddEnergy(const Bending& bending) {
  std::array<std::vector<std::vector<Vec3>>, 3> products;
  std::array<size_t, 3> counts{};
  std::array<size_t, 3> widths{};
  for (size_t axis = 0; axis < 3; ++axis) {
    products[axis] = axis < axes_.size()
                         ? AxisProducts(bases_[axis], bending.sides[axis], bending.by_span)
                         : std::vector(1, std::vector(1, Vec3(1, 0, 0)));
    counts[axis] = products[axis].size();
    widths[axis] = products[axis][0].size();
  }
  ForEachIndex(counts, [&](const GridIndex& own) {
    ForEachIndex(widths, [&](const GridIndex& step) {
      Eigen::Index row = 0;
      Eigen::Index column = 0;
      for (size_t axis = 0; axis < 3; ++axis) {
        const auto other = static_cast<Eigen::Index>(own[axis] + step[axis]) - bases_[axis].degree;
        if (other < 0 || std::cmp_greater_equal(other, counts[axis])) return;
        row += Offset(axis, static_cast<Eigen::Index>(own[axis]));
        column += Offset(axis, other);
      }
      if (column > row) return;
      const Vec3& x = products[0][own[0]][step[0]];
      const Vec3& y = products[1][own[1]][step[1]];
      const Vec3& z = products[2][own[2]][step[2]];
      energy_.at(row, column) +=
          x[2] * y[0] * z[0] + x[0] * y[2] * z[0] + x[0] * y[0] * z[2] +
          2 * (x[1] * y[1] * z[0] + x[1] * y[0] * z[1] + x[0] * y[1] * z[1]) +
          kStretchShare * (x[1] * y[0] * z[0] + x[0] * y[1] * z[0] + x[0] * y[0] * z[1]);
    });
  });
}

absl::StatusOr<PenalisedSystem> PenalisedSystem::Create(const Samples& samples,
                                                        std::vector<NurbsAxis> axes,
                                                        const Bending& bending, Job& job) {
  PenalisedSystem system(std::move(axes));
  RETURN_IF_ERROR(system.AddSamples(samples, job));
  system.AddEnergy(bending);
  return system;
}

NurbsDefinition PenalisedSystem::Definition(const RowMatrix& unknowns) const {
  NurbsDefinition definition{axes_, static_cast<int>(unknowns.cols())};
  std::vector<size_t> counts(axes_.size());
  std::ranges::transform(axes_, counts.begin(), &NurbsAxis::control_count);
  ForEachIndex(counts, [&](const GridIndex& index) {
    Eigen::Index row = 0;
    for (size_t axis = 0; axis < axes_.size(); ++axis)
      row += Offset(axis, static_cast<Eigen::Index>(index[axis]));
    for (Eigen::Index k = 0; k < unknowns.cols(); ++k)
      definition.control_points.push_back(unknowns(row, k) + centre_[k]);
  });
  return definition;
}

absl::StatusOr<std::optional<PenalisedSystem::Smoothed>> PenalisedSystem::Smooth(double multiple,
                                                                                 Job& job) const {
  BandMatrix factor = errors_;
  factor.Add(multiple, energy_);
  ASSIGN_OR_RETURN(const bool regular, factor.Factor(job));
  if (!regular) return std::nullopt;
  const RowMatrix unknowns = factor.Solve(right_);
  ASSIGN_OR_RETURN(const BandMatrix inverse, factor.Inverse(job));
  // The difference cancels, and is only good to a share of the values' own squares.
  const double squares =
      squares_ + unknowns.cwiseProduct(errors_.Times(unknowns) - 2 * right_).sum();
  return Smoothed{Definition(unknowns), std::max(squares, 1e-14 * squares_),
                  inverse.TraceOfProduct(errors_)};
}

// Springs are attached to the constraints that the last solution broke, until those stay the same.
// What they leave is then removed outright.
absl::StatusOr<NurbsDefinition> PenalisedSystem::Fit(double multiple,
                                                     const std::optional<Interval>& bounds,
                                                     int direction, Job& job) const {
  const Eigen::Index size = errors_.size();
  const double spring = kSpring * errors_.Trace() / static_cast<double>(size);
  constexpr double kUnbounded = std::numeric_limits<double>::infinity();
  const Interval range = bounds ? Interval{bounds->min - centre_[0], bounds->max - centre_[0]}
                                : Interval{-kUnbounded, kUnbounded};
  RowMatrix unknowns;
  std::vector<Eigen::Index> held;
  for (int round = 0; round < kMostSpringRounds; ++round) {
    BandMatrix stiffness = errors_;
    RowMatrix right = right_;
    std::vector<Eigen::Index> broken;
    for (Eigen::Index i = 0; i < unknowns.rows(); ++i) {
      if (!range.Contains(unknowns(i, 0))) {
        stiffness.at(i, i) += spring;
        right(i, 0) += spring * range.Clamp(unknowns(i, 0));
        broken.push_back(i);
      }
      if (i > 0 && direction * (unknowns(i, 0) - unknowns(i - 1, 0)) < 0) {
        stiffness.at(i, i) += spring;
        stiffness.at(i - 1, i - 1) += spring;
        stiffness.at(i, i - 1) -= spring;
        broken.push_back(-i);
      }
    }
    if (round > 0 && broken == held) break;
    held = std::move(broken);
    BandMatrix factor = stiffness;
    factor.Add(multiple, energy_);
    ASSIGN_OR_RETURN(const bool regular, factor.Factor(job));
    if (!regular && round > 0) break;
    if (!regular)
      return InvalidArgument("the points give a singular system; check for repeated points");
    unknowns = factor.Solve(right);
    for (int pass = 0; pass < kBiasCorrections; ++pass)
      unknowns += factor.Solve(right - stiffness.Times(unknowns));
  }
  MakeMonotone({unknowns.data(), static_cast<size_t>(size)}, direction);
  NurbsDefinition definition = Definition(unknowns);
  if (bounds) {
    for (double& value : definition.control_points) value = bounds->Clamp(value);
  }
  return definition;
}

// Pools neighbours that are out of order into their mean.
void MakeMonotone(std::span<double> values, int direction, std::span<const double> weights) {
  struct Pool {
    size_t first;
    double mean;
    double weight;
  };
  std::vector<Pool> pools;
  for (size_t i = 0; i < values.size(); ++i) {
    Pool pool{i, values[i], weights.empty() ? 1 : weights[i]};
    for (; !pools.empty() && direction * (pools.back().mean - pool.mean) > 0; pools.pop_back()) {
      const Pool& last = pools.back();
      const double weight = last.weight + pool.weight;
      pool = {last.first, std::lerp(last.mean, pool.mean, pool.weight / weight), weight};
    }
    pools.push_back(pool);
  }
  for (; !pools.empty(); pools.pop_back()) {
    std::ranges::fill(values.subspan(pools.back().first), pools.back().mean);
    values = values.first(pools.back().first);
  }
}

}  // namespace batten::fit
