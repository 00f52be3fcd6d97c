#include "server/kinds/ground/grid_index.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <mutex>
#include <span>
#include <utility>

#include <set>
#include "kernels/base/status.h"
#include "server/formats/raster/geodesy.h"
#include "server/geometry/wavelet/packing.h"
#include "server/kinds/ground/layers.h"

namespace batten {
namespace {

// Below both, a whole terrain opens in a few milliseconds.
constexpr size_t kLeastIndexedGrids = 64;
constexpr size_t kLeastIndexedFiles = 512;
// So a million grids are four pages deep.
constexpr size_t kPageEntries = 32;
constexpr size_t kMostPageBytes = size_t{256} << 20;
constexpr int kAreaNumbers = 6;

absl::Status DamagedIndex() { return DataLoss("the terrain's index is damaged"); }

void AddBox(const map::GlobeBox& box, google::protobuf::RepeatedField<double>& numbers) {
  for (const double number :
       {box.longitudes.min, box.longitudes.max, box.latitudes.min, box.latitudes.max})
    numbers.Add(number);
}

map::GlobeBox BoxFrom(const google::protobuf::RepeatedField<double>& numbers, int first) {
  return {{numbers[first], numbers[first + 1]}, {numbers[first + 2], numbers[first + 3]}};
}

// By their numbers. Empty if a delivery follows edits.
absl::StatusOr<std::vector<v1::StoredGrid>> GatherGrids(const v1::Model& manifest,
                                                        const TerrainSet& set) {
  ASSIGN_OR_RETURN(auto deliveries, ReadDeliveries(manifest, *set.delivered().blobs));
  std::vector<v1::StoredGrid> grids(set.numbers_used());
  for (auto& [delivery, index] : deliveries) {
    if (delivery.overlays() != 0) return std::vector<v1::StoredGrid>();
    for (const v1::StoredClearing& clearing : delivery.clearings()) {
      for (v1::StoredClearing& own : *grids[clearing.grid()].mutable_clearings())
        own.mutable_windows()->MergeFrom(clearing.windows());
    }
    for (v1::StoredPiece& piece : *delivery.mutable_pieces()) {
      Window all;
      const auto& at = piece.file_windows();
      for (int i = 0; i < at.size(); i += 4)
        all = all.Unite({at[i], at[i + 1], at[i + 2], at[i + 3]});
      piece.clear_file_windows();
      for (const int number : {all.column, all.row, all.columns, all.rows})
        piece.add_file_windows(number);
      piece.clear_file_names();
      piece.add_file_names(0);
      v1::StoredGrid& grid = grids[piece.grid()];
      grid.add_clearings();
      *grid.add_pieces() = std::move(piece);
    }
  }
  return grids;
}

class IndexWriter {
 public:
  struct Entry {
    map::GlobeBox box;
    v1::StoredGrid* grid;
  };

  explicit IndexWriter(size_t first_blob) : first_blob_(first_blob) {}

  // Writes the pages below `page`, and then that.
  absl::Status Write(std::span<Entry> entries, v1::StoredIndexPage page) {
    if (entries.size() <= kPageEntries) {
      for (const Entry& entry : entries) {
        AddBox(entry.box, *page.mutable_boxes());
        *page.add_grids() = std::move(*entry.grid);
      }
    } else {
      size_t each = kPageEntries;
      while (each * kPageEntries < entries.size()) each *= kPageEntries;
      RETURN_IF_ERROR(AddChildren(entries, each, page));
    }
    ASSIGN_OR_RETURN(pages.emplace_back(), wavelet::PackBytes(page.SerializeAsString()));
    return Job::Current().Check();
  }

  std::vector<std::string> pages;

 private:
  // Halves the entries across their longer side until at most `each` are left for a child.
  absl::Status AddChildren(std::span<Entry> entries, size_t each, v1::StoredIndexPage& page) {
    map::GlobeBox all;
    for (const Entry& entry : entries) {
      all.longitudes.Extend(entry.box.longitudes);
      all.latitudes.Extend(entry.box.latitudes);
    }
    if (entries.size() <= each) {
      RETURN_IF_ERROR(Write(entries, {}));
      AddBox(all, *page.mutable_boxes());
      page.add_children(static_cast<int64_t>(first_blob_ + pages.size() - 1));
      return absl::OkStatus();
    }
    const bool wide = all.longitudes.length() > all.latitudes.length();
    const size_t half = (entries.size() + each - 1) / each / 2 * each;
    std::ranges::nth_element(
        entries, entries.begin() + static_cast<ptrdiff_t>(half), {}, [&](const Entry& entry) {
          return std::pair((wide ? entry.box.longitudes : entry.box.latitudes).At(0.5),
                           entry.grid->rank());
        });
    RETURN_IF_ERROR(AddChildren(entries.first(half), each, page));
    return AddChildren(entries.subspan(half), each, page);
  }

