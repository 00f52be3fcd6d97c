#include "kernels/brep/shape_table.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "kernels/brep/gauge.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace shapes {
namespace {

// Each needs those before it.
// clang-format off
#include "kernels/brep/shapes.cl"
#include "kernels/brep/query.cl"
#include "kernels/brep/narrow.cl"
#include "kernels/brep/gauge.cl"
// clang-format on

static_assert(sizeof(TriangleQuery) == kQuerySize * sizeof(double));
static_assert(sizeof(TriangleReading) == kReadingSize * sizeof(double));

}  // namespace
}  // namespace shapes
namespace {

using shapes::kCoarse;
using shapes::kFine;

// The factor of a Lagrange polynomial on the coarse lattice for one weight, given in fine steps.
double LagrangeFactor(int index, int steps) {
  double product = 1;
  for (int k = 0; k < index; ++k) product *= (double{kCoarse} * steps / int{kFine} - k) / (k + 1);
  return product;
}

// See kFineRow.
std::vector<double> GaugeWeights() {
  std::vector<double> weights;
  for (int i = 0; i <= kCoarse; ++i) {
    for (int j = 0; i + j <= kCoarse; ++j) {
      const size_t start = weights.size();
      for (int a = 0; a <= kFine; ++a) {
        for (int b = 0; a + b <= kFine; ++b) {
          weights.push_back(LagrangeFactor(i, a) * LagrangeFactor(j, b) *
                            LagrangeFactor(kCoarse - i - j, kFine - a - b));
        }
      }
      weights.resize(start + shapes::kFineRow);
    }
  }
  return weights;
}

// For each of the `count` rows of a net along one axis: the furthest that a point of it is from the
// segment between its neighbours, which are `stride` points away.
std::vector<double> BulgesOfRows(std::span<const double> points, size_t count, size_t stride) {
  const auto point = [&](size_t i) { return Load(points.data(), i) / points[4 * i + 3]; };
  std::vector<double> bulges(count);
  for (size_t i = 0; i < points.size() / 4; ++i) {
    const size_t row = i / stride % count;
    if (row == 0 || row + 1 == count) continue;
    const Doubles chord = point(i + stride) - point(i - stride);
    Doubles offset = point(i) - point(i - stride);
    offset -= std::clamp(Dot(offset, chord) / (Dot(chord, chord) + 1e-300), 0.0, 1.0) * chord;
    bulges[row] = std::max(bulges[row], std::sqrt(Dot(offset, offset)));
  }
  return bulges;
}

}  // namespace

ShapeTable::Builder::Builder(bool for_gauging) {
  static const std::vector<double> weights = GaugeWeights();
  if (for_gauging) numbers_ = weights;
}

ShapeId ShapeTable::Builder::AddAnalytic(shapes::ShapeKind kind, const std::array<Padded, 4>& frame,
                                         std::array<double, 2> sizes) {
  const ShapeId id = size();
  numbers_.insert(numbers_.end(),
                  {static_cast<double>(kind), sizes[0],
                   kind == shapes::kCone ? std::cos(sizes[1]) : sizes[1], std::sin(sizes[1])});
  // A line has no y or z.
  for (const Padded& vector : std::span(frame).first(kind == shapes::kLine ? 2 : 4))
    numbers_.insert(numbers_.end(), vector.begin(), vector.end());
  return id;
}

void ShapeTable::Builder::AddBasis(const Basis& basis, std::span<const double> bulges) {
  const std::span<const double> knots = basis.knots;
  const size_t count = knots.size() - basis.degree - 1;
  size_t first = basis.degree;
  size_t last = count - 1;
  while (knots[first] == knots[first + 1]) ++first;
  while (knots[last] == knots[last + 1]) --last;
  const auto inner = knots.subspan(first, last + 2 - first);
  const bool rough = basis.degree == 1 || std::ranges::adjacent_find(inner) != inner.end();
  const size_t start = size();
  numbers_.insert(numbers_.end(), {static_cast<double>(basis.degree), static_cast<double>(count),
                                   static_cast<double>(first), static_cast<double>(last), 0,
                                   rough ? 1.0 : 0.0, 0, 0});
  numbers_.insert(numbers_.end(), knots.begin(), knots.end());
  for (int j = 1; j <= basis.degree; ++j) {
    for (size_t i = 0; i < knots.size(); ++i) {
      const double width = i + j < knots.size() ? knots[i + j] - knots[i] : 0;
      numbers_.push_back(width > 0 ? 1 / width : 0);
    }
  }
  numbers_[start + shapes::kPeaks] = static_cast<double>(size() - start);
  numbers_[start + shapes::kPeakCount] = static_cast<double>(AddPeaks(basis, bulges));
}

