#include "server/admission/governor.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/base/waiting.h"

namespace batten::admission {
namespace {

using std::chrono::milliseconds;

constexpr int64_t kMebibyte = 1 << 20;
// A call that holds no more than this is never refused.
constexpr int64_t kSmallBytes = 8 * kMebibyte;
constexpr int64_t kMostKeptForSmall = 128 * kMebibyte;

constexpr milliseconds kCalmPause(50);
constexpr milliseconds kPressedPause(10);
// Emptying the caches and trimming the heap take some milliseconds.
constexpr milliseconds kReliefPause(100);
// A client that takes no message for this long has stopped reading. Messages are about 1 MiB.
constexpr milliseconds kStall(2000);
// Work that was stopped has let go of what it can after this long.
constexpr milliseconds kLettingGo(300);
constexpr milliseconds kMostWait(2000);

double Mebibytes(double bytes) { return std::ceil(bytes / kMebibyte); }

}  // namespace

Governor::Governor(Roster& roster, Options options)
    : roster_(roster),
      options_(std::move(options)),
      ceiling_(options_.limit - std::min(options_.limit / 16, kMostKeptForSmall)),
      floor_(options_.measure()) {
  Measure();
  if (options_.limit > 0)
    thread_ = std::jthread([this](const std::stop_token& stop) { Work(stop); });
}

void Governor::Measure() {
  const int64_t used = options_.measure();
  besides_blocks_ = used - ledger::BytesInBlocks();
  floor_ = std::min(floor_.load(), used);
}

// A block is not in the process's size until it is touched, so the measurement alone would let two
// calls have the same room. All blocks count in full, on top of at least the idle process.
int64_t Governor::committed() const {
  return std::max(besides_blocks_.load(), floor_.load()) + ledger::BytesInBlocks() +
         ledger::BytesPromised() + ledger::BytesOutside();
}

// Promising first means that of two who ask at once, at least one sees the other.
bool Governor::TryPromise(Listing& work, int64_t bytes) {
  work.Promise(bytes);
  if (committed() <= ceiling_) return true;
  work.Promise(0);
  return false;
}

absl::Status Governor::Reserve(Listing& work, double bytes, std::string_view purpose,
                               absl::FunctionRef<bool()> stopped) {
  const double total = bytes + static_cast<double>(std::max<int64_t>(work.held(), 0));
  if (options_.limit == 0 || bytes <= static_cast<double>(work.promised()) || total <= kSmallBytes)
    return absl::OkStatus();
  const auto most = static_cast<double>(ceiling_ - floor_);
  if (!(total <= most)) {
    return TooLarge(
        "%s needs at least %.0f MiB, and the server's %d MiB of memory leave %.0f for a call; ask "
        "for less, or raise --max-memory",
        purpose, Mebibytes(total), options_.limit / kMebibyte,
        std::floor(std::max(most, 0.0) / kMebibyte));
  }
  if (TryPromise(work, static_cast<int64_t>(bytes))) return absl::OkStatus();

  std::unique_lock lock(mutex_);
  const auto request = requests_.insert(requests_.end(), {work, static_cast<int64_t>(bytes)});
  asked_.notify_one();
  const Clock::time_point deadline = Clock::now() + kMostWait;
  while (!request->granted && !stopped() && Clock::now() < deadline)
    answered_.wait_for(lock, kWaitStep);
  const bool granted = request->granted.value_or(false);
  requests_.erase(request);
  if (granted) return absl::OkStatus();
  return TooLarge(
      "%s needs at least %.0f MiB, and too much of the server's %d MiB of memory is in use; try "
      "again later, or ask for less",
      purpose, Mebibytes(total), options_.limit / kMebibyte);
}

void Governor::Relieve() {
  if (Clock::now() - relieved_at_ < kReliefPause) return;
  options_.relieve();
  relieved_at_ = Clock::now();
  Measure();
}

bool Governor::Free(int64_t bytes, int64_t least_held, const Listing* asker) {
  struct Victim {
    bool stalled;
    int64_t bytes;
    Listing* work;
  };
  const std::vector<std::shared_ptr<Listing>> all = roster_.All();
  const Clock::time_point now = Clock::now();
  std::vector<Victim> victims;
  int64_t to_gain = 0;
  for (const auto& work : all) {
    if (work.get() == asker) continue;
    // Even a stream that holds nothing else has a message on its way.
    const int64_t held = std::max(work->held() + work->promised(), kMebibyte);
    const bool waits = work->stalled_since.load() != Listing::kNever;
    if (const Clock::time_point stopped = work->stopped_at; stopped != Listing::kNever) {
      if (waits && now - stopped > kLettingGo) work->With([](Member& member) { member.CutOff(); });
      if (now - stopped < kMostWait) bytes -= held;
      continue;
    }
    const bool stalled = work->stalled_since.load() < now - kStall;
    // Long work may hold more than its account shows, in libraries that use malloc.
    const bool suspect = least_held == kSmallBytes && work->is_long && !waits;
    if (!stalled && held <= least_held && !suspect) continue;
    victims.push_back({stalled, held, work.get()});
    to_gain += held;
  }

  if (asker != nullptr && to_gain < bytes) return false;
  std::ranges::sort(victims, std::greater(),
                    [](const Victim& victim) { return std::tuple(victim.stalled, victim.bytes); });
  for (const Victim& victim : victims) {
    if (bytes <= 0) break;
    bytes -= victim.bytes;
    ++dismissals_;
    const absl::Status reason = TooLarge(
        "the server reached its limit of %d MiB of memory, and ended this call, which held %.0f "
        "MiB%s",
        options_.limit / kMebibyte, Mebibytes(static_cast<double>(victim.bytes)),
        victim.stalled ? " and was not being read" : "; try again later, or ask for less");
    victim.work->With([&](Member& member) { member.Dismiss(reason); });
  }
  return bytes <= 0;
}

bool Governor::Tend() {
  Measure();
  const auto smallest_request = [this]() -> Request* {
    Request* smallest = nullptr;
    for (Request& request : requests_) {
      if (!request.granted && (smallest == nullptr || request.work.held() + request.bytes <
                                                          smallest->work.held() + smallest->bytes))
        smallest = &request;
    }
    return smallest;
  };
  std::unique_lock lock(mutex_);
  const bool pressed = smallest_request() != nullptr || committed() > ceiling_;
  lock.unlock();
  const Clock::time_point before = relieved_at_;
  if (pressed) Relieve();
  // Memory that was freed stays in the process's size until the heap is trimmed. So nobody is
  // judged but right after that.
  const bool judging = relieved_at_ != before;

  lock.lock();
  while (Request* request = smallest_request()) {
    if (TryPromise(request->work, request->bytes)) {
      request->granted = true;
    } else {
      if (!judging) break;
      const Listing* asker = &request->work;
      const int64_t lacking = committed() + request->bytes - ceiling_;
      const int64_t total = asker->held() + request->bytes;
      lock.unlock();
      const bool soon = Free(lacking, total, asker);
      lock.lock();
      if (soon) break;
      for (Request& same : requests_) {
        if (&same.work == asker && !same.granted) same.granted = false;
      }
    }
    answered_.notify_all();
  }
  lock.unlock();

  // What is only promised or untouched is no reason to end a call.
  const int64_t used = pressed ? options_.measure() + ledger::BytesOutside() : 0;
  if (used <= options_.limit) within_limit_at_ = Clock::now();
  if (used > ceiling_ && judging)
    Free(used - ceiling_, used > options_.limit ? kSmallBytes : INT64_MAX);
  overrun_ = Clock::now() - within_limit_at_ > kMostWait;
  return pressed;
}

void Governor::Work(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    const bool pressed = Tend();
    std::unique_lock lock(mutex_);
    asked_.wait_for(lock, stop, pressed ? kPressedPause : kCalmPause,
                    [&] { return !pressed && !requests_.empty(); });
  }
}

}  // namespace batten::admission
