// Reads CAD files: STEP by Batten's own reader where that is sure of them, and the rest by OCCT.

#ifndef SERVER_KINDS_CAD_FILES_H_
#define SERVER_KINDS_CAD_FILES_H_

#include <filesystem>
#include <optional>
#include <span>

#include "server/kinds/readers.h"

namespace batten {

bool IsStepFile(const std::filesystem::path& path);

// Requires a STEP, IGES or BREP file. One with only curves, or only triangles, gives a model of
// those.
absl::StatusOr<Model> ReadCadModel(const Reading& reading, const std::filesystem::path& path);

// Reads STEP files of which one refers to the others, by their names alone. Nothing else is opened.
// Returns nothing if all have only curves. Errors name the file.
absl::StatusOr<std::optional<Model>> ReadStepAssembly(const Reading& reading,
                                                      std::span<const std::filesystem::path> paths);

}  // namespace batten

#endif  // SERVER_KINDS_CAD_FILES_H_
