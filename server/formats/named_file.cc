#include "server/formats/named_file.h"

#include "absl/strings/ascii.h"
#include "kernels/base/status.h"
#include "server/base/file.h"

namespace batten {

absl::StatusOr<std::string> ReadWhole(const std::filesystem::path& path, uint64_t most_bytes) {
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  if (file.size() == 0) return InvalidArgument("it is empty");
  if (file.size() > most_bytes) {
    return TooLarge("it has %d bytes; the limit for its format is %d", file.size(), most_bytes);
  }
  return file.Read(0, file.size());
}

std::string EndingOf(const std::filesystem::path& path) {
  return absl::AsciiStrToLower(path.extension().string());
}

std::string FilePrefix(const std::filesystem::path& path) {
  return path.filename().string() + ": ";
}

}  // namespace batten
