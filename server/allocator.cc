// Reports the server's allocations to the ledger, so that every job is charged for its memory and
// asks before it takes much, whether or not its code thinks of that.
//
// Operator new is replaced for the whole process. Eigen calls malloc, which the linker wraps for
// this program's own code alone. Memory that other libraries take with malloc is seen only in the
// size of the process.

#include <malloc.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <new>

#include "kernels/base/ledger.h"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names.
extern "C" {
extern const char __executable_start;
extern const char etext;
void* __real_malloc(size_t bytes);
void* __real_calloc(size_t count, size_t bytes);
void* __real_realloc(void* memory, size_t bytes);
void __real_free(void* memory);
}

namespace {

namespace ledger = batten::ledger;

void* Charged(void* memory) {
  const size_t bytes = malloc_usable_size(memory);
  if (bytes < ledger::kLeastBlockBytes) [[likely]] {
    ledger::AddSmall(static_cast<int64_t>(bytes));
  } else {
    ledger::AddBlock(memory, bytes);
  }
  return memory;
}

void Discharge(void* memory) {
  const size_t bytes = malloc_usable_size(memory);
  if (bytes < ledger::kLeastBlockBytes) [[likely]] {
    ledger::AddSmall(-static_cast<int64_t>(bytes));
  } else {
    ledger::RemoveBlock(memory);
  }
}

// `caller` is null where no exception may be thrown. Nor is one thrown into another library, which
// may have been built without them.
void Ask(size_t bytes, const void* caller) {
  if (bytes < ledger::kLeastBlockBytes) [[likely]]
    return;
  const auto address = reinterpret_cast<uintptr_t>(caller);
  ledger::Ask(bytes, address >= reinterpret_cast<uintptr_t>(&__executable_start) &&
                         address < reinterpret_cast<uintptr_t>(&etext));
}

void* Allocate(size_t bytes, const void* caller) {
  Ask(bytes, caller);
  return Charged(__real_malloc(bytes));
}

void* Allocate(size_t bytes, std::align_val_t alignment, const void* caller) {
  Ask(bytes, caller);
  void* memory = nullptr;
  const size_t step = std::max(static_cast<size_t>(alignment), sizeof(void*));
  return posix_memalign(&memory, step, bytes) == 0 ? Charged(memory) : nullptr;
}

void* OrThrow(void* memory) {
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void Free(void* memory) {
  Discharge(memory);
  __real_free(memory);
}

}  // namespace

// These never throw: Eigen frees a matrix twice if resizing it does.
extern "C" {
void* __wrap_malloc(size_t bytes) { return Allocate(bytes, nullptr); }

void* __wrap_calloc(size_t count, size_t bytes) {
  Ask(count * bytes, nullptr);
  return Charged(__real_calloc(count, bytes));
}

void* __wrap_realloc(void* memory, size_t bytes) {
  Discharge(memory);
  Ask(bytes, nullptr);
  return Charged(__real_realloc(memory, bytes));
}

void __wrap_free(void* memory) { Free(memory); }
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

// Every form, since a sanitizer would supply those that are left out, with a heap of its own.
// NOLINTBEGIN(readability-named-parameter, readability-inconsistent-declaration-parameter-name)
using std::align_val_t;
using std::nothrow_t;

void* operator new(size_t bytes) { return OrThrow(Allocate(bytes, __builtin_return_address(0))); }
void* operator new[](size_t bytes) { return OrThrow(Allocate(bytes, __builtin_return_address(0))); }
void* operator new(size_t bytes, align_val_t step) {
  return OrThrow(Allocate(bytes, step, __builtin_return_address(0)));
}
void* operator new[](size_t bytes, align_val_t step) {
  return OrThrow(Allocate(bytes, step, __builtin_return_address(0)));
}
void* operator new(size_t bytes, const nothrow_t&) noexcept { return Allocate(bytes, nullptr); }
void* operator new[](size_t bytes, const nothrow_t&) noexcept { return Allocate(bytes, nullptr); }
void* operator new(size_t bytes, align_val_t step, const nothrow_t&) noexcept {
  return Allocate(bytes, step, nullptr);
}
void* operator new[](size_t bytes, align_val_t step, const nothrow_t&) noexcept {
  return Allocate(bytes, step, nullptr);
}

void operator delete(void* memory) noexcept { Free(memory); }
void operator delete[](void* memory) noexcept { Free(memory); }
void operator delete(void* memory, size_t) noexcept { Free(memory); }
void operator delete[](void* memory, size_t) noexcept { Free(memory); }
void operator delete(void* memory, align_val_t) noexcept { Free(memory); }
void operator delete[](void* memory, align_val_t) noexcept { Free(memory); }
void operator delete(void* memory, size_t, align_val_t) noexcept { Free(memory); }
void operator delete[](void* memory, size_t, align_val_t) noexcept { Free(memory); }
void operator delete(void* memory, const nothrow_t&) noexcept { Free(memory); }
void operator delete[](void* memory, const nothrow_t&) noexcept { Free(memory); }
void operator delete(void* memory, align_val_t, const nothrow_t&) noexcept { Free(memory); }
void operator delete[](void* memory, align_val_t, const nothrow_t&) noexcept { Free(memory); }
// NOLINTEND(readability-named-parameter, readability-inconsistent-declaration-parameter-name)
