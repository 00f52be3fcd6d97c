// How a store frees what is no longer needed.

#include <algorithm>
#include <optional>
#include <utility>

#include "kernels/base/status.h"
#include "server/store/store.h"
#include "server/store/tables.h"

namespace batten {
namespace {

constexpr std::chrono::microseconds kReceiptLifetime = std::chrono::days(1);

}  // namespace

using sql::Bytes;
using sql::Connection;
using sql::Row;

absl::Status Store::Tidy() {
  const int64_t now = sql::Now();
  // Looking first keeps an idle server from writing.
  std::vector<int64_t> old;
  bool has_old_receipts = false;
  RETURN_IF_ERROR(database_.Run(
      "SELECT id FROM revisions JOIN names USING (name) "
      "WHERE delete_micros = 0 AND number <= last_number - ?1 AND create_micros <= ?2 UNION ALL "
      "SELECT id FROM revisions WHERE delete_micros = 0 AND name LIKE '%/%' AND create_micros <= "
      "?3",
      {retention_.revisions, now - retention_.age.count(), now - retention_.fragment_age.count()},
      [&](const Row& row) { old.push_back(row.Integer(0)); }));
  RETURN_IF_ERROR(database_.Run("SELECT 1 FROM receipts WHERE create_micros < ?1 LIMIT 1",
                                {now - kReceiptLifetime.count()},
                                [&](const Row& /*row*/) { has_old_receipts = true; }));
  if (!old.empty() || has_old_receipts) {
    RETURN_IF_ERROR(database_.WriteToFree([&](Connection& connection, int64_t /*serial*/) {
      for (const int64_t id : old)
        RETURN_IF_ERROR(
            connection.Run("UPDATE revisions SET delete_micros = ?2 WHERE id = ?1", {id, now}));
      return connection.Run("DELETE FROM receipts WHERE create_micros < ?1",
                            {now - kReceiptLifetime.count()});
    }));
  }
  RETURN_IF_ERROR(CollectGarbage());
  return DeleteUnusedPacks();
}

absl::Status Store::FreeWhatIsDue() {
  if (freeing_due_.exchange(false)) RETURN_IF_ERROR(CollectGarbage());
  return packs_due_.exchange(false) ? DeleteUnusedPacks() : absl::OkStatus();
}

int64_t Store::GraceStart() const {
  return sql::Now() - (database_.shared() ? retention_.shared_grace.count() : 0);
}

std::shared_ptr<void> Store::Hold(int64_t id) {
  {
    const std::scoped_lock lock(holds_mutex_);
    ++holds_[id];
  }
  return {this, [this, id](void* /*store*/) {
            const std::scoped_lock lock(holds_mutex_);
            const auto hold = holds_.find(id);
            if (--hold->second > 0) return;
            holds_.erase(hold);
            if (awaited_.erase(id) > 0) freeing_due_ = true;
          }};
}

bool Store::IsHeld(int64_t id) {
  const std::scoped_lock lock(holds_mutex_);
  if (!holds_.contains(id)) return false;
  awaited_.insert(id);
  return true;
}

absl::Status Store::CollectGarbage() {
  std::unique_lock lock(holds_mutex_);
  const std::set<int64_t> abandoned = std::exchange(abandoned_, {});
  lock.unlock();
  // Nobody can be reading these, so they need no grace. One may have been published after all, if
  // only the answer to that was lost.
  for (const int64_t id : abandoned) {
    RETURN_IF_ERROR(database_.WriteToFree([&](Connection& connection, int64_t /*serial*/) {
      return connection.Run("UPDATE revisions SET delete_micros = ?2 WHERE id = ?1 AND name = ''",
                            {id, tables::kErasing});
    }));
  }
  const int64_t before = GraceStart();
  std::vector<int64_t> ids;
  bool held_models = false;
  RETURN_IF_ERROR(
      database_.Run("SELECT id, length(name) FROM revisions AS own WHERE delete_micros > 0 AND "
                    "delete_micros <= ?1 "
                    "AND NOT EXISTS (SELECT 1 FROM revisions WHERE base = own.id)",
                    {before}, [&](const Row& row) {
                      if (IsHeld(row.Integer(0))) return;
                      ids.push_back(row.Integer(0));
                      held_models = held_models || row.Integer(1) > 0;
                    }));
  if (ids.empty()) return absl::OkStatus();
  const auto erase_all = [&]() -> absl::Status {
    // Erasing a revision may free its base.
    while (!ids.empty()) {
      std::vector<int64_t> left;
      RETURN_IF_ERROR(database_.WriteToFree([&](Connection& connection, int64_t /*serial*/) {
        left = ids;
        return EraseSome(connection, before, left);
      }));
      ids = std::move(left);
      RETURN_IF_ERROR(Job::Current().Check());
    }
    return database_.Shrink(held_models);
  };
  absl::Status status = erase_all();
  packs_due_ = true;
  if (!Job::Current().Check().ok()) freeing_due_ = true;
  return status;
}

absl::Status Store::EraseSome(Connection& connection, int64_t deleted_before,
                              std::vector<int64_t>& ids) {
  // A part changes some pages of three tables and their indices, all of which go through the log.
  // The most is what keeps other writers waiting for no more than a moment.
  int64_t parts = std::clamp<int64_t>(database_.FreeBytes() / (256 << 10), 16, 512);
  while (!ids.empty() && parts > 0) {
    const int64_t id = ids.back();
    std::optional<int64_t> base;
    if (!IsHeld(id)) {
      // The mark stops a draft whose writer comes back.
      ASSIGN_OR_RETURN(
          base, connection.Integer(
                    "UPDATE revisions SET delete_micros = ?3 WHERE id = ?1 AND delete_micros "
                    "BETWEEN 1 AND ?2 "
                    "AND NOT EXISTS (SELECT 1 FROM revisions WHERE base = ?1) RETURNING base",
                    {id, deleted_before, tables::kErasing}));
    }
    if (!base) {
      ids.pop_back();
      continue;
    }
    std::vector<std::string> hashes;
    RETURN_IF_ERROR(connection.Run(
        "DELETE FROM parts WHERE revision = ?1 AND ordinal IN (SELECT ordinal FROM parts WHERE "
        "revision = ?1 ORDER BY ordinal LIMIT ?2) RETURNING hash",
        {id, parts}, [&](const Row& row) { hashes.emplace_back(row.String(0)); }));
    std::ranges::sort(hashes);
    for (const std::string& hash : hashes) {
      RETURN_IF_ERROR(connection.Run(
          "DELETE FROM blobs WHERE hash = ?1 AND NOT EXISTS (SELECT 1 FROM parts WHERE hash = ?1)",
          {Bytes{hash}}));
      RETURN_IF_ERROR(connection.Run(
          "DELETE FROM packed WHERE hash = ?1 AND NOT EXISTS (SELECT 1 FROM parts WHERE hash = ?1)",
          {Bytes{hash}}));
    }
    parts -= std::ssize(hashes);
    if (parts == 0) break;
    RETURN_IF_ERROR(connection.Run("DELETE FROM revisions WHERE id = ?1", {id}));
    ids.back() = *base;
  }
  return absl::OkStatus();
}

absl::Status Store::DeleteUnusedPacks() {
  if (!packs_) return absl::OkStatus();
  // Nothing can come to use such a pack again: only its own draft could, and that is over.
  std::vector<std::pair<int64_t, int64_t>> unused;
  RETURN_IF_ERROR(database_.Run(
      "SELECT id, unused_micros FROM packs WHERE NOT EXISTS (SELECT 1 FROM packed WHERE pack = "
      "packs.id) "
      "AND NOT EXISTS (SELECT 1 FROM revisions WHERE revisions.id = packs.revision)",
      {}, [&](const Row& row) { unused.emplace_back(row.Integer(0), row.Integer(1)); }));
  for (const auto& [pack, since] : unused) {
    const int64_t start = since != 0 ? since : sql::Now();
    const bool due = start <= GraceStart();
    if (!due && since != 0) continue;
    // The object first, so that none is ever left without its row.
    if (due) RETURN_IF_ERROR(packs_->Delete(pack));
    RETURN_IF_ERROR(database_.WriteAside([&](Connection& connection, int64_t /*serial*/) {
      return due ? connection.Run("DELETE FROM packs WHERE id = ?1", {pack})
                 : connection.Run("UPDATE packs SET unused_micros = ?2 WHERE id = ?1",
                                  {pack, start});
    }));
  }
  return absl::OkStatus();
}

}  // namespace batten
