#include "server/geometry/dyadic/space.h"

#include <cmath>

#include "server/geometry/core/numbers.h"

namespace batten::dyadic {
namespace {

double LeastCell(const Axis& axis) {
  return std::max(1e-14 * std::max(-axis.domain.min, axis.domain.max), kSmallest);
}

absl::Status Validate(const Axis& axis) {
  if (axis.degree < 1 || axis.degree > kMaxDegree)
    return InvalidArgument("degree is %d; it must be from 1 to %d", axis.degree, kMaxDegree);
  if (axis.spans < 1 || axis.spans > kMaxSpans)
    return InvalidArgument("spans is %d; it must be from 1 to %d", axis.spans, kMaxSpans);
  if (axis.width() < 0 || axis.width() > wavelet::kMaxDyadicWidth)
    return InvalidArgument("filter_width is %d; it must be from 0 to %d", axis.width(),
                           wavelet::kMaxDyadicWidth);
  RETURN_IF_ERROR(CheckFinite("domain", std::array{axis.domain.min, axis.domain.max}));
  if (axis.domain.length() < static_cast<double>(axis.spans) * LeastCell(axis))
    return InvalidArgument("domain runs from %.15g to %.15g; it must rise, by enough for its spans",
                           axis.domain.min, axis.domain.max);
  return absl::OkStatus();
}

}  // namespace

Box Space::domain() const {
  Box box;
  for (int axis = 0; axis < parameters(); ++axis) box[axis] = axes[axis].domain;
  return box;
}

int Space::DeepestLevel() const {
  int level = kMaxLevel;
  for (int axis = 0; axis < parameters(); ++axis)
    level = std::min(level, std::max(std::ilogb(CellSize(0, axis) / LeastCell(axes[axis])), 0));
  return level;
}

double Space::Knot(int layer, int axis, int64_t cell) const {
  const Interval& domain = axes[axis].domain;
  const int64_t cells = Cells(layer, axis);
  if (cell == cells) return domain.max;
  return domain.min + domain.length() * (static_cast<double>(cell) / static_cast<double>(cells));
}

int64_t Space::CellAt(int layer, int axis, double parameter) const {
  const Axis& own = axes[axis];
  if (!own.periodic) parameter = own.domain.Clamp(parameter);
  if (parameter == own.domain.max) return Cells(layer, axis) - 1;
  const auto cell =
      static_cast<int64_t>(std::floor((parameter - own.domain.min) / CellSize(layer, axis)));
  if (parameter < Knot(layer, axis, cell)) return cell - 1;
  return parameter < Knot(layer, axis, cell + 1) ? cell : cell + 1;
}

IndexBox Space::CellsOver(int layer, const Box& region) const {
  IndexBox cells;
  for (int axis = 0; axis < parameters(); ++axis)
    cells[axis] = {CellAt(layer, axis, region[axis].min), CellAt(layer, axis, region[axis].max)};
  return cells;
}

IndexBox Space::FunctionsOn(IndexBox cells) const {
  for (int axis = 0; axis < parameters(); ++axis)
    cells[axis] = {cells[axis].first - axes[axis].degree / 2, cells[axis].last + axes[axis].lead()};
  return cells;
}

IndexBox Space::CellsUnder(int layer, IndexBox functions) const {
  for (int axis = 0; axis < parameters(); ++axis) {
    Run& run = functions[axis];
    run = {run.first - axes[axis].lead(), run.last + axes[axis].degree / 2};
    if (!axes[axis].periodic) run = run.Intersect({0, Cells(layer, axis) - 1});
  }
  return functions;
}

Box Space::Support(int layer, const IndexBox& functions) const {
  const IndexBox cells = CellsUnder(layer, functions);
  Box box;
  for (int axis = 0; axis < parameters(); ++axis)
    box[axis] = {Knot(layer, axis, cells[axis].first), Knot(layer, axis, cells[axis].last + 1)};
  return box;
}

std::array<double, 3> Space::Peak(int layer, const Index& function) const {
  std::array<double, 3> peak{};
  for (int axis = 0; axis < parameters(); ++axis) {
    const Axis& own = axes[axis];
    const double knot =
        Knot(layer, axis, Wrap(function[axis], own.periodic ? Cells(layer, axis) : 0));
    peak[axis] = own.domain.Clamp(knot + (own.degree % 2 == 0 ? CellSize(layer, axis) / 2 : 0));
  }
  return peak;
}

IndexBox Space::Parents(int layer, IndexBox functions) const {
  const Axis& axis = axes[DoubledBy(layer)];
  Run& run = functions[DoubledBy(layer)];
  run = {(run.first + axis.lead() - axis.degree) >> 1, (run.last + axis.lead()) >> 1};
  return functions;
}

Lattice Space::CellLattice(int layer) const {
  Lattice lattice{parameters(), dimension};
  for (int axis = 0; axis < parameters(); ++axis) {
    lattice.indices[axis] = {0, Cells(layer, axis) - 1};
    if (axes[axis].periodic) lattice.periods[axis] = Cells(layer, axis);
  }
  return lattice;
}

Lattice Space::FunctionLattice(int layer) const {
  Lattice lattice = CellLattice(layer);
  const IndexBox functions = FunctionsOn(lattice.indices);
  for (int axis = 0; axis < parameters(); ++axis) {
    if (!axes[axis].periodic) lattice.indices[axis] = functions[axis];
  }
  return lattice;
}

Lattice Space::DetailLattice(int layer) const {
  Lattice lattice = FunctionLattice(layer);
  if (layer == 0) return lattice;
  const int axis = DoubledBy(layer);
  const int outer = axes[axis].periodic ? 0 : (axes[axis].degree - 1) / 2;
  lattice.periods[axis] /= 2;
  lattice.indices[axis] = {-outer, Cells(layer - 1, axis) - 1 + outer};
  return lattice;
}

absl::Status Validate(const Space& space) {
  RETURN_IF_ERROR(CheckShape(space.axes.size(), space.dimension));
  for (int axis = 0; axis < space.parameters(); ++axis)
    RETURN_IF_ERROR(Within(absl::StrFormat("axes[%d].", axis), Validate(space.axes[axis])));
  return absl::OkStatus();
}

absl::Status CheckLevel(const Space& space, const char* field, double level) {
  if (level >= 0 && level <= space.DeepestLevel()) return absl::OkStatus();
  return InvalidArgument("%s is %g; this spline's levels are 0 to %d", field, level,
                         space.DeepestLevel());
}

}  // namespace batten::dyadic
