#include "batten/client.h"

#include <grpcpp/grpcpp.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <fstream>
#include <mutex>
#include <random>
#include <thread>
#include <tuple>
#include <utility>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>
#include "absl/status/statusor.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "batten/v1/diagnostics_service.grpc.pb.h"
#include "batten/v1/geometry_service.grpc.pb.h"
#include "batten/v1/models_service.grpc.pb.h"
#include "batten/v1/terrain_service.grpc.pb.h"
#include "bundle.h"
#include "client/cpp/status_macros.h"

namespace batten::client {
namespace {

// Files travel inside a request up to this total, and are uploaded in pieces of this size.
constexpr size_t kPieceBytes = 8 << 20;

constexpr std::chrono::milliseconds kFirstPause(50);
constexpr std::chrono::milliseconds kLongestPause(2000);

absl::Status FromGrpc(const grpc::Status& status) {
  const std::string message = status.error_message();
  // A proxy resets or just ends the streams of a server that has gone.
  for (const char* sign : {"Received RST_STREAM", "Stream removed", "No status received"}) {
    if (message.starts_with(sign)) return absl::UnavailableError(message);
  }
  return {static_cast<absl::StatusCode>(status.error_code()), message};
}

absl::StatusOr<std::shared_ptr<grpc::Channel>> OpenChannel(const ClientOptions& options) {
  // gRPC aborts on other characters.
  if (!std::ranges::all_of(options.token, absl::ascii_isgraph))
    return absl::InvalidArgumentError("the token has a space, or a character that is not ASCII");
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  // Neither a DNS query for a service configuration nor a copy of each request for retries.
  arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // A silent call, such as a watch, notices a dead link within the sum of these two.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (!options.tls && options.ca_file.empty())
    return grpc::CreateCustomChannel(options.address, grpc::InsecureChannelCredentials(),
                                     arguments);
  grpc::SslCredentialsOptions tls;
  if (!options.ca_file.empty() &&
      !std::getline(std::ifstream(options.ca_file), tls.pem_root_certs, '\0'))
    return Unreadable(options.ca_file, errno);
  return grpc::CreateCustomChannel(options.address, grpc::SslCredentials(tls), arguments);
}

std::string NewWriteKey() {
  static std::atomic<uint64_t> count = 0;
  static const std::string prefix = [] {
    std::random_device random;
    return absl::StrFormat("%08x%08x%08x", random(), random(), random());
  }();
  // A forked process has the same prefix and count.
  return absl::StrFormat("%s-%x-%x", prefix, getpid(), ++count);
}

// Differs if another server's message is not the same one.
template <typename Response>
size_t Fingerprint(const Response& response) {
  if constexpr (std::is_same_v<Response, v1::EvaluateResponse>) {
    // Hashing the numbers would halve the speed, and the revision settles them.
    return response.revision() * 1'000'003 + response.values().rows();
  } else {
    return std::hash<std::string>()(response.SerializeAsString());
  }
}

// What a stream has delivered, so that another attempt can pass over it.
class Delivered {
 public:
  void Rewind() { at_ = 0; }
  bool caught_up() const { return at_ == fingerprints_.size(); }

  // Returns whether the message is new, or nothing if it is not the one that was delivered.
  std::optional<bool> Take(size_t fingerprint) {
    const bool is_new = caught_up();
    if (is_new) fingerprints_.push_back(fingerprint);
    return fingerprints_[at_++] == fingerprint ? std::optional(is_new) : std::nullopt;
  }

 private:
  std::vector<size_t> fingerprints_;
  size_t at_ = 0;
};

template <typename Response>
auto ResultOf(const absl::StatusOr<Response>& last)
    -> absl::StatusOr<std::decay_t<decltype(last->result())>> {
  BATTEN_TRY(last.status());
  return last->result();
}

absl::Status ChangedMeanwhile() {
  return absl::AbortedError(
      "the connection broke, and the answer was no longer the same; ask again");
}

}  // namespace

class Client::Connection {
  using Stubs =
      std::tuple<v1::Diagnostics::Stub, v1::Geometry::Stub, v1::Models::Stub, v1::Terrain::Stub>;

