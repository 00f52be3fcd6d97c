#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "server/formats/mesh/mesh_builder.h"
#include "server/formats/mesh/ply_header.h"

namespace batten::formats {
namespace {

// A header takes a few hundred bytes, and its comments seldom more.
constexpr uint64_t kMaxPlyHeaderBytes = 1 << 20;

// The two ways in which the numbers after the header are written.

class BinaryPlyNumbers {
 public:
  BinaryPlyNumbers(const MeshInput& input, uint64_t start, bool big_endian)
      : bytes_(input, start), big_endian_(big_endian) {}

  absl::Status Read(const PlyType& type, double& number) {
    const char* at = bytes_.Take(type.bytes);
    if (at == nullptr) return bytes_.status();
    uint64_t bits = 0;
    for (size_t i = 0; i < type.bytes; ++i)
      bits = bits << 8 | static_cast<uint8_t>(at[big_endian_ ? i : type.bytes - 1 - i]);
    if (type.held_as == SampleType::kFloat64) {
      number = std::bit_cast<double>(bits);
    } else if (type.held_as == SampleType::kFloat32) {
      number = std::bit_cast<float>(static_cast<uint32_t>(bits));
    } else {
      const uint64_t sign = type.is_signed ? uint64_t{1} << (8 * type.bytes - 1) : 0;
      number = static_cast<double>(bits ^ sign) - static_cast<double>(sign);
    }
    return absl::OkStatus();
  }

  static absl::Status EndItem() { return absl::OkStatus(); }
  // A line end or two after the data are common.
  bool HasMore() const { return bytes_.bytes_left() > 2; }

 private:
  ByteStream bytes_;
  bool big_endian_;
};

class TextPlyNumbers {
 public:
  explicit TextPlyNumbers(WordStream& words) : words_(words) {}

  absl::Status Read(const PlyType& /*type*/, double& number) {
    const std::string_view word = words_.AnyWord();
    if (word.empty()) return InvalidArgument("the file is cut off");
    ASSIGN_OR_RETURN(number, ParseMeshNumber(word));
    return absl::OkStatus();
  }

  // Otherwise one number too few or too many would shift all that follow.
  absl::Status EndItem() {
    if (words_.Word().empty()) return absl::OkStatus();
    return InvalidArgument(
        "this line has more numbers than the header declares, or the one before has fewer");
  }

  bool HasMore() { return !words_.AnyWord().empty(); }

 private:
  WordStream& words_;
};

// Other programs' names for values that have a meaning.
std::string UsualName(const std::string& name) {
  constexpr auto kSynonyms =
      std::to_array<std::pair<std::string_view, const char*>>({{"diffuse_red", "red"},
                                                               {"diffuse_green", "green"},
                                                               {"diffuse_blue", "blue"},
                                                               {"texture_u", "s"},
                                                               {"texture_v", "t"},
                                                               {"normal_x", "nx"},
                                                               {"normal_y", "ny"},
                                                               {"normal_z", "nz"}});
  for (const auto& [synonym, usual] : kSynonyms) {
    if (name == synonym) return usual;
  }
  return name;
}

template <typename Numbers>
class PlyBody {
 public:
  PlyBody(const PlyHeader& header, Numbers numbers, MeshBuilder& builder)
      : header_(header), numbers_(std::move(numbers)), builder_(builder) {}

  absl::Status Read() {
    const auto vertices = std::ranges::find(header_.elements, "vertex", &PlyElement::name);
    if (vertices == header_.elements.end())
      return InvalidArgument("its header has no element \"vertex\"");
    vertex_count_ = vertices->count;
    RETURN_IF_ERROR(CheckMeshSize(vertex_count_, 0));
    for (const PlyElement& element : header_.elements) {
      if (element.name == "face") RETURN_IF_ERROR(CheckMeshSize(0, element.count));
    }
    for (const PlyElement& element : header_.elements) {
      if (element.count == 0) continue;
      const bool is_vertex = &element == &*vertices;
      ASSIGN_OR_RETURN(const std::vector<int> roles,
                       is_vertex ? VertexRoles(element) : OtherRoles(element));
      for (uint64_t i = 0; i < element.count && !roles.empty(); ++i) {
        absl::Status status = ReadItem(element, roles);
        if (status.ok()) status = is_vertex ? AddVertex() : AddFaces(element);
        if (!status.ok())
          return Within(absl::StrFormat("%s %d: ", Printable(element.name, 40), i), status);
      }
    }
    if (numbers_.HasMore()) builder_.LeaveOut("what follows the elements that its header counts");
    return absl::OkStatus();
  }

 private:
  // A property's role is one of these, or its place in row_: x, y, z, the normal, then the values.
  static constexpr int kSkipped = -1;
  static constexpr int kCorners = -2;
  static constexpr int kFirstValue = 6;

  absl::StatusOr<std::vector<int>> VertexRoles(const PlyElement& element) {
    constexpr std::array<std::string_view, kFirstValue> kFixed = {"x", "y", "z", "nx", "ny", "nz"};
    std::vector<int> roles;
    for (const PlyProperty& property : element.properties) {
      const std::string name = UsualName(property.name);
      auto role = static_cast<int>(std::ranges::find(kFixed, name) - kFixed.begin());
      if (role == kFirstValue && property.count_type == nullptr) {
        const int values = builder_.ValuesNamed(name, property.type->held_as);
        role = values < 0 ? kSkipped : kFirstValue + values;
      }
      if (role != kSkipped &&
          (property.count_type != nullptr || std::ranges::count(roles, role) > 0)) {
        builder_.LeaveOut("the vertices' " + Quoted(property.name));
        role = kSkipped;
      }
      roles.push_back(role);
    }
    for (int axis = 0; axis < 3; ++axis) {
      if (std::ranges::count(roles, axis) == 0)
        return InvalidArgument("its vertices have no property %s", kFixed[axis]);
    }
    const auto normals =
        std::ranges::count_if(roles, [](int role) { return role >= 3 && role < kFirstValue; });
    has_normals_ = normals == 3;
    if (normals % 3 != 0) builder_.LeaveOut("normals that lack a coordinate");
    row_.resize(kFirstValue + builder_.mesh().values.size());
    return roles;
  }

