#ifndef SERVER_CATALOG_EXPORT_H_
#define SERVER_CATALOG_EXPORT_H_

#include <filesystem>

#include "batten/v1/models_service.pb.h"
#include "kernels/base/file.h"
#include "kernels/base/job.h"
#include "server/catalog/model.h"

namespace batten {

// These return a file that has no name. The first is for all formats but GeoTIFF.
absl::StatusOr<File> WriteModel(const Model& model, v1::ExportFormat format,
                                const std::filesystem::path& scratch, Job& job);
absl::StatusOr<File> WriteGeoTiff(const Raster& raster, const std::filesystem::path& scratch,
                                  Job& job);

}  // namespace batten

#endif  // SERVER_CATALOG_EXPORT_H_
