#include "absl/strings/str_replace.h"
#include "server/formats/batten_file.h"
#include "server/formats/model_json.h"
#include "server/formats/spline/bpt.h"
#include "server/formats/spline/geomdl.h"
#include "server/kinds/forms.h"
#include "server/kinds/nurbs.h"
#include "tests/support/oracle.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

constexpr const char* kSurface = R"({"shape": {"type": "surface", "data": [{
  "degree_u": 1, "degree_v": 1, "size_u": 2, "size_v": 2,
  "knotvector_u": [0, 0, 1, 1], "knotvector_v": [0, 0, 2, 2],
  "control_points": {"points": [[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 4]], "weights": [1, 1, 1, 3]}}]}})";

NurbsPatches Geomdl(std::string_view text) {
  return Must(formats::ReadGeomdl(*Must(formats::ParseJson(text)))).patches;
}

TEST(BptTest, ReadsPatchesWithVFastest) {
  const NurbsPatches patches =
      Must(formats::ReadBpt("1 # one\n\n1 2\n0 0 0\n0 1 0\n0 2 0\n5 0 0\n5 1 4\n5 2 0\n"));
  EXPECT_EQ(OracleDerivative(patches.at(0)->definition(), {1, 0.5}),
            (std::array<double, 3>{5, 1, 2}));
}

TEST(BptTest, ErrorsNameTheLine) {
  const std::string start = "1\n1 1\n0 0 0\n0 1 0\n1 0 0\n";
  EXPECT_TRUE(Rejects(formats::ReadBpt(start), "ends at line 5"));
  EXPECT_TRUE(Rejects(formats::ReadBpt(start + "1 1"), "line 6 has 2 values"));
  EXPECT_TRUE(Rejects(formats::ReadBpt(start + "1 nan 0"), "line 6: \"nan\""));
  EXPECT_TRUE(Rejects(formats::ReadBpt(start + "1 1 0\n1 1"), "line 7: the file goes on"));
  EXPECT_TRUE(Rejects(formats::ReadBpt("1\n3 4000000000"), "line 2: the degree"));
}

TEST(GeomdlTest, WeightsApplyToUnweightedPoints) {
  EXPECT_EQ(OracleDerivative(Geomdl(kSurface).at(0)->definition(), {1, 1}),
            (std::array<double, 3>{1, 0.75, 3}));
}

TEST(GeomdlTest, VolumesRunVThenUThenW) {
  const NurbsPatches cube = Geomdl(R"({"shape": {"type": "volume", "data": [{
    "degree_u": 1, "degree_v": 1, "degree_w": 1, "size_u": 2, "size_v": 2, "size_w": 2,
    "knotvector_u": [0, 0, 1, 1], "knotvector_v": [0, 0, 1, 1], "knotvector_w": [0, 0, 1, 1],
    "control_points": {"points": [[0,0,0], [0,1,0], [1,0,0], [1,1,0], [0,0,1], [0,1,1], [1,0,1], [1,1,1]]}}]}})");
  EXPECT_EQ(OracleDerivative(cube.at(0)->definition(), {0.25, 0.5, 1}),
            (std::array<double, 3>{0.25, 0.5, 1}));
}

TEST(GeomdlTest, ErrorsNameTheFieldOrLine) {
  const auto changed = [](const char* from, const char* to) {
    const auto root = formats::ParseJson(absl::StrReplaceAll(kSurface, {{from, to}}));
    return root.ok() ? formats::ReadGeomdl(**root).status() : root.status();
  };
  EXPECT_TRUE(
      Rejects(changed("0, 0, 2, 2", "0, 3, 2, 2"), "shape.data[0].knotvector_v[2] is 2, below"));
  EXPECT_TRUE(Rejects(changed("1, 1, 1, 3", "1, -1, 1, 3"), "control_points.weights[1] is -1"));
  EXPECT_TRUE(Rejects(changed("[1, 1, 4]", "[1, 1]"), "points[3] has 2 coordinates"));
  EXPECT_TRUE(Rejects(changed("[1, 1, 4]", "[1, NaN, 4]"), "line 4"));
  EXPECT_TRUE(Rejects(changed("\"size_v\": 2", "\"size_v\": 3"), "size_v 3"));
  EXPECT_TRUE(Rejects(changed("\"degree_u\": 1,", ""), "degree_u is missing"));
  EXPECT_TRUE(Rejects(changed("\"size_u\"", R"("trims": {"data": [{}]}, "size_u")"),
                      "trims.data[0].degree is missing"));
  EXPECT_TRUE(Fails(formats::ParseJson(std::string(100'000, '[')),
                    absl::StatusCode::kResourceExhausted, "nests"));
}

TEST(SplineFilesTest, RandomPatchesSurviveBothJsonFormats) {
  ForSeeds(40, [](Random& random) {
    const NurbsDefinition patch =
        RandomPatch(random, std::vector(random.Integer(1, 3), random.Integer(1, 3)),
                    random.Integer(2, 3), random.Chance(0.5));
    const v1::Model message = FullView(Must(MakeModel({Make(patch)}, "mm")));
    EXPECT_EQ(Must(formats::ReadModelJson(
                       *Must(formats::ParseJson(Must(formats::WriteModelJson(message))))))
                  .SerializeAsString(),
              message.SerializeAsString());

    const auto read = Geomdl(Must(formats::WriteGeomdl({Make(patch)}))).at(0);
    std::array<double, 3> at{};
    for (int axis = 0; axis < read->parameters(); ++axis)
      at[axis] = read->domain()[axis].At(random.Real(0, 1));
    for (int k = 0; k < 3; ++k)
      EXPECT_NEAR(OracleDerivative(read->definition(), at)[k], OracleDerivative(patch, at)[k],
                  1e-13);
  });
}

TEST(BattenFileTest, EveryFlippedBitAndTruncationIsCaught) {
  const auto folder = NewFolder();
  File written = Must(File::CreateUnnamed(folder));
  Must(formats::WriteBattenFile("manifest", MemoryBlobs({"one", "", std::string(200, 'x')}),
                                written, Patient()));
  const std::string bytes = Must(written.Read(0, written.size()));
  const auto read = [&](const std::string& content) {
    File file = Must(File::CreateUnnamed(folder));
    Must(file.Append(content));
    return formats::ReadBattenFile(std::move(file), Patient());
  };
  const formats::BattenFile whole = Must(read(bytes));
  EXPECT_EQ(whole.manifest, "manifest");
  ASSERT_EQ(whole.blobs->count(), 3U);
  EXPECT_EQ(Must(whole.blobs->Read(2)), std::string(200, 'x'));
  for (size_t i = 0; i < bytes.size(); ++i) {
    const auto code = i < 8 ? absl::StatusCode::kInvalidArgument : absl::StatusCode::kDataLoss;
    std::string flipped = bytes;
    flipped[i] = static_cast<char>(flipped[i] ^ 1 << i % 8);
    EXPECT_EQ(read(flipped).status().code(), code) << i;
    EXPECT_EQ(read(bytes.substr(0, i)).status().code(), code) << i;
  }
}

}  // namespace
}  // namespace batten::test
