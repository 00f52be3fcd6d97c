#include "server/formats/points/deviation_ply.h"
#include "server/operations/arrays.h"
#include "server/operations/operations.h"
#include "server/operations/query/scans.h"

namespace batten::operations {
namespace {

constexpr double kClosestShare = 1e-6;
constexpr size_t kAnswerColumns = sizeof(query::Answer) / sizeof(double);
// Enough for all cores, and for each tile of a terrain to be opened seldom.
constexpr size_t kPointsAtOnce = 1 << 17;
constexpr size_t kPlyPointsAtOnce = 1 << 15;

absl::Status CheckLength(const char* field, std::optional<double> length) {
  if (!length || (*length > 0 && *length <= kLargest)) return absl::OkStatus();
  return InvalidArgument("%s is %g; it must be positive and finite", field, *length);
}

// Requires a distance that is not NaN.
v1::Deviation ReportOf(std::span<const double> distances, std::optional<double> limit) {
  v1::Deviation report;
  std::vector<double> sizes;
  sizes.reserve(distances.size());
  Interval range;
  double sum = 0;
  double largest = -1;
  for (size_t row = 0; row < distances.size(); ++row) {
    if (std::isnan(distances[row])) continue;
    range.Extend(distances[row]);
    sum += distances[row];
    sizes.push_back(std::abs(distances[row]));
    if (sizes.back() > largest) report.set_worst_row(static_cast<int64_t>(row));
    largest = std::max(largest, sizes.back());
  }
  const auto count = static_cast<double>(sizes.size());
  double squares = 0;
  for (const double distance : distances)
    squares += std::isnan(distance) ? 0 : (distance - sum / count) * (distance - sum / count);
  report.set_min(range.min);
  report.set_max(range.max);
  report.set_mean(sum / count);
  report.set_standard_deviation(std::sqrt(squares / count));
  report.set_rms(std::hypot(report.mean(), report.standard_deviation()));
  if (limit)
    report.set_within_limit(
        std::ranges::count_if(sizes, [&](double size) { return size <= *limit; }));
  auto done = sizes.begin();
  // In rising order.
  const auto percentile = [&](double share) {
    Checkpoint();
    const auto place = sizes.begin() + static_cast<ptrdiff_t>(std::ceil(share * count)) - 1;
    std::nth_element(std::exchange(done, place), place, sizes.end());
    return *place;
  };
  report.set_median(percentile(0.5));
  report.set_percentile_95(percentile(0.95));
  report.set_percentile_99(percentile(0.99));
  report.set_colour_limit(limit.value_or(report.percentile_99()));
  return report;
}

class ClosestProducer final : public Producer<v1::ClosestResponse> {
 public:
  ClosestProducer(const Backend& backend, const v1::ClosestRequest& request)
      : backend_(backend), request_(request) {}

  bool quick() const override { return sent_ < answers_.size() && !request_.ply(); }

  absl::Status Start(Job& job) {
    RETURN_IF_ERROR(CheckLength("max_distance", BATTEN_OPTIONAL(request_, max_distance)));
    RETURN_IF_ERROR(CheckLength("limit", BATTEN_OPTIONAL(request_, limit)));
    if (!v1::DistanceSign_IsValid(request_.sign()))
      return InvalidArgument("sign %d is unknown", request_.sign());
    const std::optional<double> asked = BATTEN_OPTIONAL(request_, tolerance);
    ASSIGN_OR_RETURN(
        subject_, ResolveSubject(backend_, request_.model(), {asked, request_.mask_gaps()}, job));
    ASSIGN_OR_RETURN(rows_, ReadScan(backend_, request_, *subject_, summary_, job));
    points_ = {reinterpret_cast<const Vec3*>(rows_.values.data()), rows_.size()};
    tolerance_ = ToleranceFor(*subject_, asked, kClosestShare);
    ASSIGN_OR_RETURN(query::Index index,
                     query::Index::Of(backend_.compute, subject_->figure(), tolerance_, job));
    index_ = std::make_unique<query::Index>(std::move(index));
    searcher_ = std::make_unique<query::Searcher>(*index_);
    has_solids_ = index_->whole() != nullptr && index_->whole()->has_solids;
    summary_.set_has_signs(request_.sign() == v1::DISTANCE_SIGN_SIDE ||
                           (has_solids_ && request_.sign() != v1::DISTANCE_SIGN_NONE));
    distances_.reserve(points_.size());
    while (request_.ply() && distances_.size() < points_.size()) {
      job.Report("searching",
                 static_cast<double>(distances_.size()) / static_cast<double>(points_.size()));
      RETURN_IF_ERROR(Search());
    }
    if (request_.ply()) Summarise();
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& /*job*/, v1::ClosestResponse& response) override {
    if (request_.ply()) {
      if (WritePly(response)) return false;
    } else {
      if (sent_ == answers_.size() && distances_.size() < points_.size()) RETURN_IF_ERROR(Search());
      if (sent_ < answers_.size()) {
        const size_t count =
            std::min(answers_.size() - sent_, kChunkBytes / sizeof(query::Answer) + 1);
        WriteArray({&answers_[sent_].distance, count * kAnswerColumns}, kAnswerColumns,
                   v1::SCALAR_TYPE_FLOAT64, *response.mutable_rows());
        sent_ += count;
        return false;
      }
      Summarise();
    }
    *response.mutable_result() = std::move(summary_);
    return true;
  }

