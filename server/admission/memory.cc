#include "server/admission/memory.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>

namespace batten::admission {

int64_t MemoryInUse() {
  int64_t size = 0;
  int64_t resident = 0;
  int64_t shared = 0;
  std::ifstream("/proc/self/statm") >> size >> resident >> shared;
  return (resident - shared) * sysconf(_SC_PAGESIZE);
}

int64_t MemoryAvailable() {
  int64_t least = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  const auto consider = [&](const std::filesystem::path& file) {
    if (int64_t limit = 0; std::ifstream(file) >> limit) least = std::min(least, limit);
  };
  consider("/sys/fs/cgroup/memory/memory.limit_in_bytes");
  // In version 2, the group and each above it may have a limit.
  std::filesystem::path group = "/sys/fs/cgroup";
  consider(group / "memory.max");
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    for (const auto& part : std::filesystem::path(line.substr(4)))
      consider((group /= part) / "memory.max");
  }
  return least;
}

}  // namespace batten::admission
