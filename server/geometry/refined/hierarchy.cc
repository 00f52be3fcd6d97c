#include "server/geometry/refined/hierarchy.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "kernels/base/job.h"
#include "server/geometry/core/tensor_array.h"
#include "server/geometry/refined/cells.h"

namespace batten {
namespace {

// A level's part is where it is the last whose boxes cover the domain.
using LevelSet = uint64_t;
constexpr LevelSet Only(size_t level) { return LevelSet{1} << level; }

Interval DomainOf(const NurbsAxis& axis) {
  return {axis.knots[axis.degree], axis.knots[axis.control_count()]};
}

bool IsSubspace(const HierarchyLevel& coarse, const HierarchyLevel& fine) {
  const auto inner = [](const NurbsAxis& axis) {
    return std::span(std::ranges::upper_bound(axis.knots, DomainOf(axis).min),
                     std::ranges::lower_bound(axis.knots, DomainOf(axis).max));
  };
  return std::ranges::equal(coarse.axes, fine.axes, [&](const NurbsAxis& a, const NurbsAxis& b) {
    return std::ranges::includes(inner(b), inner(a));
  });
}

absl::Status CheckAxes(const HierarchyLevel& level, const HierarchyLevel& first) {
  if (level.axes.size() != first.axes.size())
    return InvalidArgument("axes has %d entries, unlike the first level's", level.axes.size());
  for (size_t i = 0; i < level.axes.size(); ++i) {
    const NurbsAxis& axis = level.axes[i];
    RETURN_IF_ERROR(Within(absl::StrFormat("axes[%d].", i), Validate(axis)));
    if (axis.periodic || axis.degree > kernels::kMaxCellDegree)
      return InvalidArgument("axes[%d] must be open, and of degree %d at most", i,
                             kernels::kMaxCellDegree);
    const Interval domain = DomainOf(first.axes[i]);
    if (axis.degree != first.axes[i].degree || DomainOf(axis).min != domain.min ||
        DomainOf(axis).max != domain.max)
      return InvalidArgument("axes[%d] differs from the first level's in degree or domain", i);
  }
  return absl::OkStatus();
}

// Appends a level's boxes to a list of B-splines of degree 0.
absl::Status AddBoxes(const HierarchyLevel& level, bool is_first, BSplineList& boxes) {
  const size_t width = 2 * level.axes.size();
  if (level.boxes.size() % width != 0 || is_first != level.boxes.empty()) {
    return InvalidArgument(
        "boxes has %d numbers; the first level takes none, and the others %d for each box",
        level.boxes.size(), width);
  }
  std::vector<std::vector<double>> breaks(level.axes.size());
  std::ranges::transform(level.axes, breaks.begin(), Breaks);
  for (size_t i = 0; is_first && i < breaks.size(); ++i)
    boxes.knots.insert(boxes.knots.end(), {breaks[i].front(), breaks[i].back()});
  for (size_t i = 0; i < level.boxes.size(); i += 2) {
    const std::vector<double>& along = breaks[i % width / 2];
    if (level.boxes[i] >= level.boxes[i + 1] || level.boxes[i + 1] >= along.size())
      return InvalidArgument("boxes[%d] starts a range from %d to %d; it must rise within 0 to %d",
                             i, level.boxes[i], level.boxes[i + 1], along.size() - 1);
    boxes.knots.insert(boxes.knots.end(), {along[level.boxes[i]], along[level.boxes[i + 1]]});
  }
  boxes.scales.resize(boxes.knots.size() / width);
  return absl::OkStatus();
}

class Expander {
 public:
  explicit Expander(const Hierarchy& hierarchy)
      : levels_(hierarchy.levels), parameters_(levels_[0].axes.size()) {}

  absl::Status FindParts() {
    BSplineList boxes{std::vector<int>(parameters_, 0)};
    std::vector<size_t> box_levels;
    for (size_t level = 0; level < levels_.size(); ++level) {
      const std::string prefix = absl::StrFormat("hierarchy.levels[%d].", level);
      RETURN_IF_ERROR(Within(prefix, CheckAxes(levels_[level], levels_[0])));
      RETURN_IF_ERROR(Within(prefix, AddBoxes(levels_[level], level == 0, boxes)));
      box_levels.resize(boxes.size(), level);
    }
    result_.domain = boxes.Support(0);
    for (const NurbsAxis& axis : levels_[0].axes) result_.list.degrees.push_back(axis.degree);
    ASSIGN_OR_RETURN(tree_, CutIntoCells(boxes, result_.domain, [&](const Box& box, auto places) {
                       cells_.push_back({box, box_levels[places.back()]});
                       return absl::OkStatus();
                     }));
    return absl::OkStatus();
  }

