// Prints the seconds that OpenSubdiv and Batten take for Loop subdivision in process, and the
// largest distance between their old vertices. Usage: subdivision_bench MESH LEVELS

#include <opensubdiv/far/primvarRefiner.h>
#include <opensubdiv/far/topologyDescriptor.h>

#include <memory>

#include "server/base/waiting.h"
#include "server/formats/mesh/mesh_reader.h"
#include "server/geometry/methods/meshes/subdivision.h"
#include "tests/bench/bench.h"

namespace batten::bench {
namespace {

namespace far = OpenSubdiv::Far;

struct PeerVertex {
  void Clear() { position.setZero(); }
  void AddWithWeight(const PeerVertex& other, double weight) {
    position += weight * other.position;
  }

  Vec3 position;
};

std::vector<PeerVertex> SubdivideByPeer(const TriangleMesh& mesh, int levels) {
  const std::vector<int> sides(mesh.triangle_count(), 3);
  const std::vector<int> corners(mesh.triangles.begin(), mesh.triangles.end());
  far::TopologyDescriptor descriptor;
  descriptor.numVertices = static_cast<int>(mesh.vertex_count());
  descriptor.numFaces = static_cast<int>(sides.size());
  descriptor.numVertsPerFace = sides.data();
  descriptor.vertIndicesPerFace = corners.data();
  const std::unique_ptr<far::TopologyRefiner> refiner(
      far::TopologyRefinerFactory<far::TopologyDescriptor>::Create(descriptor,
                                                                   {OpenSubdiv::Sdc::SCHEME_LOOP}));
  far::TopologyRefiner::UniformOptions options(levels);
  refiner->RefineUniform(options);
  std::vector<PeerVertex> points(mesh.vertex_count());
  for (size_t vertex = 0; vertex < points.size(); ++vertex)
    points[vertex].position = mesh.position(vertex);
  for (int level = 1; level <= levels; ++level) {
    std::vector<PeerVertex> finer(refiner->GetLevel(level).GetNumVertices());
    far::PrimvarRefinerReal<double>(*refiner).Interpolate(level, points, finer);
    points = std::move(finer);
  }
  return points;
}

void Run(const char* path, int levels) {
  BackgroundJob job({});
  const auto compute = Must(Compute::Create());
  const TriangleMesh mesh =
      Must(formats::ReadMesh(Must(File::OpenForReading(path)), ".stl", job)).mesh;
  std::vector<PeerVertex> theirs;
  TriangleMesh ours;
  const Timing peer = Time(5, [&] { theirs = SubdivideByPeer(mesh, levels); });
  const Timing own = Time(5, [&] {
    const meshes::JoinedMesh joined = Must(meshes::JoinedMesh::Of(mesh, /*is_sound=*/true, job));
    ours =
        Must(meshes::Subdivide(*compute, mesh, joined, {.loop = true, .levels = levels}, job)).mesh;
  });
  Require(ours.vertex_count() == theirs.size(), "the counts of vertices differ");
  double apart = 0;
  for (size_t vertex = 0; vertex < mesh.vertex_count(); ++vertex)
    apart = std::max(apart, (ours.position(vertex) - theirs[vertex].position).norm());
  absl::PrintF("%g %g %g\n", peer.wall, own.wall, apart);
}

}  // namespace
}  // namespace batten::bench

int main(int count, char** words) {
  batten::bench::Require(count == 3, "give a mesh and its levels");
  batten::bench::Run(words[1], std::stoi(words[2]));
}
