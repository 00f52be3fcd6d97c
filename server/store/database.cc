#include "server/store/database.h"

#include <openssl/sha.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <filesystem>

#include "absl/cleanup/cleanup.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/store/postgres.h"
#include "server/store/schema.h"
#include "server/store/sqlite.h"

namespace batten::sql {
namespace {

// With its listener and two claims, a replica takes 11 of the 100 that PostgreSQL allows by
// default.
constexpr size_t kMaxConnections = 8;
// Longer than PostgreSQL takes to end the transaction of a frozen replica.
constexpr std::chrono::seconds kMostStall(25);

// This row's lock is what other servers wait for.
constexpr const char* kTakeTurn = "UPDATE state SET writes = writes + 1 RETURNING writes";
// Other servers take a change of the count for a change to the models.
constexpr const char* kTakeQuietTurn = "SELECT 0 FROM state FOR UPDATE";

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> Database::Open(const std::string& location, Use use) {
  std::unique_ptr<Database> database(new Database(location, use));
  if (database->shared()) {
    RETURN_IF_ERROR(database->Prepare());
    return database;
  }
  if (location.find("://") != std::string::npos)
    return InvalidArgument("a store's URL must start with postgres://");
  if (use != Use::kFill) RETURN_IF_ERROR(CheckNotTruncated(location));
  if (std::error_code error; !std::filesystem::exists(location, error))
    RETURN_IF_ERROR(Within(location + ": ", CreateSqlite(location)));
  if (use == Use::kServe) database->spare_.emplace(location);
  absl::Status status = database->Prepare();
  // Even reading needs some room, and a server that cannot start can delete nothing.
  if (absl::IsResourceExhausted(status) && database->spare_) {
    database->idle_.clear();
    database->spare_->GiveUp();
    status = database->Prepare();
  }
  RETURN_IF_ERROR(Within(location + ": ", status));
  if (database->spare_) database->spare_->Keep().IgnoreError();
  return database;
}

absl::Status Database::Prepare() {
  return With([&](Connection& connection) -> absl::Status {
    RETURN_IF_ERROR(shared() ? PreparePostgres(connection) : PrepareSqlite(connection));
    if (use_ != Use::kRead) RETURN_IF_ERROR(Migrate(connection, shared()));
    ASSIGN_OR_RETURN(version_, ReadVersion(connection));
    return absl::OkStatus();
  });
}

bool Database::shared() const { return IsPostgresUrl(location_); }

absl::Status Database::With(const std::function<absl::Status(Connection&)>& work) {
  std::unique_ptr<Connection> connection;
  {
    std::unique_lock lock(mutex_);
    RETURN_IF_ERROR(Await(returned_, lock, [this] { return lent_ < kMaxConnections; }));
    ++lent_;
    if (!idle_.empty()) {
      connection = std::move(idle_.back());
      idle_.pop_back();
    }
  }
  const Indispensable has_connection;
  const absl::Cleanup give_back = [&] {
    const std::scoped_lock lock(mutex_);
    if (connection) idle_.push_back(std::move(connection));
    --lent_;
    returned_.notify_one();
  };
  if (!connection || !connection->IsAlive()) {
    connection.reset();
    ASSIGN_OR_RETURN(
        connection, shared() ? OpenPostgres(location_, use_ == Use::kRead) : OpenSqlite(location_));
  }
  return work(*connection);
}

absl::Status Database::Write(const Work& work, Kind kind) {
  const Clock::time_point arrival = Clock::now();
  const Indispensable has_turn;
  RETURN_IF_ERROR(writer_mutex_.Acquire());
  const std::scoped_lock lock(std::adopt_lock, writer_mutex_);
  if (shared()) return WriteShared(work, kind, arrival);
  absl::Status status = spare_ ? spare_->Keep() : absl::OkStatus();
  if (status.ok()) status = WriteLocal(work, kind);
  refused_write_ = status == SystemError(ENOSPC, "storing");
  // What did not fit is still in the log.
  if (absl::IsResourceExhausted(status)) EmptyLog();
  return status;
}

absl::Status Database::WriteAside(const Work& work) {
  if (!shared()) return WriteStep(work);
  return With([&](Connection& connection) {
    return connection.Transaction([&] { return work(connection, 0); });
  });
}

absl::Status Database::WriteLocal(const Work& work, Kind kind) {
  return With([&](Connection& connection) {
    RETURN_IF_ERROR(connection.Script(kind == Kind::kStep ? "PRAGMA synchronous = NORMAL"
                                                          : "PRAGMA synchronous = FULL"));
    return connection.Transaction([&]() -> absl::Status {
      ASSIGN_OR_RETURN(const auto serial, connection.Integer(kTakeTurn));
      return work(connection, serial.value_or(0));
    });
  });
}

absl::Status Database::WriteShared(const Work& work, Kind kind, Clock::time_point arrival) {
  // Each try is short, so that one whose job has left does not linger in PostgreSQL.
  constexpr std::chrono::seconds kTry(1);
  while (true) {
    const Clock::time_point now = Clock::now();
    if (now - std::max(arrival, progress_at_) > kMostStall && now - blocked_at_ < kTry)
      return LockTimedOut();
    bool has_turn = false;
    absl::Status status = With([&](Connection& connection) {
      return connection.Transaction([&]() -> absl::Status {
        RETURN_IF_ERROR(connection.Script("SET LOCAL lock_timeout = '1s'"));
        ASSIGN_OR_RETURN(const auto serial,
                         connection.Integer(kind == Kind::kStep ? kTakeQuietTurn : kTakeTurn));
        has_turn = true;
        return work(connection, serial.value_or(0));
      });
    });
    if (has_turn) progress_at_ = Clock::now();
    if (has_turn || status != LockTimedOut()) return status;
    blocked_at_ = Clock::now();
    // A copy, or an import by a server of version 1, may rightly hold the turn for minutes. It
    // begins a statement for each blob.
    RETURN_IF_ERROR(
        Run("SELECT 1 FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE granted AND "
            "datname = current_database() AND relation = 'blobs'::regclass AND mode = "
            "'RowExclusiveLock' AND "
            "query_start > now() - interval '2 s'",
            {}, [&](const Row& /*row*/) { progress_at_ = Clock::now(); }));
  }
}

absl::Status Database::WriteToFree(const Work& work) {
  if (shared()) return Write(work);
  const Indispensable has_turn;
  RETURN_IF_ERROR(writer_mutex_.Acquire());
  const std::scoped_lock lock(std::adopt_lock, writer_mutex_);
  const auto attempt = [&] {
    // A store of the first release moves pages into every gap at once, through the log.
    RETURN_IF_ERROR(With([](Connection& connection) -> absl::Status {
      constexpr int64_t kAtEachCommit = 1;
      ASSIGN_OR_RETURN(const auto manner, connection.Integer("PRAGMA auto_vacuum"));
      return manner == kAtEachCommit ? connection.Script("PRAGMA auto_vacuum = INCREMENTAL")
                                     : absl::OkStatus();
    }));
    return WriteLocal(work);
  };
  absl::Status status = attempt();
  if (absl::IsResourceExhausted(status) && spare_) {
    spare_->GiveUp();
    EmptyLog();
    status = attempt();
  }
  return status;
}

void Database::EmptyLog() {
  With([](Connection& connection) {
    connection.EmptyLog();
    return absl::OkStatus();
  }).IgnoreError();
}

absl::Status Database::Shrink(bool held_models) {
  for (bool more = !shared(); more;) {
    // Each page that is moved goes through the log, with some of those that point to it.
    const int64_t pages = std::clamp<int64_t>(FreeBytes() / (16 * 4096), 128, 4096);
    RETURN_IF_ERROR(WriteToFree([&](Connection& connection, int64_t /*serial*/) -> absl::Status {
      ASSIGN_OR_RETURN(const auto before, connection.Integer("PRAGMA freelist_count"));
      RETURN_IF_ERROR(
          connection.Script(absl::StrFormat("PRAGMA incremental_vacuum(%d)", pages).c_str()));
      ASSIGN_OR_RETURN(const auto after, connection.Integer("PRAGMA freelist_count"));
      more = after > 0 && after < before;
      return absl::OkStatus();
    }));
    RETURN_IF_ERROR(writer_mutex_.Acquire());
    const std::scoped_lock lock(std::adopt_lock, writer_mutex_);
    EmptyLog();
    if (held_models) refused_write_ = false;
    RETURN_IF_ERROR(Job::Current().Check());
  }
  return absl::OkStatus();
}

absl::Status Database::CheckRoom() {
  // One write that is too large for the disk does not make it full.
  constexpr int64_t kLeastFree = 1 << 20;
  constexpr int64_t kLeastFreeAfterRefusal = 16 << 20;
  if (!spare_) return absl::OkStatus();
  // While it is given up, a delete may be about to use it.
  constexpr int64_t kRoomForSpare = 5 << 20;
  const bool kept = spare_->kept() || (FreeBytes() >= kRoomForSpare && spare_->Keep().ok());
  if (kept && FreeBytes() >= (refused_write_ ? kLeastFreeAfterRefusal : kLeastFree))
    return absl::OkStatus();
  return TooLarge("the disk is full: delete models, or give it more room");
}

int64_t Now() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
}

std::string Sha256(std::string_view bytes) {
  std::string hash(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(),
         reinterpret_cast<unsigned char*>(hash.data()));
  return hash;
}

}  // namespace batten::sql
