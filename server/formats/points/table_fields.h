// The pieces of one line of a text table.

#ifndef SERVER_FORMATS_POINTS_TABLE_FIELDS_H_
#define SERVER_FORMATS_POINTS_TABLE_FIELDS_H_

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace batten::formats {

// Splits a line into trimmed fields without their quotes, and drops empty ones at the end. The
// delimiter ' ' stands for any run of spaces and tabs. Stops after 1000 fields. Returns false if a
// quote is still open at the end of the line.
bool SplitFields(std::string_view line, char delimiter, std::vector<std::string_view>& fields);

// What a number's spelling says about the file's decimal mark.
enum class DecimalMark : uint8_t {
  kNone,
  kPoint,
  kComma,
  // As in 1,234, which is read with a decimal comma but may mean over a thousand.
  kCommaOrThousands,
};

struct FieldNumber {
  double value = 0;
  DecimalMark mark = DecimalMark::kNone;
};

// Takes either decimal mark, and thousands set off by the other mark, spaces or apostrophes. If
// the mark is `known` to be a point or comma, the other can only set off thousands.
std::optional<FieldNumber> ParseField(std::string_view field,
                                      DecimalMark known = DecimalMark::kNone);

// Whether a number could be whole, with `mark` setting off its thousands, as 1.074 could.
bool MayBeThousands(std::string_view field, char mark);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_TABLE_FIELDS_H_
