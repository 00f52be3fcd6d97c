#include <malloc.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdio>

#include "absl/cleanup/cleanup.h"
#include "kernels/base/parallel.h"
#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs_table.h"
#include "kernels/runtime/device_choice.h"
#include "kernels/terrain/prediction.h"
#include "server/flags.h"
#include "server/formats/rasters.h"
#include "server/http/grpc_web.h"
#include "server/http/routes.h"
#include "server/http/server.h"
#include "server/rpc/server.h"

namespace batten {
namespace {

constexpr std::chrono::seconds kStopGrace(5);

// Returns the signals that stop the server. They are blocked before any thread starts, so that only
// sigwait sees them, whatever handlers the OpenCL driver installs.
sigset_t PrepareProcess() {
  sigset_t stop;
  sigemptyset(&stop);
  sigaddset(&stop, SIGTERM);
  sigaddset(&stop, SIGINT);
  sigset_t blocked = stop;
  // These two become errors of the write that caused them.
  sigaddset(&blocked, SIGPIPE);
  sigaddset(&blocked, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &blocked, nullptr);

  // By default each 1 MiB message is mapped afresh, and its page faults cost more than its content.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
  mallopt(M_ARENA_MAX, 2 * ProcessorCount());

  // Mosaics and HTTP clients need more descriptors than the usual soft limit.
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  return stop;
}

absl::StatusOr<std::unique_ptr<Compute>> StartCompute(const std::string& device) {
  ASSIGN_OR_RETURN(std::unique_ptr<Compute> compute, Compute::Create({.device = device}));
  if (compute->device_name().empty()) {
    absl::FPrintF(stderr, "no OpenCL device is in use; running the slower C++ references\n");
    return compute;
  }
  absl::FPrintF(stderr, "OpenCL device: %s\n", compute->device_name());
  RETURN_IF_ERROR(kernels::WarmUpNurbs(*compute));
  RETURN_IF_ERROR(kernels::WarmUpPrediction(*compute));
  return compute;
}

absl::Status Serve(const ServerFlags& flags) {
  const sigset_t stop = PrepareProcess();
  ASSIGN_OR_RETURN(const std::unique_ptr<Catalog> catalog,
                   Catalog::Open(flags.data, flags.cad_reader));
  ASSIGN_OR_RETURN(const std::unique_ptr<Compute> compute, StartCompute(flags.device));
  formats::WarmUpRasters();

  // Declared first, since it must outlive the replies that the routes hold.
  std::unique_ptr<http::Server> http;
  http::Routes routes(*compute, *catalog, flags.tile_cache_mib << 20, flags.viewer);
  std::string http_host = flags.http.host;
  std::erase_if(http_host, [](char c) { return c == '[' || c == ']'; });
  ASSIGN_OR_RETURN(http, http::Server::Listen(http_host, flags.http.port));
  ASSIGN_OR_RETURN(const auto grpc,
                   rpc::Server::Start({*compute, *catalog, http->port()},
                                      absl::StrFormat("%s:%d", flags.grpc.host, flags.grpc.port)));
  http::GrpcWeb bridge(grpc->InProcessChannel(), flags.allowed_hosts);
  http->Serve([&](const http::Request& request, http::Reply reply) {
    if (http::GrpcWeb::Serves(request)) {
      reply(bridge.Handle(request));
    } else {
      routes.Handle(request, std::move(reply));
    }
  });
  const absl::Cleanup stop_http = [&] { http->Stop(); };
  absl::FPrintF(stderr, "data folder: %s\nviewer: http://%s:%d/\n", flags.data, flags.http.host,
                http->port());
  absl::PrintF("ready grpc=%s:%d http=%s:%d\n", flags.grpc.host, grpc->port(), flags.http.host,
               http->port());
  std::fflush(stdout);

  int signal = 0;
  sigwait(&stop, &signal);
  absl::FPrintF(stderr, "stopping\n");
  grpc->Stop(kStopGrace);
  return absl::OkStatus();
}

int Main(int argc, char** argv) {
  const std::variant<ServerFlags, int> parsed = ParseServerFlags(argc, argv);
  const auto* flags = std::get_if<ServerFlags>(&parsed);
  if (flags == nullptr) return *std::get_if<int>(&parsed);
  if (flags->list_devices) {
    for (const kernels::DeviceInfo& device : kernels::ListDevices()) {
      absl::PrintF("%s (%s%s%s)\n", device.name, device.platform, device.is_gpu ? ", GPU" : "",
                   device.has_doubles ? "" : ", no doubles");
    }
    return 0;
  }
  const absl::Status status = CatchExceptions([&] { return Serve(*flags); });
  if (!status.ok()) absl::FPrintF(stderr, "batten-server: %s\n", status.message());
  return status.ok() ? 0 : 1;
}

}  // namespace
}  // namespace batten

int main(int argc, char** argv) { return batten::Main(argc, argv); }
