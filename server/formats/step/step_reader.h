// Batten's own STEP reader.

#ifndef SERVER_FORMATS_STEP_STEP_READER_H_
#define SERVER_FORMATS_STEP_STEP_READER_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <functional>
#include "server/formats/mesh/mesh_reader.h"
#include "server/formats/step/assembly.h"

namespace batten::formats {

struct StepFile {
  // In millimetres. If its reader is "batten", its solids are closed and face outward. Nothing is
  // sewn.
  brep::Definition model;
  // Instead of that, if the file has only triangles.
  std::optional<MeshFile> mesh;
  // The nodes of the model whose content is in other files.
  std::vector<step::Reference> references;
};

struct StepReading {
  // For what has none.
  std::string name;
  // Otherwise parts that the file hides are left out, with a warning, unless there are no others.
  bool keep_hidden = false;
  // If set, it is given a file with each body that cannot be read or verified, as long as those are
  // few.
  std::function<absl::StatusOr<brep::Definition>(const std::string& text)> other_reader;
};

// Reads the text of an AP203, AP214 or AP242 file, in UTF-8.
//
// Returns Unimplemented, with the reason, for a file that it cannot read or verify, which another
// reader may.
absl::StatusOr<StepFile> ReadStep(std::string_view text, const StepReading& reading);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_STEP_STEP_READER_H_
