#include "server/kinds/ground/terrain_set.h"

#include <algorithm>
#include <span>
#include <utility>

#include <ranges>
#include "kernels/base/status.h"
#include "server/kinds/messages/terrain_messages.h"

namespace batten {
namespace {

// Over all grids, each time they are joined. Far above any real terrain's; it keeps a small,
// damaged file from taking gigabytes.
constexpr double kMostIndexBytes = 2e9;

absl::Status DamagedSet() { return DataLoss("the terrain's list of pieces is damaged"); }

template <typename Numbers>
absl::StatusOr<std::vector<Window>> ReadWindows(const Numbers& numbers) {
  if (numbers.size() % 4 != 0 || std::ranges::any_of(numbers, [](int number) {
        return number < -2 * kMaxGridSide || number > 2 * kMaxGridSide;
      }))
    return DamagedSet();
  std::vector<Window> windows;
  for (int i = 0; i < numbers.size(); i += 4) {
    if (windows.emplace_back(Window{numbers[i], numbers[i + 1], numbers[i + 2], numbers[i + 3]})
            .empty())
      return DamagedSet();
  }
  return windows;
}

// Of the parts' cells as they were coded, whether or not later ones cover them.
TerrainAccuracy AccuracyOfParts(std::span<const JoinedPart> parts, const std::string& units) {
  TerrainAccuracy all;
  for (const JoinedPart& part : parts)
    all.Add(part.terrain->accuracy(),
            MetresPerUnit(part.terrain->info().units) / MetresPerUnit(units));
  return all;
}

absl::StatusOr<JoinedPart> OpenPiece(const v1::StoredPiece& piece,
                                     const std::shared_ptr<const Blobs>& blobs,
                                     std::vector<SourceFile>& files) {
  const auto is_corner = [](int at) {
    return at % terrain::kBlockSide == 0 && at >= -2 * kMaxGridSide && at <= 2 * kMaxGridSide;
  };
  const auto first = static_cast<size_t>(piece.first_blob());
  const auto count = static_cast<size_t>(piece.blob_count());
  if (!is_corner(piece.column()) || !is_corner(piece.row()) || first > blobs->count() ||
      count > blobs->count() - first)
    return DamagedSet();
  JoinedPart part{.column = piece.column(), .row = piece.row()};
  ASSIGN_OR_RETURN(
      part.terrain,
      OpenTerrain(piece.description(),
                  std::make_shared<BlobRuns>(std::vector<BlobRuns::Run>{{blobs, first, count}})));
  ASSIGN_OR_RETURN(const std::vector<Window> windows, ReadWindows(piece.file_windows()));
  if (windows.empty() || std::cmp_not_equal(windows.size(), piece.file_names_size()))
    return DamagedSet();
  for (int i = 0; i < piece.file_names_size(); ++i) {
    if (windows[i].Intersect(part.terrain->info().window()) != windows[i]) return DamagedSet();
    const Window window = windows[i].Moved(part.column, part.row);
    files.push_back({piece.file_names(i), window});
    part.extent = part.extent.Unite(window);
  }
  return part;
}

std::shared_ptr<const Terrain> WithInterpolation(const Terrain& terrain,
                                                 const v1::Model& manifest) {
  GridInfo info = terrain.info();
  info.linear = manifest.terrain().interpolation() == v1::INTERPOLATION_LINEAR;
  return terrain.WithFacts(std::move(info), terrain.accuracy());
}

// Goes through the deliveries from the first.
class Replay {
 public:
  explicit Replay(std::shared_ptr<const Blobs> blobs) : blobs_(std::move(blobs)) {}

  // `index` is that of the delivery's own blob.
  absl::Status Deliver(const v1::StoredDelivery& delivery, size_t index) {
    RETURN_IF_ERROR(SkipIndex(delivery.index_blobs()));
    if (delivery.overlays() != 0) {
      ASSIGN_OR_RETURN(const std::vector<TerrainSet::Grid> edited, Join(delivery.overlays()));
      const TerrainSet::Grid& grid = edited[0];
      parts_[grid.number] = {{grid.terrain, grid.place.column, grid.place.row,
                              grid.terrain->extent().Moved(grid.place.column, grid.place.row)}};
    }
    for (const v1::StoredClearing& clearing : delivery.clearings())
      RETURN_IF_ERROR(Clear(clearing));
    for (const v1::StoredPiece& piece : delivery.pieces()) RETURN_IF_ERROR(Add(piece));
    return next_blob_++ == index ? absl::OkStatus() : DamagedSet();
  }