 public:
  explicit Connection(ClientOptions options) : options_(std::move(options)) {}

  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Unary(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                              Response*),
                                 const Request& request) {
    Response response;
    BATTEN_TRY(Call(options_.retries, [&](Stubs& stubs, grpc::ClientContext& context) {
      return FromGrpc((std::get<Stub>(stubs).*method)(&context, request, &response));
    }));
    return response;
  }

  template <typename Stub, typename Request, typename Response>
  absl::Status Streaming(std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                             grpc::ClientContext*, const Request&),
                         const Request& request,
                         const std::type_identity_t<Receiver<Response>>& receive) {
    const int retries = std::is_same_v<Request, v1::WatchRequest> ? 0 : options_.retries;
    Delivered delivered;
    absl::Status refusal;
    const absl::Status status = Call(retries, [&](Stubs& stubs, grpc::ClientContext& context) {
      delivered.Rewind();
      const auto reader = (std::get<Stub>(stubs).*method)(&context, request);
      for (Response response; refusal.ok() && reader->Read(&response);) {
        if constexpr (requires { response.progress(); }) {
          if (response.has_progress()) {
            Report(response.progress());
            continue;
          }
        }
        const std::optional<bool> is_new =
            retries == 0 ? true : delivered.Take(Fingerprint(response));
        if (!is_new) refusal = ChangedMeanwhile();
        if (is_new == true) refusal = receive(response);
      }
      if (refusal.ok()) return FromGrpc(reader->Finish());
      context.TryCancel();
      reader->Finish();
      return absl::OkStatus();
    });
    if (status.ok() && !delivered.caught_up()) refusal.Update(ChangedMeanwhile());
    refusal.Update(status);
    return refusal;
  }

  // For the streams that hold progress and then one answer.
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Last(std::unique_ptr<grpc::ClientReader<Response>> (Stub::*method)(
                                    grpc::ClientContext*, const Request&),
                                const Request& request) {
    Response last;
    BATTEN_TRY(Streaming(method, request, [&](const Response& response) {
      last = response;
      return absl::OkStatus();
    }));
    return last;
  }

  absl::Status Regress(const Sender<v1::RegressRequest>& next,
                       const Receiver<v1::RegressResponse>& receive) {
    return Call(0, [&](Stubs& stubs, grpc::ClientContext& context) {
      const auto stream = std::get<v1::Geometry::Stub>(stubs).Regress(&context);
      absl::Status status;
      bool sending = true;
      for (v1::RegressResponse response; status.ok();) {
        if (sending) {
          v1::RegressRequest request;
          const absl::StatusOr<bool> more = next(request);
          status = more.status();
          if (!status.ok()) break;
          sending = *more && stream->Write(request);
          if (!sending) stream->WritesDone();
        }
        if (!stream->Read(&response)) break;
        status = receive(response);
      }
      if (!status.ok()) context.TryCancel();
      status.Update(FromGrpc(stream->Finish()));
      return status;
    });
  }

  // Puts the file's content in `file` if it is shorter than `room`, and otherwise uploads it.
  absl::Status Attach(const std::filesystem::path& path, size_t room, v1::File& file) {
    std::ifstream in(path, std::ios::binary);
    if (!in || std::filesystem::is_directory(path)) return Unreadable(path, in ? EISDIR : errno);
    std::error_code unknown;  // A pipe has no size.
    const uintmax_t size = std::filesystem::file_size(path, unknown);
    file.set_name(path.filename());
    v1::UploadRequest piece;
    do {
      std::string& data = *piece.mutable_data();
      data.resize(unknown ? kPieceBytes : std::min<uintmax_t>(kPieceBytes, size + 1));
      in.read(data.data(), std::ssize(data));
      if (in.bad()) return Unreadable(path, errno);
      data.resize(in.gcount());
      if (piece.offset() == 0 && in.eof() && data.size() < room) {
        file.set_content(std::move(data));
        return absl::OkStatus();
      }
      const double sent = static_cast<double>(piece.offset()) + static_cast<double>(data.size());
      BATTEN_TRY(Upload(piece, unknown || size == 0 ? 0 : sent / static_cast<double>(size)));
    } while (!in.eof());
    file.set_upload_id(piece.upload_id());
    return absl::OkStatus();
  }

  absl::Status Attach(Bundle& bundle, v1::File& file) {
    file.set_name(Bundle::kName);
    for (v1::UploadRequest piece;;) {
      absl::StatusOr<std::string> data = bundle.Read(kPieceBytes);
      BATTEN_TRY(data.status());
      if (piece.offset() == 0 && data->size() < kPieceBytes) {
        file.set_content(*std::move(data));
        return absl::OkStatus();
      }
      if (data->empty()) return absl::OkStatus();
      piece.set_data(*std::move(data));
      BATTEN_TRY(Upload(piece, bundle.fraction_read()));
      file.set_upload_id(piece.upload_id());
    }
  }

 private:
  // Sends a piece, and readies it for the next.
  absl::Status Upload(v1::UploadRequest& piece, double fraction) {
    const auto state = Unary(&v1::Models::Stub::Upload, piece);
    BATTEN_TRY(state.status());
    piece.set_upload_id(state->upload_id());
    piece.set_offset(state->size());
    v1::Progress progress;
    progress.set_stage("uploading");
    progress.set_fraction(fraction);
    Report(progress);
    return absl::OkStatus();
  }

  absl::StatusOr<std::shared_ptr<Stubs>> Connect() {
    const std::scoped_lock lock(mutex_);
    if (!stubs_) {
      const auto channel = OpenChannel(options_);
      BATTEN_TRY(channel.status());
      stubs_ = std::make_shared<Stubs>(*channel, *channel, *channel, *channel);
    }
    return stubs_;
  }

  absl::Status Call(int retries,
                    const std::function<absl::Status(Stubs&, grpc::ClientContext&)>& attempt) {
    const auto start = std::chrono::system_clock::now();
    const std::string key = NewWriteKey();
    absl::Status first_failure;
    for (auto pause = kFirstPause;; pause = std::min(4 * pause, kLongestPause)) {
      const auto stubs = Connect();
      BATTEN_TRY(stubs.status());
      grpc::ClientContext context;
      if (options_.timeout) context.set_deadline(start + *options_.timeout);
      if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
      context.AddMetadata("idempotency-key", key);
      absl::Status status = attempt(**stubs, context);
      if (!absl::IsUnavailable(status)) return status;
      first_failure.Update(status);
      Disconnect();
      const bool late =
          options_.timeout && std::chrono::system_clock::now() + pause > start + *options_.timeout;
      if (retries-- <= 0 || late) return first_failure;
      std::this_thread::sleep_for(pause);
    }
  }

  // A channel that has failed waits ever longer to try again, so the next call gets a new one.
  void Disconnect() {
    const std::scoped_lock lock(mutex_);
    stubs_.reset();
  }

  void Report(const v1::Progress& progress) const {
    if (options_.on_progress) options_.on_progress(progress);
  }

  ClientOptions options_;
  std::mutex mutex_;
  std::shared_ptr<Stubs> stubs_;
};

