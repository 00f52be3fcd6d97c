#include "server/store/s3/credentials.h"

#include <algorithm>
#include <fstream>
#include <iterator>
#include <map>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "kernels/base/status.h"
#include "server/store/s3/transfer.h"
#include "server/store/s3/xml.h"

namespace batten::s3 {
namespace {

constexpr absl::Duration kLookAgain = absl::Minutes(5);
// After a failure, or while they are about to expire.
constexpr absl::Duration kLookSoon = absl::Seconds(10);

std::string VariableOr(const char* name, const std::string& otherwise) {
  const std::string value = Variable(name);
  return value.empty() ? otherwise : value;
}

std::string TextOfFile(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string text;
  std::getline(file, text, '\0');
  if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  absl::StripAsciiWhitespace(&text);
  return text;
}

// The settings of the chosen profile. The credentials file overrides the configuration.
std::map<std::string, std::string> ReadProfile() {
  const std::string name = VariableOr("AWS_PROFILE", "default");
  const std::string folder = Variable("HOME") + "/.aws/";
  std::map<std::string, std::string> settings;
  for (const std::string& path :
       {VariableOr("AWS_CONFIG_FILE", folder + "config"),
        VariableOr("AWS_SHARED_CREDENTIALS_FILE", folder + "credentials")}) {
    bool inside = false;
    for (absl::string_view line : absl::StrSplit(TextOfFile(path), absl::ByAnyChar("\r\n"))) {
      line = absl::StripAsciiWhitespace(line);
      const size_t equals = line.find('=');
      if (absl::ConsumePrefix(&line, "[")) {
        line = absl::StripAsciiWhitespace(line.substr(0, line.find(']')));
        absl::ConsumePrefix(&line, "profile ");
        inside = absl::StripAsciiWhitespace(line) == name;
      } else if (inside && equals != absl::string_view::npos) {
        settings[absl::AsciiStrToLower(absl::StripAsciiWhitespace(line.substr(0, equals)))] =
            std::string(absl::StripAsciiWhitespace(line.substr(equals + 1)));
      }
    }
  }
  return settings;
}

absl::StatusOr<std::string> Ask(const char* whom, const HttpRequest& request) {
  const std::string prefix = absl::StrFormat("no credentials for S3 came from %s: ", whom);
  ASSIGN_OR_RETURN(HttpAnswer answer, Within(prefix, Transfer(request)));
  if (answer.status == 200) return std::move(answer.body);
  return Error(absl::StatusCode::kUnavailable, "%sit answered %d", prefix, answer.status);
}

absl::StatusOr<Credentials> Issued(Credentials credentials, const std::string& expiry) {
  if (credentials.access_key.empty() || credentials.secret_key.empty() ||
      !absl::ParseTime(absl::RFC3339_full, expiry, &credentials.expiry, nullptr))
    return absl::UnavailableError("the credentials that were issued for S3 are malformed");
  return credentials;
}

absl::StatusOr<Credentials> FromWebIdentity(const std::string& role,
                                            const std::string& token_file) {
  const std::string form = absl::StrFormat(
      "Action=AssumeRoleWithWebIdentity&Version=2011-06-15&RoleArn=%s&RoleSessionName=%s&"
      "WebIdentityToken=%s",
      EscapeForUrl(role), EscapeForUrl(VariableOr("AWS_ROLE_SESSION_NAME", "batten")),
      EscapeForUrl(TextOfFile(token_file)));
  const std::string url = VariableOr(
      "AWS_ENDPOINT_URL_STS",
      VariableOr("AWS_ENDPOINT_URL", "https://sts." + DefaultRegion() + ".amazonaws.com"));
  ASSIGN_OR_RETURN(const std::string text,
                   Ask("STS", {.method = "POST", .url = url, .body = form}));
  return ReadStsAnswer(text);
}

absl::StatusOr<Credentials> FromContainer(const std::string& url) {
  HttpRequest request{.url = url, .nearby = true};
  const std::string file = Variable("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE");
  const std::string token =
      file.empty() ? Variable("AWS_CONTAINER_AUTHORIZATION_TOKEN") : TextOfFile(file);
  if (!token.empty()) request.headers = {"Authorization: " + token};
  ASSIGN_OR_RETURN(const std::string text, Ask("the container's endpoint", request));
  return ReadMetadataAnswer(text);
}

absl::StatusOr<Credentials> FromInstance() {
  constexpr const char* kWhom = "the instance's metadata";
  std::string root = VariableOr("AWS_EC2_METADATA_SERVICE_ENDPOINT", "http://169.254.169.254");
  if (root.ends_with('/')) root.pop_back();
  const absl::StatusOr<std::string> token =
      Ask(kWhom, {.method = "PUT",
                  .url = root + "/latest/api/token",
                  .headers = {"X-aws-ec2-metadata-token-ttl-seconds: 60"},
                  .nearby = true});
  RETURN_IF_ERROR(Job::Current().Check());
  // This is no such instance.
  if (!token.ok()) return Credentials();
  HttpRequest request{.url = root + "/latest/meta-data/iam/security-credentials/",
                      .headers = {"X-aws-ec2-metadata-token: " + Printable(*token, 1000)},
                      .nearby = true};
  const absl::StatusOr<std::string> role = Ask(kWhom, request);
  RETURN_IF_ERROR(Job::Current().Check());
  if (!role.ok()) return Credentials();
  request.url += EscapeForUrl(role->substr(0, role->find('\n')), "+=,@");
  ASSIGN_OR_RETURN(const std::string text, Ask(kWhom, request));
  return ReadMetadataAnswer(text);
}

absl::StatusOr<Credentials> LookForCredentials() {
  if (const std::string key = Variable("AWS_ACCESS_KEY_ID"); !key.empty())
    return Credentials{key, Variable("AWS_SECRET_ACCESS_KEY"), Variable("AWS_SESSION_TOKEN")};
  std::map<std::string, std::string> profile = ReadProfile();
  if (const std::string file =
          VariableOr("AWS_WEB_IDENTITY_TOKEN_FILE", profile["web_identity_token_file"]);
      !file.empty())
    return FromWebIdentity(VariableOr("AWS_ROLE_ARN", profile["role_arn"]), file);
  // Going on down the chain would act as someone else than the profile says.
  for (const char* other : {"role_arn", "sso_session", "sso_start_url", "credential_process"}) {
    if (profile[other].empty()) continue;
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the AWS profile uses %s, which Batten does not; export its keys with `aws "
                 "configure export-credentials --format env`",
                 other);
  }
  if (!profile["aws_access_key_id"].empty())
    return Credentials{profile["aws_access_key_id"], profile["aws_secret_access_key"],
                       profile["aws_session_token"]};
  if (!Variable("AWS_PROFILE").empty() && profile["region"].empty())
    return absl::FailedPreconditionError("AWS_PROFILE names no profile of the shared files");
  if (const std::string path = Variable("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"); !path.empty())
    return FromContainer("http://169.254.170.2" + path);
  if (const std::string url = Variable("AWS_CONTAINER_CREDENTIALS_FULL_URI"); !url.empty())
    return FromContainer(url);
  if (absl::EqualsIgnoreCase(Variable("AWS_EC2_METADATA_DISABLED"), "true")) return Credentials();
  return FromInstance();
}

}  // namespace

