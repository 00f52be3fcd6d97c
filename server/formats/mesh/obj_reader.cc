// Reads the polygons of Wavefront OBJ.

#include <charconv>
#include <cmath>
#include <utility>

#include "server/base/hash_tables.h"
#include "server/formats/mesh/mesh_builder.h"

namespace batten::formats {
namespace {

constexpr uint32_t kNoIndex = UINT32_MAX;

// OBJ numbers positions, texture coordinates and normals apart, and a face's corner picks one of
// each.
struct ObjCorner {
  uint32_t position = kNoIndex;
  uint32_t texture = kNoIndex;
  uint32_t normal = kNoIndex;

  bool operator==(const ObjCorner&) const = default;
  template <typename H>
  friend H AbslHashValue(H state, const ObjCorner& corner) {
    return H::combine(std::move(state), corner.position, corner.texture, corner.normal);
  }
};

// One of those three lists.
struct ObjList {
  const char* noun;
  int64_t count = 0;
  // A face may name an entry that comes later, so the highest is checked at the end.
  int64_t highest = 0;
  int64_t highest_line = 0;
};

class PolygonObjReader {
 public:
  PolygonObjReader(const MeshInput& input, MeshBuilder& builder)
      : words_(input), builder_(builder), job_(input.job()) {}

  absl::Status Read() {
    while (words_.NextLine()) {
      JoinLines();
      if (const absl::Status status = Obey(words_.Word()); !status.ok())
        return words_.Placed(status);
    }
    RETURN_IF_ERROR(words_.status());
    for (const ObjList* list : {&positions_, &textures_, &normals_}) {
      // Some exporters number texture coordinates or normals that they never write.
      if (list->highest > list->count && (list->count > 0 || list == &positions_))
        return InvalidArgument(
            "line %d: a face has %s number %d, counted from 1, but there are only %d",
            list->highest_line, list->noun, list->highest, list->count);
    }
    return MakeVertices();
  }

 private:
  // Drops a comment, and takes in the lines after a backslash.
  void JoinLines() {
    const auto statement = [&] { return Trim(words_.rest().substr(0, words_.rest().find('#'))); };
    words_.rest() = statement();
    if (!words_.rest().ends_with('\\')) return;
    joined_ = words_.rest();
    while (joined_.ends_with('\\')) {
      joined_.back() = ' ';
      if (words_.NextLine()) joined_ += statement();
    }
    words_.rest() = joined_;
  }

  absl::Status Obey(std::string_view keyword) {
    if (IsKeyword(keyword, "v")) return ReadPosition();
    if (IsKeyword(keyword, "f") || IsKeyword(keyword, "fo")) return ReadFace();
    if (IsKeyword(keyword, "vt")) return ReadEntry(1, 2, textures_, texture_numbers_);
    if (IsKeyword(keyword, "vn")) return ReadEntry(3, 3, normals_, normal_numbers_);
    if (keyword == "l" || keyword == "p") builder_.LeaveOut("lines and points");
    if (keyword == "usemtl") builder_.LeaveOut("materials");
    return absl::OkStatus();
  }

  // Returns how many there were.
  absl::StatusOr<size_t> ReadNumbers(std::span<double> numbers) {
    size_t count = 0;
    for (std::string_view word; count < numbers.size() && !(word = words_.Word()).empty();
         ++count) {
      ASSIGN_OR_RETURN(numbers[count], ParseMeshNumber(word));
    }
    return count;
  }

  // After x, y and z may come a weight, which polygons ignore, or a colour with or without opacity.
  absl::Status ReadPosition() {
    std::array<double, 7> numbers{};
    ASSIGN_OR_RETURN(const size_t count, ReadNumbers(numbers));
    if (count < 3) return InvalidArgument("a vertex needs x, y and z");
    for (size_t k = 3; count >= 6 && k < count; ++k) {
      const int channel =
          builder_.ValuesNamed(k < 6 ? kColourNames[k - 3] : kOpacityName, SampleType::kFloat32);
      std::vector<double>& own = builder_.mesh().values[channel].numbers;
      own.resize(positions_.count, NAN);
      own.push_back(numbers[k]);
    }
    ++positions_.count;
    return builder_.AddVertex(Vec3(numbers.data()));
  }

  absl::Status ReadEntry(size_t least, size_t width, ObjList& list, std::vector<double>& numbers) {
    numbers.resize(numbers.size() + width);
    ASSIGN_OR_RETURN(const size_t count, ReadNumbers(std::span(numbers).last(width)));
    if (count < least) return InvalidArgument("a %s has only %d numbers", list.noun, count);
    return CheckMeshSize(++list.count, 0);
  }

