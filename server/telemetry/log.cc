#include "server/telemetry/log.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <nlohmann/json.hpp>
#include <random>
#include <thread>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"

namespace batten::telemetry {
namespace {

constexpr size_t kMaxWaitingBytes = 4 << 20;

std::atomic<Level> least_level = Level::kError;

class Writer {
 public:
  // Never destroyed, since its thread may be stuck in a write.
  static Writer& Get() {
    static auto* const writer = new Writer();
    return *writer;
  }

  void Add(nlohmann::ordered_json& line) {
    const std::scoped_lock lock(mutex_);
    if (waiting_.size() > kMaxWaitingBytes) {
      ++dropped_;
      return;
    }
    if (dropped_ > 0) line["lines_dropped"] = std::exchange(dropped_, 0);
    if (waiting_.empty()) changed_.notify_all();
    waiting_ += line.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
  }

  void Flush() {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, std::chrono::seconds(1),
                      [this] { return waiting_.empty() && !writing_; });
  }

 private:
  Writer() {
    std::thread([this] { Write(); }).detach();
  }

  void Write() {
    while (true) {
      std::unique_lock lock(mutex_);
      writing_ = false;
      changed_.notify_all();
      changed_.wait(lock, [this] { return !waiting_.empty(); });
      const std::string lines = std::exchange(waiting_, {});
      writing_ = true;
      lock.unlock();
      for (std::string_view rest = lines; !rest.empty();) {
        const ssize_t written = write(STDERR_FILENO, std::to_address(rest.begin()), rest.size());
        rest.remove_prefix(written > 0 ? written : rest.size());
      }
      // Lines then gather, and a busy server does not wake this thread for each.
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::string waiting_;
  bool writing_ = false;
  int64_t dropped_ = 0;
};

}  // namespace

void SetLogLevel(Level level) { least_level = level; }

bool IsLogged(Level level) { return level >= least_level; }

void Log(Level level, std::string_view message, std::initializer_list<Field> fields) {
  constexpr std::array kNames = {"debug", "info", "warning", "error"};
  if (!IsLogged(level)) return;
  nlohmann::ordered_json line;
  line["time"] = absl::FormatTime("%Y-%m-%dT%H:%M:%E3SZ", absl::Now(), absl::UTCTimeZone());
  line["level"] = kNames[static_cast<size_t>(level)];
  line["message"] = message;
  for (const auto& [name, value] : fields) {
    if (const auto* number = std::get_if<double>(&value)) line[name] = *number;
    if (const auto* text = std::get_if<std::string_view>(&value); text != nullptr && !text->empty())
      line[name] = *text;
  }
  Writer::Get().Add(line);
}

void FlushLog() { Writer::Get().Flush(); }

std::string RequestId(std::string_view given) {
  const auto is_plain = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
  };
  if (!given.empty() && given.size() <= 64 && std::ranges::all_of(given, is_plain))
    return std::string(given);
  static const uint32_t process = std::random_device()();
  static std::atomic<uint64_t> count = 0;
  return absl::StrFormat("%08x-%x", process, ++count);
}

}  // namespace batten::telemetry
