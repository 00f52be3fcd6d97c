#include "server/serve.h"

#include <malloc.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "absl/cleanup/cleanup.h"
#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs_table.h"
#include "kernels/terrain/prediction.h"
#include "server/base/parallel.h"
#include "server/formats/raster/rasters.h"
#include "server/http/grpc_web.h"
#include "server/http/routes.h"
#include "server/http/server.h"
#include "server/private_mode.h"
#include "server/rpc/server.h"
#include "server/secrets.h"
#include "server/upkeep.h"

namespace batten {
namespace {

using telemetry::Level;
using telemetry::Log;

constexpr std::chrono::seconds kProbePause(1);
constexpr std::chrono::milliseconds kSecretsPause(500);

// Returns the signals that the server obeys. They are blocked before any thread starts, so that
// only sigwait sees them, whatever handlers the OpenCL driver installs.
sigset_t PrepareProcess() {
  sigset_t obeyed;
  sigemptyset(&obeyed);
  sigaddset(&obeyed, SIGTERM);
  sigaddset(&obeyed, SIGINT);
  sigaddset(&obeyed, SIGHUP);
  sigset_t blocked = obeyed;
  // These two become errors of the write that caused them.
  sigaddset(&blocked, SIGPIPE);
  sigaddset(&blocked, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &blocked, nullptr);

  // By default each 1 MiB message is mapped afresh, and its page faults cost more than its content.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 64 << 20);
  // Each keeps memory of its own, but with fewer, network threads wait for those of long calls.
  mallopt(M_ARENA_MAX, 8 * ProcessorCount());

  // Mosaics and HTTP clients need more descriptors than the usual soft limit.
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  return obeyed;
}

void LogDeviceFault(const absl::Status& fault) {
  if (fault.ok()) {
    Log(Level::kInfo, "the OpenCL device is in use again");
  } else {
    Log(Level::kWarning, "an OpenCL device is left aside; running the slower C++ references",
        {{"cause", std::string(fault.message())}});
  }
}

absl::Status ServeWith(const ServerFlags& flags, const sigset_t& obeyed, Secrets& secrets,
                       const admission::Policy& policy, const admission::Tls& tls, Catalog& catalog,
                       Compute& compute) {
  admission::Gate gate(policy, [&] { RelieveMemory(compute); });
  gate.metrics().Observe("batten_kernel_launches_total", "OpenCL kernels launched.",
                         [&] { return compute.launch_count(); });
  gate.metrics().Observe("batten_device_in_use", "1 while kernels run on an OpenCL device.",
                         [&] { return compute.device_name().empty() ? 0 : 1; });
  gate.metrics().Observe("batten_mesh_cache_hits_total", "Meshes answered from the cache.",
                         [&] { return catalog.meshes().hits(); });
  gate.metrics().Observe("batten_s3_requests_total", "Requests to object storage, with every try.",
                         [&] { return catalog.objects()->requests(); });
  gate.metrics().Observe("batten_s3_failures_total", "Those that failed.",
                         [&] { return catalog.objects()->failures(); });
  const Upkeep upkeep(catalog);

  // First, since it must outlive the replies that the routes hold.
  ASSIGN_OR_RETURN(const auto http,
                   http::Server::Listen(flags.http.bare_host(), flags.http.port, {}, tls));
  http::Routes routes(compute, catalog, gate, flags.tile_cache_mib << 20, flags.viewer);
  ASSIGN_OR_RETURN(
      const auto grpc,
      rpc::Server::Start({compute, catalog, http->port()}, gate,
                         absl::StrFormat("%s:%d", flags.grpc.host, flags.grpc.port), tls));
  // A page that has had its name pointed here still has no token.
  http::GrpcWeb bridge(
      grpc->InProcessChannel(),
      policy.tokens.required() ? std::vector<std::string>{"*"} : flags.allowed_hosts,
      flags.allowed_origins);
  http->Serve([&](const http::Request& request, http::Reply reply) {
    if (http::GrpcWeb::Serves(request)) {
      reply(bridge.Handle(request));
    } else {
      routes.Handle(request, std::move(reply));
    }
  });
  const absl::Cleanup stop_http = [&] { http->Stop(); };
  const auto set_readiness = [&](const absl::Status& status) {
    gate.SetReadiness(status);
    grpc->SetServing(status.ok());
  };

  Log(Level::kInfo, "serving",
      {{"version", BATTEN_VERSION},
       {"device", compute.device_name()},
       {"data", flags.data},
       {"store", catalog.shared() ? "PostgreSQL" : "SQLite"},
       {"blobs", flags.catalog.blobs ? flags.catalog.blobs->url() : ""},
       {"viewer", absl::StrFormat("http%s://%s:%d/", tls.key.empty() ? "" : "s", flags.http.host,
                                  http->port())}});
  telemetry::FlushLog();
  absl::PrintF("ready grpc=%s:%d http=%s:%d\n", flags.grpc.host, grpc->port(), flags.http.host,
               http->port());
  std::fflush(stdout);
  {
    const admission::Ticker probing(kProbePause,
                                    [&] { set_readiness(CheckReadiness(catalog, gate)); });
    const Secrets::Users users{[&](admission::Tokens tokens) { gate.SetTokens(std::move(tokens)); },
                               [&](const admission::Tls& changed) {
                                 RETURN_IF_ERROR(http->UseCertificate(changed));
                                 grpc->ChangeCertificate(changed);
                                 return absl::OkStatus();
                               }};
    const admission::Ticker watching(kSecretsPause,
                                     [&] { secrets.ReadAgain(users, /*at_once=*/false); });
    for (int signal = 0; sigwait(&obeyed, &signal) == 0 && signal == SIGHUP;)
      secrets.ReadAgain(users, /*at_once=*/true);
  }
  compute.StopCompiling();

  // Load balancers need time to notice.
  set_readiness(absl::UnavailableError("the server is stopping"));
  std::this_thread::sleep_for(flags.drain);
  const auto deadline = std::chrono::steady_clock::now() + flags.grace;
  grpc->Stop(flags.grace);
  http->Stop(deadline);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Compute>> StartCompute(const std::string& device) {
  ASSIGN_OR_RETURN(std::unique_ptr<Compute> compute,
                   Compute::Create({.device = device, .on_fault = LogDeviceFault}));
  if (compute->device_name().empty()) {
    if (compute->fault().ok())
      Log(Level::kWarning, "no OpenCL device is in use; running the slower C++ references");
    return compute;
  }
  RETURN_IF_ERROR(kernels::WarmUpNurbs(*compute));
  RETURN_IF_ERROR(kernels::WarmUpPrediction(*compute));
  return compute;
}

absl::Status Serve(ServerFlags flags) {
  const sigset_t obeyed = PrepareProcess();
  PrivateMode own;
  if (flags.is_private) {
    ASSIGN_OR_RETURN(own, PrivateMode::Enter(flags));
    absl::PrintF("token %s\n", own.token);
  }
  admission::Policy policy = flags.policy;
  admission::Tls tls;
  Secrets secrets(flags);
  RETURN_IF_ERROR(secrets.ReadFirst(policy.tokens, tls));
  ASSIGN_OR_RETURN(std::unique_ptr<Catalog> catalog, Catalog::Open(flags.data, flags.catalog));
  ASSIGN_OR_RETURN(const std::unique_ptr<Compute> compute, StartCompute(flags.device));
  if (!flags.wait_for_kernels) compute->CompileInBackground();
  // A private server seldom meets a raster, and its start is part of a command.
  if (!flags.is_private) formats::WarmUpRasters();
  // Its threads would take the priority of the call that first needs them.
  RETURN_IF_ERROR(ParallelFor(0, nullptr));
  RETURN_IF_ERROR(ServeWith(flags, obeyed, secrets, policy, tls, *catalog, *compute));

  // A compiler cannot be interrupted, and may take a minute.
  catalog.reset();
  own.folder.reset();
  if (compute->StopCompiling()) {
    telemetry::FlushLog();
    std::_Exit(0);
  }
  return absl::OkStatus();
}

}  // namespace batten
