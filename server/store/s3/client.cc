#include "server/store/s3/client.h"

#include <openssl/evp.h>
#include <algorithm>
#include <array>
#include <random>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "kernels/base/status.h"
#include "server/store/s3/signing.h"
#include "server/store/s3/xml.h"

namespace batten::s3 {
namespace {

using Clock = std::chrono::steady_clock;

// Pauses double from the first, so these tries span two or three seconds. None starts after the
// last figure, which allows one more after a stall.
constexpr int kMostTries = 6;
constexpr std::chrono::milliseconds kFirstPause(100);
constexpr std::chrono::seconds kRetryTime(20);
constexpr size_t kMostKeyBytes = 1024;
// For the body of an error.
constexpr size_t kSpareBytes = 64 << 10;

std::string Md5(std::string_view bytes) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> hash{};
  unsigned size = 0;
  EVP_Digest(bytes.data(), bytes.size(), hash.data(), &size, EVP_md5(), nullptr);
  return {hash.begin(), hash.begin() + size};
}

bool IsPlainName(std::string_view name) {
  return !name.empty() && name.size() <= 63 && absl::ascii_isalnum(name[0]) &&
         std::ranges::all_of(name, [](char c) {
           return absl::ascii_isalnum(c) || c == '-' || c == '.' || c == '_';
         });
}

// Keys are listed as a form's values are written.
std::string UnescapeKey(const std::string& text) {
  std::string key;
  for (size_t i = 0; i < text.size(); ++i) {
    int code = 0;
    const bool escaped =
        text[i] == '%' && i + 2 < text.size() && absl::SimpleHexAtoi(text.substr(i + 1, 2), &code);
    key += escaped ? static_cast<char>(code) : text[i] == '+' ? ' ' : text[i];
    if (escaped) i += 2;
  }
  return key;
}

// Only the error's code is passed on, since the rest of its text may quote a key or a token.
absl::Status StatusOf(const HttpAnswer& answer, bool is_signed) {
  if (answer.status / 100 == 2) return absl::OkStatus();
  std::string code = ParseXml(answer.body).get("Error.Code", "");
  if (!IsPlainName(code)) code.clear();
  const std::string said = absl::StrFormat("%d%s%s", answer.status, code.empty() ? "" : " ", code);
  if (answer.status == 429 || code == "SlowDown")
    return Error(absl::StatusCode::kUnavailable, "it is throttling requests (%s)", said);
  constexpr std::array kPassing = {"RequestTimeout", "BadDigest", "IncompleteBody", "ExpiredToken",
                                   "XAmzContentSHA256Mismatch"};
  if (answer.status >= 500 || answer.status == 408 || std::ranges::count(kPassing, code) > 0)
    return Error(absl::StatusCode::kUnavailable, "it answered %s", said);
  if (code == "NoSuchBucket") return absl::FailedPreconditionError("there is no such bucket");
  if (answer.status == 404) return absl::NotFoundError("there is no such object");
  if (answer.status == 412)
    return absl::AbortedError("it has changed since it was listed; try again");
  if (answer.status == 416) return absl::OutOfRangeError("it is shorter than it should be");
  return Error(absl::StatusCode::kFailedPrecondition, "the object storage refused (%s); %s", said,
               is_signed ? "check the server's credentials and their rights"
                         : "the server found no credentials, such as AWS_ACCESS_KEY_ID");
}

absl::Status PauseBefore(int attempt) {
  // At random, so that replicas that were throttled together do not come back together.
  std::random_device random;
  const auto end = Clock::now() + kFirstPause * (1 << (attempt - 1)) *
                                      std::uniform_real_distribution(0.5, 1.0)(random);
  while (Clock::now() < end) RETURN_IF_ERROR(Pause());
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Place> Place::Parse(std::string_view url) {
  constexpr std::string_view kScheme = "s3://";
  // It may be a URL with a password, so it is not repeated.
  absl::Status malformed = InvalidArgument("the URL is not s3://BUCKET or s3://BUCKET/KEY");
  if (!url.starts_with(kScheme)) return malformed;
  url.remove_prefix(kScheme.size());
  if (url.ends_with('/')) url.remove_suffix(1);
  const size_t slash = std::min(url.find('/'), url.size());
  Place place{std::string(url.substr(0, slash)),
              std::string(url.substr(std::min(slash + 1, url.size())))};
  if (!IsPlainName(place.bucket) || place.key.size() > kMostKeyBytes) return malformed;
  for (const absl::string_view part : absl::StrSplit(place.key, absl::ByAnyChar("/\\"))) {
    if (part == "." || part == ".." || (part.empty() && slash < url.size()))
      return InvalidArgument(R"(the key %s has a folder that is empty, "." or "..")",
                             Quoted(place.key));
  }
  return place;
}

Client::Client(std::string endpoint) : endpoint_(std::move(endpoint)) {
  for (const char* name : {"AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"}) {
    if (endpoint_.empty()) endpoint_ = Variable(name);
  }
  if (endpoint_.ends_with('/')) endpoint_.pop_back();
}

absl::StatusOr<HttpAnswer> Client::Try(const Place& place, const std::string& query,
                                       const std::string& body_hash, HttpRequest request) {
  ASSIGN_OR_RETURN(const Credentials credentials, credentials_.Current());
  std::string own_region;
  {
    const std::scoped_lock lock(mutex_);
    std::string& known = regions_[place.bucket];
    if (known.empty()) known = DefaultRegion();
    own_region = known;
  }
  // AWS's certificates do not cover a bucket with dots in its name.
  const bool in_host = endpoint_.empty() && place.bucket.find_first_of("._") == std::string::npos;
  request.url = endpoint_.empty() ? absl::StrFormat("https://%ss3.%s.amazonaws.com",
                                                    in_host ? place.bucket + "." : "", own_region)
                                  : endpoint_;
  if (!in_host) request.url += "/" + place.bucket;
  request.url += "/" + EscapeForUrl(place.key, "/") + query;
  if (!credentials.access_key.empty())
    Sign(credentials, own_region, body_hash, absl::Now(), request);

  ++requests_;
  ASSIGN_OR_RETURN(HttpAnswer answer, Transfer(request));
  absl::Status status = StatusOf(answer, !credentials.access_key.empty());
  if (status.ok()) return answer;
  if (answer.status == 400 || answer.status == 403) credentials_.Doubt();
  const std::string& region = answer.headers["x-amz-bucket-region"];
  if (!IsPlainName(region) || region == own_region) return status;
  const std::scoped_lock lock(mutex_);
  regions_[place.bucket] = region;
  return Error(absl::StatusCode::kUnavailable, "the bucket is in %s", region);
}

absl::StatusOr<HttpAnswer> Client::Send(const Place& place, const std::string& query,
                                        const HttpRequest& request) {
  const std::string body_hash = HexSha256(request.body);
  const Clock::time_point start = Clock::now();
  for (int attempt = 1;; ++attempt) {
    absl::StatusOr<HttpAnswer> answer = Try(place, query, body_hash, request);
    if (answer.ok()) return answer;
    RETURN_IF_ERROR(Job::Current().Check());
    ++failures_;
    if (!absl::IsUnavailable(answer.status()))
      return Within(Printable(place.url(), 300) + ": ", answer.status());
    if (attempt == kMostTries || Clock::now() - start > kRetryTime) {
      return Error(absl::StatusCode::kUnavailable,
                   "the object storage of s3://%s is not serving: %s", place.bucket,
                   answer.status().message());
    }
    RETURN_IF_ERROR(PauseBefore(attempt));
  }
}

absl::Status Client::Put(const Place& object, std::string_view bytes) {
  return Send(object, "",
              {.method = "PUT",
               .headers = {"Content-Type: application/octet-stream",
                           "Content-MD5: " + absl::Base64Escape(Md5(bytes))},
               .body = bytes})
      .status();
}

absl::StatusOr<std::string> Client::Get(const Place& object, int64_t offset, int64_t count,
                                        const std::string& etag) {
  const std::string range = absl::StrFormat("%d-%d", offset, offset + count - 1);
  HttpRequest request{.headers = {"Range: bytes=" + range}, .most_bytes = count + kSpareBytes};
  if (!etag.empty()) request.headers.push_back("If-Match: " + Printable(etag, 200));
  ASSIGN_OR_RETURN(HttpAnswer answer, Send(object, "", request));
  const bool placed = answer.status == 206
                          ? answer.headers["content-range"].starts_with("bytes " + range + "/")
                          : offset == 0;
  if (placed && std::ssize(answer.body) == count) return std::move(answer.body);
  return Error(absl::StatusCode::kOutOfRange, "%s: the bytes %s were asked for, and others came",
               Printable(object.url(), 300), range);
}

absl::Status Client::Delete(const Place& object) {
  const absl::Status status = Send(object, "", {.method = "DELETE"}).status();
  return absl::IsNotFound(status) ? absl::OkStatus() : status;
}

absl::StatusOr<std::vector<Object>> Client::List(const std::string& bucket,
                                                 const std::string& prefix, bool deep,
                                                 size_t most) {
  absl::Status malformed = Error(absl::StatusCode::kUnavailable,
                                 "the object storage sent a damaged listing of s3://%s", bucket);
  std::vector<Object> objects;
  std::string token;
  while (true) {
    // Sorted by name, as a signature needs them.
    const std::string query =
        absl::StrFormat("?%s%sencoding-type=url&list-type=2&prefix=%s",
                        token.empty() ? "" : "continuation-token=" + EscapeForUrl(token) + "&",
                        deep ? "" : "delimiter=%2F&", EscapeForUrl(prefix));
    ASSIGN_OR_RETURN(const HttpAnswer answer, Send({bucket, ""}, query, {}));
    const auto tree = ParseXml(answer.body);
    const auto page = tree.get_child_optional("ListBucketResult");
    if (!page) return malformed;
    const bool escaped = page->get("EncodingType", "") == "url";
    for (const auto& [tag, entry] : *page) {
      if (tag != "Contents") continue;
      Object& object = objects.emplace_back(Object{entry.get("Key", ""), 0, entry.get("ETag", "")});
      if (escaped) object.key = UnescapeKey(object.key);
      if (!absl::SimpleAtoi(entry.get("Size", ""), &object.size) || object.size < 0 ||
          !object.key.starts_with(prefix))
        return malformed;
    }
    if (objects.size() > most)
      return TooLarge("s3://%s/%s holds more than %d objects, which is the limit", bucket,
                      Printable(prefix, 300), most);
    if (page->get("IsTruncated", "") == "false") break;
    if (std::exchange(token, page->get("NextContinuationToken", "")) == token || token.empty())
      return malformed;
  }
  std::ranges::sort(objects, {}, &Object::key);
  return objects;
}

}  // namespace batten::s3
