// Runs batten-cad-reader, so that a file that hangs or crashes OCCT costs only its request.

#ifndef SERVER_FORMATS_CAD_PROCESS_H_
#define SERVER_FORMATS_CAD_PROCESS_H_

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"

namespace batten::formats {

struct CadReader {
  // Default: batten-cad-reader beside the running program.
  std::filesystem::path program;
  int seconds = 600;
  int memory_mib = 8192;
};

// "step", "iges" or "brep" for a file name's ending in lower case; or null.
const char* CadFormatOf(const std::string& ending);

// Returns a serialized v1::Model. Past a limit it is ResourceExhausted, and without the program
// Unimplemented.
absl::StatusOr<std::string> RunCadReader(const CadReader& reader, const char* format,
                                         const std::filesystem::path& path, bool keep_hidden,
                                         Job& job);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_CAD_PROCESS_H_
