#include "server/geometry/dyadic/dyadic.h"

#include <cmath>
#include <utility>

#include "kernels/base/job.h"
#include "server/base/digest.h"
#include "server/base/hash_tables.h"
#include "server/geometry/dyadic/analysis.h"
#include "server/geometry/dyadic/bounds.h"
#include "server/geometry/dyadic/layer_sum.h"

namespace batten {
namespace {

using dyadic::Index;
using dyadic::IndexBox;

// Fewer points do not repay a window.
constexpr double kLeastWindowPoints = 1024;
// Deeper than this, differences of a window's control points lose too many digits.
constexpr int64_t kMostCellsForDerivatives = 1 << 14;

// The knots of level 0, and of every B-spline that is displaced.
std::vector<ParameterAxis> DescribeAxes(const dyadic::Displacements& spline) {
  const dyadic::Space& space = spline.space;
  std::vector<ParameterAxis> axes;
  for (int axis = 0; axis < space.parameters(); ++axis) {
    const dyadic::Axis& own = space.axes[axis];
    axes.push_back({.degree = own.degree,
                    .periodic = own.periodic,
                    .even_blocks = space.parameters() == 1 ? 64 : 16});
    for (int64_t cell = 0; cell <= own.spans; ++cell)
      axes[axis].breaks.push_back(space.Knot(0, axis, cell));
  }
  for (const auto& [layer, field] : spline.layers) {
    std::array<HashSet<int64_t>, 3> displaced;
    field.ForEach([&](const Index& index, std::span<const double> /*point*/) {
      for (int axis = 0; axis < space.parameters(); ++axis) displaced[axis].insert(index[axis]);
    });
    for (int axis = 0; axis < space.parameters(); ++axis) {
      for (const int64_t function : displaced[axis]) {
        IndexBox functions;
        functions[axis] = {function, function};
        const dyadic::Run cells = space.CellsUnder(layer, functions)[axis];
        // The next B-spline brings all the knots but the first.
        const int64_t last = displaced[axis].contains(function + 1) ? cells.first : cells.last + 1;
        for (int64_t cell = cells.first; cell <= last; ++cell)
          axes[axis].breaks.push_back(
              space.Knot(layer, axis, dyadic::Wrap(cell, space.Cells(layer, axis))));
      }
    }
  }
  for (ParameterAxis& axis : axes) {
    std::ranges::sort(axis.breaks, Paced());
    axis.breaks.erase(std::ranges::unique(axis.breaks).begin(), axis.breaks.end());
    if (axis.degree == 1) axis.creases.assign(axis.breaks.begin() + 1, axis.breaks.end() - 1);
  }
  return axes;
}

absl::Status CheckPoints(const dyadic::Layers& layers) {
  if (dyadic::CountNumbers(layers) > kMaxDyadicNumbers)
    return TooLarge(
        "layers: the displacements take more than the limit of %d numbers, with the zeros beside "
        "them",
        kMaxDyadicNumbers);
  for (const auto& [layer, field] : layers) {
    for (const IndexBox& tile : field.Tiles()) {
      if (!CheckFinite("", field.Read(tile).values).ok())
        return InvalidArgument(
            "layers: layer %d has a displacement that is not a finite number within +-%g", layer,
            kLargest);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Dyadic>> Dyadic::Create(DyadicDefinition definition) {
  if (definition.fractal)
    RETURN_IF_ERROR(Within("fractal.", Validate(definition.space, *definition.fractal)));
  dyadic::Displacements sum{definition.space, {}, definition.fractal};
  ASSIGN_OR_RETURN(sum.layers, Expand(definition.space, definition.details));
  AddLayers(definition.displacements, 1, sum.layers);
  RETURN_IF_ERROR(CheckPoints(sum.layers));
  return std::shared_ptr<const Dyadic>(new Dyadic(std::move(definition), std::move(sum)));
}

Dyadic::Dyadic(DyadicDefinition definition, dyadic::Displacements sum)
    : definition_(std::move(definition)),
      sum_(std::move(sum)),
      control_count_(CountPoints(definition_.displacements) + CountPoints(definition_.details)),
      axes_(DescribeAxes(sum_)) {
  const double most = std::clamp(
      8.0 * static_cast<double>(CountNumbers(sum_.layers)) / space().dimension, 0x1p14, 0x1.1p22);
  if (!sum_.fractal) base_layer_ = DeepestWithin(space(), space().domain(), most, sum_.LastLayer());
}

size_t Dyadic::bytes() const {
  const double base =
      base_layer_ < 0 ? 0 : CountOf(space().FunctionsOver(base_layer_, space().domain()));
  size_t breaks = 0;
  for (const ParameterAxis& axis : axes_) breaks += axis.breaks.size();
  return 2048 + 64 * static_cast<size_t>(base) +
         8 * (breaks + CountNumbers(sum_.layers) + CountNumbers(definition_.details));
}

absl::StatusOr<NurbsDefinition> Dyadic::Window(Compute& compute, int layer,
                                               const Box& region) const {
  const IndexBox functions = space().FunctionsOver(layer, region);
  ASSIGN_OR_RETURN(const Buffer points, Synthesize(compute, sum_, layer, functions));
  NurbsDefinition window{
      .dimension = dimension(),
      .control_points = {points.as<double>().begin(), points.as<double>().end()}};
  for (int axis = 0; axis < parameters(); ++axis)
    window.axes.push_back(
        {space().axes[axis].degree, KnotsOf(space(), layer, axis, functions[axis])});
  return window;
}

absl::StatusOr<std::unique_ptr<const kernels::NurbsTable>> Dyadic::Tabulate(
    Compute& compute, int layer, const Box& region) const {
  ASSIGN_OR_RETURN(NurbsDefinition window, Window(compute, layer, region));
  return std::make_unique<const kernels::NurbsTable>(MakeTable(std::move(window)));
}

absl::StatusOr<const kernels::NurbsTable*> Dyadic::Base(Compute& compute) const {
  const std::scoped_lock lock(base_mutex_);
  if (!base_) {
    ASSIGN_OR_RETURN(base_, Tabulate(compute, base_layer_, space().domain()));
  }
  return base_.get();
}

absl::Status Dyadic::CheckOrder(int order) const {
  if (!sum_.fractal || sum_.fractal->last_level || order < sum_.fractal->hurst)
    return absl::OkStatus();
  return Error(
      absl::StatusCode::kFailedPrecondition,
      "the derivatives of endless detail with hurst %g do not converge; give a level to stop at",
      sum_.fractal->hurst);
}

int Dyadic::WindowLayer(const Box& region, double points, int order, int last) const {
  if (points < kLeastWindowPoints) return -1;
  int layer = DeepestWithin(space(), region, 4 * points, last);
  while (order > 0 && layer >= 0 && space().Cells(layer, 0) > kMostCellsForDerivatives) --layer;
  return layer > base_layer_ || last < base_layer_ ? layer : -1;
}

absl::StatusOr<Buffer> Dyadic::EvaluateUpTo(Compute& compute, std::span<const double> points,
                                            int order, int last) const {
  const bool has_base = base_layer_ >= 0 && base_layer_ <= last;
  Buffer rows;
  if (has_base) {
    ASSIGN_OR_RETURN(const kernels::NurbsTable* base, Base(compute));
    ASSIGN_OR_RETURN(rows, base->EvaluatePoints(compute, points, order));
  } else {
    rows = compute.Acquire<double>(points.size() / parameters() *
                                   kernels::DerivativeCount(parameters(), order) * dimension());
    std::ranges::fill(rows.as<double>(), 0);
  }
  RETURN_IF_ERROR(
      AddLayersAt(sum_, has_base ? base_layer_ + 1 : 0, last, points, order, rows.as<double>()));
  return rows;
}

absl::StatusOr<Buffer> Dyadic::EvaluatePoints(Compute& compute, std::span<const double> points,
                                              int order) const {
  RETURN_IF_ERROR(CheckOrder(order));
  return EvaluateUpTo(compute, points, order, sum_.LastLayer());
}

absl::StatusOr<Buffer> Dyadic::EvaluateSpaced(Compute& compute, std::span<const double> points,
                                              int order, double spacing) const {
  int last = sum_.LastLayer();
  while (last > 0 && space().CellSize(last, space().DoubledBy(last)) < spacing) --last;
  Box region;
  for (size_t i = 0; i < points.size(); ++i) region[i % parameters()].Extend(points[i]);
  const int layer =
      WindowLayer(region, static_cast<double>(points.size()) / parameters(), order, last);
  if (layer < 0) return EvaluateUpTo(compute, points, order, last);
  ASSIGN_OR_RETURN(const auto window, Tabulate(compute, layer, region));
  ASSIGN_OR_RETURN(Buffer rows, window->EvaluatePoints(compute, points, order));
  RETURN_IF_ERROR(AddLayersAt(sum_, layer + 1, last, points, order, rows.as<double>()));
  return rows;
}

absl::StatusOr<Buffer> Dyadic::EvaluateGrid(Compute& compute, GridValues grid, int order) const {
  RETURN_IF_ERROR(CheckOrder(order));
  Box region;
  double count = 1;
  for (size_t axis = 0; axis < grid.size(); ++axis) {
    region[axis] = RangeOf(grid[axis]);
    count *= static_cast<double>(grid[axis].size());
  }
  const int last = sum_.LastLayer();
  const int layer = std::max(WindowLayer(region, count, order, last), base_layer_);
  if (layer < 0) return EvaluatePoints(compute, kernels::GridPoints(grid), order);
  std::unique_ptr<const kernels::NurbsTable> window;
  if (layer > base_layer_) {
    ASSIGN_OR_RETURN(window, Tabulate(compute, layer, region));
  }
  ASSIGN_OR_RETURN(const kernels::NurbsTable* table, window ? window.get() : Base(compute));
  ASSIGN_OR_RETURN(Buffer rows, table->EvaluateGrid(compute, grid, order));
  if (layer < last)
    RETURN_IF_ERROR(
        AddLayersAt(sum_, layer + 1, last, kernels::GridPoints(grid), order, rows.as<double>()));
  return rows;
}

Box Dyadic::Bound(const Box& region) const { return dyadic::Bound(sum_, region).box; }

std::optional<uint64_t> Dyadic::Fingerprint(const Box& region) const {
  if (sum_.fractal) return std::nullopt;
  Digest digest;
  for (const dyadic::Axis& axis : space().axes)
    digest.Add({axis.domain.min, axis.domain.max})
        .AddWord(axis.spans)
        .AddWord(2 * axis.degree + (axis.periodic ? 1 : 0));
  for (const auto& [layer, field] : sum_.layers) {
    field.ForEach(
        space().FunctionsOver(layer, region),
        [&, layer = layer](const Index& index, std::span<const double> point) {
          digest.AddWord(layer).AddWord(index[0]).AddWord(index[1]).AddWord(index[2]).Add(point);
        });
  }
  return digest.value();
}

std::optional<PolynomialForm> Dyadic::Polynomials() const {
  if (sum_.fractal) return std::nullopt;
  return PolynomialForm{DegreesOf(*this)};
}

DyadicDefinition Truncated(DyadicDefinition definition, int level) {
  for (dyadic::Layers* layers : {&definition.displacements, &definition.details})
    layers->erase(layers->upper_bound(definition.space.LayerOf(level)), layers->end());
  if (definition.fractal)
    definition.fractal->last_level =
        std::min(level, definition.fractal->last_level.value_or(level));
  return definition;
}

}  // namespace batten
