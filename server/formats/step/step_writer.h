#ifndef SERVER_FORMATS_STEP_STEP_WRITER_H_
#define SERVER_FORMATS_STEP_STEP_WRITER_H_

#include "server/formats/cad_output.h"

namespace batten::formats {

// AP214 in millimetres, with the assembly, names and colours. Surfaces are exact; see CurveOfEdge
// for edges. An instance that is scaled, mirrored or coloured differently gets a part of its own.
// Lengths without units are written as millimetres.
absl::StatusOr<CadText> WriteStep(const CadOutput& output);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_STEP_STEP_WRITER_H_
