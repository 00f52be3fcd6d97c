#ifndef SERVER_GEOMETRY_TESSELLATE_BREP_FACE_REFINER_H_
#define SERVER_GEOMETRY_TESSELLATE_BREP_FACE_REFINER_H_

#include <span>
#include <vector>

#include <map>
#include "server/geometry/tessellate/brep/outline.h"
#include "server/geometry/tessellate/mesh.h"
#include "server/geometry/tessellate/proof/surface_proof.h"

namespace batten::mesh {

// Adds points inside one face until its triangles meet the criteria; the border stays as it is.
// Triangles are kept Delaunay in a metric of the surface's curvature, so they are long where it is
// straight. It works in rounds, so that many faces can share each batch of measurements.
class FaceRefiner {
 public:
  // Requires an outline with no failure. `model` must outlive this.
  FaceRefiner(const brep::Brep& model, int face, const Criteria& criteria, Outline outline);

  bool done() const { return done_; }
  size_t triangle_count() const;
  // The largest that samples have found inside the face.
  double error() const;
  bool has_narrow_feature() const;

  // A round: Ask appends the triangles to measure, and Refine takes their readings from the front.
  void Ask(std::vector<kernels::TriangleQuery>& queries);
  void Refine(std::span<const kernels::TriangleReading>& readings);

  // Once done: the outline's sides that must be halved before its triangles' angles can be met.
  const std::vector<int>& crowded_sides() const { return crowded_sides_; }

  // For a proof, once done: the outline, and the mesh with the outline's points first.
  const Outline& outline() const { return outline_; }
  std::vector<ProofVertex> ProofVertices() const;
  std::vector<std::array<int, 3>> Triangles() const;
  // Those of a proof's failures that the model's own gaps do not explain, and that can be split.
  std::vector<SurfaceProof::Failure> Mendable(std::vector<SurfaceProof::Failure> failures) const;
  // Splits them. Unless none could be, there are then further rounds to do.
  void Mend(std::span<const SurfaceProof::Failure> failures);

  struct Result {
    Mesh mesh;
    double error = 0;
    double angle = 0;
    // If a proof was asked for: why the error is not a proved bound.
    std::string unproved;
  };
  Result Finish() const;

 private:
  struct Vertex : OutlinePoint {
    LatticePoint place;
    // A unit vector along Su x Sv.
    Vec3 normal = Vec3::Zero();
    Vec3 metric = Vec3::Zero();
    double height = 0;
    double gap = 0;
  };

  // A point to add, by the weights of a triangle's corners.
  struct Split {
    int triangle = 0;
    double urgency = 0;
    Vec3 weights;
  };

  // A line of the lattice beside a narrow feature, which no edge may cross.
  struct Fence {
    int axis = 0;
    int32_t value = 0;

    int64_t OffsetOf(const LatticePoint& place) const {
      return (axis == 0 ? place.x : place.y) - value;
    }
    // The border's own vertex at the feature's foot is a step or two away, and counts as on it.
    bool Parts(const Vertex& a, const Vertex& b) const {
      const auto [low, high] = std::minmax({OffsetOf(a.place), OffsetOf(b.place)});
      return low < -2 && high > 2;
    }
  };

  void Complete(Vertex& vertex, bool on_border) const;
  // The normal at a vertex, which at a pole depends on the way there.
  Vec3 NormalFrom(const Vertex& vertex, const Vec2& other) const;
  Vec2 Step(const Vertex& a, const Vertex& b) const;
  // Of the angle between the normals at the ends of a side, or 1 across a crease.
  double Cosine(const Vertex& a, const Vertex& b) const;
  double Alignment(const Vertex& a, const Vertex& b, const Vertex& c) const;
  double LimitOf(int triangle) const;
  std::array<const Vertex*, 4> Quadrilateral(int edge) const;

  // The smaller triangle's share of an inner edge's quadrilateral on the chart, now and if flipped.
  // The second is not positive if the edge cannot be flipped.
  std::array<double, 2> Shares(int edge) const;
  bool ShouldFlip(int edge) const;
  void FlipAll();
  bool Unfold(int triangle);
  bool SplitForShape(int triangle);
  kernels::TriangleQuery QueryFor(int triangle) const;
  void Insert(const Split& split);
  // Puts a vertex on an inner edge, or in its triangle, unless that would turn a triangle over.
  // Returns whether it did.
  bool InsertAt(const LatticePoint& place, int edge, bool on_edge, bool may_flip);
  bool is_flat() const;
  // The metric in which triangles are to be Delaunay, given that of the error.
  Vec3 ShapeMetric(const Jet& jet, const Vec3& of_error) const;
  // These are in face_refiner_corners.cc.
  bool IsSharp(int triangle) const;
  void Blunt(int triangle);
  // The half-edge, of the triangle that holds a place, that is nearest to it; or else the border
  // that the way there crosses, as its complement.
  int Walk(int triangle, const LatticePoint& place) const;
  bool CrowdsBorder(int triangle, const Vec3& point);
  void NoteCrowded(int edge);
  void FenceClusters();
  void SplitAcross(const Fence& fence);
  void SplitAnyLongSide(int triangle, double longest);

  const brep::Brep& model_;
  int face_;
  const brep::FaceProfile& profile_;
  Criteria criteria_;
  double least_cosine_;
  Chart chart_;
  Vec2 widest_;
  Outline outline_;
  Triangulation triangles_{std::vector<int>(), std::vector<int>()};
  std::vector<Vertex> vertices_;
  std::vector<Fence> fences_;
  std::vector<double> errors_;
  std::vector<int> asked_;
  // Triangles that could not be split for their shape, and so are yet to be measured.
  std::vector<int> waiting_;
  std::vector<Split> splits_;
  std::vector<int> sharp_;
  std::vector<int> crowded_sides_;
  // From a vertex of the outline to the sides that leave it.
  std::multimap<int, int> sides_from_;
  // How many more times a fold may be flipped or split, since some cannot be undone.
  int64_t unfoldings_ = 0;
  int rounds_ = 0;
  bool done_ = false;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_BREP_FACE_REFINER_H_
