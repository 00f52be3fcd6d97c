#ifndef CLIENT_CLI_RUN_H_
#define CLIENT_CLI_RUN_H_

#include <functional>
#include <optional>
#include <string>

#include "absl/status/status.h"

namespace batten::cli {

class Invocation;

struct GlobalArguments {
  std::string server = "127.0.0.1:50051";
  std::string token;
  bool local = false;
  bool tls = false;
  std::string ca_file;
  int retries = 3;
  bool json = false;
  bool strict = false;
  std::optional<double> timeout_seconds;
};

using Command = std::function<absl::Status(Invocation&)>;

// Runs a command, explains its failure on standard error, and returns the exit code.
int Run(GlobalArguments arguments, const Command& command);

}  // namespace batten::cli

#endif  // CLIENT_CLI_RUN_H_
