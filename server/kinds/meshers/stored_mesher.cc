#include "server/kinds/meshers/stored_mesher.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/base/hash_tables.h"
#include "server/geometry/tessellate/thinning.h"

namespace batten {
namespace {

// As for splines.
constexpr double kUsualShareOfDiagonal = 1e-3;
// The numbers at a chunk's vertices: 1 MiB of doubles.
constexpr size_t kChunkNumbers = 1 << 17;
// Below what MeshChunks would split, and so put out of order.
constexpr size_t kMostChunkTriangles = 20'000;

bool FitFloats(std::span<const double> numbers) {
  return std::ranges::all_of(numbers, [](double number) {
    return std::isfinite(number) && Holds(SampleType::kFloat32, number);
  });
}

// Hands out some triangles of a mesh in their order, each part with the vertices that it uses.
class StoredTriangles final : public Tessellator {
 public:
  // `thinned` is empty, or stands in for the mesh's triangles.
  StoredTriangles(const TriangleMesh& mesh, std::vector<uint32_t> thinned, bool in_one_part,
                  TessellationSummary summary)
      : mesh_(mesh),
        normals_(UnitNormals(mesh)),
        thinned_(std::move(thinned)),
        rest_(thinned_.empty() ? mesh.triangles : thinned_),
        in_one_part_(in_one_part),
        summary_(std::move(summary)) {}

  bool done() const override { return rest_.empty(); }
  TessellationSummary Summary() const override { return summary_; }

  absl::StatusOr<std::vector<Mesh>> Next(Job& job) override {
    RETURN_IF_ERROR(job.Check());
    std::vector<Mesh> parts(1);
    if (in_one_part_ && thinned_.empty()) {
      // Its vertices keep their numbers, even those that no triangle uses.
      parts[0] = {.positions = mesh_.positions,
                  .normals = std::move(normals_),
                  .indices = mesh_.triangles,
                  .values = mesh_.values};
      rest_ = {};
    } else {
      TakePart(parts[0]);
    }
    return parts;
  }

 private:
  void TakePart(Mesh& part) {
    const size_t most_vertices = kChunkNumbers / (6 + mesh_.values.size());
    std::vector<uint32_t> used;
    HashMap<uint32_t, uint32_t> places;
    while (!rest_.empty() && (in_one_part_ || (used.size() < most_vertices &&
                                               part.primitive_count() < kMostChunkTriangles))) {
      for (const uint32_t vertex : rest_.first(3)) {
        part.indices.push_back(places.try_emplace(vertex, used.size()).first->second);
        if (part.indices.back() == used.size()) used.push_back(vertex);
      }
      rest_ = rest_.subspan(3);
    }
    const auto gathered = [&](const std::vector<double>& numbers, size_t width) {
      std::vector<double> own;
      for (size_t i = 0; i < used.size() && !numbers.empty(); ++i)
        std::copy_n(&numbers[width * used[i]], width, std::back_inserter(own));
      return own;
    };
    part.positions = gathered(mesh_.positions, 3);
    part.normals = gathered(normals_, 3);
    for (const VertexValues& values : mesh_.values)
      part.values.push_back({values.name, values.type, gathered(values.numbers, 1)});
  }

  const TriangleMesh& mesh_;
  std::vector<double> normals_;
  std::vector<uint32_t> thinned_;
  std::span<const uint32_t> rest_;
  bool in_one_part_;
  TessellationSummary summary_;
};

class StoredMesher final : public Mesher {
 public:
  StoredMesher(const Model& model, const SummarisedMesh& stored,
               const v1::TessellateRequest& request)
      : Mesher(model, request), stored_(stored), bounds_(BoundsOf(stored.mesh)) {}

  absl::Status Prepare() {
    RETURN_IF_ERROR(CheckOptions({}));
    // Positions that came from floats go back to them unchanged.
    if (in_floats() && !FitFloats(stored_.mesh.positions)) PlaceFloats(bounds_);
    return absl::OkStatus();
  }

