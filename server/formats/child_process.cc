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

#include "absl/cleanup/cleanup.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/formats/reader_protocol.h"

namespace batten::formats {
namespace {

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

absl::Status ReadAll(int input, const ChildReader& reader, const OutputSink& sink, Job& job,
                     std::string& output) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(reader.seconds);
  std::array<char, 1 << 16> block;
  while (output.size() <= reader.most_output_bytes) {
    RETURN_IF_ERROR(job.Check());
    if (std::chrono::steady_clock::now() > deadline)
      return TooLarge("reading it took over the limit of %d s", reader.seconds);
    if (pollfd waited{input, POLLIN, 0}; poll(&waited, 1, 20) <= 0) continue;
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
  const absl::Status status = ReadAll(ends[0], reader, sink, job, output);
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
