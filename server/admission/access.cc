#include "server/admission/access.h"

#include <algorithm>
#include <vector>

#include <cmath>
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "kernels/base/status.h"
#include "server/store/database.h"

namespace batten::admission {
namespace {

// Such as 500MB or 1.5TiB.
absl::StatusOr<int64_t> ParseSize(const std::string& text) {
  const std::map<std::string, double> units = {
      {"", 1},      {"b", 1},        {"kb", 1e3},     {"mb", 1e6},     {"gb", 1e9},
      {"tb", 1e12}, {"kib", 0x1p10}, {"mib", 0x1p20}, {"gib", 0x1p30}, {"tib", 0x1p40}};
  const size_t end = std::min(text.find_first_not_of("0123456789."), text.size());
  const auto unit = units.find(absl::AsciiStrToLower(text.substr(end)));
  double number = 0;
  if (unit == units.end() || !absl::SimpleAtod(text.substr(0, end), &number) ||
      number * unit->second > 1e18)
    return InvalidArgument(
        "a quota is a number of bytes, or of kB, MB, GB, TB, KiB, MiB, GiB or TiB");
  return std::llround(number * unit->second);
}

absl::Status AddLimit(const std::string& word, Grant& grant) {
  const size_t equals = std::min(word.find('='), word.size() - 1);
  const std::string key = absl::AsciiStrToLower(word.substr(0, equals + 1));
  const std::string value = word.substr(equals + 1);
  if (key == "prefix=" && grant.prefix.empty()) {
    const auto allowed = [](char c) {
      return absl::ascii_isalnum(c) || c == '_' || c == '-' || c == '.';
    };
    grant.prefix = value;
    if (!value.empty() && absl::ascii_isalnum(value[0]) && std::ranges::all_of(value, allowed))
      return absl::OkStatus();
    return InvalidArgument(
        "a prefix is the start of a name: a letter or digit, and then those, '_', '-' and '.'");
  }
  if (key == "quota=" && !grant.quota_bytes) {
    ASSIGN_OR_RETURN(grant.quota_bytes, ParseSize(value));
    return absl::OkStatus();
  }
  const absl::StatusOr<s3::Place> source = s3::Place::Parse(value);
  if (key != "source=" || !source.ok())
    return InvalidArgument(
        "after read or write may come one prefix=TEXT, one quota=SIZE, and any "
        "source=s3://BUCKET/FOLDER");
  grant.sources.push_back(*source);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Tokens> Tokens::Parse(std::string_view text) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  if (text.find('\0') != std::string_view::npos)
    return InvalidArgument("it must be plain UTF-8 text");
  Tokens tokens;
  int number = 0;
  const char* line_end = text.find('\n') == std::string_view::npos ? "\r" : "\n";
  for (const absl::string_view line : absl::StrSplit(std::string(text), line_end)) {
    ++number;
    std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    words.erase(std::ranges::find_if(words, [](const auto& word) { return word[0] == '#'; }),
                words.end());
    if (words.empty()) continue;
    const std::string role = words.size() < 2 ? "" : absl::AsciiStrToLower(words[1]);
    if (role != "read" && role != "write")
      return InvalidArgument(R"(line %d is not "TOKEN read" or "TOKEN write")", number);
    if (!std::ranges::all_of(words[0], absl::ascii_isgraph))
      return InvalidArgument("line %d: a token must be ASCII, to go in a header", number);
    Principal principal{role == "write", absl::StrFormat("token on line %d", number)};
    for (size_t i = 2; i < words.size(); ++i)
      RETURN_IF_ERROR(
          Within(absl::StrFormat("line %d: ", number), AddLimit(words[i], principal.grant)));
    if (!tokens.by_hash_.emplace(sql::Sha256(words[0]), principal).second)
      return InvalidArgument("line %d repeats an earlier token", number);
  }
  if (!tokens.required()) return InvalidArgument("it has no tokens");
  return tokens;
}

absl::StatusOr<Principal> Tokens::Identify(std::string_view authorization) const {
  if (!required()) return Principal();
  const std::vector<std::string> words =
      absl::StrSplit(std::string(authorization), ' ', absl::SkipEmpty());
  if (words.size() != 2 || !absl::EqualsIgnoreCase(words[0], "Bearer"))
    return absl::UnauthenticatedError(
        "this server needs a token, as \"Authorization: Bearer TOKEN\"");
  const auto found = by_hash_.find(sql::Sha256(words[1]));
  if (found == by_hash_.end())
    return absl::UnauthenticatedError("the token is not one of this server's");
  return found->second;
}

absl::Status RateLimit::Count(const std::string& client, Clock::time_point now) {
  constexpr std::chrono::nanoseconds kSecond = std::chrono::seconds(1);
  const auto cost = std::chrono::duration_cast<Clock::duration>(kSecond / per_second_);
  const std::scoped_lock lock(mutex_);
  if (now - swept_ > kSecond) {
    std::erase_if(full_at_, [&](const auto& entry) { return entry.second < now; });
    swept_ = now;
  }
  Clock::time_point& full_at = full_at_[client];
  const Clock::time_point after = std::max(full_at, now) + cost;
  if (after - now > kSecond)
    return TooLarge("the limit is %g requests a second; slow down", per_second_);
  full_at = after;
  return absl::OkStatus();
}

}  // namespace batten::admission