  // The grids with data. Edits need there to be just one, and take the next blobs.
  absl::StatusOr<std::vector<TerrainSet::Grid>> Join(int overlays) {
    ASSIGN_OR_RETURN(const auto edits, Take(int64_t{2} * overlays));
    std::vector<TerrainSet::Grid> grids;
    for (int number = 0; std::cmp_less(number, parts_.size()); ++number) {
      const auto joined = JoinedBlocks::Create(parts_[number]);
      if (!joined.ok()) return DamagedSet();
      const GridInfo& info = (*joined)->info();
      index_bytes_ += 128.0 * terrain::BlockLayout(info).count() + 8.0 * (info.columns + info.rows);
      if (index_bytes_ > kMostIndexBytes) return DamagedSet();
      if (!(*joined)->has_data()) continue;
      ASSIGN_OR_RETURN(auto terrain,
                       Terrain::Join(*joined, AccuracyOfParts(parts_[number], info.units), edits));
      grids.push_back({number, std::move(terrain), (*joined)->place()});
    }
    if (grids.empty() || (overlays != 0 && grids.size() > 1)) return DamagedSet();
    return grids;
  }

  absl::Status SkipIndex(int64_t blobs) {
    has_index_ = has_index_ || blobs != 0;
    return Take(blobs).status();
  }

  bool has_index() const { return has_index_; }
  size_t next_blob() const { return next_blob_; }
  std::vector<std::vector<SourceFile>>& files() { return files_; }

 private:
  absl::StatusOr<std::shared_ptr<const Blobs>> Take(int64_t count) {
    if (count < 0 || std::cmp_greater(count, blobs_->count() - next_blob_)) return DamagedSet();
    next_blob_ += count;
    return std::make_shared<BlobRuns>(
        std::vector<BlobRuns::Run>{{blobs_, next_blob_ - count, static_cast<size_t>(count)}});
  }

  absl::Status Clear(const v1::StoredClearing& clearing) {
    if (clearing.grid() < 0 || std::cmp_greater_equal(clearing.grid(), parts_.size()))
      return DamagedSet();
    ASSIGN_OR_RETURN(const std::vector<Window> windows, ReadWindows(clearing.windows()));
    for (JoinedPart& part : parts_[clearing.grid()]) {
      std::ranges::copy_if(windows, std::back_inserter(part.cleared), [&](const Window& gone) {
        return !gone.Intersect(part.extent).empty();
      });
    }
    return absl::OkStatus();
  }

  absl::Status Add(const v1::StoredPiece& piece) {
    if (piece.grid() < 0 || std::cmp_greater(piece.grid(), parts_.size()) ||
        std::cmp_not_equal(piece.first_blob(), next_blob_))
      return DamagedSet();
    parts_.resize(std::max<size_t>(parts_.size(), piece.grid() + 1));
    files_.resize(parts_.size());
    ASSIGN_OR_RETURN(JoinedPart part, OpenPiece(piece, blobs_, files_[piece.grid()]));
    next_blob_ += piece.blob_count();
    parts_[piece.grid()].push_back(std::move(part));
    return absl::OkStatus();
  }

