#include <optional>
#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/brep/brep.h"
#include "server/geometry/methods/machining/path.h"
#include "server/operations/methods/held_rows.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/methods/toolpath_report.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"
#include "server/operations/staged_files.h"

namespace batten::operations {
namespace {

// That of the rotary axes of the paper's machine, in turns a minute.
constexpr double kUsualRotarySpeed = 25;
constexpr double kUsualFeed = 1000;
constexpr double kUsualMaxTilt = 45;
constexpr int kMostToolpathSamples = 1'000'000;

absl::StatusOr<machining::Limits> ReadLimits(const v1::ToolpathRequest& request) {
  const v1::Machine& machine = request.machine();
  machining::Limits limits{.feed = request.has_feed() ? request.feed() : kUsualFeed};
  if (!(limits.feed > 0 && limits.feed < 1e100))
    return InvalidArgument("feed is %g; it must be positive and finite", limits.feed);
  for (int axis = 0; const v1::AxisLimits* given :
                     {&machine.x(), &machine.y(), &machine.z(), &machine.a(), &machine.c()}) {
    const double speed = given->has_max_speed()      ? given->max_speed()
                         : axis >= machining::kAxisA ? kUsualRotarySpeed
                                                     : INFINITY;
    const double acceleration =
        given->has_max_acceleration() ? given->max_acceleration() : INFINITY;
    const Interval travel = given->has_travel()
                                ? Interval{given->travel().min(), given->travel().max()}
                                : Interval{-HUGE_VAL, INFINITY};
    if (!(speed > 0 && acceleration > 0) || travel.empty())
      return InvalidArgument("machine.%c: its limits must be positive, and its travel must rise",
                             "xyzac"[axis]);
    limits.ranges[axis++] = {travel, {-speed, speed}, {-acceleration, acceleration}};
  }
  return limits;
}

template <int Count>
absl::StatusOr<Eigen::Vector<double, Count>> ReadVector(
    const google::protobuf::RepeatedField<double>& numbers, const char* field) {
  using Vector = Eigen::Vector<double, Count>;
  if (numbers.empty()) return Vector::Zero();
  if (numbers.size() != Count || !Vector(numbers.data()).allFinite())
    return InvalidArgument("%s needs %d finite numbers", field, Count);
  return Vector(numbers.data());
}

machining::Workpiece WorkpieceOf(const Model& model, int patch, const SpaceView& view) {
  machining::Workpiece piece{view, {}, {view.axis(0).breaks, view.axis(1).breaks}};
  const brep::Brep* cad = model.content->cad();
  if (cad == nullptr) return piece;
  piece.rings = RingsOf(cad->definition(), cad->geometry(), patch);
  for (int axis = 0; const NurbsAxis& own : cad->definition().faces[patch].surface.nurbs.axes) {
    std::vector<double>& breaks = piece.breaks[axis];
    const Interval range = view.axis(axis++).domain();
    std::ranges::copy_if(own.knots, std::back_inserter(breaks),
                         [&](double knot) { return range.Contains(knot); });
    std::ranges::sort(breaks);
    breaks.erase(std::ranges::unique(breaks).begin(), breaks.end());
  }
  return piece;
}

class ToolpathProducer final : public Producer<v1::ToolpathResponse> {
 public:
  ToolpathProducer(const Backend& backend, const v1::ToolpathRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    RETURN_IF_ERROR(ReadSettings());
    ASSIGN_OR_RETURN(const auto model, Within("model: ", Resolve(backend_.compute, backend_.catalog,
                                                                 request_.model(), job)));
    if (model->patches().empty() || model->has_fractal())
      return absl::FailedPreconditionError(
          "model: it must have surfaces with curvature, not a mesh, stack or fractal");
    RETURN_IF_ERROR(CheckPatch(request_.patch(), model->patches().size()));
    const Patch& patch = *model->patches()[request_.patch()];
    if (patch.parameters() != 2)
      return InvalidArgument("patch %d is not a surface", request_.patch());
    const brep::Brep* cad = model->content->cad();
    if (cad != nullptr && !cad->faces()[request_.patch()].defect.empty())
      return Error(absl::StatusCode::kFailedPrecondition, "face %d: %s", request_.patch(),
                   cad->faces()[request_.patch()].defect);
    if (model->patches().size() > 1 && request_.patch() == 0)
      result_.add_assumptions(absl::StrFormat("patch 0, of %d", model->patches().size()));
    if (patch.GroundStretch(patch.domain()[0].At(0.5), patch.domain()[1].At(0.5)) != Stretch{})
      result_.add_assumptions(
          "its x and y are lengths in the unit of its heights, though on the ground they are not");
    const SpaceView view(backend_.compute, patch);
    const machining::Workpiece piece = WorkpieceOf(*model, request_.patch(), view);
    ASSIGN_OR_RETURN(const machining::Path path, ReadPath(piece, job));
    const machining::Carriage carriage(
        view, path, tool_,
        request_.flip() != (cad != nullptr && cad->definition().faces[request_.patch()].reversed));
    ASSIGN_OR_RETURN(const std::vector<double> stops,
                     FirstStops(piece, *path, request_.samples() > 0 ? request_.samples() : 256));
    RETURN_IF_ERROR(job.Reserve(1200.0 * static_cast<double>(stops.size()), "following the path"));
    std::vector<machining::Pose> poses(stops.size());
    RETURN_IF_ERROR(
        ParallelBatches(stops.size(), 1024, [&](size_t first, size_t end) -> absl::Status {
          ASSIGN_OR_RETURN(const std::vector<machining::Pose> own,
                           carriage.At(std::span(stops).subspan(first, end - first)));
          std::ranges::copy(own, &poses[first]);
          return absl::OkStatus();
        }));
    ASSIGN_OR_RETURN(const machining::Motion motion,
                     Follow(carriage, machining::Mounting(pivot_, tilt_), poses));
    const machining::Verdict verdict = Judge(motion, limits_);
    WriteVerdict(motion, limits_, verdict, result_);
    rows_.numbers = RowsOf(motion, limits_, result_);
    rows_.columns = result_.columns_size();
    RETURN_IF_ERROR(Advise(carriage, poses, verdict, job));
    return request_.name().empty() ? absl::OkStatus()
                                   : Store(motion, model->description.units(), job);
  }

