#ifndef SERVER_CATALOG_EXPORT_H_
#define SERVER_CATALOG_EXPORT_H_

#include <filesystem>

#include "batten/v1/models_service.pb.h"
#include "kernels/base/file.h"
#include "kernels/base/job.h"
#include "server/catalog/model.h"

namespace batten {

// Writes a model to a file in `scratch` that vanishes when closed. Returns FailedPrecondition if
// the format cannot hold the model. `window` is the part of a terrain that a GeoTIFF takes.
absl::StatusOr<File> WriteModel(Compute& compute, const Model& model, v1::ExportFormat format,
                                const Window& window, const std::filesystem::path& scratch,
                                Job& job);

}  // namespace batten

#endif  // SERVER_CATALOG_EXPORT_H_