 private:
  absl::Status Search() {
    const std::span<const Vec3> points = points_.subspan(
        distances_.size(), std::min(kPointsAtOnce, points_.size() - distances_.size()));
    answers_.resize(points.size());
    sent_ = 0;
    RETURN_IF_ERROR(searcher_->Closest(
        points, summary_.has_signs(),
        request_.has_max_distance() ? std::nextafter(request_.max_distance(), HUGE_VAL) : HUGE_VAL,
        answers_));
    for (size_t i = 0; i < points.size(); ++i) {
      query::Answer& answer = answers_[i];
      if (summary_.has_signs() && !has_solids_) {
        const Vec3 way = subject_->figure().FrameAt(points[i]).linear() *
                         (points[i] - Vec3(answer.point.data()));
        if (way.dot(Vec3(answer.normal.data())) < 0) answer.distance = -answer.distance;
      }
      distances_.push_back(answer.distance);
    }
    return absl::OkStatus();
  }

  // Returns false once it is all written.
  bool WritePly(v1::ClosestResponse& response) {
    if (written_ == points_.size() && begun_) return false;
    const double limit = summary_.deviation().colour_limit();
    std::string& bytes = *response.mutable_file_data();
    if (!std::exchange(begun_, true)) bytes = formats::DeviationPlyHeader(points_.size(), limit);
    const size_t count = std::min(kPlyPointsAtOnce, points_.size() - written_);
    formats::AppendDeviations(points_.subspan(written_, count),
                              std::span(distances_).subspan(written_, count), limit, bytes);
    written_ += count;
    return true;
  }

  void Summarise() {
    NameColumns(summary_);
    summary_.set_units(subject_->units());
    summary_.set_queries(std::ssize(points_));
    summary_.set_misses(
        std::ranges::count_if(distances_, [](double distance) { return std::isnan(distance); }));
    if (summary_.misses() < summary_.queries())
      *summary_.mutable_deviation() = ReportOf(distances_, BATTEN_OPTIONAL(request_, limit));
    AddNotes(*subject_, index_.get(), summary_);
    const query::Scene* scene = index_->whole();
    if (request_.sign() == v1::DISTANCE_SIGN_UNSPECIFIED && scene != nullptr &&
        !scene->opening.empty() && subject_->figure().ground() == nullptr)
      summary_.add_assumptions(
          absl::StrFormat("%s, since %s",
                          has_solids_ ? "one of its shells has no inside"
                                      : "distances have no sign, as the model is no solid",
                          scene->opening));
    // The farthest of a scan that belongs to the model are seldom as far off as its size.
    if (summary_.deviation().median() > 3 * subject_->figure().size() && summary_.queries() > 100)
      summary_.add_warnings(
          "most points are further from the model than three times its size; are they in its units "
          "and coordinates?");
    Conclude(tolerance_, searcher_->error(), !subject_->partial(),
             "that is what rounding, or the change of the map's scale between a point and the "
             "ground, leaves",
             summary_);
  }

  const Backend& backend_;
  const v1::ClosestRequest& request_;
  std::unique_ptr<Subject> subject_;
  std::unique_ptr<query::Index> index_;
  std::unique_ptr<query::Searcher> searcher_;
  QueryRows rows_;
  std::span<const Vec3> points_;
  double tolerance_ = 0;
  bool has_solids_ = false;
  v1::SearchSummary summary_;
  // Of all the points so far.
  std::vector<double> distances_;
  // Of the last batch, and how many of those have gone.
  std::vector<query::Answer> answers_;
  size_t sent_ = 0;
  // Of the PLY file.
  bool begun_ = false;
  size_t written_ = 0;
};

}  // namespace

Stream<v1::ClosestResponse> Closest(const Backend& backend, const v1::ClosestRequest& request,
                                    Job& job) {
  return Started<ClosestProducer>(job, backend, request);
}

}  // namespace batten::operations
