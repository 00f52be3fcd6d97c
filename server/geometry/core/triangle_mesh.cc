#include "server/geometry/core/triangle_mesh.h"

#include <algorithm>

#include "server/geometry/core/numbers.h"

namespace batten {
namespace {

absl::Status ValidateValues(const VertexValues& values, std::span<const VertexValues> earlier,
                            size_t vertices) {
  if (!IsValuesName(values.name)) {
    return InvalidArgument(
        "name is %s; it must be 1 to 64 printable ASCII characters without blanks, and not that of "
        "a coordinate or normal",
        Quoted(values.name));
  }
  if (FindValues(earlier, values.name) != nullptr)
    return InvalidArgument("name %s is used twice", Quoted(values.name));
  if (values.numbers.size() != vertices)
    return InvalidArgument("numbers has %d entries for %d vertices", values.numbers.size(),
                           vertices);
  for (size_t i = 0; i < vertices; ++i) {
    if (!Holds(values.type, values.numbers[i]))
      return InvalidArgument("numbers[%d] is %.17g, which its type cannot hold", i,
                             values.numbers[i]);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckMeshSize(size_t vertices, size_t triangles, size_t columns) {
  if (triangles > kMaxMeshTriangles)
    return TooLarge("the mesh is past the limit of %d triangles", kMaxMeshTriangles);
  if (vertices > kMaxMeshVertices)
    return TooLarge("the mesh is past the limit of %d vertices", kMaxMeshVertices);
  if (vertices * columns > kMaxMeshNumbers)
    return TooLarge("the mesh is past the limit of %d coordinates, normals and values",
                    kMaxMeshNumbers);
  return absl::OkStatus();
}

bool IsValuesName(std::string_view name) {
  constexpr std::array<std::string_view, 6> kTaken = {"x", "y", "z", "nx", "ny", "nz"};
  return !name.empty() && name.size() <= 64 && std::ranges::count(kTaken, name) == 0 &&
         std::ranges::all_of(name, [](char c) { return c > ' ' && c <= '~'; });
}

absl::Status Validate(const TriangleMesh& mesh) {
  if (mesh.positions.empty() || mesh.positions.size() % 3 != 0)
    return InvalidArgument("positions has %d numbers; it needs three for each vertex",
                           mesh.positions.size());
  if (mesh.triangles.empty() || mesh.triangles.size() % 3 != 0)
    return InvalidArgument("triangles has %d numbers; it needs three for each triangle",
                           mesh.triangles.size());
  if (!mesh.normals.empty() && mesh.normals.size() != mesh.positions.size())
    return InvalidArgument(
        "normals has %d numbers; it needs three for each of %d vertices, or none",
        mesh.normals.size(), mesh.vertex_count());
  if (mesh.values.size() > kMaxNamedValues)
    return TooLarge("values has %d entries; the limit is %d", mesh.values.size(), kMaxNamedValues);
  RETURN_IF_ERROR(CheckMeshSize(mesh.vertex_count(), mesh.triangle_count(),
                                (mesh.normals.empty() ? 3 : 6) + mesh.values.size()));
  RETURN_IF_ERROR(CheckFinite("positions", mesh.positions));
  RETURN_IF_ERROR(CheckFinite("normals", mesh.normals));
  for (size_t i = 0; i < mesh.triangles.size(); ++i) {
    if (mesh.triangles[i] >= mesh.vertex_count())
      return InvalidArgument("triangles[%d] is %d, but the vertices are 0 to %d", i,
                             mesh.triangles[i], mesh.vertex_count() - 1);
  }
  for (size_t i = 0; i < mesh.values.size(); ++i) {
    RETURN_IF_ERROR(Within(
        absl::StrFormat("values[%d].", i),
        ValidateValues(mesh.values[i], std::span(mesh.values).first(i), mesh.vertex_count())));
  }
  return absl::OkStatus();
}

Box BoundsOf(const TriangleMesh& mesh) {
  Box box;
  for (size_t first = 0; first < mesh.positions.size(); first += 3) {
    for (size_t k = 0; k < 3; ++k) box[k].Extend(mesh.positions[first + k]);
  }
  return box;
}

absl::StatusOr<Joins> SurveyJoins(const TriangleMesh& mesh, Job& job) {
  // A few milliseconds' work.
  constexpr uint32_t kBetweenChecks = 1 << 15;
  std::vector<uint32_t> welded(mesh.triangles.size());
  {
    PositionIndex index(mesh.positions);
    std::vector<uint32_t> firsts(mesh.vertex_count());
    for (uint32_t vertex = 0; vertex < firsts.size(); ++vertex) {
      if (vertex % kBetweenChecks == 0) RETURN_IF_ERROR(job.Check());
      firsts[vertex] = index.FirstAt(vertex);
    }
    std::ranges::transform(mesh.triangles, welded.begin(),
                           [&](uint32_t vertex) { return firsts[vertex]; });
  }
  return SurveyJoins(welded, mesh.vertex_count(), job);
}

void Weld(TriangleMesh& mesh) {
  PositionIndex index(mesh.positions);
  std::vector<double> kept;
  std::vector<uint32_t> places(mesh.vertex_count());
  for (uint32_t vertex = 0; vertex < places.size(); ++vertex) {
    const uint32_t first = index.FirstAt(vertex);
    places[vertex] = first == vertex ? kept.size() / 3 : places[first];
    if (first == vertex)
      std::copy_n(&mesh.positions[size_t{3} * vertex], 3, std::back_inserter(kept));
  }
  for (uint32_t& corner : mesh.triangles) corner = places[corner];
  mesh = {.positions = std::move(kept), .triangles = std::move(mesh.triangles)};
}

std::vector<double> UnitNormals(const TriangleMesh& mesh) {
  // Floats of unit length are this near it, and are then given back bit for bit.
  constexpr double kNearlyUnit = 1e-6;
  std::vector<double> normals = mesh.normals;
  const auto normal = [&](size_t vertex) { return Eigen::Map<Vec3>(&normals[3 * vertex]); };
  for (size_t first = 0; first < mesh.triangles.size() && !normals.empty(); first += 3) {
    const std::span<const uint32_t> corners(&mesh.triangles[first], 3);
    for (const size_t vertex : corners) {
      if (!Vec3(&mesh.normals[3 * vertex]).isZero(0)) continue;
      const Vec3 start = mesh.position(corners[0]);
      normal(vertex) +=
          (mesh.position(corners[1]) - start).cross(mesh.position(corners[2]) - start);
    }
  }
  for (size_t vertex = 0; vertex < normals.size() / 3; ++vertex) {
    if (normal(vertex).isZero(0)) normal(vertex) = Vec3::UnitZ();
    if (std::abs(normal(vertex).squaredNorm() - 1) > kNearlyUnit) normal(vertex).stableNormalize();
  }
  return normals;
}

}  // namespace batten