size_t ShapeTable::Builder::AddPeaks(const Basis& basis, std::span<const double> bulges) {
  const auto knots_of = [&](size_t i) { return basis.knots.subspan(i + 1, basis.degree); };
  const auto peak_of = [&](size_t i) {
    return std::accumulate(knots_of(i).begin(), knots_of(i).end(), 0.0) / basis.degree;
  };
  const double start = basis.knots[basis.degree];
  const double end = basis.knots[bulges.size()];
  // The first and last rows stand for the ends, where a closed surface may have any crease.
  std::vector<std::array<double, shapes::kPeakSize>> peaks = {{start, HUGE_VAL, 0}};
  for (size_t i = 1; i + 1 < bulges.size(); ++i) {
    const double peak = peak_of(i);
    if (!(peak > peaks.back()[shapes::kPeakAt] && peak < end)) continue;
    // By the formula for a B-spline's derivatives, the slope of the control polygon changes by
    // `turn` at this row, and the second derivative's coefficient is that over `width`.
    const double turn = bulges[i] * (1 / (peak - peak_of(i - 1)) + 1 / (peak_of(i + 1) - peak));
    const double width = (knots_of(i).back() - knots_of(i).front()) / std::max(basis.degree - 1, 1);
    peaks.push_back({peak, turn, width});
  }
  peaks.push_back({end, HUGE_VAL, 0});
  for (const auto& peak : peaks) numbers_.insert(numbers_.end(), peak.begin(), peak.end());
  return peaks.size();
}

bool ShapeTable::Builder::EndsMeet(ShapeId spline, int axis) const {
  const double* shape = &numbers_[spline];
  const auto point = [&](double along, double across) {
    std::array<double, 2> at{};
    for (const int k : {0, 1}) {
      if (const double* basis = shapes::BasisAlong(shape, k); basis != nullptr)
        at[k] = std::lerp(shapes::DomainStart(basis), shapes::DomainEnd(basis),
                          k == axis ? along : across);
    }
    std::array<Doubles, 6> jet;
    if (shape[0] == double{shapes::kSplineCurve}) {
      shapes::EvaluateCurve(shape, at[0], jet.data());
    } else {
      shapes::EvaluateSurface(shape, at[0], at[1], 0, jet.data());
    }
    return jet[0];
  };
  double gap = 0;
  double girth = 0;
  for (const double across : {0.0, 0.3, 0.6, 1.0}) {
    const Doubles to_end = point(1, across) - point(0, across);
    const Doubles to_middle = point(0.4, across) - point(0, across);
    gap += Dot(to_end, to_end);
    girth += Dot(to_middle, to_middle);
  }
  return gap < 1e-14 * girth;
}

ShapeId ShapeTable::Builder::AddSpline(std::span<const Basis> bases,
                                       std::span<const double> points) {
  const ShapeId id = size();
  numbers_.resize(id + shapes::kSplineHead);
  numbers_[id] = bases.size() == 1 ? shapes::kSplineCurve : shapes::kSplineSurface;
  std::array<size_t, 2> starts{};
  for (size_t axis = 0; axis < bases.size(); ++axis) {
    starts[axis] = size();
    numbers_[id + shapes::kBases + axis] = static_cast<double>(size() - id);
    const auto count = [&](size_t k) { return bases[k].knots.size() - bases[k].degree - 1; };
    AddBasis(bases[axis],
             BulgesOfRows(points, count(axis), axis + 1 < bases.size() ? count(1) : 1));
  }
  numbers_.resize((size() + 3) / 4 * 4);
  numbers_[id + shapes::kNet] = static_cast<double>(size() - id);
  numbers_.insert(numbers_.end(), points.begin(), points.end());
  for (size_t axis = 0; axis < bases.size(); ++axis)
    numbers_[starts[axis] + shapes::kClosed] = EndsMeet(id, static_cast<int>(axis)) ? 1 : 0;
  return id;
}

