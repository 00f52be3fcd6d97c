#ifndef SERVER_RPC_SERVER_H_
#define SERVER_RPC_SERVER_H_

#include <chrono>
#include <memory>
#include <string>

#include "server/admission/gate.h"
#include "server/operations/backend.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace batten::rpc {

inline constexpr int kMaxRequestBytes = 128 << 20;

// Serves batten.v1, with reflection and the standard health service.
class Server {
 public:
  // `address` is HOST:PORT, where port 0 picks a free one.
  static absl::StatusOr<std::unique_ptr<Server>> Start(operations::Backend backend,
                                                       admission::Gate& gate,
                                                       const std::string& address,
                                                       const admission::Tls& tls = {});
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

  int port() const;

  // What the health service says.
  void SetServing(bool serving);

  // For new connections. Requires a server that began with TLS, and a pair that belongs together.
  void ChangeCertificate(const admission::Tls& tls);

  // Reaches the services without a socket. Its calls outlast Stop, and end with the server.
  std::shared_ptr<grpc::Channel> InProcessChannel() const;

  // Refuses new calls, gives running ones `grace` to end and be read, cancels the rest, and waits
  // for them.
  void Stop(std::chrono::milliseconds grace);

 private:
  struct Parts;

  Server(operations::Backend backend, admission::Gate& gate);

  std::unique_ptr<Parts> parts_;
};

}  // namespace batten::rpc

#endif  // SERVER_RPC_SERVER_H_
