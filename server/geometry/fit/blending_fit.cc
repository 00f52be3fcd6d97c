#include "server/geometry/fit/blending_fit.h"

#include <Eigen/LU>
#include <map>
#include <utility>

#include "kernels/base/job.h"
#include "server/geometry/blending/hermite.h"
#include "server/geometry/fit/blending_least_squares.h"

namespace batten {
namespace {

using fit::Indices;
using fit::Partition;

constexpr size_t kMostPlacesPerSample = 4;

// The derivatives up to `degree` at each knot, from the polynomial through the nearest samples.
RowMatrix Differences(const RowMatrix& lines, std::span<const double> values,
                      std::span<const size_t> knots, int degree) {
  const Eigen::Index size = std::min<Eigen::Index>((degree + 2) | 1, lines.rows());
  RowMatrix jets = RowMatrix::Zero(std::ssize(knots) * (degree + 1), lines.cols());
  for (Eigen::Index k = 0; k < std::ssize(knots); ++k) {
    Pace(2000);
    const auto own = static_cast<Eigen::Index>(knots[k]);
    const Eigen::Index first = std::clamp<Eigen::Index>(own - size / 2, 0, lines.rows() - size);
    const double unit = values[first + size - 1] - values[first];
    Eigen::MatrixXd taylor = Eigen::MatrixXd::Ones(size, size);
    for (int i = 0; i < size; ++i) {
      for (int j = 1; j < size; ++j)
        taylor(i, j) = taylor(i, j - 1) * (values[first + i] - values[own]) / unit / j;
    }
    const Eigen::MatrixXd weights = taylor.inverse();
    jets.row(k * (degree + 1)) = lines.row(own);
    for (int j = 1; j <= degree && j < size; ++j) {
      for (int i = 0; i < size; ++i) {
        jets.row(k * (degree + 1) + j) +=
            weights(j, i) / std::pow(unit, j) * (lines.row(first + i) - lines.row(own));
      }
    }
  }
  return jets;
}

// Gives each unseen height the mean of its neighbours that have one, ring by ring from the data.
void FillGaps(TensorArray& grid, std::vector<int> seen) {
  const size_t width = grid.counts[1];
  const auto for_neighbours = [&](size_t place, auto visit) {
    const size_t row = place / width;
    const size_t column = place % width;
    for (size_t i = row > 0 ? row - 1 : 0; i <= row + 1 && i < grid.counts[0]; ++i) {
      for (size_t j = column > 0 ? column - 1 : 0; j <= column + 1 && j < width; ++j)
        visit(i * width + j);
    }
  };
  std::vector<size_t> ring;
  for (size_t place = 0; place < seen.size(); ++place) {
    if (seen[place] > 0) ring.push_back(place);
  }
  if (ring.size() == seen.size()) return;
  while (!ring.empty()) {
    // Those of the ring being filled are marked -1.
    for (const size_t inner : std::exchange(ring, {})) {
      for_neighbours(inner, [&](size_t place) {
        if (seen[place] == 0) seen[ring.emplace_back(place)] = -1;
      });
    }
    for (const size_t place : ring) {
      int count = 0;
      for_neighbours(place, [&](size_t other) {
        if (seen[other] > 0)
          grid.values[place] += (grid.values[other] - grid.values[place]) / ++count;
      });
    }
    for (const size_t place : ring) seen[place] = 1;
  }
}

class BlendingFitter {
 public:
  BlendingFitter(Compute& compute, fit::Problem problem, const FitOptions& options,
                 const BlendingFitOptions& blending, Job& job)
      : compute_(compute),
        problem_(std::move(problem)),
        options_(options),
        blending_(blending),
        job_(job),
        conflicts_(fit::FindConflicts(problem_.samples, problem_.tolerance)),
        degree_(options.degree.value_or(is_curve() || blending.hermite ? 2 : 1)) {
    for (int axis = 0; axis < problem_.samples.parameter_count; ++axis)
      values_.push_back(DistinctValues(problem_.samples, axis));
    Arrange();
    limit_ = is_curve() || grid_ ? kMaxControlPoints / 2 : kMaxFitSurfaceControlPoints;
    if (options.max_control_points > 0)
      limit_ = std::min<size_t>(limit_, options.max_control_points);
  }

