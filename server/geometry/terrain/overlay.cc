#include "server/geometry/terrain/overlay.h"

#include <cmath>
#include <utility>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/verbatim.h"

namespace batten::terrain {
namespace {

constexpr uint8_t kOverlayVersion = 1;

}  // namespace

std::string WriteOverlay(const Overlay& overlay) {
  std::string bytes(1, kOverlayVersion);
  for (const int number :
       {overlay.window.column, overlay.window.row, overlay.window.columns, overlay.window.rows})
    AppendVarint(bytes, number);
  AppendVarint(bytes, overlay.entries.size());
  std::vector<BlockEntry> entries;
  for (const auto& [block, entry] : overlay.entries) {
    AppendVarint(bytes, block);
    entries.emplace_back(entry).segments = 1;
  }
  return bytes + WriteIndex(entries);
}

absl::StatusOr<Overlay> ReadOverlay(std::string_view bytes, const GridInfo& info) {
  ByteReader reader(bytes);
  bool sound = reader.Fixed<uint8_t>() == kOverlayVersion;
  const auto read = [&](int most) {
    const uint64_t number = reader.Varint();
    sound = sound && std::cmp_less_equal(number, most);
    return sound ? static_cast<int>(number) : 0;
  };
  Overlay overlay;
  overlay.window.column = read(info.columns);
  overlay.window.row = read(info.rows);
  overlay.window.columns = read(info.columns - overlay.window.column);
  overlay.window.rows = read(info.rows - overlay.window.row);
  const int all = BlockLayout(info).count();
  std::vector<int> blocks(read(all));
  for (int& block : blocks) block = read(all - 1);
  const auto entries = ReadIndex(reader.rest(), static_cast<int>(blocks.size()), blocks.size() + 1);
  if (!sound || !reader.ok() || !entries.ok())
    return DataLoss("one of the terrain's edits is damaged");
  for (size_t i = 0; i < blocks.size(); ++i) overlay.entries[blocks[i]] = (*entries)[i];
  return overlay;
}

absl::StatusOr<std::string> PackOverlaySamples(const GridInfo& info, const Window& window,
                                               std::span<const double> samples) {
  const BlockLayout layout(info);
  std::string bytes;
  for (const int block : layout.BlocksIn(window)) {
    const Window part = layout.WindowOf(block).Intersect(window);
    std::vector<double> own;
    for (int row = part.row; row < part.row + part.rows; ++row)
      std::ranges::copy(samples.subspan(window.IndexOf(part.column, row), part.columns),
                        std::back_inserter(own));
    ASSIGN_OR_RETURN(const std::string packed, PackVerbatim(own, info.sample_type));
    AppendVarint(bytes, packed.size());
    bytes += packed;
  }
  return bytes;
}

absl::Status ApplyOverlay(const GridInfo& info, const Window& window, std::string_view packed,
                          int block, BlockSamples& samples) {
  const BlockLayout layout(info);
  ByteReader reader(packed);
  std::string_view own;
  for (const int other : layout.BlocksIn(window)) {
    if (other <= block) own = reader.Bytes(reader.Varint());
  }
  const Window whole = layout.WindowOf(block);
  const Window part = whole.Intersect(window);
  std::vector<double> replacements(part.cells());
  RETURN_IF_ERROR(UnpackVerbatim(own, info.sample_type, replacements));
  std::vector<double> line(samples.columns());
  for (int row = 0; row < samples.rows(); ++row) {
    const int grid_row = whole.row + (row << samples.level());
    if (grid_row < part.row || grid_row >= part.row + part.rows) continue;
    samples.ReadFilled(row, 0, line);
    for (int i = 0; i < samples.columns(); ++i) {
      const int column = whole.column + (i << samples.level());
      if (column < part.column || column >= part.column + part.columns) continue;
      const double replacement = replacements[part.IndexOf(column, grid_row)];
      if (std::isfinite(replacement)) line[i] = replacement;
    }
    samples.Write(row, line);
  }
  return absl::OkStatus();
}

}  // namespace batten::terrain
