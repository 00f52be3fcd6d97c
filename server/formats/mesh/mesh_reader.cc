#include "server/formats/mesh/mesh_reader.h"

#include <algorithm>
#include <utility>

#include "server/formats/mesh/mesh_builder.h"

namespace batten::formats {
namespace {

struct MeshFormat {
  std::string_view ending;
  absl::Status (*read)(const MeshInput&, MeshBuilder&);
};

constexpr std::array<MeshFormat, 4> kMeshFormats = {
    {{".glb", ReadGlb}, {".obj", ReadPolygonObj}, {".ply", ReadPly}, {".stl", ReadStl}}};

absl::Status CheckFileSize(const File& file) {
  if (file.size() == 0) return InvalidArgument("it is empty");
  if (file.size() <= kMaxMeshFileBytes) return absl::OkStatus();
  return TooLarge("it has %d bytes; the limit for a mesh is %d", file.size(), kMaxMeshFileBytes);
}

}  // namespace

bool IsMeshFile(std::string_view ending) {
  return std::ranges::count(kMeshFormats, ending, &MeshFormat::ending) > 0;
}

absl::StatusOr<MeshFile> ReadMesh(const File& file, std::string_view ending, Job& job) {
  RETURN_IF_ERROR(CheckFileSize(file));
  MeshBuilder builder;
  RETURN_IF_ERROR(
      std::ranges::find(kMeshFormats, ending, &MeshFormat::ending)->read({file, job}, builder));
  return std::move(builder).Finish(job);
}

absl::StatusOr<bool> HasFreeform(const File& file, Job& job) {
  RETURN_IF_ERROR(CheckFileSize(file));
  const MeshInput input(file, job);
  WordStream words(input);
  while (words.NextLine()) {
    const std::string_view keyword = words.Word();
    if (keyword == "cstype" || keyword == "curv" || keyword == "surf") return true;
  }
  // Only free-form statements run to lines that are too long to stream.
  if (absl::IsResourceExhausted(words.status())) return true;
  RETURN_IF_ERROR(words.status());
  return false;
}

}  // namespace batten::formats
