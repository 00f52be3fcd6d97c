// The program that loads LASzip, which crashes on some damaged files. It writes a LasRecord for
// each point; see child_process.h.

#include <dlfcn.h>
#include <sys/prctl.h>

#include <array>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <optional>
#include <span>
#include <string>

#include "server/formats/points/las_record.h"
#include "server/formats/reader_protocol.h"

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
  int32_t (*open_reader)(void* reader, const char* path, int32_t* is_compressed) = nullptr;
  int32_t (*get_point_pointer)(void* reader, LaszipPoint** point) = nullptr;
  int32_t (*read_point)(void* reader) = nullptr;
};

std::optional<Laszip> Load(std::span<char*> libraries) {
  for (const char* name : libraries) {
    void* library = dlopen(name, RTLD_NOW);
    const auto find = [&]<typename Function>(const char* symbol, Function& function) {
      function = reinterpret_cast<Function>(dlsym(library, symbol));
      return function != nullptr;
    };
    if (Laszip api; library != nullptr && find("laszip_create", api.create) &&
                    find("laszip_open_reader", api.open_reader) &&
                    find("laszip_get_point_pointer", api.get_point_pointer) &&
                    find("laszip_read_point", api.read_point))
      return api;
  }
  return std::nullopt;
}

int Read(const Laszip& api, const char* path, uint64_t count, bool extended) {
  void* reader = nullptr;
  int32_t compressed = 0;
  LaszipPoint* point = nullptr;
  if (api.create(&reader) != 0) return kOutOfMemory;
  if (api.open_reader(reader, path, &compressed) != 0 || api.get_point_pointer(reader, &point) != 0)
    return kBadFile;
  for (uint64_t i = 0; i < count; ++i) {
    if (api.read_point(reader) != 0) return kBadFile;
    const LasRecord record{
        point->position,
        extended ? point->extended_classification
                 : static_cast<uint8_t>(point->classification & 31),
        extended ? (point->extended_flags & 64) != 0 : (point->classification & 128) != 0};
    if (std::fwrite(&record, sizeof(record), 1, stdout) != 1) return 1;
  }
  return std::fflush(stdout) == 0 ? 0 : 1;
}

}  // namespace
}  // namespace batten::formats

int main(int argc, char** argv) {
  if (argc < 5) {
    std::fputs(
        "batten-server runs this as: batten-laz-reader FILE POINTS legacy|extended LIBRARY...\n",
        stderr);
    return 1;
  }
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const auto api = batten::formats::Load(std::span(argv, argc).subspan(4));
  // The process ends without freeing what LASzip or the loader holds.
  if (!api) std::_Exit(batten::kNoLibrary);
  std::_Exit(batten::formats::Read(*api, argv[1], std::strtoull(argv[2], nullptr, 10),
                                   std::string(argv[3]) == "extended"));
}
