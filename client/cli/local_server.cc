#include "client/cli/local_server.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#include <array>
#include <filesystem>
#include <vector>

#include <algorithm>
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"

namespace batten::cli {
namespace {

// The environment, with only those settings of a server that suit a private one. Most commands end
// before a device's kernels would be ready, so by default it uses none.
std::vector<std::string> ServerEnvironment() {
  std::vector<std::string> kept;
  for (char** each = environ; *each != nullptr; ++each) {
    const std::string_view setting = *each;
    const auto starts = [&](std::string_view prefix) { return setting.starts_with(prefix); };
    if (!starts("BATTEN_") ||
        std::ranges::any_of(
            std::array{"BATTEN_DATA=", "BATTEN_DEVICE=", "BATTEN_MAX_", "BATTEN_CAD_"}, starts))
      kept.emplace_back(setting);
  }
  if (std::getenv("BATTEN_DEVICE") == nullptr) kept.emplace_back("BATTEN_DEVICE=none");
  return kept;
}

std::vector<char*> Pointers(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

std::string ServerProgram() {
  std::error_code ignored;
  const std::filesystem::path beside =
      std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename("batten-server");
  return std::filesystem::exists(beside, ignored) ? beside.string() : "batten-server";
}

// Up to the end of the second line, or of the output.
std::string ReadGreeting(int descriptor) {
  std::string text;
  std::array<char, 256> piece{};
  for (ssize_t size = 0; std::ranges::count(text, '\n') < 2 &&
                         (size = read(descriptor, piece.data(), piece.size())) > 0;)
    text.append(piece.data(), size);
  return text;
}

}  // namespace

absl::StatusOr<std::unique_ptr<LocalServer>> LocalServer::Start() {
  std::array<int, 2> input{};
  std::array<int, 2> output{};
  if (pipe2(input.data(), O_CLOEXEC) != 0 || pipe2(output.data(), O_CLOEXEC) != 0)
    return absl::InternalError("--local: cannot make a pipe");
  std::unique_ptr<LocalServer> server(new LocalServer());
  server->lifeline_ = input[1];
  std::vector<std::string> command = {ServerProgram(), "--private",       "--log-level",
                                      "error",         "--queue-seconds", "3600"};
  std::vector<std::string> environment = ServerEnvironment();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input[0], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output[1], STDOUT_FILENO);
  const int error = posix_spawnp(&server->process_, command[0].c_str(), &actions, nullptr,
                                 Pointers(command).data(), Pointers(environment).data());
  posix_spawn_file_actions_destroy(&actions);
  close(input[0]);
  close(output[1]);
  // "token TOKEN", and then "ready grpc=ADDRESS http=ADDRESS".
  const std::vector<std::string> words =
      absl::StrSplit(ReadGreeting(output[0]), absl::ByAnyChar(" =\n"));
  close(output[0]);
  if (error != 0) {
    server->process_ = 0;
    return absl::FailedPreconditionError(
        absl::StrFormat("--local needs batten-server, beside this program or on the path: %s",
                        std::generic_category().message(error)));
  }
  if (words.size() < 5 || words[2] != "ready")
    return absl::FailedPreconditionError("--local: batten-server did not start");
  server->token_ = words[1];
  server->address_ = words[4];
  return server;
}

LocalServer::~LocalServer() {
  close(lifeline_);
  if (process_ != 0) waitpid(process_, nullptr, 0);
}

}  // namespace batten::cli
