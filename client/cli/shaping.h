#ifndef CLIENT_CLI_SHAPING_H_
#define CLIENT_CLI_SHAPING_H_

#include "absl/status/status.h"
#include "batten/v1/edit.pb.h"
#include "client/cli/commands.h"

namespace batten::cli {

// The operation for an edit of a dyadic spline or a terrain.
absl::Status SetShaping(const EditArguments& arguments, v1::EditOperation& operation);

}  // namespace batten::cli

#endif  // CLIENT_CLI_SHAPING_H_
