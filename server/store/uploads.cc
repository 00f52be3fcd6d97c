#include "server/store/uploads.h"

#include <random>
#include <utility>

#include "kernels/base/file.h"
#include "kernels/base/status.h"

namespace batten {
namespace {

absl::Status NoSuchUpload(std::string_view id) {
  return Error(absl::StatusCode::kNotFound,
               "upload_id %s is unknown, used or expired; upload the file again", Quoted(id));
}

}  // namespace

void Uploads::Remove(const std::string& id) {
  std::error_code ignored;
  std::filesystem::remove(folder_ / id, ignored);
  last_written_.erase(id);
}

absl::StatusOr<Uploads::State> Uploads::Write(std::string id, int64_t offset,
                                              std::string_view data) {
  const auto now = std::chrono::steady_clock::now();
  const std::scoped_lock lock(mutex_);
  if (id.empty()) {
    for (const auto& [other, written] : std::map(last_written_)) {
      if (now - written >= lifetime_) Remove(other);
    }
    if (last_written_.size() >= kMaxOpenUploads) {
      return TooLarge("%d uploads are open, which is the limit; try again later", kMaxOpenUploads);
    }
    if (offset != 0) return InvalidArgument("offset is %d, but a new upload starts at 0", offset);
    std::random_device random;
    id = absl::StrFormat("%08x%08x%08x%08x", random(), random(), random(), random());
  } else if (!last_written_.contains(id)) {
    return NoSuchUpload(id);
  }
  ASSIGN_OR_RETURN(File file, File::OpenForWriting(folder_ / id));
  last_written_[id] = now;
  if (offset < 0 || std::cmp_greater(offset, file.size())) {
    return Error(absl::StatusCode::kOutOfRange, "offset is %d, but the upload has %d bytes so far",
                 offset, file.size());
  }
  absl::Status status = offset + data.size() > kMaxUploadBytes
                            ? TooLarge("the upload passes the limit of %d bytes", kMaxUploadBytes)
                            : file.Write(offset, data);
  if (status.ok()) return State{id, file.size()};
  Remove(id);  // It cannot be finished, and may be what fills the disk.
  return status;
}

absl::Status Uploads::Take(const std::string& id, const std::filesystem::path& path) {
  const std::scoped_lock lock(mutex_);
  if (!last_written_.contains(id)) return NoSuchUpload(id);
  std::error_code error;
  std::filesystem::rename(folder_ / id, path, error);
  Remove(id);
  return error ? SystemError(error.value(), "moving an upload") : absl::OkStatus();
}

}  // namespace batten
