#ifndef SERVER_RPC_LINGERING_CLOSE_H_
#define SERVER_RPC_LINGERING_CLOSE_H_

#include <chrono>

namespace batten::rpc {

// Keeps the end of an answer from being lost when the server stops.
//
// A stopping gRPC server shuts a socket both ways as soon as its last call is written. A client
// that is still reading then acknowledges what it has read, draws a TCP reset, and drops the rest
// (github.com/grpc/grpc/issues/14643). gRPC has no hook there, so this program defines shutdown(2)
// itself. While a LingeringClose exists, connections to its port are shut for writing only.
class LingeringClose {
 public:
  LingeringClose(int port, std::chrono::steady_clock::time_point deadline);
  LingeringClose(const LingeringClose&) = delete;
  LingeringClose& operator=(const LingeringClose&) = delete;
  // Waits until their clients have closed those connections too, or until the deadline.
  ~LingeringClose();

 private:
  int port_;
  std::chrono::steady_clock::time_point deadline_;
};

}  // namespace batten::rpc

#endif  // SERVER_RPC_LINGERING_CLOSE_H_
