// Preloaded into a server, spoils OpenCL in the way that the file named by BATTEN_TEST_FAULT says:
// a function's name makes that fail, "slow" makes compiling wait, and "old" gives version 1.1.

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <fstream>
#include <string>

namespace {

constexpr int kOutOfResources = -5;
constexpr int kBuildFailure = -11;

bool FaultIs(const char* wanted) {
  const char* path = std::getenv("BATTEN_TEST_FAULT");
  std::string fault;
  if (path != nullptr) std::ifstream(path) >> fault;
  return fault == wanted;
}

template <typename... Arguments>
int CallReal(const char* name, Arguments... arguments) {
  return reinterpret_cast<int (*)(Arguments...)>(dlsym(RTLD_NEXT, name))(arguments...);
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): OpenCL's names.
extern "C" {

// The kernels have run by then, and changed their buffers.
int clFinish(void* queue) {
  const int code = CallReal("clFinish", queue);
  return FaultIs("clFinish") ? kOutOfResources : code;
}

int clBuildProgram(void* program, unsigned count, void* devices, const char* options, void* notify,
                   void* data) {
  while (FaultIs("slow")) usleep(10'000);
  if (FaultIs("clBuildProgram")) return kBuildFailure;
  return CallReal("clBuildProgram", program, count, devices, options, notify, data);
}

void* clCreateKernel(void* program, const char* name, int* code) {
  if (!FaultIs("clCreateKernel"))
    return reinterpret_cast<decltype(&clCreateKernel)>(dlsym(RTLD_NEXT, "clCreateKernel"))(
        program, name, code);
  *code = kOutOfResources;
  return nullptr;
}

int clGetDeviceInfo(void* device, unsigned property, size_t size, char* value, size_t* written) {
  constexpr unsigned kVersion = 0x102F;
  const int code = CallReal("clGetDeviceInfo", device, property, size, value, written);
  if (property == kVersion && value != nullptr && FaultIs("old"))
    std::strncpy(value, "OpenCL 1.1 Mesa 22.3.6", size);
  return code;
}
}
// NOLINTEND(readability-identifier-naming)
