#include "kernels/runtime/compiler.h"

#include <algorithm>

#include "absl/cleanup/cleanup.h"

namespace batten::kernels {
namespace {

constexpr size_t kMaxPrograms = 256;
// Further ones are dropped. What is still wanted is ordered again by its next launch.
constexpr size_t kMaxOrders = 32;
// PoCL has one version of a kernel for ranges below this, and another for the rest.
constexpr size_t kLeastWideRange = 65535;
// The pause before a failed device is tried again doubles with each failure, between these.
constexpr std::chrono::seconds kLeastRetryPause(1);
constexpr std::chrono::minutes kMostRetryPause(10);

absl::Status NotReady() { return absl::UnavailableError("the kernel is not ready"); }

}  // namespace

Compute::Compiler::Compiler(Device& device, std::function<void(const absl::Status&)> on_fault)
    : device_(device),
      on_fault_(std::move(on_fault)),
      variants_(kMaxPrograms),
      thread_([this] { Work(); }) {}

Compute::Compiler::~Compiler() {
  Stop();
  thread_.join();
}

bool Compute::Compiler::Stop() {
  const std::scoped_lock lock(mutex_);
  stopping_ = true;
  changed_.notify_all();
  return busy_;
}

size_t Compute::Compiler::backlog() const {
  const std::scoped_lock lock(mutex_);
  return orders_.size();
}

Compute::Compiler::Shape Compute::Compiler::ShapeOf(const Launch& launch) {
  const size_t padded = (launch.items[0] + launch.group - 1) / launch.group * launch.group;
  return {launch.kernel, launch.group, std::max(padded, launch.items[1]) >= kLeastWideRange};
}

absl::Status Compute::Compiler::WithProgram(std::string_view source, const std::string& defines,
                                            std::span<const Launch> launches,
                                            absl::FunctionRef<absl::Status(const Program&)> run) {
  if (!background_) {
    ASSIGN_OR_RETURN(const auto variant, Build(source, defines));
    RETURN_IF_ERROR(run(variant->program));
    const std::scoped_lock lock(mutex_);
    for (const Launch& launch : launches) variant->ready.insert(ShapeOf(launch));
    return absl::OkStatus();
  }
  const auto variant = variants_.Find({source.data(), defines});
  {
    const std::scoped_lock lock(mutex_);
    if (variant && variant->failed) return NotReady();
    if (!variant || !std::ranges::all_of(launches, [&](const Launch& launch) {
          return variant->ready.contains(ShapeOf(launch));
        })) {
      Place(source, defines, launches);
      return NotReady();
    }
    if (rehearsing_) return NotReady();
    ++launching_;
  }
  const absl::Cleanup leave = [this] {
    const std::scoped_lock lock(mutex_);
    if (--launching_ == 0 && rehearsing_) changed_.notify_all();
  };
  return run(variant->program);
}

absl::StatusOr<std::shared_ptr<const Compute::Compiler::Variant>> Compute::Compiler::Build(
    std::string_view source, const std::string& defines) {
  if (auto variant = variants_.Find({source.data(), defines}); variant && variant->program.program)
    return variant;
  absl::StatusOr<ClProgram> built = device_.Build(source, defines);
  const absl::Status status = built.status();
  auto variant = std::make_shared<Variant>();
  variant->failed = !status.ok();
  if (built.ok()) variant->program.program = *std::move(built);
  variants_.Insert({source.data(), defines}, variant, 1);
  RETURN_IF_ERROR(status);
  return variant;
}

// Requires the mutex.
void Compute::Compiler::Place(std::string_view source, const std::string& defines,
                              std::span<const Launch> launches) {
  const auto same = [&](const Order& order) {
    return order.source.data() == source.data() && order.defines == defines &&
           std::ranges::equal(order.launches, launches, {}, ShapeOf, ShapeOf);
  };
  if (orders_.size() == kMaxOrders || std::ranges::any_of(orders_, same)) return;
  Order order{source, defines};
  for (const Launch& launch : launches) order.launches.push_back(Device::Stripped(launch));
  orders_.push_back(std::move(order));
  changed_.notify_all();
}

absl::Status Compute::Compiler::Fulfil(const Order& order) {
  ASSIGN_OR_RETURN(const auto variant, Build(order.source, order.defines));
  std::unique_lock lock(mutex_);
  rehearsing_ = true;
  changed_.wait(lock, [this] { return launching_ == 0; });
  lock.unlock();
  absl::Status status;
  for (const Launch& launch : order.launches)
    status.Update(device_.Rehearse(variant->program, launch));
  lock.lock();
  rehearsing_ = false;
  RETURN_IF_ERROR(status);
  for (const Launch& launch : order.launches) variant->ready.insert(ShapeOf(launch));
  return absl::OkStatus();
}

absl::Status Compute::Compiler::fault() const {
  const std::scoped_lock lock(mutex_);
  return fault_;
}

void Compute::Compiler::SetAside(const absl::Status& cause) {
  std::unique_lock lock(mutex_);
  if (aside_.exchange(true)) return;
  fault_ = Within(Quoted(device_.name()) + " is left aside: ", cause);
  const absl::Status fault = fault_;
  const Clock::time_point now = Clock::now();
  if (now - retry_at_ > kMostRetryPause) retry_pause_ = {};
  retry_pause_ = std::clamp<Clock::duration>(2 * retry_pause_, kLeastRetryPause, kMostRetryPause);
  retry_at_ = now + retry_pause_;
  changed_.notify_all();
  lock.unlock();
  if (on_fault_) on_fault_(fault);
}

void Compute::Compiler::TryDeviceAgain() {
  absl::StatusOr<ClProgram> built = device_.Build("kernel void Probe() {}", "");
  const bool works = built.ok() && device_.Rehearse({*std::move(built)}, {"Probe"}).ok();
  std::unique_lock lock(mutex_);
  if (!works) {
    retry_pause_ = std::min<Clock::duration>(2 * retry_pause_, kMostRetryPause);
    retry_at_ = Clock::now() + retry_pause_;
    return;
  }
  fault_ = absl::OkStatus();
  aside_ = false;
  lock.unlock();
  if (on_fault_) on_fault_(absl::OkStatus());
}

void Compute::Compiler::Work() {
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    if (aside_) {
      orders_.clear();
      if (changed_.wait_until(lock, retry_at_, [this] { return stopping_; })) return;
      busy_ = true;
      lock.unlock();
      TryDeviceAgain();
      lock.lock();
    } else if (orders_.empty()) {
      changed_.wait(lock);
    } else {
      busy_ = true;
      const Order& order = orders_.front();
      lock.unlock();
      if (const absl::Status status = Fulfil(order); !status.ok()) SetAside(status);
      lock.lock();
      orders_.pop_front();
    }
    busy_ = false;
  }
}

}  // namespace batten::kernels
