// A tool path's motion as its result tells it.

#ifndef SERVER_OPERATIONS_METHODS_TOOLPATH_REPORT_H_
#define SERVER_OPERATIONS_METHODS_TOOLPATH_REPORT_H_

#include <vector>

#include "batten/v1/toolpath.pb.h"
#include "server/geometry/methods/machining/limits.h"

namespace batten::operations {

// A row for each station. Sets the result's columns.
std::vector<double> RowsOf(const machining::Motion& motion, const machining::Limits& limits,
                           v1::ToolpathResult& result);

void WriteDemands(const machining::Verdict& verdict,
                  google::protobuf::RepeatedPtrField<v1::AxisDemand>& demands);

// Sets its length, duration, demands, violations, error and plot.
void WriteVerdict(const machining::Motion& motion, const machining::Limits& limits,
                  const machining::Verdict& verdict, v1::ToolpathResult& result);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_METHODS_TOOLPATH_REPORT_H_
