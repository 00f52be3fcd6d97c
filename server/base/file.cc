#include "server/base/file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten {

absl::Status SystemError(int number, std::string_view action) {
  if (number == ENOSPC || number == EDQUOT || number == EFBIG) {
    return TooLarge("the server's disk is full (while %s); free some space and try again", action);
  }
  return Error(absl::StatusCode::kInternal, "%s failed on the server: %s", action,
               std::generic_category().message(number));
}

absl::StatusOr<File> File::Adopt(int descriptor) {
  struct stat facts{};
  File file;
  file.descriptor_ = descriptor;
  if (descriptor < 0 || fstat(descriptor, &facts) != 0) return SystemError(errno, "opening a file");
  if (S_ISDIR(facts.st_mode))
    return absl::InvalidArgumentError("it is a folder, where one file is needed");
  file.size_ = facts.st_size;
  return file;
}

absl::StatusOr<File> File::OpenForReading(const std::filesystem::path& path) {
  return Adopt(open(path.c_str(), O_RDONLY | O_CLOEXEC));
}

absl::StatusOr<File> File::OpenForWriting(const std::filesystem::path& path) {
  return Adopt(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
}

absl::StatusOr<File> File::CreateUnnamed(const std::filesystem::path& folder) {
  std::string name = folder / "spool-XXXXXX";
  const int descriptor = mkostemp(name.data(), O_CLOEXEC);
  if (descriptor >= 0) unlink(name.c_str());
  return Adopt(descriptor);
}

File::File(File&& other) noexcept { *this = std::move(other); }

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(size_, other.size_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

// Longer reads and writes check their job between pieces.
constexpr size_t kMostAtOnce = 8 << 20;

absl::Status File::Write(uint64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    if (bytes.size() > kMostAtOnce) RETURN_IF_ERROR(Job::Current().Check());
    const ssize_t written = pwrite(descriptor_, bytes.data(), std::min(bytes.size(), kMostAtOnce),
                                   static_cast<off_t>(offset));
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return SystemError(errno, "writing a file");
    bytes.remove_prefix(written);
    offset += written;
    size_ = std::max(size_, offset);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> File::Read(uint64_t offset, uint64_t count) const {
  std::string bytes(count, '\0');
  for (uint64_t done = 0; done < count;) {
    if (count - done > kMostAtOnce) RETURN_IF_ERROR(Job::Current().Check());
    const ssize_t got = pread(descriptor_, &bytes[done], std::min(count - done, kMostAtOnce),
                              static_cast<off_t>(offset + done));
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) return SystemError(got == 0 ? EIO : errno, "reading a file");
    done += got;
  }
  return bytes;
}

absl::StatusOr<FileBlobs::Extent> Spool::Add(std::string_view bytes) {
  const std::scoped_lock lock(mutex_);
  const FileBlobs::Extent extent{file_->size(), bytes.size()};
  RETURN_IF_ERROR(file_->Append(bytes));
  return extent;
}

absl::StatusOr<std::unique_ptr<ScratchFolder>> ScratchFolder::Create(
    const std::filesystem::path& parent) {
  std::string name = parent / "work-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) return SystemError(errno, "making a folder");
  std::unique_ptr<ScratchFolder> folder(new ScratchFolder());
  folder->path_ = name;
  return folder;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace batten
