// Owning handles and error mapping for the OpenCL C API. Private to the runtime.

#ifndef KERNELS_RUNTIME_OPENCL_H_
#define KERNELS_RUNTIME_OPENCL_H_

#include <CL/cl.h>

#include <memory>
#include <type_traits>

#include "kernels/base/status.h"

namespace batten::kernels {

template <auto Release>
struct ClReleaser {
  template <typename Handle>
  void operator()(Handle handle) const {
    Release(handle);
  }
};

template <typename Handle, auto Release>
using ClHandle = std::unique_ptr<std::remove_pointer_t<Handle>, ClReleaser<Release>>;

using ClContext = ClHandle<cl_context, clReleaseContext>;
using ClQueue = ClHandle<cl_command_queue, clReleaseCommandQueue>;
using ClProgram = ClHandle<cl_program, clReleaseProgram>;
using ClKernel = ClHandle<cl_kernel, clReleaseKernel>;
using ClMemory = ClHandle<cl_mem, clReleaseMemObject>;

inline absl::Status ClStatus(cl_int code, const char* call) {
  if (code == CL_SUCCESS) return absl::OkStatus();
  const bool exhausted = code == CL_OUT_OF_HOST_MEMORY || code == CL_OUT_OF_RESOURCES ||
                         code == CL_MEM_OBJECT_ALLOCATION_FAILURE || code == CL_INVALID_BUFFER_SIZE;
  return Error(exhausted ? absl::StatusCode::kResourceExhausted : absl::StatusCode::kInternal,
               "OpenCL: %s failed with code %d", call, code);
}

}  // namespace batten::kernels

#endif  // KERNELS_RUNTIME_OPENCL_H_
