#include "server/store/spare_room.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "server/base/file.h"

namespace batten::sql {
namespace {

// Freeing a blob writes about a 400th of its size to the log, and the largest have 1 GiB.
constexpr int64_t kSpareBytes = 4 << 20;

}  // namespace

absl::Status SpareRoom::Keep() {
  const std::scoped_lock lock(mutex_);
  if (kept_) return absl::OkStatus();
  const int file = open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  int error = file < 0 ? errno : 0;
  // Its length stays 0 where it can, so that a backup of the folder does not copy it.
  if (file >= 0 && fallocate(file, FALLOC_FL_KEEP_SIZE, 0, kSpareBytes) != 0)
    error = errno == EOPNOTSUPP ? posix_fallocate(file, 0, kSpareBytes) : errno;
  if (file >= 0) close(file);
  // Any other failure means that there can be no such file here, which is no reason to store
  // nothing.
  kept_ = error != ENOSPC && error != EDQUOT;
  if (kept_) return absl::OkStatus();
  unlink(path_.c_str());
  return SystemError(ENOSPC, "storing");
}

void SpareRoom::GiveUp() {
  const std::scoped_lock lock(mutex_);
  unlink(path_.c_str());
  kept_ = false;
}

int64_t SpareRoom::FreeBytes() const {
  std::error_code error;
  const std::filesystem::space_info space = std::filesystem::space(path_.parent_path(), error);
  return error || space.capacity == 0 ? INT64_MAX : static_cast<int64_t>(space.available);
}

}  // namespace batten::sql
