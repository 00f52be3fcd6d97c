#include "server/geometry/fit/thb_reduction.h"

#include <Eigen/Cholesky>
#include <Eigen/SparseCore>
#include <cmath>
#include <map>
#include <utility>

#include "server/geometry/core/tensor_array.h"

namespace batten {
namespace {

using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;
// One matrix for each axis.
using Operator = std::vector<Sparse>;

TensorArray Apply(const Operator& matrices, TensorArray array, bool transposed = false) {
  for (size_t axis = 0; axis < matrices.size(); ++axis) {
    const Sparse matrix = transposed ? Sparse(matrices[axis].transpose()) : matrices[axis];
    array.Map(axis, [&](const RowMatrix& lines) -> RowMatrix { return matrix * lines; });
  }
  return array;
}

// `fill` gets a row and a function that takes a column and a value.
template <typename Fill>
Sparse MakeSparse(size_t rows, size_t columns, const Fill& fill) {
  Sparse matrix(static_cast<int>(rows), static_cast<int>(columns));
  for (int row = 0; row < matrix.rows(); ++row) {
    matrix.startVec(row);
    fill(row, [&](ptrdiff_t column, double value) { matrix.insertBack(row, column) = value; });
  }
  matrix.finalize();
  return matrix;
}

// The first of the B-splines that overlap a range, and the end of them.
std::pair<int, int> FunctionsOver(const NurbsAxis& axis, const Interval& range) {
  const auto& knots = axis.knots;
  const auto above = static_cast<int>(std::ranges::upper_bound(knots, range.min) - knots.begin());
  const auto end = static_cast<int>(std::ranges::lower_bound(knots, range.max) - knots.begin());
  return {std::max(above - axis.degree - 1, 0),
          std::min(end, static_cast<int>(axis.control_count()))};
}

Interval SupportOf(const NurbsAxis& axis, int function) {
  return {std::max(axis.knots[function], axis.knots[axis.degree]),
          std::min(axis.knots[function + axis.degree + 1], axis.knots[axis.control_count()])};
}

NurbsAxis Halved(const NurbsAxis& axis) {
  const std::vector<double> breaks = Breaks(axis);
  NurbsAxis coarse = axis;
  std::erase_if(coarse.knots, [&](double knot) {
    return knot > breaks.front() && knot < breaks.back() &&
           (std::ranges::lower_bound(breaks, knot) - breaks.begin()) % 2 == 1;
  });
  return coarse;
}

// From coarse control points to fine ones.
Sparse Insertion(const NurbsAxis& coarse, const NurbsAxis& fine) {
  return MakeSparse(fine.control_count(), coarse.control_count(), [&](int row, const auto& add) {
    const double at = SupportOf(fine, row).min;
    const int first = FunctionsOver(coarse, {at, at}).first;
    for (int column = first; column <= first + coarse.degree; ++column) {
      const double share = Blossom(std::span(coarse.knots).subspan(column, coarse.degree + 2), at,
                                   &fine.knots[row + 1]);
      if (std::abs(share) > 1e-14) add(column, share);
    }
  });
}

// A left inverse of Insertion. Each row is a least-squares fit over its own B-spline's support.
Sparse Projection(const NurbsAxis& coarse, const NurbsAxis& fine) {
  const Sparse insertion = Insertion(coarse, fine);
  if (insertion.rows() == insertion.cols()) return insertion;
  return MakeSparse(coarse.control_count(), fine.control_count(), [&](int row, const auto& add) {
    const auto [first_fine, end_fine] = FunctionsOver(fine, SupportOf(coarse, row));
    const auto [first, end] = FunctionsOver(coarse, SupportOf(coarse, row));
    const Eigen::MatrixXd block =
        insertion.block(first_fine, first, end_fine - first_fine, end - first);
    const Eigen::MatrixXd gram = block.transpose().lazyProduct(block);
    const Eigen::VectorXd dual = gram.ldlt().solve(Eigen::VectorXd::Unit(end - first, row - first));
    for (int k = first_fine; k < end_fine; ++k) add(k, block.row(k - first_fine).dot(dual));
  });
}

// For each B-spline, the spans between `breaks` that its support overlaps.
Sparse Supports(const NurbsAxis& axis, const std::vector<double>& breaks) {
  return MakeSparse(axis.control_count(), breaks.size() - 1, [&](int row, const auto& add) {
    const Interval support = SupportOf(axis, row);
    for (auto next = std::ranges::upper_bound(breaks, support.min);
         next != breaks.end() && next[-1] < support.max; ++next)
      add(next - breaks.begin() - 1, 1);
  });
}

// For each fine span, the coarse one that holds it.
Sparse Parents(const std::vector<double>& coarse, const std::vector<double>& fine) {
  return MakeSparse(fine.size() - 1, coarse.size() - 1, [&](int row, const auto& add) {
    add(std::ranges::upper_bound(coarse, fine[row]) - coarse.begin() - 1, 1);
  });
}

// Masks are arrays in which anything but 0 is true.
struct Level {
  std::vector<NurbsAxis> axes;
  Operator supports;
  // From the level before: for control points, and for cells.
  Operator insertion;
  Operator parents;
  TensorArray candidates;
  // The cells that the next level does not take over.
  TensorArray whole;
  // The functions that reach out of the level's region, and those that meet one of those cells.
  TensorArray outside;
  TensorArray needed;

