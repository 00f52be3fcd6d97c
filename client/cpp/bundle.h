#ifndef CLIENT_CPP_BUNDLE_H_
#define CLIENT_CPP_BUNDLE_H_

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <vector>

#include <set>
#include "absl/status/statusor.h"
#include "batten/v1/models_service.pb.h"

namespace batten::client {

// Folders, very many files, or files whose folders matter, as the bytes of one tar file.
class Bundle {
 public:
  // The name that tells a server to keep its order.
  static constexpr const char* kName = "files.bundle";

  // Whether the files cannot go one by one under their own names.
  static bool IsNeeded(std::span<const std::filesystem::path> paths);

  // Keeps the order given. A folder's files are sorted by name, and its hidden ones are left out.
  static absl::StatusOr<Bundle> Create(std::span<const std::filesystem::path> paths);

  const std::vector<std::filesystem::path>& files() const { return files_; }
  // Lists them for a sharded import.
  absl::Status Describe(google::protobuf::RepeatedPtrField<v1::ListedFile>& listing) const;

  // The bytes of some of its files alone, one after another, with nothing between.
  Bundle Bare(std::vector<std::filesystem::path> files) const;

  // The next bytes: at least `count` unless it has ended.
  absl::StatusOr<std::string> Read(size_t count);
  double fraction_read() const {
    return static_cast<double>(next_) / static_cast<double>(files_.size());
  }

 private:
  std::string NameOf(const std::filesystem::path& file) const {
    return file.native().substr((root_ / "").native().size());
  }

  // Those that were given, rather than found in folders.
  std::set<std::string> named_;
  std::vector<std::filesystem::path> files_;
  // Their names in the tar file start below this folder.
  std::filesystem::path root_;
  size_t next_ = 0;
  bool closed_ = false;
  bool bare_ = false;
  // The file before next_, and the bytes of it still to come.
  std::ifstream open_;
  uint64_t left_ = 0;
  uint64_t size_ = 0;
};

// Whether the paths are s3:// URLs, which the server reads itself. They cannot be mixed with files.
absl::StatusOr<bool> AreUrls(std::span<const std::filesystem::path> paths);

// The error for a local file, from an errno value.
absl::Status Unreadable(const std::filesystem::path& path, int error);

}  // namespace batten::client

#endif  // CLIENT_CPP_BUNDLE_H_