  // Selects the level's B-splines that are not zero on its part, and zero on all earlier ones.
  absl::Status Select(size_t level) {
    LevelSet within = 0;
    LevelSet holding = 0;
    for (size_t other = 0; other < levels_.size(); ++other) {
      if (other < level && IsSubspace(levels_[other], levels_[level])) within |= Only(other);
      if (other >= level && IsSubspace(levels_[level], levels_[other])) holding |= Only(other);
    }
    ASSIGN_OR_RETURN(const std::vector<Function> candidates, FunctionsOnPart(level));
    std::vector<Function>& selected = selected_.emplace_back();
    firsts_.push_back(result_.list.size());
    for (const Function& function : candidates) {
      Box support;
      for (size_t axis = 0; axis < parameters_; ++axis) {
        const std::span<const double> knots = Knots(level, axis, function.index[axis]);
        support[axis] = {knots.front(), knots.back()};
      }
      LevelSet met = 0;
      ForEachCellIn(tree_, support, [&](int32_t cell) { met |= Only(cells_[cell].level); });
      const LevelSet earlier = met & (Only(level) - 1);
      if ((earlier & within) != 0) continue;
      if ((met & ~holding) != 0) {
        const size_t other = std::countr_zero(met & ~holding);
        return InvalidArgument(
            "hierarchy.levels[%d] lacks some knots of levels[%d], although their B-splines meet; "
            "add those knots, or set the two further apart",
            std::max(level, other), std::min(level, other));
      }
      selected.push_back(function);
      for (size_t axis = 0; axis < parameters_; ++axis)
        std::ranges::copy(Knots(level, axis, function.index[axis]),
                          std::back_inserter(result_.list.knots));
      result_.list.scales.push_back(1);
    }
    return absl::OkStatus();
  }

  size_t count() const { return result_.list.size(); }

  // On its level's part, a truncated basis keeps each control point as that B-spline's coefficient
  // in the level's own basis. So the plain sum needs it less what earlier levels put there.
  void Untruncate(int dimension, std::vector<double>& points) const {
    for (size_t level = 1; level < levels_.size(); ++level) {
      for (size_t i = 0; i < selected_[level].size(); ++i) {
        for (size_t earlier = 0; earlier < level; ++earlier) {
          ForEachShare(level, selected_[level][i], earlier, [&](size_t coarse, double share) {
            for (int k = 0; k < dimension; ++k)
              points[(firsts_[level] + i) * dimension + k] -=
                  share * points[coarse * dimension + k];
          });
        }
      }
    }
  }

  Expansion Take(std::vector<double> control_points) {
    result_.control_points = std::move(control_points);
    return std::move(result_);
  }

 private:
  struct Cell {
    Box box;
    size_t level;
  };

  struct Function {
    GridIndex index;
    // One on its level's part where it is not zero.
    size_t cell;
  };

  std::span<const double> Knots(size_t level, size_t axis, size_t index) const {
    const NurbsAxis& own = levels_[level].axes[axis];
    return std::span(own.knots).subspan(index, own.degree + 2);
  }

  // The first B-spline that is not zero just above a value.
  size_t FirstAbove(size_t level, size_t axis, double value) const {
    const NurbsAxis& own = levels_[level].axes[axis];
    return std::ranges::upper_bound(own.knots, value) - own.knots.begin() - own.degree - 1;
  }

