#include "server/geometry/dyadic/approximation/top_down.h"

#include <cmath>
#include <tuple>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/base/hash_tables.h"
#include "server/base/parallel.h"
#include "server/geometry/core/piece_bounds.h"
#include "server/geometry/dyadic/layer_sum.h"

namespace batten::dyadic {
namespace {

// A displacement below this share of the tolerance is not made.
constexpr double kNegligible = 0.25;
// For a target that is no polynomial: the degrees to add, and the margin on what they find.
constexpr int kExtraDegrees = 2;
constexpr double kSamplingMargin = 1.2;
// A jump keeps its size on a front of cells that doubles at each level.
constexpr size_t kStalledCells = 10'000;
constexpr int kStalledLevels = 3;

// Sorted, without repeats.
using Places = std::vector<Index>;

struct Group {
  IndexBox box;
  Places members;
};

// Replaces each index along each axis in turn by a run, wrapped or clipped into the lattice. The
// runs of neighbours must touch.
template <typename RunOf>
Places Spread(Places places, const Lattice& lattice, RunOf run_of) {
  for (int axis = 0; axis < lattice.parameters; ++axis) {
    Places spread;
    for (auto next = places.begin(); next != places.end();) {
      Index place = *next;
      Run run = run_of(BoxAt(place))[axis];
      // Neighbours in a row spread together, which leaves fewer repeats to sort.
      for (; next != places.end() && *next == place; ++next, ++place[axis])
        run.last = run_of(BoxAt(place))[axis].last;
      for (int64_t i = run.first; i <= run.last; ++i) {
        place[axis] = Wrap(i, lattice.periods[axis]);
        if (lattice.indices[axis].Contains(place[axis])) spread.push_back(place);
      }
    }
    // In rows along the next axis, and in the end along the last.
    const int along = std::min(axis + 1, lattice.parameters - 1);
    const auto key = [along](const Index& at) {
      return along == 1 ? std::tuple(at[0], at[2], at[1]) : std::tuple(at[0], at[1], at[2]);
    };
    if (!std::ranges::is_sorted(spread, {}, key)) std::ranges::stable_sort(spread, Paced(), key);
    spread.erase(std::ranges::unique(spread, {}, key).begin(), spread.end());
    places = std::move(spread);
  }
  return places;
}

// Puts places that lie together into small boxes.
std::vector<Group> Gather(const Places& places, int parameters) {
  const int shift = std::array{8, 4, 2}[parameters - 1];
  const auto add = [](const Index& place, Group& group) {
    Pace(50);
    if (group.members.empty()) group.box = BoxAt(place);
    for (int k = 0; k < 3; ++k)
      group.box[k] = {std::min(group.box[k].first, place[k]),
                      std::max(group.box[k].last, place[k])};
    group.members.push_back(place);
  };
  Group all;
  for (const Index& place : places) add(place, all);
  if (!places.empty() && CountOf(all.box) <= std::ldexp(2, shift * parameters)) return {all};
  std::map<Index, Group> by_tile;
  for (const Index& place : places)
    add(place, by_tile[{place[0] >> shift, place[1] >> shift, place[2] >> shift}]);
  std::vector<Group> groups;
  groups.reserve(by_tile.size());
  for (auto& [key, group] : by_tile) groups.push_back(std::move(group));
  return groups;
}

// Bounds the distance between a target and the spline so far, on cells of one layer. Thread-safe.
class Gauge {
 public:
  Gauge(const Displacements& spline, const Target& target, int layer, double tolerance)
      : spline_(spline),
        space_(spline.space),
        target_(target),
        layer_(layer),
        tolerance_(tolerance) {
    for (int axis = 0; axis < space_.parameters(); ++axis) {
      const int own = space_.axes[axis].degree;
      if (!target.degrees) {
        degrees_[axis] = std::max(own, 3) + kExtraDegrees;
      } else {
        degrees_[axis] = target.denominator ? (*target.degrees)[axis] + own
                                            : std::max((*target.degrees)[axis], own);
      }
    }
  }

