#include "tests/support/testing.h"

#include <vector>

#include "absl/strings/match.h"
#include "server/base/file.h"

namespace batten::test {
namespace {

std::unique_ptr<kernels::Compute> OpenDevice(bool always_copy) {
  auto compute =
      Must(kernels::Compute::Create({.always_offload = true, .always_copy = always_copy}));
  if (compute->device_name().empty()) throw std::runtime_error("the tests need an OpenCL device");
  return compute;
}

class PatientJob final : public Job {};

class CancelledJob final : public Job {
 public:
  absl::Status Check() const override { return absl::CancelledError("cancelled"); }
};

}  // namespace

::testing::AssertionResult Fails(const absl::Status& status, absl::StatusCode code,
                                 std::string_view words) {
  if (status.code() == code && absl::StrContains(status.message(), std::string(words))) {
    return ::testing::AssertionSuccess();
  }
  return ::testing::AssertionFailure()
         << "wanted " << code << " with \"" << words << "\", got " << status;
}

kernels::Compute& Host() {
  static const auto compute = Must(kernels::Compute::Create({.device = "none"}));
  return *compute;
}

// The devices are never destroyed, since the driver may be unloaded first.
kernels::Compute& Device() {
  static kernels::Compute* const compute = OpenDevice(false).release();
  return *compute;
}

kernels::Compute& CopyingDevice() {
  static kernels::Compute* const compute = OpenDevice(true).release();
  return *compute;
}

Job& Patient() {
  static PatientJob job;
  return job;
}

Job& Cancelled() {
  static CancelledJob job;
  return job;
}

std::filesystem::path NewFolder() {
  static std::vector<std::unique_ptr<ScratchFolder>> folders;
  return folders.emplace_back(Must(ScratchFolder::Create(std::filesystem::temp_directory_path())))
      ->path();
}

}  // namespace batten::test
