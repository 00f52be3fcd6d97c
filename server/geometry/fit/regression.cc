#include "server/geometry/fit/regression.h"

#include <Eigen/QR>
#include <cmath>
#include <utility>

#include "server/geometry/blending/bernstein.h"
#include "server/geometry/fit/problem.h"

namespace batten {
namespace {

using Knots = RegressionOptions::Knots;

constexpr size_t kStageStep = 4;
constexpr int kDensityBins = 64;

// Fits as RegressLocal does, and returns the control points and the largest residual.
std::pair<RowMatrix, double> FitWindow(std::span<const double> rows, int dimension, int degree) {
  const Eigen::Map<const RowMatrix> table(rows.data(), std::ssize(rows) / (dimension + 1),
                                          dimension + 1);
  degree = std::min(degree, static_cast<int>(table.rows()) - 1);
  const Eigen::ArrayXd x =
      (table.col(0).array() - table(0, 0)) / (table(table.rows() - 1, 0) - table(0, 0));
  Eigen::MatrixXd basis = Eigen::MatrixXd::Ones(table.rows(), degree + 1);
  for (int n = 1; n <= degree; ++n) {
    basis.col(n).array() = x * basis.col(n - 1).array();
    for (int r = n - 1; r > 0; --r)
      basis.col(r).array() = (1 - x) * basis.col(r).array() + x * basis.col(r - 1).array();
    basis.col(0).array() *= 1 - x;
  }
  const Eigen::RowVectorXd first = table.row(0).tail(dimension);
  const Eigen::MatrixXd values = table.rightCols(dimension).rowwise() - first;
  const Eigen::MatrixXd points = basis.colPivHouseholderQr().solve(values);
  return {points.rowwise() + first,
          (basis.lazyProduct(points) - values).rowwise().norm().maxCoeff()};
}

// One number for each row: the value itself, or for a track its length so far, counted backwards
// where the last coordinate falls.
Eigen::ArrayXd Displacements(std::span<const double> rows, int dimension) {
  const Eigen::Map<const RowMatrix> table(rows.data(), std::ssize(rows) / (dimension + 1),
                                          dimension + 1);
  Eigen::ArrayXd values = Eigen::ArrayXd::Zero(table.rows());
  for (Eigen::Index i = 1; i < table.rows(); ++i) {
    const auto step = (table.row(i) - table.row(i - 1)).tail(dimension);
    values[i] = values[i - 1] + std::copysign(step.norm(), step[dimension - 1]);
  }
  return values;
}

// By a Gaussian kernel with Silverman's bandwidth. Peaks from a stray value or two do not count.
bool HasSeveralPeaks(const Eigen::ArrayXd& values) {
  const auto count = static_cast<double>(values.size());
  const double least = values.minCoeff();
  const double bin = (values.maxCoeff() - least) / (kDensityBins - 1);
  if (!(bin > 0)) return false;
  const double width =
      1.06 * std::sqrt((values - values.mean()).square().mean()) * std::pow(count, -0.2) / bin;
  Eigen::ArrayXd counts = Eigen::ArrayXd::Zero(kDensityBins);
  for (const double value : values) ++counts[std::lround((value - least) / bin)];
  const Eigen::ArrayXd kernel =
      (-0.5 *
       (Eigen::ArrayXd::LinSpaced(2 * kDensityBins - 1, 1 - kDensityBins, kDensityBins - 1) / width)
           .square())
          .exp();
  Eigen::ArrayXd density = Eigen::ArrayXd::Zero(kDensityBins + 2);
  for (int i = 0; i < kDensityBins; ++i)
    density[i + 1] = (counts * kernel.segment(kDensityBins - 1 - i, kDensityBins)).sum();
  int peaks = 0;
  for (int i = 1; i <= kDensityBins; ++i)
    peaks += density[i] > std::max(density[i - 1], 2.5) && density[i] >= density[i + 1] ? 1 : 0;
  return peaks > 1;
}

}  // namespace

Local RegressLocal(std::span<const double> rows, int dimension, int degree) {
  const RowMatrix points = FitWindow(rows, dimension, degree).first;
  return {{static_cast<int>(points.rows()) - 1}, {points.data(), points.data() + points.size()}};
}

absl::StatusOr<Regression> Regression::Create(int dimension, const RegressionOptions& options) {
  if (dimension < 1 || dimension > 3)
    return InvalidArgument("samples has %d columns; it needs t and one to three values",
                           dimension + 1);
  if (options.degree < 1 || options.degree > kMaxFitDegree)
    return InvalidArgument("degree is %d; it must be from 1 to %d", options.degree, kMaxFitDegree);
  if (options.max_span_samples < 1 || options.max_span_samples > kMaxRegressionSpan)
    return InvalidArgument("max_span_samples is %d; it must be from 1 to %d",
                           options.max_span_samples, kMaxRegressionSpan);
  if (options.knots == Knots::kResiduals && !options.tolerance)
    return InvalidArgument("knots by residuals need a tolerance");
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  RETURN_IF_ERROR(Within("function.", MakeBFunction(options.function)).status());
  return Regression(dimension, options);
}

Regression::Regression(int dimension, const RegressionOptions& options)
    : dimension_(dimension),
      options_(options),
      whole_{{{.function = options.function}}, dimension} {
  if (options.knots == Knots::kAutomatic)
    options_.knots = options.tolerance ? Knots::kResiduals : Knots::kStages;
}

std::span<const double> Regression::Rows(size_t first, size_t last) const {
  return std::span(rows_).subspan((first - dropped_) * (dimension_ + 1),
                                  (last - first + 1) * (dimension_ + 1));
}

bool Regression::Fits(size_t first, size_t last) const {
  // The margin is for the rounding of the blend.
  return !options_.tolerance ||
         FitWindow(Rows(first, std::min(last, count_ - 1)), dimension_, options_.degree).second <=
             0.9999 * *options_.tolerance;
}

absl::Status Regression::Add(std::span<const double> rows, Job& job,
                             std::span<const int32_t> lines) {
  const size_t width = dimension_ + 1;
  for (size_t i = 0; i < rows.size() / width; ++i) {
    const std::span<const double> row = rows.subspan(i * width, width);
    const auto name = [&] {
      return lines.empty() ? absl::StrFormat("sample %d", count_)
                           : absl::StrFormat("line %d", lines[i]);
    };
    if (!fit::CheckCoordinates(row, 1).ok())
      return InvalidArgument("%s has a value that is not a finite number", name());
    if (count_ > 0 && !(row[0] - Time(count_ - 1) > 1e-20))
      return InvalidArgument("%s: t is %.15g, not above the %.15g before it", name(), row[0],
                             Time(count_ - 1));
    rows_.insert(rows_.end(), row.begin(), row.end());
    ++count_;
  }
  return count_ > awaited_ ? Advance(job) : absl::OkStatus();
}

absl::Status Regression::Finish(Job& job) {
  if (count_ < 2) return InvalidArgument("samples: there are %d; a curve needs 2", count_);
  ended_ = true;
  return Advance(job);
}

bool Regression::Await(size_t sample) {
  awaited_ = sample;
  return ended_ || sample < count_;
}

std::optional<size_t> Regression::ByStages(size_t knot) {
  const size_t farthest = knot + options_.max_span_samples;
  for (scanned_ = std::max(scanned_, knot + size_t{2} * options_.degree + kStageStep);
       scanned_ < farthest;) {
    if (!Await(scanned_)) return std::nullopt;
    if (scanned_ >= count_) break;
    // The new stage began a few samples before it showed.
    if (HasSeveralPeaks(Displacements(Rows(knot, scanned_), dimension_)))
      return scanned_ - kStageStep;
    // Long stages are looked at less often, which keeps the time linear.
    scanned_ += std::max(kStageStep, (scanned_ - knot) / 64);
  }
  return farthest;
}

// Half of the longest run that one local can fit, since a local covers two spans.
std::optional<size_t> Regression::ByResiduals(size_t knot) {
  const size_t most = size_t{2} * options_.max_span_samples;
  size_t good = 2;
  size_t bad = most + 1;
  while (bad - good > 1 + good / 16) {
    const size_t trial = bad > most ? std::min(2 * good, most) : (good + bad) / 2;
    if (!Await(knot + trial)) return std::nullopt;
    (Fits(knot, knot + trial) ? good : bad) = trial;
  }
  return knot + good / 2;
}

std::optional<size_t> Regression::NextKnot() {
  const size_t knot = knots_.back();
  const std::optional<size_t> wanted = options_.knots == Knots::kEven
                                           ? knot + options_.max_span_samples
                                       : options_.knots == Knots::kStages ? ByStages(knot)
                                                                          : ByResiduals(knot);
  if (!wanted || !Await(*wanted + 1)) return std::nullopt;
  // The next local must fit one sample past its knot, so that it can always have a span of its own.
  const size_t before = knots_[knots_.size() - std::min<size_t>(knots_.size(), 2)];
  size_t next = std::min(*wanted, count_ - 1);
  while (next > knot + 1 && !(Fits(before, next) && Fits(knot, next + 1)))
    next = knot + (next - knot) * 7 / 8;
  return next;
}

absl::Status Regression::Advance(Job& job) {
  while (locals_.size() < knots_.size()) {
    RETURN_IF_ERROR(job.Check());
    const size_t own = locals_.size();
    if (!ended_ || knots_.back() + 1 < count_) {
      const std::optional<size_t> next = NextKnot();
      if (!next) break;
      knots_.push_back(*next);
      scanned_ = 0;
    }
    locals_.push_back(RegressLocal(Rows(knots_[own > 0 ? own - 1 : 0], knots_.back()), dimension_,
                                   options_.degree));
    if (!options_.keep_all) continue;
    if ((whole_.locals.size() + 1) * (options_.degree + 1) > kMaxControlPoints)
      return TooLarge(
          "the curve has passed the limit of %d control points for a stored model; stream it "
          "without a name",
          kMaxControlPoints);
    whole_.axes[0].knots.push_back(Time(knots_[own]));
    whole_.locals.push_back(locals_.back());
  }
  return absl::OkStatus();
}

absl::StatusOr<Fitted<Blending>> Regression::Take(Compute& compute) {
  Fitted<Blending> taken;
  taken.tolerance = options_.tolerance.value_or(INFINITY);
  if (locals_.size() < 2) return taken;
  const size_t last = locals_.size() - 1;
  BlendingDefinition spans{{{.function = options_.function}}, dimension_, locals_};
  std::vector<double>& times = spans.axes[0].knots;
  for (size_t i = 0; i <= last; ++i) times.push_back(Time(knots_[i]));
  // The end locals lose the spans that lie outside.
  const auto keep_part = [&](Local& local, double start, double end) {
    MapNet(local, dimension_, 0, CurveRestriction(local.degrees[0], local.degrees[0], start, end));
  };
  keep_part(spans.locals[0], time_before_ / (time_before_ + times[1] - times[0]), 1);
  time_before_ = times[last] - times[last - 1];
  keep_part(spans.locals[last], 0, time_before_ / (Time(knots_.back()) - times[last - 1]));
  ASSIGN_OR_RETURN(taken.spline, Blending::Create(std::move(spans)));

  const size_t end = knots_[last] + (locals_.size() == knots_.size() ? 1 : 0);
  for (size_t sample = knots_[0]; sample < end; ++sample) taken.parameters.push_back(Time(sample));
  ASSIGN_OR_RETURN(const Buffer reached,
                   taken.spline->EvaluatePoints(compute, taken.parameters, 0));
  const Eigen::Index count = std::ssize(taken.parameters);
  const Eigen::VectorXd gaps =
      (Eigen::Map<const RowMatrix>(rows_.data(), count, dimension_ + 1).rightCols(dimension_) -
       Eigen::Map<const RowMatrix>(reached.as<double>().data(), count, dimension_))
          .rowwise()
          .norm();
  taken.residuals.assign(gaps.begin(), gaps.end());
  fit::Summarize(taken);

  rows_.erase(rows_.begin(),
              rows_.begin() + static_cast<ptrdiff_t>(knots_[last] - dropped_) * (dimension_ + 1));
  dropped_ = knots_[last];
  knots_.erase(knots_.begin(), knots_.begin() + static_cast<ptrdiff_t>(last));
  locals_.erase(locals_.begin(), locals_.end() - 1);
  return taken;
}

absl::StatusOr<std::shared_ptr<const Blending>> Regression::Whole() const {
  return Blending::Create(whole_);
}

}  // namespace batten
