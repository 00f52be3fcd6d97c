#ifndef SERVER_OPERATIONS_BACKEND_H_
#define SERVER_OPERATIONS_BACKEND_H_

#include <string>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/catalog/catalog.h"
#include "server/kinds/forms.h"

namespace batten::operations {

// What operations work with. It outlives the call, and any producer of its answer.
struct Backend {
  Compute& compute;
  Catalog& catalog;
  // Only reported.
  int http_port = 0;
  bool tls = false;
  // Of this call: whether its token allows writing, and its idempotency key.
  bool may_write = true;
  std::string write_key;

  absl::Status RequireWriter() const {
    return may_write ? absl::OkStatus() : absl::PermissionDeniedError("the token may only read");
  }

  absl::StatusOr<v1::Model> Save(const std::string& name, const Model& model, Job& job,
                                 bool allow_existing = true) const {
    RETURN_IF_ERROR(RequireWriter());
    return catalog.Save(name, model, job, {.allow_existing = allow_existing, .key = write_key});
  }

  // For a result whose name is optional. Without one, it is returned in full and not stored.
  absl::StatusOr<v1::Model> Deliver(const std::string& name, const Model& model, Job& job) const {
    return name.empty() ? FullView(model) : Save(name, model, job);
  }
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_BACKEND_H_
