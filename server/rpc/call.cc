#include "server/rpc/call.h"

#include <grpcpp/server_context.h>

#include <cmath>
#include <utility>

#include "server/telemetry/log.h"

namespace batten::rpc {
namespace {

constexpr size_t kMaxKeyBytes = 128;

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

Call::Call(const Arrival& arrival)
    : gate_(arrival.gate),
      running_(arrival.running.Enter() ? &arrival.running : nullptr),
      backend_(arrival.backend),
      method_(arrival.method),
      id_(telemetry::RequestId(Header(*arrival.context, "x-request-id"))),
      address_(AddressOf(arrival.context->peer())) {
  ++gate_.open_calls();
  arrival.context->AddTrailingMetadata("x-request-id", id_);
  refusal_ = Admit(arrival);
}

Call::~Call() {
  --gate_.open_calls();
  if (running_ != nullptr) running_->Leave();
}

absl::Status Call::Admit(const Arrival& arrival) {
  if (running_ == nullptr) return absl::UnavailableError("the server is stopping");
  ASSIGN_OR_RETURN(admission::Principal principal,
                   gate_.Admit(Header(*arrival.context, "authorization"), address_));
  principal_ = std::move(principal.name);
  backend_.may_write = principal.may_write;
  backend_.write_key = Header(*arrival.context, "idempotency-key");
  if (backend_.write_key.size() > kMaxKeyBytes)
    return InvalidArgument("the idempotency key is longer than %d bytes", kMaxKeyBytes);
  return arrival.writes ? backend_.RequireWriter() : absl::OkStatus();
}

absl::Status Call::Check() const {
  if (cancelled_) return absl::CancelledError("the call was cancelled");
  return refusal_.ok() ? gate_.CheckMemory() : refusal_;
}

void Call::Schedule(std::function<void()> step) {
  if (scheduled_.exchange(true)) {
    gate_.scheduler().Continue(
        [step = std::move(step)](const absl::Status& /*admitted*/) { step(); });
  } else if (!refusal_.ok()) {
    step();
  } else {
    gate_.scheduler().Admit([this, step = std::move(step)](const absl::Status& admitted) {
      if (!admitted.ok()) refusal_ = admitted;
      step();
    });
  }
}

grpc::Status Call::Conclude(const absl::Status& status) {
  // The message travels in a header, whose size clients limit.
  const std::string message = Printable(std::string(status.message()), 1500);
  const std::string code = absl::StatusCodeToString(status.code());
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  gate_.metrics().CountCall(method_, code, seconds);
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
