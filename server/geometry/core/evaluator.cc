#include "server/geometry/core/evaluator.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "kernels/base/vectorised.h"
#include "server/geometry/core/differential.h"

namespace batten {
namespace {

// Large enough to hide the cost of a launch, and made before the one before it has been sent.
constexpr int64_t kBatchBytes = int64_t{2} << 20;
// A batch may be this many times larger to hold a bundle of a grid's lines.
constexpr int64_t kMostStretch = 4;

// Appends each way to extend `word` to `length` letters that never goes back in `letters`.
void AppendDerivatives(const std::string& word, std::string_view letters, size_t length,
                       std::vector<std::string>& words) {
  if (word.size() == length) {
    words.push_back(word);
    return;
  }
  for (size_t i = 0; i < letters.size(); ++i) {
    AppendDerivatives(word + letters[i], letters.substr(i), length, words);
  }
}

// Twelve numbers are whole vectors, and whole points of any size.
BATTEN_VECTORISED bool AllInside(std::span<const double> points, std::span<const Interval> reach) {
  constexpr size_t kStretch = 3 * kDoubleLanes;
  std::array<double, kStretch> least{};
  std::array<double, kStretch> most{};
  for (size_t i = 0; i < kStretch; ++i) {
    least[i] = reach[i % reach.size()].min;
    most[i] = reach[i % reach.size()].max;
  }
  auto inside = LoadDoubles(least.data()) <= LoadDoubles(most.data());
  size_t done = 0;
  for (; done + kStretch <= points.size(); done += kStretch) {
    for (size_t i = 0; i < kStretch; i += kDoubleLanes) {
      const Doubles values = LoadDoubles(&points[done + i]);
      inside &= (values >= LoadDoubles(&least[i])) & (values <= LoadDoubles(&most[i]));
    }
  }
  for (; done < points.size(); ++done) {
    if (!reach[done % reach.size()].Contains(points[done])) return false;
  }
  return (inside[0] & inside[1] & inside[2] & inside[3]) != 0;
}

}  // namespace

Evaluator::Evaluator(Compute& compute, const Patch& patch, EvaluationPlan plan)
    : compute_(&compute), patch_(&patch), plan_(std::move(plan)) {}

absl::StatusOr<Evaluator> Evaluator::Create(Compute& compute, const Patch& patch,
                                            const EvaluationPlan& plan) {
  if (plan.derivatives < 0 || plan.derivatives > kernels::kMaxDerivative) {
    return InvalidArgument("derivatives is %d; it must be from 0 to %d", plan.derivatives,
                           kernels::kMaxDerivative);
  }
  Evaluator evaluator(compute, patch, plan);
  if (plan.normal || plan.curvature) {
    if (patch.parameters() == 3) {
      return InvalidArgument("normal and curvature are for curves and surfaces, not for a volume");
    }
    evaluator.view_ = std::make_shared<SpaceView>(compute, patch);
  }
  RETURN_IF_ERROR(plan.grid.empty() ? evaluator.AdmitPoints() : evaluator.AdmitGrid());
  return evaluator;
}

absl::Status Evaluator::Rejection(const std::string& what, int axis, double value) const {
  const char name = ParameterNames(*patch_)[axis];
  if (!std::isfinite(value)) {
    return InvalidArgument("%s: %c is %g; it must be a finite number", what, name, value);
  }
  const Interval reach = patch_->Reach(axis);
  return Error(absl::StatusCode::kOutOfRange,
               "%s: %c = %.15g is outside the domain [%.15g, %.15g]; ask for clamping to move it "
               "to the edge, or for extrapolation",
               what, name, value, reach.min, reach.max);
}

absl::Status Evaluator::AdmitGrid() {
  if (std::cmp_not_equal(plan_.grid.size(), patch_->parameters())) {
    return InvalidArgument("grid.axes has %d entries, but the patch has %d parameters",
                           plan_.grid.size(), patch_->parameters());
  }
  rows_ = 1;
  for (int axis = 0; axis < patch_->parameters(); ++axis) {
    GridAxis& values = plan_.grid[axis];
    if (values.count < 1) {
      return InvalidArgument("grid.axes[%d].count is %d; it must be at least 1", axis,
                             values.count);
    }
    if (values.count > kMaxEvaluatedPoints / rows_) {
      return TooLarge("grid has more than the limit of %d points; ask for it in parts",
                      kMaxEvaluatedPoints);
    }
    rows_ *= values.count;
    const Interval range = values.range.value_or(patch_->axes()[axis].domain());
    values.range = range;
    for (const double end : {range.min, range.max}) {
      if (double moved = end; !patch_->Admit(axis, plan_.clamp, moved)) {
        return Rejection(absl::StrFormat("grid.axes[%d].range", axis), axis, end);
      }
    }
    if (range.empty() || !std::isfinite(range.length())) {
      return InvalidArgument(
          "grid.axes[%d].range runs from %g to %g; it must rise by a finite amount", axis,
          range.min, range.max);
    }
  }
  return absl::OkStatus();
}

absl::Status Evaluator::AdmitPoints() {
  const int columns = patch_->parameters();
  if (plan_.point_columns != columns) {
    return InvalidArgument("points has %d columns, but the patch takes %d (%s)",
                           plan_.point_columns, columns, ParameterNames(*patch_));
  }
  rows_ = std::ssize(plan_.points) / columns;
  Box reach;
  for (int axis = 0; axis < columns; ++axis) reach[axis] = patch_->Reach(axis);
  const bool triangular = patch_->triangular();
  if (!triangular && AllInside(plan_.points, std::span(reach).first(columns)))
    return absl::OkStatus();
  const auto name = [&](int64_t row) {
    return plan_.point_lines.empty() ? absl::StrFormat("points[%d]", row)
                                     : absl::StrFormat("line %d", plan_.point_lines[row]);
  };
  for (int64_t row = 0; row < rows_; ++row) {
    for (int axis = 0; axis < columns; ++axis) {
      double value = plan_.points[row * columns + axis];
      if (reach[axis].Contains(value)) continue;
      points_move_ = true;
      if (patch_->Admit(axis, plan_.clamp, value)) continue;
      return Rejection(name(row), axis, value);
    }
    if (!triangular) continue;
    const double sum = plan_.points[2 * row] + plan_.points[2 * row + 1];
    points_move_ = points_move_ || sum > 1;
    // Weights written with a few digits may add up to a little more than 1.
    if (sum > 1 + 1e-9 && !plan_.clamp) {
      return Error(absl::StatusCode::kOutOfRange,
                   "%s: u + v = %.15g is over 1, outside the triangle; ask for clamping to move it "
                   "to the edge",
                   name(row), sum);
    }
  }
  return absl::OkStatus();
}

int Evaluator::NeededOrder() const {
  if (plan_.curvature || (plan_.normal && patch_->parameters() == 1)) {
    return std::max(plan_.derivatives, 2);
  }
  return std::max(plan_.derivatives, plan_.normal ? 1 : 0);
}

int Evaluator::columns() const {
  const int curvatures = patch_->parameters() == 1 ? 1 : 4;
  return kernels::DerivativeCount(patch_->parameters(), plan_.derivatives) * patch_->dimension() +
         (plan_.normal ? 3 : 0) + (plan_.curvature ? curvatures : 0);
}

std::vector<std::string> Evaluator::ColumnNames() const {
  std::vector<std::string> derivatives;
  for (int order = 0; order <= plan_.derivatives; ++order) {
    AppendDerivatives("", ParameterNames(*patch_), order, derivatives);
  }
  std::vector<std::string> names;
  for (const std::string& by : derivatives) {
    for (const char coordinate : CoordinateNames(*patch_)) {
      names.push_back(by.empty() ? std::string{coordinate}
                                 : std::string{'d', coordinate, '_', 'd'} + by);
    }
  }
  if (plan_.normal) names.insert(names.end(), {"nx", "ny", "nz"});
  if (plan_.curvature && patch_->parameters() == 1) {
    names.emplace_back("curvature");
  } else if (plan_.curvature) {
    names.insert(names.end(), {"gaussian", "mean", "k1", "k2"});
  }
  return names;
}

void Evaluator::MoveBox(int64_t most_rows) {
  const int64_t bundle = int64_t{kernels::kBundledLines} * plan_.grid.back().count;
  if (bundle <= kMostStretch * most_rows) most_rows = std::max(most_rows, bundle);
  box_.resize(plan_.grid.size());
  int64_t index = next_row_;
  for (int axis = patch_->parameters() - 1; axis >= 0; --axis) {
    const GridAxis& values = plan_.grid[axis];
    const int64_t first = index % values.count;
    const int64_t taken = std::min(values.count - first, most_rows);
    const bool whole = taken == values.count;
    // Rows stay consecutive only if every faster axis is whole.
    most_rows = whole ? most_rows / taken : 1;
    if (std::cmp_greater(most_rows, kernels::kBundledLines))
      most_rows -= most_rows % int64_t{kernels::kBundledLines};
    index /= values.count;
    if (whole && std::ssize(box_[axis]) == taken) continue;

    const Interval range = values.range.value_or(Interval());
    const auto steps = static_cast<double>(std::max<int64_t>(values.count - 1, 1));
    box_[axis].resize(taken);
    for (int64_t i = 0; i < taken; ++i) {
      box_[axis][i] = range.At(static_cast<double>(first + i) / steps);
      patch_->Admit(axis, true, box_[axis][i]);
    }
  }
}

absl::StatusOr<Buffer> Evaluator::Next() {
  const int order = NeededOrder();
  const int parameters = patch_->parameters();
  // Narrow rows still cost their parameters and tables, and shape columns their jets.
  const int64_t row_doubles =
      std::max(kernels::DerivativeCount(parameters, order) * patch_->dimension(), view_ ? 32 : 8);
  const int64_t most_rows = kBatchBytes / 8 / row_doubles;

  Buffer values;
  std::vector<double> own_points;
  std::span<const double> points;
  if (plan_.grid.empty()) {
    const int64_t count = std::min(most_rows, rows_ - next_row_);
    points = plan_.points.subspan(next_row_ * parameters, count * parameters);
    if (points_move_) {
      own_points.assign(points.begin(), points.end());
      for (size_t i = 0; i < own_points.size(); ++i) {
        patch_->Admit(static_cast<int>(i % parameters), true, own_points[i]);
        if (patch_->triangular() && i % 2 == 1) ClampToTriangle(own_points[i - 1], own_points[i]);
      }
      points = own_points;
    }
    ASSIGN_OR_RETURN(values, patch_->EvaluatePoints(*compute_, points, order));
    next_row_ += count;
  } else {
    MoveBox(most_rows);
    const std::vector<std::span<const double>> grid(box_.begin(), box_.end());
    ASSIGN_OR_RETURN(values, patch_->EvaluateGrid(*compute_, grid, order));
    if (view_) points = own_points = GridParameters(*patch_, grid);
    int64_t count = 1;
    for (const std::vector<double>& along : box_) count *= std::ssize(along);
    next_row_ += count;
  }
  if (!view_) return values;
  return AddShapeColumns(points, values);
}

absl::StatusOr<Buffer> Evaluator::AddShapeColumns(std::span<const double> points,
                                                  const Buffer& values) {
  const bool curve = view_->is_curve();
  const size_t count = points.size() / patch_->parameters();
  const std::span<const double> rows = values.as<double>();
  const size_t row_size = rows.size() / count;
  const int jet_order = std::min(NeededOrder(), 2);
  std::vector<Vec2> at(count);
  std::vector<Jet> jets(count);
  for (size_t i = 0; i < count; ++i) {
    at[i] = curve ? Vec2(points[i], 0) : Vec2(points[2 * i], points[2 * i + 1]);
    view_->ReadJet(at[i], &rows[i * row_size], jet_order, jets[i]);
  }
  std::vector<Vec3> normals;
  std::vector<Curvature> curvatures;
  if (plan_.normal) {
    ASSIGN_OR_RETURN(normals, Normals(*view_, at, jets));
  }
  if (plan_.curvature) {
    ASSIGN_OR_RETURN(curvatures, Curvatures(*view_, at, jets));
  }

  const int kept =
      kernels::DerivativeCount(patch_->parameters(), plan_.derivatives) * patch_->dimension();
  Buffer result = compute_->Acquire<double>(count * columns());
  double* out = result.as<double>().data();
  for (size_t i = 0; i < count; ++i) {
    out = std::copy_n(&rows[i * row_size], kept, out);
    if (plan_.normal) {
      // Terrain with no data has no normal either.
      if (normals[i].hasNaN()) normals[i].setConstant(NAN);
      out = std::copy_n(normals[i].data(), 3, out);
    }
    if (plan_.curvature && curve) {
      *out++ = curvatures[i].mean;
    } else if (plan_.curvature) {
      const Curvature& k = curvatures[i];
      out = std::ranges::copy(std::array{k.gaussian, k.mean, k.max, k.min}, out).out;
    }
  }
  return result;
}

}  // namespace batten
