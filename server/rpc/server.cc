#include "server/rpc/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>

#include "batten/v1/diagnostics_service.grpc.pb.h"
#include "batten/v1/geometry_service.grpc.pb.h"
#include "batten/v1/models_service.grpc.pb.h"
#include "batten/v1/terrain_service.grpc.pb.h"
#include "server/rpc/handlers.h"
#include "server/rpc/reactors.h"

namespace batten::rpc {
namespace {

using Context = grpc::CallbackServerContext;

class Dispatcher {
 public:
  // More workers than processors, so that a few long jobs do not keep short ones waiting.
  explicit Dispatcher(Backend backend)
      : backend_(backend), workers_(std::max(16, 4 * ProcessorCount())) {}

  const Backend& backend() const { return backend_; }

  template <typename Request, typename Response>
  grpc::ServerUnaryReactor* Unary(absl::StatusOr<Response> (*handler)(Backend, const Request&,
                                                                      Job&),
                                  const Request* request, Response* response) {
    return new UnaryReactor(workers_, [=, this](Job& job) -> absl::Status {
      ASSIGN_OR_RETURN(*response, handler(backend_, *request, job));
      return absl::OkStatus();
    });
  }

  template <typename Request, typename Response>
  grpc::ServerWriteReactor<Response>* Streaming(Stream<Response> (*handler)(Backend,
                                                                            const Request&),
                                                const Request* request) {
    return new StreamReactor<Response>(workers_, handler(backend_, *request));
  }

  template <typename Request, typename Response>
  grpc::ServerBidiReactor<Request, Response>* Dialogue(
      std::unique_ptr<Responder<Request, Response>> (*handler)(Backend)) {
    return new DialogueReactor<Request, Response>(workers_, handler(backend_));
  }

 private:
  Backend backend_;
  ThreadPool workers_;
};

#define BATTEN_UNARY(method, Response, handler)                                              \
  grpc::ServerUnaryReactor* method(Context* /*context*/, const v1::method##Request* request, \
                                   std::add_pointer_t<Response> response) override {         \
    return dispatcher_.Unary(rpc::handler, request, response);                               \
  }

#define BATTEN_STREAMING(method, handler)                                  \
  grpc::ServerWriteReactor<v1::method##Response>* method(                  \
      Context* /*context*/, const v1::method##Request* request) override { \
    return dispatcher_.Streaming(rpc::handler, request);                   \
  }

class ModelsService final : public v1::Models::CallbackService {
 public:
  explicit ModelsService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_UNARY(Create, v1::Model, Create)
  BATTEN_UNARY(Get, v1::Model, Get)
  BATTEN_UNARY(List, v1::ListResponse, List)
  BATTEN_UNARY(Delete, google::protobuf::Empty, Delete)
  BATTEN_UNARY(Upload, v1::UploadResponse, Upload)
  BATTEN_STREAMING(Import, Import)
  BATTEN_STREAMING(Export, Export)
  BATTEN_UNARY(Edit, v1::EditResponse, Edit)
  BATTEN_UNARY(Rollback, v1::Model, Rollback)
  BATTEN_STREAMING(Watch, Watch)

 private:
  Dispatcher& dispatcher_;
};

class GeometryService final : public v1::Geometry::CallbackService {
 public:
  explicit GeometryService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_STREAMING(Evaluate, Evaluate)
  BATTEN_STREAMING(Tessellate, Tessellate)
  BATTEN_STREAMING(Fit, FitPoints)
  BATTEN_STREAMING(Convert, Convert)
  BATTEN_STREAMING(Compress, Compress)
  BATTEN_STREAMING(StreamDetails, StreamDetails)

  grpc::ServerBidiReactor<v1::RegressRequest, v1::RegressResponse>* Regress(
      Context* /*context*/) override {
    return dispatcher_.Dialogue(rpc::Regress);
  }

 private:
  Dispatcher& dispatcher_;
};

class TerrainService final : public v1::Terrain::CallbackService {
 public:
  explicit TerrainService(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  BATTEN_STREAMING(Stream, StreamTerrain)
  BATTEN_UNARY(Sample, v1::SampleResponse, Sample)
  BATTEN_STREAMING(ExportTiles, ExportTiles)

 private:
  Dispatcher& dispatcher_;
};

class DiagnosticsService final : public v1::Diagnostics::CallbackService {
 public:
  explicit DiagnosticsService(Backend backend) : backend_(backend) {}

  // Answered on the network thread, so that it works even when every worker is busy.
  grpc::ServerUnaryReactor* GetStatus(Context* context, const v1::GetStatusRequest* /*request*/,
                                      v1::GetStatusResponse* response) override {
    response->set_version(BATTEN_VERSION);
    response->set_device(backend_.compute.device_name());
    response->set_kernel_launches(backend_.compute.launch_count());
    response->set_http_port(backend_.http_port);
    grpc::ServerUnaryReactor* reactor = context->DefaultReactor();
    reactor->Finish(grpc::Status::OK);
    return reactor;
  }

 private:
  Backend backend_;
};

}  // namespace

struct Server::Parts {
  explicit Parts(Backend backend) : dispatcher(backend) {}

  Dispatcher dispatcher;
  ModelsService models{dispatcher};
  GeometryService geometry{dispatcher};
  TerrainService terrain{dispatcher};
  DiagnosticsService diagnostics{dispatcher.backend()};
  int port = 0;
  std::unique_ptr<grpc::Server> server;
};

Server::Server(Backend backend) : parts_(std::make_unique<Parts>(backend)) {}

Server::~Server() { Stop({}); }

absl::StatusOr<std::unique_ptr<Server>> Server::Start(Backend backend, const std::string& address) {
  static std::once_flag once;
  std::call_once(once, [] {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  });
  std::unique_ptr<Server> server(new Server(backend));
  Parts& parts = *server->parts_;
  grpc::ServerBuilder builder;
  builder.AddListeningPort(address, grpc::InsecureServerCredentials(), &parts.port);
  // Otherwise a second server would share the port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.SetMaxReceiveMessageSize(kMaxRequestBytes);
  builder.RegisterService(&parts.models).RegisterService(&parts.geometry);
  builder.RegisterService(&parts.terrain).RegisterService(&parts.diagnostics);
  parts.server = builder.BuildAndStart();
  if (!parts.server || parts.port == 0) {
    return Error(absl::StatusCode::kUnavailable,
                 "cannot listen for gRPC on %s; is the port in use?", address);
  }
  for (const char* service :
       {v1::Models::service_full_name(), v1::Geometry::service_full_name(),
        v1::Terrain::service_full_name(), v1::Diagnostics::service_full_name()}) {
    parts.server->GetHealthCheckService()->SetServingStatus(service, true);
  }
  return server;
}

int Server::port() const { return parts_->port; }

std::shared_ptr<grpc::Channel> Server::InProcessChannel() const {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  return parts_->server->InProcessChannel(arguments);
}

void Server::Stop(std::chrono::milliseconds grace) {
  if (!parts_->server) return;
  parts_->server->GetHealthCheckService()->Shutdown();
  // Watches never end by themselves, so they would use up all the grace.
  parts_->dispatcher.backend().catalog.changes().Close();
  parts_->server->Shutdown(std::chrono::system_clock::now() + grace);
  parts_->server.reset();
}

}  // namespace batten::rpc
