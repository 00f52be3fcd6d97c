#ifndef KERNELS_RUNTIME_DEVICE_CHOICE_H_
#define KERNELS_RUNTIME_DEVICE_CHOICE_H_

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

struct _cl_device_id;  // NOLINT(bugprone-reserved-identifier): OpenCL's own name.

namespace batten::kernels {

struct DeviceInfo {
  std::string name;
  std::string platform;
  bool is_gpu = false;
  bool is_cpu = false;
  bool has_doubles = false;
  _cl_device_id* id = nullptr;
  // Of OpenCL and of its C, whichever is lower, as 10 * major + minor.
  int version = 12;

  // Why the kernels cannot run on it, or empty.
  std::string Shortcoming() const;
};

// Every device that the ICD loader finds; empty if there is no driver.
std::vector<DeviceInfo> ListDevices();

// Picks a device that has no shortcoming. `wanted` is "auto" (a GPU, else any other, else none),
// "none", "gpu", "cpu", or part of a device's or platform's name in any case. Returns NotFound,
// listing the devices, if one was asked for and none matches.
absl::StatusOr<std::optional<DeviceInfo>> ChooseDevice(std::span<const DeviceInfo> devices,
                                                       std::string_view wanted);

}  // namespace batten::kernels

#endif  // KERNELS_RUNTIME_DEVICE_CHOICE_H_