  bool IsActive(size_t function) const {
    return outside.values[function] == 0 && needed.values[function] != 0;
  }
};

// Covers the cells that a mask leaves out with boxes: runs along the last axis, joined along the
// one before it.
std::vector<uint32_t> BoxesOutside(const TensorArray& mask) {
  const size_t axes = mask.counts.size();
  const size_t length = mask.counts.back();
  std::vector<uint32_t> boxes;
  // The latest box with each run.
  std::map<std::pair<size_t, size_t>, size_t> latest;
  ForEachIndex(std::span(mask.counts).first(axes - 1), [&](const GridIndex& line) {
    const double* cells = mask.at(line);
    for (size_t first = 0, end = 0; first < length; first = ++end) {
      while (end < length && cells[end] == 0) ++end;
      if (end == first) continue;
      const auto [place, is_new] = latest.try_emplace({first, end}, boxes.size());
      if (!is_new && boxes[place->second + 2 * axes - 3] == line[axes - 2] &&
          (axes == 2 || boxes[place->second] == line[0])) {
        ++boxes[place->second + 2 * axes - 3];
        continue;
      }
      place->second = boxes.size();
      for (size_t axis = 0; axis < axes; ++axis) {
        boxes.push_back(static_cast<uint32_t>(axis + 1 < axes ? line[axis] : first));
        boxes.push_back(static_cast<uint32_t>(axis + 1 < axes ? line[axis] + 1 : end));
      }
    }
  });
  return boxes;
}

class Reducer {
 public:
  Reducer(const NurbsDefinition& source, const ThbOptions& options)
      : options_(options),
        source_{{}, static_cast<size_t>(source.dimension), source.control_points} {
    for (const NurbsAxis& axis : source.axes) source_.counts.push_back(axis.control_count());
    for (std::vector<NurbsAxis> axes = source.axes;
         levels_.empty() || !IsSame(axes, levels_[0].axes);) {
      levels_.insert(levels_.begin(), {axes});
      for (NurbsAxis& axis : axes) {
        if (std::ssize(Breaks(axis)) - 1 > options.coarse_spans) axis = Halved(axis);
      }
    }
    usable_ = std::min<size_t>(options.max_levels, levels_.size());
    for (size_t i = 0; i < levels_.size(); ++i) {
      Level& level = levels_[i];
      Operator projection;
      level.whole.width = 1;
      for (size_t k = 0; k < level.axes.size(); ++k) {
        const std::vector<double> breaks = Breaks(level.axes[k]);
        level.supports.push_back(Supports(level.axes[k], breaks));
        level.whole.counts.push_back(breaks.size() - 1);
        projection.push_back(Projection(level.axes[k], source.axes[k]));
        if (i == 0) continue;
        level.insertion.push_back(Insertion(levels_[i - 1].axes[k], level.axes[k]));
        level.parents.push_back(Parents(Breaks(levels_[i - 1].axes[k]), breaks));
      }
      level.whole.values.assign(Product(level.whole.counts), 1);
      level.candidates = Apply(projection, source_);
    }
  }

