#include "server/geometry/methods/isogeometric/poisson.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "server/geometry/core/disjoint_sets.h"
#include "server/geometry/core/jacobian.h"
#include "server/geometry/fit/fit.h"
#include "server/geometry/formula/formula.h"
#include "server/geometry/methods/isogeometric/seam_quadrature.h"

namespace batten::iga {
namespace {

// Into how many spans each of a patch's own is cut, by patch and axis.
using Parts = std::vector<std::array<std::vector<int>, 2>>;

// Errors fall by a ratio at each doubling. It is 2^-(degree + 1) for a smooth solution, but 0.63 at
// a re-entrant corner, which may not show yet. So the ratio that was seen is held within these.
constexpr Interval kErrorRatio{0.4, 0.9};
// Points of the whole domain at which the source is looked at, for peaks that coarse spans miss.
constexpr double kSourceSamples = 500'000;

Parts PartsFor(const NurbsPatches& patches, int spans) {
  Parts parts(patches.size());
  for (size_t patch = 0; patch < patches.size(); ++patch) {
    for (int axis = 0; axis < 2; ++axis) {
      const ParameterAxis& own = patches[patch]->axes()[axis];
      for (size_t i = 1; i < own.breaks.size(); ++i)
        parts[patch][axis].push_back(static_cast<int>(std::max(
            1.0, std::ceil(spans * (own.breaks[i] - own.breaks[i - 1]) / own.domain().length() -
                           1e-9))));
    }
  }
  return parts;
}

// By a power of two.
Parts Scaled(Parts parts, int power) {
  for (auto& patch : parts) {
    for (std::vector<int>& axis : patch) {
      for (int& count : axis) count = static_cast<int>(std::ceil(std::ldexp(count, power)));
    }
  }
  return parts;
}

// One solution, with what is needed to compare it with the next.
struct Level {
  Galerkin method;
  NurbsPatches graphs;
  Interval range;
  // The largest difference from the level before.
  double change = 0;
};

class PoissonSolver {
 public:
  PoissonSolver(Compute& compute, const PoissonOptions& options, Job& job)
      : compute_(compute), options_(options), job_(job) {}

  absl::Status Pose(NurbsPatches patches) {
    ASSIGN_OR_RETURN(network_, Network::Create(compute_, {patches.begin(), patches.end()},
                                               options_.max_gap, job_));
    const Interval heights = BoundInSpace(network_->patches())[2];
    if (heights.length() > 1e-9 * network_->diagonal())
      return InvalidArgument(
          "the model is not planar: its z runs from %g to %g; it must lie in the plane of x and y",
          heights.min, heights.max);
    for (size_t i = 0; i < patches.size(); ++i)
      RETURN_IF_ERROR(Within(absl::StrFormat("patch %d: ", i),
                             CheckJacobian(compute_, *patches[i], job_).status()));
    if (network_->branches())
      return InvalidArgument("three or more patches meet along one edge, so some overlap");
    problem_ = {.patches = std::move(patches),
                .source = options_.source,
                .boundary = options_.boundary,
                .flux = options_.flux,
                .diffusion = options_.diffusion,
                .splitting = options_.splitting,
                .uniform_pieces = options_.uniform_pieces};
    if (problem_.diffusion.size() <= 1)
      problem_.diffusion.assign(problem_.patches.size(),
                                options_.diffusion.empty() ? 1 : options_.diffusion[0]);
    if (problem_.diffusion.size() != problem_.patches.size())
      return InvalidArgument("diffusion has %d numbers for %d patches; give one, or one each",
                             problem_.diffusion.size(), problem_.patches.size());
    for (const double diffusion : problem_.diffusion)
      RETURN_IF_ERROR(CheckWeight("diffusion", diffusion));
    ASSIGN_OR_RETURN(problem_.seams, FitSeamMaps(*network_, options_.maps, solution_.warnings));
    RETURN_IF_ERROR(SortBoundary());
    return CheckConnections();
  }

  absl::StatusOr<PoissonSolution> Solve() {
    ASSIGN_OR_RETURN(source_size_, SampledSourceSize());
    RETURN_IF_ERROR(options_.spans > 0 ? SolveOnGivenSpans() : SolveToTolerance());
    return std::move(solution_);
  }

 private:
  absl::Status SortBoundary() {
    for (const Border& border : network_->boundary()) {
      ASSIGN_OR_RETURN(const std::vector<Jet> middle,
                       border.At(std::array{border.range.At(0.5)}, 0));
      ASSIGN_OR_RETURN(
          const std::vector<double> has_flux,
          Within("flux_where: ",
                 EvaluateFormula(options_.flux_where.empty() ? "0" : options_.flux_where,
                                 {"x", "y"}, {middle[0].point.data(), 2})));
      (has_flux[0] != 0 ? problem_.free : problem_.fixed).push_back(border);
    }
    if (!options_.flux_where.empty() && problem_.free.empty())
      return InvalidArgument("flux_where is 0 at the middle of every boundary edge");
    return absl::OkStatus();
  }

