#ifndef SERVER_GEOMETRY_BREP_TRIMMING_DRAFT_H_
#define SERVER_GEOMETRY_BREP_TRIMMING_DRAFT_H_

#include <optional>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "server/geometry/brep/trimming/side.h"

namespace batten::brep {

// A body whose faces have their trims, but whose loops may not be closed yet.
struct Draft {
  struct Face {
    // NOLINTBEGIN(bugprone-unchecked-optional-access): the first pass over the faces sets it.
    const SurfaceInverse& surface() const { return inverse.value(); }
    SurfaceInverse& surface() { return inverse.value(); }
    // NOLINTEND(bugprone-unchecked-optional-access)

    std::optional<SurfaceInverse> inverse;
    std::vector<Circuit> circuits;
  };

  int AddVertex() { return vertex_count++; }
  int AddEdge(const Edge& edge, int face);

  // Divides an edge, in every loop that uses it, at the point where one of its trims has the
  // parameter `t`.
  void Divide(int face, const Side& side, double t);

  std::vector<Face> faces;
  std::vector<Edge> edges;
  // The faces beside each edge.
  std::vector<absl::InlinedVector<int, 2>> users;
  int vertex_count = 0;
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_TRIMMING_DRAFT_H_
