#include "server/private_mode.h"

#include <unistd.h>
#include <csignal>
#include <random>
#include <thread>

#include "kernels/base/status.h"

namespace batten {

absl::StatusOr<PrivateMode> PrivateMode::Enter(ServerFlags& flags) {
  PrivateMode mode;
  ASSIGN_OR_RETURN(mode.folder, ScratchFolder::Create(std::filesystem::temp_directory_path()));
  std::filesystem::permissions(mode.folder->path(), std::filesystem::perms::owner_all);
  std::random_device random;
  for (int word = 0; word < 6; ++word) absl::StrAppendFormat(&mode.token, "%08x", random());
  flags.tokens = mode.folder->path() / "tokens";
  ASSIGN_OR_RETURN(File tokens, File::OpenForWriting(flags.tokens));
  RETURN_IF_ERROR(tokens.Append(mode.token + " write\n"));
  if (flags.data.empty()) flags.data = mode.folder->path() / "data";
  std::thread([] {
    for (char ignored = 0; read(STDIN_FILENO, &ignored, 1) > 0;) continue;
    kill(getpid(), SIGTERM);
  }).detach();
  return mode;
}

}  // namespace batten
