#ifndef SERVER_FLAGS_H_
#define SERVER_FLAGS_H_

#include <string>
#include <variant>
#include <vector>

#include <optional>
#include "server/admission/gate.h"
#include "server/catalog/catalog.h"
#include "server/telemetry/log.h"

namespace batten {

struct Address {
  // As typed, so an IPv6 address has its brackets.
  std::string host;
  int port = 0;

  std::string bare_host() const {
    return host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
  }
};

struct ServerFlags {
  enum class Command : uint8_t { kServe, kListDevices, kWarmUp, kCopy };

  Command command = Command::kServe;
  // For kCopy.
  std::string from;
  std::string to;
  std::optional<s3::Place> copied_blobs;
  std::optional<s3::Place> to_blobs;

  std::string data;
  CatalogOptions catalog;
  Address grpc;
  Address http;
  std::string viewer;
  std::string device = "auto";
  bool wait_for_kernels = false;
  bool is_private = false;
  size_t tile_cache_mib = 256;

  // Paths.
  std::string tls_certificate;
  std::string tls_key;
  std::string tokens;
  bool allow_anonymous = false;
  std::vector<std::string> allowed_hosts;
  std::vector<std::string> allowed_origins;
  // Without its tokens.
  admission::Policy policy;

  telemetry::Level log_level = telemetry::Level::kInfo;
  std::chrono::milliseconds drain{0};
  std::chrono::milliseconds grace = std::chrono::seconds(5);
};

// Returns the flags, or the exit code after printing help, the version or an error.
std::variant<ServerFlags, int> ParseServerFlags(int argc, char** argv);

}  // namespace batten

#endif  // SERVER_FLAGS_H_
