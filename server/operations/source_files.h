// Files that the server reads for itself.

#ifndef SERVER_OPERATIONS_SOURCE_FILES_H_
#define SERVER_OPERATIONS_SOURCE_FILES_H_

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/catalog/catalog.h"
#include "server/formats/remote_file.h"

namespace batten {

// A file that has not been fetched.
struct SourceEntry {
  // With its folders, and '/' between the parts.
  std::string name;
  int64_t size = 0;
  // Changes when the file does.
  std::string version;
  // As in formats::DeliveredFile.
  bool named = false;
  // Null if a client has listed it, and not supplied it.
  std::shared_ptr<const formats::RemoteFile> bytes;
};

// For one request.
inline constexpr size_t kMostSourceEntries = 2'000'000;

// The object at an s3:// URL and then its sidecars, or the files of the folder there, in the order
// and without the hidden ones as a client would send them. Their names start with the bucket's.
absl::StatusOr<std::vector<SourceEntry>> ListSource(const Catalog& catalog, const std::string& url);

// Returns InvalidArgument unless a name is safe to use as a path below a folder.
absl::Status CheckEntryName(const std::string& name);

// Writes a file's first `count` bytes to its name below `folder`, and returns that path.
absl::StatusOr<std::filesystem::path> Fetch(const SourceEntry& entry, int64_t count,
                                            const std::filesystem::path& folder);

}  // namespace batten

#endif  // SERVER_OPERATIONS_SOURCE_FILES_H_
