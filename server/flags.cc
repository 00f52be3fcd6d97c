#include "server/flags.h"

#include <CLI/CLI.hpp>
#include <cstdlib>
#include <filesystem>

#include "absl/strings/numbers.h"

namespace batten {
namespace {

constexpr const char* kExamples =
    R"(Once warm, prints "ready grpc=HOST:PORT http=HOST:PORT". Logs go to standard error.
SIGTERM or Ctrl-C stops it cleanly.

Examples:
  batten-server
  batten-server --data ./models --grpc 127.0.0.1:0 --http 127.0.0.1:0
  batten-server --device gpu)";

std::string DefaultDataFolder() {
  const char* data_home = std::getenv("XDG_DATA_HOME");
  if (data_home != nullptr && data_home[0] == '/') return std::string(data_home) + "/batten";
  const char* home = std::getenv("HOME");
  return std::string(home == nullptr ? "." : home) + "/.local/share/batten";
}

std::string DefaultViewerFolder() {
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path().parent_path() /
         "share/batten/viewer";
}

Address ParseAddress(const char* flag, const std::string& text) {
  const size_t colon = text.rfind(':');
  Address address{text.substr(0, colon)};
  if (colon == std::string::npos || colon == 0 ||
      !absl::SimpleAtoi(text.substr(colon + 1), &address.port) || address.port < 0 ||
      address.port > 65535) {
    throw CLI::ValidationError(flag, "\"" + text + "\" is not HOST:PORT");
  }
  return address;
}

}  // namespace

std::variant<ServerFlags, int> ParseServerFlags(int argc, char** argv) {
  ServerFlags flags{.data = DefaultDataFolder(), .viewer = DefaultViewerFolder()};
  std::string grpc = "127.0.0.1:50051";
  std::string http = "127.0.0.1:8080";
  CLI::App app("Stores spline models, and evaluates, tessellates and fits them over gRPC.",
               "batten-server");
  app.footer(kExamples)->set_version_flag("--version", "batten-server " BATTEN_VERSION);
  app.option_defaults()->always_capture_default()->multi_option_policy(
      CLI::MultiOptionPolicy::TakeLast);
  app.add_option("--data", flags.data, "Folder for the store and scratch files")->type_name("DIR");
  app.add_option("--grpc", grpc, "Where to serve gRPC; port 0 picks a free one")
      ->type_name("HOST:PORT");
  app.add_option("--http", http, "Where to serve the viewer and map tiles")->type_name("HOST:PORT");
  app.add_option("--viewer", flags.viewer, "The built viewer")->type_name("DIR");
  app.add_option("--allow-host", flags.allowed_hosts,
                 "A host name, besides localhost, under which the viewer may call the server")
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
      ->type_name("NAME")
      ->default_str("");
  app.add_option("--device", flags.device, "OpenCL device: auto, gpu, cpu, none, or part of a name")
      ->type_name("NAME");
  app.add_option("--tile-cache", flags.tile_cache_mib, "Memory for map tiles")
      ->check(CLI::Range(0, 1 << 20).description(""))
      ->type_name("MIB");
  app.add_option("--cad-seconds", flags.cad_reader.seconds,
                 "Time for reading one STEP or IGES file")
      ->check(CLI::Range(1, 1 << 20).description(""))
      ->type_name("SECONDS");
  app.add_option("--cad-memory", flags.cad_reader.memory_mib, "Memory for reading one such file")
      ->check(CLI::Range(256, 1 << 24).description(""))
      ->type_name("MIB");
  app.add_option("--cad-reader", flags.cad_reader.program,
                 "The program that reads them (default: batten-cad-reader beside this one)")
      ->type_name("PATH")
      ->default_str("");
  app.add_flag("--list-devices", flags.list_devices, "Print the OpenCL devices and exit");
  try {
    app.parse(argc, argv);
    flags.grpc = ParseAddress("--grpc", grpc);
    flags.http = ParseAddress("--http", http);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return flags;
}

}  // namespace batten
