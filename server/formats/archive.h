#ifndef SERVER_FORMATS_ARCHIVE_H_
#define SERVER_FORMATS_ARCHIVE_H_

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include <memory>
#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/formats/remote_file.h"

namespace batten::formats {

// A client's file, or one that came out of its archives.
struct DeliveredFile {
  std::filesystem::path path;
  // For messages: with its archives and folders, but not the server's.
  std::string name;
  // Whether the client named it outright, rather than a folder or archive that holds it.
  bool named = true;
  // For a TIFF alone: if not null, this has its bytes, and there is no file at `path`.
  std::shared_ptr<const RemoteFile> remote;
};

// All that one request unpacks may be this large, or this many times its files' size if that is
// more.
inline constexpr uint64_t kFreelyUnpackedBytes = uint64_t{1} << 30;
inline constexpr uint64_t kMostUnpackingRatio = 250;
inline constexpr size_t kMostUnpackedFiles = 1'000'000;
// Archives within archives, and folders within folders.
inline constexpr int kDeepestArchive = 3;
inline constexpr int kDeepestFolder = 32;

// Replaces each zip, tar or gzip file by what it holds, sorted by name, and writes that beside it.
// A tar file whose name ends in ".bundle" is a client's way to send folders: it keeps its order,
// and is not named in messages. Links, and paths that would leave the archive, are refused.
// `most_bytes` is a further limit. If `skipped` is not null, a damaged archive is left out and
// described there.
absl::StatusOr<std::vector<DeliveredFile>> UnpackArchives(
    std::span<const std::filesystem::path> files, uint64_t most_bytes,
    std::vector<std::string>* skipped, Job& job);
// The same for files that have their names.
absl::StatusOr<std::vector<DeliveredFile>> UnpackArchives(std::span<const DeliveredFile> files,
                                                          uint64_t most_bytes,
                                                          std::vector<std::string>* skipped,
                                                          Job& job);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_ARCHIVE_H_
