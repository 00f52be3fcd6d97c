// Measures a mesh without the tessellator's help.

#ifndef TESTS_SUPPORT_MESH_CHECK_H_
#define TESTS_SUPPORT_MESH_CHECK_H_

#include <cstdint>
#include <functional>
#include <vector>

#include "server/geometry/core/space_view.h"
#include "server/geometry/nurbs/nurbs.h"
#include "server/geometry/tessellate/tessellator.h"

namespace batten::test {

struct Tessellation {
  std::vector<Mesh> meshes;
  TessellationSummary summary;
};

Tessellation Tessellate(const std::vector<NurbsDefinition>& patches,
                        const TessellationOptions& options);
Tessellation TessellatePatches(const Patches& patches, const TessellationOptions& options,
                               Compute& compute);

// Facts about triangles once vertices with identical positions are joined.
struct MeshFacts {
  int64_t triangles = 0;
  // Sides that no triangle runs along the other way, and their total length.
  int64_t open_edges = 0;
  double open_length = 0;
  // Sides that two triangles run along the same way.
  int64_t repeated_edges = 0;
  int64_t degenerate = 0;
  double area = 0;
  double volume = 0;
};

MeshFacts Examine(const std::vector<Mesh>& meshes);

// The largest `distance` over a fine lattice on every triangle or segment.
double FarthestMeshPoint(const std::vector<Mesh>& meshes,
                         const std::function<double(const Vec3&)>& distance);

// The largest distance from the points to the nearest triangle or segment.
double FarthestFromMesh(const std::vector<Mesh>& meshes, const std::vector<Vec3>& points);

// Points on a curve or surface, `per_span` to a knot span along each axis.
std::vector<Vec3> SampleDensely(const NurbsDefinition& patch, int per_span);
std::vector<Vec3> SampleDensely(const Patch& patch, int per_span);

// The largest distance from the triangles to a surface, by searching near each one's parameters.
double FarthestFromSurface(const std::vector<Mesh>& meshes, const NurbsDefinition& surface,
                           double enough);
double FarthestFromSurface(const std::vector<Mesh>& meshes, const Patch& surface, double enough);

}  // namespace batten::test

#endif  // TESTS_SUPPORT_MESH_CHECK_H_
