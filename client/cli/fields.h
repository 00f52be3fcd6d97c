// From command-line values to the API's fields.

#ifndef CLIENT_CLI_FIELDS_H_
#define CLIENT_CLI_FIELDS_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "batten/v1/common.pb.h"

namespace batten::cli {

// The name of an enum's value for an option's, such as "chord-length". Empty means unspecified.
std::string EnumName(const char* prefix, const std::string& value);

// `corners` is empty, or the least x and y and then the greatest.
absl::Status SetRegion(const std::vector<double>& corners, v1::Region& region);

}  // namespace batten::cli

#endif  // CLIENT_CLI_FIELDS_H_
