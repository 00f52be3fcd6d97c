#include "server/formats/mesh/mesh_input.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"

namespace batten::formats {
namespace {

// About ten milliseconds of parsing, between two polls of the job.
constexpr uint64_t kInputPieceBytes = 1 << 20;

// The bytes of U+00A0, which text that was pasted from a page has for spaces.
constexpr std::string_view kNoBreakSpace = "\xC2\xA0";

bool IsBlank(char c) { return static_cast<unsigned char>(c) <= ' '; }

}  // namespace

absl::StatusOr<std::string> MeshInput::Read(uint64_t offset, uint64_t count) const {
  RETURN_IF_ERROR(job_.Check());
  if (offset >= size()) return "";
  job_.Report("reading", static_cast<double>(offset) / static_cast<double>(size()));
  return file_.Read(offset, std::min(count, size() - offset));
}

bool ByteStream::Refill(size_t count) {
  const absl::StatusOr<std::string> more =
      input_.Read(read_, std::max<uint64_t>(count, kInputPieceBytes));
  status_ = more.status();
  if (!more.ok()) return false;
  read_ += more->size();
  buffer_.erase(0, std::exchange(taken_, 0));
  buffer_ += *more;
  if (buffer_.size() < count) status_ = InvalidArgument("the file is cut off");
  return status_.ok();
}

bool WordStream::NextLine() {
  while (!lines_.Next(rest_)) {
    rest_ = {};
    if (read_ == input_.size() || !status_.ok()) return false;
    status_ = [&]() -> absl::Status {
      ASSIGN_OR_RETURN(const std::string bytes, input_.Read(read_, kInputPieceBytes));
      read_ += bytes.size();
      ASSIGN_OR_RETURN(text_, decoder_.Add(bytes, /*last=*/read_ == input_.size()));
      for (size_t at = 0; (at = text_.find(kNoBreakSpace, at)) != std::string::npos;)
        text_.replace(at, kNoBreakSpace.size(), "  ");
      lines_ = LineReader(text_);
      return absl::OkStatus();
    }();
  }
  ++line_number_;
  return true;
}

std::string_view WordStream::Word() {
  const auto* first = std::ranges::find_if_not(rest_, IsBlank);
  const auto* last = std::find_if(first, rest_.end(), IsBlank);
  rest_ = {last, rest_.end()};
  return {first, last};
}

std::string_view WordStream::AnyWord() {
  std::string_view word = Word();
  while (word.empty() && NextLine()) word = Word();
  return word;
}

absl::Status WordStream::Placed(const absl::Status& error) const {
  if (error.ok()) return status_;
  return status_.ok() ? Within(absl::StrFormat("line %d: ", line_number_), error) : status_;
}

absl::StatusOr<double> ParseMeshNumber(std::string_view word) {
  if (const std::optional<double> value = ParseNumber(word)) return *value;
  std::string with_point(word);
  std::ranges::replace(with_point, ',', '.');
  if (const std::optional<double> value = ParseNumber(with_point)) return *value;
  // How older Windows programs print NaN.
  if (word.starts_with("1.#") || word.starts_with("-1.#")) return NAN;
  return word.empty() ? InvalidArgument("a number is missing")
                      : InvalidArgument("%s is not a number", Quoted(word));
}

bool IsKeyword(std::string_view word, std::string_view keyword) {
  return std::ranges::equal(word, keyword, {}, [](char c) { return absl::ascii_tolower(c); });
}

}  // namespace batten::formats
