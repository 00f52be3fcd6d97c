#include "server/secrets.h"

#include <netdb.h>
#include <netinet/in.h>

#include <filesystem>
#include <fstream>
#include <iterator>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "kernels/base/status.h"

namespace batten {
namespace {

absl::StatusOr<std::string> ReadSetting(const char* flag, const std::string& path) {
  std::error_code ignored;
  std::ifstream file(path, std::ios::binary);
  if (!file || std::filesystem::is_directory(path, ignored))
    return InvalidArgument("%s: cannot read %s", flag, path);
  std::string text(std::istreambuf_iterator<char>(file), {});
  if (text.empty()) return InvalidArgument("%s: %s is empty", flag, path);
  return text;
}

bool IsLoopback(const Address& address) {
  addrinfo* found = nullptr;
  if (getaddrinfo(address.bare_host().c_str(), nullptr, nullptr, &found) != 0) return false;
  const absl::Cleanup release = [&] { freeaddrinfo(found); };
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    const bool local =
        each->ai_family == AF_INET
            ? ntohl(reinterpret_cast<const sockaddr_in*>(each->ai_addr)->sin_addr.s_addr) >> 24 ==
                  IN_LOOPBACKNET
            : IN6_IS_ADDR_LOOPBACK(
                  &reinterpret_cast<const sockaddr_in6*>(each->ai_addr)->sin6_addr);
    if (!local) return false;
  }
  return true;
}

void LogReading(const char* what, const absl::Status& status) {
  if (status.ok()) {
    telemetry::Log(telemetry::Level::kInfo, "read again", {{"what", what}});
  } else {
    telemetry::Log(telemetry::Level::kWarning, "not read again; the old stays in force",
                   {{"what", what}, {"error", std::string(status.message())}});
  }
}

}  // namespace

bool Secrets::Watched::IsDue(const std::string& text, bool at_once) {
  const bool steady = std::exchange(last_seen, text) == text;
  if (!at_once && (!steady || text == last_tried)) return false;
  last_tried = text;
  return true;
}

absl::StatusOr<admission::Tls> Secrets::ReadTls() const {
  admission::Tls tls;
  ASSIGN_OR_RETURN(tls.certificate, ReadSetting("--tls-cert", flags_.tls_certificate));
  ASSIGN_OR_RETURN(tls.key, ReadSetting("--tls-key", flags_.tls_key));
  return tls;
}

absl::StatusOr<admission::Tokens> Secrets::ParseTokens(
    const absl::StatusOr<std::string>& text) const {
  RETURN_IF_ERROR(text.status());
  return Within(flags_.tokens + ": ", admission::Tokens::Parse(*text));
}

absl::Status Secrets::ReadFirst(admission::Tokens& tokens, admission::Tls& tls) {
  const std::scoped_lock lock(mutex_);
  if (!flags_.tls_certificate.empty()) {
    ASSIGN_OR_RETURN(tls, ReadTls());
    tls_.last_tried = tls.certificate + tls.key;
  }
  if (!flags_.tokens.empty()) {
    ASSIGN_OR_RETURN(tokens_.last_tried, ReadSetting("--tokens", flags_.tokens));
    ASSIGN_OR_RETURN(tokens, ParseTokens(tokens_.last_tried));
  }
  if (tokens.required() || flags_.allow_anonymous) return absl::OkStatus();
  for (const Address& address : {flags_.grpc, flags_.http}) {
    if (IsLoopback(address)) continue;
    return Error(absl::StatusCode::kFailedPrecondition,
                 "%s is beyond loopback, where anyone could change the models; give --tokens FILE, "
                 "or --allow-anonymous",
                 address.host);
  }
  return absl::OkStatus();
}

void Secrets::ReadAgain(const Users& users, bool at_once) {
  const std::scoped_lock lock(mutex_);
  // A pipe, such as a shell's <(...), can be read only once.
  const auto may_read = [](const std::string& path) {
    std::error_code ignored;
    return !path.empty() && !std::filesystem::is_other(path, ignored);
  };
  if (may_read(flags_.tokens)) {
    const absl::StatusOr<std::string> text = ReadSetting("--tokens", flags_.tokens);
    if (tokens_.IsDue(text.value_or(""), at_once)) {
      absl::StatusOr<admission::Tokens> tokens = ParseTokens(text);
      if (tokens.ok()) users.tokens(*tokens);
      LogReading("tokens", tokens.status());
    }
  }
  if (may_read(flags_.tls_certificate) && may_read(flags_.tls_key)) {
    const absl::StatusOr<admission::Tls> tls = ReadTls();
    if (tls_.IsDue(tls.ok() ? tls->certificate + tls->key : "", at_once))
      LogReading("certificate", tls.ok() ? users.certificate(*tls) : tls.status());
  }
}

}  // namespace batten
