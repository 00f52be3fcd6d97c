#ifndef SERVER_BASE_FILE_H_
#define SERVER_BASE_FILE_H_

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <mutex>
#include <utility>
#include "absl/status/statusor.h"
#include "server/base/blobs.h"

namespace batten {

// An open file. Reads are thread-safe; writes are not. A full disk is ResourceExhausted. Messages
// never hold the path, since they may reach a client.
class File {
 public:
  static absl::StatusOr<File> OpenForReading(const std::filesystem::path& path);
  // Keeps what is there, or creates the file.
  static absl::StatusOr<File> OpenForWriting(const std::filesystem::path& path);
  // A file in `folder` that has no name, and so vanishes when closed, even after a crash.
  static absl::StatusOr<File> CreateUnnamed(const std::filesystem::path& folder);

  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  uint64_t size() const { return size_; }
  absl::Status Write(uint64_t offset, std::string_view bytes);
  absl::Status Append(std::string_view bytes) { return Write(size_, bytes); }
  // Requires the range to lie within size().
  absl::StatusOr<std::string> Read(uint64_t offset, uint64_t count) const;

 private:
  static absl::StatusOr<File> Adopt(int descriptor);
  File() = default;

  int descriptor_ = -1;
  uint64_t size_ = 0;
};

// Blobs that lie in one file.
class FileBlobs final : public Blobs {
 public:
  struct Extent {
    uint64_t offset = 0;
    uint64_t size = 0;
  };

  // Requires the extents to lie within the file.
  FileBlobs(std::shared_ptr<const File> file, std::vector<Extent> extents)
      : file_(std::move(file)), extents_(std::move(extents)) {}
  FileBlobs(File file, std::vector<Extent> extents)
      : FileBlobs(std::make_shared<const File>(std::move(file)), std::move(extents)) {}

  size_t count() const override { return extents_.size(); }
  absl::StatusOr<std::string> Read(size_t index) const override {
    return file_->Read(extents_[index].offset, extents_[index].size);
  }

 private:
  std::shared_ptr<const File> file_;
  std::vector<Extent> extents_;
};

// A file without a name that several threads put blobs in. They can be read at once.
class Spool {
 public:
  explicit Spool(File file) : file_(std::make_shared<File>(std::move(file))) {}

  absl::StatusOr<FileBlobs::Extent> Add(std::string_view bytes);
  std::shared_ptr<const Blobs> BlobsAt(std::vector<FileBlobs::Extent> extents) const {
    return std::make_shared<FileBlobs>(file_, std::move(extents));
  }

 private:
  std::mutex mutex_;
  std::shared_ptr<File> file_;
};

// A new private folder, removed with its content on destruction.
class ScratchFolder {
 public:
  static absl::StatusOr<std::unique_ptr<ScratchFolder>> Create(const std::filesystem::path& parent);
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();

  const std::filesystem::path& path() const { return path_; }

 private:
  ScratchFolder() = default;

  std::filesystem::path path_;
};

// The status for an errno value from `action`, such as "writing a file".
absl::Status SystemError(int number, std::string_view action);

}  // namespace batten

#endif  // SERVER_BASE_FILE_H_