absl::Status AddDetails(const v1::StreamDetailsResponse& response, v1::Model& model) {
  if (response.has_model()) model = response.model();
  for (const v1::PatchDetails& details : response.patches()) {
    if (details.patch() < 0 || details.patch() >= model.dyadic().patches_size())
      return absl::InvalidArgumentError("the details are not of this model");
    model.mutable_dyadic()
        ->mutable_patches(details.patch())
        ->mutable_layers()
        ->MergeFrom(details.layers());
  }
  return absl::OkStatus();
}

v1::ModelSource Stored(const std::string& name, int64_t revision) {
  v1::ModelSource source;
  source.mutable_stored()->set_name(name);
  source.mutable_stored()->set_revision(revision);
  return source;
}

Client::Client(ClientOptions options)
    : connection_(std::make_unique<Connection>(std::move(options))) {}

Client::~Client() = default;

absl::StatusOr<v1::GetStatusResponse> Client::GetStatus() const {
  return connection_->Unary(&v1::Diagnostics::Stub::GetStatus, v1::GetStatusRequest());
}

absl::StatusOr<v1::Model> Client::Create(const v1::CreateRequest& request) const {
  return connection_->Unary(&v1::Models::Stub::Create, request);
}

absl::StatusOr<v1::Model> Client::Get(const v1::GetRequest& request) const {
  return connection_->Unary(&v1::Models::Stub::Get, request);
}

