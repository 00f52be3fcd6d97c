#include "server/rpc/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/resource_quota.h>

#include <type_traits>
#include <utility>

#include "batten/v1/diagnostics_service.grpc.pb.h"
#include "batten/v1/geometry_service.grpc.pb.h"
#include "batten/v1/models_service.grpc.pb.h"
#include "batten/v1/terrain_service.grpc.pb.h"
#include "server/rpc/credentials.h"
#include "server/rpc/evaluate_wire.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reactors.h"
#include "server/rpc/wire.h"

namespace batten::rpc {
namespace {

using Context = grpc::CallbackServerContext;

constexpr bool kReads = false;
constexpr bool kWrites = true;

// A silent client is pinged after the first, and dropped if it has not answered after the second.
constexpr int kKeepaliveMilliseconds = 20'000;
constexpr int kKeepaliveAnswerMilliseconds = 20'000;
// Stock clients ping at most every 10 s. gRPC's default drops those that do more than every 300.
constexpr int kLeastPingPauseMilliseconds = 1000;

struct Dispatcher {
  const Backend& backend;
  admission::Gate& gate;
  RunningCalls running;

  // The reactor keeps the request, and reads it before `writes` or a handler looks at it.
  template <typename Request, typename Writes>
  std::pair<Call::Arrival, const Request*> Arrive(Context* context, const char* method,
                                                  const grpc::ByteBuffer* bytes, Writes writes) {
    const auto request = std::make_shared<Request>();
    // The call owns the bytes, and would otherwise keep them beside their parsed form.
    return {{gate, running, backend, context, method,
             [writes, own = request.get()] { return writes(*own); }, request,
             const_cast<grpc::ByteBuffer*>(bytes)},
            request.get()};
  }
};

template <typename Request, typename Response>
grpc::ServerUnaryReactor* Unary(std::pair<Call::Arrival, const Request*> arrival,
                                absl::StatusOr<Response> (*handler)(const Backend&, const Request&,
                                                                    Job&),
                                grpc::ByteBuffer* bytes) {
  const auto body = [handler, bytes, request = arrival.second](const Backend& backend,
                                                               Job& job) -> absl::Status {
    ASSIGN_OR_RETURN(Response response, handler(backend, *request, job));
    ASSIGN_OR_RETURN(*bytes, ToWire(response));
    return absl::OkStatus();
  };
  return new UnaryReactor(std::move(arrival.first), body,
                          /*quick=*/std::is_same_v<Request, v1::GetStatusRequest>);
}

template <typename Request, typename Handler>
grpc::ServerWriteReactor<grpc::ByteBuffer>* Streaming(
    std::pair<Call::Arrival, const Request*> arrival, Handler handler) {
  const auto decode = [handler, request = arrival.second](const Backend& backend) {
    return handler(backend, *request);
  };
  using Response = typename std::invoke_result_t<decltype(decode), const Backend&>::Response;
  return new StreamReactor<Response>(std::move(arrival.first), decode);
}

// `writes` may depend on `request`.
#define BATTEN_ARRIVE(service, method, writes) \
  dispatcher_.Arrive<v1::method##Request>(     \
      context, #service "/" #method, bytes,    \
      []([[maybe_unused]] const auto& request) { return writes; })

#define BATTEN_UNARY(service, method, writes)                                           \
  grpc::ServerUnaryReactor* method(Context* context, const grpc::ByteBuffer* bytes,     \
                                   grpc::ByteBuffer* response) override {               \
    return Unary(BATTEN_ARRIVE(service, method, writes), operations::method, response); \
  }

// After `writes` come one of the functions in handlers.h, and its arguments before the backend.
#define BATTEN_STREAMING(service, method, writes, handler, ...)                                \
  grpc::ServerWriteReactor<grpc::ByteBuffer>* method(Context* context,                         \
                                                     const grpc::ByteBuffer* bytes) override { \
    return Streaming(BATTEN_ARRIVE(service, method, writes),                                   \
                     [](const Backend& backend, const auto& request) {                         \
                       return handler(__VA_ARGS__ __VA_OPT__(, ) backend, request);            \
                     });                                                                       \
  }

// A service whose methods take and give bytes; see wire.h.
template <typename Service, template <typename> class... Methods>
struct OnBytes : Service {};
template <typename Service, template <typename> class First, template <typename> class... Rest>
struct OnBytes<Service, First, Rest...> : OnBytes<First<Service>, Rest...> {};

class ModelsService final
    : public OnBytes<
          v1::Models::Service, v1::Models::WithRawCallbackMethod_Create,
          v1::Models::WithRawCallbackMethod_Get, v1::Models::WithRawCallbackMethod_Download,
          v1::Models::WithRawCallbackMethod_List, v1::Models::WithRawCallbackMethod_Delete,
          v1::Models::WithRawCallbackMethod_Upload, v1::Models::WithRawCallbackMethod_Import,
          v1::Models::WithRawCallbackMethod_ImportShard, v1::Models::WithRawCallbackMethod_Export,
          v1::Models::WithRawCallbackMethod_Edit, v1::Models::WithRawCallbackMethod_Rollback,
          v1::Models::WithRawCallbackMethod_Watch> {
 public:
  explicit ModelsService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_UNARY(Models, Create, kWrites)
  BATTEN_UNARY(Models, Get, kReads)
  BATTEN_STREAMING(Models, Download, kReads, Messages, operations::Download)
  BATTEN_UNARY(Models, List, kReads)
  BATTEN_UNARY(Models, Delete, kWrites)
  BATTEN_UNARY(Models, Upload, kWrites)
  BATTEN_STREAMING(Models, Import, kWrites, LastMessage, operations::Import,
                   &v1::ImportResponse::mutable_model)
  BATTEN_STREAMING(Models, ImportShard, kWrites, LastMessage, operations::ImportShard,
                   &v1::ImportShardResponse::mutable_result)
  BATTEN_STREAMING(Models, Export, kReads, Messages, operations::Export)
  BATTEN_UNARY(Models, Edit, kWrites)
  BATTEN_UNARY(Models, Rollback, kWrites)
  BATTEN_STREAMING(Models, Watch, kReads, Changes)

 private:
  Dispatcher& dispatcher_;
};

class GeometryService final
    : public OnBytes<
          v1::Geometry::WithCallbackMethod_Regress<v1::Geometry::Service>,
          v1::Geometry::WithRawCallbackMethod_Evaluate,
          v1::Geometry::WithRawCallbackMethod_Tessellate, v1::Geometry::WithRawCallbackMethod_Fit,
          v1::Geometry::WithRawCallbackMethod_Convert, v1::Geometry::WithRawCallbackMethod_Compress,
          v1::Geometry::WithRawCallbackMethod_StreamDetails,
          v1::Geometry::WithRawCallbackMethod_Lattice,
          v1::Geometry::WithRawCallbackMethod_Isosurface,
          v1::Geometry::WithRawCallbackMethod_Construct, v1::Geometry::WithRawCallbackMethod_Seam,
          v1::Geometry::WithRawCallbackMethod_Poisson,
          v1::Geometry::WithRawCallbackMethod_Subdivide, v1::Geometry::WithRawCallbackMethod_Smooth,
          v1::Geometry::WithRawCallbackMethod_Toolpath,
          v1::Geometry::WithRawCallbackMethod_Quadmesh, v1::Geometry::WithRawCallbackMethod_Entropy,
          v1::Geometry::WithRawCallbackMethod_Measure, v1::Geometry::WithRawCallbackMethod_Closest,
          v1::Geometry::WithRawCallbackMethod_Raycast, v1::Geometry::WithRawCallbackMethod_Section,
          v1::Geometry::WithRawCallbackMethod_Compare> {
 public:
  explicit GeometryService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_STREAMING(Geometry, Evaluate, kReads, EvaluateOnWire)
  BATTEN_STREAMING(Geometry, Tessellate, kReads, Messages, operations::Tessellate)
  BATTEN_STREAMING(Geometry, Fit, !request.name().empty(), Messages, operations::Fit)
  BATTEN_STREAMING(Geometry, Convert, !request.name().empty(), LastMessage, operations::Convert,
                   &v1::ConvertResponse::mutable_result)
  BATTEN_STREAMING(Geometry, Compress, !request.name().empty(), LastMessage, operations::Compress,
                   &v1::CompressResponse::mutable_result)
  BATTEN_STREAMING(Geometry, StreamDetails, kReads, Messages, operations::StreamDetails)
  BATTEN_STREAMING(Geometry, Lattice, !request.name().empty(), Messages, operations::Lattice)
  BATTEN_STREAMING(Geometry, Isosurface, !request.name().empty(), Messages, operations::Isosurface)
  BATTEN_STREAMING(Geometry, Construct, !request.name().empty(), LastMessage, operations::Construct,
                   &v1::ConstructResponse::mutable_result)
  BATTEN_STREAMING(Geometry, Seam, !request.name().empty(), LastMessage, operations::Seam,
                   &v1::SeamResponse::mutable_result)
  BATTEN_STREAMING(Geometry, Poisson, !request.name().empty(), LastMessage, operations::Poisson,
                   &v1::PoissonResponse::mutable_result)
  BATTEN_STREAMING(Geometry, Subdivide, !request.name().empty(), Messages, operations::Subdivide)
  BATTEN_STREAMING(Geometry, Smooth, !request.name().empty(), Messages, operations::Smooth)
  BATTEN_STREAMING(Geometry, Toolpath, !request.name().empty(), Messages, operations::Toolpath)
  BATTEN_STREAMING(Geometry, Quadmesh, !request.name().empty(), Messages, operations::Quadmesh)
  BATTEN_STREAMING(Geometry, Entropy, !request.name().empty(), LastMessage, operations::Entropy,
                   &v1::EntropyResponse::mutable_result)
  BATTEN_STREAMING(Geometry, Measure, kReads, LastMessage, operations::Measure,
                   &v1::MeasureResponse::mutable_result)
  BATTEN_STREAMING(Geometry, Closest, kReads, Messages, operations::Closest)
  BATTEN_STREAMING(Geometry, Raycast, kReads, Messages, operations::Raycast)
  BATTEN_STREAMING(Geometry, Section, !request.name().empty(), Messages, operations::Section)
  BATTEN_STREAMING(Geometry, Compare, !request.name().empty(), LastMessage, operations::Compare,
                   &v1::CompareResponse::mutable_result)

  // Its first message says whether it writes.
  grpc::ServerBidiReactor<v1::RegressRequest, v1::RegressResponse>* Regress(
      Context* context) override {
    return new DialogueReactor({dispatcher_.gate, dispatcher_.running, dispatcher_.backend, context,
                                "Geometry/Regress", [] { return kReads; }},
                               operations::Regress);
  }

 private:
  Dispatcher& dispatcher_;
};

class TerrainService final
    : public OnBytes<v1::Terrain::Service, v1::Terrain::WithRawCallbackMethod_Stream,
                     v1::Terrain::WithRawCallbackMethod_Sample,
                     v1::Terrain::WithRawCallbackMethod_ExportTiles> {
 public:
  explicit TerrainService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_STREAMING(Terrain, Stream, kReads, Messages, operations::StreamTerrain)
  BATTEN_UNARY(Terrain, Sample, kReads)
  BATTEN_STREAMING(Terrain, ExportTiles, kReads, Messages, operations::ExportTiles)

 private:
  Dispatcher& dispatcher_;
};

class DiagnosticsService final
    : public OnBytes<v1::Diagnostics::Service, v1::Diagnostics::WithRawCallbackMethod_GetStatus> {
 public:
  explicit DiagnosticsService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_UNARY(Diagnostics, GetStatus, kReads)

 private:
  Dispatcher& dispatcher_;
};

// The services, and one way to reach them.
struct Endpoint {
  Dispatcher dispatcher;
  ModelsService models{dispatcher};
  GeometryService geometry{dispatcher};
  TerrainService terrain{dispatcher};
  DiagnosticsService diagnostics{dispatcher};
  std::unique_ptr<grpc::Server> server;

