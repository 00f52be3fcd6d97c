#include "server/rpc/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/resource_quota.h>

#include <type_traits>

#include "batten/v1/diagnostics_service.grpc.pb.h"
#include "batten/v1/geometry_service.grpc.pb.h"
#include "batten/v1/models_service.grpc.pb.h"
#include "batten/v1/terrain_service.grpc.pb.h"
#include "server/rpc/credentials.h"
#include "server/rpc/evaluate_wire.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reactors.h"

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

template <typename Request>
admission::Weight WeightOf(const Request& request) {
  bool light =
      std::is_same_v<Request, v1::ListRequest> || std::is_same_v<Request, v1::DeleteRequest>;
  if constexpr (std::is_same_v<Request, v1::GetRequest>)
    light = request.view() != v1::MODEL_VIEW_FULL;
  if constexpr (std::is_same_v<Request, v1::WatchRequest>) light = !request.has_mesh();
  return light ? admission::Weight::kLight : admission::Weight::kUnknown;
}

size_t SizeOf(const google::protobuf::Message& request) { return request.ByteSizeLong(); }
size_t SizeOf(const grpc::ByteBuffer& request) { return request.Length(); }

struct Dispatcher {
  const Backend& backend;
  admission::Gate& gate;
  RunningCalls running;

  Call::Arrival Arrive(Context* context, const char* method, bool writes) {
    return {gate, running, backend, context, method, writes};
  }

  template <typename Request>
  Call::Arrival Arrive(Context* context, const char* method, bool writes, const Request& request) {
    return {gate, running, backend, context, method, writes, WeightOf(request), SizeOf(request)};
  }
};

template <typename Request, typename Response>
grpc::ServerUnaryReactor* Unary(const Call::Arrival& arrival,
                                absl::StatusOr<Response> (*handler)(const Backend&, const Request&,
                                                                    Job&),
                                const Request* request, Response* response, bool quick = false) {
  const auto work = [=](const Backend& backend, Job& job) -> absl::Status {
    ASSIGN_OR_RETURN(*response, handler(backend, *request, job));
    return absl::OkStatus();
  };
  return new UnaryReactor(arrival, work, quick);
}

// `writes` may depend on the request.
#define BATTEN_UNARY(service, method, Response, writes)                                  \
  grpc::ServerUnaryReactor* method(Context* context, const v1::method##Request* request, \
                                   std::add_pointer_t<Response> response) override {     \
    return Unary(dispatcher_.Arrive(context, #service "/" #method, writes, *request),    \
                 operations::method, request, response);                                 \
  }

// After `writes` come one of the functions in handlers.h, and its arguments before the backend.
#define BATTEN_STREAMING(service, method, writes, handler, ...)              \
  grpc::ServerWriteReactor<v1::method##Response>* method(                    \
      Context* context, const v1::method##Request* request) override {       \
    return new StreamReactor<v1::method##Response>(                          \
        dispatcher_.Arrive(context, #service "/" #method, writes, *request), \
        [request](const Backend& backend) {                                  \
          return handler(__VA_ARGS__ __VA_OPT__(, ) backend, *request);      \
        });                                                                  \
  }

class ModelsService final : public v1::Models::CallbackService {
 public:
  explicit ModelsService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_UNARY(Models, Create, v1::Model, kWrites)
  BATTEN_UNARY(Models, Get, v1::Model, kReads)
  BATTEN_STREAMING(Models, Download, kReads, Messages, operations::Download)
  BATTEN_UNARY(Models, List, v1::ListResponse, kReads)
  BATTEN_UNARY(Models, Delete, google::protobuf::Empty, kWrites)
  BATTEN_UNARY(Models, Upload, v1::UploadResponse, kWrites)
  BATTEN_STREAMING(Models, Import, kWrites, LastMessage, operations::Import,
                   &v1::ImportResponse::mutable_model)
  BATTEN_STREAMING(Models, Export, kReads, FileData<v1::ExportResponse>, operations::Export)
  BATTEN_UNARY(Models, Edit, v1::EditResponse, kWrites)
  BATTEN_UNARY(Models, Rollback, v1::Model, kWrites)
  BATTEN_STREAMING(Models, Watch, kReads, Changes)

 private:
  Dispatcher& dispatcher_;
};

class GeometryService final
    : public v1::Geometry::WithRawCallbackMethod_Evaluate<v1::Geometry::CallbackService> {
 public:
  explicit GeometryService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  grpc::ServerWriteReactor<grpc::ByteBuffer>* Evaluate(Context* context,
                                                       const grpc::ByteBuffer* request) override {
    // The call owns the bytes, and would otherwise keep them beside their parsed form.
    auto* bytes = const_cast<grpc::ByteBuffer*>(request);
    return new StreamReactor<grpc::ByteBuffer>(
        dispatcher_.Arrive(context, "Geometry/Evaluate", kReads, *request),
        [bytes](const Backend& backend) { return EvaluateOnWire(backend, *bytes); });
  }

  BATTEN_STREAMING(Geometry, Tessellate, kReads, Messages, operations::Tessellate)
  BATTEN_STREAMING(Geometry, Fit, !request->name().empty(), Messages, operations::Fit)
  BATTEN_STREAMING(Geometry, Convert, !request->name().empty(), LastMessage, operations::Convert,
                   &v1::ConvertResponse::mutable_result)
  BATTEN_STREAMING(Geometry, Compress, !request->name().empty(), LastMessage, operations::Compress,
                   &v1::CompressResponse::mutable_result)
  BATTEN_STREAMING(Geometry, StreamDetails, kReads, Messages, operations::StreamDetails)

  // Its first message says whether it writes.
  grpc::ServerBidiReactor<v1::RegressRequest, v1::RegressResponse>* Regress(
      Context* context) override {
    return new DialogueReactor(dispatcher_.Arrive(context, "Geometry/Regress", kReads),
                               operations::Regress);
  }

 private:
  Dispatcher& dispatcher_;
};

class TerrainService final : public v1::Terrain::CallbackService {
 public:
  explicit TerrainService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_STREAMING(Terrain, Stream, kReads, Messages, operations::StreamTerrain)
  BATTEN_UNARY(Terrain, Sample, v1::SampleResponse, kReads)
  BATTEN_STREAMING(Terrain, ExportTiles, kReads, Messages, operations::ExportTiles)

 private:
  Dispatcher& dispatcher_;
};

class DiagnosticsService final : public v1::Diagnostics::CallbackService {
 public:
  explicit DiagnosticsService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  grpc::ServerUnaryReactor* GetStatus(Context* context, const v1::GetStatusRequest* request,
                                      v1::GetStatusResponse* response) override {
    return Unary(dispatcher_.Arrive(context, "Diagnostics/GetStatus", kReads),
                 operations::GetStatus, request, response, /*quick=*/true);
  }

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
