#ifndef SERVER_GEOMETRY_BREP_TRIMMING_SIDE_H_
#define SERVER_GEOMETRY_BREP_TRIMMING_SIDE_H_

#include <array>
#include <vector>

#include "server/geometry/brep/shape_view.h"
#include "server/geometry/brep/trimming/surface_inverse.h"

namespace batten::brep {

// A trim while its loop is being built.
struct Side {
  struct Mark {
    // The curve's parameter, and the surface's.
    double t = 0;
    Vec2 at;
  };

  // Fills `marks` from the trim.
  void Draw();
  void Shift(const Vec2& step);

  // As the loop runs.
  const Vec2& first() const { return (trim.reversed ? marks.back() : marks.front()).at; }
  const Vec2& last() const { return (trim.reversed ? marks.front() : marks.back()).at; }
  const Pole* first_pole() const { return poles[trim.reversed ? 1 : 0]; }
  const Pole* last_pole() const { return poles[trim.reversed ? 0 : 1]; }

  Trim trim;
  // From the edge's start to its end. Every second one is midway between its neighbours.
  std::vector<Mark> marks;
  // Those at which the edge starts and ends, or null.
  std::array<const Pole*, 2> poles{};
  // How far the edge's own curve is from the trim.
  double gap = 0;
  // Whether the file did not have it.
  bool is_added = false;
};

// A closed chain of sides, with the face on its left.
struct Circuit {
  bool wraps() const { return winding != std::array{0, 0}; }

  std::vector<Side> sides;
  // The periods that it gains along each parameter in one round.
  std::array<int, 2> winding{};
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_TRIMMING_SIDE_H_
