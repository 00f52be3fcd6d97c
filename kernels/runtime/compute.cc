#include "kernels/runtime/compute.h"

#include <algorithm>
#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <utility>

#include "kernels/base/lru_cache.h"
#include "kernels/runtime/device_choice.h"
#include "kernels/runtime/opencl.h"

namespace batten::kernels {
namespace {

// A launch and its wait take about 40 us, and a kernel is only a few times faster than the host
// on small work.
constexpr double kLeastOffloadNanoseconds = 100'000;
constexpr size_t kMaxPrograms = 256;

// One compiled variant of a source. The mutex guards compiling, and a kernel's arguments from the
// time they are set until it is enqueued.
struct Program {
  mutable std::mutex mutex;
  mutable ClProgram program;
  mutable std::map<std::string, ClKernel, std::less<>> kernels;
};

std::string BuildLog(cl_program program, cl_device_id device) {
  size_t size = 0;
  clGetProgramBuildInfo(program, device, CL_PROGRAM_BUILD_LOG, 0, nullptr, &size);
  std::string log(size, '\0');
  clGetProgramBuildInfo(program, device, CL_PROGRAM_BUILD_LOG, size, log.data(), nullptr);
  return log;
}

}  // namespace

class Compute::Device {
 public:
  static absl::StatusOr<std::unique_ptr<Device>> Open(const DeviceInfo& info, bool always_copy) {
    auto device = std::make_unique<Device>();
    device->info_ = info;
    cl_int code = CL_SUCCESS;
    device->context_.reset(clCreateContext(nullptr, 1, &info.id, nullptr, nullptr, &code));
    RETURN_IF_ERROR(ClStatus(code, "clCreateContext"));
    device->shared_memory_ = info.is_cpu && !always_copy && device->WorksInHostMemory();
    return device;
  }

  const std::string& name() const { return info_.name; }
  cl_context context() const { return context_.get(); }
  bool shared_memory() const { return shared_memory_; }
  int64_t launch_count() const { return launch_count_; }

  // Lends a queue to `enqueue`, then waits for all that it enqueued, even after a failure.
  absl::Status WithQueue(const std::function<absl::Status(cl_command_queue)>& enqueue) {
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

  absl::Status CopyIn(cl_command_queue queue, const Buffer& buffer) const {
    ASSIGN_OR_RETURN(cl_mem memory, buffer.DeviceMemory());
    if (shared_memory_ || buffer.bytes() == 0) return absl::OkStatus();
    return ClStatus(clEnqueueWriteBuffer(queue, memory, CL_FALSE, 0, buffer.bytes(), buffer.data_,
                                         0, nullptr, nullptr),
                    "clEnqueueWriteBuffer");
  }

  absl::StatusOr<std::shared_ptr<const Program>> Compile(std::string_view source,
                                                         const std::string& defines) {
    std::shared_ptr<const Program> entry;
    {
      const std::scoped_lock lock(mutex_);
      entry = programs_.Find({source.data(), defines});
      if (!entry) {
        entry = std::make_shared<Program>();
        programs_.Insert({source.data(), defines}, entry, 1);
      }
    }
    const std::scoped_lock lock(entry->mutex);
    if (entry->program) return entry;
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
    entry->program = std::move(program);
    return entry;
  }

  absl::Status Enqueue(cl_command_queue queue, const Program& program, const Launch& launch) {
    for (const Argument& argument : launch.arguments) {
      if (argument.copy_in_) RETURN_IF_ERROR(CopyIn(queue, *argument.buffer_));
    }
    RETURN_IF_ERROR(EnqueueKernel(queue, program, launch));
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

 private:
  // OpenCL lets a driver keep its own copy of a CL_MEM_USE_HOST_PTR buffer. CPU drivers do not,
  // which saves a map and an unmap for each buffer of each launch; this checks both directions.
  bool WorksInHostMemory() {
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

  absl::Status EnqueueKernel(cl_command_queue queue, const Program& program, const Launch& launch) {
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
      } else {
        code = clSetKernelArg(kernel.get(), i, argument.value_bytes_, argument.value_.data());
      }
      RETURN_IF_ERROR(ClStatus(code, "clSetKernelArg"));
    }
    const std::array<size_t, 2> local = {launch.group, 1};
    const std::array<size_t, 2> global = {
        (launch.items[0] + launch.group - 1) / launch.group * launch.group, launch.items[1]};
    ++launch_count_;
    return ClStatus(clEnqueueNDRangeKernel(queue, kernel.get(), 2, nullptr, global.data(),
                                           local.data(), 0, nullptr, nullptr),
                    "clEnqueueNDRangeKernel");
  }

  DeviceInfo info_;
  ClContext context_;
  bool shared_memory_ = false;
  std::atomic<int64_t> launch_count_ = 0;
  std::mutex mutex_;
  std::vector<ClQueue> idle_queues_;
  LruCache<std::pair<const void*, std::string>, Program> programs_{kMaxPrograms};
};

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
    ASSIGN_OR_RETURN(compute->device_, Device::Open(*chosen, options.always_copy));
    compute->pool_ = std::make_shared<BufferPool>(compute->device_->context(),
                                                  compute->device_->shared_memory());
  } else {
    compute->pool_ = std::make_shared<BufferPool>(nullptr, false);
  }
  return compute;
}

const std::string& Compute::device_name() const {
  static const std::string none;
  return device_ ? device_->name() : none;
}

int64_t Compute::launch_count() const { return device_ ? device_->launch_count() : 0; }

bool Compute::shares_memory() const { return device_ && device_->shared_memory(); }

bool Compute::ShouldOffload(double host_nanoseconds) const {
  return device_ && host_nanoseconds > (always_offload_ ? 0 : kLeastOffloadNanoseconds);
}

absl::Status Compute::Upload(const Buffer& buffer) {
  return device_->WithQueue([&](cl_command_queue queue) { return device_->CopyIn(queue, buffer); });
}

absl::Status Compute::Run(std::string_view source, const std::string& defines,
                          std::initializer_list<Launch> launches) {
  ASSIGN_OR_RETURN(const std::shared_ptr<const Program> program, device_->Compile(source, defines));
  return device_->WithQueue([&](cl_command_queue queue) {
    for (const Launch& launch : launches)
      RETURN_IF_ERROR(device_->Enqueue(queue, *program, launch));
    return absl::OkStatus();
  });
}

}  // namespace batten::kernels
