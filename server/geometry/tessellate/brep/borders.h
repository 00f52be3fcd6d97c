// Samples each edge of a CAD model once, for all the faces that share it.

#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_BORDERS_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_BORDERS_H_

#include <span>
#include <vector>

#include "server/geometry/brep/brep.h"
#include "server/geometry/tessellate/criteria.h"

namespace batten::mesh {

// The criteria for a face, in its part's coordinates.
Criteria CriteriaOf(const brep::Brep& model, int face, const Criteria& criteria);

struct FaceRange {
  int first = 0;
  int end = 0;
};

struct Border {
  struct Segment {
    // How far it is from the edge on any face, and the part of that which is the model's own gap.
    double error = 0;
    double gap = 0;
    // The tolerance here: more than was asked where the gap leaves no room.
    double allowance = 0;
  };

  // Empty for an edge that is too short to keep, whose ends have been made one.
  std::vector<brep::EdgePoint> points;
  std::vector<Segment> segments;
};

class Borders {
 public:
  // `model` must outlive this.
  Borders(const brep::Brep& model, const Criteria& criteria);

  // About how many segments an edge will get.
  static double Estimate(const brep::Brep& model, int edge, const Criteria& criteria);

  // Of the edges of some faces, which must share none with the others.
  absl::Status Sample(const FaceRange& faces, Job& job);
  // Frees their points, but keeps their segments.
  void Release(const FaceRange& faces);

  const Criteria& criteria() const { return criteria_; }
  const Border& operator[](int edge) const { return borders_[edge]; }
  // The one that stands for a vertex, after short edges are collapsed.
  int Joined(int vertex) const { return joined_[vertex]; }

  // Requires increasing indices of segments.
  void Halve(int edge, std::span<const int> segments);

 private:
  void CollapseShortEdges();
  std::vector<int> EdgesOf(const FaceRange& faces) const;

  const brep::Brep& model_;
  Criteria criteria_;
  std::vector<int> joined_;
  std::vector<bool> collapsed_;
  std::vector<Border> borders_;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_BORDERS_H_
