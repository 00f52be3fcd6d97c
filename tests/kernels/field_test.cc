#include "server/geometry/methods/implicit/scalar_field.h"
#include "tests/support/testing.h"

namespace batten {
namespace {

TEST(FieldTableTest, TheKernelsAgreeWithTheHost) {
  test::Random random(1);
  const GridFrame frame{{7, 9, 8}, {3, -2, 0}, {0.5, 1, 2}};
  std::vector<double> samples(frame.size());
  for (double& sample : samples) sample = random.Real(-1, 1);
  const auto field = test::Must(ScalarField::Create(frame, std::move(samples)));
  std::vector<double> points(size_t{3} * 1001);
  // Some are on the domain's faces.
  for (size_t i = 0; i < points.size(); ++i)
    points[i] = field->domain()[i % 3].At(std::max(0.0, random.Real(-0.1, 1.1)));

  const auto agrees = [](const auto& work) {
    const Buffer expected = test::Must(work(test::Host()));
    for (Compute* device : {&test::Device(), &test::CopyingDevice()}) {
      const int64_t launches = device->launch_count();
      const Buffer found = test::Must(work(*device));
      EXPECT_GT(device->launch_count(), launches);
      ASSERT_EQ(found.as<double>().size(), expected.as<double>().size());
      for (size_t i = 0; const double value : expected.as<double>())
        ASSERT_NEAR(found.as<double>()[i++], value, 1e-9 * (1 + std::abs(value)));
    }
  };
  for (const int order : {0, 2, 3})
    agrees([&](Compute& compute) { return field->EvaluatePoints(compute, points, order); });
  for (const kernels::Stencil stencil : {kernels::Stencil{3, 0}, {7, 0}, {5, 4}})
    agrees(
        [&](Compute& compute) { return field->table().EvaluateStencil(compute, points, stencil); });
  agrees([&](Compute& compute) {
    return kernels::LevelSetShapes(compute, test::Must(field->EvaluatePoints(compute, points, 2)),
                                   {});
  });
}

}  // namespace
}  // namespace batten
