// The .batten file: a model exactly as stored. docs/formats.md gives the layout.

#ifndef SERVER_FORMATS_BATTEN_FILE_H_
#define SERVER_FORMATS_BATTEN_FILE_H_

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "kernels/base/job.h"
#include "server/base/file.h"

namespace batten::formats {

inline constexpr std::string_view kBattenMagic = "\211BATTEN\n";

struct BattenFile {
  std::string manifest;
  std::shared_ptr<const Blobs> blobs;
};

// The size of a file whose manifest and blobs have these sizes.
size_t BattenFileSize(std::span<const size_t> parts);

absl::Status WriteBattenFile(std::string_view manifest, const Blobs& blobs, File& out, Job& job);

// Checks the whole file before returning any of it. A file that is cut off or changed is DataLoss.
absl::StatusOr<BattenFile> ReadBattenFile(File file, Job& job);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_BATTEN_FILE_H_
