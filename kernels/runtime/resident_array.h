#ifndef KERNELS_RUNTIME_RESIDENT_ARRAY_H_
#define KERNELS_RUNTIME_RESIDENT_ARRAY_H_

#include <cstdint>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "kernels/runtime/compute.h"

namespace batten::kernels {

// A constant table that goes to the device when a kernel first needs it, and stays. Thread-safe.
template <typename T>
class ResidentArray {
 public:
  explicit ResidentArray(std::vector<T> values = {}) : values_(std::move(values)) {}

  const std::vector<T>& values() const { return values_; }
  const T* data() const { return values_.data(); }

  // For Argument::Resident. Requires a device.
  absl::StatusOr<std::shared_ptr<const Buffer>> On(Compute& compute) const {
    const std::scoped_lock lock(copy_->mutex);
    if (copy_->compute_id != compute.id()) {
      auto buffer = std::make_shared<Buffer>(compute.Copy<T>(values_));
      RETURN_IF_ERROR(compute.Upload(*buffer));
      copy_->buffer = std::move(buffer);
      copy_->compute_id = compute.id();
    }
    return copy_->buffer;
  }

 private:
  struct Copy {
    std::mutex mutex;
    uint64_t compute_id = 0;
    std::shared_ptr<const Buffer> buffer;
  };

  std::vector<T> values_;
  std::unique_ptr<Copy> copy_ = std::make_unique<Copy>();
};

}  // namespace batten::kernels

#endif  // KERNELS_RUNTIME_RESIDENT_ARRAY_H_
