#include "server/formats/points/laz.h"

#include <dlfcn.h>

#include <cstdlib>
#include <optional>
#include <string>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "kernels/base/status.h"

namespace batten::formats {
namespace {

// The start of LASzip 3's laszip_point. Debian 12 has no header for it.
struct LaszipPoint {
  std::array<int32_t, 3> position;
  uint16_t intensity;
  uint8_t returns;
  // The class in the low five bits, and whether it is withheld in the highest.
  uint8_t classification;
  std::array<uint8_t, 6> angles_and_source;
  // Bit 6 says whether it is withheld.
  uint8_t extended_flags;
  uint8_t extended_classification;
};

// Each returns 0 on success.
struct Laszip {
  int32_t (*create)(void** reader) = nullptr;
  int32_t (*destroy)(void* reader) = nullptr;
  int32_t (*open_reader)(void* reader, const char* path, int32_t* is_compressed) = nullptr;
  int32_t (*close_reader)(void* reader) = nullptr;
  int32_t (*get_point_pointer)(void* reader, LaszipPoint** point) = nullptr;
  int32_t (*read_point)(void* reader) = nullptr;
};

std::optional<Laszip> LoadLaszip() {
  std::error_code ignored;
  std::vector<std::string> names = {
      std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path().parent_path() /
          "lib/batten/liblaszip.so",
      "liblaszip.so.8"};
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the server never changes its environment.
  if (const char* chosen = std::getenv("BATTEN_LASZIP")) names = {chosen};
  for (const std::string& name : names) {
    void* library = dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL);
    const auto find = [&]<typename Function>(const char* symbol, Function& function) {
      function = reinterpret_cast<Function>(dlsym(library, symbol));
      return function != nullptr;
    };
    if (Laszip api; library != nullptr && find("laszip_create", api.create) &&
                    find("laszip_destroy", api.destroy) &&
                    find("laszip_open_reader", api.open_reader) &&
                    find("laszip_close_reader", api.close_reader) &&
                    find("laszip_get_point_pointer", api.get_point_pointer) &&
                    find("laszip_read_point", api.read_point))
      return api;
  }
  return std::nullopt;
}

}  // namespace

absl::Status ReadLaz(const std::filesystem::path& path, uint64_t count, bool extended,
                     const std::function<bool(const LasRecord&)>& receive, Job& job) {
  static const std::optional<Laszip> loaded = LoadLaszip();
  if (!loaded) {
    return absl::FailedPreconditionError(
        "it is compressed (LAZ), and the server lacks LASzip; install that with "
        "deploy/install-laszip and "
        "restart, or convert the file, as with `pdal translate in.laz out.las`");
  }
  const Laszip& api = *loaded;
  void* reader = nullptr;
  if (api.create(&reader) != 0) throw std::bad_alloc();
  const absl::Cleanup close = [&] {
    api.close_reader(reader);
    api.destroy(reader);
  };
  int32_t compressed = 0;
  LaszipPoint* point = nullptr;
  if (api.open_reader(reader, path.c_str(), &compressed) != 0 ||
      api.get_point_pointer(reader, &point) != 0)
    return InvalidArgument("it is truncated or corrupt: LASzip cannot open it");
  for (uint64_t i = 0; i < count; ++i) {
    if (i % 4096 == 0) RETURN_IF_ERROR(job.Check());
    if (api.read_point(reader) != 0)
      return InvalidArgument("it is truncated or corrupt, at point %d of %d", i + 1, count);
    if (!receive(
            {point->position,
             extended ? point->extended_classification
                      : static_cast<uint8_t>(point->classification & 31),
             extended ? (point->extended_flags & 64) != 0 : (point->classification & 128) != 0}))
      break;
  }
  return absl::OkStatus();
}

}  // namespace batten::formats
