#include "server/store/copy.h"

#include <array>

#include <set>
#include <utility>
#include "kernels/base/status.h"

namespace batten {
namespace {

using sql::Connection;

struct Table {
  const char* select;
  const char* insert;
  // A letter for each column: integer, text or binary.
  std::string_view types;
};

// The revisions that are not deleted, and their bases. Others may lack blobs, as a draft does.
#define BATTEN_KEPT                                                                            \
  "WITH RECURSIVE kept (id, base) AS (SELECT id, base FROM revisions WHERE delete_micros = 0 " \
  "UNION "                                                                                     \
  "SELECT revisions.id, revisions.base FROM revisions JOIN kept ON revisions.id = kept.base) "

constexpr std::array<Table, 5> kTables = {{
    {"SELECT writes + 1 FROM state", "UPDATE state SET writes = ?1", "i"},
    {"SELECT * FROM names", "INSERT INTO names VALUES (?1, ?2)", "ti"},
    {BATTEN_KEPT "SELECT * FROM revisions WHERE id IN (SELECT id FROM kept)",
     "INSERT INTO revisions VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)", "itiibiii"},
    {BATTEN_KEPT "SELECT * FROM parts WHERE revision IN (SELECT id FROM kept)",
     "INSERT INTO parts VALUES (?1, ?2, ?3)", "iib"},
    {"SELECT * FROM receipts", "INSERT INTO receipts VALUES (?1, ?2, ?3, ?4)", "ttii"},
}};

absl::Status CopyRows(const Table& table, Connection& from, Connection& to) {
  absl::Status status;
  RETURN_IF_ERROR(from.Run(table.select, {}, [&](const sql::Row& row) {
    std::vector<sql::Value> values;
    for (const char type : table.types) {
      const auto column = static_cast<int>(values.size());
      values.push_back(type == 'i'   ? sql::Value(row.Integer(column))
                       : type == 't' ? sql::Value(row.String(column))
                                     : sql::Value(sql::Bytes{row.String(column)}));
    }
    if (status.ok()) status = to.Execute(table.insert, values, nullptr);
  }));
  return status;
}

// One blob at a time, since a result is held in memory whole; and in the order of their revisions,
// so that neighbours share a pack.
class BlobCopier {
 public:
  BlobCopier(bool from_has_packs, Packs* from, Packs* to)
      : from_has_packs_(from_has_packs), from_(from), to_(to) {}

  absl::Status Run(Connection& source, Connection& target) {
    // Each with whether it is a manifest.
    std::vector<std::pair<std::string, bool>> hashes;
    RETURN_IF_ERROR(target.Run(
        "SELECT hash, min(ordinal) FROM parts GROUP BY hash ORDER BY min(revision), min(ordinal)",
        {}, [&](const sql::Row& row) { hashes.emplace_back(row.String(0), row.Integer(1) == 0); }));
    for (const auto& [hash, is_manifest] : hashes) {
      ASSIGN_OR_RETURN(std::string data, Read(source, hash));
      if (is_manifest || to_ == nullptr) {
        RETURN_IF_ERROR(
            target.Run("INSERT INTO blobs VALUES (?1, ?2)", {sql::Bytes{hash}, sql::Bytes{data}}));
        continue;
      }
      waiting_bytes_ += data.size();
      waiting_.push_back({hash, std::move(data)});
      if (waiting_bytes_ >= NewPack::kFullBytes) RETURN_IF_ERROR(WritePack(target));
    }
    return waiting_.empty() ? absl::OkStatus() : WritePack(target);
  }

  // For a copy that has failed.
  void TakeBack() {
    for (const int64_t pack : written_) {
      if (!to_->Delete(pack).ok()) return;
    }
  }

 private:
  absl::StatusOr<std::string> Read(Connection& source, const std::string& hash) const {
    BlobLookup lookup;
    RETURN_IF_ERROR(lookup.Find(source, hash, from_has_packs_));
    absl::StatusOr<std::string> data = lookup.Read(from_);
    if (!absl::IsDataLoss(data.status())) return data;
    std::string name;
    RETURN_IF_ERROR(source.Run(
        "SELECT name FROM revisions JOIN parts ON id = revision WHERE hash = ?1 AND name != ''",
        {sql::Bytes{hash}}, [&](const sql::Row& row) { name = row.String(0); }));
    return Within(absl::StrFormat("model %s: ", Quoted(name)), data.status());
  }

  absl::Status WritePack(Connection& target) {
    const NewPack pack(std::exchange(waiting_, {}));
    waiting_bytes_ = 0;
    written_.push_back(pack.id());
    RETURN_IF_ERROR(to_->Put(pack));
    RETURN_IF_ERROR(pack.Announce(target, 0));
    return pack.Register(target);
  }

  bool from_has_packs_;
  Packs* from_;
  Packs* to_;
  std::vector<NewBlob> waiting_;
  size_t waiting_bytes_ = 0;
  std::vector<int64_t> written_;
};

}  // namespace

absl::StatusOr<int64_t> CopyStore(sql::Database& from, sql::Database& to, Packs* from_packs,
                                  Packs* to_packs) {
  std::optional<int64_t> revisions;
  BlobCopier blobs(from.has_pack_tables(), from_packs, to_packs);
  const absl::Status status = to.Write([&](Connection& target, int64_t /*serial*/) -> absl::Status {
    ASSIGN_OR_RETURN(
        const auto names,
        target.Integer("SELECT (SELECT count(*) FROM names) + count(*) FROM revisions"));
    if (names != 0)
      return absl::FailedPreconditionError("the destination has been used; copy into a new store");
    RETURN_IF_ERROR(from.With([&](Connection& source) {
      return source.Snapshot([&] {
        // Either side may have to wait long for the other.
        for (Connection* side :
             {from.shared() ? &source : nullptr, to.shared() ? &target : nullptr}) {
          if (side != nullptr)
            RETURN_IF_ERROR(side->Script("SET LOCAL idle_in_transaction_session_timeout = 0"));
        }
        for (const Table& table : kTables) RETURN_IF_ERROR(CopyRows(table, source, target));
        return blobs.Run(source, target);
      });
    }));
    ASSIGN_OR_RETURN(
        revisions,
        target.Integer(
            "SELECT count(*) FROM revisions WHERE delete_micros = 0 AND name NOT LIKE '%/%'"));
    return absl::OkStatus();
  });
  // With a count, the commit may have been made, and only its answer lost.
  if (!status.ok() && !revisions) blobs.TakeBack();
  RETURN_IF_ERROR(status);
  return revisions.value_or(0);
}

}  // namespace batten
