#ifndef SERVER_FORMATS_RASTER_MOUNTED_TIFF_H_
#define SERVER_FORMATS_RASTER_MOUNTED_TIFF_H_

#include <filesystem>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/formats/raster/raster_file.h"

namespace batten::formats {

// Lets GDAL read a remote TIFF and its local sidecars, under a path of their own, while this
// exists. As a RemoteFile it answers from the start of the file, which it keeps, where it can.
class MountedTiff final : public RemoteFile {
 public:
  // Requires the raster to be remote.
  static absl::StatusOr<std::shared_ptr<const MountedTiff>> Create(const RasterFile& raster);
  MountedTiff(const MountedTiff&) = delete;
  MountedTiff& operator=(const MountedTiff&) = delete;
  ~MountedTiff() override;

  // What GDAL is to open.
  std::filesystem::path path() const;
  const RasterFile& raster() const { return raster_; }
  const std::string& head() const { return head_; }

  int64_t size() const override { return raster_.file.remote->size(); }
  absl::StatusOr<std::string> Read(int64_t offset, int64_t count) const override;

 private:
  MountedTiff() = default;

  RasterFile raster_;
  std::string id_;
  std::string head_;
};

// Part of setting GDAL up.
void InstallMountPoint();

}  // namespace batten::formats

#endif  // SERVER_FORMATS_RASTER_MOUNTED_TIFF_H_
