// Plots and drawings as SVG. Their texts are Batten's own, and are not escaped.

#ifndef SERVER_FORMATS_SVG_H_
#define SERVER_FORMATS_SVG_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/geometry/core/space_view.h"

namespace batten::formats {

struct PlotLine {
  std::string label;
  // By rising x.
  std::vector<Vec2> points;
};

struct PlotPanel {
  std::string title;
  std::vector<PlotLine> lines;
  // Values that get a dashed line across, and ranges of x that are shaded.
  std::vector<double> levels;
  std::vector<Interval> bands;
};

// Panels one above another, which share their x. Long lines are thinned, and keep their peaks.
std::string PlotSvg(std::span<const PlotPanel> panels, const std::string& x_title);

// Polylines at equal scale, with y upwards.
std::string DrawingSvg(std::span<const std::vector<Vec2>> thin,
                       std::span<const std::vector<Vec2>> thick);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_SVG_H_
