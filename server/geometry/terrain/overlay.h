// An edit of a terrain as it is stored: the new samples, laid over blocks that stay as they were
// coded. So cells beside it keep their bits, and its size does not depend on the terrain's.
// docs/formats.md gives the layout.

#ifndef SERVER_GEOMETRY_TERRAIN_OVERLAY_H_
#define SERVER_GEOMETRY_TERRAIN_OVERLAY_H_

#include <map>
#include <string>
#include <vector>

#include "server/geometry/terrain/block_index.h"

namespace batten::terrain {

// What an edit changed. It takes two blobs after those before it: this, and the samples.
struct Overlay {
  // The cells whose samples it may replace.
  Window window;
  // For the blocks whose range or errors changed. Their segments stay.
  std::map<int, BlockEntry> entries;
};

std::string WriteOverlay(const Overlay& overlay);

// Returns DataLoss unless the bytes describe one within the grid.
absl::StatusOr<Overlay> ReadOverlay(std::string_view bytes, const GridInfo& info);

// `samples` covers the window, with NaN where a cell stays as it was. Each block's are packed
// apart.
absl::StatusOr<std::string> PackOverlaySamples(const GridInfo& info, const Window& window,
                                               std::span<const double> samples);

// Writes those that fall on one level of a block into it.
absl::Status ApplyOverlay(const GridInfo& info, const Window& window, std::string_view packed,
                          int block, BlockSamples& samples);

}  // namespace batten::terrain

#endif  // SERVER_GEOMETRY_TERRAIN_OVERLAY_H_
