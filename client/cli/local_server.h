#ifndef CLIENT_CLI_LOCAL_SERVER_H_
#define CLIENT_CLI_LOCAL_SERVER_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace batten::cli {

// A batten-server that serves only this process, and stops when this is destroyed or the process
// ends.
class LocalServer {
 public:
  // The program is the one beside this, or else on the path.
  static absl::StatusOr<std::unique_ptr<LocalServer>> Start();
  LocalServer(const LocalServer&) = delete;
  LocalServer& operator=(const LocalServer&) = delete;
  ~LocalServer();

  const std::string& address() const { return address_; }
  const std::string& token() const { return token_; }

 private:
  LocalServer() = default;

  int process_ = 0;
  // Its standard input.
  int lifeline_ = -1;
  std::string address_;
  std::string token_;
};

}  // namespace batten::cli

#endif  // CLIENT_CLI_LOCAL_SERVER_H_
