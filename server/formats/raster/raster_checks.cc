#include "server/formats/raster/raster_checks.h"

#include <hdf5.h>

#include <algorithm>
#include <array>
#include <mutex>
#include <vector>

#include <sqlite3.h>
#include <cstdint>
#include <string>
#include <string_view>
#include "absl/cleanup/cleanup.h"
#include "absl/strings/match.h"
#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/base/file.h"

namespace batten::formats {
namespace {

// Returns 1, which ends the walk, at a link or data set that reaches outside the file.
herr_t FindOutsideReference(hid_t group, const char* name, const H5L_info_t* link,
                            void* /*unused*/) {
  if (link->type == H5L_TYPE_SOFT)
    return 0;  // It can only lead through links that are checked too.
  if (link->type != H5L_TYPE_HARD) return 1;
  const hid_t object = H5Oopen(group, name, H5P_DEFAULT);
  if (object < 0) return -1;
  bool outside = false;
  if (H5Iget_type(object) == H5I_DATASET) {
    const hid_t properties = H5Dget_create_plist(object);
    outside = H5Pget_external_count(properties) != 0 || H5Pget_layout(properties) == H5D_VIRTUAL;
    H5Pclose(properties);
  }
  H5Oclose(object);
  return outside ? 1 : 0;
}

absl::Status CheckHdf5(const std::filesystem::path& path) {
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  if (H5Fis_hdf5(path.c_str()) <= 0) return absl::OkStatus();
  const hid_t file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  const herr_t found =
      file < 0 ? -1 : H5Lvisit(file, H5_INDEX_NAME, H5_ITER_NATIVE, FindOutsideReference, nullptr);
  if (file >= 0) H5Fclose(file);
  if (found < 0) return InvalidArgument("its HDF5 structure is truncated or corrupt");
  if (found > 0) return InvalidArgument("it refers to other files; copy their data into it first");
  return absl::OkStatus();
}

// Walks a classic NetCDF header, whose numbers are big-endian, to find where its data ends.
class NetCdfHeader {
 public:
  explicit NetCdfHeader(std::string_view bytes) : reader_(bytes), version_(Number(4) & 0xFF) {}

  // 0 if the header cannot be read, which GDAL will report.
  double DataEnd() {
    const uint64_t records = Count();
    std::vector<uint64_t> dimensions;
    for (uint64_t left = ListLength(); left > 0 && reader_.ok(); --left) {
      SkipPadded(Count());
      dimensions.push_back(Count());
    }
    SkipAttributes();
    double end = 0;
    double record_end = 0;
    double record_bytes = 0;
    for (uint64_t left = ListLength(); left > 0 && reader_.ok(); --left) {
      SkipPadded(Count());
      double bytes = 1;
      bool per_record = false;
      for (uint64_t rank = Count(); rank > 0 && reader_.ok(); --rank) {
        const uint64_t id = Count();
        const uint64_t length = id < dimensions.size() ? dimensions[id] : 1;
        per_record = per_record || length == 0;
        bytes *= static_cast<double>(std::max<uint64_t>(length, 1));
      }
      SkipAttributes();
      bytes *= TypeBytes();
      Count();  // The padded size, which overflows for large variables.
      const double last = static_cast<double>(Number(version_ == 1 ? 4 : 8)) + bytes;
      double& limit = per_record ? record_end : end;
      limit = std::max(limit, last);
      record_bytes += per_record ? bytes : 0;
    }
    if (records > 0 && records < 0xFFFFFFFF) {
      end = std::max(end, record_end + static_cast<double>(records - 1) * record_bytes);
    }
    return reader_.ok() ? end : 0;
  }

