#include "server/geometry/methods/meshes/smoothing.h"
#include "server/geometry/methods/meshes/subdivision.h"
#include "tests/support/testing.h"

namespace batten::meshes {
namespace {

using test::Must;

// An open sheet with diagonals either way, so of many valences, and with a value at each vertex.
TriangleMesh RoughSheet() {
  constexpr uint32_t kSide = 9;
  test::Random random(1);
  TriangleMesh mesh{.values = {{"heat"}}};
  for (uint32_t x = 0; x < kSide; ++x) {
    for (uint32_t y = 0; y < kSide; ++y) {
      mesh.positions.insert(mesh.positions.end(), {1.0 * x, 1.0 * y, random.Real(0, 1)});
      mesh.values[0].numbers.push_back(random.Real(0, 1));
      if (std::max(x, y) + 1 == kSide) continue;
      std::array ring = {x * kSide + y, (x + 1) * kSide + y, (x + 1) * kSide + y + 1,
                         x * kSide + y + 1};
      std::ranges::rotate(ring, ring.begin() + random.Integer(0, 1));
      mesh.triangles.insert(mesh.triangles.end(),
                            {ring[0], ring[1], ring[2], ring[0], ring[2], ring[3]});
    }
  }
  return mesh;
}

template <typename Work>
void ExpectDevicesAgree(Work work) {
  const std::vector<double> expected = work(test::Host());
  for (Compute* device : {&test::Device(), &test::CopyingDevice()}) {
    const int64_t launches = device->launch_count();
    const std::vector<double> found = work(*device);
    EXPECT_GT(device->launch_count(), launches);
    ASSERT_EQ(found.size(), expected.size());
    for (size_t i = 0; i < found.size(); ++i) ASSERT_NEAR(found[i], expected[i], 1e-13);
  }
}

TEST(MeshAveragesTest, SubdivisionAgreesWithTheHost) {
  const TriangleMesh mesh = RoughSheet();
  const JoinedMesh joined = Must(JoinedMesh::Of(mesh, false, test::Patient()));
  for (const bool loop : {false, true}) {
    ExpectDevicesAgree([&](Compute& compute) {
      TriangleMesh fine =
          Must(Subdivide(compute, mesh, joined, {.loop = loop, .levels = 3}, test::Patient())).mesh;
      std::ranges::copy(fine.values[0].numbers, std::back_inserter(fine.positions));
      return fine.positions;
    });
  }
}

TEST(MeshAveragesTest, SmoothingAgreesWithTheHost) {
  const SmoothingOptions options{
      .weights = {0.5, -0.53}, .border = BorderRule::kCurve, .max_move = 0.2};
  ExpectDevicesAgree([&](Compute& compute) {
    TriangleMesh mesh = RoughSheet();
    EXPECT_GT(Must(SmoothMesh(compute, mesh, Must(JoinedMesh::Of(mesh, false, test::Patient())),
                              options, test::Patient()))
                  .held,
              0);
    HeightGrid grid{mesh.values[0].numbers, 9};
    Must(SmoothHeights(compute, grid, options, test::Patient()));
    std::ranges::copy(grid.heights, std::back_inserter(mesh.positions));
    return mesh.positions;
  });
}

}  // namespace
}  // namespace batten::meshes
