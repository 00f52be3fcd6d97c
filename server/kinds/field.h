// Models that are a 3-D grid of numbers.

#ifndef SERVER_KINDS_FIELD_H_
#define SERVER_KINDS_FIELD_H_

#include <filesystem>
#include <optional>

#include "server/formats/field/field_file.h"
#include "server/kinds/kind.h"

namespace batten {

const Kind& FieldKind();

// With a positive `max_error`, the model holds the samples as they will be decoded. Errors name the
// file.
absl::StatusOr<Model> ReadFieldModel(Compute& compute, const std::filesystem::path& path,
                                     const formats::FieldChoices& choices, double max_error,
                                     Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_FIELD_H_
