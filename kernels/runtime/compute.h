#ifndef KERNELS_RUNTIME_COMPUTE_H_
#define KERNELS_RUNTIME_COMPUTE_H_

#include <array>
#include <cstdint>
#include <cstring>
#include <functional>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "kernels/runtime/buffer.h"

namespace batten::kernels {

struct ComputeOptions {
  // See ChooseDevice.
  std::string device = "auto";
  // Sends even the smallest work to the device and returns its failures, so that tests reach the
  // kernels.
  bool always_offload = false;
  // Copies buffers to and from the device as for a GPU, even if it could share host memory.
  bool always_copy = false;
  // Hears why a device is left aside, and OK when it is in use again. Called on any thread.
  std::function<void(const absl::Status&)> on_fault;
};

// One argument of a kernel. A buffer's role says which copies a device with its own memory needs.
class Argument {
 public:
  static Argument In(const Buffer& buffer) { return {buffer, true, false}; }
  static Argument Out(Buffer& buffer) { return {buffer, false, true}; }
  static Argument InOut(Buffer& buffer) { return {buffer, true, true}; }
  // Written in part and never read, so a launch that fails half way can simply be done again.
  static Argument PartlyOut(Buffer& buffer) {
    Argument argument = InOut(buffer);
    argument.repeatable_ = true;
    return argument;
  }
  // Already on the device: from Compute::Upload, or passed from one launch to the next.
  static Argument Resident(const Buffer& buffer) { return {buffer, false, false}; }

  // A number or short vector, laid out as the kernel declares it.
  template <typename T>
  static Argument Value(const T& value) {
    static_assert(sizeof(T) <= sizeof(value_));
    Argument argument;
    argument.value_bytes_ = sizeof(T);
    std::memcpy(argument.value_.data(), &value, sizeof(T));
    return argument;
  }

 private:
  friend class Compute;

  Argument() = default;
  Argument(const Buffer& buffer, bool copy_in, bool copy_out)
      : buffer_(&buffer), copy_in_(copy_in), copy_out_(copy_out) {}

  const Buffer* buffer_ = nullptr;
  bool copy_in_ = false;
  bool copy_out_ = false;
  bool repeatable_ = false;
  alignas(16) std::array<char, 16> value_{};
  size_t value_bytes_ = 0;
};

struct Launch {
  const char* kernel = nullptr;
  // Work-items along two dimensions. The first is padded to whole groups, so kernels must check it.
  std::array<size_t, 2> items = {1, 1};
  // Work-items in a group. Keep it constant for a kernel: PoCL compiles anew for each size.
  size_t group = 64;
  std::vector<Argument> arguments;
};

// Where kernels run: one OpenCL device, or none. Each launcher gives Dispatch its launch and its
// C++ reference. A device that fails is left aside, and tried again later. Thread-safe.
class Compute {
 public:
  static absl::StatusOr<std::unique_ptr<Compute>> Create(const ComputeOptions& options = {});
  Compute(const Compute&) = delete;
  Compute& operator=(const Compute&) = delete;
  ~Compute();

  // From now on no launch waits for a compiler: the reference stands in until a kernel is ready.
  void CompileInBackground();
  // Starts no further compilation, and returns whether one is still under way. That cannot be
  // interrupted, and the destructor waits for it.
  bool StopCompiling();
  // Kernels that are being compiled or wait for it.
  size_t compiling() const;

  // Empty if there is no device, or it is left aside.
  const std::string& device_name() const;
  // Why a device is left aside, or OK.
  absl::Status fault() const;
  int64_t launch_count() const;
  // Whether the device is a CPU that works in the host's own buffers.
  bool shares_memory() const;
  // Differs between all instances of a process, for keying what was uploaded to one.
  uint64_t id() const { return id_; }

  // Whether work that would take the host about `host_nanoseconds` repays a launch.
  bool ShouldOffload(double host_nanoseconds) const;

  // Checks the current job, and does the work once: by `launch`, which calls Run, if that repays
  // and succeeds, and otherwise by `reference`.
  absl::Status Dispatch(double host_nanoseconds, absl::FunctionRef<void()> reference,
                        absl::FunctionRef<absl::Status()> launch);

  void FreeIdleBuffers() { pool_->Empty(); }

  // Works with or without a device. The content is arbitrary.
  template <typename T>
  Buffer Acquire(size_t count) {
    return pool_->Acquire(count * sizeof(T));
  }

  template <typename T>
  Buffer Copy(std::span<const T> values) {
    Buffer buffer = Acquire<T>(values.size());
    std::copy(values.begin(), values.end(), buffer.as<T>().begin());
    return buffer;
  }

  // Puts a buffer on the device, after which threads may share it as Argument::Resident. If that
  // fails, launches that name it go to their references.
  absl::Status Upload(const Buffer& buffer);

  // Runs kernels of one program in order, and waits for them. The program is compiled with
  // `defines`; `source` must be static. Returns Unavailable if it is not ready. After any failure,
  // the kernels' inputs are as they were. Requires a device.
  absl::Status Run(std::string_view source, const std::string& defines,
                   std::initializer_list<Launch> launches);

 private:
  class Compiler;
  class Device;

  Compute();

  // Copies of the buffers that the launches both read and write.
  std::vector<std::pair<void*, Buffer>> SaveInputs(std::initializer_list<Launch> launches);

  uint64_t id_;
  bool always_offload_ = false;
  std::unique_ptr<Device> device_;
  std::shared_ptr<BufferPool> pool_;
  // With a device.
  std::unique_ptr<Compiler> compiler_;
  // Without one: why none that was found could be used.
  absl::Status unusable_;
};

}  // namespace batten::kernels

#endif  // KERNELS_RUNTIME_COMPUTE_H_