  // For each cell of the group's box. It is a bound for the members that it puts within tolerance.
  absl::StatusOr<Block> Measure(const Group& group, Job& job) const {
    const Block points = Synthesize(spline_, layer_, space_.FunctionsOn(group.box));
    const Cuts cuts = Cut(group.box, true);
    if (CountOf(cuts.all) <= 4 * CountOf(group.box) + 16)
      return OnPieces(points, group.box, cuts, cuts.all);
    // Most cells that hold many of the target's spans fail on a few samples.
    const Cuts whole = Cut(group.box, false);
    ASSIGN_OR_RETURN(Block errors, OnPieces(points, group.box, whole, whole.all));
    for (const Index& cell : group.members) {
      RETURN_IF_ERROR(job.Check());
      // Samples across spans can overshoot, but by far less than this.
      if (std::isfinite(errors.At(cell)[0]) && errors.At(cell)[0] > 2 * tolerance_) continue;
      ASSIGN_OR_RETURN(errors.At(cell)[0], OnCell(points, BoxAt(cell), job));
    }
    return errors;
  }

 private:
  struct Cuts {
    Pieces pieces;
    // The cell of each.
    std::array<std::vector<int64_t>, 3> cells = {{{0}, {0}, {0}}};
    IndexBox all;
  };

  Cuts Cut(const IndexBox& box, bool at_breaks) const {
    Cuts cuts{.pieces = Pieces(space_.parameters())};
    for (int axis = 0; axis < space_.parameters(); ++axis) {
      cuts.cells[axis].clear();
      for (int64_t cell = box[axis].first; cell <= box[axis].last; ++cell) {
        AppendPieces({space_.Knot(layer_, axis, cell), space_.Knot(layer_, axis, cell + 1)},
                     at_breaks ? target_.breaks[axis] : std::span<const double>(),
                     cuts.pieces[axis]);
        cuts.cells[axis].resize(cuts.pieces[axis].size(), cell);
      }
      cuts.all[axis].last = std::ssize(cuts.pieces[axis]) - 1;
    }
    return cuts;
  }

  // Stops at the first batch of pieces that is out of tolerance.
  absl::StatusOr<double> OnCell(const Block& points, const IndexBox& cell, Job& job) const {
    const Cuts cuts = Cut(cell, true);
    const int64_t side = std::array{256, 16, 4}[space_.parameters() - 1];
    IndexBox batches;
    for (int axis = 0; axis < 3; ++axis) batches[axis].last = cuts.all[axis].last / side;
    absl::Status status;
    double error = 0;
    ForEachIn(batches, [&](const Index& batch) {
      if (error > tolerance_ || !status.ok()) return;
      IndexBox some;
      for (int axis = 0; axis < 3; ++axis)
        some[axis] = cuts.all[axis].Intersect({batch[axis] * side, (batch[axis] + 1) * side - 1});
      const absl::StatusOr<Block> found = OnPieces(points, cell, cuts, some);
      status = found.ok() ? job.Check() : found.status();
      if (found.ok()) error = std::max(error, found->values[0]);
    });
    RETURN_IF_ERROR(status);
    return error;
  }

  absl::StatusOr<Block> OnPieces(const Block& points, const IndexBox& cells, const Cuts& cuts,
                                 const IndexBox& some) const {
    Pieces pieces;
    for (int axis = 0; axis < space_.parameters(); ++axis)
      pieces.emplace_back(cuts.pieces[axis].begin() + some[axis].first,
                          cuts.pieces[axis].begin() + some[axis].last + 1);
    const PieceGrid grid(pieces, degrees_);
    Block reached = points.Cut(space_.FunctionsOn(cells));
    for (int axis = space_.parameters() - 1; axis >= 0; --axis) {
      const int degree = space_.axes[axis].degree;
      std::vector<double> basis(degree + 1);
      Stencils rows(0);
      for (size_t i = 0; i < grid.lines()[axis].size(); ++i) {
        const int64_t cell = cuts.cells[axis][some[axis].first + i / (degrees_[axis] + 1)];
        const double share = (grid.lines()[axis][i] - space_.Knot(layer_, axis, cell)) /
                             space_.CellSize(layer_, axis);
        UnitBasis(degree).Evaluate(degree, share, 0, basis.data());
        rows.Add(cell - degree / 2, basis);
      }
      reached = rows.Apply(reached, axis);
    }
    ASSIGN_OR_RETURN(const Block wanted, target_.sample(grid.lines()));
    for (size_t i = 0; i < wanted.values.size(); ++i) reached.values[i] -= wanted.values[i];
    Block weights;
    if (target_.denominator) {
      ASSIGN_OR_RETURN(weights, target_.denominator(grid.lines()));
    }
    const Block norms = grid.MaxNorms(std::move(reached), target_.denominator ? &weights : nullptr);
    Block errors(cells, 1);
    ForEachIn(norms.box, [&](const Index& piece) {
      Index cell;
      for (int axis = 0; axis < 3; ++axis)
        cell[axis] = cuts.cells[axis][some[axis].first + piece[axis]];
      errors.At(cell)[0] = std::max(errors.At(cell)[0],
                                    norms.At(piece)[0] * (target_.degrees ? 1 : kSamplingMargin));
    });
    return errors;
  }

