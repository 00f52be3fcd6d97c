#ifndef SERVER_OPERATIONS_EXPORT_CAD_H_
#define SERVER_OPERATIONS_EXPORT_CAD_H_

#include "server/operations/operations.h"

namespace batten::operations {

// Whether it is STEP, IGES, DXF, SVG or GoTools.
bool IsCadFormat(v1::ExportFormat format);

// Returns the text of a file in one of those, and fills `summary`. A model that is no CAD model or
// NURBS is first converted to NURBS.
absl::StatusOr<std::string> ExportCad(Compute& compute, const Model& model,
                                      const v1::ExportRequest& request, v1::ExportSummary& summary,
                                      Job& job);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_EXPORT_CAD_H_