  absl::StatusOr<std::vector<int>> OtherRoles(const PlyElement& element) {
    std::vector<int> roles(element.properties.size(), kSkipped);
    if (element.name != "face" && element.name != "tristrips") {
      builder_.LeaveOut("the element " + Quoted(element.name));
      return roles;
    }
    const auto corners = std::ranges::find_if(element.properties, [](const PlyProperty& property) {
      return property.name.starts_with("vertex_ind") && property.count_type != nullptr;
    });
    if (corners == element.properties.end())
      return InvalidArgument("its faces have no list \"vertex_indices\"");
    roles[corners - element.properties.begin()] = kCorners;
    for (const PlyProperty& property : element.properties) {
      if (&property != &*corners) builder_.LeaveOut("the faces' " + Quoted(property.name));
    }
    return roles;
  }

  absl::Status ReadItem(const PlyElement& element, std::span<const int> roles) {
    list_.clear();
    for (size_t k = 0; k < roles.size(); ++k) {
      const PlyProperty& property = element.properties[k];
      double count = 1;
      if (property.count_type != nullptr) {
        RETURN_IF_ERROR(numbers_.Read(*property.count_type, count));
        if (!Holds(SampleType::kUint32, count) || count > 2 * kMaxMeshVertices)
          return InvalidArgument("%g is not the length of a list", count);
      }
      for (auto left = static_cast<uint32_t>(count); left > 0; --left) {
        double number = 0;
        RETURN_IF_ERROR(numbers_.Read(*property.type, number));
        if (roles[k] == kCorners) list_.push_back(number);
        if (roles[k] >= 0) row_[roles[k]] = number;
      }
    }
    return numbers_.EndItem();
  }

  absl::Status AddVertex() {
    TriangleMesh& mesh = builder_.mesh();
    if (has_normals_) mesh.normals.insert(mesh.normals.end(), &row_[3], &row_[3] + 3);
    for (size_t i = 0; i < mesh.values.size(); ++i) {
      // Text gives a float by its nearest decimal.
      const double number = row_[kFirstValue + i];
      const bool is_float = mesh.values[i].type == SampleType::kFloat32 &&
                            std::abs(number) <= std::numeric_limits<float>::max();
      mesh.values[i].numbers.push_back(is_float ? static_cast<float>(number) : number);
    }
    return builder_.AddVertex(Vec3(row_.data()));
  }

  absl::Status AddFaces(const PlyElement& element) {
    const bool strips = element.name == "tristrips";
    if (!strips && element.name != "face") return absl::OkStatus();
    corners_.clear();
    for (const double index : list_) {
      if (strips && index == -1) {
        corners_.clear();
        continue;
      }
      if (!Holds(SampleType::kUint32, index) || index >= static_cast<double>(vertex_count_))
        return InvalidArgument("it has vertex %.10g, counted from 0, but there are only %d", index,
                               vertex_count_);
      corners_.push_back(static_cast<uint32_t>(index));
      if (strips) RETURN_IF_ERROR(builder_.AddLastOfStrip(corners_));
    }
    return strips ? absl::OkStatus() : builder_.AddFace(corners_);
  }

  const PlyHeader& header_;
  Numbers numbers_;
  MeshBuilder& builder_;
  uint64_t vertex_count_ = 0;
  bool has_normals_ = false;
  std::vector<double> row_;
  std::vector<double> list_;
  std::vector<uint32_t> corners_;
};

absl::Status ReadTextPly(WordStream& words, MeshBuilder& builder) {
  PlyHeader header;
  for (bool ended = false; !ended;) {
    if (!words.NextLine()) return InvalidArgument("its header has no end");
    ASSIGN_OR_RETURN(ended, header.Add(std::exchange(words.rest(), {})));
  }
  if (header.format != PlyHeader::Format::kAscii)
    return InvalidArgument("it is binary PLY that was saved as text, which damages it");
  return PlyBody(header, TextPlyNumbers(words), builder).Read();
}

}  // namespace

absl::Status ReadPly(const MeshInput& input, MeshBuilder& builder) {
  ASSIGN_OR_RETURN(const std::string start, input.Read(0, kMaxPlyHeaderBytes));
  const std::string_view head = std::string_view(start).substr(0, start.find("end_header"));
  // An editor may have given a text file another encoding, so only a binary one is read as it is.
  if (head.find("binary_") == std::string_view::npos ||
      head.find("format ascii") != std::string_view::npos) {
    WordStream words(input);
    return words.Placed(ReadTextPly(words, builder));
  }
  PlyHeader header;
  LineReader lines(start);
  for (std::string_view line; lines.Next(line);) {
    ASSIGN_OR_RETURN(const bool ended,
                     Within(absl::StrFormat("line %d: ", lines.number()), header.Add(line)));
    if (!ended) continue;
    if (header.format == PlyHeader::Format::kAscii)
      return InvalidArgument("its header gives two formats");
    const auto body =
        std::min<uint64_t>(std::to_address(line.end()) - start.data() + 1, input.size());
    return PlyBody(header,
                   BinaryPlyNumbers(input, body, header.format == PlyHeader::Format::kBigEndian),
                   builder)
        .Read();
  }
  return InvalidArgument("its header has no end");
}

}  // namespace batten::formats