  size_t first_blob_;
};

// What it has read and opened it keeps, which is never more than the whole terrain would take.
class StoredLayers final : public map::LayerIndex {
 public:
  StoredLayers(v1::Model manifest, std::shared_ptr<const Blobs> blobs)
      : manifest_(std::move(manifest)), blobs_(std::move(blobs)) {}

  absl::StatusOr<std::vector<map::Area>> ReadRoot() {
    root_ = static_cast<int64_t>(blobs_->count()) - 1;
    ASSIGN_OR_RETURN(const v1::StoredIndexPage* root, Page(root_));
    count_ = root->grid_count();
    const auto& numbers = root->areas();
    if (count_ < 1 || std::cmp_greater(count_, blobs_->count()) || numbers.empty() ||
        numbers.size() % kAreaNumbers != 0)
      return DamagedIndex();
    std::vector<map::Area> areas;
    for (int i = 0; i < numbers.size(); i += kAreaNumbers) {
      const map::Area& area =
          areas.emplace_back(map::Area{BoxFrom(numbers, i), numbers[i + 4], numbers[i + 5]});
      if (!IsOnGlobe(area.bounds) || !(area.cell_metres > 0 && area.detail_metres > 0) ||
          !std::isfinite(area.cell_metres + area.detail_metres))
        return DamagedIndex();
    }
    return areas;
  }

  int count() const override { return count_; }

  std::vector<int> Meeting(const map::GlobeBox& box) const override {
    std::vector<int> found;
    std::set<int64_t> seen;
    for (std::vector pending = {root_}; !pending.empty();) {
      // Pages that shared children could take exponential time.
      if (!seen.insert(pending.back()).second) throw JobStopped(DamagedIndex());
      const v1::StoredIndexPage& page = *OrThrow(Page(pending.back()));
      pending.pop_back();
      for (int i = 0; 4 * i < page.boxes_size(); ++i) {
        const map::GlobeBox own = BoxFrom(page.boxes(), 4 * i);
        if (own.longitudes.min > box.longitudes.max || own.longitudes.max < box.longitudes.min ||
            own.latitudes.min > box.latitudes.max || own.latitudes.max < box.latitudes.min)
          continue;
        if (page.children().empty()) {
          found.push_back(page.grids(i).rank());
        } else {
          pending.push_back(page.children(i));
        }
      }
      Checkpoint();
    }
    return found;
  }

  const map::Layer& At(int layer) const override {
    std::unique_lock lock(mutex_);
    if (const auto open = layers_.find(layer); open != layers_.end()) return open->second;
    // Only a terrain of a few grids is asked for one that has not been met, and its root has them
    // all.
    const auto record = grids_.find(layer);
    if (record == grids_.end()) throw JobStopped(DamagedIndex());
    const v1::StoredGrid& grid = *record->second;
    lock.unlock();
    map::Layer opened = OrThrow(OpenLayer(grid));
    lock.lock();
    return layers_.try_emplace(layer, std::move(opened)).first->second;
  }

 private:
  template <typename T>
  static T OrThrow(absl::StatusOr<T> result) {
    if (!result.ok()) throw JobStopped(result.status());
    return *std::move(result);
  }

  static bool IsOnGlobe(const map::GlobeBox& box) {
    return box.longitudes.min >= -180 && box.longitudes.min <= box.longitudes.max &&
           box.longitudes.max <= 540 && box.latitudes.min >= -90 &&
           box.latitudes.min <= box.latitudes.max && box.latitudes.max <= 90;
  }

  absl::StatusOr<const v1::StoredIndexPage*> Page(int64_t blob) const {
    std::unique_lock lock(mutex_);
    if (const auto known = pages_.find(blob); known != pages_.end()) return &known->second;
    lock.unlock();
    ASSIGN_OR_RETURN(const std::string packed, blobs_->Read(blob));
    ASSIGN_OR_RETURN(const std::string bytes, wavelet::UnpackBytes(packed, kMostPageBytes));
    v1::StoredIndexPage page;
    // Children come before their parent, so there is no cycle.
    if (!page.ParseFromString(bytes) || (!page.children().empty() && !page.grids().empty()) ||
        page.boxes_size() != 4 * (page.children_size() + page.grids_size()) ||
        std::ranges::any_of(page.children(),
                            [&](int64_t child) { return child < 0 || child >= blob; }))
      return DamagedIndex();
    lock.lock();
    const v1::StoredIndexPage& kept = pages_.try_emplace(blob, std::move(page)).first->second;
    for (const v1::StoredGrid& grid : kept.grids()) grids_.try_emplace(grid.rank(), &grid);
    return &kept;
  }