  // In the order of their indices.
  absl::StatusOr<std::vector<Function>> FunctionsOnPart(size_t level) const {
    std::vector<Function> functions;
    size_t sorted = 0;
    const auto drop_repeats = [&] {
      std::ranges::stable_sort(functions, Paced(), &Function::index);
      functions.erase(std::ranges::unique(functions, {}, &Function::index).begin(),
                      functions.end());
      sorted = functions.size();
    };
    for (size_t cell = 0; cell < cells_.size(); ++cell) {
      if (cells_[cell].level != level) continue;
      GridIndex first{};
      std::vector<size_t> counts;
      double product = 1;
      for (size_t axis = 0; axis < parameters_; ++axis) {
        const std::vector<double>& knots = levels_[level].axes[axis].knots;
        const Interval& range = cells_[cell].box[axis];
        first[axis] = FirstAbove(level, axis, range.min);
        counts.push_back(std::ranges::lower_bound(knots, range.max) - knots.begin() - first[axis]);
        product *= static_cast<double>(counts.back());
      }
      if (product + static_cast<double>(sorted + count()) > 2.0 * kMaxControlPoints)
        return TooLarge("hierarchy has more B-splines than the limit of %d", kMaxControlPoints);
      ForEachIndex(counts, [&](GridIndex index) {
        for (size_t axis = 0; axis < parameters_; ++axis) index[axis] += first[axis];
        functions.push_back({index, cell});
      });
      if (functions.size() > 2 * sorted + (1 << 20)) drop_repeats();
    }
    drop_repeats();
    return functions;
  }

  // Calls add(id, share) for the selected B-splines of an earlier level that hold some of this one.
  template <typename Add>
  void ForEachShare(size_t level, const Function& function, size_t earlier, const Add& add) const {
    GridIndex first{};
    std::vector<size_t> counts;
    std::array<std::array<double, kernels::kMaxCellDegree + 1>, 3> shares{};
    for (size_t axis = 0; axis < parameters_; ++axis) {
      const std::span<const double> knots = Knots(level, axis, function.index[axis]);
      const double at = std::max(knots.front(), cells_[function.cell].box[axis].min);
      first[axis] = FirstAbove(earlier, axis, at);
      counts.push_back(knots.size() - 1);
      for (size_t k = 0; k < counts.back(); ++k)
        shares[axis][k] = Blossom(Knots(earlier, axis, first[axis] + k), at, &knots[1]);
    }
    const std::vector<Function>& selected = selected_[earlier];
    ForEachIndex(counts, [&](GridIndex index) {
      double share = 1;
      for (size_t axis = 0; axis < parameters_; ++axis) {
        share *= shares[axis][index[axis]];
        index[axis] += first[axis];
      }
      if (share == 0) return;
      const auto found = std::ranges::lower_bound(selected, index, {}, &Function::index);
      if (found != selected.end() && found->index == index)
        add(firsts_[earlier] + (found - selected.begin()), share);
    });
  }

  const std::vector<HierarchyLevel>& levels_;
  size_t parameters_;
  std::vector<CutNode> tree_;
  std::vector<Cell> cells_;
  // By level: its functions, and the id of the first.
  std::vector<std::vector<Function>> selected_;
  std::vector<size_t> firsts_;
  Expansion result_;
};

}  // namespace

std::vector<double> Breaks(const NurbsAxis& axis) {
  std::vector<double> breaks;
  std::unique_copy(axis.knots.begin() + axis.degree, axis.knots.end() - axis.degree,
                   std::back_inserter(breaks));
  return breaks;
}

absl::StatusOr<Expansion> Expand(const Hierarchy& hierarchy, int dimension,
                                 std::vector<double> control_points) {
  if (hierarchy.levels.empty() || hierarchy.levels.size() > kMaxHierarchyLevels)
    return InvalidArgument("hierarchy.levels has %d entries; it needs 1 to %d",
                           hierarchy.levels.size(), kMaxHierarchyLevels);
  RETURN_IF_ERROR(Within("hierarchy.levels[0].", CheckShape(hierarchy.levels[0].axes.size(), 1)));
  RETURN_IF_ERROR(CheckShape(1, dimension));
  Expander expander(hierarchy);
  RETURN_IF_ERROR(expander.FindParts());
  for (size_t level = 0; level < hierarchy.levels.size(); ++level)
    RETURN_IF_ERROR(expander.Select(level));
  if (control_points.size() != expander.count() * dimension)
    return InvalidArgument(
        "control_points has %d numbers, but the hierarchy has %d B-splines of dimension %d",
        control_points.size(), expander.count(), dimension);
  if (hierarchy.truncated) expander.Untruncate(dimension, control_points);
  return expander.Take(std::move(control_points));
}

}  // namespace batten
