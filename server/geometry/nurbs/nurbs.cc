#include "server/geometry/nurbs/nurbs.h"

#include <cmath>
#include <functional>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/base/digest.h"
#include "server/geometry/core/net_series.h"

namespace batten {
namespace {

// Calls visit(first, count) for each run of equal knots.
void ForEachRun(std::span<const double> knots, const std::function<void(size_t, size_t)>& visit) {
  for (size_t first = 0, next = 0; first < knots.size(); first = next) {
    while (next < knots.size() && knots[next] == knots[first]) ++next;
    visit(first, next - first);
  }
}

ParameterAxis Describe(const kernels::BasisTable& basis, bool periodic) {
  ParameterAxis axis{.degree = basis.degree, .periodic = periodic};
  const Interval domain{basis.knots[basis.degree], basis.knots[basis.function_count()]};
  ForEachRun(basis.knots, [&](size_t first, size_t count) {
    const double knot = basis.knots[first];
    if (domain.Contains(knot)) axis.breaks.push_back(knot);
    if (knot > domain.min && knot < domain.max && std::cmp_greater_equal(count, basis.degree)) {
      axis.creases.push_back(knot);
    }
  });
  return axis;
}

bool IsRational(const NurbsDefinition& definition) {
  return std::ranges::adjacent_find(definition.weights, std::not_equal_to()) !=
         definition.weights.end();
}

absl::Status ValidateNet(const NurbsDefinition& definition) {
  std::vector<size_t> counts;
  double count = 1;
  double unwrapped_count = 1;
  for (const NurbsAxis& axis : definition.axes) {
    counts.push_back(axis.control_count());
    count *= static_cast<double>(counts.back());
    unwrapped_count *= static_cast<double>(counts.back() + (axis.periodic ? axis.degree : 0));
  }
  const std::string shape = absl::StrJoin(counts, " x ");
  if (unwrapped_count > kMaxControlPoints) {
    return TooLarge("control_points: the knots call for %s points; the limit is %d", shape,
                    kMaxControlPoints);
  }
  const auto points = static_cast<size_t>(count);
  if (definition.control_points.size() != points * definition.dimension) {
    return InvalidArgument(
        "control_points has %d numbers, but the knots and degrees call for %s points of %d "
        "coordinates, which is %d",
        definition.control_points.size(), shape, definition.dimension,
        points * definition.dimension);
  }
  RETURN_IF_ERROR(CheckFinite("control_points", definition.control_points));
  return CheckWeights("weights", definition.weights, points);
}

}  // namespace

std::vector<double> OpenKnots(const NurbsAxis& axis) {
  if (!axis.periodic) return axis.knots;
  const auto count = static_cast<ptrdiff_t>(axis.control_count());
  const double first = axis.knots.front();
  const double last = axis.knots.back();
  std::vector<double> knots(axis.knots.size() + 2 * static_cast<size_t>(axis.degree));
  std::ranges::copy(axis.knots, knots.begin() + axis.degree);
  // Offsets from an end are copied, rather than a period added, so that knots repeated across the
  // seam stay exactly equal.
  for (ptrdiff_t i = 1; i <= axis.degree; ++i) {
    knots[axis.degree - i] = first - (last - knots[axis.degree + count - i]);
    knots[axis.degree + count + i] = last + (knots[axis.degree + i] - first);
  }
  return knots;
}

absl::Status Validate(const NurbsAxis& axis) {
  if (axis.degree < 1 || axis.degree > kernels::kMaxDegree) {
    return InvalidArgument("degree is %d; it must be from 1 to %d", axis.degree,
                           kernels::kMaxDegree);
  }
  const size_t least = axis.periodic ? 3 : 2 * static_cast<size_t>(axis.degree + 1);
  if (axis.knots.size() < least) {
    return InvalidArgument("knots has %d values; degree %d needs at least %d", axis.knots.size(),
                           axis.degree, least);
  }
  RETURN_IF_ERROR(CheckFinite("knots", axis.knots));
  for (size_t i = 1; i < axis.knots.size(); ++i) {
    const double gap = axis.knots[i] - axis.knots[i - 1];
    if (gap < 0) {
      return InvalidArgument(
          "knots[%d] is %.15g, below the %.15g before it; knots must not decrease", i,
          axis.knots[i], axis.knots[i - 1]);
    }
    if (gap > 0 && gap < kSmallest) {
      return InvalidArgument("knots[%d] is only %g above the one before it; make them equal", i,
                             gap);
    }
  }
  const size_t margin = axis.periodic ? 0 : axis.degree;
  const Interval domain{axis.knots[margin], axis.knots[axis.control_count()]};
  if (domain.length() == 0) {
    return InvalidArgument("knots[%d] to [%d] are all %g, which leaves an empty domain", margin,
                           axis.control_count(), domain.min);
  }
  absl::Status status;
  const std::vector<double> open = OpenKnots(axis);
  ForEachRun(open, [&](size_t first, size_t count) {
    const double knot = open[first];
    const bool inner =
        knot < domain.max && (knot > domain.min || (axis.periodic && knot == domain.min));
    if (inner && std::cmp_greater(count, axis.degree)) {
      status.Update(InvalidArgument(
          "knots[%d] = %g is repeated %d times, which tears a spline of degree %d; split it into "
          "two patches",
          std::ranges::lower_bound(axis.knots, knot) - axis.knots.begin(), knot, count,
          axis.degree));
    }
  });
  return status;
}

NurbsDefinition Unwrapped(const NurbsDefinition& definition) {
  if (std::ranges::none_of(definition.axes, &NurbsAxis::periodic)) return definition;
  NurbsDefinition open{.dimension = definition.dimension};
  std::vector<size_t> sources = {0};
  for (const NurbsAxis& axis : definition.axes) {
    open.axes.push_back({axis.degree, OpenKnots(axis)});
    std::vector<size_t> longer;
    for (const size_t source : sources) {
      for (size_t i = 0; i < open.axes.back().control_count(); ++i) {
        longer.push_back(source * axis.control_count() + i % axis.control_count());
      }
    }
    sources = std::move(longer);
  }
  for (const size_t source : sources) {
    for (int k = 0; k < open.dimension; ++k) {
      open.control_points.push_back(definition.control_points[source * open.dimension + k]);
    }
    if (!definition.weights.empty()) open.weights.push_back(definition.weights[source]);
  }
  return open;
}

std::vector<double> HomogeneousPoints(const NurbsDefinition& definition) {
  const int dimension = definition.dimension;
  const size_t count = definition.control_points.size() / dimension;
  const bool rational = IsRational(definition);
  std::vector<double> control(4 * count);
  for (size_t i = 0; i < count; ++i) {
    const double weight = rational ? definition.weights[i] : 1;
    for (int k = 0; k < dimension; ++k)
      control[4 * i + k] = weight * definition.control_points[i * dimension + k];
    control[4 * i + 3] = weight;
  }
  return control;
}

kernels::NurbsTable MakeTable(NurbsDefinition open) {
  std::vector<kernels::BasisTable> bases;
  bases.reserve(open.axes.size());
  for (NurbsAxis& axis : open.axes) bases.emplace_back(axis.degree, std::move(axis.knots));
  return {std::move(bases), open.dimension, IsRational(open), HomogeneousPoints(open)};
}

absl::Status Validate(const NurbsDefinition& definition) {
  RETURN_IF_ERROR(CheckShape(definition.axes.size(), definition.dimension));
  for (size_t i = 0; i < definition.axes.size(); ++i) {
    RETURN_IF_ERROR(Within(absl::StrFormat("axes[%d].", i), Validate(definition.axes[i])));
  }
  return ValidateNet(definition);
}

absl::StatusOr<std::shared_ptr<const Nurbs>> Nurbs::Create(NurbsDefinition definition) {
  RETURN_IF_ERROR(Validate(definition));
  return std::shared_ptr<const Nurbs>(new Nurbs(std::move(definition)));
}

Nurbs::Nurbs(NurbsDefinition definition)
    : definition_(std::move(definition)), table_(MakeTable(Unwrapped(definition_))) {
  const auto bases = std::span(table_.axes()).last(definition_.axes.size());
  for (size_t i = 0; i < bases.size(); ++i) {
    axes_.push_back(Describe(bases[i], definition_.axes[i].periodic));
  }
}

// Calls visit with each run of homogeneous control points that acts on the region.
template <typename Visit>
void Nurbs::ForEachLineOn(const Box& region, Visit visit) const {
  const int skipped = 3 - parameters();
  std::array<int, 3> first{};
  std::array<int, 3> last{};
  for (int axis = skipped; axis < 3; ++axis) {
    const kernels::BasisTable& basis = table_.axes()[axis];
    first[axis] = basis.FindSpan(region[axis - skipped].min) - basis.degree;
    last[axis] = basis.FindSpan(region[axis - skipped].max);
  }
  for (int i = first[0]; i <= last[0]; ++i) {
    for (int j = first[1]; j <= last[1]; ++j) {
      const size_t line = static_cast<size_t>(i) * table_.axes()[1].function_count() + j;
      visit(table_.control().subspan(4 * (line * table_.axes()[2].function_count() + first[2]),
                                     size_t{4} * (last[2] - first[2] + 1)));
    }
  }
}

Box Nurbs::Bound(const Box& region) const {
  Box box;
  ForEachLineOn(region, [&](std::span<const double> points) {
    for (size_t i = 0; i < points.size(); i += 4) {
      for (int c = 0; c < dimension(); ++c) box[c].Extend(points[i + c] / points[i + 3]);
    }
  });
  return box;
}

std::optional<uint64_t> Nurbs::Fingerprint(const Box& region) const {
  Digest digest;
  for (int axis = 0; axis < parameters(); ++axis) {
    const kernels::BasisTable& basis = table_.axes()[3 - parameters() + axis];
    const int first = basis.FindSpan(region[axis].min) - basis.degree + 1;
    const int last = basis.FindSpan(region[axis].max) + basis.degree;
    digest.Add(std::span(basis.knots).subspan(first, last - first + 1));
  }
  ForEachLineOn(region, [&](std::span<const double> points) { digest.Add(points); });
  return digest.value();
}

std::optional<PolynomialForm> Nurbs::Polynomials() const {
  PolynomialForm form{DegreesOf(*this)};
  if (table_.rational())
    form.denominator.reset(new Nurbs({definition_.axes, 1, definition_.weights}));
  return form;
}

absl::StatusOr<std::vector<Enclosure>> Nurbs::Enclose(Compute& /*compute*/,
                                                      std::span<const Box> boxes,
                                                      const std::array<int, 3>& order) const {
  std::vector<Enclosure> enclosures;
  enclosures.reserve(boxes.size());
  for (const Box& box : boxes) {
    std::array<BasisSeries, 3> series;
    std::array<size_t, 3> strides{};
    size_t first = 0;
    size_t stride = 1;
    for (int axis = parameters() - 1; axis >= 0; --axis) {
      const kernels::BasisTable& basis = table_.axes()[3 - parameters() + axis];
      const int span = basis.FindSpan(box[axis].min);
      series[axis] = BasisSeries(basis.degree, basis.knots, span, box[axis]);
      first += (span - basis.degree) * stride;
      strides[axis] = std::exchange(stride, stride * basis.function_count());
    }
    const auto along = [&](int k) { return NetAxis{&series[order[k]], strides[order[k]]}; };
    enclosures.push_back(
        NetSeries(&table_.control()[4 * first], {along(0), along(1), along(2)}).Ratio());
  }
  return enclosures;
}

}  // namespace batten
