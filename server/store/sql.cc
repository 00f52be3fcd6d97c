#include "server/store/sql.h"

#include "kernels/base/status.h"
#include "server/base/parallel.h"

namespace batten::sql {

absl::StatusOr<std::optional<int64_t>> Connection::Integer(const char* sql, Values values) {
  std::optional<int64_t> result;
  RETURN_IF_ERROR(Run(sql, values, [&](const Row& row) { result = row.Integer(0); }));
  return result;
}

absl::Status Connection::Transaction(const std::function<absl::Status()>& work) {
  return Between(begin_writing(), [&] {
    RETURN_IF_ERROR(work());
    return SecureRoom();
  });
}

absl::Status Connection::Between(const char* begin, const std::function<absl::Status()>& work) {
  RETURN_IF_ERROR(Run(begin));
  absl::Status status = CatchExceptions(work);
  if (status.ok()) status = Run("COMMIT");
  // Some failures have rolled back by themselves.
  if (!status.ok()) Run("ROLLBACK").IgnoreError();
  return status;
}

}  // namespace batten::sql
