#ifndef SERVER_OPERATIONS_STAGED_FILES_H_
#define SERVER_OPERATIONS_STAGED_FILES_H_

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <cstdint>
#include <set>
#include "absl/status/statusor.h"
#include "batten/v1/common.pb.h"
#include "server/base/file.h"
#include "server/catalog/catalog.h"
#include "server/formats/archive.h"
#include "server/formats/named_file.h"
#include "server/formats/points/table.h"

namespace batten {

inline constexpr size_t kMaxFilesInRequest = 512;

// A request's files under their own names, alone in a folder that goes when this does.
class StagedFiles {
 public:
  // Uses up the uploads among them, and fetches what URLs name.
  static absl::StatusOr<StagedFiles> Create(Catalog& catalog,
                                            std::span<const v1::File* const> files);
  static absl::StatusOr<StagedFiles> Create(
      Catalog& catalog, const google::protobuf::RepeatedPtrField<v1::File>& files) {
    return Create(catalog, {files.data(), static_cast<size_t>(files.size())});
  }

  // One for each of the request's. A URL's may be a folder.
  const std::vector<std::filesystem::path>& paths() const { return paths_; }

  // The same with folders and archives replaced by what they hold; see formats::UnpackArchives.
  absl::StatusOr<std::vector<formats::DeliveredFile>> Unpack(std::vector<std::string>* skipped,
                                                             Job& job) const {
    return formats::UnpackArchives(files_, most_bytes_, skipped, job);
  }

 private:
  absl::Status AddUrl(const Catalog& catalog, const std::string& url);

  std::unique_ptr<ScratchFolder> folder_;
  // For objects, under the names of their buckets and folders.
  std::unique_ptr<ScratchFolder> mirror_;
  std::set<std::string> fetched_;
  uint64_t fetched_bytes_ = 0;
  std::vector<formats::DeliveredFile> files_;
  std::vector<std::filesystem::path> paths_;
  uint64_t most_bytes_ = 0;
};

// Errors name the file.
absl::StatusOr<formats::Table> ReadTableFile(const std::filesystem::path& path,
                                             const formats::ColumnChoice& choice);

}  // namespace batten

#endif  // SERVER_OPERATIONS_STAGED_FILES_H_
