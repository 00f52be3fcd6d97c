#include "server/formats/mesh/mesh_builder.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_join.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/tessellate/space_polygon.h"

namespace batten::formats {
namespace {

// Cutting a polygon can take time in the square of its corners. A glyph or an outline has hundreds.
constexpr size_t kMaxPolygonCorners = 100'000;
// A file can name any number of things, and the list is stored with the model.
constexpr size_t kMostLeftOut = 12;

}  // namespace

absl::Status MeshBuilder::AddVertex(const Vec3& position) {
  if (!(position.array().abs() <= kLargest).all()) {
    return InvalidArgument("the vertex (%g, %g, %g) is not finite, or is past %g", position.x(),
                           position.y(), position.z(), kLargest);
  }
  mesh().positions.insert(mesh().positions.end(), position.data(), position.data() + 3);
  return CheckMeshSize(mesh().vertex_count(), 0,
                       (mesh().normals.empty() ? 3 : 6) + mesh().values.size());
}

absl::Status MeshBuilder::AddFace(std::span<const uint32_t> corners) {
  if (corners.size() < 3) return InvalidArgument("a face has only %d corners", corners.size());
  if (corners.size() > kMaxPolygonCorners)
    return TooLarge("a face has %d corners; the limit is %d", corners.size(), kMaxPolygonCorners);
  if (corners.size() > 3)
    polygons_.push_back(
        {static_cast<uint32_t>(mesh().triangle_count()), static_cast<uint32_t>(corners.size())});
  for (size_t i = 2; i < corners.size(); ++i)
    mesh().triangles.insert(mesh().triangles.end(), {corners[0], corners[i - 1], corners[i]});
  return CheckMeshSize(0, mesh().triangle_count());
}

absl::Status MeshBuilder::AddLastOfStrip(std::span<const uint32_t> strip) {
  if (strip.size() < 3) return absl::OkStatus();
  std::array corners = {strip.end()[-3], strip.end()[-2], strip.back()};
  if (corners[0] == corners[1] || corners[1] == corners[2] || corners[2] == corners[0])
    return absl::OkStatus();
  // Every second triangle of a strip is listed clockwise.
  if (strip.size() % 2 == 0) std::swap(corners[1], corners[2]);
  return AddFace(corners);
}

int MeshBuilder::ValuesNamed(const std::string& name, SampleType type) {
  std::vector<VertexValues>& values = mesh().values;
  if (const VertexValues* known = FindValues(values, name))
    return static_cast<int>(known - values.data());
  if (!IsValuesName(name) || values.size() == kMaxNamedValues) {
    LeaveOut("the values " + Quoted(name));
    return -1;
  }
  values.push_back({name, type});
  return static_cast<int>(values.size()) - 1;
}

void MeshBuilder::LeaveOut(const std::string& what) {
  if (left_out_.size() > kMostLeftOut || std::ranges::count(left_out_, what) > 0) return;
  left_out_.push_back(left_out_.size() == kMostLeftOut ? "more" : what);
}

absl::Status MeshBuilder::CutPolygons(Job& job) {
  constexpr uint32_t kUnused = UINT32_MAX;
  std::vector<uint32_t>& triangles = mesh().triangles;
  int64_t crossed = 0;
  std::vector<uint32_t> corners;
  std::vector<Vec3> points;
  for (const Polygon& polygon : polygons_) {
    const std::span<uint32_t> fan(&triangles[size_t{3} * polygon.first_triangle],
                                  size_t{3} * (polygon.corners - 2));
    corners.assign({fan[0], fan[1]});
    for (size_t i = 2; i < fan.size(); i += 3) corners.push_back(fan[i]);
    points.clear();
    for (const uint32_t corner : corners) points.push_back(mesh().position(corner));
    if (batten::mesh::FanCovers(points)) continue;
    RETURN_IF_ERROR(job.Check());
    const std::vector<int> cut = batten::mesh::CutPolygon(points);
    if (cut.empty() || cut.size() > fan.size()) {
      ++crossed;
      continue;
    }
    // Repeated corners leave fewer triangles than the fan has.
    for (size_t i = 0; i < fan.size(); ++i) fan[i] = i < cut.size() ? corners[cut[i]] : kUnused;
  }
  std::erase(triangles, kUnused);
  if (!polygons_.empty())
    file_.assumptions.push_back(
        absl::StrFormat("the diagonals of faces with over three corners (%d)", polygons_.size()));
  if (crossed > 0) {
    file_.warnings.push_back(absl::StrFormat(
        "faces that cross or touch themselves (%d) became fans of triangles, which may overlap",
        crossed));
  }
  return absl::OkStatus();
}

void MeshBuilder::CompleteNormals() {
  std::vector<double>& normals = mesh().normals;
  if (normals.empty()) return;
  normals.resize(mesh().positions.size());
  // Exporters write NaN for the normal of a triangle without area.
  for (size_t first = 0; first < normals.size(); first += 3) {
    Eigen::Map<Vec3> normal(&normals[first]);
    if (!(normal.array().abs() <= kLargest).all()) normal.setZero();
  }
  if (std::ranges::all_of(normals, [](double number) { return number == 0; })) normals = {};
}

void MeshBuilder::CompleteValues() {
  for (VertexValues& values : mesh().values) {
    values.numbers.resize(mesh().vertex_count(), NAN);
    const auto fits = [&](SampleType type) {
      return std::ranges::all_of(values.numbers,
                                 [&](double number) { return Holds(type, number); });
    };
    // A text file may hold what its header's type cannot, and a vertex may lack a value.
    if (!fits(values.type))
      values.type = fits(SampleType::kFloat32) ? SampleType::kFloat32 : SampleType::kFloat64;
  }
  // Some programs write colours from 0 to 255 as floats.
  std::vector<VertexValues*> channels;
  bool past_one = false;
  for (VertexValues& values : mesh().values) {
    if (std::ranges::count(kColourNames, values.name) == 0 && values.name != kOpacityName) continue;
    if (IsInteger(values.type)) continue;
    for (const double number : values.numbers) {
      if (!Holds(SampleType::kUint8, number)) return;
      past_one = past_one || number > 1;
    }
    channels.push_back(&values);
  }
  if (!past_one) return;
  for (VertexValues* channel : channels) channel->type = SampleType::kUint8;
  file_.assumptions.emplace_back("colours run from 0 to 255");
}

absl::StatusOr<MeshFile> MeshBuilder::Finish(Job& job) && {
  if (mesh().positions.empty()) return InvalidArgument("it has no vertices");
  RETURN_IF_ERROR(CheckMeshSize(mesh().vertex_count(), 0,
                                (mesh().normals.empty() ? 3 : 6) + mesh().values.size()));
  RETURN_IF_ERROR(CutPolygons(job));
  CompleteNormals();
  CompleteValues();
  if (!left_out_.empty()) file_.warnings.push_back("left out: " + absl::StrJoin(left_out_, ", "));
  return std::move(file_);
}

}  // namespace batten::formats