absl::StatusOr<Credentials> ReadMetadataAnswer(const std::string& text) {
  const nlohmann::json json = nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/false);
  const auto field = [&](const char* name) {
    return json.contains(name) && json[name].is_string() ? json[name].get<std::string>() : "";
  };
  return Issued({field("AccessKeyId"), field("SecretAccessKey"), field("Token")},
                field("Expiration"));
}

absl::StatusOr<Credentials> ReadStsAnswer(const std::string& text) {
  const auto tree = ParseXml(text);
  const auto field = [&](const std::string& name) {
    return tree.get(
        "AssumeRoleWithWebIdentityResponse.AssumeRoleWithWebIdentityResult.Credentials." + name,
        "");
  };
  return Issued({field("AccessKeyId"), field("SecretAccessKey"), field("SessionToken")},
                field("Expiration"));
}

std::string DefaultRegion() {
  const std::string region =
      VariableOr("AWS_REGION", VariableOr("AWS_DEFAULT_REGION", ReadProfile()["region"]));
  return region.empty() ? "us-east-1" : region;
}

absl::StatusOr<Credentials> CredentialChain::Current() {
  RETURN_IF_ERROR(mutex_.Acquire());
  const std::scoped_lock lock(std::adopt_lock, mutex_);
  const absl::Time now = absl::Now();
  if (!doubted_.exchange(false) && now < due_) return held_;
  absl::StatusOr<Credentials> found = LookForCredentials();
  const bool still_good = !held_.access_key.empty() && now < held_.expiry;
  // An issuer that is away for a while must not end what it has issued.
  if (still_good && (!found.ok() || found->access_key.empty())) {
    due_ = now + kLookSoon;
    return held_;
  }
  ASSIGN_OR_RETURN(held_, found);
  due_ = now + std::clamp(held_.expiry - now - kLookAgain, kLookSoon, kLookAgain);
  return held_;
}

}  // namespace batten::s3
