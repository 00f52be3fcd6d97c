#include "server/geometry/terrain/map/quantized_mesh.h"

#include <cmath>
#include <functional>
#include <utility>

#include "kernels/base/bytes.h"

namespace batten::map {
namespace {

using Vertex = QuantizedMesh::Vertex;

constexpr uint8_t kNormalsExtension = 1;

// East, north and up in Earth-centred coordinates, as columns.
Eigen::Matrix3d FrameAt(double longitude, double latitude) {
  const Vec2 around(std::cos(longitude * kRadian), std::sin(longitude * kRadian));
  const Vec2 above(std::cos(latitude * kRadian), std::sin(latitude * kRadian));
  Eigen::Matrix3d frame;
  frame.col(0) << -around.y(), around.x(), 0;
  frame.col(1) << -above.y() * around, above.x();
  frame.col(2) << above.x() * around, above.y();
  return frame;
}

Vec3 Radii() { return {kEquatorRadius, kEquatorRadius, kPolarRadius}; }

Vec3 EarthCentred(const Vec3& up, double height) {
  const Vec3 stretched = Radii().cwiseAbs2().cwiseProduct(up);
  return stretched / std::sqrt(stretched.dot(up)) + height * up;
}

// The lowest point along `direction` that is above the horizon wherever one of the points is, in
// the space where the ellipsoid is the unit sphere.
Vec3 OcclusionPoint(const std::vector<Vec3>& points, const Vec3& direction) {
  // A tile that spans a hemisphere has no such point, and gets a very distant one.
  constexpr double kLeastCosine = 1e-6;
  double cosine = 1;
  for (const Vec3& point : points) {
    const Vec3 scaled = point.cwiseQuotient(Radii());
    const double length = scaled.norm();
    const double horizon_cosine = 1 / std::max(length, 1.0);
    const double horizon_sine = std::sqrt(1 - horizon_cosine * horizon_cosine);
    cosine = std::min(cosine, (scaled.dot(direction) * horizon_cosine -
                               scaled.cross(direction).norm() * horizon_sine) /
                                  length);
  }
  return direction / std::max(cosine, kLeastCosine);
}

void AppendOctEncoded(std::string& bytes, Vec3 normal) {
  normal /= normal.cwiseAbs().sum();
  for (int k = 0; k < 2; ++k) {
    const double folded =
        normal.z() >= 0 ? normal[k] : std::copysign(1 - std::abs(normal[1 - k]), normal[k]);
    bytes += static_cast<char>(std::lround((folded + 1) * 127.5));
  }
}

template <typename Coordinate>
void AppendDifferences(std::string& bytes, const std::vector<Vertex>& vertices,
                       Coordinate coordinate) {
  int previous = 0;
  for (const Vertex& vertex : vertices) {
    const int value = std::invoke(coordinate, vertex);
    const int change = value - std::exchange(previous, value);
    AppendFixed<uint16_t>(bytes, change >= 0 ? 2 * change : -2 * change - 1);
  }
}

template <typename Index>
void AppendIndices(std::string& bytes, const QuantizedMesh& mesh, size_t used_vertices) {
  bytes.resize((bytes.size() + sizeof(Index) - 1) / sizeof(Index) * sizeof(Index));
  AppendFixed<uint32_t>(bytes, mesh.indices.size() / 3);
  std::vector<Index> codes;
  codes.reserve(mesh.indices.size());
  for (uint32_t highest = 0; const uint32_t index : mesh.indices) {
    codes.push_back(highest - index);
    highest += index == highest ? 1 : 0;
  }
  bytes += AsBytes(codes);
  // West, south, east, north.
  for (int side = 0; side < 4; ++side) {
    codes.clear();
    for (size_t i = 0; i < used_vertices; ++i) {
      if ((side % 2 == 0 ? mesh.vertices[i].u : mesh.vertices[i].v) == side / 2 * kQuantizedMax)
        codes.push_back(i);
    }
    AppendFixed<uint32_t>(bytes, codes.size());
    bytes += AsBytes(codes);
  }
}

}  // namespace

std::string Encode(QuantizedMesh mesh, bool with_normals) {
  const size_t used_vertices = mesh.vertices.size();
  // CesiumJS cannot read exactly this many, with either width of index.
  if (used_vertices == 65536) mesh.vertices.push_back(mesh.vertices.back());

  Interval heights;
  for (const Vertex& vertex : mesh.vertices) heights.Extend(vertex.height);
  // Both ends must also be exact as floats.
  const double magnitude = std::max({-heights.min, heights.max, 1.0});
  const double step = std::exp2(std::ceil(
      std::log2(std::max(heights.length() / (kQuantizedMax - 3), magnitude * 0x1.01p-24))));
  const double lowest = step * (std::floor(heights.At(0.5) / step) - (kQuantizedMax - 1) / 2.0);

  std::vector<Vec3> points;
  std::string normals;
  Eigen::AlignedBox3d box;
  for (const Vertex& vertex : mesh.vertices) {
    const Eigen::Matrix3d frame = FrameAt(mesh.box.longitudes.At(1.0 * vertex.u / kQuantizedMax),
                                          mesh.box.latitudes.At(1.0 * vertex.v / kQuantizedMax));
    box.extend(points.emplace_back(EarthCentred(frame.col(2), vertex.height)));
    if (with_normals)
      AppendOctEncoded(normals, frame * Vec3(-vertex.slope.x(), -vertex.slope.y(), 1));
  }
  const Vec3 sphere_centre = box.center();
  double radius = 0;
  for (const Vec3& point : points) radius = std::max(radius, (point - sphere_centre).norm());
  const Vec3 centre = EarthCentred(
      FrameAt(mesh.box.longitudes.At(0.5), mesh.box.latitudes.At(0.5)).col(2), heights.At(0.5));

  std::string bytes(AsBytes(centre));
  AppendFixed(bytes, static_cast<float>(lowest));
  AppendFixed(bytes, static_cast<float>(lowest + step * kQuantizedMax));
  bytes += AsBytes(sphere_centre);
  AppendFixed(bytes, radius + step);
  bytes += AsBytes(OcclusionPoint(points, centre.cwiseQuotient(Radii()).normalized()));
  AppendFixed<uint32_t>(bytes, mesh.vertices.size());
  AppendDifferences(bytes, mesh.vertices, &Vertex::u);
  AppendDifferences(bytes, mesh.vertices, &Vertex::v);
  AppendDifferences(bytes, mesh.vertices, [&](const Vertex& vertex) {
    return static_cast<int>(std::lround((vertex.height - lowest) / step));
  });
  if (mesh.vertices.size() > 65536) {
    AppendIndices<uint32_t>(bytes, mesh, used_vertices);
  } else {
    AppendIndices<uint16_t>(bytes, mesh, used_vertices);
  }
  if (with_normals) {
    AppendFixed(bytes, kNormalsExtension);
    AppendFixed<uint32_t>(bytes, normals.size());
    bytes += normals;
  }
  return bytes;
}

}  // namespace batten::map