  absl::StatusOr<Fitted<Blending>> Run() {
    RETURN_IF_ERROR(CheckOptions());
    for (size_t axis = 0; axis < values_.size(); ++axis) knots_.push_back(FirstKnots(axis));
    if (ControlCount() > limit_) {
      return InvalidArgument(
          "the first knots need %d control points, and the limit is %d; ask for fewer knots",
          ControlCount(), limit_);
    }
    const bool fixed = blending_.knots > 0 && !options_.tolerance;
    Fitted<Blending> fit;
    fit.tolerance = problem_.tolerance;
    do {
      RETURN_IF_ERROR(job_.Check());
      ASSIGN_OR_RETURN(BlendingDefinition definition, Solve());
      ASSIGN_OR_RETURN(fit.spline, Blending::Create(std::move(definition)));
      ASSIGN_OR_RETURN(fit.residuals, problem_.Residuals(compute_, *fit.spline));
      fit::Summarize(fit);
      job_.Report("fitting", 1 - static_cast<double>(fit.points_outside) /
                                     static_cast<double>(fit.residuals.size()));
    } while (!fixed && fit.points_outside > 0 && Refine(fit.residuals));
    if (!fixed) {
      fit::ExplainMiss(std::count(conflicts_.begin(), conflicts_.end(), true),
                       reached_limit_ ? std::optional(ControlCount()) : std::nullopt, fit);
    }
    fit.parameters = problem_.samples.parameters;
    return fit;
  }

 private:
  bool is_curve() const { return problem_.samples.parameter_count == 1; }

  // Where a sample's parameter stands among the axis's values.
  size_t Rank(size_t sample, size_t axis) const {
    return std::ranges::lower_bound(values_[axis],
                                    problem_.samples.parameters[sample * values_.size() + axis]) -
           values_[axis].begin();
  }

  // Sets the grid if the samples fill enough of one, as those of a DEM with voids do. Those at one
  // place are averaged.
  void Arrange() {
    const fit::Samples& samples = problem_.samples;
    TensorArray grid{.width = static_cast<size_t>(samples.dimension)};
    for (const std::vector<double>& values : values_) grid.counts.push_back(values.size());
    if (Product(grid.counts) > kMostPlacesPerSample * samples.count()) return;
    std::vector<int> seen(Product(grid.counts));
    grid.values.resize(seen.size() * grid.width);
    for (size_t i = 0; i < samples.count(); ++i) {
      const GridIndex index = {Rank(i, 0), is_curve() ? 0 : Rank(i, 1)};
      const int count = ++seen[FlatIndex(grid.counts, index)];
      double* mean = grid.at(index);
      for (size_t k = 0; k < grid.width; ++k)
        mean[k] += (samples.values[i * grid.width + k] - mean[k]) / count;
    }
    if (!is_curve()) FillGaps(grid, std::move(seen));
    grid_ = std::make_unique<TensorArray>(std::move(grid));
  }

  absl::Status CheckOptions() const {
    if (degree_ < 0 || degree_ > kMaxFitDegree)
      return InvalidArgument("degree is %d; it must be from 0 to %d", degree_, kMaxFitDegree);
    if (blending_.knots < 0 || blending_.knots == 1)
      return InvalidArgument("blending.knot_count is %d; it must be at least 2", blending_.knots);
    if (!is_curve() &&
        (blending_.closed || blending_.arcs || blending_.partition == Partition::kCurvature ||
         blending_.partition == Partition::kBuckets)) {
      return InvalidArgument("closed, arcs, and partitions by curvature or buckets are for curves");
    }
    if (blending_.arcs && (!blending_.hermite || degree_ != 2))
      return InvalidArgument("arcs need the Hermite method, and degree 2");
    if (!grid_ && (blending_.hermite || blending_.partition == Partition::kInflexions)) {
      return InvalidArgument(
          "points: differences and inflexions need a grid, but %d points have %d values of x "
          "and "
          "%d of y; fit them by least squares, or as a TIN",
          problem_.samples.count(), values_.front().size(), values_.back().size());
    }
    return absl::OkStatus();
  }

  Indices FirstKnots(size_t axis) const {
    const std::vector<double>& values = values_[axis];
    Partition partition = blending_.partition;
    if (partition == Partition::kAutomatic) {
      partition = blending_.hermite && !is_curve() && blending_.knots == 0 ? Partition::kInflexions
                                                                           : Partition::kUniform;
    }
    if (partition == Partition::kUniform)
      return fit::UniformKnots(values, std::max(blending_.knots, 2));
    const size_t least_gap = degree_ + 2;
    const size_t most = blending_.knots > 0 ? blending_.knots
                                            : std::max<size_t>(values.size() / (2 * least_gap), 2);
    if (!is_curve()) {
      const size_t gap = blending_.knots > 0 ? std::max<size_t>(values.size() / most, 2) : 2;
      return fit::SpaceKnots(fit::GridInflexions(values, grid_->values, axis), values.size(), gap,
                             values.size());
    }
    std::vector<Vec3> points(values.size(), Vec3::Zero());
    for (size_t i = 0; i < points.size(); ++i)
      std::copy_n(grid_->at({i}), grid_->width, points[i].data());
    return fit::FeatureKnots(points, partition, most, least_gap);
  }

  size_t ControlCount() const {
    size_t count = 1;
    for (const Indices& knots : knots_) count *= knots.size() * (degree_ + 1);
    return count;
  }