  const Displacements& spline_;
  const Space& space_;
  const Target& target_;
  int layer_;
  double tolerance_;
  std::array<int, 3> degrees_{};
};

class Refiner {
 public:
  Refiner(const Space& space, const Target& target, double tolerance, size_t most_points, Job& job)
      : spline_{space},
        space_(space),
        target_(target),
        tolerance_(tolerance),
        most_points_(most_points),
        job_(job) {}

  absl::StatusOr<Approximation> Run() {
    const IndexBox first = space_.CellsOver(0, target_.support.value_or(space_.domain()));
    RETURN_IF_ERROR(CheckCount(CountOf(first)));
    Places cells =
        Spread({Index{}}, space_.CellLattice(0), [&](const IndexBox& /*cell*/) { return first; });
    for (int level = 0;; ++level) {
      const int layer = space_.LayerOf(level);
      worst_.push_back(0);
      ASSIGN_OR_RETURN(const Places failing, Settle(layer, std::move(cells)));
      if (failing.empty()) return Approximation{std::move(spline_.layers), max_error_};
      if (level == space_.DeepestLevel() || Stalled(failing.size())) return NoConvergence(layer);
      RETURN_IF_ERROR(CheckCount(std::ldexp(failing.size(), space_.parameters() - 1)));
      cells = Spread(failing, space_.CellLattice(layer + space_.parameters()), [](IndexBox cell) {
        for (dyadic::Run& run : cell) run = {2 * run.first, 2 * run.last + 1};
        return cell;
      });
    }
  }

 private:
  absl::Status CheckCount(double points) const {
    if (points <= static_cast<double>(most_points_)) return absl::OkStatus();
    return TooLarge("tolerance %g needs more than the limit of %d displacements; raise it",
                    tolerance_, most_points_);
  }

  bool Stalled(size_t failing) const {
    return !target_.degrees && failing > kStalledCells && worst_.size() > kStalledLevels &&
           worst_.back() > 0.7 * worst_.end()[-1 - kStalledLevels];
  }

  absl::Status NoConvergence(int layer) const {
    std::vector<double> place(space_.parameters());
    for (int axis = 0; axis < space_.parameters(); ++axis)
      place[axis] = space_.Knot(layer, axis, worst_cell_[axis]);
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the detail does not converge: at level %d it is still %g off near (%s), where "
                 "the shape jumps or "
                 "tolerance %g is lost in rounding",
                 space_.LevelOf(layer), worst_.back(), absl::StrJoin(place, ", "), tolerance_);
  }

  bool WithinSupport(int layer, const Index& function) const {
    if (!target_.support) return true;
    const Box own = space_.Support(layer, BoxAt(function));
    for (int axis = 0; axis < space_.parameters(); ++axis) {
      const Interval& allowed = (*target_.support)[axis];
      const double period = space_.axes[axis].domain.length();
      const double shift = space_.axes[axis].periodic
                               ? period * std::round((allowed.At(0.5) - own[axis].At(0.5)) / period)
                               : 0;
      if (own[axis].min + shift < allowed.min || own[axis].max + shift > allowed.max) return false;
    }
    return true;
  }

  // Projects some cells, and returns those that need a finer level. A neighbour that this leaves
  // out of tolerance is projected on the same level, since ever finer ones would never get across
  // it.
  absl::StatusOr<Places> Settle(int layer, Places cells) {
    HashSet<Index> projected;
    Places failing;
    while (!cells.empty()) {
      for (const Index& cell : cells) {
        Pace();
        projected.insert(cell);
      }
      RETURN_IF_ERROR(CheckCount(static_cast<double>(projected.size()) / 4));
      ASSIGN_OR_RETURN(const Places displaced, Displace(layer, cells));
      const Places changed =
          Spread(displaced, space_.CellLattice(layer),
                 [&](const IndexBox& function) { return space_.CellsUnder(layer, function); });
      Places doubtful;
      std::ranges::set_union(cells, changed, std::back_inserter(doubtful));
      ASSIGN_OR_RETURN(const Places found, Check(layer, doubtful));
      cells.clear();
      for (const Index& cell : found) (projected.contains(cell) ? failing : cells).push_back(cell);
      std::ranges::sort(cells, Paced());
    }
    return failing;
  }

