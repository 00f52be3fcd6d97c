#include "server/flags.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <span>

#include <functional>
#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "server/admission/memory.h"
#include "server/store/postgres.h"

namespace batten {
namespace {

constexpr const char* kExamples =
    R"(Once warm, prints "ready grpc=HOST:PORT http=HOST:PORT". Logs go to standard error.
SIGTERM or Ctrl-C stops it cleanly, and SIGHUP makes it read its tokens and certificate again.
A flag overrides its environment variable.

Examples:
  batten-server
  batten-server --data ./models --grpc 127.0.0.1:0 --http 127.0.0.1:0
  batten-server --device gpu
  batten-server --grpc 0.0.0.0:50051 --http 0.0.0.0:8080 --tokens tokens.txt
  batten-server copy ./models postgres://batten@db/batten)";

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

// A flag that is given in some larger unit.
template <typename T>
void AddScaled(CLI::App& app, const char* name, T& value, T unit, const char* type, double least,
               const char* help) {
  const auto as_double = [](const T& amount) {
    if constexpr (requires { amount.count(); }) {
      return static_cast<double>(amount.count());
    } else {
      return static_cast<double>(amount);
    }
  };
  const double scale = as_double(unit);
  app.add_option_function<double>(
         name, [&value, scale](double given) { value = T(std::llround(given * scale)); }, help)
      ->check(CLI::Range(least, 4e18 / scale / 1000).description(""))
      ->type_name(type)
      ->default_str(absl::StrFormat("%.0f", as_double(value) / scale));
}

void AddMebibytes(CLI::App& app, const char* name, int64_t& bytes, double least, const char* help) {
  AddScaled(app, name, bytes, int64_t{1} << 20, "MIB", least, help);
}

void AddSeconds(CLI::App& app, const char* name, std::chrono::milliseconds& time,
                const char* help) {
  AddScaled<std::chrono::milliseconds>(app, name, time, std::chrono::seconds(1), "SECONDS", 0,
                                       help);
}

CLI::Validator Between(int64_t least, int64_t most) {
  return CLI::Range(least, most).description("");
}

s3::Place ParsePlace(const std::string& flag, const std::string& url) {
  absl::StatusOr<s3::Place> place = s3::Place::Parse(url);
  if (!place.ok()) throw CLI::ValidationError(flag, std::string(place.status().message()));
  return *std::move(place);
}

void AddPlace(CLI::App& app, const char* name, std::optional<s3::Place>& place, const char* help) {
  app.add_option_function<std::string>(
         name, [&place, name](const std::string& url) { place = ParsePlace(name, url); }, help)
      ->type_name("URL");
}

// For a flag that may be repeated, or hold several values with commas.
void AddEach(CLI::App& app, const char* name, const char* type, const char* help,
             const std::function<void(const std::string&)>& take) {
  app.add_option_function<std::vector<std::string>>(
         name,
         [take](const std::vector<std::string>& values) { std::ranges::for_each(values, take); },
         help)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
      ->allow_extra_args(false)
      ->delimiter(',')
      ->type_name(type)
      ->default_str("");
}

// Whether a URL is http or https, a host and any port. It may end in a slash.
bool IsBareUrl(const std::string& url) {
  const size_t host = url.find("://") + 3;
  const size_t end = url.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_:[]", host);
  return (url.starts_with("http://") || url.starts_with("https://")) &&
         host < std::min(end, url.size()) && (end == std::string::npos || url.substr(end) == "/");
}

// As a browser writes it.
std::string ParseOrigin(const std::string& text) {
  std::string origin = absl::AsciiStrToLower(text);
  if (!IsBareUrl(origin))
    throw CLI::ValidationError(
        "--allow-origin",
        "an origin is like https://maps.example.com, with no path and no wildcard");
  if (origin.ends_with('/')) origin.pop_back();
  if (origin.ends_with(origin.starts_with("https") ? ":443" : ":80"))
    origin.resize(origin.rfind(':'));
  return origin;
}

void AddObjectStorage(CLI::App& app, CatalogOptions& catalog) {
  app.option_defaults()->group("Object storage");
  AddPlace(app, "--blobs", catalog.blobs, "Keep the models' data under s3://BUCKET/PREFIX");
  app.add_option("--blob-cache", catalog.blob_cache_mib, "Disk for what has been read from there")
      ->check(Between(0, 1 << 30))
      ->type_name("MIB");
  AddEach(app, "--allow-source", "URL",
          "Let clients have the server read files under s3://BUCKET/FOLDER",
          [&catalog](const std::string& url) {
            catalog.sources.push_back(ParsePlace("--allow-source", url));
          });
  app.add_option("--s3-endpoint", catalog.s3_endpoint,
                 "The object storage (default: AWS_ENDPOINT_URL, or AWS)")
      ->type_name("URL");
}

void CheckObjectStorage(const CatalogOptions& catalog) {
  if (!catalog.s3_endpoint.empty() && !IsBareUrl(absl::AsciiStrToLower(catalog.s3_endpoint)))
    throw CLI::ValidationError("--s3-endpoint",
                               "it must be like https://HOST:PORT, with no path and no password");
  for (const s3::Place& source : catalog.sources) {
    if (catalog.blobs && (source.Holds(*catalog.blobs) || catalog.blobs->Holds(source)))
      throw CLI::ValidationError("--allow-source",
                                 "it overlaps --blobs, which would let any client read all models");
  }
}

void AddAccess(CLI::App& app, ServerFlags& flags) {
  app.option_defaults()->group("Access");
  auto* certificate =
      app.add_option("--tls-cert", flags.tls_certificate, "A PEM certificate chain, for both ports")
          ->type_name("FILE");
  certificate->needs(
      app.add_option("--tls-key", flags.tls_key, "Its key")->type_name("FILE")->needs(certificate));
  app.add_option(
         "--tokens", flags.tokens,
         R"(Bearer tokens: a line "TOKEN read" or "TOKEN write" each, with any prefix=TEXT and quota=SIZE)")
      ->type_name("FILE");
  app.add_flag("--public-tiles", flags.policy.public_tiles, "Serve map tiles without a token");
  app.add_flag("--allow-anonymous", flags.allow_anonymous, "Listen beyond loopback without tokens");
  app.add_option("--allow-host", flags.allowed_hosts,
                 "Without tokens: a host name, besides localhost, under which the viewer works")
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
      ->delimiter(',')
      ->type_name("NAME")
      ->default_str("");
  AddEach(app, "--allow-origin", "URL",
          "Another site, such as https://maps.example.com, whose pages may call the server",
          [&flags](const std::string& origin) {
            flags.allowed_origins.push_back(ParseOrigin(origin));
          });
}

void AddLimits(CLI::App& app, ServerFlags& flags) {
  admission::Policy& policy = flags.policy;
  CatalogOptions& catalog = flags.catalog;
  app.option_defaults()->group("Limits");
  app.add_option("--max-jobs", policy.work.jobs,
                 "Calls that are worked on at once, besides small ones")
      ->check(Between(1, 4096));
  app.add_option("--max-queue", policy.work.queue, "Calls that may wait to start")
      ->check(Between(0, 1 << 20));
  AddSeconds(app, "--queue-seconds", policy.work.wait, "How long they may wait");
  app.add_option("--max-rate", policy.requests_per_second,
                 "Requests a second, from one token or address")
      ->check(CLI::Range(1.0, 1e9).description(""));
  policy.memory_bytes = admission::MemoryAvailable() / 100 * 85;
  AddMebibytes(app, "--max-memory", policy.memory_bytes, 256,
               "For the server and its readers together");
  AddMebibytes(app, "--max-upload", catalog.uploads.bytes, 1, "The largest uploaded file");
  app.add_option("--keep-revisions", catalog.retention.revisions,
                 "Keep this many of each model's latest revisions")
      ->check(Between(1, INT64_MAX / 2));
  AddScaled<std::chrono::microseconds>(app, "--keep-days", catalog.retention.age,
                                       std::chrono::days(1), "DAYS", 0,
                                       "And all that are younger than this");
  app.add_option("--tile-cache", flags.tile_cache_mib, "Memory for map tiles")
      ->check(Between(0, 1 << 20))
      ->type_name("MIB");
  app.add_option("--mesh-cache", catalog.mesh_cache_mib, "Memory for the meshes of stored models")
      ->check(Between(0, 1 << 20))
      ->type_name("MIB");
  app.add_option("--cad-seconds", catalog.cad_reader.seconds,
                 "Time for reading one STEP or IGES file")
      ->check(Between(1, 1 << 20))
      ->type_name("SECONDS");
  app.add_option("--cad-memory", catalog.cad_reader.memory_mib,
                 "The most for reading one such file, within --max-memory")
      ->check(Between(256, 1 << 24))
      ->type_name("MIB");
}

void AddOperation(CLI::App& app, ServerFlags& flags) {
  const std::map<std::string, telemetry::Level> levels = {{"debug", telemetry::Level::kDebug},
                                                          {"info", telemetry::Level::kInfo},
                                                          {"warning", telemetry::Level::kWarning},
                                                          {"error", telemetry::Level::kError}};
  app.option_defaults()->group("Operation");
  app.add_option_function<std::string>(
         "--log-level",
         [&flags, levels](const std::string& name) { flags.log_level = levels.at(name); },
         "info logs each call, and debug each tile too")
      ->check(CLI::IsMember(levels))
      ->default_str("info");
  AddSeconds(app, "--drain-seconds", flags.drain,
             "After SIGTERM: how long to be unready and still serve");
  AddSeconds(app, "--grace-seconds", flags.grace, "Then how long running calls may take");
}

void AddCommands(CLI::App& app, ServerFlags& flags) {
  using Command = ServerFlags::Command;
  app.require_subcommand(0, 1);
  app.add_flag_callback(
      "--list-devices", [&] { flags.command = Command::kListDevices; },
      "Print the OpenCL devices and exit");
  app.add_subcommand("warm-up", "Compile the common kernels into the driver's cache, and exit")
      ->fallthrough()
      ->callback([&] { flags.command = Command::kWarmUp; });
  CLI::App& copy = *app.add_subcommand("copy", "Copy a store, which may be in use, into a new one");
  copy.callback([&] { flags.command = Command::kCopy; });
  copy.add_option("FROM", flags.from, "A data folder, an SQLite file, or a postgres:// URL")
      ->required();
  copy.add_option("TO", flags.to, "The same; a new path is a folder unless it ends in .sqlite")
      ->required();
  AddPlace(copy, "--blobs", flags.copied_blobs,
           "The s3:// URL of FROM's blobs, if it has some there; otherwise where TO's are to go");
  AddPlace(copy, "--to-blobs", flags.to_blobs, "Where TO's are to go, in either case");
  copy.add_option("--s3-endpoint", flags.catalog.s3_endpoint, "As for serving")->type_name("URL");
}

}  // namespace

std::variant<ServerFlags, int> ParseServerFlags(int argc, char** argv) {
  ServerFlags flags{.data = DefaultDataFolder(), .viewer = DefaultViewerFolder()};
  std::string grpc = "127.0.0.1:50051";
  std::string http = "127.0.0.1:8080";
  CLI::App app("Stores spline models, and evaluates, tessellates and fits them over gRPC.",
               "batten-server");
  app.footer(kExamples)->set_version_flag("--version", "batten-server " BATTEN_VERSION);
  AddCommands(app, flags);
  const size_t without_settings = app.get_options().size();
  app.option_defaults()->always_capture_default()->multi_option_policy(
      CLI::MultiOptionPolicy::TakeLast);
  app.add_option("--data", flags.data, "Folder for the store and scratch files")->type_name("DIR");
  app.add_option("--store", flags.catalog.store,
                 "A postgres:// URL, to share a store between servers")
      ->type_name("URL");
  app.add_option("--grpc", grpc, "Where to serve gRPC; port 0 picks a free one")
      ->type_name("HOST:PORT");
  app.add_option("--http", http, "Where to serve the viewer and map tiles")->type_name("HOST:PORT");
  app.add_option("--device", flags.device, "OpenCL device: auto, gpu, cpu, none, or part of a name")
      ->type_name("NAME");
  app.add_flag("--wait-for-kernels", flags.wait_for_kernels,
               "Make calls wait for the compiler, so that their last digits never vary");
  app.add_flag("--private", flags.is_private,
               "Serve only the program that starts this: on free ports, with a token of its own "
               "and by default a temporary store, until standard input ends");
  app.add_option("--viewer", flags.viewer, "The built viewer")->type_name("DIR");
  app.add_option("--cad-reader", flags.catalog.cad_reader.program,
                 "The program that reads IGES, BREP and some STEP files (default: "
                 "batten-cad-reader beside this one)")
      ->type_name("PATH")
      ->default_str("");
  AddAccess(app, flags);
  AddObjectStorage(app, flags.catalog);
  AddLimits(app, flags);
  AddOperation(app, flags);
  const std::vector<CLI::Option*> options = app.get_options();
  for (CLI::Option* option : std::span(options).subspan(without_settings)) {
    option->envname("BATTEN_" + absl::AsciiStrToUpper(
                                    absl::StrReplaceAll(option->get_lnames()[0], {{"-", "_"}})));
  }
  try {
    app.parse(argc, argv);
    if (flags.is_private) {
      grpc = http = "127.0.0.1:0";
      if (app.count("--data") == 0) flags.data.clear();
    }
    flags.grpc = ParseAddress("--grpc", grpc);
    flags.http = ParseAddress("--http", http);
    CheckObjectStorage(flags.catalog);
    // This limits its addresses, of which its libraries take some. Its memory is counted as it
    // grows.
    constexpr int64_t kLibrariesMib = 256;
    int& cad_mib = flags.catalog.cad_reader.memory_mib;
    cad_mib = static_cast<int>(
        std::min<int64_t>(cad_mib, (flags.policy.memory_bytes >> 20) + kLibrariesMib));
    if (!flags.catalog.store.empty() && !sql::IsPostgresUrl(flags.catalog.store))
      throw CLI::ValidationError("--store",
                                 "it must start with postgres://; SQLite's file is in --data");
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return flags;
}

}  // namespace batten
