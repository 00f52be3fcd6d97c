// What all readers of text files share: encodings, lines and numbers.

#ifndef SERVER_FORMATS_TEXT_H_
#define SERVER_FORMATS_TEXT_H_

#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace batten::formats {

// Converts a file to UTF-8 with "\n" line ends and no byte-order mark. It may be UTF-8, UTF-16 or
// UTF-32, or else is taken as Windows-1252. Returns InvalidArgument if it is not text.
absl::StatusOr<std::string> DecodeText(std::string bytes);

// Nothing if iconv does not know the encoding, or the bytes are not in it.
std::optional<std::string> ConvertToUtf8(std::string_view bytes, const char* encoding);

// Decodes text that arrives in pieces, as DecodeText would decode it whole.
class TextStream {
 public:
  // Returns the lines that are complete, or with `last` all the rest.
  absl::StatusOr<std::string> Add(std::string_view bytes, bool last);

 private:
  std::string pending_;
  bool begun_ = false;
  const char* wide_encoding_ = nullptr;
};

// Removes blanks, no-break spaces and stray byte-order marks from both ends.
std::string_view Trim(std::string_view text);

// Parses all of `text` as a number with a decimal point, whatever the locale. Takes a leading plus,
// a typographic minus, Fortran's D exponent, "nan" and "inf".
std::optional<double> ParseNumber(std::string_view text);

// Appends the shortest text that reads back as exactly `value`.
void AppendNumber(std::string& text, double value);

// Goes through decoded text line by line.
class LineReader {
 public:
  explicit LineReader(std::string_view text) : rest_(text) {}

  // Returns false at the end.
  bool Next(std::string_view& line);
  // Of the line last returned, from 1.
  int number() const { return number_; }

 private:
  std::string_view rest_;
  int number_ = 0;
};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_TEXT_H_
