// What a field of a table holds.

#ifndef SERVER_FORMATS_POINTS_TABLE_CELLS_H_
#define SERVER_FORMATS_POINTS_TABLE_CELLS_H_

#include <cstdint>
#include <string_view>
#include <utility>

#include "server/formats/points/table_fields.h"

namespace batten::formats {

enum class CellKind : uint8_t { kText, kMissing, kNumber, kDate, kTime };

// A number as accountants and surveyors write it: with a unit or currency, or in brackets if it is
// negative.
struct Quantity {
  // For ParseField, without its sign if that is `negative`.
  std::string_view number;
  std::string_view unit;
  bool negative = false;
};

Quantity SplitQuantity(std::string_view field);

// Whether a field is empty, or one of the usual words for no value.
bool IsMissing(std::string_view field);

// The kind of a field, and the unit if it is a number. NaN is a number here.
std::pair<CellKind, std::string_view> Classify(std::string_view field);

// Whether a field of a header looks like a unit rather than a name.
bool LooksLikeUnit(std::string_view field);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_TABLE_CELLS_H_
