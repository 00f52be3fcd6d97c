// What the fitting commands say of their results.

#ifndef CLIENT_CLI_FIT_REPORT_H_
#define CLIENT_CLI_FIT_REPORT_H_

#include <string>

#include "absl/status/status.h"
#include "batten/v1/fit.pb.h"

namespace batten::cli {

// A fit to given spans, or a denoised one, may have no tolerance.
bool IsMet(const v1::FitResult& result);

std::string FitLines(const v1::FitResult& result);

// Counts the outliers, and lists the first few.
std::string OutlierLines(const v1::FitResult& result, const v1::RejectedPoints& rejected);

// Writes a CSV file. Surveys and points count from 1 there, as files' rows do.
absl::Status WriteRejected(const std::string& path, const v1::FitRequest& request,
                           const v1::FitResult& result, const v1::RejectedPoints& rejected);

}  // namespace batten::cli

#endif  // CLIENT_CLI_FIT_REPORT_H_
