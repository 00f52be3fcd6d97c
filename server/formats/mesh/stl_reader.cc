#include <cstring>
#include <optional>

#include "server/formats/mesh/mesh_builder.h"

namespace batten::formats {
namespace {

// Eighty bytes of comment, and the count.
constexpr size_t kStlHeaderBytes = 84;
// A normal and three corners in floats, and two bytes that some programs fill with a colour.
constexpr size_t kStlRecordBytes = 50;

// STL repeats a vertex in each of its triangles, so those at one position are made one.
class StlFacets {
 public:
  explicit StlFacets(MeshBuilder& builder) : builder_(builder), index_(builder.mesh().positions) {}

  bool has_corners() const { return !corners_.empty(); }

  absl::Status AddCorner(const Vec3& position) {
    std::vector<double>& positions = builder_.mesh().positions;
    const auto vertex = static_cast<uint32_t>(builder_.mesh().vertex_count());
    RETURN_IF_ERROR(builder_.AddVertex(position));
    if (corners_.emplace_back(index_.FirstAt(vertex)) != vertex)
      positions.resize(positions.size() - 3);
    return absl::OkStatus();
  }

  // The file's normal only repeats what the order of the corners says, so it is checked and
  // dropped.
  absl::Status EndFacet(const Vec3& normal) {
    RETURN_IF_ERROR(builder_.AddFace(corners_));
    const auto corner = [&](int k) { return builder_.mesh().position(corners_[k]); };
    const Vec3 area = (corner(1) - corner(0)).cross(corner(2) - corner(0));
    // Within 60 degrees of the opposite way, which the rounding of a sliver seldom explains.
    if (area.dot(normal) < -0.5 * area.norm() * normal.norm()) ++contrary_;
    corners_.clear();
    return absl::OkStatus();
  }

  void Finish() {
    if (contrary_ == 0) return;
    builder_.file().assumptions.push_back(absl::StrFormat(
        "the order of the corners is right, where a triangle's normal points the other way (%d)",
        contrary_));
  }

 private:
  MeshBuilder& builder_;
  PositionIndex index_;
  std::vector<uint32_t> corners_;
  int64_t contrary_ = 0;
};

absl::Status ReadBinaryStl(const MeshInput& input, uint64_t count, MeshBuilder& builder) {
  const uint64_t room = input.size() - kStlHeaderBytes;
  if (count > room / kStlRecordBytes) {
    return InvalidArgument(
        "it is cut off, or is not STL: its header counts %d triangles, but it ends in triangle %d, "
        "at byte %d",
        count, room / kStlRecordBytes, input.size());
  }
  if (count == 0 && room > 0 && room % kStlRecordBytes == 0) {
    count = room / kStlRecordBytes;
    builder.file().assumptions.emplace_back(
        "the triangles fill the file, although its header counts none");
  }
  RETURN_IF_ERROR(CheckMeshSize(0, count));
  if (const uint64_t extra = room - count * kStlRecordBytes; extra >= kStlRecordBytes)
    builder.LeaveOut(absl::StrFormat("%d bytes after the triangles that its header counts", extra));
  builder.mesh().triangles.reserve(3 * count);
  StlFacets facets(builder);
  ByteStream bytes(input, kStlHeaderBytes);
  std::optional<uint16_t> first_colour;
  for (uint64_t triangle = 0; triangle < count; ++triangle) {
    const char* record = bytes.Take(kStlRecordBytes);
    if (record == nullptr) return bytes.status();
    Eigen::Matrix<float, 3, 4> vectors;
    uint16_t colour = 0;
    std::memcpy(vectors.data(), record, sizeof(vectors));
    std::memcpy(&colour, record + sizeof(vectors), sizeof(colour));
    if (!first_colour) first_colour = colour;
    if (colour != *first_colour) builder.LeaveOut("the colours of triangles");
    absl::Status status;
    for (int k = 1; k <= 3 && status.ok(); ++k)
      status = facets.AddCorner(vectors.col(k).cast<double>());
    if (status.ok()) status = facets.EndFacet(vectors.col(0).cast<double>());
    if (!status.ok()) return Within(absl::StrFormat("triangle %d: ", triangle), status);
  }
  facets.Finish();
  return absl::OkStatus();
}

absl::StatusOr<Vec3> ReadStlVector(WordStream& words) {
  Vec3 vector;
  for (double& coordinate : vector) {
    ASSIGN_OR_RETURN(coordinate, ParseMeshNumber(words.Word()));
  }
  return vector;
}

absl::Status ReadTextStl(WordStream& words, MeshBuilder& builder) {
  StlFacets facets(builder);
  Vec3 normal = Vec3::Zero();
  bool begun = false;
  bool ended = false;
  for (std::string_view word; !(word = words.AnyWord()).empty();) {
    if (IsKeyword(word, "vertex")) {
      ASSIGN_OR_RETURN(const Vec3 corner, ReadStlVector(words));
      RETURN_IF_ERROR(facets.AddCorner(corner));
      ended = false;
    } else if (facets.has_corners() && ParseNumber(word)) {
      return InvalidArgument("%s follows a vertex's three numbers", Quoted(word));
    } else if (IsKeyword(word, "normal")) {
      if (facets.has_corners()) return InvalidArgument("the facet before this one has no end");
      normal = ReadStlVector(words).value_or(Vec3::Zero());
      begun = true;
    } else if (IsKeyword(word, "endloop") || IsKeyword(word, "endfacet")) {
      if (begun || facets.has_corners()) RETURN_IF_ERROR(facets.EndFacet(normal));
      begun = false;
    } else if (IsKeyword(word, "solid") || IsKeyword(word, "endsolid")) {
      ended = IsKeyword(word, "endsolid");
      // The name may hold any word, and in a file of one line is followed by the first facet.
      words.rest().remove_prefix(std::min(words.rest().find("facet normal"), words.rest().size()));
    }
  }
  if (!ended || facets.has_corners() || !words.status().ok())
    return InvalidArgument("it is cut off, or is not STL");
  facets.Finish();
  return absl::OkStatus();
}

}  // namespace

absl::Status ReadStl(const MeshInput& input, MeshBuilder& builder) {
  ASSIGN_OR_RETURN(const std::string start, input.Read(0, 1024));
  if (start.size() >= kStlHeaderBytes) {
    uint32_t count = 0;
    std::memcpy(&count, &start[kStlHeaderBytes - sizeof(count)], sizeof(count));
    // A binary file's comment may start with "solid" too, so its size and content decide.
    const bool fits = input.size() == kStlHeaderBytes + uint64_t{count} * kStlRecordBytes;
    if (fits || !DecodeText(start).ok()) return ReadBinaryStl(input, count, builder);
  }
  WordStream words(input);
  return words.Placed(ReadTextStl(words, builder));
}

}  // namespace batten::formats