  void Start(grpc::ServerBuilder& builder) {
    builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
    builder.RegisterService(&models).RegisterService(&geometry);
    builder.RegisterService(&terrain).RegisterService(&diagnostics);
    server = builder.BuildAndStart();
  }

  // The order keeps a slow client from losing the end of its answer. On Shutdown, gRPC sends each
  // client a ping, and closes the socket both ways once that is answered and no call is left. If a
  // call is the last to end, its data may still be on the way. The client's next acknowledgement
  // then draws a TCP reset, which discards the rest (github.com/grpc/grpc/issues/14643). If the
  // calls end first, the ping follows their data, so its answer shows that the client has received
  // all of it.
  void Stop(std::chrono::milliseconds grace) {
    if (!server) return;
    const auto deadline = std::chrono::steady_clock::now() + grace;
    server->GetHealthCheckService()->Shutdown();
    dispatcher.running.Drain(deadline);
    server->Shutdown(std::chrono::system_clock::now() +
                     (deadline - std::chrono::steady_clock::now()));
    server.reset();
  }
};

}  // namespace

struct Server::Parts {
  Backend backend;
  admission::Gate& gate;
  std::shared_ptr<ChangingCredentials> credentials;
  Endpoint network{{backend, gate}};
  // Apart, since gRPC gives in-process calls no grace when their server stops.
  Endpoint in_process{{backend, gate}};
  int port = 0;
};

