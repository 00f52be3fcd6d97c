#include "server/geometry/query/searcher.h"
#include "server/geometry/query/section/crossings.h"
#include "server/kinds/messages/nurbs_messages.h"
#include "server/kinds/nurbs.h"
#include "server/operations/arrays.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/operations.h"
#include "server/operations/query/asking.h"
#include "server/operations/query/section_files.h"

namespace batten::operations {
namespace {

constexpr double kSectionShare = 1e-5;
constexpr double kCrossingShare = 1e-7;
constexpr double kContourCells = 0.05;
constexpr int kMaxPlanes = 100'000;
// Of the tolerance, for a model that is no polynomial. A shallow cut enlarges that error.
constexpr double kFollowingShare = 0.005;

absl::Status CheckSectionRequest(const v1::SectionRequest& request) {
  if (!v1::SectionFormat_IsValid(request.format()))
    return InvalidArgument("format %d is unknown", request.format());
  const auto stacks = std::ranges::count(
      std::array{!request.levels().empty(), request.has_interval(), request.count() != 0}, true);
  if (stacks > 1) return InvalidArgument("set only one of levels, interval and count");
  if (request.has_other() && !request.crossings()) return InvalidArgument("other is for crossings");
  if (request.keep_crs() && request.format() != v1::SECTION_FORMAT_GEOJSON)
    return InvalidArgument("keep_crs is for GeoJSON");
  if (request.crossings() &&
      (stacks > 0 || !request.plane().empty() || request.splines() || !request.name().empty()))
    return InvalidArgument("crossings are points, and take no planes, splines or name");
  if (!request.crossings() && stacks == 0 && request.plane().empty())
    return InvalidArgument("set plane, levels, interval, count or crossings");
  if (request.has_interval() && !(request.interval() > 0 && request.interval() <= kLargest))
    return InvalidArgument("interval is %g; it must be positive and finite", request.interval());
  if (request.count() < 0 || request.count() > kMaxPlanes || request.levels_size() > kMaxPlanes)
    return InvalidArgument("count or levels asks for %d planes; the limit is %d",
                           request.count() + request.levels_size(), kMaxPlanes);
  RETURN_IF_ERROR(CheckFinite("levels", std::span(request.levels().data(), request.levels_size())));
  RETURN_IF_ERROR(CheckFinite("plane", std::span(request.plane().data(), request.plane_size())));
  if (request.plane().empty()) return absl::OkStatus();
  if (request.plane_size() != 4)
    return InvalidArgument("plane has %d numbers; it needs A, B, C and D", request.plane_size());
  if (!(Vec3(request.plane().data()).norm() >= kSmallest))
    return InvalidArgument("plane has no normal, since A, B and C are all 0");
  return absl::OkStatus();
}

// The range of normal . p over all of an index.
absl::StatusOr<Interval> RangeAlong(const query::Index& index, const Vec3& normal, bool tight) {
  Box3 all;
  for (const Box3& box : index.boxes()) all.extend(box);
  const double reach = normal.cwiseAbs().dot(all.sizes()) / 2;
  Interval range{normal.dot(all.center()) - reach, normal.dot(all.center()) + reach};
  if (!tight) return range;
  // From so far away, the nearest point is the furthest along the normal, to 1e-7 of the model's
  // size.
  const query::Transform frame = index.figure().FrameAt(all.center());
  const Vec3 far = 2e6 * index.figure().size() *
                   (frame.linear().inverse() * query::Plane{normal}.Before(frame.inverse()).normal);
  std::array<query::Answer, 2> ends;
  RETURN_IF_ERROR(query::Searcher(index).Closest(
      std::array<Vec3, 2>{all.center() - far, all.center() + far}, false, HUGE_VAL, ends));
  return Interval{normal.dot(Vec3(ends[0].point.data())), normal.dot(Vec3(ends[1].point.data()))};
}

class SectionProducer final : public Producer<v1::SectionResponse> {
 public:
  SectionProducer(const Backend& backend, const v1::SectionRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    RETURN_IF_ERROR(CheckSectionRequest(request_));
    RETURN_IF_ERROR(CheckResultName(backend_, request_.name()));
    const std::optional<double> asked = BATTEN_OPTIONAL(request_, tolerance);
    ASSIGN_OR_RETURN(const auto subject, ResolveSubject(backend_, request_.model(),
                                                        {asked, request_.mask_gaps()}, job));
    const query::Figure& figure = subject->figure();
    double tolerance =
        ToleranceFor(*subject, asked, request_.crossings() ? kCrossingShare : kSectionShare);
    if (figure.cells && !asked) {
      const GridInfo& info = figure.cells->info();
      const Eigen::Matrix2d steps =
          figure.FrameAt(figure.bounds.center()).linear().topLeftCorner<2, 2>() *
          Eigen::Matrix2d{{info.transform[1], info.transform[2]},
                          {info.transform[4], info.transform[5]}};
      tolerance = kContourCells * steps.colwise().norm().minCoeff();
    }
    ASSIGN_OR_RETURN(const query::Index index,
                     query::Index::Of(backend_.compute, figure, kFollowingShare * tolerance, job));
    result_.set_units(subject->units());
    AddNotes(*subject, &index, result_);
    ASSIGN_OR_RETURN(const double error, request_.crossings()
                                             ? Cross(*subject, index, tolerance, job)
                                             : Cut(*subject, index, tolerance, job));
    Conclude(tolerance, error, !subject->partial(),
             "a plane meets the model at a very shallow angle, or crosses a gap between its faces",
             result_);
    if (request_.format() != v1::SECTION_FORMAT_UNSPECIFIED) {
      ASSIGN_OR_RETURN(file_, WriteSections(*subject, slices_, request_, tolerance, result_));
    }
    if (!request_.name().empty()) RETURN_IF_ERROR(Store(*subject, job));
    if (request_.format() != v1::SECTION_FORMAT_UNSPECIFIED) slices_ = {};
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& /*job*/, v1::SectionResponse& response) override {
    if (file_sent_ < file_.size()) {
      response.set_file_data(file_.substr(file_sent_, kChunkBytes));
      file_sent_ += kChunkBytes;
      return false;
    }
    for (size_t bytes = 0; plane_ < slices_.sections.size() && bytes < kChunkBytes;) {
      const std::vector<query::SectionCurve>& curves = slices_.sections[plane_].curves;
      if (curve_ == curves.size()) {
        ++plane_;
        curve_ = 0;
        continue;
      }
      v1::SectionCurve& message = *response.mutable_curves()->add_curves();
      Describe(curves[curve_++], message);
      bytes += message.ByteSizeLong();
    }
    if (response.has_curves()) return false;
    *response.mutable_result() = std::move(result_);
    return true;
  }

