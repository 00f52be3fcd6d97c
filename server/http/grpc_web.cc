#include "server/http/grpc_web.h"

#include <arpa/inet.h>
#include <grpcpp/channel.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <set>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"

namespace batten::http {
namespace {

constexpr size_t kFrameHeadBytes = 5;
constexpr char kMessageFrame = 0;
constexpr char kTrailerFrame = '\x80';

std::string FrameHead(char kind, size_t size) {
  std::string head(1, kind);
  for (int shift = 24; shift >= 0; shift -= 8) head += static_cast<char>(size >> shift);
  return head;
}

std::string Trailer(const grpc::Status& status, std::string text = "") {
  absl::StrAppendFormat(&text, "grpc-status: %d\r\ngrpc-message: ", status.error_code());
  for (const unsigned char c : status.error_message())
    text += c < ' ' || c > '~' || c == '%' ? absl::StrFormat("%%%02X", c)
                                           : std::string(1, static_cast<char>(c));
  text += "\r\n";
  return FrameHead(kTrailerFrame, text.size()) + text;
}

// A grpc-timeout is up to eight digits and a unit.
std::optional<std::chrono::duration<double>> ParseTimeout(std::string_view text) {
  constexpr std::array kSeconds = {3600.0, 60.0, 1.0, 1e-3, 1e-6, 1e-9};
  if (text.size() < 2 || text.size() > 9) return std::nullopt;
  const size_t unit = std::string_view("HMSmun").find(text.back());
  uint32_t count = 0;
  if (unit == std::string_view::npos || !absl::SimpleAtoi({text.data(), text.size() - 1}, &count))
    return std::nullopt;
  // A year is as good as for ever, and does not overflow the clock.
  return std::chrono::duration<double>(std::min(count * kSeconds[unit], 365 * 86400.0));
}

bool IsKnownHost(std::string_view authority, const std::vector<std::string>& hosts) {
  const bool bracketed = authority.starts_with('[');
  const std::string host =
      absl::AsciiStrToLower(std::string(bracketed ? authority.substr(1, authority.find(']') - 1)
                                                  : authority.substr(0, authority.find(':'))));
  in6_addr address{};
  return host == "localhost" ||
         inet_pton(bracketed ? AF_INET6 : AF_INET, host.c_str(), &address) == 1 ||
         std::ranges::any_of(hosts, [&](const std::string& allowed) {
           return allowed == "*" || absl::AsciiStrToLower(allowed) == host;
         });
}

bool IsFromOwnPage(const Request& request) {
  const std::string_view origin = request.header("origin");
  if (origin.empty()) return true;
  const size_t scheme = origin.find("://");
  if (scheme == std::string_view::npos) return false;
  const std::string_view host = origin.substr(scheme + 3);
  return !host.empty() &&
         (host == request.header("host") || host == FirstForwarded(request, "x-forwarded-host"));
}

Response Refusal(grpc::StatusCode code, const std::string& message) {
  return {200,
          {{"Content-Type", "application/grpc-web+proto"}},
          std::make_shared<const std::string>(Trailer({code, message}))};
}

}  // namespace

struct GrpcWeb::Calls {
  grpc::GenericStub stub;
  grpc::CompletionQueue queue;
  std::mutex mutex;
  std::condition_variable ended;
  std::set<std::shared_ptr<Call>> running;
  std::thread thread;
};

// It has one operation under way at most, and none while the browser is behind, which slows the
// server down. The callback API would not do: it asks for the status at once, and the in-process
// transport then drops a last message that no read is waiting for.
class GrpcWeb::Call final : public BodyStream, public std::enable_shared_from_this<Call> {
 public:
  void Start(Calls& calls, const Request& request) {
    if (const auto timeout = ParseTimeout(request.header("grpc-timeout"))) {
      context_.set_deadline(std::chrono::system_clock::now() +
                            std::chrono::duration_cast<std::chrono::microseconds>(*timeout));
    }
    const grpc::Slice message(request.body.data() + kFrameHeadBytes,
                              request.body.size() - kFrameHeadBytes);
    method_ = request.path();
    for (const char* name : {"authorization", "idempotency-key", "x-request-id"}) {
      // gRPC aborts on other characters.
      const std::string value(request.header(name));
      if (!value.empty() && std::ranges::all_of(value, absl::ascii_isprint))
        context_.AddMetadata(name, value);
    }
    const std::scoped_lock lock(calls.mutex, mutex_);
    calls.running.insert(shared_from_this());
    // The headers then go with the message, so that starting is no operation of its own.
    context_.set_initial_metadata_corked(true);
    stream_ = calls.stub.PrepareCall(&context_, method_, &calls.queue);
    stream_->StartCall(this);
    stream_->WriteLast(grpc::ByteBuffer(&message, 1), {}, this);
  }

  void Next(Receiver receive) override {
    const std::scoped_lock lock(mutex_);
    receive_ = std::move(receive);
    if (stage_ == Stage::kIdle) Advance();
  }

  void Cancel() override {
    const std::scoped_lock lock(mutex_);
    context_.TryCancel();
    ending_ = true;
    if (stage_ == Stage::kIdle) Advance();
  }

