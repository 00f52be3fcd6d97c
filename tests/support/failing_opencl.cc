// Preloaded into a server, makes OpenCL fail while the file that BATTEN_TEST_FAULT names exists.

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>

// NOLINTNEXTLINE(readability-identifier-naming): OpenCL's name.
extern "C" int clFinish(void* queue) {
  constexpr int kOutOfResources = -5;
  const int code = reinterpret_cast<int (*)(void*)>(dlsym(RTLD_NEXT, "clFinish"))(queue);
  const char* path = std::getenv("BATTEN_TEST_FAULT");
  return path != nullptr && access(path, F_OK) == 0 ? kOutOfResources : code;
}
