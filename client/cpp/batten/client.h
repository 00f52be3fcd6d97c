#ifndef BATTEN_CLIENT_H_
#define BATTEN_CLIENT_H_

#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "batten/v1/diagnostics_service.pb.h"
#include "batten/v1/geometry_service.pb.h"
#include "batten/v1/models_service.pb.h"
#include "batten/v1/terrain_service.pb.h"

namespace batten::client {

struct ClientOptions {
  // HOST:PORT.
  std::string address = "127.0.0.1:50051";
  // For a server with --tokens.
  std::string token;
  bool tls = false;
  // The PEM certificates to trust, which implies TLS. Default: the system's.
  std::filesystem::path ca_file;
  // How often a call that gets Unavailable is tried again, after pauses from 50 ms to 2 s. A write
  // still applies once, and a stream goes on where it broke. Not for Watch or Regress.
  int retries = 3;
  // The deadline of each call. Default: none.
  std::optional<std::chrono::milliseconds> timeout;
  // Called on the calling thread while long work or an upload runs.
  std::function<void(const v1::Progress&)> on_progress;
};

// Gets each message of a stream but those of progress. Returning an error cancels the call, which
// then returns that error.
template <typename Response>
using Receiver = std::function<absl::Status(const Response&)>;

// Fills an empty message and returns true, or returns false at the end. Returning an error cancels
// the call, which then returns that error.
template <typename Request>
using Sender = std::function<absl::StatusOr<bool>(Request&)>;

// A stored model as the subject of a request. Revision 0 is the latest.
v1::ModelSource Stored(const std::string& name, int64_t revision = 0);

// Adds one message of StreamDetails to a model, which is then within its max_error of the whole.
absl::Status AddDetails(const v1::StreamDetailsResponse& response, v1::Model& model);

// A blocking client for a Batten server. The .proto files explain each method. A server that cannot
// be reached, or that stops in mid-stream, gives Unavailable; the same client works again as soon
// as it is back. Thread-safe.
class Client {
 public:
  // Connects on first use.
  explicit Client(ClientOptions options = {});
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client();

  absl::StatusOr<v1::GetStatusResponse> GetStatus() const;

  absl::StatusOr<v1::Model> Create(const v1::CreateRequest& request) const;
  absl::StatusOr<v1::Model> Get(const v1::GetRequest& request) const;
  // Every page.
  absl::StatusOr<std::vector<v1::Model>> List() const;
  absl::Status Delete(const std::string& name) const;

  // Readies local files for one request: small ones travel in it, and the rest are uploaded now.
  // Folders, very many files, and files that share a name go as one tar file, which Import and Fit
  // take. An s3:// URL is passed on, for the server to read.
  absl::Status Attach(std::span<const std::filesystem::path> paths,
                      google::protobuf::RepeatedPtrField<v1::File>& files) const;

  absl::StatusOr<v1::Model> Import(const v1::ImportRequest& request) const;
  // Does one shard of the import of these paths, and sends only the files that it needs. The
  // request is to have no files of its own. Local files must have the same sizes and times for
  // every shard.
  absl::StatusOr<v1::ShardResult> ImportShard(v1::ImportShardRequest request,
                                              std::span<const std::filesystem::path> paths) const;
  absl::Status Export(const v1::ExportRequest& request,
                      const Receiver<v1::ExportResponse>& receive) const;

  absl::StatusOr<v1::EditResponse> Edit(const v1::EditRequest& request) const;
  absl::StatusOr<v1::Model> Rollback(const v1::RollbackRequest& request) const;
  // Runs until `receive` returns an error, or the call fails.
  absl::Status Watch(const v1::WatchRequest& request,
                     const Receiver<v1::WatchResponse>& receive) const;

  absl::Status Evaluate(const v1::EvaluateRequest& request,
                        const Receiver<v1::EvaluateResponse>& receive) const;
  absl::Status Tessellate(const v1::TessellateRequest& request,
                          const Receiver<v1::TessellateResponse>& receive) const;
  absl::Status Fit(const v1::FitRequest& request, const Receiver<v1::FitResponse>& receive) const;
  // Sends what `next` gives, and passes on each answer before it asks for more.
  absl::Status Regress(const Sender<v1::RegressRequest>& next,
                       const Receiver<v1::RegressResponse>& receive) const;
  absl::StatusOr<v1::ConvertResult> Convert(const v1::ConvertRequest& request) const;
  absl::StatusOr<v1::CompressResult> Compress(const v1::CompressRequest& request) const;
  absl::Status StreamDetails(const v1::StreamDetailsRequest& request,
                             const Receiver<v1::StreamDetailsResponse>& receive) const;

  absl::Status Lattice(const v1::LatticeRequest& request,
                       const Receiver<v1::LatticeResponse>& receive) const;
  absl::Status Isosurface(const v1::IsosurfaceRequest& request,
                          const Receiver<v1::IsosurfaceResponse>& receive) const;
  absl::StatusOr<v1::ConstructResult> Construct(const v1::ConstructRequest& request) const;
  absl::StatusOr<v1::SeamResult> Seam(const v1::SeamRequest& request) const;
  absl::StatusOr<v1::PoissonResult> Poisson(const v1::PoissonRequest& request) const;
  absl::Status Subdivide(const v1::SubdivideRequest& request,
                         const Receiver<v1::SubdivideResponse>& receive) const;
  absl::Status Smooth(const v1::SmoothRequest& request,
                      const Receiver<v1::SmoothResponse>& receive) const;
  absl::Status Toolpath(const v1::ToolpathRequest& request,
                        const Receiver<v1::ToolpathResponse>& receive) const;
  absl::Status Quadmesh(const v1::QuadmeshRequest& request,
                        const Receiver<v1::QuadmeshResponse>& receive) const;
  absl::StatusOr<v1::EntropyResult> Entropy(const v1::EntropyRequest& request) const;

  absl::StatusOr<v1::Measures> Measure(const v1::MeasureRequest& request) const;
  absl::Status Closest(const v1::ClosestRequest& request,
                       const Receiver<v1::ClosestResponse>& receive) const;
  absl::Status Raycast(const v1::RaycastRequest& request,
                       const Receiver<v1::RaycastResponse>& receive) const;
  absl::Status Section(const v1::SectionRequest& request,
                       const Receiver<v1::SectionResponse>& receive) const;
  absl::StatusOr<v1::CompareResult> Compare(const v1::CompareRequest& request) const;

  absl::Status StreamTerrain(const v1::StreamRequest& request,
                             const Receiver<v1::StreamResponse>& receive) const;
  absl::StatusOr<v1::SampleResponse> Sample(const v1::SampleRequest& request) const;
  absl::Status ExportTiles(const v1::ExportTilesRequest& request,
                           const Receiver<v1::ExportTilesResponse>& receive) const;

 private:
  class Connection;

  std::unique_ptr<Connection> connection_;
};

}  // namespace batten::client

#endif  // BATTEN_CLIENT_H_