Server::Server(Backend backend, admission::Gate& gate)
    : parts_(new Parts{std::move(backend), gate}) {}

Server::~Server() {
  Stop({});
  parts_->in_process.Stop({});
}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(Backend backend, admission::Gate& gate,
                                                      const std::string& address,
                                                      const admission::Tls& tls) {
  static std::once_flag once;
  std::call_once(once, [] {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  });
  backend.tls = !tls.certificate.empty();
  std::unique_ptr<Server> server(new Server(std::move(backend), gate));
  Parts& parts = *server->parts_;
  grpc::ServerBuilder builder;
  if (parts.backend.tls) parts.credentials = std::make_shared<ChangingCredentials>(tls);
  builder.AddListeningPort(
      address, parts.credentials ? parts.credentials : grpc::InsecureServerCredentials(),
      &parts.port);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveAnswerMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             kLeastPingPauseMilliseconds);
  // Otherwise a second server would share the port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // A request is read before its token is seen, so all of them together need a limit.
  if (const int64_t memory = gate.policy().memory_bytes; memory > 0)
    builder.SetResourceQuota(
        grpc::ResourceQuota().Resize(std::max<int64_t>(memory / 2, int64_t{2} * kMaxRequestBytes)));
  parts.network.Start(builder);
  if (!parts.network.server || parts.port == 0) {
    return Error(absl::StatusCode::kUnavailable,
                 "cannot listen for gRPC on %s; is the port in use?", address);
  }
  for (const char* service :
       {v1::Models::service_full_name(), v1::Geometry::service_full_name(),
        v1::Terrain::service_full_name(), v1::Diagnostics::service_full_name()}) {
    parts.network.server->GetHealthCheckService()->SetServingStatus(service, true);
  }
  grpc::ServerBuilder without_port;
  parts.in_process.Start(without_port);
  return server;
}

int Server::port() const { return parts_->port; }

void Server::SetServing(bool serving) {
  parts_->network.server->GetHealthCheckService()->SetServingStatus(serving);
}

void Server::ChangeCertificate(const admission::Tls& tls) { parts_->credentials->Change(tls); }

std::shared_ptr<grpc::Channel> Server::InProcessChannel() const {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  return parts_->in_process.server->InProcessChannel(arguments);
}

void Server::Stop(std::chrono::milliseconds grace) {
  if (!parts_->network.server) return;
  // Watches never end by themselves, so they would use up all the grace.
  parts_->backend.catalog.changes().Close();
  parts_->network.Stop(grace);
}

}  // namespace batten::rpc
