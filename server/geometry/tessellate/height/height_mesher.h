// Greedy insertion (Garland and Heckbert): a Delaunay triangulation of a grid of heights, refined
// at the samples that are furthest from it until all are within a tolerance.

#ifndef SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_MESHER_H_
#define SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_MESHER_H_

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"

namespace batten {

// Column and row.
using GridPoint = std::array<int, 2>;

// Keeps the Delaunay test exact in 64 bits.
inline constexpr int kMaxHeightMeshSide = 1 << 15;

struct HeightMeshOptions {
  // The largest vertical distance at any sample.
  double tolerance = 0;
  // Vertices besides the corners that the mesh must have.
  std::vector<GridPoint> seeds;
  // The border gets no vertices but the seeds, and its other samples are not measured.
  bool fixed_border = false;
  // Refinement stops short of passing this many.
  int64_t max_triangles = INT32_MAX / 4;
};

struct HeightMesh {
  std::vector<GridPoint> vertices;
  // Counter-clockwise if rows count upwards.
  std::vector<uint32_t> indices;
  // A bound on the vertical distance at the samples.
  double max_error = 0;
};

// `heights` is row by row, from 2 to kMaxHeightMeshSide along each side. Triangles that would touch
// a NaN are left out. Heights are compared as floats about their middle, so a tolerance under about
// 1e-6 of their range cannot be confirmed.
absl::StatusOr<HeightMesh> MeshHeights(int columns, std::span<const double> heights,
                                       const HeightMeshOptions& options, Job& job);

// The samples to keep so that the polyline through them is within `tolerance` of all, in order.
// They include the last, and every `stride`-th from the first.
std::vector<int> SimplifyProfile(std::span<const double> heights, double tolerance, int stride);

}  // namespace batten

#endif  // SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_MESHER_H_
