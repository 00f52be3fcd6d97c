#ifndef SERVER_OPERATIONS_MODEL_SOURCE_H_
#define SERVER_OPERATIONS_MODEL_SOURCE_H_

#include <memory>

#include <cstdint>
#include <string>
#include "absl/status/statusor.h"
#include "server/catalog/catalog.h"
#include "server/operations/backend.h"

namespace batten {

// What a raster of floats gets if no max_error is given.
enum class Fidelity : uint8_t { kCentimetre, kExact };

// Reads a model from a client's files, choosing the reader by their names and content. Errors name
// the file.
absl::StatusOr<Model> ReadModel(Compute& compute, Catalog& catalog, const v1::ModelFiles& source,
                                Job& job, Fidelity fidelity = Fidelity::kCentimetre);

// Stores a terrain with rasters added, or a new one if the name has none.
absl::StatusOr<v1::Model> AppendToTerrain(const operations::Backend& backend,
                                          const std::string& name, const v1::ModelFiles& source,
                                          Job& job);

// The model that a request names, carries or uploads.
absl::StatusOr<std::shared_ptr<const Model>> Resolve(Compute& compute, Catalog& catalog,
                                                     const v1::ModelSource& source, Job& job,
                                                     Fidelity fidelity = Fidelity::kCentimetre);

// The same, but a stack comes with its members' heights; see WithMembers.
absl::StatusOr<std::shared_ptr<const Model>> ResolveGeometry(const operations::Backend& backend,
                                                             const v1::ModelSource& source,
                                                             Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_MODEL_SOURCE_H_
