#include "server/geometry/core/net_series.h"

#include <cmath>
#include <numbers>

#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"
#include "server/geometry/core/piece_bounds.h"

namespace batten {
namespace {

// A level of the Cox-de Boor recurrence and its share of the sums take under a dozen operations,
// each off by at most 2^-53 of the sizes involved.
constexpr double kRoundingPerDegree = 12 * 0x1p-53;

// A sample is a convex sum of control points for each layer, which is off by under 1e-14 of the
// patch's largest coordinate. Interpolation at Chebyshev nodes enlarges that by their Lebesgue
// constant along each axis, which is below 3 up to degree 15.
constexpr double kInterpolatedRounding = 1e-13;

// One step of the Cox-de Boor triangle. `own` holds a series of `terms` terms, and becomes that
// times (falling - slope x). The same times (rising + slope x) is added to `next`. It uses that x
// T(0) = T(1), and otherwise x T(k) = (T(k - 1) + T(k + 1)) / 2. Both need room for one more term.
void ShareOut(int terms, double falling, double rising, double slope, double* own, double* next) {
  double below = 0;
  for (int k = 0; k <= terms; ++k) {
    const double term = own[k];
    const double moved = slope * (below + (k + 1 < terms ? own[k + 1] / 2 : 0));
    own[k] = falling * term - moved;
    next[k] += rising * term + moved;
    below = k == 0 ? term : term / 2;
  }
}

// Writes the series of a spline with these control points. Strides count points.
BATTEN_VECTORISED void Contract(const BasisSeries& basis, const double* points, size_t point_stride,
                                double* out, size_t stride) {
  for (int term = 0; term < basis.terms(); ++term) {
    Doubles sum{};
    for (int i = 0; i < basis.functions(); ++i)
      sum += basis.at(i, term) * LoadDoubles(points + 4 * point_stride * i);
    std::memcpy(out + 4 * stride * term, &sum, sizeof(sum));
  }
}

// Takes values at the Chebyshev nodes, rising, to the terms of the series through them.
Eigen::MatrixXd SeriesFromSamples(int count) {
  Eigen::MatrixXd matrix(count, count);
  for (int term = 0; term < count; ++term) {
    for (int node = 0; node < count; ++node) {
      matrix(term, node) = (term == 0 ? 1.0 : 2.0) / count *
                           std::cos(term * std::numbers::pi * (1 - (node + 0.5) / count));
    }
  }
  return matrix;
}

}  // namespace

// The Cox-de Boor triangle, on series in place of numbers.
BasisSeries::BasisSeries(int degree, std::span<const double> knots, int span, const Interval& part)
    : functions_(degree + 1), terms_(part.length() > 0 ? degree + 1 : 1) {
  const int width = terms_ + 1;
  numbers_.assign(static_cast<size_t>(functions_) * width, 0);
  numbers_[0] = numbers_[terms_] = 1;
  const double radius = part.length() / 2;
  for (int level = 1; level <= degree; ++level) {
    for (int r = level - 1; r >= 0; --r) {
      double* own = &numbers_[r * width];
      const double start = knots[span + 1 + r - level];
      const double end = knots[span + 1 + r];
      const double inverse = 1 / (end - start);
      const double slope = radius * inverse;
      const double rising = (part.min - start) * inverse + slope;
      const double falling = (end - part.max) * inverse + slope;
      ShareOut(std::min(level, terms_ - 1), falling, rising, slope, own, own + width);
      own[width + terms_] += (std::abs(rising) + slope) * own[terms_];
      own[terms_] *= std::abs(falling) + slope;
    }
  }
}

BasisSeries BasisSeries::Bernstein(int degree, const Interval& support, const Interval& part) {
  absl::InlinedVector<double, 32> knots(degree + 1, support.min);
  knots.resize(2 * knots.size(), support.max);
  return {degree, knots, degree, part};
}

// The derivative of a B-spline is a difference of two of one degree less.
BasisSeries BasisSeries::Slopes(int degree, std::span<const double> knots, int span, bool upper) {
  const double end = knots[span + (upper ? 1 : 0)];
  const BasisSeries lower(degree - 1, knots, span, {end, end});
  BasisSeries slopes;
  slopes.functions_ = degree + 1;
  slopes.numbers_.assign(size_t{2} * slopes.functions_, 0);
  for (int r = 0; r < degree; ++r) {
    const double slope =
        degree * lower.at(r, 0) / (knots[span + 1 + r] - knots[span + 1 + r - degree]);
    slopes.numbers_[2 * r] -= slope;
    slopes.numbers_[2 * r + 1] += slope;
    slopes.numbers_[2 * r + 2] += slope;
    slopes.numbers_[2 * r + 3] += slope;
  }
  return slopes;
}

NetSeries::NetSeries(const double* net, const std::array<NetAxis, 3>& axes)
    : columns_(axes[1].basis->terms()),
      terms_(static_cast<size_t>(axes[0].basis->terms()) * columns_) {
  const BasisSeries& along_s = *axes[0].basis;
  const BasisSeries& along_t = *axes[1].basis;
  const BasisSeries& fixed = *axes[2].basis;
  // The net's rows as series in t, and one row with the fixed parameter summed out.
  absl::InlinedVector<Lanes, 64> rows(static_cast<size_t>(along_s.functions()) * columns_);
  absl::InlinedVector<Lanes, 16> row(along_t.functions());
  for (int i = 0; i < along_s.functions(); ++i) {
    Lanes size = Lanes::Zero();
    for (int j = 0; j < along_t.functions(); ++j) {
      Lanes point = Lanes::Zero();
      for (int k = 0; k < fixed.functions(); ++k) {
        const Lanes own(net + 4 * (i * axes[0].stride + j * axes[1].stride + k * axes[2].stride));
        point += fixed.at(k, 0) * own;
        size += along_t.size(j) * fixed.size(k) * own.abs();
        rational_ |= own[3] != 1;
      }
      row[j] = point;
    }
    rounding_ += along_s.size(i) * size;
    Contract(along_t, row[0].data(), 1, rows[i * columns_].data(), 1);
  }
  for (int b = 0; b < columns_; ++b)
    Contract(along_s, rows[b].data(), columns_, terms_[b].data(), columns_);
  rounding_ *= kRoundingPerDegree * (along_s.functions() + along_t.functions() + fixed.functions());
}

Lanes NetSeries::Centre() const { return ToLanes(terms_[0].head<3>().matrix() / terms_[0][3]); }

Enclosure NetSeries::About(const Lanes& origin) const {
  Enclosure result;
  for (int a = 0, index = 0; std::cmp_less(index, terms_.size()); ++a) {
    for (int b = 0; b < columns_; ++b, ++index)
      result.Add(a, b, terms_[index] - terms_[index][3] * origin);
  }
  result.slack[Enclosure::kRounding] = rounding_ + rounding_[3] * origin.abs();
  return result;
}

Enclosure NetSeries::Ratio() const {
  if (!rational_) return About(Lanes::Zero());
  const Lanes origin = Centre();
  const Enclosure weighted = About(origin);
  return weighted / weighted.Lane(3) + origin;
}

absl::StatusOr<std::vector<Enclosure>> EncloseBySamples(Compute& compute, const Patch& patch,
                                                        const std::array<int, 3>& degrees,
                                                        std::span<const Box> boxes,
                                                        const std::array<int, 3>& order) {
  const auto nodes_along = [&](int axis) {
    return ChebyshevNodes(axis < patch.parameters() ? degrees[axis] + 1 : 1);
  };
  const std::vector<double> along_s = nodes_along(order[0]);
  const std::vector<double> along_t = nodes_along(order[1]);
  std::vector<double> points;
  for (const Box& box : boxes) {
    std::array at = {box[0].min, box[1].min, box[2].min};
    for (const double s : along_s) {
      at[order[0]] = box[order[0]].At(s);
      for (const double t : along_t) {
        at[order[1]] = box[order[1]].At(t);
        points.insert(points.end(), at.begin(), at.begin() + patch.parameters());
      }
    }
  }
  ASSIGN_OR_RETURN(const Buffer samples, patch.EvaluatePoints(compute, points, 0));
  const auto rows = static_cast<int>(along_s.size());
  const auto columns = static_cast<int>(along_t.size());
  const Eigen::MatrixXd by_s = SeriesFromSamples(rows);
  const Eigen::MatrixXd by_t = SeriesFromSamples(columns);
  Box region;
  for (const Box& box : boxes) {
    for (int axis = 0; axis < 3; ++axis) region[axis].Extend(box[axis]);
  }
  const Box bound = patch.Bound(region);

  std::vector<Enclosure> enclosures(boxes.size());
  const double* sample = samples.as<double>().data();
  std::vector<Lanes> partial;
  for (Enclosure& enclosure : enclosures) {
    partial.assign(static_cast<size_t>(rows) * columns, Lanes::Zero());
    for (int i = 0; i < rows * columns; ++i, sample += patch.dimension()) {
      Lanes value = Lanes::Zero();
      std::copy_n(sample, patch.dimension(), value.data());
      for (int b = 0; b < columns; ++b)
        partial[i - i % columns + b] += by_t(b, i % columns) * value;
    }
    for (int a = 0; a < rows; ++a) {
      for (int b = 0; b < columns; ++b) {
        Lanes term = Lanes::Zero();
        for (int i = 0; i < rows; ++i) term += by_s(a, i) * partial[i * columns + b];
        enclosure.Add(a, b, term);
      }
    }
    // Each term is a mean of the samples, times at most 4, and adds its own rounding.
    for (int k = 0; k < patch.dimension(); ++k) {
      enclosure.slack[Enclosure::kRounding][k] =
          (kInterpolatedRounding + 0x1p-51 * rows * columns * (rows + columns)) *
          std::max(-bound[k].min, bound[k].max);
    }
  }
  return enclosures;
}

}  // namespace batten
