#include "server/geometry/methods/meshes/subdivision.h"

#include <numbers>
#include <utility>

#include <numeric>
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/methods/meshes/cubic_scheme.h"

namespace batten::meshes {
namespace {

constexpr double kUsualCornerAngle = 50;
// While levels are no larger than this, up to two more are made just to see how far they move.
constexpr size_t kMostTrialTriangles = 400'000;
// Each level moves a regular mesh a quarter as far as the one before, and one with a vertex of high
// valence by more.
constexpr Interval kShrinkage{0.4, 0.85};

double AngleBetween(const Vec3& a, const Vec3& b) {
  return std::atan2(a.cross(b).norm(), a.dot(b)) * 180 / std::numbers::pi;
}

// The twins, with each sharp edge as two borders.
std::vector<int> CutAtCreases(const TriangleMesh& mesh, const HalfEdges& edges, double angle,
                              int64_t& count) {
  std::vector<int> twins(edges.twins().begin(), edges.twins().end());
  const auto normal = [&](int edge) -> Vec3 {
    const Vec3 from = mesh.position(edges.From(edge));
    return (mesh.position(edges.To(edge)) - from).cross(mesh.position(edges.Apex(edge)) - from);
  };
  for (int edge = 0; edge < edges.size() && angle < 180; ++edge) {
    Pace(50);
    const int twin = twins[edge];
    if (twin < edge || !(AngleBetween(normal(edge), normal(twin)) > angle)) continue;
    twins[edge] = twins[twin] = HalfEdges::kBorder;
    ++count;
  }
  return twins;
}

// A vertex of a border or crease moves only if just one such line passes through it, without a
// corner. Its copies then agree.
void PinCorners(const TriangleMesh& mesh, const HalfEdges& edges, std::span<const int> sources,
                double angle, Level& level) {
  struct Lines {
    int count = 0;
    std::array<int, 2> ends{};
  };
  HashMap<int, Lines> lines;
  for (int edge = 0; edge < edges.size(); ++edge) {
    if (level.Twin(edge) >= 0 || edges.Twin(edge) > edge) continue;
    Pace();
    for (const auto& [from, to] : {std::pair(edges.From(edge), edges.To(edge)),
                                   std::pair(edges.To(edge), edges.From(edge))}) {
      Lines& own = lines[from];
      own.ends[own.count++ % 2] = to;
    }
  }
  for (size_t vertex = 0; vertex < sources.size() && !lines.empty(); ++vertex) {
    Pace(20);
    const auto found = lines.find(sources[vertex]);
    if (found == lines.end()) continue;
    const auto& [count, ends] = found->second;
    const Vec3 at = mesh.position(sources[vertex]);
    level.links.pinned.as<char>()[vertex] =
        count != 2 || AngleBetween(at - mesh.position(ends[0]), mesh.position(ends[1]) - at) > angle
            ? 1
            : 0;
  }
}

std::array<Vec3, 3> TriangleAt(const Level& level, int edge) {
  return {level.position(level.From(edge)), level.position(level.To(edge)),
          level.position(level.From(HalfEdges::Previous(edge)))};
}

// To the triangles around a vertex, and if that is over `enough`, to those beside them.
double DistanceNear(const Vec3& point, const Level& level, int vertex, double enough) {
  double least = (point - level.position(vertex)).norm();
  const int first = level.Leaving(vertex);
  int edge = first;
  // The cap keeps a vertex of huge valence from costing its square.
  for (int step = 0; step < 64 && least > enough && edge >= 0 && (step == 0 || edge != first);
       ++step, edge = level.Around(edge)) {
    for (const int own : {edge, level.Twin(HalfEdges::Next(edge))}) {
      if (own >= 0) least = std::min(least, DistanceToTriangle(point, TriangleAt(level, own)));
    }
  }
  return least;
}

// How far two levels are apart, at the vertices of both. Sliding along the surface does not count.
// Once the triangles far outnumber the `given` vertices, they vary smoothly away from those, and a
// sample will do.
absl::StatusOr<double> StepBetween(const Level& coarse, const Level& fine,
                                   std::span<const int> parents, int given) {
  const int old = coarse.links.vertex_count();
  const int stride = old > std::max(12 * given, 50'000) ? 11 : 1;
  constexpr size_t kBatch = 1 << 15;
  std::vector<double> largest(fine.links.vertex_count() / kBatch + 1);
  RETURN_IF_ERROR(ParallelBatches(fine.links.vertex_count(), kBatch, [&](size_t first, size_t end) {
    double most = 0;
    for (auto vertex = static_cast<int>(first); std::cmp_less(vertex, end); ++vertex) {
      const int edge = vertex < old ? 0 : parents[vertex - old];
      const int eldest = vertex < old ? vertex : std::min(coarse.From(edge), coarse.To(edge));
      if (eldest >= given && vertex % stride != 0) continue;
      const Vec3 point = fine.position(vertex);
      if (vertex < old) {
        most = std::max(most, DistanceNear(point, coarse, vertex, most));
        most = std::max(most, DistanceNear(coarse.position(vertex), fine, vertex, most));
        continue;
      }
      double least =
          (point - (coarse.position(coarse.From(edge)) + coarse.position(coarse.To(edge))) / 2)
              .norm();
      for (const int own : {edge, coarse.Twin(edge)}) {
        if (least > most && own >= 0)
          least = std::min(least, DistanceToTriangle(point, TriangleAt(coarse, own)));
      }
      for (const int near : {coarse.From(edge), coarse.To(edge)}) {
        if (least > most) least = std::min(least, DistanceNear(point, coarse, near, most));
      }
      most = std::max(most, least);
    }
    largest[first / kBatch] = most;
    return absl::OkStatus();
  }));
  return std::ranges::max(largest);
}

class Subdivider {
 public:
  Subdivider(Compute& compute, bool loop, Level first)
      : compute_(compute), loop_(loop), cubic_(compute), given_(first.links.vertex_count()) {
    levels_.push_back(std::move(first));
  }

  // Earlier levels are gone once a later one has been asked for.
  absl::StatusOr<const Level*> Reach(size_t level, Job& job) {
    const auto next_triangles = [&] { return size_t{4} * levels_.back().edge_count() / 3; };
    while (levels_.size() <= level || levels_.size() == 1 ||
           (levels_.size() <= level + 2 && next_triangles() <= kMostTrialTriangles)) {
      job.Report("subdividing", 0);
      // For each triangle: its links, and half a vertex at the two stages of the cubic scheme.
      RETURN_IF_ERROR(job.Reserve(
          static_cast<double>(next_triangles()) * (32 + 8 * levels_.back().width), "subdividing"));
      Buffer parents;
      ASSIGN_OR_RETURN(Level fine, levels_.back().Split(compute_, parents));
      if (!loop_) RETURN_IF_ERROR(cubic_.Complete(levels_.back(), given_, fine));
      ASSIGN_OR_RETURN(const double step,
                       StepBetween(levels_.back(), fine, parents.as<int>(), given_));
      steps_.push_back(step);
      levels_.push_back(std::move(fine));
      for (size_t old = 0; old < std::min(level, levels_.size() - 1); ++old) levels_[old] = {};
    }
    return &levels_[level];
  }

  // The steps from a level that have been seen, and a geometric series for the rest.
  double ErrorOf(size_t level) const {
    const double before = steps_.size() > 1 ? steps_[steps_.size() - 2] : 0;
    const double ratio = before > 0 ? kShrinkage.Clamp(steps_.back() / before) : kShrinkage.At(0.5);
    return std::accumulate(steps_.begin() + static_cast<ptrdiff_t>(level), steps_.end(),
                           steps_.back() * ratio / (1 - ratio));
  }

 private:
  Compute& compute_;
  bool loop_;
  CubicScheme cubic_;
  int given_;
  std::vector<Level> levels_;
  std::vector<double> steps_;
};

absl::Status Validate(const SubdivisionOptions& options, const TriangleMesh& mesh,
                      size_t triangles) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  if (options.crease_angle && !(*options.crease_angle > 0 && *options.crease_angle <= 180))
    return InvalidArgument("crease_angle is %g; it must be above 0 and up to 180",
                           *options.crease_angle);
  if (options.levels < 0 && options.levels)
    return InvalidArgument("levels is %d; it must not be negative", *options.levels);
  const double wanted = static_cast<double>(triangles) * std::pow(4, options.levels.value_or(0));
  if (wanted > kMaxMeshTriangles)
    return TooLarge("%d levels would give %.3g triangles; the limit is %d",
                    options.levels.value_or(0), wanted, kMaxMeshTriangles);
  return CheckMeshSize(static_cast<size_t>(wanted / 2), static_cast<size_t>(wanted),
                       3 + mesh.values.size());
}

// Values are subdivided like coordinates. Whole ones are rounded, and kept within those given.
absl::StatusOr<TriangleMesh> MeshOf(const Level& level, const TriangleMesh& given) {
  TriangleMesh mesh;
  const std::span<const double> points = level.points.as<double>();
  RETURN_IF_ERROR(ParallelFor(2, [&](size_t part) {
    if (part == 0)
      mesh.triangles.assign(level.links.origins.as<uint32_t>().begin(),
                            level.links.origins.as<uint32_t>().end());
    if (part == 1) mesh.positions.reserve(size_t{3} * level.links.vertex_count());
    for (size_t at = 0; part == 1 && at < points.size(); at += level.width)
      mesh.positions.insert(mesh.positions.end(), &points[at], &points[at] + 3);
    return absl::OkStatus();
  }));
  for (size_t column = 3; const VertexValues& values : given.values) {
    VertexValues& own = mesh.values.emplace_back(values.name, values.type);
    const Interval range = RangeOf(values.numbers);
    for (size_t at = column++; at < points.size(); at += level.width) {
      Pace(10);
      own.numbers.push_back(values.type == SampleType::kFloat64 ? points[at]
                            : values.type == SampleType::kFloat32
                                ? static_cast<float>(points[at])
                                : range.Clamp(std::round(points[at])));
    }
  }
  if (!given.normals.empty()) mesh.normals.resize(mesh.positions.size());
  mesh.normals = UnitNormals(mesh);
  return mesh;
}

void SetPoints(Compute& compute, const TriangleMesh& mesh, std::span<const int> sources,
               Level& level) {
  level.width = 3 + static_cast<int>(mesh.values.size());
  level.points = compute.Acquire<double>(level.width * sources.size());
  for (double* out = level.points.as<double>().data(); const size_t source : sources) {
    Pace(20);
    out = std::copy_n(&mesh.positions[3 * source], 3, out);
    for (const VertexValues& values : mesh.values) *out++ = values.numbers[source];
  }
}

bool ValuesJump(const TriangleMesh& mesh, const JoinedMesh& joined) {
  for (const VertexValues& values : mesh.values) {
    for (size_t vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
      if (std::abs(values.numbers[vertex] - values.numbers[joined.firsts[vertex]]) > 0) return true;
    }
  }
  return false;
}

}  // namespace

absl::StatusOr<Subdivision> Subdivide(Compute& compute, const TriangleMesh& mesh,
                                      const JoinedMesh& joined, const SubdivisionOptions& options,
                                      Job& job) {
  RETURN_IF_ERROR(Validate(options, mesh, joined.triangles.size() / 3));
  const HalfEdges edges = HalfEdges::Link(joined.triangles, mesh.vertex_count());
  Subdivision result;
  TessellationSummary& summary = result.summary;
  const Box bounds = BoundsOf(mesh);
  const double diagonal = std::hypot(bounds[0].length(), bounds[1].length(), bounds[2].length());
  summary.tolerance = options.tolerance.value_or(
      options.levels ? 0 : std::max(1e-3 * diagonal, 4 * options.rounding));
  if (summary.tolerance > 0) RETURN_IF_ERROR(CheckRounding(summary.tolerance, options.rounding));

  std::vector<int> sources;
  Level first = Level::OfFans(
      compute, edges.origins(),
      CutAtCreases(mesh, edges, options.crease_angle.value_or(180), result.creases), sources);
  PinCorners(mesh, edges, sources, options.crease_angle.value_or(kUsualCornerAngle), first);
  SetPoints(compute, mesh, sources, first);
  Subdivider subdivider(compute, options.loop, std::move(first));
  const Level* last = nullptr;
  for (result.levels = options.levels.value_or(0);; ++result.levels) {
    ASSIGN_OR_RETURN(last, subdivider.Reach(result.levels, job));
    summary.triangles = last->edge_count() / 3;
    summary.max_error = subdivider.ErrorOf(result.levels) + options.rounding;
    summary.tolerance_met = summary.tolerance == 0 || summary.max_error <= summary.tolerance;
    if (summary.tolerance_met || options.levels ||
        std::cmp_greater(4 * summary.triangles, kMaxMeshTriangles))
      break;
  }
  ASSIGN_OR_RETURN(result.mesh, MeshOf(*last, mesh));
  summary.open_edges = std::ranges::count(edges.twins(), HalfEdges::kBorder) << result.levels;
  for (size_t vertex = 0; vertex < sources.size(); ++vertex)
    result.max_move = std::max(
        result.max_move, (result.mesh.position(vertex) - mesh.position(sources[vertex])).norm());

  if (!summary.tolerance_met)
    summary.warnings.push_back(
        options.levels
            ? "the tolerance needs more levels"
            : absl::StrFormat("the tolerance needs over %d triangles", kMaxMeshTriangles));
  if (ValuesJump(mesh, joined))
    summary.warnings.emplace_back(
        "values jump between vertices at one position, as at a texture's seam; the first one's "
        "were kept");
  int64_t sharp = 0;
  if (!options.crease_angle && result.levels > 0 && result.max_move > 0.02 * diagonal)
    CutAtCreases(mesh, edges, 60, sharp);
  if (sharp > 0)
    summary.warnings.push_back(
        absl::StrFormat("%d sharp edges were rounded, and vertices moved by up to %.3g; to keep "
                        "such edges, set crease_angle",
                        sharp, result.max_move));
  return result;
}

}  // namespace batten::meshes
