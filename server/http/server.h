#ifndef SERVER_HTTP_SERVER_H_
#define SERVER_HTTP_SERVER_H_

#include <chrono>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/admission/gate.h"
#include "server/http/message.h"

namespace batten::http {

struct Limits {
  // For a whole request to arrive, including the wait for it on an idle connection, and for a
  // whole response, or one piece of a stream, to leave.
  std::chrono::milliseconds timeout = std::chrono::seconds(30);
  size_t header_bytes = 16 << 10;
  size_t body_bytes = 8 << 20;
  // Past this many, the connection that has waited longest for a request is closed.
  size_t connections = 1024;
};

// An HTTP/1.1 server. A slow client holds a connection and no thread.
class Server {
 public:
  // Port 0 picks a free one. Clients wait until Serve is called.
  static absl::StatusOr<std::unique_ptr<Server>> Listen(const std::string& host, int port,
                                                        const Limits& limits = {},
                                                        const admission::Tls& tls = {});
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  // Every Reply must have been called or destroyed by now.
  ~Server();

  int port() const;

  // Returns at once. Call it only once.
  void Serve(Handler handler);

  // For new connections. Fails, and changes nothing, unless the two belong together.
  absl::Status UseCertificate(const admission::Tls& tls);

  // Takes no more requests, and waits for the responses under way. Those that are not written by
  // the deadline are dropped.
  void Stop(std::chrono::steady_clock::time_point deadline = {});

 private:
  class Listener;

  Server() = default;

  std::unique_ptr<Listener> listener_;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_SERVER_H_
