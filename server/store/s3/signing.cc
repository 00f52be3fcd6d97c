#include "server/store/s3/signing.h"

#include <openssl/hmac.h>
#include <array>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_format.h"
#include "server/store/database.h"

namespace batten::s3 {
namespace {

std::string Hmac(const std::string& key, const std::string& text) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> code{};
  unsigned size = 0;
  HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()),
       reinterpret_cast<const unsigned char*>(text.data()), text.size(), code.data(), &size);
  return {code.begin(), code.begin() + size};
}

}  // namespace

std::string HexSha256(std::string_view bytes) { return absl::BytesToHexString(sql::Sha256(bytes)); }

void Sign(const Credentials& credentials, const std::string& region, const std::string& body_hash,
          absl::Time now, HttpRequest& request) {
  const std::string& url = request.url;
  const size_t host = url.find("://") + 3;
  const size_t path = url.find('/', host);
  const size_t query = std::min(url.find('?'), url.size());
  const std::string time = absl::FormatTime("%Y%m%dT%H%M%SZ", now, absl::UTCTimeZone());
  request.headers.insert(request.headers.end(),
                         {"Host: " + url.substr(host, path - host),
                          "x-amz-content-sha256: " + body_hash, "x-amz-date: " + time});
  if (!credentials.session_token.empty())
    request.headers.push_back("x-amz-security-token: " + credentials.session_token);

  std::map<std::string, std::string> sorted;
  for (const std::string& header : request.headers) {
    const size_t colon = header.find(": ");
    sorted[absl::AsciiStrToLower(header.substr(0, colon))] = header.substr(colon + 2);
  }
  std::string lines;
  std::string names;
  for (const auto& [name, value] : sorted) {
    absl::StrAppendFormat(&lines, "%s:%s\n", name, value);
    absl::StrAppendFormat(&names, "%s%s", names.empty() ? "" : ";", name);
  }
  const std::string canonical =
      absl::StrFormat("%s\n%s\n%s\n%s\n%s\n%s", request.method, url.substr(path, query - path),
                      url.substr(std::min(query + 1, url.size())), lines, names, body_hash);
  const std::string day = time.substr(0, time.find('T'));
  const std::string scope = absl::StrFormat("%s/%s/s3/aws4_request", day, region);
  const std::string key =
      Hmac(Hmac(Hmac(Hmac("AWS4" + credentials.secret_key, day), region), "s3"), "aws4_request");
  const std::string signature =
      Hmac(key, absl::StrFormat("AWS4-HMAC-SHA256\n%s\n%s\n%s", time, scope, HexSha256(canonical)));
  request.headers.push_back(absl::StrFormat(
      "Authorization: AWS4-HMAC-SHA256 Credential=%s/%s, SignedHeaders=%s, Signature=%s",
      credentials.access_key, scope, names, absl::BytesToHexString(signature)));
}

}  // namespace batten::s3
