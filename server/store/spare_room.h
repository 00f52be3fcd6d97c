#ifndef SERVER_STORE_SPARE_ROOM_H_
#define SERVER_STORE_SPARE_ROOM_H_

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <mutex>

#include "absl/status/status.h"

namespace batten::sql {

// Some disk space that is kept in a file beside an SQLite store, so that on a full disk there is
// still room to write that something is deleted. Thread-safe.
class SpareRoom {
 public:
  static std::filesystem::path PathBeside(const std::filesystem::path& store) {
    return store.string() + "-reserve";
  }

  explicit SpareRoom(const std::filesystem::path& store) : path_(PathBeside(store)) {}

  // Takes the space, or returns ResourceExhausted.
  absl::Status Keep();
  void GiveUp();
  bool kept() const { return kept_; }

  int64_t FreeBytes() const;

 private:
  std::filesystem::path path_;
  std::mutex mutex_;
  std::atomic<bool> kept_ = false;
};

}  // namespace batten::sql

#endif  // SERVER_STORE_SPARE_ROOM_H_
