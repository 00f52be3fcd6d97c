#ifndef SERVER_GEOMETRY_TESSELLATE_PROOF_SURFACE_PROOF_H_
#define SERVER_GEOMETRY_TESSELLATE_PROOF_SURFACE_PROOF_H_

#include <array>
#include <span>
#include <vector>

#include "server/base/hash_tables.h"
#include "server/geometry/tessellate/proof/border_line.h"
#include "server/geometry/tessellate/proof/path.h"

namespace batten::mesh {

struct ProofVertex {
  Vec2 at;
  Vec3 point;
  // For a pole, the parameter that means nothing there; else -1.
  int collapsed_axis = -1;
};

// A side of a face's mesh on its border, with the face on its left. A loop that is too small to
// have any is one side from a vertex to itself.
struct BorderSide {
  int from = 0;
  int to = 0;
  // The border between those vertices' parameters.
  std::vector<Vec2> nodes;
};

// The nodes of the plainest path between two vertices. It runs into a pole along a parameter line.
std::vector<Vec2> PlainNodes(const ProofVertex& from, const ProofVertex& to);

// Proves a bound on the distance between one face and its mesh, in both directions. It may be asked
// again as the mesh is refined, and then works only on what is new.
class SurfaceProof {
 public:
  // A triangle whose bound is past `enough`.
  struct Failure {
    int triangle = 0;
    double bound = 0;
    // Where the surface is furthest from it.
    Vec2 at;
  };

  struct Outcome {
    double bound = 0;
    // Only those that refinement inside the face could mend.
    std::vector<Failure> failures;
  };

  // The border must lie in the atlas. Without `trimmed`, it must be that of the whole atlas. Bounds
  // up to `enough` need not be tight. `compute` must outlive this.
  SurfaceProof(Compute& compute, Atlas atlas, std::vector<BorderSide> border, bool trimmed,
               double enough);

  // From call to call, vertices may only be added. Returns Unimplemented if the triangles do not
  // span the border.
  absl::StatusOr<Outcome> Prove(std::span<const ProofVertex> vertices,
                                std::span<const std::array<int, 3>> triangles, Job& job);

 private:
  // A path from the lower of two vertices to the higher.
  struct Route {
    std::array<int, 2> ends{};
    Path path;
    // The sides of the border between these vertices. The path is that of the first.
    int border_sides = 0;
    int first_side = -1;
    // The sides of triangles that run along it, less those that run against it.
    int balance = 0;
  };

  // A closed polyline in the parameters, and the part of the mesh that stands for what it encloses.
  struct Region {
    std::vector<Vec2> loop;
    SpaceTriangle target;
  };

  struct Record {
    kernels::Verdict verdict;
    // Whether any of its ears turns clockwise.
    bool folds = false;
  };

  // Returns its index, and adds it if it is new.
  int RouteOf(int from, int to);
  absl::Status TraceNewRoutes(size_t first, Job& job);
  void Append(int route, int from, std::vector<Vec2>& loop) const;
  void RegionOf(size_t triangle, Region& region) const;
  // What a side of the border encloses that has no route of its own.
  Region RegionOf(const BorderSide& side);
  absl::Status JudgeTriangles(std::span<const int> fresh, Job& job);
  BorderLine DrawBorder() const;
  absl::StatusOr<double> BoundSpills(std::span<const Region> strips, double enough, Job& job) const;

  Compute& compute_;
  Atlas atlas_;
  std::vector<BorderSide> border_;
  bool trimmed_;
  double enough_;
  std::vector<Route> routes_;
  HashMap<std::array<int, 2>, int> route_indices_;
  // How far each vertex can be from the surface at its parameters.
  std::vector<double> offsets_;
  // Those of the latest call.
  std::vector<ProofVertex> vertices_;
  std::vector<std::array<int, 3>> triangles_;
  std::vector<std::array<int, 3>> triangle_routes_;
  std::vector<Record> records_;
};

// The error to report where no proof was asked for, but one was made because the samples were in
// doubt. That mesh left the proof no room, so a bound just past the tolerance is no miss.
double WeighSamples(double sampled, double bound, double tolerance);

// Says how long to go on splitting the triangles that fail a proof. Some failures only multiply.
class MendingBudget {
 public:
  explicit MendingBudget(size_t triangles) : splits_(1000 + static_cast<int64_t>(triangles) / 2) {}

  // Whether to mend this many and prove again.
  bool Allows(size_t failures) {
    splits_ -= static_cast<int64_t>(failures);
    return failures > 0 && splits_ >= 0 && rounds_-- > 0;
  }

 private:
  int64_t splits_;
  int rounds_ = 40;
};

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PROOF_SURFACE_PROOF_H_
