#include "server/store/data_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

#include "kernels/base/status.h"

namespace batten {

absl::StatusOr<std::unique_ptr<DataFolder>> DataFolder::Open(const std::filesystem::path& path) {
  std::unique_ptr<DataFolder> folder(new DataFolder());
  std::error_code error;
  folder->path_ = std::filesystem::absolute(path, error);
  if (!error) std::filesystem::create_directories(folder->path_, error);
  if (!error) {
    folder->lock_ = open(folder->path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->lock_ < 0 || flock(folder->lock_, LOCK_EX | LOCK_NB) != 0) {
      error.assign(errno, std::generic_category());
    }
  }
  if (error == std::errc::operation_would_block) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "another server is using the data folder %s; stop it or choose another folder",
                 path.string());
  }
  if (!error) std::filesystem::remove_all(folder->scratch(), error);
  if (!error) std::filesystem::create_directory(folder->scratch(), error);
  if (!error) std::filesystem::remove_all(folder->blob_cache(), error);
  if (!error) return folder;
  return Error(absl::StatusCode::kFailedPrecondition, "cannot use the data folder %s: %s",
               path.string(), error.message());
}

DataFolder::~DataFolder() {
  if (lock_ >= 0) close(lock_);
}

}  // namespace batten
