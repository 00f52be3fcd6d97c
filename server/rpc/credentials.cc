#include "server/rpc/credentials.h"

#include <grpc/grpc.h>
#include <grpc/grpc_security.h>

namespace batten::rpc {

void ChangingCredentials::Change(const admission::Tls& tls) {
  const std::scoped_lock lock(mutex_);
  tls_ = tls;
  fetched_ = false;
}

// The C++ API can only watch the files itself, and would take up a key that lacks its certificate.
int ChangingCredentials::AddPortToServer(const std::string& address, grpc_server* server) {
  const auto fetch = [](void* self, grpc_ssl_server_certificate_config** config) {
    auto& credentials = *static_cast<ChangingCredentials*>(self);
    const std::scoped_lock lock(credentials.mutex_);
    if (std::exchange(credentials.fetched_, true))
      return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const grpc_ssl_pem_key_cert_pair pair{credentials.tls_.key.c_str(),
                                          credentials.tls_.certificate.c_str()};
    // gRPC insists on roots here, though no client is asked for a certificate.
    *config = grpc_ssl_server_certificate_config_create(pair.cert_chain, &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  };
  grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config_fetcher(
          GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE, fetch, this));
  const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
  grpc_server_credentials_release(credentials);
  return port;
}

}  // namespace batten::rpc