 private:
  void Describe(const query::SectionCurve& curve, v1::SectionCurve& message) const {
    message.set_plane(static_cast<int>(plane_));
    message.set_level(slices_.levels[plane_]);
    message.set_node(curve.node);
    message.set_closed(curve.chain.closed);
    message.set_length(curve.length);
    message.set_area(curve.area);
    WriteArray({curve.chain.points[0].data(), 3 * curve.chain.points.size()}, 3,
               v1::SCALAR_TYPE_FLOAT64, *message.mutable_points());
    if (curve.spline) ToMessage(*curve.spline, *message.mutable_spline());
  }

  absl::Status ChooseLevels(const query::Index& index) {
    if (!request_.plane().empty()) {
      const Vec3 normal(request_.plane().data());
      slices_.normal = normal / normal.norm();
      slices_.base = -request_.plane(3) / normal.norm();
    }
    std::vector<double>& levels = slices_.levels;
    levels.assign(request_.levels().begin(), request_.levels().end());
    if (!request_.has_interval() && request_.count() == 0) {
      if (levels.empty()) levels = {0};
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(Interval range, RangeAlong(index, slices_.normal, true));
    range = {range.min - slices_.base, range.max - slices_.base};
    for (int i = 0; i < request_.count(); ++i)
      levels.push_back(range.At((i + 0.5) / request_.count()));
    if (!request_.has_interval()) return absl::OkStatus();
    const double margin = 1e-6 * index.figure().size() * slices_.normal.cwiseAbs().z();
    const double first = std::ceil((range.min - margin) / request_.interval());
    const double count = std::floor((range.max + margin) / request_.interval()) - first + 1;
    if (!(count <= kMaxPlanes))
      return TooLarge("interval %g gives %.0f planes; the limit is %d", request_.interval(), count,
                      kMaxPlanes);
    for (int i = 0; i < count; ++i) levels.push_back((first + i) * request_.interval() + 0.0);
    return absl::OkStatus();
  }

  absl::StatusOr<double> Cut(const Subject& subject, const query::Index& index, double tolerance,
                             Job& job) {
    RETURN_IF_ERROR(ChooseLevels(index));
    std::vector<query::Plane> planes;
    planes.reserve(slices_.levels.size());
    for (const double level : slices_.levels)
      planes.push_back({slices_.normal, slices_.base + level});
    ASSIGN_OR_RETURN(slices_.sections,
                     query::CutSections(index, planes, tolerance, request_.splines(), job));
    double error = 0;
    int grazing = 0;
    bool any = false;
    for (int i = 0; i < std::ssize(planes); ++i) {
      const query::Section& section = slices_.sections[i];
      v1::PlaneSummary& summary = *result_.add_planes();
      summary.set_level(slices_.levels[i]);
      summary.set_curves(static_cast<int>(section.curves.size()));
      for (const query::SectionCurve& curve : section.curves) {
        summary.set_closed_curves(summary.closed_curves() + (curve.chain.closed ? 1 : 0));
        summary.set_length(summary.length() + curve.length);
        summary.set_area(summary.area() + curve.area);
      }
      for (const Vec3& point : section.points) {
        v1::Crossing& crossing = *result_.add_crossings();
        SetPoint(point, *crossing.mutable_point());
        crossing.set_plane(i);
      }
      error = std::max(error, section.error);
      grazing += section.grazes ? 1 : 0;
      any |= !section.curves.empty() || !section.points.empty();
    }
    if (!any && grazing > 0 && !index.whole()->has_solids)
      return absl::FailedPreconditionError(
          "the plane only holds a flat surface or curve of the model, or its edge, so it cuts "
          "nothing");
    if (grazing > 0)
      result_.add_assumptions(
          absl::StrFormat("edges or faces lie in %d of the planes, so each body was cut just to "
                          "the side where it has more",
                          grazing));
    if (!any) RETURN_IF_ERROR(ExplainMiss(subject, index));
    return error;
  }

  absl::Status ExplainMiss(const Subject& subject, const query::Index& index) {
    ASSIGN_OR_RETURN(const Interval range,
                     RangeAlong(index, slices_.normal, !subject.figure().cells));
    const bool mirrored =
        slices_.base != 0 && request_.levels().empty() && range.Contains(-slices_.base);
    result_.add_warnings(absl::StrFormat(
        "no plane meets the model, which lies from %.6g to %.6g along their normal%s", range.min,
        range.max,
        mirrored ? "; the plane is A x + B y + C z + D = 0, so D may have the wrong sign" : ""));
    return absl::OkStatus();
  }

  absl::StatusOr<double> Cross(const Subject& subject, const query::Index& index, double tolerance,
                               Job& job) {
    std::unique_ptr<Subject> other;
    double scale = 1;
    if (request_.has_other()) {
      ASSIGN_OR_RETURN(
          other, Within("other: ", ResolveSubject(backend_, request_.other(),
                                                  {BATTEN_OPTIONAL(request_, tolerance)}, job)));
      ASSIGN_OR_RETURN(scale, UnitScale(other->units(), subject.units(), "the other's lengths",
                                        *result_.mutable_assumptions()));
    }
    for (const Subject* each : {&subject, other ? other.get() : &subject}) {
      const Patches& patches = each->figure().patches;
      if (patches.empty() ||
          std::ranges::any_of(patches, [](const auto& patch) { return patch->parameters() != 1; }))
        return Error(absl::StatusCode::kFailedPrecondition,
                     "crossings are between curves, and %s has surfaces",
                     each == &subject ? "the model" : "the other model");
    }
    query::Figure figure;
    std::optional<query::Index> second;
    if (other) {
      // The cache would give one scene for a model that is named twice, and that stands for
      // self-crossings.
      figure = other->figure();
      if (figure.key == subject.figure().key) figure.key.clear();
      ASSIGN_OR_RETURN(second, query::Index::Of(backend_.compute, figure,
                                                kFollowingShare * tolerance / scale, job));
    }
    const query::Index& against = second ? *second : index;
    ASSIGN_OR_RETURN(const std::vector<query::Crossing> crossings,
                     query::FindCrossings(*index.whole(), *against.whole(), scale, tolerance / 2));
    slices_.levels = {0};
    slices_.sections.resize(1);
    double error = 0;
    for (const query::Crossing& found : crossings) {
      v1::Crossing& crossing = *result_.add_crossings();
      SetPoint(found.point, *crossing.mutable_point());
      crossing.mutable_patches()->Add(found.patches.begin(), found.patches.end());
      crossing.mutable_parameters()->Add(found.parameters.begin(), found.parameters.end());
      crossing.set_overlap(found.overlap);
      slices_.sections[0].points.push_back(found.point);
      error = std::max(error, found.distance);
    }
    return error + index.error() + scale * against.error();
  }

  absl::Status Store(const Subject& subject, Job& job) {
    NurbsPatches patches;
    for (const query::Section& section : slices_.sections) {
      for (const query::SectionCurve& curve : section.curves) {
        Pace(100 * std::ssize(curve.chain.points));
        ASSIGN_OR_RETURN(
            patches.emplace_back(),
            Nurbs::Create(curve.spline ? *curve.spline : query::ToPolyline(curve.chain.points)));
      }
    }
    if (patches.empty())
      return absl::FailedPreconditionError(
          "the planes cut no surface, so there is nothing to store");
    ASSIGN_OR_RETURN(const Model model,
                     Within("name: ", MakeModel(std::move(patches), subject.units())));
    ASSIGN_OR_RETURN(*result_.mutable_model(), backend_.Save(request_.name(), model, job));
    return absl::OkStatus();
  }

  const Backend& backend_;
  const v1::SectionRequest& request_;
  Slices slices_;
  v1::SectionResult result_;
  std::string file_;
  size_t file_sent_ = 0;
  // The next curve to send.
  size_t plane_ = 0;
  size_t curve_ = 0;
};

}  // namespace

Stream<v1::SectionResponse> Section(const Backend& backend, const v1::SectionRequest& request,
                                    Job& job) {
  return Started<SectionProducer>(job, backend, request);
}

}  // namespace batten::operations
