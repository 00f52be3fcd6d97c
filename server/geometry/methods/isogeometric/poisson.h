#ifndef SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_POISSON_H_
#define SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_POISSON_H_

#include <optional>
#include <string>
#include <vector>

#include "server/geometry/methods/isogeometric/galerkin.h"

namespace batten::iga {

inline constexpr int64_t kMaxUnknowns = 1'000'000;

// PoissonRequest in isogeometric.proto explains these.
struct PoissonOptions {
  std::string source = "1";
  std::string boundary = "0";
  std::string flux_where;
  std::string flux = "0";
  std::vector<double> diffusion;
  std::string exact;
  int degree = 2;
  int spans = 0;
  std::optional<double> tolerance;
  int64_t max_unknowns = 100'000;
  Splitting splitting = Splitting::kExact;
  int uniform_pieces = 10;
  std::optional<double> max_gap;
  MapOptions maps;
};

// And PoissonResult these.
struct PoissonSolution {
  NurbsPatches graphs;
  int64_t unknowns = 0;
  double tolerance = 0;
  double max_error = 0;
  std::optional<Errors> errors;
  Interval range;
  int seams = 0;
  double max_gap = 0;
  double max_jump = 0;
  std::vector<std::string> warnings;
};

// Requires clamped surfaces in space. Returns InvalidArgument if they are not at one z, or fold.
absl::StatusOr<PoissonSolution> SolvePoisson(Compute& compute, NurbsPatches patches,
                                             const PoissonOptions& options, Job& job);

}  // namespace batten::iga

#endif  // SERVER_GEOMETRY_METHODS_ISOGEOMETRIC_POISSON_H_
