#include "server/kinds/model.h"

#include <utility>

#include "kernels/base/status.h"

namespace batten {
namespace {

void AddInterval(const Interval& interval, v1::Interval& message) {
  message.set_min(interval.min);
  message.set_max(interval.max);
}

}  // namespace

absl::Status CheckUnits(const std::string& units) {
  constexpr size_t kMostBytes = 32;
  if (units.size() <= kMostBytes && Printable(units, kMostBytes) == units) return absl::OkStatus();
  return InvalidArgument("units is %s; it must be a short name such as mm", Quoted(units));
}

absl::Status CheckPatch(int patch, size_t count) {
  if (patch >= 0 && std::cmp_less(patch, count)) return absl::OkStatus();
  return Error(absl::StatusCode::kOutOfRange, "patch is %d, but the model's are 0 to %d", patch,
               count - 1);
}

void Summarise(int64_t control_points, const Box& bounds, Model& model) {
  v1::Model& description = model.description;
  description.set_format_version(kFormatVersion);
  v1::ModelSummary& summary = *description.mutable_summary();
  summary.set_family(
      v1::Model::descriptor()->FindFieldByNumber(description.geometry_case())->name());
  std::array<int, 4> by_parameters{};
  for (const auto& patch : model.patches()) ++by_parameters[patch->parameters()];
  summary.set_curves(by_parameters[1]);
  summary.set_surfaces(by_parameters[2]);
  summary.set_volumes(by_parameters[3]);
  summary.set_control_points(control_points);
  if (!std::ranges::all_of(bounds, &Interval::empty)) {
    for (const Interval& range : bounds) AddInterval(range, *summary.add_bounds());
  }
  if (model.patches().empty()) return;
  summary.set_dimension(model.patches()[0]->dimension());
  for (const ParameterAxis& axis : model.patches()[0]->axes()) {
    AddInterval(axis.domain(), *summary.add_domain());
  }
}

}  // namespace batten