absl::StatusOr<std::vector<v1::Model>> Client::List() const {
  std::vector<v1::Model> models;
  v1::ListRequest request;
  do {
    const auto page = connection_->Unary(&v1::Models::Stub::List, request);
    BATTEN_TRY(page.status());
    models.insert(models.end(), page->models().begin(), page->models().end());
    request.set_page_token(page->next_page_token());
  } while (!request.page_token().empty());
  return models;
}

absl::Status Client::Delete(const std::string& name) const {
  v1::DeleteRequest request;
  request.set_name(name);
  return connection_->Unary(&v1::Models::Stub::Delete, request).status();
}

absl::Status Client::Attach(std::span<const std::filesystem::path> paths,
                            google::protobuf::RepeatedPtrField<v1::File>& files) const {
  const absl::StatusOr<bool> are_urls = AreUrls(paths);
  BATTEN_TRY(are_urls.status());
  if (*are_urls) {
    for (const std::filesystem::path& url : paths) files.Add()->set_url(url);
    return absl::OkStatus();
  }
  if (Bundle::IsNeeded(paths)) {
    absl::StatusOr<Bundle> bundle = Bundle::Create(paths);
    BATTEN_TRY(bundle.status());
    return connection_->Attach(*bundle, *files.Add());
  }
  size_t room = kPieceBytes;
  for (const std::filesystem::path& path : paths) {
    v1::File& file = *files.Add();
    BATTEN_TRY(connection_->Attach(path, room, file));
    room -= file.content().size();
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::Model> Client::Import(const v1::ImportRequest& request) const {
  const auto last = connection_->Last(&v1::Models::Stub::Import, request);
  BATTEN_TRY(last.status());
  return last->model();
}

absl::StatusOr<v1::ShardResult> Client::ImportShard(
    v1::ImportShardRequest request, std::span<const std::filesystem::path> paths) const {
  auto& files = *request.mutable_source()->mutable_files();
  const absl::StatusOr<bool> are_urls = AreUrls(paths);
  BATTEN_TRY(are_urls.status());
  const absl::StatusOr<Bundle> bundle = *are_urls ? Bundle() : Bundle::Create(paths);
  BATTEN_TRY(bundle.status());
  BATTEN_TRY(*are_urls ? Attach(paths, files) : bundle->Describe(*request.mutable_listing()));
  while (true) {
    const auto last = connection_->Last(&v1::Models::Stub::ImportShard, request);
    BATTEN_TRY(last.status());
    const auto& wanted = last->result().wanted();
    if (wanted.empty()) return last->result();
    std::vector<std::filesystem::path> chosen;
    for (const int index : wanted) {
      if (index < 0 || index >= request.listing_size())
        return absl::InternalError("the server asked for a file that was not listed");
      chosen.push_back(bundle->files()[index]);
    }
    Bundle bytes = bundle->Bare(std::move(chosen));
    files.Clear();
    BATTEN_TRY(connection_->Attach(bytes, *files.Add()));
    *request.mutable_supplied() = wanted;
  }
}

absl::Status Client::Export(const v1::ExportRequest& request,
                            const Receiver<v1::ExportResponse>& receive) const {
  return connection_->Streaming(&v1::Models::Stub::Export, request, receive);
}

absl::StatusOr<v1::EditResponse> Client::Edit(const v1::EditRequest& request) const {
  return connection_->Unary(&v1::Models::Stub::Edit, request);
}

absl::StatusOr<v1::Model> Client::Rollback(const v1::RollbackRequest& request) const {
  return connection_->Unary(&v1::Models::Stub::Rollback, request);
}

absl::Status Client::Watch(const v1::WatchRequest& request,
                           const Receiver<v1::WatchResponse>& receive) const {
  return connection_->Streaming(&v1::Models::Stub::Watch, request, receive);
}

absl::Status Client::Evaluate(const v1::EvaluateRequest& request,
                              const Receiver<v1::EvaluateResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Evaluate, request, receive);
}

absl::Status Client::Tessellate(const v1::TessellateRequest& request,
                                const Receiver<v1::TessellateResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Tessellate, request, receive);
}