  // Finds the spline on the source's knots, and returns the control points that are too far off.
  TensorArray Measure(ThbReduction& result) {
    TensorArray points = levels_[0].candidates;
    for (size_t i = 0; i < levels_.size(); ++i) {
      Level& level = levels_[i];
      level.needed = Apply(level.supports, level.whole);
      level.outside = level.needed;
      std::ranges::fill(level.outside.values, 0);
      if (i == 0) continue;
      level.outside = Apply(level.supports, Apply(level.parents, levels_[i - 1].whole));
      points = Apply(level.insertion, std::move(points));
      for (size_t k = 0; k < points.values.size(); ++k) {
        if (level.outside.values[k / points.width] == 0)
          points.values[k] = level.candidates.values[k];
      }
    }
    TensorArray failing{points.counts, 1, std::vector<double>(Product(points.counts))};
    for (size_t k = 0; k < points.values.size(); ++k)
      failing.values[k / points.width] += std::pow(points.values[k] - source_.values[k], 2);
    result.max_error = std::sqrt(std::ranges::max(failing.values));
    double squares = 0;
    for (double& value : failing.values) {
      squares += value;
      value = std::sqrt(value) > options_.tolerance ? 1 : 0;
    }
    result.rms_error = std::sqrt(squares / static_cast<double>(failing.values.size()));
    return failing;
  }

  // Splits the cells under each active function that contributes to a failing control point.
  // Returns false if there are none left to split.
  bool Refine(TensorArray failing) {
    bool refined = false;
    for (size_t i = levels_.size(); i-- > 0;) {
      Level& level = levels_[i];
      TensorArray blamed = failing;
      for (size_t k = 0; k < failing.values.size(); ++k) {
        blamed.values[k] = failing.values[k] != 0 && level.IsActive(k) ? 1 : 0;
        failing.values[k] = failing.values[k] != 0 && level.outside.values[k] != 0 ? 1 : 0;
      }
      failing = Apply(level.insertion, std::move(failing), true);
      if (i + 1 >= usable_) continue;
      const TensorArray cells = Apply(level.supports, std::move(blamed), true);
      for (size_t k = 0; k < cells.values.size(); ++k) {
        if (cells.values[k] != 0 && std::exchange(level.whole.values[k], 0) != 0) refined = true;
      }
    }
    return refined;
  }

  RefinedDefinition Definition() const {
    Hierarchy hierarchy{.truncated = true};
    std::vector<double> points;
    for (size_t i = 0; i < usable_; ++i) {
      const Level& level = levels_[i];
      std::vector<uint32_t> boxes;
      if (i > 0) boxes = BoxesOutside(Apply(level.parents, levels_[i - 1].whole));
      if (i > 0 && boxes.empty()) break;
      hierarchy.levels.push_back({level.axes, std::move(boxes)});
      for (size_t k = 0; k < level.candidates.values.size(); ++k) {
        if (level.IsActive(k / source_.width)) points.push_back(level.candidates.values[k]);
      }
    }
    return {std::move(hierarchy), static_cast<int>(source_.width), std::move(points)};
  }

 private:
  static bool IsSame(const std::vector<NurbsAxis>& a, const std::vector<NurbsAxis>& b) {
    return std::ranges::equal(a, b, {}, &NurbsAxis::knots, &NurbsAxis::knots);
  }

  const ThbOptions& options_;
  TensorArray source_;
  // From the coarsest to the source's own.
  std::vector<Level> levels_;
  size_t usable_ = 0;
};

}  // namespace

absl::StatusOr<ThbReduction> ReduceToThb(const NurbsDefinition& source, const ThbOptions& options,
                                         Job& job) {
  if (options.coarse_spans < 1 || options.max_levels < 1)
    return InvalidArgument("coarse_spans and max_levels must be positive");
  const auto suits = [](const NurbsAxis& axis) {
    const int last = static_cast<int>(axis.control_count()) - 1;
    return !axis.periodic && axis.degree <= kernels::kMaxCellDegree &&
           SupportOf(axis, 0).length() > 0 && SupportOf(axis, last).length() > 0;
  };
  if (std::ranges::adjacent_find(source.weights, std::not_equal_to()) != source.weights.end() ||
      !std::ranges::all_of(source.axes, suits)) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "THB reduction needs open axes up to degree %d, and no weights; use a wavelet",
                 kernels::kMaxCellDegree);
  }
  Reducer reducer(source, options);
  ThbReduction result;
  do {
    RETURN_IF_ERROR(job.Check());
  } while (reducer.Refine(reducer.Measure(result)));
  result.definition = reducer.Definition();
  return result;
}

}  // namespace batten
