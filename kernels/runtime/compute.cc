#include "kernels/runtime/compute.h"

#include <algorithm>
#include <atomic>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/runtime/compiler.h"
#include "kernels/runtime/device.h"
#include "kernels/runtime/device_choice.h"

namespace batten::kernels {
namespace {

// A launch and its wait take about 40 us, and a kernel is only a few times faster than the host
// on small work.
constexpr double kLeastOffloadNanoseconds = 100'000;

}  // namespace

Compute::Compute() {
  static std::atomic<uint64_t> last_id = 0;
  id_ = ++last_id;
}

Compute::~Compute() = default;

absl::StatusOr<std::unique_ptr<Compute>> Compute::Create(const ComputeOptions& options) {
  // Listing loads the drivers, which "none" should not depend on.
  const std::vector<DeviceInfo> devices =
      options.device == "none" ? std::vector<DeviceInfo>() : ListDevices();
  ASSIGN_OR_RETURN(const std::optional<DeviceInfo> chosen, ChooseDevice(devices, options.device));
  std::unique_ptr<Compute> compute(new Compute());
  compute->always_offload_ = options.always_offload;

  if (chosen) {
    auto device = Device::Open(*chosen, options.always_copy);
    compute->unusable_ = Within(Quoted(chosen->name) + " is left aside: ", device.status());
    if (device.ok()) compute->device_ = *std::move(device);
  } else if (!devices.empty()) {
    compute->unusable_ = Error(absl::StatusCode::kFailedPrecondition, "%s is left aside: it has %s",
                               Quoted(devices[0].name), devices[0].Shortcoming());
  }
  if (!compute->unusable_.ok() && options.on_fault) options.on_fault(compute->unusable_);
  Device* device = compute->device_.get();
  compute->pool_ = std::make_shared<BufferPool>(device != nullptr ? device->context() : nullptr,
                                                compute->shares_memory());
  if (device != nullptr) compute->compiler_ = std::make_unique<Compiler>(*device, options.on_fault);
  return compute;
}

void Compute::CompileInBackground() {
  if (compiler_) compiler_->StartBackground();
}

bool Compute::StopCompiling() { return compiler_ && compiler_->Stop(); }

size_t Compute::compiling() const { return compiler_ ? compiler_->backlog() : 0; }

const std::string& Compute::device_name() const {
  static const std::string none;
  return device_ && !compiler_->aside() ? device_->name() : none;
}

absl::Status Compute::fault() const { return compiler_ ? compiler_->fault() : unusable_; }

int64_t Compute::launch_count() const { return device_ ? device_->launch_count() : 0; }

bool Compute::shares_memory() const { return device_ && device_->shared_memory(); }

bool Compute::ShouldOffload(double host_nanoseconds) const {
  return device_ && host_nanoseconds > (always_offload_ ? 0 : kLeastOffloadNanoseconds) &&
         !compiler_->aside();
}

absl::Status Compute::Dispatch(double host_nanoseconds, absl::FunctionRef<void()> reference,
                               absl::FunctionRef<absl::Status()> launch) {
  RETURN_IF_ERROR(Job::Current().Check());
  if (ShouldOffload(host_nanoseconds)) {
    absl::Status status = launch();
    if (status.ok() || always_offload_) return status;
    if (!absl::IsUnavailable(status)) compiler_->SetAside(status);
  }
  reference();
  return absl::OkStatus();
}

absl::Status Compute::Upload(const Buffer& buffer) {
  absl::Status status = device_name().empty() ? absl::UnavailableError("no device is in use")
                                              : device_->Upload(buffer);
  buffer.upload_failed_ = !status.ok();
  return status;
}

std::vector<std::pair<void*, Buffer>> Compute::SaveInputs(std::initializer_list<Launch> launches) {
  const auto is_read = [&](const Buffer* buffer) {
    return std::ranges::any_of(launches, [&](const Launch& launch) {
      return std::ranges::any_of(launch.arguments, [&](const Argument& argument) {
        return argument.buffer_ == buffer && argument.copy_in_;
      });
    });
  };
  std::vector<std::pair<void*, Buffer>> saved;
  for (const Launch& launch : launches) {
    for (const Argument& argument : launch.arguments) {
      // A device with its own memory sends the whole buffer back, whatever that holds.
      if (!argument.copy_out_ || (argument.repeatable_ && shares_memory())) continue;
      if (is_read(argument.buffer_))
        saved.emplace_back(argument.buffer_->data_, Copy(argument.buffer_->as<char>()));
    }
  }
  return saved;
}

absl::Status Compute::Run(std::string_view source, const std::string& defines,
                          std::initializer_list<Launch> launches) {
  for (const Launch& launch : launches) {
    for (const Argument& argument : launch.arguments) {
      if (argument.buffer_ != nullptr && argument.buffer_->upload_failed_)
        return absl::UnavailableError("a buffer is not on the device");
    }
  }
  return compiler_->WithProgram(source, defines, launches, [&](const Program& program) {
    const auto saved = SaveInputs(launches);
    absl::Status status = device_->Run(program, launches);
    if (status.ok()) return status;
    for (const auto& [place, copy] : saved) std::memcpy(place, copy.data_, copy.bytes());
    return status;
  });
}

}  // namespace batten::kernels
