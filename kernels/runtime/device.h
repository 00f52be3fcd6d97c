// The OpenCL calls on one device. Private to the runtime.

#ifndef KERNELS_RUNTIME_DEVICE_H_
#define KERNELS_RUNTIME_DEVICE_H_

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/runtime/compute.h"
#include "kernels/runtime/device_choice.h"
#include "kernels/runtime/opencl.h"

namespace batten::kernels {

// One compiled variant of a source. The mutex guards a kernel's arguments from the time they are
// set until it is enqueued.
struct Program {
  ClProgram program;
  mutable std::mutex mutex;
  mutable std::map<std::string, ClKernel, std::less<>> kernels;
};

// Thread-safe.
class Compute::Device {
 public:
  static absl::StatusOr<std::unique_ptr<Device>> Open(const DeviceInfo& info, bool always_copy);

  const std::string& name() const { return info_.name; }
  cl_context context() const { return context_.get(); }
  bool shared_memory() const { return shared_memory_; }
  int64_t launch_count() const { return launch_count_; }

  absl::StatusOr<ClProgram> Build(std::string_view source, const std::string& defines);

  absl::Status Upload(const Buffer& buffer);
  // Runs the launches in order, and waits for them.
  absl::Status Run(const Program& program, std::span<const Launch> launches);

  // The launch without its buffers, which may then be kept for Rehearse.
  static Launch Stripped(const Launch& launch);
  // Launches a kernel so that it does nothing; see embed.cmake.
  absl::Status Rehearse(const Program& program, const Launch& stripped);

 private:
  // Lends a queue to `enqueue`, then waits for all that it enqueued, even after a failure.
  absl::Status WithQueue(const std::function<absl::Status(cl_command_queue)>& enqueue);
  bool WorksInHostMemory();
  absl::Status CopyIn(cl_command_queue queue, const Buffer& buffer) const;
  absl::Status Enqueue(cl_command_queue queue, const Program& program, const Launch& launch);
  static absl::Status EnqueueKernel(cl_command_queue queue, const Program& program,
                                    const Launch& launch, cl_uint dimensions);

  DeviceInfo info_;
  ClContext context_;
  bool shared_memory_ = false;
  std::atomic<int64_t> launch_count_ = 0;
  std::mutex mutex_;
  std::vector<ClQueue> idle_queues_;
};

}  // namespace batten::kernels

#endif  // KERNELS_RUNTIME_DEVICE_H_
