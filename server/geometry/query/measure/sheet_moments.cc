#include "server/geometry/query/measure/sheet_moments.h"

#include "server/base/parallel.h"
#include "server/geometry/core/roots.h"
#include "server/geometry/query/measure/integrator.h"

namespace batten::query {
namespace {

// In all of a sheet, and at least in each span.
constexpr int64_t kHalvingsOfSheet = 400'000;
constexpr int64_t kHalvingsOfSpan = 8;
constexpr size_t kSpansInBatch = 64;

class SpanIntegral {
 public:
  SpanIntegral(const SpaceView& view, const Ball& ball) : view_(view), ball_(ball) {}

  const absl::Status& status() const { return status_; }
  const Box3& box() const { return box_; }

  // Along u.
  Moments Row(const Interval& range, double v, double allowed, Integrator& integrator) {
    return integrator.Over(
        range, allowed, false, [&](std::span<const double> places, std::span<Moments> moments) {
          std::array<Vec2, Integrator::kMostNodes> points;
          for (size_t i = 0; i < places.size(); ++i) points[i] = {places[i], v};
          const auto jets = view_.Evaluate(std::span(points).first(places.size()), 1);
          status_.Update(jets.status());
          std::ranges::fill(moments, Moments::Zero());
          for (size_t i = 0; i < places.size() && jets.ok(); ++i) {
            const Jet& jet = (*jets)[i];
            box_.extend(jet.point);
            moments[i] = view_.is_curve() ? ball_.OnCurve(jet.point, jet.du)
                                          : ball_.OnSurface(jet.point, jet.du.cross(jet.dv));
          }
        });
  }

  Moments Over(const Rectangle& span, double allowed, int64_t halvings) {
    Integrator integrator(halvings);
    if (view_.is_curve()) return Row(span[0], 0, allowed, integrator);
    return integrator.Over(
        span[1], allowed / 2, false,
        [&](std::span<const double> places, std::span<Moments> moments) {
          for (size_t i = 0; i < places.size(); ++i) {
            const Interval row = view_.patch().triangular() ? Interval{0, 1 - places[i]} : span[0];
            moments[i] = Row(row, places[i], allowed / 4 / span[1].length(), integrator);
          }
        });
  }

 private:
  const SpaceView& view_;
  const Ball& ball_;
  absl::Status status_;
  Box3 box_;
};

}  // namespace

absl::StatusOr<Moments> MomentsOfSheet(const Figure& figure, const Sheet& sheet, const Ball& ball,
                                       double tolerance, Box3& box) {
  ASSIGN_OR_RETURN(const std::vector<Rectangle> spans, SpansOf(figure, sheet));
  const auto count = static_cast<int64_t>(spans.size());
  const int64_t halvings =
      kHalvingsOfSpan + kHalvingsOfSheet / std::max<int64_t>(count * std::ssize(figure.patches), 1);
  std::vector<std::pair<Moments, Box3>> batches((spans.size() + kSpansInBatch - 1) / kSpansInBatch,
                                                {Moments::Zero(), Box3()});
  RETURN_IF_ERROR(ParallelBatches(spans.size(), kSpansInBatch, [&](size_t first, size_t end) {
    SpanIntegral integral(sheet.view, ball);
    auto& [sum, own_box] = batches[first / kSpansInBatch];
    for (const Rectangle& span : std::span(spans).subspan(first, end - first)) {
      // A rough sum tells the span's size, and often does already.
      const Moments rough = integral.Over(span, HUGE_VAL, 0);
      const double allowed = tolerance * rough[0];
      sum += rough[kMomentError] <= allowed ? rough : integral.Over(span, allowed / 2, halvings);
    }
    own_box = integral.box();
    return integral.status();
  }));
  Moments moments = Moments::Zero();
  for (const auto& [sum, own_box] : batches) {
    moments += sum;
    box.extend(own_box);
  }
  if (!moments.allFinite())
    return Error(absl::StatusCode::kFailedPrecondition,
                 "patch %d has no value or no slope somewhere", sheet.patch);
  return moments;
}

absl::StatusOr<ArcLength> ArcLength::Of(const Sheet& curve, const Ball& ball, double tolerance) {
  constexpr double kLeastShare = 1e-9;
  ArcLength table(curve.view);
  const std::vector<double>& breaks = curve.view.axis(0).breaks;
  table.parameters_ = {breaks[0]};
  table.lengths_ = {0};
  SpanIntegral integral(curve.view, ball);
  for (size_t i = 1; i < breaks.size(); ++i) {
    const Interval span{breaks[i - 1], breaks[i]};
    const double allowed = tolerance * integral.Over({span}, HUGE_VAL, 0)[0] / 16;
    for (std::vector ends = {span.max}; !ends.empty();) {
      const Interval part{table.parameters_.back(), ends.back()};
      const Moments own = integral.Over({part}, allowed, 0);
      RETURN_IF_ERROR(integral.status());
      if (own[kMomentError] > std::max(allowed, 1e-13 * own[0]) &&
          part.length() > kLeastShare * span.length()) {
        ends.push_back(part.At(0.5));
        continue;
      }
      table.parameters_.push_back(part.max);
      table.lengths_.push_back(table.lengths_.back() + ball.radius() * own[0]);
      ends.pop_back();
    }
  }
  return table;
}

absl::StatusOr<double> ArcLength::ParameterAt(double length) const {
  const size_t next =
      std::upper_bound(lengths_.begin() + 1, lengths_.end() - 1, length) - lengths_.begin();
  const double start = parameters_[next - 1];
  absl::Status status;
  const auto excess = [&](double t) {
    std::vector<Vec2> places;
    for (const KronrodNode& node : GaussKronrod(true))
      places.emplace_back(start + node.at * (t - start), 0);
    places.emplace_back(t, 0);
    const auto jets = view_->Evaluate(places, 1);
    status.Update(jets.status());
    if (!jets.ok()) return ValueAndSlope{};
    double sum = 0;
    for (size_t i = 0; i + 1 < places.size(); ++i)
      sum += GaussKronrod(true)[i].weight * (*jets)[i].du.norm();
    return ValueAndSlope{lengths_[next - 1] + sum * (t - start) - length, jets->back().du.norm()};
  };
  const double t = SolveBetween(excess, {start, parameters_[next]}, lengths_[next - 1] - length,
                                lengths_[next] - length);
  RETURN_IF_ERROR(status);
  return t;
}

}  // namespace batten::query
