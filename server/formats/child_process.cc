#include "server/formats/child_process.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <csignal>
#include <cstring>
#include <fstream>

#include "absl/cleanup/cleanup.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/base/parallel.h"
#include "server/formats/reader_protocol.h"

namespace batten::formats {
namespace {

// How often the job and the child's memory are looked at. It can fill some 20 MiB meanwhile.
constexpr std::chrono::milliseconds kPause(10);

// The child gets no environment, and no descriptor but its output.
absl::StatusOr<pid_t> Spawn(const ChildReader& reader, int output) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  std::vector<std::string> words = reader.arguments;
  words.insert(words.begin(), reader.program);
  std::vector<char*> arguments(words.size() + 1);
  for (size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
  pid_t child = 0;
  const int error =
      posix_spawn(&child, arguments[0], &actions, nullptr, arguments.data(), &arguments.back());
  posix_spawn_file_actions_destroy(&actions);
  if (error == ENOENT) return absl::UnimplementedError("");
  if (error != 0) return SystemError(error, std::string("starting ") + reader.title);
  return child;
}

// Counts a child's memory as the current job's, for as long as this exists.
class ChildMemory {
 public:
  ChildMemory(pid_t child, const char* title)
      : child_(child), file_(absl::StrFormat("/proc/%d/statm", child)), title_(title) {}
  ChildMemory(const ChildMemory&) = delete;
  ChildMemory& operator=(const ChildMemory&) = delete;
  ~ChildMemory() { ledger::AddOutside(-counted_); }

  absl::Status Measure(Job& job) {
    const auto now = std::chrono::steady_clock::now();
    if (now - measured_at_ < kPause) return absl::OkStatus();
    measured_at_ = now;
    int64_t size = 0;
    int64_t resident = 0;
    int64_t shared = 0;
    std::ifstream(file_) >> size >> resident >> shared;
    const int64_t growth = (resident - shared) * sysconf(_SC_PAGESIZE) - counted_;
    if (growth > 0) {
      // It must not grow on while room is being made.
      kill(child_, SIGSTOP);
      const absl::Status status = job.Reserve(static_cast<double>(growth), title_);
      kill(child_, SIGCONT);
      RETURN_IF_ERROR(status);
    }
    ledger::AddOutside(growth);
    counted_ += growth;
    return absl::OkStatus();
  }

 private:
  pid_t child_;
  std::string file_;
  const char* title_;
  int64_t counted_ = 0;
  std::chrono::steady_clock::time_point measured_at_;
};

absl::Status ReadAll(pid_t child, int input, const ChildReader& reader, const OutputSink& sink,
                     Job& job, std::string& output) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(reader.seconds);
  std::array<char, 1 << 16> block;
  ChildMemory memory(child, reader.title);
  while (output.size() <= reader.most_output_bytes) {
    RETURN_IF_ERROR(job.Check());
    RETURN_IF_ERROR(memory.Measure(job));
    if (std::chrono::steady_clock::now() > deadline)
      return TooLarge("reading it took over the limit of %d s", reader.seconds);
    if (pollfd waited{input, POLLIN, 0}; poll(&waited, 1, kPause.count()) <= 0) continue;
    const ssize_t count = read(input, block.data(), block.size());
    if (count == 0) return absl::OkStatus();
    if (count < 0 && errno != EINTR)
      return SystemError(errno, std::string("hearing from ") + reader.title);
    if (count > 0) output.append(block.data(), count);
    if (sink) RETURN_IF_ERROR(sink(output));
  }
  return TooLarge("its geometry takes over %d bytes", reader.most_output_bytes);
}

}  // namespace

std::filesystem::path ProgramBeside(const char* name) {
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path() / name;
}

absl::StatusOr<std::string> RunReader(const ChildReader& reader, Job& job, const OutputSink& sink) {
  // The child's work is not seen on this thread, and is never small.
  RETURN_IF_ERROR(job.ExpectLongWork());
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0)
    return SystemError(errno, std::string("starting ") + reader.title);
  const absl::Cleanup close_input = [&] { close(ends[0]); };
  const absl::StatusOr<pid_t> child = Spawn(reader, ends[1]);
  close(ends[1]);
  RETURN_IF_ERROR(child.status());
  const auto limit = [&](auto resource, rlim_t value) {
    const rlimit both{value, value};
    prlimit(*child, resource, &both, nullptr);
  };
#ifndef __SANITIZE_ADDRESS__  // ASan reserves terabytes of addresses.
  limit(RLIMIT_AS, static_cast<rlim_t>(reader.memory_mib) << 20);
#endif
  // This one holds even if the server dies.
  limit(RLIMIT_CPU, reader.seconds + 1);
  limit(RLIMIT_CORE, 0);

  job.Report("reading", 0);
  std::string output;
  const absl::Status status =
      CatchExceptions([&] { return ReadAll(*child, ends[0], reader, sink, job, output); });
  if (!status.ok()) kill(*child, SIGKILL);
  int end = 0;
  while (waitpid(*child, &end, 0) < 0 && errno == EINTR) continue;
  RETURN_IF_ERROR(status);
  if (WIFSIGNALED(end))
    return InvalidArgument("it crashed %s (%s), so it is probably damaged", reader.title,
                           sigdescr_np(WTERMSIG(end)));
  if (WEXITSTATUS(end) == 0) return output;
  if (WEXITSTATUS(end) == kBadFile) return InvalidArgument("%s", Printable(output, 400));
  if (WEXITSTATUS(end) == kNoLibrary) return absl::UnimplementedError("");
  if (WEXITSTATUS(end) == kOutOfMemory)
    return TooLarge("reading it needs over the limit of %d MiB", reader.memory_mib);
  return Error(absl::StatusCode::kInternal, "%s could not run (exit code %d)", reader.title,
               WEXITSTATUS(end));
}

}  // namespace batten::formats
