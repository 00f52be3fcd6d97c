#include "server/store/s3/transfer.h"

#include <curl/curl.h>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "kernels/base/status.h"
#include "server/base/waiting.h"

namespace batten::s3 {
namespace {

constexpr int64_t kConnectMilliseconds = 5000;
constexpr int64_t kNearbyMilliseconds = 1000;
// A transfer has stalled if it is slower than the first for the second.
constexpr int64_t kLeastBytesPerSecond = 1024;
constexpr int64_t kStallSeconds = 10;
constexpr size_t kMostIdleSessions = 32;

// It holds the open connections.
using Session = std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)>;

class Sessions {
 public:
  Sessions() { curl_global_init(CURL_GLOBAL_DEFAULT); }

  Session Borrow() {
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) return {curl_multi_init(), curl_multi_cleanup};
    Session session = std::move(idle_.back());
    idle_.pop_back();
    return session;
  }

  void GiveBack(Session session) {
    const std::scoped_lock lock(mutex_);
    if (idle_.size() < kMostIdleSessions) idle_.push_back(std::move(session));
  }

 private:
  std::mutex mutex_;
  std::vector<Session> idle_;
};

struct Receiver {
  HttpAnswer answer;
  size_t most_bytes = 0;
  // An exception, as when the job is stopped for its memory, must not pass through libcurl.
  std::exception_ptr failure;

  template <typename Work>
  size_t Guarded(size_t count, Work work) {
    try {
      return work() ? count : 0;
    } catch (...) {
      failure = std::current_exception();
      return 0;
    }
  }

  static size_t TakeBody(char* data, size_t /*one*/, size_t count, void* self) {
    auto& own = *static_cast<Receiver*>(self);
    return own.Guarded(
        count, [&] { return own.answer.body.append(data, count).size() <= own.most_bytes; });
  }

  static size_t TakeHeader(char* data, size_t /*one*/, size_t count, void* self) {
    auto& own = *static_cast<Receiver*>(self);
    return own.Guarded(count, [&] {
      const absl::string_view line(data, count);
      if (const size_t colon = line.find(':'); colon != absl::string_view::npos) {
        own.answer.headers[absl::AsciiStrToLower(line.substr(0, colon))] =
            std::string(absl::StripAsciiWhitespace(line.substr(colon + 1)));
      }
      return true;
    });
  }
};

void Configure(CURL* call, const HttpRequest& request) {
  curl_easy_setopt(call, CURLOPT_URL, request.url.c_str());
  curl_easy_setopt(call, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(call, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(call, CURLOPT_BUFFERSIZE, 256L << 10);
  curl_easy_setopt(call, CURLOPT_USERAGENT, "batten/" BATTEN_VERSION);
  curl_easy_setopt(call, CURLOPT_CONNECTTIMEOUT_MS, kConnectMilliseconds);
  curl_easy_setopt(call, CURLOPT_LOW_SPEED_LIMIT, kLeastBytesPerSecond);
  curl_easy_setopt(call, CURLOPT_LOW_SPEED_TIME, kStallSeconds);
  if (request.nearby) {
    curl_easy_setopt(call, CURLOPT_PROXY, "");
    curl_easy_setopt(call, CURLOPT_TIMEOUT_MS, kNearbyMilliseconds);
  }
  if (const std::string bundle = Variable("AWS_CA_BUNDLE"); !bundle.empty())
    curl_easy_setopt(call, CURLOPT_CAINFO, bundle.c_str());
  curl_easy_setopt(call, CURLOPT_CUSTOMREQUEST, request.method);
  if (request.method[0] == 'P') {
    curl_easy_setopt(call, CURLOPT_POSTFIELDSIZE_LARGE,
                     static_cast<curl_off_t>(request.body.size()));
    curl_easy_setopt(call, CURLOPT_POSTFIELDS,
                     request.body.empty() ? "" : std::to_address(request.body.begin()));
  }
}

absl::StatusOr<CURLcode> RunToEnd(CURLM* session) {
  const Waiting waiting;
  for (int running = 1;;) {
    if (curl_multi_perform(session, &running) != CURLM_OK) return CURLE_FAILED_INIT;
    if (running == 0) break;
    RETURN_IF_ERROR(Job::Current().Check());
    curl_multi_poll(session, nullptr, 0, static_cast<int>(kWaitStep.count()), nullptr);
  }
  int left = 0;
  const CURLMsg* outcome = curl_multi_info_read(session, &left);
  return outcome != nullptr ? outcome->data.result : CURLE_FAILED_INIT;
}

}  // namespace

absl::StatusOr<HttpAnswer> Transfer(const HttpRequest& request) {
  // Never destroyed, since threads may still be using it at exit.
  static auto& sessions = *new Sessions();
  Session session = sessions.Borrow();
  CURL* call = curl_easy_init();
  if (!session || call == nullptr) return absl::InternalError("libcurl could not start");
  curl_slist* headers = nullptr;
  const absl::Cleanup finish = [&] {
    curl_multi_remove_handle(session.get(), call);
    curl_easy_cleanup(call);
    curl_slist_free_all(headers);
    sessions.GiveBack(std::move(session));
  };
  for (const std::string& header : request.headers)
    headers = curl_slist_append(headers, header.c_str());
  Configure(call, request);
  Receiver receiver{.most_bytes = request.most_bytes};
  curl_easy_setopt(call, CURLOPT_HTTPHEADER, headers);
  curl_easy_setopt(call, CURLOPT_WRITEFUNCTION, Receiver::TakeBody);
  curl_easy_setopt(call, CURLOPT_WRITEDATA, &receiver);
  curl_easy_setopt(call, CURLOPT_HEADERFUNCTION, Receiver::TakeHeader);
  curl_easy_setopt(call, CURLOPT_HEADERDATA, &receiver);
  curl_multi_add_handle(session.get(), call);

  ASSIGN_OR_RETURN(const CURLcode outcome, RunToEnd(session.get()));
  if (receiver.failure) std::rethrow_exception(receiver.failure);
  if (outcome == CURLE_WRITE_ERROR)
    return absl::UnavailableError("it sent more than was asked for");
  if (outcome != CURLE_OK) return absl::UnavailableError(curl_easy_strerror(outcome));
  int64_t status = 0;
  curl_easy_getinfo(call, CURLINFO_RESPONSE_CODE, &status);
  receiver.answer.status = static_cast<int>(status);
  return std::move(receiver.answer);
}

std::string EscapeForUrl(std::string_view text, std::string_view kept) {
  std::string escaped;
  for (const char c : text) {
    const bool plain = absl::ascii_isalnum(c) || c == '-' || c == '.' || c == '_' || c == '~' ||
                       kept.find(c) != std::string_view::npos;
    escaped += plain ? std::string(1, c) : absl::StrFormat("%%%02X", static_cast<uint8_t>(c));
  }
  return escaped;
}

std::string Variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

}  // namespace batten::s3
