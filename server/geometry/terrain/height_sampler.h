#ifndef SERVER_GEOMETRY_TERRAIN_HEIGHT_SAMPLER_H_
#define SERVER_GEOMETRY_TERRAIN_HEIGHT_SAMPLER_H_

#include <span>

#include "server/geometry/terrain/terrain.h"

namespace batten::terrain {

// A missing sample beside the data is continued from samples up to this many cells away, and lies
// within this many times their half-range of their middle.
inline constexpr int kFillReach = 4;
inline constexpr double kFillGain = 9;

// Fills the gaps in a grid as far as the spline reads into them. The result is right from
// kFillReach samples inside its border.
void ContinueIntoGaps(int columns, int rows, bool linear, std::span<double> heights);

struct Sampling {
  // The highest order of derivative, by x and y.
  int order = 0;
  // The spline goes through every 2^level-th sample. At most kCoarsestLevel.
  int level = 0;
  // Those samples are first averaged over a box this many of them wide, from 1 to 3.
  double filter_width = 1;
  // Roughness finer than this many cells is left out, and above level 0 all of it.
  double spacing = 0;
};

// Adds `factor` times a height surface over x and y to the rows of the points that lie in its
// domain. With a `spacing`, see Dyadic::EvaluateSpaced.
absl::Status AddSurface(Compute& compute, const Dyadic& surface, std::span<const double> places,
                        int order, double spacing, double factor, std::span<double> rows);

// Evaluates a terrain at (column, row) pairs, giving NaN for those that are NaN or off the grid.
// Positions are grouped by area, and each group decodes only the blocks under its own box.
absl::StatusOr<Buffer> SampleCells(Compute& compute, const Terrain& terrain,
                                   std::span<const double> positions, const Sampling& sampling);

}  // namespace batten::terrain

#endif  // SERVER_GEOMETRY_TERRAIN_HEIGHT_SAMPLER_H_
