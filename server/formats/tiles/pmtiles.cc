#include "server/formats/tiles/tile_archive.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/map/images.h"

namespace batten::formats {
namespace {

constexpr size_t kPmtilesHeaderBytes = 127;
// Readers fetch this much first, and it must hold the header and the root directory.
constexpr size_t kFirstFetch = 16384;

// A run of equal tiles, or with a run of 0 a leaf directory.
struct PmtilesEntry {
  uint64_t id = 0;
  uint64_t offset = 0;
  uint64_t length = 0;
  uint64_t run = 0;
};

std::string PackDirectory(std::span<const PmtilesEntry> entries) {
  std::string bytes;
  AppendVarint(bytes, entries.size());
  for (uint64_t last = 0; const PmtilesEntry& entry : entries)
    AppendVarint(bytes, entry.id - std::exchange(last, entry.id));
  for (const PmtilesEntry& entry : entries) AppendVarint(bytes, entry.run);
  for (const PmtilesEntry& entry : entries) AppendVarint(bytes, entry.length);
  for (size_t i = 0; i < entries.size(); ++i) {
    const bool follows =
        i > 0 && entries[i].offset == entries[i - 1].offset + entries[i - 1].length;
    AppendVarint(bytes, follows ? 0 : entries[i].offset + 1);
  }
  return map::Gzip(bytes);
}

class Pmtiles final : public TileArchive {
 public:
  Pmtiles(File tiles, File out) : tiles_(std::move(tiles)), out_(std::move(out)) {}

  absl::Status Add(const map::TileId& tile, std::string_view bytes) override {
    ++addressed_;
    // Tiles of level ground or open sea are stored once.
    uint64_t offset = tiles_.size();
    const auto [same, is_new] =
        offsets_.try_emplace({std::hash<std::string_view>()(bytes), bytes.size()}, offset);
    if (!is_new && tiles_.Read(same->second, bytes.size()).value_or("") == bytes) {
      offset = same->second;
    } else {
      RETURN_IF_ERROR(tiles_.Append(bytes));
      ++contents_;
    }
    const uint64_t id = HilbertId(tile);
    if (!entries_.empty() && entries_.back().offset == offset &&
        entries_.back().id + entries_.back().run == id) {
      ++entries_.back().run;
    } else {
      entries_.push_back({id, offset, bytes.size(), 1});
    }
    return absl::OkStatus();
  }

  absl::StatusOr<File> Finish(const TileSet& set, Job& job) override {
    std::string root = PackDirectory(entries_);
    std::string leaves;
    for (size_t per_leaf = 4096; root.size() > kFirstFetch - kPmtilesHeaderBytes; per_leaf *= 2) {
      leaves.clear();
      std::vector<PmtilesEntry> pointers;
      for (size_t first = 0; first < entries_.size(); first += per_leaf) {
        const std::string leaf = PackDirectory(
            std::span(entries_).subspan(first, std::min(per_leaf, entries_.size() - first)));
        pointers.push_back({entries_[first].id, leaves.size(), leaf.size(), 0});
        leaves += leaf;
      }
      root = PackDirectory(pointers);
    }
    const std::string metadata =
        map::Gzip(set.metadata.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));

    std::string header = "PMTiles\3";
    uint64_t offset = kPmtilesHeaderBytes;
    for (const uint64_t size : {root.size(), metadata.size(), leaves.size(), tiles_.size()}) {
      AppendFixed(header, std::exchange(offset, offset + size));
      AppendFixed(header, size);
    }
    for (const uint64_t count : {addressed_, entries_.size(), contents_})
      AppendFixed(header, count);
    constexpr int kPlain = 1;
    constexpr int kGzip = 2;
    const bool is_image = set.style.is_image();
    // Whether tiles are in order; how directories and tiles are packed; the type of tile; the
    // zooms.
    for (const int byte : {1, kGzip, is_image ? kPlain : kGzip,
                           !is_image        ? 1
                           : set.style.webp ? 4
                                            : 2,
                           0, set.max_zoom})
      header += static_cast<char>(byte);
    const auto add_place = [&](double share) {
      for (const Interval& range : {set.bounds.longitudes, set.bounds.latitudes})
        AppendFixed(header, static_cast<int32_t>(std::lround(1e7 * range.At(share))));
    };
    add_place(0);
    add_place(1);
    header += static_cast<char>(std::max(set.max_zoom - 2, 0));
    add_place(0.5);

    RETURN_IF_ERROR(out_.Append(header + root + metadata + leaves));
    constexpr uint64_t kCopyBytes = 1 << 20;
    for (uint64_t at = 0; at < tiles_.size(); at += kCopyBytes) {
      RETURN_IF_ERROR(job.Check());
      ASSIGN_OR_RETURN(const std::string chunk,
                       tiles_.Read(at, std::min(kCopyBytes, tiles_.size() - at)));
      RETURN_IF_ERROR(out_.Append(chunk));
    }
    return std::move(out_);
  }

 private:
  File tiles_;
  File out_;
  std::vector<PmtilesEntry> entries_;
  // By hash and size.
  std::map<std::pair<size_t, size_t>, uint64_t> offsets_;
  uint64_t addressed_ = 0;
  uint64_t contents_ = 0;
};

}  // namespace

uint64_t HilbertId(const map::TileId& tile) {
  // The zooms above hold 1 + 4 + 16 + ... tiles.
  uint64_t id = ((uint64_t{1} << 2 * tile.zoom) - 1) / 3;
  uint64_t x = tile.x;
  uint64_t y = tile.y;
  for (uint64_t half = uint64_t{1} << tile.zoom >> 1; half > 0; half >>= 1) {
    const bool right = (x & half) != 0;
    const bool down = (y & half) != 0;
    // The curve visits the quarters north-west, south-west, south-east and north-east.
    id += half * half * (right ? (down ? 2 : 3) : (down ? 1 : 0));
    // In the first and the last it is mirrored along a diagonal.
    if (!down) std::tie(x, y) = right ? std::pair(~y, ~x) : std::pair(y, x);
  }
  return id;
}

absl::StatusOr<std::unique_ptr<TileArchive>> CreatePmtiles(const std::filesystem::path& scratch) {
  ASSIGN_OR_RETURN(File tiles, File::CreateUnnamed(scratch));
  ASSIGN_OR_RETURN(File out, File::CreateUnnamed(scratch));
  return std::make_unique<Pmtiles>(std::move(tiles), std::move(out));
}

}  // namespace batten::formats
