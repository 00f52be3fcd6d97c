#include "server/formats/raster/mounted_tiff.h"

#include <cpl_vsi.h>
#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/formats/named_file.h"

namespace batten::formats {
namespace {

constexpr const char* kMountPoint = "/vsibatten/";
// Holds the tags of nearly any TIFF that has them at its start.
constexpr int64_t kHeadBytes = 16 << 10;
// While reads follow on from each other, each request is twice the last, between these.
constexpr int64_t kLeastRequest = 64 << 10;
constexpr int64_t kLargestRequest = 4 << 20;

struct Mounts {
  std::mutex mutex;
  std::map<std::string, std::weak_ptr<const MountedTiff>> by_id;
};

Mounts& AllMounts() {
  static auto& mounts = *new Mounts();
  return mounts;
}

// An open file. One thread uses it at a time.
class MountedHandle {
 public:
  // Takes "ID/NAME". Null if there is no such file.
  static std::unique_ptr<MountedHandle> Open(const std::filesystem::path& name) {
    auto handle = std::make_unique<MountedHandle>();
    {
      const std::scoped_lock lock(AllMounts().mutex);
      const auto found = AllMounts().by_id.find(name.parent_path());
      if (found != AllMounts().by_id.end()) handle->tiff_ = found->second.lock();
    }
    if (!handle->tiff_) return nullptr;
    const RasterFile& raster = handle->tiff_->raster();
    handle->size = handle->tiff_->size();
    if (name.filename() == raster.file.path.filename()) return handle;
    if (std::ranges::count(raster.sidecars, name.filename().string()) == 0) return nullptr;
    // A sidecar is held whole, so nothing is ever fetched for it.
    handle->held_ = ReadWhole(raster.file.path.parent_path() / name.filename()).value_or("");
    handle->size = std::ssize(handle->held_);
    return handle;
  }

  // Returns how many bytes there were.
  absl::StatusOr<int64_t> Read(char* to, int64_t wanted) {
    const int64_t count = std::clamp<int64_t>(size - position, 0, wanted);
    ended = count < wanted;
    for (int64_t left = count; left > 0;) {
      const bool in_held = position >= held_from_ && position < held_from_ + std::ssize(held_);
      const bool in_head = !in_held && position < std::ssize(tiff_->head());
      if (!in_held && !in_head) RETURN_IF_ERROR(Fetch(left));
      const auto copied =
          static_cast<int64_t>(in_head ? tiff_->head().copy(to, left, position)
                                       : held_.copy(to, left, position - held_from_));
      to += copied;
      position += copied;
      left -= copied;
    }
    return count;
  }

  int64_t size = 0;
  int64_t position = 0;
  bool ended = false;

 private:
  absl::Status Fetch(int64_t least) {
    // A few bytes may lie between one tile and the next.
    const int64_t gap = position - held_from_ - std::ssize(held_);
    const int64_t ahead = gap >= 0 && gap < kHeadBytes ? 2 * std::ssize(held_) : 0;
    const int64_t count = std::max(least, std::clamp(ahead, kLeastRequest, kLargestRequest));
    ASSIGN_OR_RETURN(held_, tiff_->Read(position, std::min(count, size - position)));
    held_from_ = position;
    return absl::OkStatus();
  }

  std::shared_ptr<const MountedTiff> tiff_;
  std::string held_;
  int64_t held_from_ = 0;
};

MountedHandle& HandleAt(void* file) { return *static_cast<MountedHandle*>(file); }

// No exception may pass through libtiff.
std::unique_ptr<MountedHandle> OpenQuietly(const char* name) {
  std::unique_ptr<MountedHandle> handle;
  CatchExceptions([&] {
    handle = MountedHandle::Open(name);
    return absl::OkStatus();
  }).IgnoreError();
  return handle;
}

}  // namespace

void InstallMountPoint() {
  VSIFilesystemPluginCallbacksStruct* calls = VSIAllocFilesystemPluginCallbacksStruct();
  calls->stat = [](void* /*data*/, const char* name, VSIStatBufL* facts, int /*flags*/) {
    const auto handle = OpenQuietly(name);
    if (!handle) return -1;
    facts->st_mode = S_IFREG;
    facts->st_size = handle->size;
    return 0;
  };
  calls->open = [](void* /*data*/, const char* name, const char* access) -> void* {
    return access[0] == 'r' && access[1] != '+' ? OpenQuietly(name).release() : nullptr;
  };
  calls->tell = [](void* file) -> vsi_l_offset { return HandleAt(file).position; };
  calls->seek = [](void* file, vsi_l_offset offset, int whence) {
    MountedHandle& handle = HandleAt(file);
    const int64_t from = whence == SEEK_SET   ? 0
                         : whence == SEEK_CUR ? handle.position
                                              : handle.size;
    handle.position = static_cast<int64_t>(std::min<vsi_l_offset>(from + offset, INT64_MAX));
    handle.ended = false;
    return 0;
  };
  calls->read = [](void* file, void* to, size_t item, size_t items) -> size_t {
    int64_t count = 0;
    CatchExceptions([&]() -> absl::Status {
      ASSIGN_OR_RETURN(
          count, HandleAt(file).Read(static_cast<char*>(to), static_cast<int64_t>(item * items)));
      return absl::OkStatus();
    }).IgnoreError();
    return item == 0 ? 0 : count / item;
  };
  calls->eof = [](void* file) { return HandleAt(file).ended ? 1 : 0; };
  calls->close = [](void* file) {
    delete &HandleAt(file);
    return 0;
  };
  VSIInstallPluginHandler(kMountPoint, calls);
  VSIFreeFilesystemPluginCallbacksStruct(calls);
}

absl::StatusOr<std::shared_ptr<const MountedTiff>> MountedTiff::Create(const RasterFile& raster) {
  static std::atomic<int64_t> last_id = 0;
  std::shared_ptr<MountedTiff> tiff(new MountedTiff());
  tiff->raster_ = raster;
  tiff->id_ = std::to_string(++last_id);
  if (tiff->size() > 0) {
    ASSIGN_OR_RETURN(tiff->head_, raster.file.remote->Read(0, std::min(kHeadBytes, tiff->size())));
  }
  const std::scoped_lock lock(AllMounts().mutex);
  AllMounts().by_id[tiff->id_] = tiff;
  return tiff;
}

MountedTiff::~MountedTiff() {
  const std::scoped_lock lock(AllMounts().mutex);
  AllMounts().by_id.erase(id_);
}

std::filesystem::path MountedTiff::path() const {
  return std::filesystem::path(kMountPoint) / id_ / raster_.file.path.filename();
}

absl::StatusOr<std::string> MountedTiff::Read(int64_t offset, int64_t count) const {
  if (offset + count <= std::ssize(head_)) return head_.substr(offset, count);
  return raster_.file.remote->Read(offset, count);
}

}  // namespace batten::formats
