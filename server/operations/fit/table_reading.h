// What a fit asks of a table, and what it says of one.

#ifndef SERVER_OPERATIONS_FIT_TABLE_READING_H_
#define SERVER_OPERATIONS_FIT_TABLE_READING_H_

#include <string>

#include "server/formats/points/table.h"
#include "server/operations/fit/input.h"

namespace batten {

absl::StatusOr<formats::ColumnChoice> ColumnChoiceOf(const v1::FitRequest& request);

// Adds what was taken from a table to the input's readings, notes and warnings.
void NoteTable(const std::string& file, const formats::Table& table, const v1::FitRequest& request,
               FitInput& input);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_TABLE_READING_H_