  absl::StatusOr<bool> Next(Job& /*job*/, v1::ToolpathResponse& response) override {
    if (rows_.done()) *response.mutable_result() = std::move(result_);
    if (!rows_.done()) rows_.Take(*response.mutable_rows());
    return response.has_result();
  }

 private:
  absl::Status ReadSettings() {
    RETURN_IF_ERROR(CheckResultName(backend_, request_.name()));
    ASSIGN_OR_RETURN(limits_, ReadLimits(request_));
    ASSIGN_OR_RETURN(pivot_, ReadVector<3>(request_.machine().pivot(), "machine.pivot"));
    ASSIGN_OR_RETURN(tilt_, ReadVector<2>(request_.machine().tilt(), "machine.tilt"));
    const v1::Cutter& tool = request_.tool();
    tool_ = {tool.radius(), tool.has_corner_radius() ? tool.corner_radius() : tool.radius(),
             tool.lead(), tool.lean()};
    RETURN_IF_ERROR(Within("tool.", Validate(tool_)));
    if (request_.samples() < 0 || request_.samples() > kMostToolpathSamples)
      return InvalidArgument("samples is %d; it must be up to %d", request_.samples(),
                             kMostToolpathSamples);
    if (!(request_.max_tilt() >= 0 && request_.max_tilt() <= 180))
      return InvalidArgument("max_tilt is %g; it must be from 0 to 180", request_.max_tilt());
    if (!request_.has_feed())
      result_.add_assumptions(absl::StrFormat("a feed of %g a minute", kUsualFeed));
    if (!request_.machine().a().has_max_speed() || !request_.machine().c().has_max_speed())
      result_.add_assumptions(absl::StrFormat("a rotary axis without a limit turns at up to %g rpm",
                                              kUsualRotarySpeed));
    return absl::OkStatus();
  }

  absl::StatusOr<machining::Path> ReadPath(const machining::Workpiece& piece, Job& job) {
    const double max_distance =
        request_.has_max_distance() ? request_.max_distance() : 1e-3 * piece.view.size();
    switch (request_.path_case()) {
      case v1::ToolpathRequest::kU:
        return LinePath(piece, 0, request_.u());
      case v1::ToolpathRequest::kV:
        return LinePath(piece, 1, request_.v());
      case v1::ToolpathRequest::kPoints: {
        ASSIGN_OR_RETURN(const std::span<const double> rows,
                         ViewDoubles(request_.points(), "points"));
        return PathThrough(piece, rows, request_.points().columns(), max_distance);
      }
      case v1::ToolpathRequest::kPointsFile: {
        ASSIGN_OR_RETURN(
            const StagedFiles files,
            StagedFiles::Create(backend_.catalog, std::array{&request_.points_file()}));
        ASSIGN_OR_RETURN(const formats::Table table,
                         ReadPathTable(files.paths()[0], piece.view.is_graph()));
        result_.add_assumptions(table.columns == 2 ? "the path's columns are the parameters"
                                                   : "the path's columns are x, y and z");
        return PathThrough(piece, table.values, table.columns, max_distance);
      }
      case v1::ToolpathRequest::kCurve: {
        ASSIGN_OR_RETURN(const auto curve,
                         ResolveSplines(backend_, request_.curve(), "curve", job));
        const machining::Path& path = curve->patches()[0];
        if (curve->patches().size() > 1 || path->parameters() != 1 || path->dimension() != 2)
          return InvalidArgument("curve: it must be one curve of two coordinates, u and v");
        return path;
      }
      case v1::ToolpathRequest::PATH_NOT_SET:
        break;
    }
    const double middle = piece.view.axis(1).domain().At(0.5);
    result_.add_assumptions(absl::StrFormat("the path is the line v = %g", middle));
    return LinePath(piece, 1, middle);
  }

