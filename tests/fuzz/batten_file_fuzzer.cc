// Any .batten file must give an error or a model that can be evaluated, never a crash.
// Input: the file without its checksum, which is added so that changes get past it.

#include <zlib.h>

#include <cstdint>

#include "kernels/base/bytes.h"
#include "server/formats/batten_file.h"
#include "server/geometry/core/evaluator.h"
#include "server/kinds/forms.h"

namespace batten {
namespace {

void Exercise(std::string bytes) {
  static const auto compute = *Compute::Create({.device = "none"});
  AppendFixed<uint32_t>(bytes,
                        crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
  File file = *File::CreateUnnamed(std::filesystem::temp_directory_path());
  if (!file.Append(bytes).ok()) std::abort();
  Job& job = Job::Current();
  const auto read = formats::ReadBattenFile(std::move(file), job);
  if (!read.ok()) return;
  const auto model = Unpack(*compute, {read->manifest, read->blobs}, job);
  if (!model.ok() || model->patches().empty()) return;
  const Patch& patch = *model->patches()[0];
  auto evaluator = Evaluator::Create(
      *compute, patch, {.grid = std::vector<GridAxis>(patch.parameters(), {3}), .derivatives = 1});
  if (evaluator.ok()) evaluator->Next().IgnoreError();
}

}  // namespace
}  // namespace batten

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  batten::Exercise({reinterpret_cast<const char*>(data), size});
  return 0;
}
