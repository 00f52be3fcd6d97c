#include "server/store/store.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "kernels/base/status.h"
#include "server/store/tables.h"

namespace batten {
namespace {

using sql::Connection;
using sql::Row;
using tables::EndOfPrefix;
using tables::FindReceipt;
using tables::NoSuchModel;

Revision ReadRevision(const Row& row) {
  return {row.Integer(0), std::string(row.String(1)), row.Integer(2),
          row.Integer(3), std::string(row.String(4)), row.Integer(5)};
}

}  // namespace

absl::Status Store::CheckPacks() {
  if (packs_) return Within("--blobs: ", packs_->Probe());
  ASSIGN_OR_RETURN(const bool has_packs, HasPackedBlobs(database_));
  if (!has_packs) return absl::OkStatus();
  return absl::FailedPreconditionError(
      "this store keeps its blobs in a bucket; name that with --blobs");
}

absl::Status Store::Conclude(Connection& connection, std::string_view name, std::string_view key,
                             int64_t number) {
  if (!key.empty())
    RETURN_IF_ERROR(connection.Run("INSERT INTO receipts VALUES (?1, ?2, ?3, ?4)",
                                   {key, name, number, sql::Now()}));
  return database_.shared() ? connection.Run("SELECT pg_notify('batten', ?1)", {name})
                            : absl::OkStatus();
}

absl::StatusOr<Revision> Store::Find(std::string_view name, int64_t number) {
  Revision found;
  RETURN_IF_ERROR(
      database_.Run("SELECT id, name, number, create_micros, digest, bytes FROM revisions "
                    "WHERE name = ?1 AND number BETWEEN ?2 AND ?3 AND delete_micros = 0 ORDER BY "
                    "number DESC LIMIT 1",
                    {name, number, number == 0 ? INT64_MAX : number},
                    [&](const Row& row) { found = ReadRevision(row); }));
  if (found.id != 0) return found;
  if (number == 0) return NoSuchModel(name);
  return Error(absl::StatusCode::kNotFound, "there is no revision %d of a model named %s", number,
               Quoted(name));
}

absl::StatusOr<int64_t> Store::FindWritten(std::string_view name, std::string_view key) {
  std::optional<int64_t> number;
  if (key.empty()) return 0;
  RETURN_IF_ERROR(database_.With([&](Connection& connection) -> absl::Status {
    ASSIGN_OR_RETURN(number, FindReceipt(connection, name, key));
    return absl::OkStatus();
  }));
  return number.value_or(0);
}

absl::StatusOr<std::vector<Revision>> Store::List(std::string_view after, int limit,
                                                  const std::string& prefix) {
  std::vector<Revision> revisions;
  RETURN_IF_ERROR(database_.Run(
      "SELECT id, name, number, create_micros, digest, bytes FROM revisions WHERE (name, number) "
      "IN "
      "(SELECT name, max(number) FROM revisions WHERE name > ?1 AND name >= ?3 AND name < ?4 AND "
      "delete_micros = 0 AND name NOT LIKE '%/%' GROUP BY name ORDER BY name LIMIT ?2) ORDER BY "
      "name",
      {after, int64_t{limit}, prefix, EndOfPrefix(prefix)},
      [&](const Row& row) { revisions.push_back(ReadRevision(row)); }));
  return revisions;
}

absl::StatusOr<std::vector<Revision>> Store::ListFragments(const std::string& prefix) {
  std::vector<Revision> revisions;
  RETURN_IF_ERROR(database_.Run(
      "SELECT id, name, number, create_micros, digest, bytes FROM revisions WHERE name >= ?1 AND "
      "name < ?2 AND delete_micros = 0 ORDER BY name",
      {prefix, EndOfPrefix(prefix)},
      [&](const Row& row) { revisions.push_back(ReadRevision(row)); }));
  return revisions;
}

absl::Status Store::DeleteFragments(const std::string& prefix) {
  RETURN_IF_ERROR(database_.WriteToFree([&](Connection& connection, int64_t /*serial*/) {
    return tables::DeleteUnder(connection, prefix).status();
  }));
  freeing_due_ = true;
  return absl::OkStatus();
}

absl::Status Store::Delete(std::string_view name, std::string_view key) {
  // Whoever deletes may be making room for everybody.
  const Indispensable makes_room;
  RETURN_IF_ERROR(database_.WriteToFree([&](Connection& connection,
                                            int64_t /*serial*/) -> absl::Status {
    ASSIGN_OR_RETURN(const auto earlier, FindReceipt(connection, name, key));
    if (earlier) {
      return *earlier == 0
                 ? absl::OkStatus()
                 : InvalidArgument("the idempotency key was used to store %s", Quoted(name));
    }
    ASSIGN_OR_RETURN(const auto last,
                     connection.Integer("UPDATE revisions SET delete_micros = ?2 WHERE name = ?1 "
                                        "AND delete_micros = 0 RETURNING id",
                                        {name, sql::Now()}));
    ASSIGN_OR_RETURN(const auto fragment, tables::DeleteUnder(connection, std::string(name) + "/"));
    return last || fragment ? Conclude(connection, name, key, 0) : NoSuchModel(name);
  }));
  // The model is gone whether or not its space can be freed now.
  CollectGarbage().IgnoreError();
  return absl::OkStatus();
}

absl::StatusOr<int64_t> Store::CountWrites() {
  int64_t writes = 0;
  RETURN_IF_ERROR(database_.Run("SELECT writes FROM state", {},
                                [&](const Row& row) { writes = row.Integer(0); }));
  return writes;
}

}  // namespace batten
