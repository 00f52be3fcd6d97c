// A face's border as a polygon, and its first triangles.

#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_OUTLINE_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_OUTLINE_H_

#include <array>
#include <string>
#include <vector>

#include <map>
#include <set>
#include "server/geometry/tessellate/brep/borders.h"
#include "server/geometry/tessellate/brep/chart.h"

namespace batten::mesh {

struct OutlinePoint {
  Vec2 at;
  Vec3 point;
  // The same for the copies of a point on both sides of a seam.
  int64_t identity = 0;
  double allowance = 0;
  bool is_pole = false;
};

// A stretch of a trim, by its curve's parameter, as its loop runs.
struct TrimStretch {
  int use = 0;
  double from = 0;
  double to = 0;
};

// What a side of the outline stands for: the trims of any edges before it that are too short to
// keep, then its own stretch unless it is a jump.
struct TracedSide {
  int from = 0;
  int to = 0;
  std::vector<TrimStretch> stretches;
};

struct Outline {
  std::vector<OutlinePoint> points;
  // Of the points that have sides, which come first.
  std::vector<LatticePoint> places;
  std::vector<PolygonSide> sides;
  // For each side, whose label is its edge: its index in that edge's border, or -1 for a jump.
  std::vector<int> segments;
  // Only for a proof: the sides as the loops run, whatever was cut from them since. A loop that is
  // too small to keep is a side without ends, which are then -1.
  std::vector<TracedSide> traced;
  PolygonMesh mesh;
  // Triangles that the chart cannot hold: all those of a face so thin that its sides cannot be told
  // apart, or those that close the spurs and curls which were cut from its loops.
  std::vector<std::array<int, 3>> sliver;
  // The most that a triangle of the sliver is from the face.
  double sliver_error = 0;
  bool was_cut = false;
  // Why there is neither.
  std::string failure;
};

// Halves some segments of each of some edges, and returns the faces beside those.
std::set<int> HalveSegments(const brep::Brep& model, const std::map<int, std::set<int>>& halves,
                            Borders& borders);

// Triangulates the outlines of some faces, which must share no edge with the others. Where chords
// cross although their edges do not, it first divides those borders further, for all their faces.
absl::StatusOr<std::vector<Outline>> TriangulateOutlines(const brep::Brep& model,
                                                         const FaceRange& range, Borders& borders,
                                                         Job& job);

// A face's outline once more, for a proof that the borders' criteria did not ask for.
Outline TracedOutline(const brep::Brep& model, const Borders& borders, int face);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_OUTLINE_H_