  std::shared_ptr<const Blobs> blobs_;
  size_t next_blob_ = 0;
  bool has_index_ = false;
  double index_bytes_ = 0;
  // Both by grid.
  std::vector<std::vector<JoinedPart>> parts_;
  std::vector<std::vector<SourceFile>> files_;
};

}  // namespace

uint32_t HashFileName(const std::string& path) {
  uint32_t hash = 2166136261;
  for (const unsigned char byte : path.substr(path.rfind('/') + 1)) hash = (hash ^ byte) * 16777619;
  return std::max(hash, 1U);
}

absl::StatusOr<std::vector<std::pair<v1::StoredDelivery, size_t>>> ReadDeliveries(
    const v1::Model& manifest, const Blobs& blobs) {
  std::vector<std::pair<v1::StoredDelivery, size_t>> deliveries;
  for (int64_t end = manifest.terrain().delivery_blob(); end != 0;
       end = deliveries.back().first.previous()) {
    if (end < 0 ||
        std::cmp_greater(end, deliveries.empty() ? blobs.count() : deliveries.back().second))
      return DamagedSet();
    ASSIGN_OR_RETURN(const std::string bytes, blobs.Read(end - 1));
    if (!deliveries.emplace_back(v1::StoredDelivery(), end - 1).first.ParseFromString(bytes))
      return DamagedSet();
  }
  std::ranges::reverse(deliveries);
  return deliveries;
}

absl::StatusOr<std::shared_ptr<const Terrain>> OpenGrid(const v1::StoredGrid& grid,
                                                        const v1::Model& manifest,
                                                        const std::shared_ptr<const Blobs>& blobs) {
  if (grid.pieces().empty() || grid.clearings_size() != grid.pieces_size()) return DamagedSet();
  std::vector<JoinedPart> parts(grid.pieces_size());
  std::vector<SourceFile> files;
  for (int i = 0; i < grid.pieces_size(); ++i) {
    ASSIGN_OR_RETURN(parts[i], OpenPiece(grid.pieces(i), blobs, files));
    ASSIGN_OR_RETURN(parts[i].cleared, ReadWindows(grid.clearings(i).windows()));
  }
  const auto joined = JoinedBlocks::Create(parts);
  if (!joined.ok() || !(*joined)->has_data()) return DamagedSet();
  ASSIGN_OR_RETURN(const auto terrain,
                   Terrain::Join(*joined, AccuracyOfParts(parts, (*joined)->info().units),
                                 std::make_shared<MemoryBlobs>(std::vector<std::string>())));
  return WithInterpolation(*terrain, manifest);
}

void TerrainSet::AddIndex(std::vector<std::string> pages) {
  delivered_ = BlobRuns::Whole(std::make_shared<BlobRuns>(
      std::vector{delivered_, BlobRuns::Whole(std::make_shared<MemoryBlobs>(std::move(pages)))}));
  has_index_ = true;
}

absl::StatusOr<TerrainSet> TerrainSet::Open(const v1::Model& manifest,
                                            const std::shared_ptr<const Blobs>& blobs) {
  ASSIGN_OR_RETURN(const auto deliveries, ReadDeliveries(manifest, *blobs));
  Replay replay(blobs);
  for (const auto& [delivery, index] : deliveries) RETURN_IF_ERROR(replay.Deliver(delivery, index));
  RETURN_IF_ERROR(replay.SkipIndex(manifest.terrain().index_blobs()));

  TerrainSet set;
  set.has_index_ = replay.has_index();
  set.delivered_ = {blobs, 0, replay.next_blob()};
  ASSIGN_OR_RETURN(set.grids_, replay.Join(manifest.terrain().overlays()));
  if (replay.next_blob() != blobs->count()) return DamagedSet();
  set.numbers_used_ = static_cast<int>(replay.files().size());
  ASSIGN_OR_RETURN(const DyadicPatches roughness, ReadRoughness(manifest.terrain()));
  if (!roughness.empty()) set.grids_[0].terrain = set.grids_[0].terrain->WithRoughness(roughness);
  for (Grid& grid : set.grids_) {
    grid.files = std::move(replay.files()[grid.number]);
    grid.terrain = WithInterpolation(*grid.terrain, manifest);
  }
  return set;
}

v1::StoredPiece AsFirstPiece(const v1::Model& description, size_t blob_count) {
  v1::StoredPiece piece;
  piece.set_blob_count(static_cast<int64_t>(blob_count));
  v1::Model& own = *piece.mutable_description();
  own.set_units(description.units());
  *own.mutable_compression() = description.compression();
  v1::TerrainGrid& grid = *own.mutable_terrain() = description.terrain();
  for (const int number : {0, 0, grid.columns(), grid.rows()}) piece.add_file_windows(number);
  piece.add_file_names(grid.source().empty() ? 0 : HashFileName(grid.source()));
  // These belong to the terrain as a whole.
  grid.clear_roughness();
  grid.clear_assumptions();
  grid.clear_warnings();
  grid.clear_reading();
  grid.clear_source();
  return piece;
}

}  // namespace batten
