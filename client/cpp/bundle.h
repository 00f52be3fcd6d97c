#ifndef CLIENT_CPP_BUNDLE_H_
#define CLIENT_CPP_BUNDLE_H_

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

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

  // The next bytes: at least `count` unless it has ended.
  absl::StatusOr<std::string> Read(size_t count);
  double fraction_read() const {
    return static_cast<double>(next_) / static_cast<double>(files_.size());
  }

 private:
  std::vector<std::filesystem::path> files_;
  // Their names in the tar file start below this folder.
  std::filesystem::path root_;
  size_t next_ = 0;
  bool closed_ = false;
  // The file before next_, and the bytes of it still to come.
  std::ifstream open_;
  uint64_t left_ = 0;
  uint64_t size_ = 0;
};

// The error for a local file, from an errno value.
absl::Status Unreadable(const std::filesystem::path& path, int error);

}  // namespace batten::client

#endif  // CLIENT_CPP_BUNDLE_H_
