#include "server/formats/cad_process.h"

#include <cstdint>

#include "server/formats/child_process.h"

namespace batten::formats {

const char* CadFormatOf(const std::string& ending) {
  if (ending == ".step" || ending == ".stp" || ending == ".p21") return "step";
  if (ending == ".iges" || ending == ".igs") return "iges";
  return ending == ".brep" || ending == ".brp" || ending == ".rle" ? "brep" : nullptr;
}

absl::StatusOr<std::string> RunCadReader(const CadReader& reader, const char* format,
                                         const std::filesystem::path& path, bool keep_hidden,
                                         Job& job) {
  absl::StatusOr<std::string> output =
      RunReader({"the CAD reader",
                 reader.program.empty() ? ProgramBeside("batten-cad-reader") : reader.program,
                 {format, path, keep_hidden ? "all" : "visible"},
                 reader.seconds,
                 reader.memory_mib,
                 uint64_t{1} << 30},
                job);
  if (!absl::IsUnimplemented(output.status())) return output;
  return absl::UnimplementedError(
      "this server has no batten-cad-reader, which IGES and some STEP files need; build it with "
      "OCCT");
}

}  // namespace batten::formats