  absl::Status CheckConnections() {
    DisjointSets groups(problem_.patches.size());
    solution_.seams = static_cast<int>(problem_.seams.size());
    for (const SeamMap& seam : problem_.seams) {
      groups.Join(seam.sides[0].patch(), seam.sides[1].patch());
      solution_.max_gap = std::max(solution_.max_gap, seam.gap);
    }
    std::vector<bool> held(problem_.patches.size());
    for (const Border& border : problem_.fixed) held[groups.Find(border.patch())] = true;
    int count = 0;
    for (int patch = 0; patch < std::ssize(held); ++patch) {
      if (groups.Find(patch) != patch) continue;
      ++count;
      if (!held[patch])
        return InvalidArgument(
            "u is given on no edge around patch %d, so any constant could be added to it", patch);
    }
    if (count > 1)
      solution_.warnings.push_back(absl::StrFormat(
          "the patches form %d groups with no seam between them, and each is solved alone", count));
    if (solution_.max_gap > 1e-6 * network_->diagonal())
      solution_.warnings.push_back(absl::StrFormat(
          "seams with gaps of up to %g were taken as closed, which the error does not count; "
          "lower max_gap if they are slits",
          solution_.max_gap));
    return absl::OkStatus();
  }

  absl::StatusOr<double> SampledSourceSize() const {
    const int steps = std::max(
        8,
        static_cast<int>(std::sqrt(kSourceSamples / static_cast<double>(problem_.patches.size()))));
    double size = 0;
    for (const auto& patch : problem_.patches) {
      const Box domain = patch->domain();
      Knots grid(2);
      for (int i = 0; i < 2 * steps; ++i)
        grid[i % 2].push_back(domain[i % 2].At((std::floor(i / 2.0) + 0.5) / steps));
      std::vector<double> places;
      std::vector<double> areas;
      RETURN_IF_ERROR(
          VisitGrid(compute_, *patch, grid, 1, [&](const GridIndex& /*index*/, const double* row) {
            places.insert(places.end(), row, row + 2);
            areas.push_back(std::abs(row[3] * row[7] - row[4] * row[6]) * domain[0].length() *
                            domain[1].length() / steps / steps);
          }));
      ASSIGN_OR_RETURN(const std::vector<double> sources,
                       Within("source: ", EvaluateFormula(problem_.source, {"x", "y"}, places)));
      for (size_t i = 0; i < areas.size(); ++i) size += areas[i] * std::abs(sources[i]);
    }
    return size;
  }

  // From above, and without making the spaces.
  double CountUnknowns(const Parts& parts) const {
    double total = 0;
    for (size_t patch = 0; patch < parts.size(); ++patch) {
      double own = 1;
      for (int axis = 0; axis < 2; ++axis) {
        const int degree = Space::DegreeOn(*problem_.patches[patch], axis, options_.degree);
        double along = 1;
        for (const int count : parts[patch][axis]) along += count + degree - 1;
        own *= along;
      }
      total += own;
    }
    return total;
  }

  // Keeps the last three.
  absl::Status AddLevel(const Parts& parts) {
    if (CountUnknowns(parts) > kMaxUnknowns)
      return TooLarge("solving this and estimating its error needs %.0f unknowns; the limit is %d",
                      CountUnknowns(parts), kMaxUnknowns);
    job_.Report("solving",
                std::min(1.0, CountUnknowns(parts) / static_cast<double>(options_.max_unknowns)));
    std::vector<Space> spaces;
    for (int first = 0; const auto& patch : problem_.patches)
      first += spaces.emplace_back(*patch, options_.degree, parts[spaces.size()], first).size();
    ASSIGN_OR_RETURN(Galerkin method, Galerkin::Solve(compute_, problem_, std::move(spaces)));
    Level level{std::move(method)};
    for (const Space& space : level.method.spaces()) {
      ASSIGN_OR_RETURN(auto graph, space.Graph(level.method.solution()));
      const Knots grid = GridOn(*graph);
      ASSIGN_OR_RETURN(const Buffer now, EvaluateWhole(compute_, *graph, grid, 0));
      ASSIGN_OR_RETURN(
          const Buffer before,
          EvaluateWhole(compute_,
                        levels_.empty() ? *graph : *levels_.back().graphs[level.graphs.size()],
                        grid, 0));
      for (size_t z = 2; z < now.as<double>().size(); z += 3) {
        level.range.Extend(now.as<double>()[z]);
        level.change =
            std::max(level.change, std::abs(now.as<double>()[z] - before.as<double>()[z]));
      }
      level.graphs.push_back(std::move(graph));
    }
    levels_.push_back(std::move(level));
    if (levels_.size() > 3) levels_.pop_front();
    return absl::OkStatus();
  }

  // The ends and the middle of each span, and a point beside each end.
  static Knots GridOn(const Patch& graph) {
    Knots grid(2);
    for (int axis = 0; axis < 2; ++axis) {
      const std::vector<double>& breaks = graph.axes()[axis].breaks;
      for (size_t i = 1; i < breaks.size(); ++i) {
        for (const double share : {0.0, 0.2, 0.5, 0.8})
          grid[axis].push_back(Interval{breaks[i - 1], breaks[i]}.At(share));
      }
      grid[axis].push_back(breaks.back());
    }
    return grid;
  }

