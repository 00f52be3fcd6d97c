#include <optional>
#include <utility>

#include "server/formats/svg.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/methods/quads/quad_mesher.h"
#include "server/geometry/tessellate/tessellator.h"
#include "server/kinds/mesh.h"
#include "server/kinds/nurbs.h"
#include "server/operations/fit/input.h"
#include "server/operations/methods/held_rows.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

constexpr double kUsualCorner = 35;
// A curve is followed to this share of the tolerance, and by steps that turn by at most this many
// degrees.
constexpr double kCurveShare = 0.1;
constexpr double kCurveAngle = 5;
// A drawing has about this many lines across each block, at most.
constexpr int kMostDrawnLines = 16;

struct Polygon {
  std::vector<Vec3> points;
  std::string units;
  // How far it is from the curves that it stands for.
  double error = 0;
};

Polygon PolygonOf(std::span<const double> rows, size_t columns) {
  Polygon polygon;
  for (size_t at = 0; at < rows.size(); at += columns)
    polygon.points.emplace_back(rows[at], rows[at + 1], columns > 2 ? rows[at + 2] : 0);
  return polygon;
}

// Joins polylines end to end, either way round.
absl::Status ChainLines(std::vector<std::vector<Vec3>> lines, double gap,
                        std::vector<Vec3>& points) {
  points = std::move(lines[0]);
  for (size_t next = 1; next < lines.size(); ++next) {
    Pace(10 * std::ssize(lines));
    const auto apart = [&](const std::vector<Vec3>& line) {
      return std::min((line.front() - points.back()).norm(), (line.back() - points.back()).norm());
    };
    std::vector<Vec3>& line = lines[next];
    std::swap(line, *std::ranges::min_element(std::span(lines).subspan(next), {}, apart));
    if (apart(line) > gap)
      return InvalidArgument("curve: it is not one closed outline; no curve goes on from (%g, %g)",
                             points.back().x(), points.back().y());
    if ((line.front() - points.back()).norm() > gap) std::ranges::reverse(line);
    points.insert(points.end(), line.begin() + 1, line.end());
  }
  if ((points.front() - points.back()).norm() > gap)
    return InvalidArgument("curve: it is not closed; it ends at (%g, %g)", points.back().x(),
                           points.back().y());
  points.pop_back();
  return absl::OkStatus();
}

