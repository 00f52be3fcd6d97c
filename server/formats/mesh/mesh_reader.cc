#include "server/formats/mesh/mesh_reader.h"

#include <array>
#include <cmath>
#include <cstring>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "kernels/base/status.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

using Words = std::vector<std::string>;

// Calls take(words) for each line that has any, with the first in lower case and without comments.
template <typename Take>
absl::Status ForEachLine(std::string bytes, Take take) {
  ASSIGN_OR_RETURN(const std::string text, DecodeText(std::move(bytes)));
  LineReader reader(text);
  std::string joined;
  for (std::string_view line; reader.Next(line);) {
    joined += Trim(line.substr(0, line.find('#')));
    if (joined.ends_with('\\')) {
      joined.back() = ' ';
      continue;
    }
    Words words = absl::StrSplit(joined, absl::ByAnyChar(" \t"), absl::SkipEmpty());
    joined.clear();
    if (words.empty()) continue;
    absl::AsciiStrToLower(words.data());
    if (const absl::Status status = take(words); !status.ok())
      return Within(absl::StrFormat("line %d: ", reader.number()), status);
  }
  return absl::OkStatus();
}

absl::Status AddWrittenPoint(const Words& words, TriangleSoup& soup) {
  if (words.size() < 4) return InvalidArgument("a vertex needs x, y and z");
  std::array<double, 3> point{};
  for (size_t k = 0; k < 3; ++k) {
    // Some exporters write their locale's decimal comma.
    const std::optional<double> value =
        ParseNumber(absl::StrReplaceAll(words[k + 1], {{",", "."}}));
    if (!value) return InvalidArgument("%s is not a number", Quoted(words[k + 1]));
    point[k] = *value;
  }
  return soup.AddPoint(point);
}

absl::StatusOr<TriangleSoup> ReadObj(std::string bytes) {
  TriangleSoup soup;
  RETURN_IF_ERROR(ForEachLine(std::move(bytes), [&](const Words& words) -> absl::Status {
    if (words[0] == "v") return AddWrittenPoint(words, soup);
    if (words[0] != "f") return absl::OkStatus();
    std::vector<uint32_t> corners;
    for (const std::string& word : std::span(words).subspan(1)) {
      const double number = ParseNumber(word.substr(0, word.find('/'))).value_or(0);
      // Negative numbers count back from the latest vertex.
      const double index =
          number < 0 ? static_cast<double>(soup.points.size()) / 3 + number : number - 1;
      if (!(index >= 0 && index < kMaxMeshFileItems) || index != std::floor(index))
        return InvalidArgument("%s is not the number of a vertex", Quoted(word));
      corners.push_back(static_cast<uint32_t>(index));
    }
    return soup.AddFace(corners);
  }));
  return soup;
}

absl::StatusOr<TriangleSoup> ReadStl(std::string bytes) {
  constexpr size_t kHeader = 84;
  constexpr size_t kRecord = 50;
  uint32_t count = 0;
  if (bytes.size() >= kHeader) std::memcpy(&count, &bytes[kHeader - 4], 4);
  TriangleSoup soup;
  // A binary file's header may start with "solid" too, but no text has a count this small.
  if (bytes.size() >= kHeader && count <= (bytes.size() - kHeader) / kRecord) {
    for (size_t i = 0; i < size_t{3} * count; ++i) {
      std::array<float, 3> point{};
      std::memcpy(point.data(), &bytes[kHeader + i / 3 * kRecord + (i % 3 + 1) * sizeof(point)],
                  sizeof(point));
      RETURN_IF_ERROR(Within(absl::StrFormat("triangle %d: ", i / 3),
                             soup.AddPoint(std::array<double, 3>{point[0], point[1], point[2]})));
    }
  } else {
    bool ended = false;
    RETURN_IF_ERROR(ForEachLine(std::move(bytes), [&](const Words& words) {
      ended = words[0] == "endsolid" || (ended && words[0] != "vertex");
      return words[0] == "vertex" ? AddWrittenPoint(words, soup) : absl::OkStatus();
    }));
    if (!ended || soup.points.size() % 9 != 0)
      return InvalidArgument("it is cut off, or is not STL");
  }
  for (uint32_t i = 0; i < soup.points.size() / 3; ++i) soup.triangles.push_back(i);
  return soup;
}

}  // namespace

absl::Status TriangleSoup::AddPoint(std::span<const double, 3> point) {
  if (!std::isfinite(point[0] + point[1] + point[2]))
    return InvalidArgument("a vertex is not finite");
  if (points.size() / 3 == kMaxMeshFileItems)
    return TooLarge("there are over %d vertices", kMaxMeshFileItems);
  points.insert(points.end(), point.begin(), point.end());
  return absl::OkStatus();
}

absl::Status TriangleSoup::AddFace(std::span<const uint32_t> corners) {
  if (corners.size() < 3) return InvalidArgument("a face has only %d corners", corners.size());
  if (triangles.size() / 3 + corners.size() > kMaxMeshFileItems)
    return TooLarge("there are over %d triangles", kMaxMeshFileItems);
  for (size_t i = 2; i < corners.size(); ++i)
    triangles.insert(triangles.end(), {corners[0], corners[i - 1], corners[i]});
  return absl::OkStatus();
}

bool IsMeshFile(std::string_view ending) {
  return ending == ".obj" || ending == ".ply" || ending == ".stl";
}

absl::StatusOr<TriangleSoup> ReadMesh(std::string bytes, std::string_view ending) {
  const auto read = ending == ".obj" ? ReadObj : ending == ".ply" ? ReadPly : ReadStl;
  ASSIGN_OR_RETURN(TriangleSoup soup, read(std::move(bytes)));
  if (soup.points.empty()) return InvalidArgument("it has no vertices");
  absl::flat_hash_map<std::array<double, 3>, uint32_t> index_at;
  std::vector<uint32_t> welded;
  for (size_t i = 0; i < soup.points.size(); i += 3) {
    const std::array point = {soup.points[i], soup.points[i + 1], soup.points[i + 2]};
    welded.push_back(index_at.try_emplace(point, index_at.size()).first->second);
    std::ranges::copy(point, &soup.points[size_t{3} * welded.back()]);
  }
  soup.points.resize(3 * index_at.size());
  for (uint32_t& corner : soup.triangles) {
    if (corner >= welded.size())
      return InvalidArgument("a face has vertex number %d, counted from 1, but there are only %d",
                             corner + 1, welded.size());
    corner = welded[corner];
  }
  return soup;
}

}  // namespace batten::formats
