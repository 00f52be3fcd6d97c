#include "server/geometry/query/sight.h"
#include "server/operations/methods/held_rows.h"
#include "server/operations/operations.h"
#include "server/operations/query/scans.h"

namespace batten::operations {
namespace {

constexpr double kRaycastShare = 1e-6;
constexpr size_t kHitColumns = sizeof(query::Answer) / sizeof(double);
constexpr size_t kRaysAtOnce = 1 << 16;
// The mean one, in metres.
constexpr double kEarthRadius = 6'371'000;

class RaycastProducer final : public Producer<v1::RaycastResponse> {
 public:
  RaycastProducer(const Backend& backend, const v1::RaycastRequest& request)
      : backend_(backend), request_(request) {}

  bool quick() const override { return !held_.done(); }

  absl::Status Start(Job& job) {
    range_ = {request_.min_distance(),
              request_.has_max_distance() ? request_.max_distance() : HUGE_VAL};
    if (!(range_.min >= 0 && range_.min <= kLargest && range_.min < range_.max))
      return InvalidArgument(
          "min_distance is %g and max_distance %g; they must rise from 0 or more", range_.min,
          range_.max);
    const std::optional<double> asked = BATTEN_OPTIONAL(request_, tolerance);
    ASSIGN_OR_RETURN(
        subject_, ResolveSubject(backend_, request_.model(), {asked, request_.mask_gaps()}, job));
    const GridInfo* ground = subject_->figure().ground();
    on_earth_ = ground != nullptr && !ground->crs.empty();
    if (request_.has_refraction() && !on_earth_)
      return InvalidArgument("refraction applies to ground with a CRS");
    if (!(std::abs(request_.refraction()) < 1))
      return InvalidArgument("refraction is %g; it must be between -1 and 1",
                             request_.refraction());
    radius_ = kEarthRadius / MetresPerUnit(subject_->units()) / (1 - request_.refraction());
    ASSIGN_OR_RETURN(rows_, ReadRays(backend_, request_, *subject_, summary_));
    tolerance_ = ToleranceFor(*subject_, asked, kRaycastShare);
    ASSIGN_OR_RETURN(query::Index index,
                     query::Index::Of(backend_.compute, subject_->figure(), tolerance_, job));
    index_ = std::make_unique<query::Index>(std::move(index));
    searcher_ = std::make_unique<query::Searcher>(*index_);
    held_.columns = kHitColumns + (request_.all() ? 1 : 0);
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& /*job*/, v1::RaycastResponse& response) override {
    while (held_.done() && done_ < rows_.size()) RETURN_IF_ERROR(Cast());
    if (!held_.done()) {
      held_.Take(*response.mutable_rows());
      return false;
    }
    Summarise();
    *response.mutable_result() = std::move(summary_);
    return true;
  }

 private:
  // Shorter steps over a curved Earth would gain nothing but time.
  double CurveError() const {
    return request_.has_refraction() ? std::max(tolerance_ / 2, 1e-12 * radius_) : 0;
  }

  absl::Status Cast() {
    const query::Figure& figure = subject_->figure();
    std::vector<query::Ray> rays(std::min(kRaysAtOnce, rows_.size() - done_));
    std::vector<double> ends;
    for (size_t i = 0; i < rays.size(); ++i) {
      const double* row = &rows_.values[6 * (done_ + i)];
      query::Ray& ray = rays[i] = {Vec3(row), Vec3(row + 3), range_};
      if (request_.segments()) {
        ray.direction -= ray.origin;
        ends.push_back((figure.FrameAt(ray.origin).linear() * ray.direction).norm());
        // Either end may lie on the model.
        ray.range = {std::max(range_.min, tolerance_),
                     std::min(range_.max, ends.back() - tolerance_)};
      }
      ray.direction /= ray.direction.cwiseAbs().maxCoeff();
    }
    held_.sent = 0;
    held_.numbers.resize(request_.all() ? 0 : rays.size() * kHitColumns);
    const std::span firsts(reinterpret_cast<query::Answer*>(held_.numbers.data()),
                           held_.numbers.size() / kHitColumns);
    if (!request_.all() && !request_.has_refraction()) {
      RETURN_IF_ERROR(searcher_->FirstHits(rays, firsts));
      for (size_t i = 0; i < rays.size(); ++i) Note(rays[i], firsts[i]);
    } else {
      ASSIGN_OR_RETURN(const auto hits,
                       request_.has_refraction()
                           ? query::CastOverCurve(figure, *searcher_, rays, ends, radius_,
                                                  CurveError(), !request_.all())
                           : searcher_->AllHits(rays));
      for (size_t i = 0; i < rays.size(); ++i) {
        const query::Answer first = hits[i].empty() ? query::Answer() : hits[i][0];
        Note(rays[i], first);
        if (!request_.all()) firsts[i] = first;
        for (size_t k = 0; request_.all() && k < hits[i].size(); ++k) {
          held_.numbers.insert(held_.numbers.end(), &hits[i][k].distance,
                               &hits[i][k].distance + kHitColumns);
          held_.numbers.push_back(static_cast<double>(done_ + i));
        }
      }
    }
    done_ += rays.size();
    return absl::OkStatus();
  }

  void Note(const query::Ray& ray, const query::Answer& first) {
    if (std::isnan(first.distance)) summary_.set_misses(summary_.misses() + 1);
    if (!on_earth_) return;
    const query::Figure& figure = subject_->figure();
    const double reach = std::fmin(first.distance, std::min(ray.range.max, figure.size()));
    furthest_ = std::max(
        furthest_,
        reach *
            (figure.FrameAt(ray.origin).linear() * ray.direction).normalized().head<2>().norm());
  }

  void Summarise() {
    NameColumns(summary_);
    if (request_.all()) summary_.add_columns("ray");
    summary_.set_units(subject_->units());
    summary_.set_queries(static_cast<int64_t>(rows_.size()));
    AddNotes(*subject_, index_.get(), summary_);
    if (const double drop = furthest_ * furthest_ / (2 * radius_);
        !request_.has_refraction() && drop > tolerance_)
      summary_.add_assumptions(
          absl::StrFormat("the Earth is flat, though along the longest ray it falls away by up to "
                          "%.3g; give a refraction to allow for that",
                          drop));
    const double error = searcher_->error() + CurveError();
    if (searcher_->gap_hits() > 0 && error > tolerance_)
      summary_.add_warnings(
          absl::StrFormat("%d of the hits are in or beside the gaps that the model has between its "
                          "faces, and up to %.3g from those",
                          searcher_->gap_hits(), error));
    Conclude(tolerance_, error, !subject_->partial(), "that is what rounding leaves", summary_);
  }

  const Backend& backend_;
  const v1::RaycastRequest& request_;
  std::unique_ptr<Subject> subject_;
  std::unique_ptr<query::Index> index_;
  std::unique_ptr<query::Searcher> searcher_;
  QueryRows rows_;
  size_t done_ = 0;
  Interval range_;
  double tolerance_ = 0;
  bool on_earth_ = false;
  // Of the Earth as light sees it, in the model's units.
  double radius_ = 0;
  // The furthest that a ray ran over the ground, as seen from above.
  double furthest_ = 0;
  HeldRows<double> held_;
  v1::SearchSummary summary_;
};

}  // namespace

Stream<v1::RaycastResponse> Raycast(const Backend& backend, const v1::RaycastRequest& request,
                                    Job& job) {
  return Started<RaycastProducer>(job, backend, request);
}

}  // namespace batten::operations
