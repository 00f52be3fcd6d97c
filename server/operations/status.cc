#include "server/operations/operations.h"

namespace batten::operations {

absl::StatusOr<v1::GetStatusResponse> GetStatus(const Backend& backend,
                                                const v1::GetStatusRequest& /*request*/,
                                                Job& /*job*/) {
  v1::GetStatusResponse response;
  response.set_version(BATTEN_VERSION);
  response.set_device(backend.compute.device_name());
  response.set_kernel_launches(backend.compute.launch_count());
  response.set_http_port(backend.http_port);
  response.set_https(backend.tls);
  response.set_device_fault(Printable(std::string(backend.compute.fault().message()), 1500));
  response.set_kernels_compiling(static_cast<int32_t>(backend.compute.compiling()));
  return response;
}

}  // namespace batten::operations
