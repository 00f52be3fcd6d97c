#ifndef SERVER_STORE_DATA_FOLDER_H_
#define SERVER_STORE_DATA_FOLDER_H_

#include <filesystem>
#include <memory>

#include "absl/status/statusor.h"

namespace batten {

// The folder that a server keeps everything in, locked against a second server.
class DataFolder {
 public:
  // Creates the folder if need be, and clears the scratch files that a crash left.
  static absl::StatusOr<std::unique_ptr<DataFolder>> Open(const std::filesystem::path& path);
  DataFolder(const DataFolder&) = delete;
  DataFolder& operator=(const DataFolder&) = delete;
  ~DataFolder();

  static constexpr const char* kStoreName = "batten.sqlite";

  std::filesystem::path store_file() const { return path_ / kStoreName; }
  // For uploads and the files of running requests.
  std::filesystem::path scratch() const { return path_ / "batten-scratch"; }
  // For what has been read from a bucket.
  std::filesystem::path blob_cache() const { return path_ / "batten-cache"; }

 private:
  DataFolder() = default;

  std::filesystem::path path_;
  int lock_ = -1;
};

}  // namespace batten

#endif  // SERVER_STORE_DATA_FOLDER_H_
