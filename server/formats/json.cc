#include "server/formats/json.h"

#include <cstddef>
#include <iomanip>
#include <iterator>
#include <ostream>
#include <streambuf>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::formats {

using nlohmann::json;

constexpr int kMaxNesting = 64;

namespace {

// Goes through a text, and checks the current job after each 64 KiB.
struct PacedCharacters {
  // NOLINTBEGIN(readability-identifier-naming): the names that an iterator needs.
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;
  // NOLINTEND(readability-identifier-naming)

  const char& operator*() const { return *at; }
  PacedCharacters& operator++() {
    if (reinterpret_cast<uintptr_t>(++at) % (64 << 10) == 0) Checkpoint();
    return *this;
  }
  bool operator==(const PacedCharacters&) const = default;

  const char* at;
};

}  // namespace

absl::StatusOr<JsonDocument> ParseJson(std::string_view text) {
  // Checked first, so that a file of brackets cannot fill the memory.
  int depth = 0;
  bool in_string = false;
  for (size_t i = 0; i < text.size(); ++i) {
    Pace(1);
    const char c = text[i];
    if (c == '"') in_string = !in_string;
    if (in_string && c == '\\') ++i;
    if (in_string) continue;
    depth += (c == '[' || c == '{') ? 1 : 0;
    depth -= (c == ']' || c == '}') ? 1 : 0;
    if (depth > kMaxNesting) return TooLarge("it nests deeper than %d levels", kMaxNesting);
  }
  try {
    const MustAllocate while_parsing;
    const PacedCharacters start{std::to_address(text.begin())};
    const PacedCharacters end{std::to_address(text.end())};
    return JsonDocument(new json(json::parse(start, end, nullptr, true, /*ignore_comments=*/true)),
                        [](const json* document) {
                          const MustAllocate sure;
                          delete document;
                        });
  } catch (const json::exception& error) {
    const std::string_view message = error.what();
    return InvalidArgument("it is not valid JSON: %s",
                           Printable(message.substr(message.find(']') + 2), 300));
  }
}

std::string DumpJson(const json& root, int indent) {
  struct Text final : std::streambuf {
    std::streamsize xsputn(const char* piece, std::streamsize size) override {
      Pace();
      text.append(piece, size);
      return size;
    }
    int overflow(int character) override {
      text += static_cast<char>(character);
      return character;
    }

    std::string text;
  } buffer;
  std::ostream stream(&buffer);
  stream.exceptions(std::ios::badbit);
  stream << std::setw(indent) << root;
  return std::move(buffer.text);
}

}  // namespace batten::formats
