// One function for each verb of the API, from its request to its result. None knows of a
// connection. The proto files say what each does. The backend and the request must outlive a
// stream.

#ifndef SERVER_OPERATIONS_OPERATIONS_H_
#define SERVER_OPERATIONS_OPERATIONS_H_

#include <functional>
#include <memory>

#include "batten/v1/diagnostics_service.pb.h"
#include "batten/v1/geometry_service.pb.h"
#include "batten/v1/models_service.pb.h"
#include "batten/v1/terrain_service.pb.h"
#include "server/operations/backend.h"
#include "server/operations/lent_rows.h"
#include "server/operations/producer.h"

namespace batten::operations {

absl::StatusOr<v1::GetStatusResponse> GetStatus(const Backend& backend,
                                                const v1::GetStatusRequest& request, Job& job);

absl::StatusOr<v1::Model> Create(const Backend& backend, const v1::CreateRequest& request,
                                 Job& job);
absl::StatusOr<v1::Model> Get(const Backend& backend, const v1::GetRequest& request, Job& job);
Stream<v1::DownloadResponse> Download(const Backend& backend, const v1::DownloadRequest& request,
                                      Job& job);
absl::StatusOr<v1::ListResponse> List(const Backend& backend, const v1::ListRequest& request,
                                      Job& job);
absl::StatusOr<google::protobuf::Empty> Delete(const Backend& backend,
                                               const v1::DeleteRequest& request, Job& job);
absl::StatusOr<v1::UploadResponse> Upload(const Backend& backend, const v1::UploadRequest& request,
                                          Job& job);
absl::StatusOr<v1::ShardResult> ImportShard(const Backend& backend,
                                            const v1::ImportShardRequest& request, Job& job);
absl::StatusOr<v1::Model> Import(const Backend& backend, const v1::ImportRequest& request,
                                 Job& job);
// The file has no name.
Stream<v1::ExportResponse> Export(const Backend& backend, const v1::ExportRequest& request,
                                  Job& job);
absl::StatusOr<v1::EditResponse> Edit(const Backend& backend, const v1::EditRequest& request,
                                      Job& job);
absl::StatusOr<v1::Model> Rollback(const Backend& backend, const v1::RollbackRequest& request,
                                   Job& job);
// Any thread may call `wake`, for as long as the stream exists, when it is worth polling again.
Stream<v1::WatchResponse> Watch(const Backend& backend, const v1::WatchRequest& request,
                                std::function<void()> wake, Job& job);

// The request's model if that is in memory and the request takes only microseconds; otherwise null.
std::shared_ptr<const Model> ModelForQuickEvaluation(const Backend& backend,
                                                     const v1::EvaluateRequest& request);
// Whether the request is for no more than some hundred points of a stored model.
bool IsBriefEvaluation(const v1::EvaluateRequest& request);
// `model` is null, or what ModelForQuickEvaluation returned.
Stream<LentRows> Evaluate(const Backend& backend, const v1::EvaluateRequest& request, Job& job,
                          std::shared_ptr<const Model> model = nullptr);
// Evaluate, for a request with boxes.
Stream<LentRows> EvaluateRanges(const Backend& backend, const v1::EvaluateRequest& request,
                                Job& job);
Stream<v1::TessellateResponse> Tessellate(const Backend& backend,
                                          const v1::TessellateRequest& request, Job& job);
Stream<v1::FitResponse> Fit(const Backend& backend, const v1::FitRequest& request, Job& job);
std::unique_ptr<Responder<v1::RegressRequest, v1::RegressResponse>> Regress(const Backend& backend);
absl::StatusOr<v1::ConvertResult> Convert(const Backend& backend, const v1::ConvertRequest& request,
                                          Job& job);
absl::StatusOr<v1::CompressResult> Compress(const Backend& backend,
                                            const v1::CompressRequest& request, Job& job);
Stream<v1::StreamDetailsResponse> StreamDetails(const Backend& backend,
                                                const v1::StreamDetailsRequest& request, Job& job);

Stream<v1::LatticeResponse> Lattice(const Backend& backend, const v1::LatticeRequest& request,
                                    Job& job);
Stream<v1::IsosurfaceResponse> Isosurface(const Backend& backend,
                                          const v1::IsosurfaceRequest& request, Job& job);
absl::StatusOr<v1::ConstructResult> Construct(const Backend& backend,
                                              const v1::ConstructRequest& request, Job& job);
absl::StatusOr<v1::SeamResult> Seam(const Backend& backend, const v1::SeamRequest& request,
                                    Job& job);
absl::StatusOr<v1::PoissonResult> Poisson(const Backend& backend, const v1::PoissonRequest& request,
                                          Job& job);
Stream<v1::SubdivideResponse> Subdivide(const Backend& backend, const v1::SubdivideRequest& request,
                                        Job& job);
Stream<v1::SmoothResponse> Smooth(const Backend& backend, const v1::SmoothRequest& request,
                                  Job& job);
Stream<v1::ToolpathResponse> Toolpath(const Backend& backend, const v1::ToolpathRequest& request,
                                      Job& job);
Stream<v1::QuadmeshResponse> Quadmesh(const Backend& backend, const v1::QuadmeshRequest& request,
                                      Job& job);
absl::StatusOr<v1::EntropyResult> Entropy(const Backend& backend, const v1::EntropyRequest& request,
                                          Job& job);

absl::StatusOr<v1::Measures> Measure(const Backend& backend, const v1::MeasureRequest& request,
                                     Job& job);
Stream<v1::ClosestResponse> Closest(const Backend& backend, const v1::ClosestRequest& request,
                                    Job& job);
Stream<v1::RaycastResponse> Raycast(const Backend& backend, const v1::RaycastRequest& request,
                                    Job& job);
Stream<v1::SectionResponse> Section(const Backend& backend, const v1::SectionRequest& request,
                                    Job& job);
absl::StatusOr<v1::CompareResult> Compare(const Backend& backend, const v1::CompareRequest& request,
                                          Job& job);

Stream<v1::StreamResponse> StreamTerrain(const Backend& backend, const v1::StreamRequest& request,
                                         Job& job);
absl::StatusOr<v1::SampleResponse> Sample(const Backend& backend, const v1::SampleRequest& request,
                                          Job& job);
Stream<v1::ExportTilesResponse> ExportTiles(const Backend& backend,
                                            const v1::ExportTilesRequest& request, Job& job);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_OPERATIONS_H_
