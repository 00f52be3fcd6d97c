#include "server/geometry/core/roots.h"

#include <cmath>
#include <utility>

namespace batten {
namespace {

// Halvings of a part whose slopes leave room for two turning points.
constexpr int kRootSearchDepth = 10;

// Where the slope changes sign, by the Illinois form of regula falsi.
double TurningPoint(Univariate function, Interval range, double low, double high) {
  const double precision = 1e-10 * range.length();
  double at = range.At(0.5);
  for (int round = 0, last = 0; round < 60 && range.length() > precision; ++round) {
    const double previous = std::exchange(at, range.At(low / (low - high)));
    const double slope = function(at).slope;
    if (slope == 0 || (round > 0 && std::abs(at - previous) < precision)) break;
    const int side = (slope > 0) == (low > 0) ? -1 : 1;
    (side < 0 ? range.min : range.max) = at;
    (side < 0 ? low : high) = slope;
    if (std::exchange(last, side) == side) (side < 0 ? high : low) /= 2;
  }
  return at;
}

void SearchPart(Univariate function, const Interval& range, const ValueAndSlope& from,
                const ValueAndSlope& to, double touch, int depth, std::vector<double>& roots) {
  const double rise = to.value - from.value;
  const double first = from.slope * range.length();
  const double last = to.slope * range.length();
  // A cubic strays from its chord by at most a quarter of this. Twice that is allowed.
  const double stray = std::max(std::abs(first - rise), std::abs(last - rise));
  const bool crosses = (from.value > 0) != (to.value > 0);
  if (!crosses && !(std::min(std::abs(from.value), std::abs(to.value)) <= stray / 2 + touch))
    return;
  const auto cross = [&](const Interval& part, double at_min, double at_max) {
    if ((at_min > 0) != (at_max > 0)) roots.push_back(SolveBetween(function, part, at_min, at_max));
  };
  if ((first > 0) != (last > 0)) {
    const double turn = TurningPoint(function, range, from.slope, to.slope);
    const double value = function(turn).value;
    if (touch > 0 && std::abs(value) <= touch) return roots.push_back(turn);
    cross({range.min, turn}, from.value, value);
    return cross({turn, range.max}, value, to.value);
  }
  // The cubic's slope has these Bernstein coefficients, so with one sign it has no turning point.
  const double middle = 3 * rise - first - last;
  if ((middle > 0) == (first > 0) || depth == kRootSearchDepth)
    return cross(range, from.value, to.value);
  const ValueAndSlope between = function(range.At(0.5));
  SearchPart(function, {range.min, range.At(0.5)}, from, between, touch, depth + 1, roots);
  SearchPart(function, {range.At(0.5), range.max}, between, to, touch, depth + 1, roots);
}

}  // namespace

double SolveBetween(Univariate function, Interval range, double at_min, double at_max) {
  if ((at_min > 0) == (at_max > 0))
    return std::abs(at_min) <= std::abs(at_max) ? range.min : range.max;
  const double width = range.length();
  double at = range.At(at_min / (at_min - at_max));
  double last_step = HUGE_VAL;
  for (int round = 0; round < 100; ++round) {
    const ValueAndSlope sample = function(at);
    if (sample.value == 0) break;
    ((sample.value > 0) == (at_min > 0) ? range.min : range.max) = at;
    double next = at - sample.value / sample.slope;
    // Its error is then about the square of its step, unless the zero is a multiple one.
    const double step = std::abs(next - at);
    if (step <= 1e-8 * width && step <= 1e-3 * last_step && round > 0) return range.Clamp(next);
    if (!range.Contains(next) || step > 0.7 * last_step) next = range.At(0.5);
    last_step = std::abs(next - at);
    at = next;
    if (last_step <= 1e-15 * width) break;
  }
  return at;
}

void FindRoots(Univariate function, const Interval& range, int parts, double touch,
               std::vector<double>& roots) {
  ValueAndSlope from = function(range.min);
  for (int part = 0; part < parts; ++part) {
    const Interval own{range.At(1.0 * part / parts), range.At((part + 1.0) / parts)};
    const ValueAndSlope to = function(own.max);
    SearchPart(function, own, from, to, touch, 0, roots);
    from = to;
  }
}

}  // namespace batten