  absl::StatusOr<map::Layer> OpenLayer(const v1::StoredGrid& grid) const {
    ASSIGN_OR_RETURN(auto terrain, OpenGrid(grid, manifest_, blobs_));
    // As MakeModel does for a terrain of one grid.
    if (count_ == 1) {
      GridInfo info = terrain->info();
      formats::MeasureDistortion({terrain->Reach(0), terrain->Reach(1)}, info);
      TerrainAccuracy accuracy = terrain->accuracy();
      accuracy.valid_cells = manifest_.terrain().valid_cells();
      terrain = terrain->WithFacts(std::move(info), accuracy);
    }
    ASSIGN_OR_RETURN(map::Layer::Source source, OnEarth(std::move(terrain), 0));
    return map::Layer::Create(std::move(source));
  }

  v1::Model manifest_;
  std::shared_ptr<const Blobs> blobs_;
  int64_t root_ = 0;
  int count_ = 0;
  mutable std::mutex mutex_;
  // By blob.
  mutable std::map<int64_t, v1::StoredIndexPage> pages_;
  // Both by rank.
  mutable std::map<int, const v1::StoredGrid*> grids_;
  mutable std::map<int, map::Layer> layers_;
};

}  // namespace

bool DeservesIndex(const TerrainSet& set) {
  size_t files = 0;
  for (const TerrainSet::Grid& grid : set.grids()) files += grid.files.size();
  return set.grids().size() >= kLeastIndexedGrids || files >= kLeastIndexedFiles;
}

absl::StatusOr<std::vector<std::string>> WriteGridIndex(const v1::Model& manifest,
                                                        const TerrainSet& set,
                                                        const map::Surface& surface) {
  ASSIGN_OR_RETURN(std::vector<v1::StoredGrid> grids, GatherGrids(manifest, set));
  if (grids.empty() || !manifest.terrain().roughness().empty()) return std::vector<std::string>();
  std::map<const Terrain*, int> numbers;
  for (const TerrainSet::Grid& grid : set.grids()) numbers[grid.terrain.get()] = grid.number;
  std::vector<IndexWriter::Entry> entries;
  for (int rank = 0; rank < surface.layer_count(); ++rank) {
    const map::Layer& layer = surface.layer(rank);
    // A lone grid's layer holds a copy of its terrain.
    v1::StoredGrid& grid =
        grids[numbers.size() == 1 ? numbers.begin()->second : numbers.at(&layer.terrain())];
    grid.set_rank(rank);
    entries.push_back({layer.bounds(), &grid});
  }
  v1::StoredIndexPage root;
  root.set_grid_count(surface.layer_count());
  for (const map::Area& area : surface.areas()) {
    AddBox(area.bounds, *root.mutable_areas());
    root.add_areas(area.cell_metres);
    root.add_areas(area.detail_metres);
  }
  IndexWriter writer(set.delivered().count);
  RETURN_IF_ERROR(writer.Write(entries, std::move(root)));
  return std::move(writer.pages);
}

bool HasCurrentIndex(const v1::Model& manifest) {
  const v1::TerrainGrid& grid = manifest.terrain();
  return grid.index_blobs() > 0 && grid.overlays() == 0 && grid.roughness().empty();
}

absl::StatusOr<std::shared_ptr<const map::Surface>> OpenIndexedSurface(
    const v1::Model& manifest, std::shared_ptr<const Blobs> blobs) {
  const v1::TerrainGrid& grid = manifest.terrain();
  if (grid.delivery_blob() <= 0 ||
      std::cmp_not_equal(grid.index_blobs(), blobs->count() - grid.delivery_blob()))
    return DamagedIndex();
  auto layers = std::make_unique<StoredLayers>(manifest, std::move(blobs));
  ASSIGN_OR_RETURN(std::vector<map::Area> areas, layers->ReadRoot());
  ASSIGN_OR_RETURN(auto geoid, formats::OpenGeoid());
  return std::make_shared<const map::Surface>(std::move(layers), std::move(areas),
                                              std::move(geoid));
}

}  // namespace batten
