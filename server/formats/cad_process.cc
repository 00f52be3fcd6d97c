#include "server/formats/cad_process.h"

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
#include "server/formats/cad_exchange/protocol.h"

namespace batten::formats {
namespace {

constexpr size_t kMaxOutputBytes = size_t{1} << 30;

// The child gets no environment, and no descriptor but its output.
absl::StatusOr<pid_t> Spawn(std::string program, std::string format, std::string path, int output) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  const std::array<char*, 4> arguments = {program.data(), format.data(), path.data(), nullptr};
  pid_t child = 0;
  const int error =
      posix_spawn(&child, program.c_str(), &actions, nullptr, arguments.data(), &arguments.back());
  posix_spawn_file_actions_destroy(&actions);
  if (error == ENOENT) {
    return absl::UnimplementedError(
        "this server has no batten-cad-reader, which STEP and IGES need; build it with OCCT");
  }
  if (error != 0) return SystemError(error, "starting the CAD reader");
  return child;
}

absl::Status ReadAll(int input, int seconds, Job& job, std::string& output) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(seconds);
  std::array<char, 1 << 16> block;
  while (output.size() <= kMaxOutputBytes) {
    RETURN_IF_ERROR(job.Check());
    if (std::chrono::steady_clock::now() > deadline)
      return TooLarge("reading it took over the limit of %d s", seconds);
    if (pollfd waited{input, POLLIN, 0}; poll(&waited, 1, 20) <= 0) continue;
    const ssize_t count = read(input, block.data(), block.size());
    if (count == 0) return absl::OkStatus();
    if (count < 0 && errno != EINTR) return SystemError(errno, "hearing from the CAD reader");
    if (count > 0) output.append(block.data(), count);
  }
  return TooLarge("its geometry takes over %d bytes", kMaxOutputBytes);
}

}  // namespace

const char* CadFormatOf(const std::string& ending) {
  if (ending == ".step" || ending == ".stp" || ending == ".p21") return "step";
  if (ending == ".iges" || ending == ".igs") return "iges";
  return ending == ".brep" || ending == ".brp" || ending == ".rle" ? "brep" : nullptr;
}

absl::StatusOr<std::string> RunCadReader(const CadReader& reader, const char* format,
                                         const std::filesystem::path& path, Job& job) {
  std::filesystem::path program = reader.program;
  if (std::error_code ignored; program.empty())
    program = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path() /
              "batten-cad-reader";
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return SystemError(errno, "starting the CAD reader");
  const absl::Cleanup close_input = [&] { close(ends[0]); };
  const absl::StatusOr<pid_t> child = Spawn(program, format, path, ends[1]);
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
  const absl::Status status = ReadAll(ends[0], reader.seconds, job, output);
  if (!status.ok()) kill(*child, SIGKILL);
  int end = 0;
  while (waitpid(*child, &end, 0) < 0 && errno == EINTR) continue;
  RETURN_IF_ERROR(status);
  if (WIFSIGNALED(end))
    return InvalidArgument("it crashed the CAD reader (%s), so it is probably damaged",
                           sigdescr_np(WTERMSIG(end)));
  if (WEXITSTATUS(end) == 0) return output;
  if (WEXITSTATUS(end) == cad::kBadFile) return InvalidArgument("%s", Printable(output, 400));
  if (WEXITSTATUS(end) == cad::kOutOfMemory)
    return TooLarge("reading it needs over the limit of %d MiB", reader.memory_mib);
  return Error(absl::StatusCode::kInternal, "the CAD reader could not run (exit code %d)",
               WEXITSTATUS(end));
}

}  // namespace batten::formats
