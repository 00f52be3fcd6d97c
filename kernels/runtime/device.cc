#include "kernels/runtime/device.h"

#include <algorithm>
#include <array>
#include <utility>

namespace batten::kernels {
namespace {

std::string BuildLog(cl_program program, cl_device_id device) {
  size_t size = 0;
  clGetProgramBuildInfo(program, device, CL_PROGRAM_BUILD_LOG, 0, nullptr, &size);
  std::string log(size, '\0');
  clGetProgramBuildInfo(program, device, CL_PROGRAM_BUILD_LOG, size, log.data(), nullptr);
  return log;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Compute::Device>> Compute::Device::Open(const DeviceInfo& info,
                                                                       bool always_copy) {
  auto device = std::make_unique<Device>();
  device->info_ = info;
  cl_int code = CL_SUCCESS;
  device->context_.reset(clCreateContext(nullptr, 1, &info.id, nullptr, nullptr, &code));
  RETURN_IF_ERROR(ClStatus(code, "clCreateContext"));
  device->shared_memory_ = info.is_cpu && !always_copy && device->WorksInHostMemory();
  return device;
}

absl::StatusOr<ClProgram> Compute::Device::Build(std::string_view source,
                                                 const std::string& defines) {
  const char* text = source.data();
  const size_t length = source.size();
  cl_int code = CL_SUCCESS;
  ClProgram program(clCreateProgramWithSource(context(), 1, &text, &length, &code));
  RETURN_IF_ERROR(ClStatus(code, "clCreateProgramWithSource"));
  const std::string options = "-cl-std=CL1.2 -w " + defines;
  if (clBuildProgram(program.get(), 1, &info_.id, options.c_str(), nullptr, nullptr) !=
      CL_SUCCESS) {
    return Error(absl::StatusCode::kInternal, "OpenCL: a kernel did not compile: %.1000s",
                 BuildLog(program.get(), info_.id));
  }
  return program;
}

absl::Status Compute::Device::Upload(const Buffer& buffer) {
  return WithQueue([&](cl_command_queue queue) { return CopyIn(queue, buffer); });
}

absl::Status Compute::Device::Run(const Program& program, std::span<const Launch> launches) {
  return WithQueue([&](cl_command_queue queue) {
    for (const Launch& launch : launches) RETURN_IF_ERROR(Enqueue(queue, program, launch));
    return absl::OkStatus();
  });
}

Launch Compute::Device::Stripped(const Launch& launch) {
  Launch stripped = launch;
  for (Argument& argument : stripped.arguments) {
    if (argument.buffer_ != nullptr) argument = Argument();
  }
  return stripped;
}

absl::Status Compute::Device::Rehearse(const Program& program, const Launch& stripped) {
  return WithQueue(
      [&](cl_command_queue queue) { return EnqueueKernel(queue, program, stripped, 3); });
}

absl::Status Compute::Device::WithQueue(
    const std::function<absl::Status(cl_command_queue)>& enqueue) {
  ClQueue queue;
  {
    const std::scoped_lock lock(mutex_);
    if (!idle_queues_.empty()) {
      queue = std::move(idle_queues_.back());
      idle_queues_.pop_back();
    }
  }
  if (!queue) {
    cl_int code = CL_SUCCESS;
    queue.reset(clCreateCommandQueue(context(), info_.id, 0, &code));
    RETURN_IF_ERROR(ClStatus(code, "clCreateCommandQueue"));
  }
  absl::Status status = enqueue(queue.get());
  status.Update(ClStatus(clFinish(queue.get()), "clFinish"));
  if (status.ok()) {
    const std::scoped_lock lock(mutex_);
    idle_queues_.push_back(std::move(queue));
  }
  return status;
}

absl::Status Compute::Device::CopyIn(cl_command_queue queue, const Buffer& buffer) const {
  ASSIGN_OR_RETURN(cl_mem memory, buffer.DeviceMemory());
  if (shared_memory_ || buffer.bytes() == 0) return absl::OkStatus();
  return ClStatus(clEnqueueWriteBuffer(queue, memory, CL_FALSE, 0, buffer.bytes(), buffer.data_, 0,
                                       nullptr, nullptr),
                  "clEnqueueWriteBuffer");
}

absl::Status Compute::Device::Enqueue(cl_command_queue queue, const Program& program,
                                      const Launch& launch) {
  for (const Argument& argument : launch.arguments) {
    if (argument.copy_in_) RETURN_IF_ERROR(CopyIn(queue, *argument.buffer_));
  }
  ++launch_count_;
  RETURN_IF_ERROR(EnqueueKernel(queue, program, launch, 2));
  for (const Argument& argument : launch.arguments) {
    if (!argument.copy_out_ || shared_memory_) continue;
    const Buffer& buffer = *argument.buffer_;
    ASSIGN_OR_RETURN(cl_mem memory, buffer.DeviceMemory());
    RETURN_IF_ERROR(ClStatus(clEnqueueReadBuffer(queue, memory, CL_FALSE, 0, buffer.bytes(),
                                                 buffer.data_, 0, nullptr, nullptr),
                             "clEnqueueReadBuffer"));
  }
  return absl::OkStatus();
}

// OpenCL lets a driver keep its own copy of a CL_MEM_USE_HOST_PTR buffer. CPU drivers do not,
// which saves a map and an unmap for each buffer of each launch; this checks both directions.
bool Compute::Device::WorksInHostMemory() {
  alignas(4096) std::array<int32_t, 1024> words{};
  const ClMemory memory(clCreateBuffer(context(), CL_MEM_READ_WRITE | CL_MEM_USE_HOST_PTR,
                                       sizeof(words), words.data(), nullptr));
  const auto copy_first_word = [&](cl_command_queue queue) {
    return ClStatus(clEnqueueCopyBuffer(queue, memory.get(), memory.get(), 0, sizeof(int32_t),
                                        sizeof(int32_t), 0, nullptr, nullptr),
                    "clEnqueueCopyBuffer");
  };
  return memory && std::ranges::all_of(std::array{1, 2}, [&](int32_t value) {
           words[0] = value;
           return WithQueue(copy_first_word).ok() && words[1] == value;
         });
}

absl::Status Compute::Device::EnqueueKernel(cl_command_queue queue, const Program& program,
                                            const Launch& launch, cl_uint dimensions) {
  const std::scoped_lock lock(program.mutex);
  ClKernel& kernel = program.kernels[launch.kernel];
  cl_int code = CL_SUCCESS;
  if (!kernel) kernel.reset(clCreateKernel(program.program.get(), launch.kernel, &code));
  RETURN_IF_ERROR(ClStatus(code, "clCreateKernel"));
  for (cl_uint i = 0; i < launch.arguments.size(); ++i) {
    const Argument& argument = launch.arguments[i];
    if (argument.buffer_ != nullptr) {
      ASSIGN_OR_RETURN(cl_mem memory, argument.buffer_->DeviceMemory());
      code = clSetKernelArg(kernel.get(), i, sizeof(cl_mem), static_cast<void*>(&memory));
    } else if (argument.value_bytes_ == 0) {
      code = clSetKernelArg(kernel.get(), i, sizeof(cl_mem), nullptr);
    } else {
      code = clSetKernelArg(kernel.get(), i, argument.value_bytes_, argument.value_.data());
    }
    RETURN_IF_ERROR(ClStatus(code, "clSetKernelArg"));
  }
  const std::array<size_t, 3> local = {launch.group, 1, 1};
  const std::array<size_t, 3> global = {
      (launch.items[0] + launch.group - 1) / launch.group * launch.group, launch.items[1], 1};
  return ClStatus(clEnqueueNDRangeKernel(queue, kernel.get(), dimensions, nullptr, global.data(),
                                         local.data(), 0, nullptr, nullptr),
                  "clEnqueueNDRangeKernel");
}

}  // namespace batten::kernels