std::string DrawingOf(const quads::BlockMesh& mesh) {
  const int side = mesh.side();
  std::array<std::vector<std::vector<Vec2>>, 2> lines;
  for (const std::vector<int>& block : mesh.blocks()) {
    for (int line = 0; line <= side; line += std::max(side / kMostDrawnLines, 1)) {
      for (const auto& [across, along] : {std::pair(1, side + 1), std::pair(side + 1, 1)}) {
        std::vector<Vec2>& points = lines[line % side == 0 ? 1 : 0].emplace_back();
        for (int i = 0; i <= side; i += std::max(side / kMostDrawnLines / 4, 1))
          points.push_back(mesh.points()[block[line * across + i * along]]);
      }
    }
    // A triangulation of a long outline would make too large a message.
    if (lines[0].size() + lines[1].size() > 10'000)
      return formats::DrawingSvg({}, std::array{mesh.Border()});
  }
  return formats::DrawingSvg(lines[0], lines[1]);
}

class QuadmeshProducer final : public Producer<v1::QuadmeshResponse> {
 public:
  QuadmeshProducer(const Backend& backend, const v1::QuadmeshRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    RETURN_IF_ERROR(CheckResultName(backend_, request_.name()));
    quads::QuadOptions options{.share = request_.nurbs() ? 0.3 : 1};
    if (request_.has_tolerance()) options.tolerance = request_.tolerance();
    if (request_.has_levels()) options.levels = request_.levels();
    RETURN_IF_ERROR(CheckTolerance(options.tolerance));
    ASSIGN_OR_RETURN(const Polygon polygon, ReadPolygon(job));
    if (polygon.error > 0) options.share *= 1 - kCurveShare;
    std::vector<Vec2> points;
    Interval heights;
    for (const Vec3& point : polygon.points) {
      points.emplace_back(point.head<2>());
      heights.Extend(point.z());
    }
    ASSIGN_OR_RETURN(const quads::Outline outline,
                     quads::Outline::Create(std::move(points), request_.has_corner_angle()
                                                                   ? request_.corner_angle()
                                                                   : kUsualCorner));
    if (!(heights.length() <= 1e-9 * outline.diagonal() && std::isfinite(heights.min)))
      return InvalidArgument("the outline is not planar: its z runs from %g to %g", heights.min,
                             heights.max);
    ASSIGN_OR_RETURN(quads::QuadMesh made, MeshOutline(outline, options, job));
    for (const Vec2& point : made.mesh.points())
      vertices_.numbers.insert(vertices_.numbers.end(), {point.x(), point.y(), heights.min});
    for (const quads::Quad& quad : made.mesh.Quads())
      quads_.numbers.insert(quads_.numbers.end(), quad.begin(), quad.end());
    made.max_error += polygon.error;
    if (request_.nurbs() || !request_.name().empty()) {
      ASSIGN_OR_RETURN(const Model model, ModelOf(made, heights.min, polygon.units, job));
      ASSIGN_OR_RETURN(*result_.mutable_model(), backend_.Deliver(request_.name(), model, job));
    }
    result_.set_corners(static_cast<int>(outline.corners().size()));
    Describe(made, outline.diagonal());
    return absl::OkStatus();
  }

  absl::StatusOr<bool> Next(Job& /*job*/, v1::QuadmeshResponse& response) override {
    if (!vertices_.done()) {
      vertices_.Take(*response.mutable_vertices());
    } else if (!quads_.done()) {
      quads_.Take(*response.mutable_quads());
    } else {
      *response.mutable_result() = std::move(result_);
    }
    return response.has_result();
  }

 private:
  absl::StatusOr<Polygon> ReadPolygon(Job& job) {
    if (request_.has_curve()) return FollowCurves(job);
    if (request_.has_points_file()) {
      v1::FitRequest reading;
      *reading.add_files() = request_.points_file();
      ASSIGN_OR_RETURN(const FitInput input, ReadFitFiles(backend_.catalog, reading, job));
      if (!input.triangles.empty()) return InvalidArgument("points_file is a mesh, not an outline");
      result_.mutable_warnings()->Add(input.warnings.begin(), input.warnings.end());
      return PolygonOf(input.values, input.columns);
    }
    if (!request_.has_points())
      return InvalidArgument("the outline is missing; set points, points_file or curve");
    ASSIGN_OR_RETURN(const std::span<const double> rows, ViewDoubles(request_.points(), "points"));
    if (request_.points().columns() != 2 && request_.points().columns() != 3)
      return InvalidArgument("points has %d columns; it needs x and y",
                             request_.points().columns());
    return PolygonOf(rows, request_.points().columns());
  }

  absl::StatusOr<Polygon> FollowCurves(Job& job) const {
    ASSIGN_OR_RETURN(const auto model, ResolveSplines(backend_, request_.curve(), "curve", job));
    if (model->description.summary().curves() != std::ssize(model->patches()))
      return InvalidArgument("curve: it must have curves alone");
    // Its bounds may be wider than it is, so the default stays well under the outline's own.
    const double tolerance =
        kCurveShare * (request_.has_tolerance() ? request_.tolerance() : 3e-4 * DiagonalOf(*model));
    ASSIGN_OR_RETURN(
        const auto tessellator,
        Tessellator::Create(backend_.compute, model->patches(),
                            {.tolerance = tolerance, .angle_tolerance = kCurveAngle}, job));
    ASSIGN_OR_RETURN(const std::vector<Mesh> meshes, tessellator->Rest(job));
    std::vector<std::vector<Vec3>> lines;
    for (const Mesh& mesh : meshes) {
      for (size_t i = 0; i < mesh.indices.size(); i += 2) {
        const auto point = [&](size_t at) {
          return Vec3(&mesh.positions[size_t{3} * mesh.indices[at]]);
        };
        if (i == 0 || mesh.indices[i] != mesh.indices[i - 1]) lines.push_back({point(i)});
        lines.back().push_back(point(i + 1));
      }
    }
    if (lines.empty()) return InvalidArgument("curve: it has no length");
    Polygon polygon{.units = model->description.units(), .error = tessellator->Summary().max_error};
    RETURN_IF_ERROR(ChainLines(std::move(lines), std::min(tolerance, 1e-6 * DiagonalOf(*model)),
                               polygon.points));
    return polygon;
  }

  absl::StatusOr<Model> ModelOf(quads::QuadMesh& made, double z, const std::string& units,
                                Job& job) const {
    if (request_.nurbs()) {
      ASSIGN_OR_RETURN(NurbsPatches patches, PatchesOf(backend_.compute, made, job));
      for (size_t i = 0; i < patches.size() && z != 0; ++i) {
        NurbsDefinition raised{patches[i]->definition().axes};
        const std::vector<double>& flat = patches[i]->definition().control_points;
        for (size_t at = 0; at < flat.size(); at += 2)
          raised.control_points.insert(raised.control_points.end(), {flat[at], flat[at + 1], z});
        ASSIGN_OR_RETURN(patches[i], Nurbs::Create(std::move(raised)));
      }
      return MakeModel(std::move(patches), units);
    }
    TriangleMesh mesh{vertices_.numbers};
    for (size_t first = 0; first < quads_.numbers.size(); first += 4) {
      for (const size_t corner : {0, 1, 2, 0, 2, 3})
        mesh.triangles.push_back(quads_.numbers[first + corner]);
    }
    return MakeModel(formats::MeshFile{std::move(mesh), units}, job);
  }

  void Describe(const quads::QuadMesh& made, double diagonal) {
    result_.set_matched(made.matched);
    result_.set_score(made.score);
    result_.set_blocks(static_cast<int>(made.mesh.blocks().size()));
    result_.set_levels(made.levels);
    result_.set_quads(std::ssize(quads_.numbers) / 4);
    result_.set_quality(made.mesh.Quality());
    result_.set_tolerance(made.tolerance);
    result_.set_max_error(made.max_error);
    result_.set_tolerance_met(made.tolerance == 0 || made.max_error <= made.tolerance);
    result_.set_plot(DrawingOf(made.mesh));
    if (!made.matched)
      result_.add_warnings(
          "no layout of the catalogue fits, so the blocks come from a triangulation; for better "
          "ones, split the outline into simpler parts");
    if (!result_.tolerance_met())
      result_.add_warnings(request_.has_levels() ? "the tolerance needs more levels"
                                                 : "the tolerance needs over a million quads");
    if (made.tolerance == 0 && made.max_error > 0.02 * diagonal)
      result_.add_warnings(absl::StrFormat(
          "the border is %.3g from the outline; more levels follow it better", made.max_error));
  }

  const Backend& backend_;
  const v1::QuadmeshRequest& request_;
  v1::QuadmeshResult result_;
  HeldRows<double> vertices_{3};
  HeldRows<uint32_t> quads_{4};
};

}  // namespace

Stream<v1::QuadmeshResponse> Quadmesh(const Backend& backend, const v1::QuadmeshRequest& request,
                                      Job& job) {
  return Started<QuadmeshProducer>(job, backend, request);
}

}  // namespace batten::operations
