// A client's file, once it lies in a folder of the server's under its own name.

#ifndef SERVER_FORMATS_NAMED_FILE_H_
#define SERVER_FORMATS_NAMED_FILE_H_

#include <cstdint>
#include <filesystem>
#include <string>

#include "absl/status/statusor.h"

namespace batten {

// For most of the formats that are read whole.
inline constexpr uint64_t kMaxTextBytes = uint64_t{1} << 30;

// Refuses a file that is empty or too large.
absl::StatusOr<std::string> ReadWhole(const std::filesystem::path& path,
                                      uint64_t most_bytes = kMaxTextBytes);

// In lower case, such as ".json".
std::string EndingOf(const std::filesystem::path& path);

// What starts a message about a staged file: its name, without the server's folder.
std::string FilePrefix(const std::filesystem::path& path);

}  // namespace batten

#endif  // SERVER_FORMATS_NAMED_FILE_H_
