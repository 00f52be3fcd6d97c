#include "server/operations/methods/toolpath_report.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "server/formats/svg.h"
#include "server/operations/methods/inputs.h"

namespace batten::operations {
namespace {

using machining::kMachineAxes;

constexpr std::array<const char*, kMachineAxes> kAxisNames = {"X", "Y", "Z", "A", "C"};
constexpr size_t kMostViolations = 1000;

double SecondsFor(double distance, const machining::Limits& limits) {
  return 60 * distance / limits.feed;
}

formats::PlotPanel PanelOf(const machining::Motion& motion, const machining::Limits& limits,
                           const machining::Verdict& verdict, bool rotary, int order) {
  constexpr std::array<std::array<const char*, 3>, 2> kTitles = {
      {{"Position", "Speed, a minute", "Acceleration, a second squared"},
       {"Angle, degrees", "Speed, rpm", "Acceleration, degrees a second squared"}}};
  formats::PlotPanel panel{kTitles[rotary ? 1 : 0][order]};
  for (int axis = rotary ? machining::kAxisA : 0;
       axis < (rotary ? kMachineAxes : machining::kAxisA); ++axis) {
    formats::PlotLine& line = panel.lines.emplace_back(kAxisNames[axis]);
    const double scale = limits.Scale(axis, order);
    for (const machining::Station& station : motion.stations)
      line.points.emplace_back(SecondsFor(station.distance, limits),
                               scale * station.axes(axis, order));
    panel.levels.insert(panel.levels.end(),
                        {limits.ranges[axis][order].min, limits.ranges[axis][order].max});
    Checkpoint();
  }
  for (const machining::Violation& own :
       std::span(verdict.violations).first(std::min(verdict.violations.size(), kMostViolations))) {
    if (own.order == order && (own.axis >= machining::kAxisA) == rotary)
      panel.bands.push_back(
          {SecondsFor(own.distance.min, limits), SecondsFor(own.distance.max, limits)});
  }
  return panel;
}

}  // namespace

std::vector<double> RowsOf(const machining::Motion& motion, const machining::Limits& limits,
                           v1::ToolpathResult& result) {
  for (const char* name : {"time", "distance", "u", "v", "contact_x", "contact_y", "contact_z", "x",
                           "y", "z", "i", "j", "k"})
    result.add_columns(name);
  for (const char* suffix : {"_position", "_speed", "_acceleration"}) {
    for (const char* axis : kAxisNames) result.add_columns(absl::StrCat(axis, suffix));
  }
  Eigen::Array<double, kMachineAxes, 3> scales;
  for (int i = 0; i < scales.size(); ++i)
    scales(i) = limits.Scale(i % kMachineAxes, i / kMachineAxes);
  std::vector<double> rows(motion.stations.size() * result.columns_size());
  for (double* row = rows.data(); const auto& [pose, distance, axes] : motion.stations) {
    Pace();
    Eigen::VectorXd::Map(row, result.columns_size()) << SecondsFor(distance, limits), distance,
        pose.at, pose.contact, pose.tip[0], pose.axis[0],
        (scales * axes.array()).matrix().reshaped();
    row += result.columns_size();
  }
  return rows;
}

void WriteDemands(const machining::Verdict& verdict,
                  google::protobuf::RepeatedPtrField<v1::AxisDemand>& demands) {
  for (int axis = 0; axis < kMachineAxes; ++axis) {
    const auto& [travel, speed, acceleration] = verdict.demands[axis];
    v1::AxisDemand& demand = *demands.Add();
    demand.set_axis(kAxisNames[axis]);
    SetInterval(travel, *demand.mutable_travel());
    demand.set_max_speed(std::max(std::abs(speed.min), std::abs(speed.max)));
    demand.set_max_acceleration(std::max(std::abs(acceleration.min), std::abs(acceleration.max)));
  }
}

void WriteVerdict(const machining::Motion& motion, const machining::Limits& limits,
                  const machining::Verdict& verdict, v1::ToolpathResult& result) {
  result.set_length(motion.stations.back().distance);
  result.set_duration(SecondsFor(result.length(), limits));
  result.set_max_error(motion.max_error);
  if (verdict.max_feed) result.set_max_feed(*verdict.max_feed);
  WriteDemands(verdict, *result.mutable_axes());
  for (const machining::Violation& own :
       std::span(verdict.violations).first(std::min(verdict.violations.size(), kMostViolations))) {
    v1::Violation& message = *result.add_violations();
    message.set_axis(kAxisNames[own.axis]);
    message.set_excess(static_cast<v1::Excess>(own.is_jump ? v1::EXCESS_POSITION_JUMP - own.order
                                                           : v1::EXCESS_TRAVEL + own.order));
    SetInterval(own.distance, *message.mutable_distance());
    SetInterval({SecondsFor(own.distance.min, limits), SecondsFor(own.distance.max, limits)},
                *message.mutable_time());
    message.set_peak(own.peak);
    message.set_limit(own.limit);
    message.set_in_geometry(own.in_geometry);
  }
  std::vector<formats::PlotPanel> panels;
  for (const bool rotary : {true, false}) {
    for (int order = 0; order < 3; ++order) {
      formats::PlotPanel panel = PanelOf(motion, limits, verdict, rotary, order);
      // Accelerations are shown only if they have limits.
      if (order < 2 ||
          std::ranges::any_of(panel.levels, [](double level) { return std::isfinite(level); }))
        panels.push_back(std::move(panel));
    }
  }
  result.set_plot(formats::PlotSvg(panels, "Time, seconds"));
}

}  // namespace batten::operations
