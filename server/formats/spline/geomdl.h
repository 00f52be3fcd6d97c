// The JSON of geomdl (NURBS-Python). Knots are kept as written, not scaled to [0, 1].

#ifndef SERVER_FORMATS_SPLINE_GEOMDL_H_
#define SERVER_FORMATS_SPLINE_GEOMDL_H_

#include <string>

#include "server/formats/json.h"
#include "server/formats/spline/spline_file.h"

namespace batten::formats {

inline bool IsGeomdl(const nlohmann::json& root) { return root.contains("shape"); }

// Errors name the field.
absl::StatusOr<SplineFile> ReadGeomdl(const nlohmann::json& root);

// Periodic axes are written unwrapped, and functions as their graphs. Returns FailedPrecondition
// unless the patches are all curves, all surfaces or all volumes.
absl::StatusOr<std::string> WriteGeomdl(const NurbsPatches& patches);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_SPLINE_GEOMDL_H_
