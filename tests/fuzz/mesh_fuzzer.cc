// Any bytes must give each reader of meshes an error or a valid mesh, never a crash.

#include <cstdint>
#include <cstdlib>

#include "server/formats/mesh/mesh_reader.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  batten::File file = *batten::File::CreateUnnamed(std::filesystem::temp_directory_path());
  if (!file.Append({reinterpret_cast<const char*>(data), size}).ok()) std::abort();
  batten::Job& job = batten::Job::Current();
  for (const char* ending : {".glb", ".obj", ".ply", ".stl"}) {
    const auto read = batten::formats::ReadMesh(file, ending, job);
    if (!read.ok() || read->mesh.triangles.empty()) continue;
    if (!Validate(read->mesh).ok() || !SurveyJoins(read->mesh, job).ok()) std::abort();
  }
  return 0;
}