  // Two columns named x and y are parameters only on a graph.
  static absl::StatusOr<formats::Table> ReadPathTable(const std::filesystem::path& path,
                                                      bool is_graph) {
    absl::StatusOr<formats::Table> table = ReadTableFile(path, {.roles = "xyz", .least = 3});
    if (table.ok()) return table;
    ASSIGN_OR_RETURN(formats::Table plane,
                     ReadTableFile(path, {.roles = is_graph ? "xy" : "uv", .least = 2}));
    if (!is_graph && !plane.names.empty() && (plane.names[0] == "x" || plane.names[0] == "y"))
      return table;
    return plane;
  }

  absl::Status Advise(const machining::Carriage& carriage, std::span<const machining::Pose> poses,
                      const machining::Verdict& verdict, Job& job) {
    if (std::ranges::any_of(verdict.violations, &machining::Violation::in_geometry))
      result_.add_warnings(
          "the tool's own motion jumps, where the surface or path has a crease or its curvature "
          "jumps; no tilt or machine cures that");
    if (!verdict.blames_machine()) return absl::OkStatus();
    const double max_tilt = request_.has_max_tilt() ? request_.max_tilt() : kUsualMaxTilt;
    std::optional<machining::Cure> cure;
    if (max_tilt > 0) {
      ASSIGN_OR_RETURN(cure, FindTilt(carriage, poses, pivot_, limits_, max_tilt, job));
    }
    std::string warning = "the machine cannot follow the path";
    if (cure) {
      result_.mutable_curing_tilt()->Add(cure->tilt.begin(), cure->tilt.end());
      WriteDemands(cure->verdict, *result_.mutable_cured_axes());
      absl::StrAppendFormat(&warning, "; a tilt of %g,%g degrees cures that", cure->tilt.x(),
                            cure->tilt.y());
    } else if (max_tilt > 0) {
      absl::StrAppendFormat(&warning, ", and no tilt of up to %g degrees was found to cure that",
                            max_tilt);
    }
    result_.add_warnings(warning);
    return absl::OkStatus();
  }

  absl::Status Store(const machining::Motion& motion, const std::string& units, Job& job) {
    constexpr size_t kMostRulings = 20'000;
    const double length = std::max(4 * tool_.radius, result_.length() / 10);
    std::vector<double> times;
    std::vector<double> points;
    for (const auto& [pose, distance, axes] : motion.stations) {
      const double time = result_.duration() * (distance / result_.length());
      const bool is_last = &pose == &motion.stations.back().pose;
      if (!times.empty() &&
          time - times.back() < (is_last ? 1e-12 : 1.0 / kMostRulings) * result_.duration())
        continue;
      times.push_back(time);
      for (const Vec3& point : {pose.tip[0], Vec3(pose.tip[0] + length * pose.axis[0])})
        points.insert(points.end(), point.begin(), point.end());
    }
    ASSIGN_OR_RETURN(const Model swept,
                     ModelThrough(std::move(times), std::move(points), 3, units));
    ASSIGN_OR_RETURN(*result_.mutable_model(), backend_.Save(request_.name(), swept, job));
    return absl::OkStatus();
  }

  const Backend& backend_;
  const v1::ToolpathRequest& request_;
  v1::ToolpathResult result_;
  machining::Limits limits_;
  machining::Tool tool_;
  Vec3 pivot_;
  Vec2 tilt_;
  HeldRows<double> rows_;
};

}  // namespace

Stream<v1::ToolpathResponse> Toolpath(const Backend& backend, const v1::ToolpathRequest& request,
                                      Job& job) {
  return Started<ToolpathProducer>(job, backend, request);
}

}  // namespace batten::operations
