#ifndef SERVER_OPERATIONS_EXPORT_H_
#define SERVER_OPERATIONS_EXPORT_H_

#include <filesystem>

#include "batten/v1/models_service.pb.h"
#include "kernels/base/job.h"
#include "server/base/file.h"
#include "server/kinds/model.h"

namespace batten {

// Returns a file that has no name.
absl::StatusOr<File> ExportModel(Compute& compute, const Model& model,
                                 const v1::ExportRequest& request,
                                 const std::filesystem::path& scratch, Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_EXPORT_H_
