#include "server/rpc/call.h"

#include <grpcpp/server_context.h>

#include <cmath>
#include <utility>

#include "server/rpc/wire.h"
#include "server/telemetry/log.h"

namespace batten::rpc {
namespace {

constexpr size_t kMaxKeyBytes = 128;
// Reading so many takes well under a millisecond.
constexpr size_t kMostBytesReadAtOnce = 32 << 10;

bool IsLight(const google::protobuf::Message& request) {
  if (const auto* get = dynamic_cast<const v1::GetRequest*>(&request))
    return get->view() != v1::MODEL_VIEW_FULL;
  if (const auto* watch = dynamic_cast<const v1::WatchRequest*>(&request))
    return !watch->has_mesh();
  return request.GetDescriptor() == v1::ListRequest::descriptor() ||
         request.GetDescriptor() == v1::DeleteRequest::descriptor();
}

std::string_view Header(const grpc::CallbackServerContext& context, const char* name) {
  const auto found = context.client_metadata().find(name);
  if (found == context.client_metadata().end()) return {};
  return {found->second.data(), found->second.size()};
}

// From "ipv4:HOST:PORT" and the like. gRPC-Web's calls have none.
std::string AddressOf(const std::string& peer) {
  const size_t start = peer.find(':') + 1;
  return peer.starts_with("ipv") ? peer.substr(start, peer.rfind(':') - start) : "gRPC-Web";
}

telemetry::Level LevelOf(const absl::Status& status) {
  if (absl::IsInternal(status) || absl::IsDataLoss(status)) return telemetry::Level::kError;
  const bool refused = absl::IsResourceExhausted(status) || absl::IsUnavailable(status) ||
                       absl::IsUnauthenticated(status) || absl::IsPermissionDenied(status);
  return refused ? telemetry::Level::kWarning : telemetry::Level::kInfo;
}

}  // namespace

Call::Call(Arrival arrival)
    : Work(arrival.gate, arrival.gate.scheduler(), admission::Weight::kUnknown,
           arrival.bytes != nullptr ? arrival.bytes->Length() : 0),
      context_(arrival.context),
      running_(arrival.running.Enter() ? &arrival.running : nullptr),
      catalog_(arrival.backend.catalog),
      backend_{arrival.backend.compute, catalog_, arrival.backend.http_port, arrival.backend.tls},
      method_(arrival.method),
      request_writes_(std::move(arrival.writes)),
      writes_(request_writes_()),
      request_(std::move(arrival.request)),
      bytes_(arrival.bytes),
      id_(telemetry::RequestId(Header(*arrival.context, "x-request-id"))),
      address_(AddressOf(arrival.context->peer())) {
  ++gate().open_calls();
  arrival.context->AddTrailingMetadata("x-request-id", id_);
  if (const absl::Status refusal = Admit(arrival); !refusal.ok()) Stop(refusal);
}

Call::~Call() {
  --gate().open_calls();
  if (running_ != nullptr) running_->Leave();
}

absl::Status Call::Admit(const Arrival& arrival) {
  if (running_ == nullptr) return absl::UnavailableError("the server is stopping");
  ASSIGN_OR_RETURN(admission::Principal principal,
                   gate().Admit(Header(*arrival.context, "authorization"), address_));
  principal_ = std::move(principal.name);
  backend_.may_write = principal.may_write;
  catalog_ = catalog_.For(std::move(principal.grant));
  backend_.write_key = Header(*arrival.context, "idempotency-key");
  if (backend_.write_key.size() > kMaxKeyBytes)
    return InvalidArgument("the idempotency key is longer than %d bytes", kMaxKeyBytes);
  if (writes_) RETURN_IF_ERROR(backend_.RequireWriter());
  return bytes_ != nullptr && bytes_->Length() <= kMostBytesReadAtOnce ? ReadRequest()
                                                                       : absl::OkStatus();
}

absl::Status Call::ReadRequest() {
  if (bytes_ == nullptr) return absl::OkStatus();
  const auto size = static_cast<int64_t>(bytes_->Length());
  RETURN_IF_ERROR(Job::Current().Reserve(static_cast<double>(size), "the request"));
  const absl::Status status = FromWire(*std::exchange(bytes_, nullptr), *request_);
  account()->Add(-size);
  RETURN_IF_ERROR(status);
  if (IsLight(*request_)) Expect(admission::Weight::kLight);
  writes_ = request_writes_();
  return writes_ ? backend_.RequireWriter() : absl::OkStatus();
}

void Call::CutOff() { context_->TryCancel(); }

void Call::ReviewAccess() {
  const auto principal = gate().Identify(Header(*context_, "authorization"));
  if (!principal.ok()) {
    Stop(absl::UnauthenticatedError("the token has been withdrawn"));
  } else if (writes_ && !principal->may_write) {
    Stop(absl::PermissionDeniedError("the token may now only read"));
  } else if (const Grant& before = catalog_.grant(); principal->grant.prefix != before.prefix ||
                                                     principal->grant.sources != before.sources) {
    Stop(absl::PermissionDeniedError("the token's reach has changed; call again"));
  }
}

grpc::Status Call::Conclude(const absl::Status& status) {
  // The message travels in a header, whose size clients limit.
  const std::string message = Printable(std::string(status.message()), 1500);
  const std::string code = absl::StatusCodeToString(status.code());
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  gate().metrics().CountCall(method_, code, seconds);
  telemetry::Log(LevelOf(status), "call",
                 {{"request_id", id_},
                  {"method", method_},
                  {"code", code},
                  {"seconds", std::round(1e6 * seconds) / 1e6},
                  {"address", address_},
                  {"principal", principal_},
                  {"error", message}});
  return {static_cast<grpc::StatusCode>(status.code()), message};
}

}  // namespace batten::rpc