  // Takes the outcome of the operation, and returns whether the call has ended.
  bool Complete(bool ok) {
    std::unique_lock lock(mutex_);
    const bool ended = stage_ == Stage::kFinishing;
    const bool has_message = stage_ == Stage::kReading && ok;
    if (stage_ == Stage::kReading && !ok) ending_ = true;
    const Receiver receive = ended || has_message ? std::exchange(receive_, nullptr) : nullptr;
    if (!ended) Advance();
    lock.unlock();
    if (receive) receive(ended ? Trailer(status_, TrailingMetadata()) : TakeFrame(), ended);
    return ended;
  }

 private:
  enum class Stage : uint8_t { kWriting, kIdle, kReading, kFinishing };

  void Advance() {
    stage_ = ending_ ? Stage::kFinishing : receive_ ? Stage::kReading : Stage::kIdle;
    if (stage_ == Stage::kFinishing) stream_->Finish(&status_, this);
    if (stage_ == Stage::kReading) stream_->Read(&response_, this);
  }

  std::string TrailingMetadata() const {
    std::string lines;
    for (const auto& [name, value] : context_.GetServerTrailingMetadata())
      lines.append(name.data(), name.size())
          .append(": ")
          .append(value.data(), value.size())
          .append("\r\n");
    return lines;
  }

  std::string TakeFrame() {
    std::string frame = FrameHead(kMessageFrame, response_.Length());
    // With room for the end of an HTTP chunk.
    frame.reserve(2 * kFrameHeadBytes + response_.Length());
    if (std::vector<grpc::Slice> slices; response_.Dump(&slices).ok()) {
      for (const grpc::Slice& slice : slices)
        frame.append(reinterpret_cast<const char*>(slice.begin()), slice.size());
    }
    response_.Clear();
    return frame;
  }

  std::mutex mutex_;
  std::string method_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> stream_;
  Stage stage_ = Stage::kWriting;
  bool ending_ = false;
  Receiver receive_;
  grpc::ByteBuffer response_;
  grpc::Status status_;
};

GrpcWeb::GrpcWeb(const std::shared_ptr<grpc::Channel>& channel, std::vector<std::string> hosts,
                 std::vector<std::string> origins)
    : hosts_(std::move(hosts)),
      origins_(std::move(origins)),
      calls_(new Calls{grpc::GenericStub(channel)}) {
  calls_->thread = std::thread([&calls = *calls_] {
    void* tag = nullptr;
    for (bool ok = false; calls.queue.Next(&tag, &ok);) {
      const auto call = static_cast<Call*>(tag)->shared_from_this();
      if (!call->Complete(ok)) continue;
      const std::scoped_lock lock(calls.mutex);
      calls.running.erase(call);
      calls.ended.notify_all();
    }
  });
}

GrpcWeb::~GrpcWeb() {
  std::unique_lock lock(calls_->mutex);
  for (const auto& call : calls_->running) call->Cancel();
  calls_->ended.wait(lock, [this] { return calls_->running.empty(); });
  lock.unlock();
  calls_->queue.Shutdown();
  calls_->thread.join();
}

Response GrpcWeb::Handle(const Request& request) {
  const std::string origin(request.header("origin"));
  if (std::ranges::count(origins_, origin) == 0) {
    if (request.method == "POST" && !IsFromOwnPage(request))
      return Refusal(grpc::PERMISSION_DENIED,
                     "only the server's own pages may call it, and those of --allow-origin");
    return Forward(request);
  }
  Response response = request.method != "OPTIONS"
                          ? Forward(request)
                          : Response{204,
                                     {{"Access-Control-Allow-Methods", "POST"},
                                      {"Access-Control-Allow-Headers",
                                       "Authorization, Content-Type, Grpc-Timeout, "
                                       "Idempotency-Key, X-Grpc-Web, X-Request-Id, X-User-Agent"},
                                      {"Access-Control-Max-Age", "7200"}}};
  response.headers.emplace_back("Access-Control-Allow-Origin", origin);
  response.headers.emplace_back("Vary", "Origin");
  return response;
}

Response GrpcWeb::Forward(const Request& request) {
  if (request.method != "POST") {
    Response refusal = TextResponse(405, "gRPC-Web calls are POSTs from the server's own pages");
    refusal.headers.emplace_back("Allow", "POST");
    return refusal;
  }
  const std::string_view type = request.header("content-type");
  if (type != "application/grpc-web" && type != "application/grpc-web+proto")
    return TextResponse(415, "the content type must be application/grpc-web+proto");
  if (!IsKnownHost(request.header("host"), hosts_)) {
    return Refusal(grpc::PERMISSION_DENIED,
                   "the server does not know this host name; start it with --allow-host NAME");
  }
  if (request.body.size() < kFrameHeadBytes ||
      !request.body.starts_with(FrameHead(kMessageFrame, request.body.size() - kFrameHeadBytes)))
    return Refusal(grpc::INVALID_ARGUMENT, "the body must be one uncompressed message frame");
  const auto call = std::make_shared<Call>();
  call->Start(*calls_, request);
  // The last header keeps nginx from holding a stream back.
  return {.headers = {{"Content-Type", "application/grpc-web+proto"},
                      {"Cache-Control", "no-store"},
                      {"X-Accel-Buffering", "no"}},
          .stream = call};
}

}  // namespace batten::http