  // From 1, or back from the latest entry if it is negative.
  absl::StatusOr<uint32_t> ReadIndex(std::string_view text, ObjList& list) {
    int64_t number = 0;
    const char* end = std::to_address(text.end());
    if (std::from_chars(std::to_address(text.begin()), end, number).ptr != end) {
      const double real = ParseNumber(text).value_or(0);
      number = real == std::floor(real) && std::abs(real) <= kMaxMeshVertices
                   ? static_cast<int64_t>(real)
                   : 0;
    }
    if (number < 0) number += list.count + 1;
    if (number < 1 || std::cmp_greater(number, kMaxMeshVertices))
      return InvalidArgument("%s is not the number of a %s", Quoted(text), list.noun);
    if (number > std::max(list.highest, list.count)) list.highest_line = words_.line_number();
    list.highest = std::max(list.highest, number);
    return static_cast<uint32_t>(number - 1);
  }

  absl::Status ReadFace() {
    face_.clear();
    face_picks_.clear();
    for (std::string_view word; !(word = words_.Word()).empty();) {
      ObjCorner corner;
      for (const auto& [index, list] :
           {std::pair(&corner.position, &positions_), std::pair(&corner.texture, &textures_),
            std::pair(&corner.normal, &normals_)}) {
        const std::string_view text = word.substr(0, word.find('/'));
        word.remove_prefix(std::min(text.size() + 1, word.size()));
        if (list != &positions_ && (text.empty() || text == "0")) continue;
        ASSIGN_OR_RETURN(*index, ReadIndex(text, *list));
      }
      face_.push_back(corner.position);
      face_picks_.push_back({corner.texture, corner.normal});
    }
    const size_t first = builder_.mesh().triangles.size();
    RETURN_IF_ERROR(builder_.AddFace(face_));
    if (textures_.highest + normals_.highest == 0) return absl::OkStatus();
    // In step with the fan that the builder has made of the face.
    corners_.resize(first);
    for (size_t i = 2; i < face_.size(); ++i)
      corners_.insert(corners_.end(), {face_picks_[0], face_picks_[i - 1], face_picks_[i]});
    return absl::OkStatus();
  }

  // A position's first use keeps its number. Each use with other picks becomes a further vertex.
  absl::Status MakeVertices() {
    if (corners_.empty() || textures_.count + normals_.count == 0) return absl::OkStatus();
    TriangleMesh& mesh = builder_.mesh();
    std::vector<ObjCorner> vertices(mesh.vertex_count());
    HashMap<ObjCorner, uint32_t> further;
    for (size_t i = 0; i < mesh.triangles.size(); ++i) {
      const ObjCorner corner{mesh.triangles[i],
                             textures_.count > 0 ? corners_[i].texture : kNoIndex,
                             normals_.count > 0 ? corners_[i].normal : kNoIndex};
      if (vertices[corner.position].position == kNoIndex) vertices[corner.position] = corner;
      if (vertices[corner.position] == corner) continue;
      const auto [entry, added] = further.try_emplace(corner, vertices.size());
      mesh.triangles[i] = entry->second;
      if (!added) continue;
      if (further.size() % kVerticesBetweenPolls == 0) RETURN_IF_ERROR(job_.Check());
      vertices.push_back(corner);
      RETURN_IF_ERROR(builder_.AddVertex(mesh.position(corner.position)));
      for (VertexValues& values : mesh.values) {
        values.numbers.resize(vertices.size(), NAN);
        values.numbers.back() = values.numbers[corner.position];
      }
    }
    for (size_t k = 0; k < 2 && textures_.highest > 0 && textures_.count > 0; ++k) {
      std::vector<double>& numbers =
          mesh.values[builder_.ValuesNamed(kTextureNames[k], SampleType::kFloat32)].numbers;
      for (const ObjCorner& vertex : vertices)
        numbers.push_back(
            vertex.texture == kNoIndex ? NAN : texture_numbers_[2 * size_t{vertex.texture} + k]);
    }
    if (normals_.count > 0) mesh.normals.resize(mesh.positions.size());
    for (size_t i = 0; i < vertices.size(); ++i) {
      if (vertices[i].normal != kNoIndex)
        std::copy_n(&normal_numbers_[3 * size_t{vertices[i].normal}], 3, &mesh.normals[3 * i]);
    }
    return absl::OkStatus();
  }

  struct Picks {
    uint32_t texture = kNoIndex;
    uint32_t normal = kNoIndex;
  };

  static constexpr size_t kVerticesBetweenPolls = 1 << 15;

  WordStream words_;
  MeshBuilder& builder_;
  Job& job_;
  std::string joined_;
  ObjList positions_{"vertex"};
  ObjList textures_{"texture coordinate"};
  ObjList normals_{"normal"};
  std::vector<double> texture_numbers_;
  std::vector<double> normal_numbers_;
  std::vector<uint32_t> face_;
  std::vector<Picks> face_picks_;
  // For each corner of the builder's triangles. Empty while no corner has picked any.
  std::vector<Picks> corners_;
};

}  // namespace

absl::Status ReadPolygonObj(const MeshInput& input, MeshBuilder& builder) {
  return PolygonObjReader(input, builder).Read();
}

}  // namespace batten::formats
