#include "server/formats/svg.h"

#include <algorithm>
#include <cmath>

#include <Eigen/Geometry>
#include "absl/strings/str_format.h"
#include "kernels/base/job.h"

namespace batten::formats {
namespace {

// In pixels.
constexpr double kPlotLeft = 76;
constexpr double kPlotWidth = 700;
constexpr double kPanelHeight = 150;
constexpr double kPanelGap = 50;
constexpr double kDrawingSide = 800;
// Those of Okabe and Ito, which stay apart for the colour-blind.
constexpr std::array kLineColours = {"#0072b2", "#e69f00", "#009e73", "#cc79a7"};

std::string SvgStart(double width, double height) {
  return absl::StrFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' width='%1$.0f' height='%2$.0f' viewBox='0 0 %1$.0f "
      "%2$.0f' font-family='sans-serif' font-size='13'>\n<rect width='100%%' height='100%%' "
      "fill='white'/>\n",
      width, height);
}

void AddText(double x, double y, const char* anchor, const std::string& text, std::string& svg,
             const char* colour = "black") {
  absl::StrAppendFormat(&svg, "<text x='%.1f' y='%.1f' text-anchor='%s' fill='%s'>%s</text>\n", x,
                        y, anchor, colour, text);
}

void AddPolyline(std::span<const Vec2> points, const std::string& style, std::string& svg) {
  svg += "<polyline fill='none' " + style + " points='";
  for (const Vec2& point : points) absl::StrAppendFormat(&svg, "%.1f,%.1f ", point.x(), point.y());
  svg += "'/>\n";
}

// Multiples of 1, 2 or 5 times a power of ten.
std::vector<double> TicksOver(const Interval& range, int about) {
  const double power = std::pow(10, std::floor(std::log10(range.length() / about)));
  const double ratio = range.length() / about / power;
  const double step = power * (ratio > 5 ? 10 : ratio > 2 ? 5 : 2);
  std::vector<double> ticks;
  for (int i = 0; i <= about + 1; ++i) {
    const double tick = (std::ceil(range.min / step) + i) * step + 0.0;
    if (tick <= range.max) ticks.push_back(tick);
  }
  return ticks;
}

Interval WithRoom(const Interval& range, double share) {
  if (range.empty()) return {0, 1};
  const double size = std::max(std::abs(range.min), std::abs(range.max));
  const double room = range.length() > 1e-6 * size ? share * range.length()
                      : size > 0                   ? size / 10
                                                   : 1;
  return {range.min - room, range.max + room};
}

// The lowest and highest in each column of pixels, in their order.
std::vector<Vec2> Thinned(std::span<const Vec2> pixels) {
  std::vector<Vec2> kept;
  for (auto first = pixels.begin(); first != pixels.end();) {
    const auto end = std::find_if(first + 1, pixels.end(),
                                  [&](const Vec2& at) { return at.x() >= first->x() + 1; });
    const auto [low, high] =
        std::minmax_element(first, end, [](const Vec2& a, const Vec2& b) { return a.y() < b.y(); });
    kept.push_back(*std::min(low, high));
    if (low != high) kept.push_back(*std::max(low, high));
    first = end;
  }
  return kept;
}

void AddPanel(const PlotPanel& panel, const Interval& xs, double top, std::string& svg) {
  Interval ys;
  for (const PlotLine& line : panel.lines) {
    for (const Vec2& point : line.points) ys.Extend(point.y());
  }
  // A limit that is far away would flatten the lines.
  const Interval near = WithRoom(ys, 1);
  for (const double level : panel.levels) {
    if (near.Contains(level)) ys.Extend(level);
  }
  ys = WithRoom(ys, 0.06);
  const auto pixel = [&](double x, double y) {
    return Vec2(kPlotLeft + kPlotWidth * (x - xs.min) / xs.length(),
                top + kPanelHeight * (ys.max - y) / ys.length());
  };
  for (const Interval& band : panel.bands)
    absl::StrAppendFormat(&svg,
                          "<rect x='%.1f' y='%.1f' width='%.1f' height='%g' fill='#fbd9d3'/>\n",
                          pixel(band.min, 0).x() - 1, top,
                          kPlotWidth * band.length() / xs.length() + 2, kPanelHeight);
  for (const double y : TicksOver(ys, 5)) {
    AddPolyline(std::array{pixel(xs.min, y), pixel(xs.max, y)}, "stroke='#ddd'", svg);
    AddText(kPlotLeft - 6, pixel(0, y).y() + 4, "end", absl::StrFormat("%.6g", y), svg);
  }
  for (const double x : TicksOver(xs, 10)) {
    AddPolyline(std::array{pixel(x, ys.min), pixel(x, ys.max)}, "stroke='#ddd'", svg);
    AddText(pixel(x, 0).x(), top + kPanelHeight + 16, "middle", absl::StrFormat("%.6g", x), svg);
  }
  for (const double y : panel.levels) {
    if (ys.Contains(y))
      AddPolyline(std::array{pixel(xs.min, y), pixel(xs.max, y)},
                  "stroke='#d55e00' stroke-dasharray='6 4'", svg);
  }
  AddText(kPlotLeft, top - 8, "start", panel.title, svg);
  double right = kPlotLeft + kPlotWidth;
  for (size_t i = panel.lines.size(); i-- > 0;) {
    std::vector<Vec2> pixels;
    for (const Vec2& point : panel.lines[i].points) pixels.push_back(pixel(point.x(), point.y()));
    const char* colour = kLineColours[i % kLineColours.size()];
    AddPolyline(Thinned(pixels), absl::StrFormat("stroke='%s' stroke-width='1.8'", colour), svg);
    AddText(right, top - 8, "end", panel.lines[i].label, svg, colour);
    right -= 7.5 * static_cast<double>(panel.lines[i].label.size()) + 14;
    Checkpoint();
  }
}

}  // namespace

