#include "kernels/runtime/device_choice.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "kernels/runtime/opencl.h"

namespace batten::kernels {
namespace {

template <typename T>
T DeviceProperty(cl_device_id device, cl_device_info property) {
  T value{};
  clGetDeviceInfo(device, property, sizeof(value), &value, nullptr);
  return value;
}

// From "OpenCL 1.2 vendor's words" or "OpenCL C 1.2 ...". Anything else counts as 1.0.
int VersionIn(std::string_view text) {
  const size_t dot = text.find('.');
  if (dot == 0 || dot == std::string_view::npos || dot + 1 == text.size() ||
      !absl::ascii_isdigit(text[dot - 1]) || !absl::ascii_isdigit(text[dot + 1]))
    return 10;
  return 10 * (text[dot - 1] - '0') + (text[dot + 1] - '0');
}

bool Matches(const DeviceInfo& device, const std::string& wanted) {
  if (wanted == "auto") return true;
  if (wanted == "gpu") return device.is_gpu;
  if (wanted == "cpu") return device.is_cpu;
  return absl::StrContains(absl::AsciiStrToLower(device.name + " " + device.platform), wanted);
}

}  // namespace

std::string DeviceInfo::Shortcoming() const {
  if (version < 12) return absl::StrFormat("OpenCL %d.%d, not 1.2", version / 10, version % 10);
  return has_doubles ? "" : "no doubles";
}

std::vector<DeviceInfo> ListDevices() {
  using Text = std::array<char, 512>;
  std::vector<DeviceInfo> found;
  cl_uint count = 0;
  if (clGetPlatformIDs(0, nullptr, &count) != CL_SUCCESS || count == 0) return found;
  std::vector<cl_platform_id> platforms(count);
  clGetPlatformIDs(count, platforms.data(), nullptr);
  for (cl_platform_id platform : platforms) {
    if (clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 0, nullptr, &count) != CL_SUCCESS) continue;
    std::vector<cl_device_id> devices(count);
    clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, count, devices.data(), nullptr);
    Text platform_name{};
    clGetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof(Text), platform_name.data(), nullptr);
    for (cl_device_id device : devices) {
      const auto type = DeviceProperty<cl_device_type>(device, CL_DEVICE_TYPE);
      found.push_back({
          .name = DeviceProperty<Text>(device, CL_DEVICE_NAME).data(),
          .platform = platform_name.data(),
          .is_gpu = (type & CL_DEVICE_TYPE_GPU) != 0,
          .is_cpu = (type & CL_DEVICE_TYPE_CPU) != 0,
          .has_doubles =
              DeviceProperty<cl_device_fp_config>(device, CL_DEVICE_DOUBLE_FP_CONFIG) != 0,
          .id = device,
          .version =
              std::min(VersionIn(DeviceProperty<Text>(device, CL_DEVICE_VERSION).data()),
                       VersionIn(DeviceProperty<Text>(device, CL_DEVICE_OPENCL_C_VERSION).data())),
      });
    }
  }
  return found;
}

absl::StatusOr<std::optional<DeviceInfo>> ChooseDevice(std::span<const DeviceInfo> devices,
                                                       std::string_view wanted) {
  const std::string lower = absl::AsciiStrToLower(std::string(wanted));
  std::optional<DeviceInfo> best;
  if (lower == "none") return best;
  std::string listing;
  for (const DeviceInfo& device : devices) {
    const std::string shortcoming = device.Shortcoming();
    absl::StrAppendFormat(&listing, "%s\"%s\"%s", listing.empty() ? "" : ", ", device.name,
                          shortcoming.empty() ? "" : " (" + shortcoming + ")");
    if (shortcoming.empty() && Matches(device, lower) &&
        (!best || (device.is_gpu && !best->is_gpu))) {
      best = device;
    }
  }
  if (best || lower == "auto") return best;
  return Error(absl::StatusCode::kNotFound,
               "no OpenCL device with version 1.2 and double precision matches %s; found: %s",
               Quoted(wanted), listing.empty() ? "none" : listing);
}

}  // namespace batten::kernels