std::array<Padded, 3> ShapeTable::Curve(ShapeId curve, double t) const {
  alignas(32) std::array<Doubles, 3> jet;
  shapes::EvaluateCurve(numbers_.data() + curve, t, jet.data());
  return std::bit_cast<std::array<Padded, 3>>(jet);
}

std::array<Padded, 6> ShapeTable::Surface(ShapeId surface, double u, double v, bool second) const {
  alignas(32) std::array<Doubles, 6> jet;
  jet[3] = jet[4] = jet[5] = Doubles{};
  shapes::EvaluateSurface(numbers_.data() + surface, u, v, second ? 1 : 0, jet.data());
  return std::bit_cast<std::array<Padded, 6>>(jet);
}

std::vector<double> ShapeTable::KnotsBetween(ShapeId shape, int axis, double low, double high,
                                             size_t most) const {
  std::vector<double> knots;
  const double* basis = shapes::BasisAlong(numbers_.data() + shape, axis);
  if (basis == nullptr) return knots;
  const double step = 1e-9 * (high - low);
  // The count ends the walk where the step is lost in rounding, or the periods are countless.
  for (double knot = shapes::NextKnot(basis, low + step);
       knot < high - step && knots.size() < 16 * most;) {
    knots.push_back(knot);
    knot = shapes::NextKnot(basis, knot + step);
  }
  if (knots.size() <= most) return knots;
  for (size_t i = 0; i < most; ++i) knots[i] = knots[i * knots.size() / most];
  knots.resize(most);
  return knots;
}

std::vector<Peak> ShapeTable::PeaksBetween(ShapeId shape, int axis, double low, double high) const {
  const double* basis = shapes::BasisAlong(numbers_.data() + shape, axis);
  const shapes::PeakRun run = shapes::PeaksBetween(basis, low, high);
  std::vector<Peak> peaks;
  for (int i = run.first; i < run.end; ++i)
    peaks.push_back({shapes::PeakAt(basis, i) + run.shift, shapes::PeakSpacing(basis, i)});
  return peaks;
}

ShapeTable::Spline ShapeTable::SplineOf(ShapeId shape) const {
  const double* record = numbers_.data() + shape;
  if (record[0] == double{shapes::kRevolution} || record[0] == double{shapes::kExtrusion})
    record += shapes::kProfile;
  Spline spline{.net = record + static_cast<size_t>(record[shapes::kNet])};
  for (const int axis : {0, 1}) {
    const double* basis = shapes::BasisAlong(record, axis);
    if (basis == nullptr) continue;
    const auto degree = static_cast<int>(basis[shapes::kDegree]);
    const size_t knots = static_cast<size_t>(basis[shapes::kCount]) + degree + 1;
    spline.axes[axis] = {{degree, {basis + shapes::kKnots, knots}}, basis[shapes::kClosed] != 0};
  }
  return spline;
}

absl::StatusOr<Buffer> ShapeTable::Gauge(Compute& compute,
                                         std::span<const TriangleQuery> queries) const {
  Buffer readings = compute.Acquire<TriangleReading>(queries.size());
  const auto reference = [&] {
    for (size_t i = 0; i < queries.size(); ++i) {
      Pace(kPointNanoseconds);
      shapes::GaugeTriangle(numbers_.data(), &queries[i].surface,
                            &readings.as<double>()[i * shapes::kReadingSize]);
    }
  };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto table, numbers_.On(compute));
    const Buffer input = compute.Copy(queries);
    return compute.Run(kGaugeSource, "-DDERIVATIVES=2",
                       {{.kernel = "GaugeTriangles",
                         .items = {queries.size(), 1},
                         .arguments = {Argument::Resident(*table), Argument::In(input),
                                       Argument::Value(static_cast<uint32_t>(queries.size())),
                                       Argument::Out(readings)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(SharedCodeNanoseconds(queries.size()), reference, launch));
  return readings;
}

}  // namespace batten::kernels