  absl::StatusOr<BlendingDefinition> Solve() const {
    std::vector<BlendingAxis> axes(knots_.size(),
                                   {.periodic = blending_.closed, .function = blending_.function});
    for (size_t axis = 0; axis < axes.size(); ++axis) {
      for (const size_t knot : knots_[axis]) axes[axis].knots.push_back(values_[axis][knot]);
    }
    if (!blending_.hermite) {
      ASSIGN_OR_RETURN(const TensorArray net,
                       grid_ && !is_curve()
                           ? fit::SolveGrid(*grid_, values_, axes, degree_, job_)
                           : fit::SolveScattered(problem_.samples, axes, degree_, job_));
      return FromNet(std::move(axes), net);
    }
    TensorArray jets = *grid_;
    for (size_t axis = 0; axis < axes.size(); ++axis) {
      jets.Map(axis, [&](const RowMatrix& lines) {
        return Differences(lines, values_[axis],
                           std::span(knots_[axis]).first(axes[axis].knot_count()), degree_);
      });
    }
    if (blending_.arcs)
      return FromArcs(std::move(axes[0]), static_cast<int>(jets.width), jets.values);
    return FromJets(std::move(axes), std::move(jets));
  }

  // Halves the worse half of the spans that have samples outside. Returns false if none could be.
  bool Refine(std::span<const double> residuals) {
    std::vector<std::tuple<double, size_t, size_t>> candidates;  // Excess, axis, knot.
    for (size_t axis = 0; axis < knots_.size(); ++axis) {
      const Indices& knots = knots_[axis];
      std::map<size_t, double> excess_by_knot;
      for (size_t i = 0; i < residuals.size(); ++i) {
        if (std::abs(residuals[i]) <= problem_.tolerance || conflicts_[i]) continue;
        const size_t span =
            std::upper_bound(knots.begin() + 1, knots.end() - 1, Rank(i, axis)) - knots.begin() - 1;
        // A span without inner samples cannot be split, but those that share its locals can.
        for (const size_t other : {span, span - 1, span + 1}) {
          if (other >= knots.size() - 1 || knots[other + 1] - knots[other] < 2) continue;
          excess_by_knot[(knots[other] + knots[other + 1]) / 2] += residuals[i] * residuals[i];
          break;
        }
      }
      for (const auto& [knot, excess] : excess_by_knot) candidates.emplace_back(excess, axis, knot);
    }
    std::ranges::sort(candidates, Paced(std::greater()));
    candidates.resize((candidates.size() + 1) / 2);
    const size_t before = ControlCount();
    for (const auto& [excess, axis, knot] : candidates) {
      knots_[axis].push_back(knot);
      if (ControlCount() <= limit_) continue;
      knots_[axis].pop_back();
      reached_limit_ = true;
    }
    for (Indices& knots : knots_) std::ranges::sort(knots);
    return ControlCount() > before;
  }

  Compute& compute_;
  fit::Problem problem_;
  const FitOptions& options_;
  const BlendingFitOptions& blending_;
  Job& job_;
  std::vector<bool> conflicts_;
  int degree_;
  size_t limit_ = 0;
  bool reached_limit_ = false;
  std::vector<std::vector<double>> values_;
  std::unique_ptr<TensorArray> grid_;  // Always set for a curve.
  std::vector<Indices> knots_;         // Indices into values_.
};

}  // namespace

absl::StatusOr<Fitted<Blending>> FitBlendingCurve(Compute& compute, std::span<const double> points,
                                                  int dimension, const FitOptions& options,
                                                  const BlendingFitOptions& blending, Job& job) {
  std::vector<double> all(points.begin(), points.end());
  const bool closes = blending.closed && !points.empty() &&
                      !std::ranges::equal(points.first(dimension), points.last(dimension));
  if (closes) all.insert(all.end(), points.begin(), points.begin() + dimension);
  ASSIGN_OR_RETURN(fit::Problem problem, fit::Problem::ForCurve(all, dimension, options));
  if (blending.closed && !problem.by_distance)
    return InvalidArgument("a closed curve cannot have x as its parameter");
  ASSIGN_OR_RETURN(Fitted<Blending> fit,
                   BlendingFitter(compute, std::move(problem), options, blending, job).Run());
  if (closes) {
    fit.parameters.pop_back();
    fit.residuals.pop_back();
    fit::Summarize(fit);
  }
  return fit;
}

absl::StatusOr<Fitted<Blending>> FitBlendingHeights(Compute& compute,
                                                    std::span<const double> points,
                                                    const FitOptions& options,
                                                    const BlendingFitOptions& blending, Job& job) {
  ASSIGN_OR_RETURN(fit::Problem problem, fit::Problem::ForHeights(points, options));
  return BlendingFitter(compute, std::move(problem), options, blending, job).Run();
}

}  // namespace batten
