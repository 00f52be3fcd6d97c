#ifndef SERVER_RPC_CREDENTIALS_H_
#define SERVER_RPC_CREDENTIALS_H_

#include <grpcpp/security/server_credentials.h>

#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include "server/admission/gate.h"

namespace batten::rpc {

// A certificate that can be replaced while the server runs. Connections keep the one that they
// began with. It must outlive the server. Thread-safe.
class ChangingCredentials final : public grpc::ServerCredentials {
 public:
  explicit ChangingCredentials(admission::Tls tls) : tls_(std::move(tls)) {}

  void Change(const admission::Tls& tls);

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override;

  std::mutex mutex_;
  admission::Tls tls_;
  bool fetched_ = false;
};

}  // namespace batten::rpc

#endif  // SERVER_RPC_CREDENTIALS_H_