 private:
  uint64_t Number(int bytes) {
    uint64_t value = 0;
    for (const unsigned char byte : reader_.Bytes(bytes)) value = value << 8 | byte;
    return value;
  }
  uint64_t Count() { return Number(version_ == 5 ? 8 : 4); }
  uint64_t ListLength() {
    Number(4);  // The list's tag.
    return Count();
  }
  int TypeBytes() {
    constexpr std::array kBytes = {1, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    return kBytes[Number(4) % kBytes.size()];
  }
  void SkipPadded(uint64_t bytes) { reader_.Bytes((bytes + 3) / 4 * 4); }
  void SkipAttributes() {
    for (uint64_t left = ListLength(); left > 0 && reader_.ok(); --left) {
      SkipPadded(Count());
      const int size = TypeBytes();
      SkipPadded(size * Count());
    }
  }

  ByteReader reader_;
  uint64_t version_;
};

// An IMG is a tree of entries, some of which name further files.
absl::Status CheckImagine(const File& file) {
  constexpr int kMostEntries = 100'000;
  constexpr uint64_t kEntryBytes = 120;
  const auto read = [&](uint64_t offset, uint64_t count) {
    return offset >= file.size()
               ? ""
               : file.Read(offset, std::min(count, file.size() - offset)).value_or("");
  };
  const auto pointer = [&](uint64_t offset) -> uint64_t {
    return ByteReader(read(offset, 4)).Fixed<uint32_t>();
  };
  std::vector entries = {pointer(pointer(16) + 8)};
  for (int seen = 0; !entries.empty(); ++seen) {
    const std::string entry = read(entries.back(), kEntryBytes);
    entries.pop_back();
    if (seen == kMostEntries || entry.size() < kEntryBytes)
      return InvalidArgument("it is truncated or corrupt");
    // The next, the one before, the parent, the first child, the data and its size. Then the name.
    const auto fields = ByteReader(entry).Fixed<std::array<uint32_t, 6>>();
    for (const uint32_t other : {fields[0], fields[3]}) {
      if (other != 0) entries.push_back(other);
    }
    if (!absl::StartsWithIgnoreCase(entry.substr(24), "ExternalRasterDMS")) continue;
    const std::string data = read(fields[4], fields[5]);
    if (absl::StrContains(data, "../") || absl::StrContains(data, "..\\"))
      return InvalidArgument("it refers to other files outside its folder");
  }
  return absl::OkStatus();
}

// Virtual tables can stand for other files. R-trees do not.
absl::Status CheckGeoPackage(const std::filesystem::path& path) {
  sqlite3* database = nullptr;
  const absl::Cleanup close = [&] { sqlite3_close(database); };
  const auto refuse = [](void* /*context*/, int /*count*/, char** /*values*/, char** /*names*/) {
    return 1;
  };
  int result = sqlite3_open_v2(path.c_str(), &database, SQLITE_OPEN_READONLY, nullptr);
  if (result == SQLITE_OK) {
    result = sqlite3_exec(database,
                          "SELECT 1 FROM sqlite_master WHERE sql LIKE '%virtual%using%virtual%' OR "
                          "(type = 'view' AND "
                          "(name LIKE 'gpkg%' OR sql LIKE '%tile_data%'))",
                          refuse, nullptr, nullptr);
  }
  if (result == SQLITE_ABORT)
    return InvalidArgument("it refers to other files, or its tiles are a view; rewrite it");
  return result == SQLITE_OK ? absl::OkStatus() : InvalidArgument("it is truncated or corrupt");
}

}  // namespace

absl::Status CheckContainer(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  if (file.size() < 8) return InvalidArgument("it has only %d bytes", file.size());
  ASSIGN_OR_RETURN(const std::string magic, file.Read(0, 8));
  if (absl::StartsWithIgnoreCase(magic, "EHFA_HEA")) RETURN_IF_ERROR(CheckImagine(file));
  if (magic == "SQLite f") RETURN_IF_ERROR(CheckGeoPackage(path));
  if (!magic.starts_with("CDF")) return CheckHdf5(path);
  ASSIGN_OR_RETURN(const std::string header,
                   file.Read(0, std::min<uint64_t>(file.size(), 1 << 22)));
  const double end = NetCdfHeader(header).DataEnd();
  if (end <= static_cast<double>(file.size())) return absl::OkStatus();
  return InvalidArgument("it is truncated: it has %d of %.0f bytes", file.size(), end);
}

}  // namespace batten::formats
