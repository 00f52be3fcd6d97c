// What most tests need.

#ifndef TESTS_SUPPORT_TESTING_H_
#define TESTS_SUPPORT_TESTING_H_

#include <gtest/gtest.h>

#include <filesystem>
#include <memory>
#include <random>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/runtime/compute.h"

namespace batten::test {

// Ends the test with the status's message unless it is OK.
inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

::testing::AssertionResult Fails(const absl::Status& status, absl::StatusCode code,
                                 std::string_view words);

template <typename T>
::testing::AssertionResult Fails(const absl::StatusOr<T>& result, absl::StatusCode code,
                                 std::string_view words) {
  return Fails(result.status(), code, words);
}

// Whether the result is InvalidArgument with `words` in its message.
template <typename Result>
::testing::AssertionResult Rejects(const Result& result, std::string_view words) {
  return Fails(result, absl::StatusCode::kInvalidArgument, words);
}

// Runs only the C++ references.
kernels::Compute& Host();
// Runs every kernel on the OpenCL device, which must exist; the second as if it were a GPU.
kernels::Compute& Device();
kernels::Compute& CopyingDevice();

// Never cancelled, and always cancelled.
Job& Patient();
Job& Cancelled();

// An empty folder that lasts until the test program ends.
std::filesystem::path NewFolder();

class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  // Both ends included.
  int Integer(int low, int high) {
    return low + static_cast<int>(engine_() % (int64_t{high} - low + 1));
  }
  double Real(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }
  bool Chance(double probability) { return Real(0, 1) < probability; }

 private:
  std::mt19937_64 engine_;
};

// Runs a property for seeds 1 to `count`, naming the seed in any failure. BATTEN_TEST_SEEDS
// multiplies the count.
template <typename Property>
void ForSeeds(int count, Property property) {
  const char* factor = std::getenv("BATTEN_TEST_SEEDS");
  if (factor != nullptr) count *= std::stoi(factor);
  for (int seed = 1; seed <= count && !::testing::Test::HasFatalFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Random random(seed);
    try {
      property(random);
    } catch (const std::runtime_error& error) {
      FAIL() << error.what();
    }
  }
}

}  // namespace batten::test

#endif  // TESTS_SUPPORT_TESTING_H_
