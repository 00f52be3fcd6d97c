#include "server/geometry/tessellate/proof/ears.h"

#include <cmath>

#include <utility>
#include "absl/container/inlined_vector.h"

namespace batten::mesh {
namespace {

// Of the whole loop's area.
constexpr double kSpurShare = 1e-7;

using Ring = absl::InlinedVector<Vec2, 16>;

double CrossOf(const Vec2& a, const Vec2& b) { return a.x() * b.y() - a.y() * b.x(); }

// Whether another corner of the ring lies strictly within an ear, or on its diagonal.
bool IsOccupied(const Ring& ring, const ParameterTriangle& ear, double sign) {
  const auto& [a, b, c] = ear;
  return std::ranges::any_of(ring, [&](const Vec2& at) {
    return sign * CrossOf(a - c, at - c) >= 0 && sign * CrossOf(b - a, at - a) > 0 &&
           sign * CrossOf(c - b, at - b) > 0 && at != a && at != c;
  });
}

}  // namespace

int TurnOf(const ParameterTriangle& triangle) {
  const auto& [a, b, c] = triangle;
  const Vec2 extent = (b - a).cwiseAbs().cwiseMax((c - a).cwiseAbs());
  const Vec2 size = a.cwiseAbs() + extent;
  // A triangle within this is a few roundings wide, which the atlas's slack covers.
  const double doubt = 0x1p-51 * size.dot(extent.reverse());
  const double area = CrossOf(b - a, c - a);
  return area > doubt ? 1 : area < -doubt ? -1 : 0;
}

// Cutting off any ear keeps the sum right. Cutting only empty ones that turn as the whole does
// keeps the triangles inside. Each sweep takes every other corner at most, so that they are not
// needlessly long.
void CutEars(std::span<const Vec2> loop, std::vector<ParameterTriangle>& ears) {
  Ring ring(loop.begin(), loop.end());
  double area = 0;
  for (size_t i = 2; i < ring.size(); ++i)
    area += CrossOf(ring[i - 1] - ring[0], ring[i] - ring[0]);
  const int sign = area < 0 ? -1 : 1;
  const auto ear_at = [&](size_t i) {
    return ParameterTriangle{ring[(i == 0 ? ring.size() : i) - 1], ring[i],
                             ring[i + 1 == ring.size() ? 0 : i + 1]};
  };
  const auto cut = [&](size_t i) {
    if (TurnOf(ear_at(i)) != 0) ears.push_back(ear_at(i));
    ring.erase(ring.begin() + i);
  };
  const auto size_of = [&](size_t i) {
    const auto [a, b, c] = ear_at(i);
    return std::abs(CrossOf(b - a, c - a));
  };
  // Where the loop runs along a pole and back, it crosses itself by rounding. Such spurs go first.
  for (size_t before = 0; std::exchange(before, ring.size()) != ring.size();) {
    for (size_t i = 0; i < ring.size() && ring.size() > 3; ++i) {
      const auto [a, b, c] = ear_at(i);
      if ((b - a).dot(c - b) <= 0 && size_of(i) <= kSpurShare * std::abs(area)) cut(i);
    }
  }
  while (ring.size() > 3) {
    const size_t before = ring.size();
    for (size_t i = 0; i < ring.size() && ring.size() > 3; ++i) {
      const ParameterTriangle ear = ear_at(i);
      const int turn = TurnOf(ear);
      if (turn == 0 || (turn == sign && !IsOccupied(ring, ear, sign))) cut(i);
    }
    if (ring.size() < before) continue;
    // The loop crosses itself. The smallest ears stray least. A long one loses several at a time,
    // or the sweeps would take cubic time.
    for (size_t count = 1 + ring.size() / 16; count > 0; --count) {
      size_t smallest = 0;
      for (size_t i = 1; i < ring.size(); ++i) {
        if (size_of(i) < size_of(smallest)) smallest = i;
      }
      cut(smallest);
    }
  }
  if (ring.size() == 3) cut(1);
}

}  // namespace batten::mesh
