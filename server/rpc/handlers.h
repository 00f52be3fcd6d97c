// One function for each method of the API. They decode, call the library and encode; server.cc
// connects them to gRPC. A request must outlive its producer.

#ifndef SERVER_RPC_HANDLERS_H_
#define SERVER_RPC_HANDLERS_H_

#include <memory>

#include "batten/v1/diagnostics_service.pb.h"
#include "batten/v1/geometry_service.pb.h"
#include "batten/v1/models_service.pb.h"
#include "batten/v1/terrain_service.pb.h"
#include "server/operations/lent_rows.h"
#include "server/rpc/producer.h"

namespace batten::rpc {

template <typename Response>
using Stream = std::unique_ptr<Producer<Response>>;

absl::StatusOr<v1::Model> Create(const Backend& backend, const v1::CreateRequest& request,
                                 Job& job);
absl::StatusOr<v1::Model> Get(const Backend& backend, const v1::GetRequest& request, Job& job);
absl::StatusOr<v1::ListResponse> List(const Backend& backend, const v1::ListRequest& request,
                                      Job& job);
absl::StatusOr<google::protobuf::Empty> Delete(const Backend& backend,
                                               const v1::DeleteRequest& request, Job& job);
absl::StatusOr<v1::UploadResponse> Upload(const Backend& backend, const v1::UploadRequest& request,
                                          Job& job);
Stream<v1::ImportResponse> Import(const Backend& backend, const v1::ImportRequest& request);
Stream<v1::ExportResponse> Export(const Backend& backend, const v1::ExportRequest& request);
absl::StatusOr<v1::EditResponse> Edit(const Backend& backend, const v1::EditRequest& request,
                                      Job& job);
absl::StatusOr<v1::Model> Rollback(const Backend& backend, const v1::RollbackRequest& request,
                                   Job& job);
Stream<v1::WatchResponse> Watch(const Backend& backend, const v1::WatchRequest& request);

Stream<LentRows> Evaluate(const Backend& backend, const v1::EvaluateRequest& request);
// Evaluate, for a request with boxes.
Stream<LentRows> EvaluateRanges(const Backend& backend, const v1::EvaluateRequest& request);
Stream<v1::TessellateResponse> Tessellate(const Backend& backend,
                                          const v1::TessellateRequest& request);
Stream<v1::FitResponse> FitPoints(const Backend& backend, const v1::FitRequest& request);
std::unique_ptr<Responder<v1::RegressRequest, v1::RegressResponse>> Regress(const Backend& backend);
Stream<v1::ConvertResponse> Convert(const Backend& backend, const v1::ConvertRequest& request);
Stream<v1::CompressResponse> Compress(const Backend& backend, const v1::CompressRequest& request);
Stream<v1::StreamDetailsResponse> StreamDetails(const Backend& backend,
                                                const v1::StreamDetailsRequest& request);

Stream<v1::StreamResponse> StreamTerrain(const Backend& backend, const v1::StreamRequest& request);
absl::StatusOr<v1::SampleResponse> Sample(const Backend& backend, const v1::SampleRequest& request,
                                          Job& job);
Stream<v1::ExportTilesResponse> ExportTiles(const Backend& backend,
                                            const v1::ExportTilesRequest& request);

}  // namespace batten::rpc

#endif  // SERVER_RPC_HANDLERS_H_
