#ifndef SERVER_STORE_UPLOADS_H_
#define SERVER_STORE_UPLOADS_H_

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "server/store/database.h"

namespace batten {

struct UploadLimits {
  int64_t bytes = int64_t{64} << 30;
  int64_t open = 4096;
  // Without a new piece.
  std::chrono::microseconds lifetime = std::chrono::hours(1);
};

// Files that clients are sending piece by piece. Thread-safe.
class Uploads {
 public:
  struct State {
    std::string id;
    int64_t size = 0;
  };

  // These do not outlast the process. Take needs a path on the folder's file system.
  static std::unique_ptr<Uploads> InFolder(std::filesystem::path folder,
                                           const UploadLimits& limits = {});
  // Any server of a shared database can add to these. They outlast Take, for a client that tries
  // again.
  static std::unique_ptr<Uploads> InDatabase(sql::Database& database,
                                             const UploadLimits& limits = {});

  Uploads(const Uploads&) = delete;
  Uploads& operator=(const Uploads&) = delete;
  virtual ~Uploads() = default;

  // An empty `id` starts an upload. A piece may repeat or extend what is there, but leave no gap.
  absl::StatusOr<State> Write(std::string id, int64_t offset, std::string_view data);

  const UploadLimits& limits() const { return limits_; }

  // For a file that came whole instead.
  absl::Status CheckSize(int64_t bytes) const;

  // Ends an upload, and puts its file at `path`.
  virtual absl::Status Take(const std::string& id, const std::filesystem::path& path) = 0;

  // Removes the uploads that have been abandoned.
  virtual absl::Status Tidy() = 0;

 protected:
  explicit Uploads(const UploadLimits& limits) : limits_(limits) {}

 private:
  virtual absl::Status Begin(const std::string& id) = 0;
  // Returns the new size.
  virtual absl::StatusOr<int64_t> Extend(const std::string& id, int64_t offset,
                                         std::string_view data) = 0;
  virtual void Remove(const std::string& id) = 0;

  UploadLimits limits_;
};

}  // namespace batten

#endif  // SERVER_STORE_UPLOADS_H_
