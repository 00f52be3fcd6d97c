#include "server/formats/mesh/mesh_reader.h"

#include <numbers>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

absl::StatusOr<formats::MeshFile> ReadMeshFile(std::string_view bytes, std::string_view ending) {
  static const std::filesystem::path folder = NewFolder();
  File file = Must(File::CreateUnnamed(folder));
  Must(file.Append(bytes));
  return formats::ReadMesh(file, ending, Patient());
}

absl::StatusOr<TriangleMesh> ReadMesh(std::string_view bytes, std::string_view ending) {
  ASSIGN_OR_RETURN(formats::MeshFile file, ReadMeshFile(bytes, ending));
  Weld(file.mesh);
  return std::move(file.mesh);
}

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
    const TriangleMesh mesh = Must(ReadMesh(bytes, ending));
    EXPECT_TRUE(std::ranges::equal(mesh.positions, kSquare)) << bytes;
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
  EXPECT_TRUE(Rejects(ReadMesh("v 0 0 0\nf 1 2 7", ".obj"), "line 2: a face has vertex number 7"));
  EXPECT_TRUE(Rejects(ReadMesh("v 0 0 nan", ".obj"), "not finite"));
}

// The sum of the triangles' areas, and the length of the sum of their area vectors. They are equal
// only if no triangle is turned over.
std::pair<double, double> Areas(const TriangleMesh& mesh) {
  double total = 0;
  Vec3 sum = Vec3::Zero();
  for (size_t i = 0; i < mesh.triangles.size(); i += 3) {
    const auto corner = [&](size_t k) { return mesh.position(mesh.triangles[i + k]); };
    const Vec3 area = (corner(1) - corner(0)).cross(corner(2) - corner(0)) / 2;
    total += area.norm();
    sum += area;
  }
  return {total, sum.norm()};
}

TEST(MeshReaderTest, ConcavePolygonsInAnyPlaneAreCoveredOnce) {
  ForSeeds(200, [](Random& random) {
    const int count = random.Integer(4, 40);
    const Eigen::Quaterniond turn = Eigen::Quaterniond(random.Real(-1, 1), random.Real(-1, 1),
                                                       random.Real(-1, 1), random.Real(-1, 1))
                                        .normalized();
    const double unit = std::pow(10.0, random.Integer(-6, 6));
    std::vector<double> radii(count);
    for (double& radius : radii) radius = unit * random.Real(0.1, 1);
    std::string text;
    std::string face = "f";
    double area = 0;
    const double step = 2 * std::numbers::pi / count;
    for (int i = 0; i < count; ++i) {
      const Vec3 corner =
          turn * Vec3(radii[i] * std::cos(i * step), radii[i] * std::sin(i * step), 100 * unit);
      absl::StrAppendFormat(&text, "v %.17g %.17g %.17g\n", corner.x(), corner.y(), corner.z());
      absl::StrAppendFormat(&face, " %d", i + 1);
      area += radii[i] * radii[(i + 1) % count] * std::sin(step) / 2;
    }
    const formats::MeshFile file = Must(ReadMeshFile(text + face, ".obj"));
    EXPECT_EQ(file.mesh.triangle_count(), count - 2);
    EXPECT_TRUE(file.warnings.empty());
    EXPECT_NEAR(Areas(file.mesh).first, area, 1e-9 * area);
  });
}

TEST(MeshReaderTest, AHoleBehindASlitStaysOpenAndACrossingIsReported) {
  const std::string corners =
      "v 0 0 0\nv 3 0 0\nv 3 3 0\nv 0 3 0\nv 1 1 0\nv 1 2 0\nv 2 2 0\nv 2 1 0\n";
  const formats::MeshFile frame = Must(ReadMeshFile(corners + "f 1 2 3 4 1 5 6 7 8 5", ".obj"));
  EXPECT_EQ(Areas(frame.mesh), std::pair(8.0, 8.0));
  EXPECT_TRUE(frame.warnings.empty());
  for (const char* bow_tie : {"f 1 2 4 3", "f 1 2 4 7"}) {
    const formats::MeshFile file = Must(ReadMeshFile(corners + bow_tie, ".obj"));
    EXPECT_EQ(file.warnings.size(), 1U) << bow_tie;
  }
}

TEST(MeshReaderTest, AnObjPositionIsRepeatedOnlyForOtherNormalsOrTextures) {
  const TriangleMesh mesh = Must(ReadMeshFile("v 0 0 0 1 0 0\nv 1 0 0 0 1 0\nv 0 1 0 0 0 1\nv 0 0 "
                                              "1 1 1 1\nvn 0 0 -1\nvn 0 -1 0\nvt 0.25 0.5\n"
                                              "f 1//1 3//1 2//1\nf 1/1/2 2//-1 4//2\nf 1//1 3//1 4",
                                              ".obj"))
                                .mesh;
  EXPECT_EQ(mesh.triangles, std::vector<uint32_t>({0, 2, 1, 4, 5, 3, 0, 2, 6}));
  EXPECT_EQ(mesh.normals, std::vector<double>({0, 0, -1, 0, 0, -1, 0, 0, -1, 0, -1,
                                               0, 0, -1, 0, 0, -1, 0, 0, 0,  0}));
  EXPECT_EQ(FindValues(mesh.values, "red")->numbers, std::vector<double>({1, 0, 0, 1, 1, 0, 1}));
  EXPECT_EQ(FindValues(mesh.values, "t")->numbers[4], 0.5);
  EXPECT_TRUE(std::isnan(FindValues(mesh.values, "t")->numbers[0]));
  Must(Validate(mesh));
}

TEST(MeshReaderTest, PlyStripsAlternateAndRestart) {
  const TriangleMesh mesh =
      Must(ReadMesh("ply\nformat ascii 1.0\nelement vertex 5\nproperty float x\nproperty float "
                    "y\nproperty float z\n"
                    "element tristrips 1\nproperty list int int vertex_indices\nend_header\n0 1 "
                    "0\n0 0 0\n1 1 0\n1 0 0\n2 0 0\n8 0 1 2 3 -1 2 3 4\n",
                    ".ply"));
  EXPECT_EQ(mesh.triangle_count(), 3U);
  EXPECT_EQ(Areas(mesh), std::pair(1.5, 1.5));
}

TEST(MeshReaderTest, DamagedFilesGiveAnErrorOrSoundIndices) {
  ForSeeds(2000, [](Random& random) {
    auto [ending, bytes] = Squares()[random.Integer(0, 6)];
    for (int i = 0; i < 2; ++i)
      bytes[random.Integer(0, static_cast<int>(bytes.size()) - 1)] =
          static_cast<char>(random.Integer(0, 255));
    const auto mesh = ReadMesh(bytes, ending);
    for (size_t i = 0; mesh.ok() && i < mesh->triangles.size(); ++i)
      EXPECT_LT(mesh->triangles[i], mesh->positions.size() / 3);
  });
}

}  // namespace
}  // namespace batten::test
