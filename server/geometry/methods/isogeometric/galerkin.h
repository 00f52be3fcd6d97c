#ifndef SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_GALERKIN_H_
#define SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_GALERKIN_H_

#include <string>
#include <vector>

#include "server/geometry/methods/isogeometric/seam_map.h"
#include "server/geometry/methods/isogeometric/space.h"

namespace batten::iga {

enum class Splitting : uint8_t { kExact, kAdaptive, kUniform };

// Poisson's equation on planar NURBS patches. PoissonRequest in isogeometric.proto explains the
// formulas.
struct Problem {
  NurbsPatches patches;
  std::vector<SeamMap> seams;
  // The edges on which u is given, and those on which its flux is.
  std::vector<Border> fixed;
  std::vector<Border> free;
  std::string source;
  std::string boundary;
  std::string flux;
  // For each patch.
  std::vector<double> diffusion;
  Splitting splitting = Splitting::kExact;
  int uniform_pieces = 10;
};

struct Errors {
  double max = 0;
  double l2 = 0;
  double dg = 0;
};

// The solution in one space for each patch, by the symmetric interior penalty method of Seiler and
// Jüttler. Values on the boundary are imposed in the same weak way. The problem and the Compute
// must outlive it.
class Galerkin {
 public:
  static absl::StatusOr<Galerkin> Solve(Compute& compute, const Problem& problem,
                                        std::vector<Space> spaces);

  const std::vector<Space>& spaces() const { return spaces_; }
  const Eigen::VectorXd& solution() const { return solution_; }
  // The integral of the source's size, as the quadrature saw it.
  double source_size() const { return source_size_; }
  absl::StatusOr<double> LargestJump() const;
  // `size` is that of the domain.
  absl::StatusOr<Errors> ErrorsFrom(const std::string& exact, double size) const;

 private:
  struct EdgePoint;
  class System;
  using EdgeVisitor = absl::FunctionRef<void(const EdgePoint&, double data)>;

  Galerkin(Compute& compute, const Problem& problem, std::vector<Space> spaces)
      : compute_(&compute), problem_(&problem), spaces_(std::move(spaces)) {}

  absl::Status AddPatch(size_t patch, System& system);
  absl::Status AddEdges(System& system) const;
  absl::StatusOr<std::vector<double>> CutsOf(const SeamMap& seam) const;
  // These visit Gauss points. `data` is the formula there, or 0 on a seam.
  absl::Status VisitSeam(const SeamMap& seam, EdgeVisitor visit) const;
  absl::Status VisitBoundary(const Border& border, const std::string& formula,
                             EdgeVisitor visit) const;
  absl::StatusOr<std::vector<EdgePoint>> PointsOn(const Border& border,
                                                  std::span<const double> along) const;

  Compute* compute_;
  const Problem* problem_;
  std::vector<Space> spaces_;
  Eigen::VectorXd solution_;
  double source_size_ = 0;
  // Raised until the system is positive definite.
  double penalty_factor_ = 1;
};

}  // namespace batten::iga

#endif  // SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_GALERKIN_H_
