#ifndef SERVER_PRIVATE_MODE_H_
#define SERVER_PRIVATE_MODE_H_

#include <memory>
#include <string>

#include "server/base/file.h"
#include "server/flags.h"

namespace batten {

// What a server has that serves only the program which started it.
struct PrivateMode {
  // Gives the flags a token, and a temporary store unless they have one. From now on the end of
  // standard input acts as SIGTERM, so the server cannot outlive its owner. Requires that signal to
  // be blocked.
  static absl::StatusOr<PrivateMode> Enter(ServerFlags& flags);

  std::unique_ptr<ScratchFolder> folder;
  std::string token;
};

}  // namespace batten

#endif  // SERVER_PRIVATE_MODE_H_
