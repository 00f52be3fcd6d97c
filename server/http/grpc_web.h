#ifndef SERVER_HTTP_GRPC_WEB_H_
#define SERVER_HTTP_GRPC_WEB_H_

#include <memory>
#include <string>
#include <vector>

#include "server/http/message.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace batten::http {

// Passes binary gRPC-Web calls on to a channel, and streams their answers back.
//
// Calls can change and delete models, so only the server's own pages may make them: a call's Origin
// must be its Host. Since any site can point its own name at this address, that Host must also be
// an IP address, "localhost" or one of `hosts`, where "*" allows all. The pages of `origins` may
// call it too, by CORS; each is a scheme and a host in lower case, with any port.
class GrpcWeb {
 public:
  GrpcWeb(const std::shared_ptr<grpc::Channel>& channel, std::vector<std::string> hosts,
          std::vector<std::string> origins = {});
  GrpcWeb(const GrpcWeb&) = delete;
  GrpcWeb& operator=(const GrpcWeb&) = delete;
  // Cancels the calls and waits for them. The HTTP server must have stopped.
  ~GrpcWeb();

  static bool Serves(const Request& request) { return request.path().starts_with("/batten.v1."); }

  Response Handle(const Request& request);

 private:
  class Call;
  struct Calls;

  Response Forward(const Request& request);

  std::vector<std::string> hosts_;
  std::vector<std::string> origins_;
  std::unique_ptr<Calls> calls_;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_GRPC_WEB_H_
