#include "server/kinds/messages/refined_messages.h"

#include <utility>

#include "server/kinds/messages/nurbs_messages.h"

namespace batten {
namespace {

absl::Status CheckTable(const v1::KnotTable& table) {
  if (table.degree() < 1 || table.degree() > kernels::kMaxCellDegree)
    return InvalidArgument("degree is %d; it must be from 1 to %d", table.degree(),
                           kernels::kMaxCellDegree);
  const std::span values(table.values().data(), table.values_size());
  RETURN_IF_ERROR(CheckFinite("values", values));
  for (size_t i = 1; i < values.size(); ++i) {
    if (!(values[i] - values[i - 1] >= kSmallest))
      return InvalidArgument("values[%d] is %g; it must be above the one before", i, values[i]);
  }
  return absl::OkStatus();
}

absl::StatusOr<BSplineList> ReadList(const v1::BSplineList& message) {
  RETURN_IF_ERROR(CheckShape(message.axes_size(), 1));
  BSplineList list{.scales = {message.scales().begin(), message.scales().end()}};
  // The axis of each of a function's knots.
  std::vector<const v1::KnotTable*> tables;
  for (const v1::KnotTable& table : message.axes()) {
    RETURN_IF_ERROR(Within(absl::StrFormat("axes[%d].", list.degrees.size()), CheckTable(table)));
    list.degrees.push_back(table.degree());
    tables.insert(tables.end(), table.degree() + 2, &table);
  }
  const size_t count = message.knots_size() / tables.size();
  if (message.knots_size() % tables.size() != 0)
    return InvalidArgument("knots has %d entries; it needs %d for each B-spline",
                           message.knots_size(), tables.size());
  if (count > kMaxControlPoints)
    return TooLarge("knots has %d B-splines; the limit is %d", count, kMaxControlPoints);
  if (list.scales.empty()) list.scales.assign(count, 1);
  RETURN_IF_ERROR(CheckWeights("scales", list.scales, count));
  list.knots.reserve(message.knots_size());
  for (const uint32_t index : message.knots()) {
    const auto& values = tables[list.knots.size() % tables.size()]->values();
    if (std::cmp_greater_equal(index, values.size()))
      return InvalidArgument("knots[%d] is %d, but its axis has %d values", list.knots.size(),
                             index, values.size());
    list.knots.push_back(values[static_cast<int>(index)]);
  }
  return list;
}

void WriteList(const BSplineList& list, std::span<const ParameterAxis> axes,
               v1::BSplineList& message) {
  for (const ParameterAxis& axis : axes) {
    v1::KnotTable& table = *message.add_axes();
    table.set_degree(axis.degree);
    table.mutable_values()->Add(axis.breaks.begin(), axis.breaks.end());
  }
  message.mutable_knots()->Reserve(static_cast<int>(list.knots.size()));
  for (size_t function = 0; function < list.size(); ++function) {
    for (int axis = 0; axis < list.parameters(); ++axis) {
      const std::vector<double>& breaks = axes[axis].breaks;
      for (const double knot : list.Knots(function, axis))
        message.add_knots(std::ranges::lower_bound(breaks, knot) - breaks.begin());
    }
  }
  message.mutable_scales()->Add(list.scales.begin(), list.scales.end());
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Refined>> FromMessage(const v1::Refined& message) {
  RefinedDefinition definition{
      .dimension = message.dimension() == 0 ? 3 : message.dimension(),
      .control_points = {message.control_points().begin(), message.control_points().end()}};
  if (message.has_list()) {
    ASSIGN_OR_RETURN(definition.basis, Within("list.", ReadList(message.list())));
  } else if (message.has_hierarchy()) {
    Hierarchy hierarchy{.truncated = message.hierarchy().truncated()};
    for (const v1::HierarchyLevel& level : message.hierarchy().levels())
      hierarchy.levels.push_back(
          {FromMessages(level.axes()), {level.boxes().begin(), level.boxes().end()}});
    definition.basis = std::move(hierarchy);
  } else {
    return InvalidArgument("basis is missing; set list or hierarchy");
  }
  return Refined::Create(std::move(definition));
}

void ToMessage(const Refined& spline, v1::Refined& message) {
  const RefinedDefinition& definition = spline.definition();
  message.set_dimension(definition.dimension);
  message.mutable_control_points()->Add(definition.control_points.begin(),
                                        definition.control_points.end());
  if (const auto* list = std::get_if<BSplineList>(&definition.basis)) {
    WriteList(*list, spline.axes(), *message.mutable_list());
    return;
  }
  const auto& hierarchy = std::get<Hierarchy>(definition.basis);
  message.mutable_hierarchy()->set_truncated(hierarchy.truncated);
  for (const HierarchyLevel& level : hierarchy.levels) {
    v1::HierarchyLevel& written = *message.mutable_hierarchy()->add_levels();
    ToMessages(level.axes, *written.mutable_axes());
    written.mutable_boxes()->Add(level.boxes.begin(), level.boxes.end());
  }
}

}  // namespace batten
