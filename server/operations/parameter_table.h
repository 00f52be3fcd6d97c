#ifndef SERVER_OPERATIONS_PARAMETER_TABLE_H_
#define SERVER_OPERATIONS_PARAMETER_TABLE_H_

#include <filesystem>

#include "server/formats/points/table.h"
#include "server/geometry/core/patch.h"

namespace batten {

// Reads a table of parameters for a patch. That may be the very table that it was fitted to: a
// graph takes its x, a field its x, y and z, and a track its times. Errors name the file.
absl::StatusOr<formats::Table> ReadParameterTable(Compute& compute,
                                                  const std::filesystem::path& path,
                                                  const Patch& patch);

}  // namespace batten

#endif  // SERVER_OPERATIONS_PARAMETER_TABLE_H_
