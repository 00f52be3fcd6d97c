#include "server/geometry/wavelet/nets/net_codec.h"

#include <cmath>

#include "server/geometry/wavelet/nets/search.h"
#include "tests/support/mesh_check.h"
#include "tests/support/oracle.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

wavelet::ArrayCoding Within(double max_error) {
  return {.transforms = {Must(wavelet::TransformChoice::Wavelet("cdf97"))}, .max_error = max_error};
}

TEST(NetCodecTest, PatchesMoveNoFurtherThanTheBound) {
  ForSeeds(40, [](Random& random) {
    NurbsPatches patches;
    for (int i = random.Integer(1, 4); i > 0; --i) {
      patches.push_back(
          Make(RandomPatch(random, std::vector(random.Integer(1, 3), random.Integer(1, 4)),
                           random.Integer(1, 3), random.Chance(0.5))));
    }
    const double bound = std::pow(10, random.Real(-6, -1));
    const CodedNets coded = Must(EncodeNets(Host(), patches, {}, Within(bound)));
    EXPECT_LE(coded.max_error, bound);
    const NurbsPatches decoded = Must(DecodeNets(Host(), coded.bytes));
    ASSERT_EQ(decoded.size(), patches.size());
    for (size_t i = 0; i < patches.size(); ++i) {
      EXPECT_EQ(decoded[i]->definition().control_points,
                coded.decoded[i]->definition().control_points);
      std::array<double, 3> at{};
      for (int axis = 0; axis < patches[i]->parameters(); ++axis)
        at[axis] = patches[i]->domain()[axis].At(random.Real(0, 1));
      EXPECT_LE((Vec3(OracleDerivative(decoded[i]->definition(), at).data()) -
                 Vec3(OracleDerivative(patches[i]->definition(), at).data()))
                    .norm(),
                coded.max_error + 1e-15);
    }
  });
}

TEST(NetCodecTest, SeamsAndPolesStayClosed) {
  const NurbsPatches can = {Make(Revolve({{BezierAxis(1)}, 2, {0, -1, 1, 0}})), Make(Cone(2))};
  for (const NurbsPatches& patches : {NurbsPatches{Make(Sphere(1))}, can}) {
    std::vector<NurbsDefinition> decoded;
    for (const auto& patch : Must(EncodeNets(Host(), patches, {}, Within(0.05))).decoded)
      decoded.push_back(patch->definition());
    EXPECT_NE(decoded[0].control_points, patches[0]->definition().control_points);
    EXPECT_EQ(Examine(Tessellate(decoded, {}).meshes).open_edges, 0);
  }
}

TEST(NetCodecTest, EvenTimesBecomeTheParameter) {
  const auto timed = Must(SampledCurve(std::array{2.0, 7.0, 2.5, 8.0, 3.0, 6.0}, 2));
  EXPECT_EQ(timed->definition().control_points, (std::vector{7.0, 8.0, 6.0}));
  EXPECT_EQ(timed->axes()[0].breaks, (std::vector{2.0, 2.5, 3.0}));
  EXPECT_EQ(Must(SampledCurve(std::array{2.0, 7.0, 2.9, 8.0, 3.0, 6.0}, 2))->dimension(), 2);
  EXPECT_TRUE(Rejects(SampledCurve(std::array<double, 3>{1, 2, NAN}, 1), "samples[2] holds nan"));
  EXPECT_TRUE(Rejects(EncodeNets(Host(), {timed}, std::array<int64_t, 1>{3}, Within(1)),
                      "part_starts must rise"));
}

TEST(SearchTest, EndsOnTheBestTrialThatPasses) {
  ForSeeds(100, [](Random& random) {
    const double power = random.Real(0.2, 3) * (random.Chance(0.5) ? 1 : -1);
    const double answer = std::pow(10, random.Real(-6, 6));
    double best = 0;
    int trials = 0;
    EXPECT_TRUE(Must(Search({.range = {1e-9, 1e9}, .grows = power > 0}, [&](double coarseness) {
      const double share = std::pow(coarseness / answer, power);
      ++trials;
      EXPECT_TRUE(share > 1 || share > std::exchange(best, share));
      return share;
    })));
    EXPECT_GE(best, 0.99);
    EXPECT_LE(trials, 16);
  });
  EXPECT_FALSE(Must(Search({.range = {1e-9, 1e9}}, [](double) { return 2.0; })));
}

}  // namespace
}  // namespace batten::test
