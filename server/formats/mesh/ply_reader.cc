#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "kernels/base/status.h"
#include "server/formats/mesh/mesh_reader.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

constexpr std::string_view kBlanks = " \t\r\n";

struct Type {
  std::string_view name;
  std::string_view sized_name;
  size_t bytes = 0;
};

constexpr std::array<Type, 8> kTypes = {{{"char", "int8", 1},
                                         {"uchar", "uint8", 1},
                                         {"short", "int16", 2},
                                         {"ushort", "uint16", 2},
                                         {"int", "int32", 4},
                                         {"uint", "uint32", 4},
                                         {"float", "float32", 4},
                                         {"double", "float64", 8}}};

const Type* FindType(std::string_view name) {
  const auto* found = std::ranges::find_if(
      kTypes, [&](const Type& type) { return type.name == name || type.sized_name == name; });
  return found == kTypes.end() ? nullptr : found;
}

struct Property {
  std::string name;
  const Type* type = nullptr;
  // Set for a list.
  const Type* count_type = nullptr;
};

struct Element {
  std::string name;
  uint64_t count = 0;
  std::vector<Property> properties;
};

class PlyReader {
 public:
  explicit PlyReader(std::string_view bytes) : rest_(bytes) {}

  absl::StatusOr<TriangleSoup> Read() {
    RETURN_IF_ERROR(ReadHeader());
    for (const Element& element : elements_) {
      for (uint64_t i = 0; i < element.count && !element.properties.empty(); ++i) {
        if (const absl::Status status = ReadItem(element); !status.ok())
          return Within(absl::StrFormat("%s %d: ", Printable(element.name, 40), i), status);
      }
    }
    return std::move(soup_);
  }

 private:
  absl::Status ReadHeader() {
    if (!rest_.starts_with("ply")) return InvalidArgument("it does not start with \"ply\"");
    LineReader lines(rest_);
    for (std::string_view line; lines.Next(line);) {
      const std::vector<std::string> words =
          absl::StrSplit(std::string(line), absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
      if (words.empty()) continue;
      bool understood = true;
      if (words[0] == "end_header") {
        rest_.remove_prefix(std::min<size_t>(line.end() - rest_.begin() + 1, rest_.size()));
        return format_.empty() ? InvalidArgument("its header has no format") : absl::OkStatus();
      }
      if (words[0] == "format") {
        format_ = words.size() > 1 ? words[1] : "";
        understood = format_ == "ascii" || format_ == "binary_little_endian" ||
                     format_ == "binary_big_endian";
      } else if (words[0] == "element") {
        understood = words.size() == 3 &&
                     absl::SimpleAtoi(words[2], &elements_.emplace_back(Element{words[1]}).count);
      } else if (words[0] == "property") {
        const bool list = words.size() == 5 && words[1] == "list";
        understood = !elements_.empty() && (list || words.size() == 3) &&
                     FindType(words.end()[-2]) != nullptr &&
                     (!list || FindType(words[2]) != nullptr);
        if (understood)
          elements_.back().properties.push_back(
              {words.back(), FindType(words.end()[-2]), list ? FindType(words[2]) : nullptr});
      }
      if (!understood)
        return InvalidArgument("line %d, %s, is not PLY", lines.number(), Quoted(Trim(line)));
    }
    return InvalidArgument("its header has no end");
  }

  absl::StatusOr<double> ReadNumber(const Type& type) {
    const bool ascii = format_ == "ascii";
    if (ascii) rest_.remove_prefix(std::min(rest_.find_first_not_of(kBlanks), rest_.size()));
    const std::string_view word =
        rest_.substr(0, ascii ? rest_.find_first_of(kBlanks) : type.bytes);
    rest_.remove_prefix(word.size());
    if (word.size() < (ascii ? 1 : type.bytes)) return InvalidArgument("the file is cut off");
    if (ascii) {
      if (const std::optional<double> value = ParseNumber(word)) return *value;
      return InvalidArgument("%s is not a number", Quoted(word));
    }
    const bool big_endian = format_ == "binary_big_endian";
    uint64_t bits = 0;
    for (size_t i = 0; i < word.size(); ++i)
      bits = bits << 8 | static_cast<uint8_t>(word[big_endian ? i : word.size() - 1 - i]);
    if (type.name == "double") return std::bit_cast<double>(bits);
    if (type.name == "float") return std::bit_cast<float>(static_cast<uint32_t>(bits));
    const uint64_t sign = type.name[0] == 'u' ? 0 : uint64_t{1} << (8 * type.bytes - 1);
    return static_cast<double>(bits ^ sign) - static_cast<double>(sign);
  }

  absl::StatusOr<uint32_t> ReadIndex(const Type& type) {
    ASSIGN_OR_RETURN(const double value, ReadNumber(type));
    if (!(value >= 0 && value < kMaxMeshFileItems) || value != std::floor(value))
      return InvalidArgument("%g is not a count or index", value);
    return static_cast<uint32_t>(value);
  }

  absl::Status ReadItem(const Element& element) {
    std::array<double, 3> point = {NAN, NAN, NAN};
    std::vector<uint32_t> corners;
    for (const Property& property : element.properties) {
      ASSIGN_OR_RETURN(const uint32_t count,
                       property.count_type != nullptr ? ReadIndex(*property.count_type) : 1);
      for (uint32_t i = 0; i < count; ++i) {
        if (property.name.starts_with("vertex_ind")) {
          ASSIGN_OR_RETURN(corners.emplace_back(), ReadIndex(*property.type));
          continue;
        }
        ASSIGN_OR_RETURN(const double value, ReadNumber(*property.type));
        if (property.name == "x" || property.name == "y" || property.name == "z")
          point[property.name[0] - 'x'] = value;
      }
    }
    if (element.name == "vertex") return soup_.AddPoint(point);
    return element.name == "face" ? soup_.AddFace(corners) : absl::OkStatus();
  }

  std::string_view rest_;
  std::string format_;
  std::vector<Element> elements_;
  TriangleSoup soup_;
};

}  // namespace

absl::StatusOr<TriangleSoup> ReadPly(std::string bytes) {
  // An editor may have given a text file another encoding, or other line ends.
  const std::string_view start = std::string_view(bytes).substr(0, 200);
  if (start.find("format binary_") == std::string_view::npos) {
    ASSIGN_OR_RETURN(bytes, DecodeText(std::move(bytes)));
    bytes.erase(0, bytes.find_first_not_of(kBlanks));
  }
  return PlyReader(bytes).Read();
}

}  // namespace batten::formats