std::string PlotSvg(std::span<const PlotPanel> panels, const std::string& x_title) {
  Interval xs;
  for (const Vec2& point : panels[0].lines[0].points) xs.Extend(point.x());
  xs = WithRoom(xs, 0);
  const double height = static_cast<double>(panels.size()) * (kPanelHeight + kPanelGap) + 24;
  std::string svg = SvgStart(kPlotLeft + kPlotWidth + 24, height);
  for (double top = 30; const PlotPanel& panel : panels) {
    AddPanel(panel, xs, top, svg);
    top += kPanelHeight + kPanelGap;
  }
  AddText(kPlotLeft + kPlotWidth / 2, height - 8, "middle", x_title, svg);
  return svg + "</svg>\n";
}

std::string DrawingSvg(std::span<const std::vector<Vec2>> thin,
                       std::span<const std::vector<Vec2>> thick) {
  constexpr double kMargin = 10;
  Eigen::AlignedBox2d bounds;
  for (const std::vector<Vec2>& line : thick) {
    for (const Vec2& point : line) bounds.extend(point);
  }
  const double scale = kDrawingSide / bounds.sizes().maxCoeff();
  std::string svg =
      SvgStart(scale * bounds.sizes().x() + 2 * kMargin, scale * bounds.sizes().y() + 2 * kMargin);
  for (const auto& [lines, style] : {std::pair(thin, "stroke='#6ba3c9' stroke-width='0.7'"),
                                     std::pair(thick, "stroke='#14344d' stroke-width='1.6'")}) {
    for (std::vector<Vec2> line : lines) {
      Pace(1000);
      for (Vec2& at : line)
        at = {kMargin + scale * (at.x() - bounds.min().x()),
              kMargin + scale * (bounds.max().y() - at.y())};
      AddPolyline(line, style, svg);
    }
  }
  return svg + "</svg>\n";
}

}  // namespace batten::formats
