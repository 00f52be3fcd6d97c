#ifndef SERVER_FLAGS_H_
#define SERVER_FLAGS_H_

#include <string>
#include <variant>
#include <vector>

#include "server/formats/cad_process.h"

namespace batten {

struct Address {
  // As typed, so an IPv6 address has its brackets.
  std::string host;
  int port = 0;
};

struct ServerFlags {
  std::string data;
  Address grpc;
  Address http;
  std::string viewer;
  std::vector<std::string> allowed_hosts;
  std::string device = "auto";
  size_t tile_cache_mib = 256;
  formats::CadReader cad_reader;
  bool list_devices = false;
};

// Returns the flags, or the exit code after printing help, the version or an error.
std::variant<ServerFlags, int> ParseServerFlags(int argc, char** argv);

}  // namespace batten

#endif  // SERVER_FLAGS_H_
