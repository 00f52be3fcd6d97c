// Meshes a square of doubles, writes each triangle's columns and rows as 32-bit integers, and
// prints the seconds. Usage: height_mesh_bench HEIGHTS SIDE TOLERANCE TRIANGLES

#include <cstring>
#include <fstream>

#include "server/base/file.h"
#include "server/geometry/tessellate/height/height_mesher.h"
#include "tests/bench/bench.h"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  using batten::bench::Must;
  batten::bench::Require(argc == 5, "usage: height_mesh_bench HEIGHTS SIDE TOLERANCE TRIANGLES");
  const batten::File file = Must(batten::File::OpenForReading(argv[1]));
  const std::string bytes = Must(file.Read(0, file.size()));
  std::vector<double> heights(bytes.size() / sizeof(double));
  std::memcpy(heights.data(), bytes.data(), bytes.size());
  batten::Job& job = batten::Job::Current();
  batten::HeightMesh mesh;
  const batten::bench::Timing timing = batten::bench::Time(10, [&] {
    mesh = Must(
        batten::MeshHeights(std::stoi(argv[2]), heights, {.tolerance = std::stod(argv[3])}, job));
  });
  std::ofstream out(argv[4], std::ios::binary);
  for (const uint32_t index : mesh.indices)
    out.write(reinterpret_cast<const char*>(&mesh.vertices[index]), sizeof(batten::GridPoint));
  absl::PrintF("%g\n", timing.wall);
}
