// A server that answers Evaluate on a grid with as many bytes as Batten would, and computes
// nothing. Prints its address, and stops when its input ends.

#include <grpcpp/server_builder.h>

#include <cstdio>

#include "batten/v1/geometry_service.grpc.pb.h"
#include "tests/bench/bench.h"

namespace batten::bench {
namespace {

constexpr int64_t kMessageBytes = 1 << 20;
constexpr int64_t kRowBytes = 9 * sizeof(double);

class BareGeometry final : public v1::Geometry::Service {
  grpc::Status Evaluate(grpc::ServerContext* /*context*/, const v1::EvaluateRequest* request,
                        grpc::ServerWriter<v1::EvaluateResponse>* writer) override {
    const int64_t total = request->grid().axes(0).count() * request->grid().axes(1).count();
    v1::EvaluateResponse response;
    v1::Array& values = *response.mutable_values();
    for (int64_t sent = 0; sent < total; sent += values.rows()) {
      values.set_rows(std::min<int64_t>(kMessageBytes / kRowBytes, total - sent));
      values.mutable_data()->resize(values.rows() * kRowBytes, 1);
      if (!writer->Write(response)) return grpc::Status::CANCELLED;
    }
    return grpc::Status::OK;
  }
};

}  // namespace
}  // namespace batten::bench

int main() {
  batten::bench::BareGeometry service;
  int port = 0;
  const auto server = grpc::ServerBuilder()
                          .AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port)
                          .RegisterService(&service)
                          .BuildAndStart();
  batten::bench::Require(server != nullptr, "cannot listen");
  std::printf("127.0.0.1:%d\n", port);
  std::fflush(stdout);
  std::getchar();
  server->Shutdown();
}
