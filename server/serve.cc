#include "server/serve.h"

#include <malloc.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdio>
#include <fstream>
#include <iterator>

#include "absl/cleanup/cleanup.h"
#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs_table.h"
#include "kernels/terrain/prediction.h"
#include "server/base/parallel.h"
#include "server/formats/raster/rasters.h"
#include "server/http/grpc_web.h"
#include "server/http/routes.h"
#include "server/http/server.h"
#include "server/rpc/server.h"

namespace batten {
namespace {

using telemetry::Level;
using telemetry::Log;

constexpr std::chrono::milliseconds kMemoryPause(100);
constexpr std::chrono::seconds kProbePause(1);
constexpr std::chrono::minutes kTidyPause(1);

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

absl::StatusOr<std::string> ReadSetting(const char* flag, const std::string& path) {
  std::error_code ignored;
  std::ifstream file(path, std::ios::binary);
  if (!file || std::filesystem::is_directory(path, ignored))
    return InvalidArgument("%s: cannot read %s", flag, path);
  std::string text(std::istreambuf_iterator<char>(file), {});
  if (text.empty()) return InvalidArgument("%s: %s is empty", flag, path);
  return text;
}

bool IsLoopback(const Address& address) {
  addrinfo* found = nullptr;
  if (getaddrinfo(address.bare_host().c_str(), nullptr, nullptr, &found) != 0) return false;
  const absl::Cleanup release = [&] { freeaddrinfo(found); };
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    const bool local =
        each->ai_family == AF_INET
            ? ntohl(reinterpret_cast<const sockaddr_in*>(each->ai_addr)->sin_addr.s_addr) >> 24 ==
                  IN_LOOPBACKNET
            : IN6_IS_ADDR_LOOPBACK(
                  &reinterpret_cast<const sockaddr_in6*>(each->ai_addr)->sin6_addr);
    if (!local) return false;
  }
  return true;
}

absl::Status ReadAccess(const ServerFlags& flags, admission::Policy& policy, admission::Tls& tls) {
  if (!flags.tls_certificate.empty()) {
    ASSIGN_OR_RETURN(tls.certificate, ReadSetting("--tls-cert", flags.tls_certificate));
    ASSIGN_OR_RETURN(tls.key, ReadSetting("--tls-key", flags.tls_key));
  }
  if (!flags.tokens.empty()) {
    ASSIGN_OR_RETURN(const std::string text, ReadSetting("--tokens", flags.tokens));
    ASSIGN_OR_RETURN(policy.tokens, Within(flags.tokens + ": ", admission::Tokens::Parse(text)));
  }
  if (policy.tokens.required() || flags.allow_anonymous) return absl::OkStatus();
  for (const Address& address : {flags.grpc, flags.http}) {
    if (IsLoopback(address)) continue;
    return Error(absl::StatusCode::kFailedPrecondition,
                 "%s is beyond loopback, where anyone could change the models; give --tokens FILE, "
                 "or --allow-anonymous",
                 address.host);
  }
  return absl::OkStatus();
}

absl::Status Probe(Compute& compute, Catalog& catalog) {
  RETURN_IF_ERROR(catalog.CheckStore());
  if (compute.device_name().empty()) return absl::OkStatus();
  return Within("the OpenCL device is failing: ", compute.Upload(compute.Acquire<double>(1)));
}

// The work that a running server does by itself.
class Upkeep {
 public:
  Upkeep(Compute& compute, Catalog& catalog, admission::Gate& gate)
      : memory_(kMemoryPause,
                [&] {
                  if (!gate.MeasureMemory()) return;
                  catalog.EmptyCache();
                  malloc_trim(0);
                  gate.MeasureMemory();
                }),
        tidying_(kTidyPause, [&] {
          const absl::Status status = CatchExceptions([&] { return catalog.Tidy(); });
          if (!status.ok())
            Log(Level::kWarning, "cleaning up failed", {{"error", status.ToString()}});
        }) {
    gate.metrics().Observe("batten_kernel_launches_total", "OpenCL kernels launched.",
                           [&] { return compute.launch_count(); });
  }

 private:
  admission::Ticker memory_;
  admission::Ticker tidying_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Compute>> StartCompute(const std::string& device) {
  ASSIGN_OR_RETURN(std::unique_ptr<Compute> compute, Compute::Create({.device = device}));
  if (compute->device_name().empty()) {
    Log(Level::kWarning, "no OpenCL device is in use; running the slower C++ references");
    return compute;
  }
  RETURN_IF_ERROR(kernels::WarmUpNurbs(*compute));
  RETURN_IF_ERROR(kernels::WarmUpPrediction(*compute));
  return compute;
}

absl::Status Serve(const ServerFlags& flags) {
  const sigset_t stop = PrepareProcess();
  admission::Policy policy = flags.policy;
  admission::Tls tls;
  RETURN_IF_ERROR(ReadAccess(flags, policy, tls));
  ASSIGN_OR_RETURN(const std::unique_ptr<Catalog> catalog,
                   Catalog::Open(flags.data, flags.catalog));
  ASSIGN_OR_RETURN(const std::unique_ptr<Compute> compute, StartCompute(flags.device));
  formats::WarmUpRasters();
  admission::Gate gate(policy);
  const Upkeep upkeep(*compute, *catalog, gate);

  // First, since it must outlive the replies that the routes hold.
  ASSIGN_OR_RETURN(const auto http,
                   http::Server::Listen(flags.http.bare_host(), flags.http.port, {}, tls));
  http::Routes routes(*compute, *catalog, gate, flags.tile_cache_mib << 20, flags.viewer);
  ASSIGN_OR_RETURN(
      const auto grpc,
      rpc::Server::Start({*compute, *catalog, http->port()}, gate,
                         absl::StrFormat("%s:%d", flags.grpc.host, flags.grpc.port), tls));
  // A page that has had its name pointed here still has no token.
  http::GrpcWeb bridge(grpc->InProcessChannel(), policy.tokens.required()
                                                     ? std::vector<std::string>{"*"}
                                                     : flags.allowed_hosts);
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
       {"device", compute->device_name()},
       {"data", flags.data},
       {"store", catalog->shared() ? "PostgreSQL" : "SQLite"},
       {"viewer", absl::StrFormat("http%s://%s:%d/", tls.key.empty() ? "" : "s", flags.http.host,
                                  http->port())}});
  telemetry::FlushLog();
  absl::PrintF("ready grpc=%s:%d http=%s:%d\n", flags.grpc.host, grpc->port(), flags.http.host,
               http->port());
  std::fflush(stdout);
  {
    const admission::Ticker probing(kProbePause, [&] { set_readiness(Probe(*compute, *catalog)); });
    int signal = 0;
    sigwait(&stop, &signal);
  }

  // Load balancers need time to notice.
  set_readiness(absl::UnavailableError("the server is stopping"));
  std::this_thread::sleep_for(flags.drain);
  const auto deadline = std::chrono::steady_clock::now() + flags.grace;
  grpc->Stop(flags.grace);
  http->Stop(deadline);
  return absl::OkStatus();
}

}  // namespace batten
