// Finds the samples of a grid of heights that are far from a triangle.

#ifndef SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_SCAN_H_
#define SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_SCAN_H_

#include "server/geometry/tessellate/height/height_triangles.h"

namespace batten::mesh {

// A scan may read this many heights past the last.
inline constexpr int kScanPadding = 8;

// Heights row by row. Only those from `margin` to the last column and row are looked at.
struct HeightSamples {
  const float* heights;
  int columns;
  int margin;
  int last_column;
  int last_row;
};

// Sets the `miss` of some triangles to their largest error, and a sample that has it or nearly so.
// Past `enough`, it may be any large error instead, which takes far less time to find.
void ScanTriangles(const HeightSamples& grid, float enough, std::span<const int> which,
                   HeightTriangles& triangles);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_HEIGHT_HEIGHT_SCAN_H_
