// The answers to queries, in words.

#ifndef CLIENT_CLI_QUERY_REPORT_H_
#define CLIENT_CLI_QUERY_REPORT_H_

#include <string>

#include "batten/v1/geometry_service.pb.h"

namespace batten::cli {

std::string MeasureLines(const v1::Measures& measures);
std::string SearchLines(const v1::SearchSummary& summary, const char* noun);
std::string SectionLines(const v1::SectionResult& result);
std::string CompareLines(const v1::CompareResult& result);
std::string EarthworkLine(const v1::CutAndFill& earth, const std::string& units);

}  // namespace batten::cli

#endif  // CLIENT_CLI_QUERY_REPORT_H_
