#ifndef SERVER_SERVE_H_
#define SERVER_SERVE_H_

#include "server/flags.h"

namespace batten {

// Opens the OpenCL device, and compiles the common kernels.
absl::StatusOr<std::unique_ptr<Compute>> StartCompute(const std::string& device);

// Puts the server together, and runs it until SIGTERM or SIGINT. SIGHUP makes it read its tokens
// and certificate again. No thread may have started yet.
absl::Status Serve(ServerFlags flags);

}  // namespace batten

#endif  // SERVER_SERVE_H_