  // Moves the control points over some cells to the target's own, and returns those that moved.
  absl::StatusOr<Places> Displace(int layer, const Places& cells) {
    Places functions = Spread(cells, space_.FunctionLattice(layer),
                              [&](const IndexBox& cell) { return space_.FunctionsOn(cell); });
    std::erase_if(functions,
                  [&](const Index& function) { return !WithinSupport(layer, function); });
    const std::vector<Group> groups = Gather(functions, space_.parameters());
    std::vector<Block> moves(groups.size());
    RETURN_IF_ERROR(ParallelFor(groups.size(), [&](size_t i) -> absl::Status {
      RETURN_IF_ERROR(job_.Check());
      ASSIGN_OR_RETURN(moves[i], Project(space_, target_.sample, layer, groups[i].box));
      const Block present = Synthesize(spline_, layer, groups[i].box);
      for (size_t k = 0; k < present.values.size(); ++k) moves[i].values[k] -= present.values[k];
      return absl::OkStatus();
    }));
    Places displaced;
    for (size_t i = 0; i < groups.size(); ++i) {
      for (const Index& function : groups[i].members) {
        if (NormOf(moves[i].At(function)) <= kNegligible * tolerance_) continue;
        spline_.At(layer).Add(function, moves[i].At(function));
        displaced.push_back(function);
      }
    }
    points_ += displaced.size();
    RETURN_IF_ERROR(CheckCount(static_cast<double>(points_)));
    return displaced;
  }

  // Returns the cells that are out of tolerance. A cell's last check counts towards the error.
  absl::StatusOr<Places> Check(int layer, const Places& cells) {
    const Gauge gauge(spline_, target_, layer, tolerance_);
    const std::vector<Group> groups = Gather(cells, space_.parameters());
    const std::string stage = absl::StrFormat("approximating at level %d", space_.LevelOf(layer));
    std::vector<Block> errors(groups.size());
    RETURN_IF_ERROR(ParallelFor(groups.size(), [&](size_t i) -> absl::Status {
      RETURN_IF_ERROR(job_.Check());
      job_.Report(stage, static_cast<double>(i) / static_cast<double>(groups.size()));
      ASSIGN_OR_RETURN(errors[i], gauge.Measure(groups[i], job_));
      return absl::OkStatus();
    }));
    Places failing;
    double& worst = worst_.back();
    for (size_t i = 0; i < groups.size(); ++i) {
      for (const Index& cell : groups[i].members) {
        const double error = errors[i].At(cell)[0];
        if (error <= tolerance_) {
          max_error_ = std::max(max_error_, error);
          continue;
        }
        failing.push_back(cell);
        if (error > worst) worst_cell_ = cell;
        worst = std::max(worst, error);
      }
    }
    return failing;
  }

  Displacements spline_;
  const Space& space_;
  const Target& target_;
  double tolerance_;
  size_t most_points_;
  Job& job_;
  size_t points_ = 0;
  double max_error_ = 0;
  // The largest error at each level, and where the last is.
  std::vector<double> worst_;
  Index worst_cell_{};
};

Sampler SamplerOf(Compute& compute, const Patch& patch, std::shared_ptr<const Patch> owner) {
  return [&compute, &patch, owner = std::move(owner)](const Knots& grid) -> absl::StatusOr<Block> {
    ASSIGN_OR_RETURN(const Buffer rows, EvaluateWhole(compute, patch, grid, 0));
    return AsBlock(grid, patch.dimension(), rows);
  };
}

}  // namespace

Target Target::Of(Compute& compute, const Patch& patch) {
  Target target{SamplerOf(compute, patch, nullptr)};
  for (const ParameterAxis& axis : patch.axes()) target.breaks.push_back(axis.breaks);
  if (const std::optional<PolynomialForm> form = patch.Polynomials()) {
    target.degrees = form->degrees;
    if (form->denominator)
      target.denominator = SamplerOf(compute, *form->denominator, form->denominator);
  }
  return target;
}

absl::StatusOr<Approximation> ApproximateTopDown(const Space& space, const Target& target,
                                                 double tolerance, size_t most_points, Job& job) {
  return Refiner(space, target, tolerance, most_points, job).Run();
}

}  // namespace batten::dyadic
