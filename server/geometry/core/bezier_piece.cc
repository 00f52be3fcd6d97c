#include "server/geometry/core/bezier_piece.h"

#include <Eigen/LU>
#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/piece_bounds.h"
#include "server/geometry/core/tensor_array.h"

namespace batten {
namespace {

// A sample is a convex sum of control points, taken axis by axis, so it is off by far less than
// this share of the largest of them. The rest covers the sums in this file.
constexpr double kSampleRounding = 1e-13;

BernsteinNet Differentiated(BernsteinNet net, const Orders& orders) {
  for (int axis = 0; axis < 3; ++axis) {
    for (int order = 0; order < orders[axis]; ++order) net = net.Derivative(axis);
  }
  return net;
}

// Takes a polynomial's values at the Chebyshev nodes to its Bernstein coefficients.
Eigen::MatrixXd BernsteinFromSamples(int degree) {
  const std::vector<double> nodes = ChebyshevNodes(degree + 1);
  Eigen::MatrixXd basis(degree + 1, degree + 1);
  for (int row = 0; row <= degree; ++row) {
    for (int k = 0; k <= degree; ++k)
      basis(row, k) =
          Choose(degree, k) * std::pow(nodes[row], k) * std::pow(1 - nodes[row], degree - k);
  }
  return basis.inverse();
}

Interval Times(const Interval& a, const Interval& b) {
  const auto [least, most] =
      std::minmax({a.min * b.min, a.min * b.max, a.max * b.min, a.max * b.max});
  return {least, most};
}

double MagnitudeOf(const Interval& range) { return std::max(-range.min, range.max); }

}  // namespace

Interval DerivativeHull(std::span<const double> net, const std::array<int, 3>& degrees,
                        const Orders& orders) {
  return Differentiated({degrees, net}, orders).Hull();
}

absl::StatusOr<BezierPiece> BezierPiece::Of(Compute& compute, const Patch& patch,
                                            const PolynomialForm& form, const Box& span) {
  BezierPiece piece;
  piece.span_ = span;
  piece.parameters_ = patch.parameters();
  Knots lines(patch.parameters());
  std::vector<Eigen::MatrixXd> conversions;
  // A coefficient is off by at most the samples' error times the largest row sum of each
  // conversion.
  double amplification = 1;
  // A parameter is rounded by a share of its own size, which is much more than that of a short span
  // far from zero. By Markov's inequality, a polynomial of degree n changes by at most 2 n^2 times
  // its largest value for each length of the span.
  double rounding = kSampleRounding;
  for (int axis = 0; axis < patch.parameters(); ++axis) {
    const int degree = piece.degrees_[axis] = form.degrees[axis];
    for (const double node : ChebyshevNodes(degree + 1)) lines[axis].push_back(span[axis].At(node));
    conversions.push_back(BernsteinFromSamples(degree));
    amplification *= conversions.back().cwiseAbs().rowwise().sum().maxCoeff();
    rounding += 0x1p-52 * MagnitudeOf(span[axis]) / span[axis].length() * 2 * degree * degree;
  }
  const auto net_through = [&](std::span<const double> samples, double magnitude) {
    BernsteinNet net(piece.degrees_, samples);
    for (int axis = 0; axis < patch.parameters(); ++axis) net.Transform(axis, conversions[axis]);
    return Net{std::move(net), amplification * rounding * magnitude};
  };
  ASSIGN_OR_RETURN(const Buffer rows, EvaluateWhole(compute, patch, lines, 0));
  std::vector<double> weights(rows.as<double>().size() / patch.dimension(), 1);
  double largest_weight = 1;
  if (form.denominator) {
    ASSIGN_OR_RETURN(const Buffer own, EvaluateWhole(compute, *form.denominator, lines, 0));
    std::ranges::copy(own.as<double>(), weights.begin());
    largest_weight = form.denominator->Bound(span)[0].max;
    piece.denominator_ = net_through(weights, largest_weight);
  }
  const Box bound = patch.Bound(span);
  for (int k = 0; k < patch.dimension(); ++k) {
    std::vector<double> samples = weights;
    for (size_t i = 0; i < samples.size(); ++i)
      samples[i] *= rows.as<double>()[i * patch.dimension() + k];
    piece.numerators_.push_back(net_through(samples, MagnitudeOf(bound[k]) * largest_weight));
  }
  return piece;
}

std::array<BernsteinNet, 4> BezierPiece::Homogeneous() const {
  std::array<BernsteinNet, 4> nets;
  for (size_t k = 0; k < 3; ++k)
    nets[k] = k < numerators_.size() ? numerators_[k].polynomial : BernsteinNet(0, degrees_);
  nets[3] = denominator_ ? denominator_->polynomial : BernsteinNet(1, degrees_);
  return nets;
}

Interval BezierPiece::RangeOf(const Net& net, const Orders& orders, const Box& part) const {
  BernsteinNet working = Differentiated(net.polynomial, orders);
  double scale = 1;
  double rounding = net.rounding;
  for (int axis = 0; axis < parameters_; ++axis) {
    const Interval& span = span_[axis];
    working = working.Restricted(axis, {(part[axis].min - span.min) / span.length(),
                                        (part[axis].max - span.min) / span.length()});
    for (int order = 0; order < orders[axis]; ++order) {
      scale /= span.length();
      // A difference of two coefficients, times the degree.
      rounding *= 2 * std::max(degrees_[axis] - order, 0);
    }
  }
  const Interval hull = working.Hull();
  return {scale * (hull.min - rounding), scale * (hull.max + rounding)};
}

// With N = w f, Leibniz's rule gives each derivative of f from the lower ones:
//   D^a f = (D^a N - sum over 0 < b <= a of C(a, b) D^b w D^(a - b) f) / w,
// which is taken here in interval arithmetic. That treats N and w as unrelated, which costs much if
// f is far from zero. So the rule is applied to f - c, whose numerator is N - c w, with c near f.
Interval BezierPiece::RangeOfRatio(const Net& numerator, const Net& denominator,
                                   const Orders& orders, const Box& part) const {
  const std::array<size_t, 3> counts = {orders[0] + size_t{1}, orders[1] + size_t{1},
                                        orders[2] + size_t{1}};
  const auto as_orders = [](const GridIndex& index) {
    return Orders{static_cast<int>(index[0]), static_cast<int>(index[1]),
                  static_cast<int>(index[2])};
  };
  std::vector<Interval> weights;
  ForEachIndex(counts, [&](const GridIndex& a) {
    weights.push_back(RangeOf(denominator, as_orders(a), part));
  });
  if (!(weights[0].min > 0)) return {-HUGE_VAL, HUGE_VAL};

  const double centre = RangeOf(numerator, {}, part).At(0.5) / weights[0].At(0.5);
  Net centred = numerator;
  centred.polynomial = numerator.polynomial - centre * denominator.polynomial;
  centred.rounding += std::abs(centre) * denominator.rounding;

  std::vector<Interval> ranges;
  ForEachIndex(counts, [&](const GridIndex& index) {
    const Orders a = as_orders(index);
    Interval rest = RangeOf(centred, a, part);
    ForEachIndex(std::array{index[0] + 1, index[1] + 1, index[2] + 1}, [&](const GridIndex& below) {
      const Orders b = as_orders(below);
      if (b == Orders{}) return;
      const double ways = Choose(a[0], b[0]) * Choose(a[1], b[1]) * Choose(a[2], b[2]);
      const GridIndex lower = {index[0] - below[0], index[1] - below[1], index[2] - below[2]};
      const Interval term =
          Times(weights[FlatIndex(counts, below)], ranges[FlatIndex(counts, lower)]);
      rest = {rest.min - ways * term.max, rest.max - ways * term.min};
    });
    ranges.push_back(Times(rest, {1 / weights[0].max, 1 / weights[0].min}));
  });
  const double shift = orders == Orders{} ? centre : 0;
  return {ranges.back().min + shift, ranges.back().max + shift};
}

Box BezierPiece::Range(const Orders& orders, const Box& part) const {
  Box range;
  for (size_t k = 0; k < numerators_.size(); ++k) {
    range[k] = denominator_ ? RangeOfRatio(numerators_[k], *denominator_, orders, part)
                            : RangeOf(numerators_[k], orders, part);
  }
  return range;
}

absl::StatusOr<Box> DerivativeRangeOver(Compute& compute, const Patch& patch,
                                        const PolynomialForm& form, const Box& region,
                                        const Orders& orders, Job& job) {
  Pieces parts(patch.parameters());
  std::vector<size_t> counts;
  for (int axis = 0; axis < patch.parameters(); ++axis) {
    AppendPieces(region[axis], patch.axes()[axis].breaks, parts[axis]);
    counts.push_back(parts[axis].size());
  }
  Box range;
  const auto add = [&](const GridIndex& index) -> absl::Status {
    RETURN_IF_ERROR(job.Check());
    Box part;
    Box span;
    for (int axis = 0; axis < patch.parameters(); ++axis) {
      part[axis] = parts[axis][index[axis]];
      // The net is recovered from the whole span, since differences across a sliver are all
      // rounding.
      const std::vector<double>& breaks = patch.axes()[axis].breaks;
      const auto above = std::upper_bound(breaks.begin() + 1, breaks.end() - 1, part[axis].min);
      span[axis] = {above[-1], above[0]};
    }
    ASSIGN_OR_RETURN(const BezierPiece piece, BezierPiece::Of(compute, patch, form, span));
    const Box own = piece.Range(orders, part);
    for (int k = 0; k < patch.dimension(); ++k) range[k].Extend(own[k]);
    return absl::OkStatus();
  };
  absl::Status status;
  ForEachIndex(counts, [&](const GridIndex& index) {
    if (status.ok()) status = add(index);
  });
  RETURN_IF_ERROR(status);
  return range;
}

}  // namespace batten
