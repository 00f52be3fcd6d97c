#ifndef SERVER_FORMATS_POINTS_LAZ_H_
#define SERVER_FORMATS_POINTS_LAZ_H_

#include <cstdint>
#include <filesystem>
#include <functional>

#include "absl/status/status.h"
#include "kernels/base/job.h"
#include "server/formats/points/las_record.h"

namespace batten::formats {

// Passes on the `count` points of a LAZ or COPC file until `receive` returns false. `extended` is
// for point formats from 6. batten-laz-reader loads LASzip: from BATTEN_LASZIP, from lib/batten
// beside the program's folder, or from the system. Without it the result is FailedPrecondition,
// with advice.
absl::Status ReadLaz(const std::filesystem::path& path, uint64_t count, bool extended,
                     const std::function<bool(const LasRecord&)>& receive, Job& job);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_LAZ_H_
