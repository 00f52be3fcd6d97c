#ifndef SERVER_GEOMETRY_QUERY_MEASURE_GROUND_SUMS_H_
#define SERVER_GEOMETRY_QUERY_MEASURE_GROUND_SUMS_H_

#include <vector>

#include "server/geometry/core/patch_distance.h"
#include "server/geometry/query/figure.h"

namespace batten::query {

// The most cells that one sum covers.
inline constexpr double kMaxSummedCells = 1 << 30;

// A polygon in x and y. Without corners it is the whole plane.
class Outline {
 public:
  Outline() = default;
  explicit Outline(std::vector<Vec2> corners);

  const std::vector<Vec2>& corners() const { return corners_; }
  // The x at which a line of constant y enters it and leaves it, in turn.
  std::vector<double> Crossings(double y) const;

 private:
  size_t StripOf(double y) const;

  std::vector<Vec2> corners_;
  Interval range_;
  // The sides that reach into each of equal strips of y, by their first corners.
  std::vector<std::vector<int>> strips_;
};

// Lines of x and of y through a region, between which a terrain or height surface is smooth and has
// data throughout or not at all. Requires such a figure.
absl::StatusOr<Knots> LatticeOf(const Figure& ground, const Box& region);

// Integrals over where heights have data. Lengths are on the ground, in the unit of the heights.
struct GroundSums {
  // As seen from above.
  double plan = 0;
  // The volumes between the heights and 0, where they are above and below it. Both are positive.
  double above = 0;
  double below = 0;
  // Of the squared heights.
  double squares = 0;
  // Of the surface itself, and of x, y and z over it. Only if asked for.
  double area = 0;
  Vec3 moments = Vec3::Zero();
  double volume_error = 0;
  double area_error = 0;

  void Add(const GroundSums& other);
};

// By Gauss rules in each cell, of rising order until two agree to `tolerance` of the sums.
// `heights` must be NaN where it has no data, and take all of the lattice.
absl::StatusOr<GroundSums> SumGround(Compute& compute, const Patch& heights, const Knots& lattice,
                                     const Outline& outline, bool with_area, double tolerance,
                                     Job& job);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_MEASURE_GROUND_SUMS_H_
