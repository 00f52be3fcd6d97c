#ifndef SERVER_STORE_DATABASE_H_
#define SERVER_STORE_DATABASE_H_

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "server/base/waiting.h"
#include "server/store/spare_room.h"
#include "server/store/sql.h"

namespace batten::sql {

// The connections to one store's tables, which docs/formats.md describes. Every wait ends with the
// current job. Thread-safe.
class Database {
 public:
  enum class Use : uint8_t {
    // As the source of a copy, which may be a standby.
    kRead,
    // As its destination, which may be an empty file.
    kFill,
    // Keeps spare room beside an SQLite file.
    kServe
  };
  using Work = std::function<absl::Status(Connection&, int64_t serial)>;

  // `location` is a postgres:// URL or the path of an SQLite file. Creates the tables if need be,
  // and unless it is only to be read, brings those of an earlier format up to date.
  // Returns FailedPrecondition if those there are of a newer format or of none, and DataLoss for a
  // file that was truncated.
  static absl::StatusOr<std::unique_ptr<Database>> Open(const std::string& location,
                                                        Use use = Use::kServe);

  const std::string& location() const { return location_; }
  // Whether other servers may be using it too.
  bool shared() const;
  // False only for a store of version 1 that is being read.
  bool has_pack_tables() const { return version_ >= 2; }

  // Lends a connection, and waits if all are in use.
  absl::Status With(const std::function<absl::Status(Connection&)>& work);

  absl::Status Run(const char* sql, Values values = {}, const OnRow& on_row = nullptr) {
    return With([&](Connection& connection) { return connection.Run(sql, values, on_row); });
  }

  // A transaction, while no other Write runs here or on any other server. `work` gets a number that
  // is greater than that of every earlier one. Returns Unavailable if another server has held the
  // turn for long and stored nothing.
  absl::Status Write(const Work& work) { return Write(work, Kind::kLasting); }

  // For steps towards a Write, which mean nothing without it. They get no number, and SQLite makes
  // them durable only with that Write. The second takes no turn in PostgreSQL, so others go on.
  absl::Status WriteStep(const Work& work) { return Write(work, Kind::kStep); }
  absl::Status WriteAside(const Work& work);

  // The same for a write that frees space, and so may use the spare room. It must be small.
  absl::Status WriteToFree(const Work& work);
  // Hands the space that was freed back to the file system, in steps that fit on a full disk. If it
  // held only a write that did not fit, there is no more room than when that was refused.
  absl::Status Shrink(bool held_models);

  // Of the disk, as far as is known.
  int64_t FreeBytes() const { return spare_ ? spare_->FreeBytes() : INT64_MAX; }
  // Returns ResourceExhausted if the disk is full.
  absl::Status CheckRoom();

 private:
  using Clock = std::chrono::steady_clock;

  enum class Kind : uint8_t { kLasting, kStep };

  Database(std::string location, Use use) : location_(std::move(location)), use_(use) {}

  absl::Status Prepare();
  absl::Status Write(const Work& work, Kind kind);
  // These require the writer's mutex.
  absl::Status WriteLocal(const Work& work, Kind kind = Kind::kLasting);
  absl::Status WriteShared(const Work& work, Kind kind, Clock::time_point arrival);
  void EmptyLog();

  std::string location_;
  Use use_;
  int64_t version_ = 0;
  std::optional<SpareRoom> spare_;
  // Whether the last write failed for lack of room.
  std::atomic<bool> refused_write_ = false;

  // Writers wait here, and not each on a connection.
  JobMutex writer_mutex_;
  // Under it: when some server was last seen to write, and when this one last could not.
  Clock::time_point progress_at_;
  Clock::time_point blocked_at_;

  std::mutex mutex_;
  std::condition_variable returned_;
  std::vector<std::unique_ptr<Connection>> idle_;
  size_t lent_ = 0;
};

// Microseconds since 1970, as the tables hold times.
int64_t Now();

inline constexpr size_t kHashBytes = 32;

std::string Sha256(std::string_view bytes);

}  // namespace batten::sql

#endif  // SERVER_STORE_DATABASE_H_
