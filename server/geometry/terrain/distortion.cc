#include "server/geometry/terrain/distortion.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>

namespace batten {
namespace {

constexpr double kNegligibleDistortion = 0.002;
constexpr int kFewSteps = 4;
// Bilinear interpolation of 1 / cosh y over the whole of Web Mercator is then within 1e-4.
constexpr int kManySteps = 256;

double Apart(const Stretch& a, const Stretch& b) {
  return std::max({std::abs(a.x - b.x), std::abs(a.y - b.y), std::abs(a.shear - b.shear)});
}

// From the longitudes and latitudes of a place, and of those `metres` further along x and along y.
Stretch StretchOf(std::span<const double> places, double metres) {
  const auto [east, north] = map::DegreeLengths(places[1]);
  const auto step = [&](size_t i) {
    return std::array{(map::NearestTurn(places[i], places[0]) - places[0]) * east / metres,
                      (places[i + 1] - places[1]) * north / metres};
  };
  const auto [a, b] = std::pair(step(2), step(4));
  // The square root of the matrix M of dot products is (M + s I) / t, where s^2 = det M and
  // t^2 = tr M + 2 s.
  const double xx = a[0] * a[0] + a[1] * a[1];
  const double yy = b[0] * b[0] + b[1] * b[1];
  const double s = std::abs(a[0] * b[1] - a[1] * b[0]);
  const double t = std::sqrt(xx + yy + 2 * s);
  // Degrees are no measure at a pole, or where the projection has no inverse.
  if (!(s > 1e-9 && std::abs(places[1]) < 89.99)) return {NAN, NAN, NAN};
  return {(xx + s) / t, (yy + s) / t, (a[0] * b[0] + a[1] * b[1]) / t};
}

}  // namespace

Distortion::Distortion(const map::Projection& projection, const Box& box, double metres, int steps)
    : box_(box), steps_(steps) {
  std::vector<double> places;
  for (int row = 0; row <= steps; ++row) {
    for (int column = 0; column <= steps; ++column) {
      const double x = box[0].At(1.0 * column / steps);
      const double y = box[1].At(1.0 * row / steps);
      places.insert(places.end(), {x, y, x + 1 / metres, y, x, y + 1 / metres});
    }
  }
  projection.Inverse(places);
  for (size_t i = 0; i < places.size(); i += 6)
    table_.push_back(StretchOf(std::span(places).subspan(i, 6), 1));

  // A corner without a value takes that of the one before it, or of the first that has one.
  const auto known = std::ranges::find_if(table_, [](const Stretch& own) { return own.x > 0; });
  Stretch last = known == table_.end() ? Stretch() : *known;
  for (Stretch& own : table_) last = own = own.x > 0 ? own : last;
}

std::shared_ptr<const Distortion> Distortion::Measure(const map::Projection& projection,
                                                      const Box& box, double metres) {
  Distortion coarse(projection, box, metres, kFewSteps);
  double largest = 0;
  double spread = 0;
  for (const Stretch& own : coarse.table_) {
    largest = std::max(largest, Apart(own, {}));
    spread = std::max(spread, Apart(own, coarse.table_[0]) / own.x);
  }
  if (largest <= kNegligibleDistortion) return nullptr;
  // Scales change smoothly, so interpolation is off by about the square of a step's share of this.
  const int steps = static_cast<int>(std::min<double>(std::ceil(100 * spread), kManySteps));
  return std::make_shared<const Distortion>(
      steps <= kFewSteps ? std::move(coarse) : Distortion(projection, box, metres, steps));
}

Stretch Distortion::At(double x, double y) const {
  const auto place = [&](int axis, double value) {
    const double at = steps_ * (value - box_[axis].min) / box_[axis].length();
    const double inside = at > 0 ? std::min<double>(at, steps_) : 0;
    const int cell = std::min(static_cast<int>(inside), steps_ - 1);
    return std::pair(cell, inside - cell);
  };
  const auto [column, across] = place(0, x);
  const auto [row, down] = place(1, y);
  const Stretch* below = &table_[row * (steps_ + 1) + column];
  const Stretch* above = below + steps_ + 1;
  Stretch mixed;
  for (const auto part : {&Stretch::x, &Stretch::y, &Stretch::shear}) {
    mixed.*part = std::lerp(std::lerp(below[0].*part, below[1].*part, across),
                            std::lerp(above[0].*part, above[1].*part, across), down);
  }
  return mixed;
}

}  // namespace batten
