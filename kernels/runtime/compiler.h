// Compiles kernels on a thread of its own, and keeps work away from a device that fails. Private to
// the runtime.

#ifndef KERNELS_RUNTIME_COMPILER_H_
#define KERNELS_RUNTIME_COMPILER_H_

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <thread>
#include <tuple>
#include <utility>
#include <vector>

#include "kernels/base/lru_cache.h"
#include "kernels/runtime/device.h"

namespace batten::kernels {

// Thread-safe.
class Compute::Compiler {
 public:
  Compiler(Device& device, std::function<void(const absl::Status&)> on_fault);
  Compiler(const Compiler&) = delete;
  Compiler& operator=(const Compiler&) = delete;
  ~Compiler();

  void StartBackground() { background_ = true; }
  bool Stop();
  size_t backlog() const;

  // Calls `run` with the program if these launches of it can start at once. Otherwise it orders
  // them and returns Unavailable, or before StartBackground, compiles first.
  absl::Status WithProgram(std::string_view source, const std::string& defines,
                           std::span<const Launch> launches,
                           absl::FunctionRef<absl::Status(const Program&)> run);

  bool aside() const { return aside_; }
  absl::Status fault() const;
  void SetAside(const absl::Status& cause);

 private:
  using Clock = std::chrono::steady_clock;
  // A kernel, the size of its groups, and whether its range is wide. PoCL compiles anew for each.
  using Shape = std::tuple<std::string_view, size_t, bool>;

  struct Variant {
    Program program;
    // Guarded by the compiler's mutex.
    mutable std::set<Shape> ready;
    mutable bool failed = false;
  };

  struct Order {
    std::string_view source;
    std::string defines;
    std::vector<Launch> launches;
  };

  static Shape ShapeOf(const Launch& launch);
  absl::StatusOr<std::shared_ptr<const Variant>> Build(std::string_view source,
                                                       const std::string& defines);
  void Place(std::string_view source, const std::string& defines, std::span<const Launch> launches);
  absl::Status Fulfil(const Order& order);
  void TryDeviceAgain();
  void Work();

  Device& device_;
  std::function<void(const absl::Status&)> on_fault_;
  LruCache<std::pair<const void*, std::string>, Variant> variants_;
  std::atomic<bool> background_ = false;
  std::atomic<bool> aside_ = false;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  // The first is being worked on while `busy_`.
  std::deque<Order> orders_;
  bool busy_ = false;
  bool stopping_ = false;
  // PoCL compiles a kernel's last stage in its first launch, and holds up all others meanwhile. So
  // a rehearsal waits for the launches under way, and keeps new ones on the host.
  bool rehearsing_ = false;
  int launching_ = 0;
  absl::Status fault_;
  Clock::time_point retry_at_;
  Clock::duration retry_pause_{};
  std::thread thread_;
};

}  // namespace batten::kernels

#endif  // KERNELS_RUNTIME_COMPILER_H_
