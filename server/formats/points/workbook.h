#ifndef SERVER_FORMATS_POINTS_WORKBOOK_H_
#define SERVER_FORMATS_POINTS_WORKBOOK_H_

#include <cstdint>
#include <filesystem>
#include <string>

#include "kernels/base/job.h"
#include "server/formats/points/table.h"

namespace batten::formats {

// The most that a workbook's parts may hold once unpacked. That is about two million rows of three
// numbers.
inline constexpr uint64_t kMaxWorkbookBytes = uint64_t{256} << 20;

// Reads a sheet of an .xlsx workbook as a table: the one that is named, or else the first that
// holds numbers. Formulas give the values that were saved with them.
absl::StatusOr<Table> ReadWorkbook(const std::filesystem::path& path, const std::string& sheet,
                                   ColumnChoice choice, Job& job);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_WORKBOOK_H_
