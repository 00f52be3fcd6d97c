#ifndef SERVER_STORE_UPLOADS_H_
#define SERVER_STORE_UPLOADS_H_

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <mutex>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace batten {

inline constexpr uint64_t kMaxUploadBytes = uint64_t{64} << 30;
inline constexpr size_t kMaxOpenUploads = 4096;

// Files that clients are sending piece by piece. They do not outlast the process. Thread-safe.
class Uploads {
 public:
  struct State {
    std::string id;
    uint64_t size = 0;
  };

  // Uploads that get no piece for `lifetime` are removed when the next one starts.
  explicit Uploads(std::filesystem::path folder,
                   std::chrono::steady_clock::duration lifetime = std::chrono::hours(1))
      : folder_(std::move(folder)), lifetime_(lifetime) {}

  // An empty `id` starts an upload. A piece may repeat or extend what is there, but leave no gap.
  absl::StatusOr<State> Write(std::string id, int64_t offset, std::string_view data);

  // Ends an upload by moving its file to `path`, which must be on the same file system.
  absl::Status Take(const std::string& id, const std::filesystem::path& path);

 private:
  void Remove(const std::string& id);

  std::filesystem::path folder_;
  std::chrono::steady_clock::duration lifetime_;
  std::mutex mutex_;
  std::map<std::string, std::chrono::steady_clock::time_point> last_written_;
};

}  // namespace batten

#endif  // SERVER_STORE_UPLOADS_H_
