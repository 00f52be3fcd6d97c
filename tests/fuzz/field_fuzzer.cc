// Any bytes must give the readers of .npy grids and tables an error or a whole one, never a crash.

#include <cstdint>
#include <cstdlib>

#include "server/formats/field/binary_grid.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  batten::File file = *batten::File::CreateUnnamed(std::filesystem::temp_directory_path());
  if (!file.Append({reinterpret_cast<const char*>(data), size}).ok()) std::abort();
  const auto read = batten::formats::ReadNpyGrid(file);
  if (read.ok() &&
      (!batten::Validate(read->frame).ok() || read->samples.size() != read->frame.size()))
    std::abort();
  const auto table = batten::formats::ReadNpyTable(file);
  if (table.ok() && (table->columns < 1 || table->values.size() % table->columns != 0))
    std::abort();
  return 0;
}