  bool MissesSource(const Level& level) const {
    return std::abs(level.method.source_size() - source_size_) >
           0.1 * std::max(source_size_, level.method.source_size());
  }

  // Sets the solution to one of the three levels. The changes still to come form a geometric
  // series.
  void Adopt(size_t index) {
    const Level& level = levels_[index];
    const double ratio = kErrorRatio.Clamp(levels_[2].change / (levels_[1].change + kSmallest));
    solution_.max_error = 1.5 * levels_[2].change * ratio / (1 - ratio);
    for (size_t finer = index + 1; finer < 3; ++finer) solution_.max_error += levels_[finer].change;
    solution_.graphs = level.graphs;
    solution_.unknowns = level.method.solution().size();
    solution_.range = level.range;
    const double size = std::max(-level.range.min, level.range.max);
    solution_.tolerance =
        options_.tolerance.value_or(std::max(1e-3 * level.range.length(), 1e-9 * size));
  }

  absl::Status Finish(size_t index) {
    const Level& level = levels_[index];
    ASSIGN_OR_RETURN(solution_.max_jump, level.method.LargestJump());
    if (!options_.exact.empty()) {
      ASSIGN_OR_RETURN(
          const Errors errors,
          Within("exact: ", level.method.ErrorsFrom(options_.exact, network_->diagonal())));
      solution_.errors = errors;
      if (errors.max > 10 * solution_.max_error + 1e-9 * level.range.length())
        solution_.warnings.emplace_back(
            "the solution is much further from exact than its estimated error; check that the "
            "formulas agree");
      solution_.max_error = std::max(solution_.max_error, errors.max);
    }
    if (MissesSource(levels_[2])) {
      solution_.warnings.emplace_back(
          "the source has features that the spans are too coarse to see, so the error is unknown");
      // No solution is larger than about the source's total over the least diffusion.
      solution_.max_error =
          std::max(solution_.max_error, source_size_ / std::ranges::min(problem_.diffusion));
    }
    if (solution_.max_error > solution_.tolerance)
      solution_.warnings.emplace_back(options_.spans > 0
                                          ? "the tolerance needs more spans, or a higher degree"
                                          : "the tolerance was not reached within max_unknowns; "
                                            "re-entrant corners and jumps in the "
                                            "data converge slowly");
    return absl::OkStatus();
  }

  absl::Status SolveToTolerance() {
    Parts parts = PartsFor(problem_.patches, 2);
    for (bool goes_on = true; goes_on;) {
      RETURN_IF_ERROR(AddLevel(parts));
      parts = Scaled(std::move(parts), 1);
      if (levels_.size() < 3) continue;
      Adopt(2);
      goes_on = (solution_.max_error > solution_.tolerance || MissesSource(levels_[2])) &&
                CountUnknowns(parts) <= static_cast<double>(options_.max_unknowns);
    }
    return Finish(2);
  }

  // The other two levels are coarser where the spans allow that, and otherwise finer.
  absl::Status SolveOnGivenSpans() {
    const Parts parts = PartsFor(problem_.patches, options_.spans);
    int fewest = 4;
    for (const auto& patch : parts)
      fewest = std::min({fewest, std::ranges::min(patch[0]), std::ranges::min(patch[1])});
    const int coarser = fewest / 2;
    for (int power = -coarser; power < 3 - coarser; ++power)
      RETURN_IF_ERROR(AddLevel(Scaled(parts, power)));
    Adopt(coarser);
    return Finish(coarser);
  }

  Compute& compute_;
  const PoissonOptions& options_;
  Job& job_;
  std::unique_ptr<const Network> network_;
  Problem problem_;
  double source_size_ = 0;
  std::deque<Level> levels_;
  PoissonSolution solution_;
};

}  // namespace

absl::StatusOr<PoissonSolution> SolvePoisson(Compute& compute, NurbsPatches patches,
                                             const PoissonOptions& options, Job& job) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  if (options.degree < 1 || options.degree > kMaxFitDegree)
    return InvalidArgument("degree is %d; it must be from 1 to %d", options.degree, kMaxFitDegree);
  if (options.spans < 0 || options.spans > 1000)
    return InvalidArgument("spans is %d; it must be from 1 to 1000", options.spans);
  if (options.max_unknowns < 1 || options.max_unknowns > kMaxUnknowns)
    return InvalidArgument("max_unknowns is %d; it must be from 1 to %d", options.max_unknowns,
                           kMaxUnknowns);
  if (options.uniform_pieces < 1 || options.uniform_pieces > 100'000)
    return InvalidArgument("pieces is %d; it must be from 1 to 100000", options.uniform_pieces);
  PoissonSolver solver(compute, options, job);
  RETURN_IF_ERROR(solver.Pose(std::move(patches)));
  return solver.Solve();
}

}  // namespace batten::iga
