#include "server/store/copy.h"

#include <array>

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

constexpr std::array<Table, 5> kTables = {{
    {"SELECT writes + 1 FROM state", "UPDATE state SET writes = ?1", "i"},
    {"SELECT * FROM names", "INSERT INTO names VALUES (?1, ?2)", "ti"},
    {"SELECT * FROM revisions", "INSERT INTO revisions VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)",
     "itiibiii"},
    {"SELECT * FROM parts", "INSERT INTO parts VALUES (?1, ?2, ?3)", "iib"},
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

// One at a time, since a result is held in memory whole.
absl::Status CopyBlobs(Connection& from, Connection& to) {
  std::vector<std::string> hashes;
  RETURN_IF_ERROR(from.Run("SELECT DISTINCT hash FROM parts", {},
                           [&](const sql::Row& row) { hashes.emplace_back(row.String(0)); }));
  for (const std::string& hash : hashes) {
    std::string data;
    RETURN_IF_ERROR(from.Run("SELECT data FROM blobs WHERE hash = ?1", {sql::Bytes{hash}},
                             [&](const sql::Row& row) { data = row.String(0); }));
    if (sql::Sha256(data) != hash) {
      RETURN_IF_ERROR(
          from.Run("SELECT name FROM revisions JOIN parts ON id = revision WHERE hash = ?1",
                   {sql::Bytes{hash}}, [&](const sql::Row& row) { data = row.String(0); }));
      return DataLoss("the data of %s fails its checksum; delete or import that model again",
                      Quoted(data));
    }
    RETURN_IF_ERROR(
        to.Run("INSERT INTO blobs VALUES (?1, ?2)", {sql::Bytes{hash}, sql::Bytes{data}}));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<int64_t> CopyStore(sql::Database& from, sql::Database& to) {
  std::optional<int64_t> revisions;
  RETURN_IF_ERROR(to.Write([&](Connection& target, int64_t /*serial*/) -> absl::Status {
    ASSIGN_OR_RETURN(const auto names, target.Integer("SELECT count(*) FROM names"));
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
        return CopyBlobs(source, target);
      });
    }));
    ASSIGN_OR_RETURN(revisions,
                     target.Integer("SELECT count(*) FROM revisions WHERE delete_micros = 0"));
    return absl::OkStatus();
  }));
  return revisions.value_or(0);
}

}  // namespace batten
