#include "server/admission/access.h"

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "kernels/base/status.h"
#include "server/store/database.h"

namespace batten::admission {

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
    const std::string role = absl::AsciiStrToLower(words.back());
    if (words.size() != 2 || (role != "read" && role != "write"))
      return InvalidArgument(R"(line %d is not "TOKEN read" or "TOKEN write")", number);
    if (!std::ranges::all_of(words[0], absl::ascii_isgraph))
      return InvalidArgument("line %d: a token must be ASCII, to go in a header", number);
    const Principal principal{role == "write", absl::StrFormat("token on line %d", number)};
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