  absl::StatusOr<std::unique_ptr<Tessellator>> Start(const TessellationOptions& options,
                                                     Job& job) const override {
    RETURN_IF_ERROR(Validate(options));
    const TriangleMesh& mesh = stored_.mesh;
    const double diagonal =
        std::hypot(bounds_[0].length(), bounds_[1].length(), bounds_[2].length());
    TessellationSummary summary{
        .tolerance = options.tolerance.value_or(kUsualShareOfDiagonal * diagonal),
        .max_error = options.rounding,
        .error_proved = true,
        .triangles = stored_.summary.triangles(),
        .open_edges = stored_.summary.open_edges(),
        .warnings = LossesInFormat()};
    RETURN_IF_ERROR(CheckRounding(summary.tolerance, options.rounding));
    if (options.angle_tolerance)
      summary.warnings.emplace_back(
          "angle_tolerance has no effect on a triangle mesh, whose triangles are flat");
    ThinnedMesh thinned;
    if (options.max_triangles > 0 && options.max_triangles < summary.triangles) {
      job.Report("thinning", 0);
      ASSIGN_OR_RETURN(thinned, Thin(mesh, options.max_triangles, job));
      // No two of its vertices are at one position.
      ASSIGN_OR_RETURN(const Joins joins, SurveyJoins(thinned.triangles, mesh.vertex_count(), job));
      summary.warnings.push_back(
          absl::StrFormat("the mesh's %d triangles were thinned to fit max_triangles, which may "
                          "close gaps and pinch thin parts",
                          summary.triangles));
      summary.triangles = std::ssize(thinned.triangles) / 3;
      summary.open_edges = joins.open_edges.count;
      summary.max_error += thinned.max_error;
    }
    summary.tolerance_met = summary.max_error <= summary.tolerance;
    return std::make_unique<StoredTriangles>(mesh, std::move(thinned.triangles), is_file(),
                                             std::move(summary));
  }

 private:
  std::vector<std::string> LossesInFormat() const {
    const v1::MeshFormat format = request().format();
    const std::vector<VertexValues>& all = stored_.mesh.values;
    const std::vector<const VertexValues*> colour = FindAll(all, kColourNames);
    const std::vector<const VertexValues*> texture = FindAll(all, kTextureNames);
    std::vector<std::string> dropped;
    std::vector<std::string> rounded;
    const bool is_bare = format == v1::MESH_FORMAT_STL || format == v1::MESH_FORMAT_THREE_MF;
    if (is_bare && !stored_.mesh.normals.empty()) dropped.emplace_back("the vertices' normals");
    for (const VertexValues& values : all) {
      const bool in_obj =
          std::ranges::count(colour, &values) + std::ranges::count(texture, &values) > 0;
      if (is_bare || (format == v1::MESH_FORMAT_OBJ && !in_obj)) dropped.push_back(values.name);
      if (format == v1::MESH_FORMAT_GLB && !in_obj && !FitFloats(values.numbers))
        rounded.push_back(values.name);
    }
    std::vector<std::string> warnings;
    if (!dropped.empty())
      warnings.push_back("this format cannot hold " + absl::StrJoin(dropped, ", ") + "; PLY can");
    if (!rounded.empty())
      warnings.push_back("GLB holds only finite 32-bit numbers, which changes " +
                         absl::StrJoin(rounded, ", ") + "; PLY does not");
    return warnings;
  }

  const SummarisedMesh& stored_;
  Box bounds_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Mesher>> OpenStoredMesher(const Model& model,
                                                         const SummarisedMesh& stored,
                                                         const v1::TessellateRequest& request) {
  auto mesher = std::make_unique<StoredMesher>(model, stored, request);
  RETURN_IF_ERROR(mesher->Prepare());
  return mesher;
}

}  // namespace batten