absl::Status Client::Fit(const v1::FitRequest& request,
                         const Receiver<v1::FitResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Fit, request, receive);
}

absl::Status Client::Regress(const Sender<v1::RegressRequest>& next,
                             const Receiver<v1::RegressResponse>& receive) const {
  return connection_->Regress(next, receive);
}

absl::StatusOr<v1::ConvertResult> Client::Convert(const v1::ConvertRequest& request) const {
  return ResultOf(connection_->Last(&v1::Geometry::Stub::Convert, request));
}

absl::StatusOr<v1::CompressResult> Client::Compress(const v1::CompressRequest& request) const {
  return ResultOf(connection_->Last(&v1::Geometry::Stub::Compress, request));
}

absl::Status Client::StreamDetails(const v1::StreamDetailsRequest& request,
                                   const Receiver<v1::StreamDetailsResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::StreamDetails, request, receive);
}

absl::Status Client::Lattice(const v1::LatticeRequest& request,
                             const Receiver<v1::LatticeResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Lattice, request, receive);
}

absl::Status Client::Isosurface(const v1::IsosurfaceRequest& request,
                                const Receiver<v1::IsosurfaceResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Isosurface, request, receive);
}

absl::StatusOr<v1::ConstructResult> Client::Construct(const v1::ConstructRequest& request) const {
  return ResultOf(connection_->Last(&v1::Geometry::Stub::Construct, request));
}

absl::StatusOr<v1::SeamResult> Client::Seam(const v1::SeamRequest& request) const {
  return ResultOf(connection_->Last(&v1::Geometry::Stub::Seam, request));
}

absl::StatusOr<v1::PoissonResult> Client::Poisson(const v1::PoissonRequest& request) const {
  return ResultOf(connection_->Last(&v1::Geometry::Stub::Poisson, request));
}

absl::Status Client::Subdivide(const v1::SubdivideRequest& request,
                               const Receiver<v1::SubdivideResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Subdivide, request, receive);
}

absl::Status Client::Smooth(const v1::SmoothRequest& request,
                            const Receiver<v1::SmoothResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Smooth, request, receive);
}

absl::Status Client::Toolpath(const v1::ToolpathRequest& request,
                              const Receiver<v1::ToolpathResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Toolpath, request, receive);
}

absl::Status Client::Quadmesh(const v1::QuadmeshRequest& request,
                              const Receiver<v1::QuadmeshResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Quadmesh, request, receive);
}

absl::StatusOr<v1::EntropyResult> Client::Entropy(const v1::EntropyRequest& request) const {
  return ResultOf(connection_->Last(&v1::Geometry::Stub::Entropy, request));
}

absl::StatusOr<v1::Measures> Client::Measure(const v1::MeasureRequest& request) const {
  return ResultOf(connection_->Last(&v1::Geometry::Stub::Measure, request));
}

absl::StatusOr<v1::CompareResult> Client::Compare(const v1::CompareRequest& request) const {
  return ResultOf(connection_->Last(&v1::Geometry::Stub::Compare, request));
}

absl::Status Client::Closest(const v1::ClosestRequest& request,
                             const Receiver<v1::ClosestResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Closest, request, receive);
}

absl::Status Client::Raycast(const v1::RaycastRequest& request,
                             const Receiver<v1::RaycastResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Raycast, request, receive);
}

absl::Status Client::Section(const v1::SectionRequest& request,
                             const Receiver<v1::SectionResponse>& receive) const {
  return connection_->Streaming(&v1::Geometry::Stub::Section, request, receive);
}

absl::Status Client::StreamTerrain(const v1::StreamRequest& request,
                                   const Receiver<v1::StreamResponse>& receive) const {
  return connection_->Streaming(&v1::Terrain::Stub::Stream, request, receive);
}

absl::StatusOr<v1::SampleResponse> Client::Sample(const v1::SampleRequest& request) const {
  return connection_->Unary(&v1::Terrain::Stub::Sample, request);
}

absl::Status Client::ExportTiles(const v1::ExportTilesRequest& request,
                                 const Receiver<v1::ExportTilesResponse>& receive) const {
  return connection_->Streaming(&v1::Terrain::Stub::ExportTiles, request, receive);
}

}  // namespace batten::client
