#ifndef SERVER_GEOMETRY_QUERY_SHELLS_H_
#define SERVER_GEOMETRY_QUERY_SHELLS_H_

#include <span>
#include <string>
#include <vector>

#include "server/geometry/query/figure.h"

namespace batten::query {

// How a figure's elements join. Those are the faces of a CAD model, the triangles of a mesh, or
// else its sheets.
struct Shells {
  struct Shell {
    int part = 0;
    // Why it holds no volume, or empty if it is closed.
    std::string opening;
    // Whether its source says which way it faces.
    bool declared = false;

    bool closed() const { return opening.empty(); }
  };

  // For each element: its shell, or -1 for a curve or what has no area; and -1 if Su x Sv points
  // inward, or else 1.
  std::vector<int> shell_of;
  std::vector<int8_t> sides;
  // For each sheet: how far its borders are from its neighbours'.
  std::vector<double> gaps;
  std::vector<Shell> shells;
  // What had to be decided.
  std::vector<std::string> assumptions;

  bool InClosed(size_t element) const {
    return shell_of[element] >= 0 && shells[shell_of[element]].closed();
  }
};

// The elements of each closed shell are turned to agree with most of them. It may still face
// inward.
absl::StatusOr<Shells> FindShells(const Figure& figure, std::span<const Sheet> sheets, Job& job);

// Takes each shell's volume and box. Turns over those that face inward, unless they are cavities.
void TurnOutward(std::span<const double> volumes, std::span<const Box3> boxes, Shells& shells);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SHELLS_H_
