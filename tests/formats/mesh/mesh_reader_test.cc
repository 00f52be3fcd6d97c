#include "server/formats/mesh/mesh_reader.h"

#include "kernels/base/bytes.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

using formats::ReadMesh;

constexpr std::array<float, 12> kSquare = {0, 0, 0, 1, 0, 0, 1, 1, -0.5, 0, 1, 0};
constexpr std::array<uint32_t, 6> kCorners = {0, 1, 2, 0, 2, 3};

std::string BinaryPly(bool big_endian) {
  std::string bytes = std::string("ply\r\nformat binary_") + (big_endian ? "big" : "little") +
                      "_endian 1.0\r\nelement vertex 4\r\nproperty float x\r\nproperty float "
                      "y\r\nproperty float z\r\n"
                      "element face 1\r\nproperty list uchar int vertex_index\r\nend_header\r\n";
  const auto append = [&](auto value) {
    AppendFixed(bytes, value);
    if (big_endian) std::reverse(bytes.end() - 4, bytes.end());
  };
  for (const float value : kSquare) append(value);
  bytes += '\4';
  for (const int32_t index : {0, 1, 2, 3}) append(index);
  return bytes;
}

std::string BinaryStl() {
  std::string bytes = "solid, but binary";
  bytes.resize(80);
  AppendFixed(bytes, uint32_t{2});
  for (size_t i = 0; i < kCorners.size(); ++i) {
    if (i % 3 == 0) bytes.append(12, '\0');
    for (int k = 0; k < 3; ++k) AppendFixed(bytes, kSquare[3 * kCorners[i] + k]);
    if (i % 3 == 2) bytes.append(2, '\0');
  }
  return bytes;
}

std::vector<std::pair<std::string, std::string>> Squares() {
  return {
      {".obj",
       "# a square\r\nv 0 0 0\r\nv 1 0 0 1\r\nvn 0 0 1\r\nv 1 1 -0,5\r\nv\t0 1 0 # last\r\nf 1//1 "
       "2//1 \\\r\n 3//1 4//1\r\n"},
      {".obj", "v 0 0 0\nv 1 0 0\nv 1 1 -.5\nf -3 -2 -1\nv 0 0 0\nv 0 1 0\nf 4/1 3/1 5/1"},
      {".ply",
       "ply\nformat ascii 1.0\ncomment x\nelement vertex 4\nproperty uchar red\nproperty double "
       "z\nproperty double x\n"
       "property double y\nelement face 2\nproperty list uint8 uint32 vertex_indices\nend_header\n"
       "9 0 0 0\n9 0 1 0\n9 -0.5 1 1\n9 0 0 1\n3 0 1 2\n3 0 2 3"},
      {".ply", BinaryPly(false)},
      {".ply", BinaryPly(true)},
      {".stl",
       "solid s\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nVERTEX 1 1 "
       "-5e-1\nendloop\nendfacet\n"
       "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 1 -0.5\nvertex 0 1 "
       "0\nendloop\nendfacet\nendsolid"},
      {".stl", BinaryStl()}};
}

TEST(MeshReaderTest, EveryFormatGivesTheSameSquare) {
  for (const auto& [ending, bytes] : Squares()) {
    const formats::TriangleSoup mesh = Must(ReadMesh(bytes, ending));
    EXPECT_TRUE(std::ranges::equal(mesh.points, kSquare)) << bytes;
    EXPECT_TRUE(std::ranges::equal(mesh.triangles, kCorners)) << bytes;
  }
}

TEST(MeshReaderTest, CutFilesAreRefused) {
  for (const auto& [ending, bytes] : Squares()) {
    for (size_t size = 0; size < bytes.size() && ending != ".obj"; ++size) {
      EXPECT_FALSE(ReadMesh(bytes.substr(0, size), ending).ok()) << bytes.substr(0, size);
    }
  }
  EXPECT_TRUE(Rejects(ReadMesh("v 0 0 0\nv 1 x 0", ".obj"), "line 2: \"x\" is not a number"));
  EXPECT_TRUE(Rejects(ReadMesh("v 0 0 0\nf 1 2 7", ".obj"), "vertex number 2"));
  EXPECT_TRUE(Rejects(ReadMesh("v 0 0 nan", ".obj"), "not finite"));
}

TEST(MeshReaderTest, DamagedFilesGiveAnErrorOrSoundIndices) {
  ForSeeds(2000, [](Random& random) {
    auto [ending, bytes] = Squares()[random.Integer(0, 6)];
    for (int i = 0; i < 2; ++i)
      bytes[random.Integer(0, static_cast<int>(bytes.size()) - 1)] =
          static_cast<char>(random.Integer(0, 255));
    const auto mesh = ReadMesh(bytes, ending);
    for (size_t i = 0; mesh.ok() && i < mesh->triangles.size(); ++i)
      EXPECT_LT(mesh->triangles[i], mesh->points.size() / 3);
  });
}

}  // namespace
}  // namespace batten::test
