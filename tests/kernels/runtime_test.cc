#include <atomic>
#include <numeric>

#include "kernels/base/lru_cache.h"
#include "kernels/base/status.h"
#include "kernels/runtime/device_choice.h"
#include "server/base/parallel.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

using kernels::Argument;

TEST(DeviceChoiceTest, PrefersAGpuWithDoubles) {
  const std::vector<kernels::DeviceInfo> devices = {{"Small GPU", "One", true, false, false},
                                                    {"Some CPU", "Portable", false, true, true},
                                                    {"Big GPU", "Two", true, false, true}};
  const auto name = [&](std::string_view wanted, size_t count = 3) {
    return Must(kernels::ChooseDevice(std::span(devices).first(count), wanted))
        .value_or(kernels::DeviceInfo{"nothing"})
        .name;
  };
  EXPECT_EQ(name("auto"), "Big GPU");
  EXPECT_EQ(name("auto", 2), "Some CPU");
  EXPECT_EQ(name("auto", 1), "nothing");
  EXPECT_EQ(name("cpu"), "Some CPU");
  EXPECT_EQ(name("PORTABLE"), "Some CPU");
  EXPECT_EQ(name("none"), "nothing");
  EXPECT_TRUE(Fails(kernels::ChooseDevice(devices, "small"), absl::StatusCode::kNotFound,
                    "\"Small GPU\" (no doubles)"));
}

TEST(ComputeTest, ReusesReleasedBuffers) {
  const void* first = Host().Acquire<double>(100'000).as<double>().data();
  const kernels::Buffer again = Host().Acquire<double>(90'000);
  EXPECT_EQ(again.as<double>().data(), first);
  EXPECT_EQ(again.as<double>().size(), 90'000U);
  EXPECT_NE(Host().Acquire<double>(90'000).as<double>().data(), first);
}

TEST(ComputeTest, SmallWorkStaysOnTheHost) {
  const auto compute = Must(kernels::Compute::Create());
  EXPECT_FALSE(compute->ShouldOffload(1e3));
  EXPECT_TRUE(compute->ShouldOffload(1e7));
  EXPECT_FALSE(Host().ShouldOffload(1e12));
}

TEST(ComputeTest, ThreadsShareOneKernel) {
  static constexpr std::string_view kSource =
      "kernel void Add(global int* values, int count, int amount) {"
      "  if (get_global_id(0) < count) values[get_global_id(0)] += amount; }";
  for (kernels::Compute* compute : {&Device(), &CopyingDevice()}) {
    Must(ParallelFor(400, [&](size_t task) {
      const auto amount = static_cast<int32_t>(task);
      kernels::Buffer values = compute->Acquire<int32_t>(100 + task);
      const std::span<int32_t> numbers = values.as<int32_t>();
      std::iota(numbers.begin(), numbers.end(), 0);
      const absl::Status status = compute->Run(
          kSource, "",
          {{"Add",
            {numbers.size(), 1},
            64,
            {Argument::InOut(values), Argument::Value(100 + amount), Argument::Value(amount)}}});
      EXPECT_EQ(numbers.front(), amount);
      EXPECT_EQ(numbers.back(), 99 + 2 * amount);
      return status;
    }));
  }
}

TEST(ComputeTest, ReportsAKernelThatDoesNotCompile) {
  EXPECT_TRUE(Fails(Device().Run("kernel void A() { missing_name; }", "", {{"A"}}),
                    absl::StatusCode::kInternal, "missing_name"));
}

TEST(ParallelForTest, RunsEachIndexOnceEvenWhenNested) {
  std::vector<std::atomic<int>> calls(400);
  Must(ParallelFor(20, [&](size_t i) {
    return ParallelFor(20, [&](size_t j) {
      ++calls[20 * i + j];
      return absl::OkStatus();
    });
  }));
  for (const std::atomic<int>& count : calls) EXPECT_EQ(count, 1);
}

TEST(ParallelForTest, ReturnsTheFirstErrorAndCatchesExceptions) {
  EXPECT_TRUE(Rejects(
      ParallelFor(1000,
                  [](size_t i) { return i < 7 ? absl::OkStatus() : InvalidArgument("at %d.", i); }),
      "at 7."));
  EXPECT_TRUE(Fails(ParallelFor(4, [](size_t) -> absl::Status { throw std::bad_alloc(); }),
                    absl::StatusCode::kResourceExhausted, "memory"));
}

TEST(LruCacheTest, EvictsTheLeastRecentlyUsed) {
  LruCache<int, int> cache(10);
  for (const int key : {1, 2}) cache.Insert(key, std::make_shared<int>(key), 4);
  cache.Find(1);
  cache.Insert(3, std::make_shared<int>(3), 4);
  EXPECT_EQ(cache.Find(2), nullptr);
  EXPECT_EQ(*cache.Find(1), 1);
  cache.EraseIf([](int key) { return key == 1; });
  EXPECT_EQ(cache.Find(1), nullptr);
  EXPECT_EQ(*cache.Find(3), 3);
}

TEST(PrintableTest, KeepsTextAndReplacesTheRest) {
  EXPECT_EQ(Printable("H\xC3\xB6he \x1B[2J\xFF\xC0\x80\xED\xA0\x80", 100),
            "H\xC3\xB6he ?[2J??????");
  EXPECT_EQ(Printable("abcdef", 3), "abc...");
}

}  // namespace
}  // namespace batten::test
