#include "server/kinds/ground/terrain_import.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/formats/raster/geodesy.h"
#include "server/geometry/terrain/encoder.h"
#include "server/geometry/terrain/map/patchwork.h"
#include "server/geometry/terrain/map/rims.h"
#include "server/geometry/terrain/value_watch.h"
#include "server/kinds/ground/append.h"
#include "server/kinds/ground/terrain_set.h"
#include "server/kinds/messages/terrain_messages.h"
#include "server/kinds/terrain.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

constexpr double kDefaultFloatErrorMetres = 0.01;
// Of each kind. Past this they would only repeat themselves for further files.
constexpr int kMostNotes = 30;

// The files on one lattice, from their placing to their coding.
struct NewPiece {
  std::vector<Placed> parts;
  // The grid that it joins, or null for one of its own.
  const TerrainSet::Grid* grid = nullptr;
  // Its cells, counted as its parts are.
  Window window;
  // Null if it has no data.
  std::shared_ptr<const Terrain> terrain;
  Interval heights;
  std::optional<double> likely_nodata;

  std::string Name() const {
    return parts[0].source->name +
           (parts.size() > 1 ? " and " + Counted(std::ssize(parts) - 1, "other file") : "");
  }
};

void AddNote(const std::string& note, google::protobuf::RepeatedPtrField<std::string>& notes) {
  if (notes.size() < kMostNotes && std::ranges::count(notes, note) == 0) *notes.Add() = note;
}

class Importer {
 public:
  Importer(Compute& compute, const formats::Rasters& rasters, const TerrainImport& options,
           Job& job)
      : compute_(compute), rasters_(rasters), options_(options), job_(job) {
    if (options.base != nullptr) base_.emplace(*options.base);
    units_ = base_ ? options.base->description.units() : rasters.sources[0].info.units;
  }

  absl::StatusOr<Model> Run() {
    RETURN_IF_ERROR(CheckBase());
    std::vector<std::vector<Placed>> groups = GroupByLattice(rasters_.sources);
    for (std::vector<Placed>& group : groups) {
      NewPiece& piece = pieces_.emplace_back(NewPiece{std::move(group)});
      if (base_) piece.grid = base_->Join(piece.parts, groups.size() == 1);
      piece.window = ExtentOf(piece.parts);
      if (piece.grid == nullptr) continue;
      piece.window = piece.window.Unite({piece.window.column & -terrain::kBlockSide,
                                         piece.window.row & -terrain::kBlockSide, 1, 1});
    }
    ASSIGN_OR_RETURN(File file, File::CreateUnnamed(options_.scratch));
    Spool spool(std::move(file));
    RETURN_IF_ERROR(
        ParallelFor(pieces_.size(), [&](size_t i) { return Encode(pieces_[i], spool); }));
    if (std::ranges::none_of(pieces_,
                             [](const NewPiece& piece) { return piece.terrain != nullptr; }))
      return Within(pieces_[0].Name() + ": ", NoDataAtAll());

    TakeNotes();
    if (base_ || rasters_.sources.size() > 1) return MakeSet();
    notes().set_source(rasters_.sources[0].name.substr(rasters_.sources[0].name.rfind('/') + 1));
    GridInfo info = pieces_[0].terrain->info();
    info.linear = options_.linear.value_or(false);
    Model model =
        MakeModel(pieces_[0].terrain->WithFacts(std::move(info), pieces_[0].terrain->accuracy()));
    KeepImportNotes(notes(), model);
    return model;
  }

 private:
  v1::TerrainGrid& notes() { return *manifest_.mutable_terrain(); }
  void Assume(const std::string& note) { AddNote(note, *notes().mutable_assumptions()); }
  void Warn(const std::string& note) { AddNote(note, *notes().mutable_warnings()); }

  absl::Status CheckBase() const {
    if (!base_) return absl::OkStatus();
    const v1::TerrainGrid& grid = options_.base->description.terrain();
    const SourceRaster& first = rasters_.sources[0];
    const bool both_on_earth =
        formats::IsOnEarth(grid.crs()) && formats::IsOnEarth(first.info.crs) && !grid.misplaced();
    if (rasters_.misplaced == grid.misplaced() && (both_on_earth || first.info.crs == grid.crs()))
      return absl::OkStatus();
    return Error(absl::StatusCode::kFailedPrecondition,
                 "%s: it cannot be placed beside the terrain, since %s", first.name,
                 grid.crs().empty()   ? "that has no CRS"
                 : rasters_.misplaced ? "its coordinates lie outside its CRS"
                                      : "one of them has no place on the Earth");
  }

  absl::Status Encode(NewPiece& piece, Spool& spool) const {
    RETURN_IF_ERROR(job_.Check());
    const GridInfo lattice = piece.grid == nullptr
                                 ? piece.parts[0].source->info
                                 : piece.grid->terrain->info().Cropped(
                                       {-piece.grid->place.column, -piece.grid->place.row, 1, 1});
    const std::unique_ptr<Raster> mosaic = MakeMosaic(lattice, piece.window, piece.parts);
    const ValueWatch watch(*mosaic);
    const GridInfo& info = watch.info();
    const bool exact = options_.exact || std::ranges::all_of(piece.parts, [](const Placed& part) {
                         return IsInteger(part.source->info.sample_type);
                       });
    double max_error = exact ? 0 : kDefaultFloatErrorMetres / MetresPerUnit(info.units);
    if (options_.max_error)
      max_error = *options_.max_error * (MetresPerUnit(units_) / MetresPerUnit(info.units));
    const auto encoded =
        EncodeTerrain(compute_, watch, {.max_error = max_error, .spool = &spool}, job_);
    if (encoded.status() == NoDataAtAll()) return absl::OkStatus();
    ASSIGN_OR_RETURN(piece.terrain, encoded);
    piece.heights = watch.heights();
    piece.likely_nodata = watch.LikelyNodata();
    return absl::OkStatus();
  }

  void TakeNotes() {
    if (base_) {
      const v1::TerrainGrid& before = options_.base->description.terrain();
      *notes().mutable_assumptions() = before.assumptions();
      *notes().mutable_roughness() = before.roughness();
      notes().set_interpolation(before.interpolation());
    }
    if (options_.linear)
      notes().set_interpolation(*options_.linear ? v1::INTERPOLATION_LINEAR
                                                 : v1::INTERPOLATION_UNSPECIFIED);
    notes().set_misplaced(rasters_.misplaced);
    notes().set_stated_depths(options_.stated_depths);
    if (options_.stated_nodata) notes().set_stated_nodata(*options_.stated_nodata);
    for (const std::string& warning : rasters_.warnings) Warn(warning);

    google::protobuf::RepeatedPtrField<std::string> readings;
    std::set<std::string> systems;
    for (const SourceRaster& source : rasters_.sources) {
      const GridInfo& info = source.info;
      AddNote(info.reading, readings);
      for (const std::string& assumption : info.assumptions) Assume(assumption);
      for (const std::string& warning : info.warnings) Warn(warning);
      if (info.units != units_)
        Warn(absl::StrFormat("some heights are in %s, and count as converted to the terrain's %s",
                             info.units, units_));
      if (rasters_.misplaced || !systems.insert(info.crs).second) continue;
      const auto [x, y] = info.ToMap(info.columns / 2.0, info.rows / 2.0);
      if (const auto warning = formats::MissingDatumShift(info.crs, x, y))
        Warn(source.name + ": " + *warning);
    }
    notes().set_reading(absl::StrJoin(readings, "; and "));
    if (*rasters_.saw_huge) Assume("values past 1e30 mark cells with no data");
    if (rasters_.misplaced)
      Warn(
          "its coordinates lie outside its CRS, so it has no place on maps; give the right one "
          "with --crs");
    const std::string& crs = rasters_.sources[0].info.crs;
    const bool elsewhere = !crs.empty() && !formats::IsOnEarth(crs);
    if (elsewhere) Assume("its CRS has no place on the Earth, so it has no map tiles");
    for (const NewPiece& piece : pieces_) JudgeValues(piece, elsewhere);
  }

  void JudgeValues(const NewPiece& piece, bool elsewhere) {
    const std::string prefix = piece.Name() + ": ";
    if (!piece.terrain) return Warn(prefix + "left out, since every cell is nodata");
    if (piece.likely_nodata) {
      const double value = rasters_.negated ? 0 - *piece.likely_nodata : *piece.likely_nodata;
      Warn(absl::StrFormat(
          "%sthe value %.10g lies far from all others, and was taken for a height; if it marks "
          "cells with no data, import again with --nodata=%.10g",
          prefix, value, value));
    } else if (const auto warning =
                   formats::UnearthlyHeights(piece.heights, piece.terrain->info().units);
               warning && !elsewhere) {
      Warn(prefix + *warning);
    }
    // Soundings may include a few drying heights.
    if (piece.heights.max <= -piece.heights.min) return;
    if (rasters_.negated_by_file)
      Warn(prefix +
           "the file says that it holds depths, but they are mostly negative; if they are heights "
           "already, give --no-depths");
    if (rasters_.named_depths)
      Warn(prefix +
           "its values are named for depths, but were taken for heights; if they run downwards, "
           "give --depths");
  }

  absl::StatusOr<Model> MakeSet() {
    v1::StoredDelivery delivery;
    std::vector<BlobRuns::Run> runs;
    int64_t blobs = 0;
    int64_t files = 0;
    int numbers = 0;
    if (base_) {
      const v1::Model& before = options_.base->description;
      runs.push_back(BlobRuns::Whole(options_.base->content->Pack(*options_.base)));
      blobs = static_cast<int64_t>(runs[0].count);
      numbers = base_->numbers_used();
      delivery.set_previous(before.terrain().delivery_blob());
      if (delivery.previous() != 0) delivery.set_overlays(before.terrain().overlays());
      if (delivery.previous() == 0) {
        // It needs a delivery of its own, since what is cleared comes before what is added.
        v1::StoredDelivery first;
        *first.add_pieces() = AsFirstPiece(before, blobs);
        runs.push_back(
            BlobRuns::Whole(std::make_shared<MemoryBlobs>(std::vector{first.SerializeAsString()})));
        delivery.set_previous(++blobs);
      }
      const int64_t replaced = base_->FindReplaced(rasters_.sources, delivery);
      files = std::max<int64_t>(before.terrain().files(), 1) - replaced;
      if (replaced > 0) Assume("a file with the name and place of an earlier one replaces it");
    }
    int64_t valid_cells = 0;
    for (const NewPiece& piece : pieces_) {
      if (!piece.terrain) continue;
      Store(piece, piece.grid != nullptr ? piece.grid->number : numbers++, blobs,
            *delivery.add_pieces());
      runs.push_back(BlobRuns::Whole(piece.terrain->blobs()));
      blobs += static_cast<int64_t>(runs.back().count);
      files += std::ssize(piece.parts);
      valid_cells += piece.terrain->accuracy().valid_cells;
    }
    runs.push_back(
        BlobRuns::Whole(std::make_shared<MemoryBlobs>(std::vector{delivery.SerializeAsString()})));
    notes().set_delivery_blob(blobs + 1);
    notes().set_files(files);
    Assume("where files on one grid overlap, the later wins");

    ASSIGN_OR_RETURN(TerrainSet set,
                     TerrainSet::Open(manifest_, std::make_shared<BlobRuns>(std::move(runs))));
    if (base_) {
      ASSIGN_OR_RETURN(valid_cells, base_->CountAdded(compute_, set, delivery, job_));
      valid_cells += options_.base->description.terrain().valid_cells();
    }
    notes().set_valid_cells(valid_cells);
    ASSIGN_OR_RETURN(Model model,
                     MakeModel(std::make_shared<const TerrainSet>(std::move(set)), manifest_));
    if (base_ && model.content->patchwork()) RETURN_IF_ERROR(WarnOfChanges(delivery, model));
    return model;
  }

  static void Store(const NewPiece& piece, int grid, int64_t first_blob, v1::StoredPiece& stored) {
    v1::Model description;
    DescribeTerrain(*piece.terrain, description);
    stored = AsFirstPiece(description, piece.terrain->blobs()->count());
    stored.set_first_blob(first_blob);
    stored.set_grid(grid);
    stored.set_column(piece.grid != nullptr ? piece.window.column : 0);
    stored.set_row(piece.grid != nullptr ? piece.window.row : 0);
    stored.clear_file_windows();
    stored.clear_file_names();
    for (const auto& [source, place] : piece.parts) {
      const Window own = place.Moved(-piece.window.column, -piece.window.row);
      for (const int number : {own.column, own.row, own.columns, own.rows})
        stored.add_file_windows(number);
      stored.add_file_names(HashFileName(source->name));
    }
  }

  // What an append may do that its user would not expect.
  absl::Status WarnOfChanges(const v1::StoredDelivery& delivery, Model& model) const {
    auto& warnings = *model.description.mutable_terrain()->mutable_warnings();
    if (model.description.terrain().crs() != options_.base->description.terrain().crs())
      AddNote("the pieces no longer fit in one projection, so x and y are now WGS 84 degrees",
              warnings);
    const map::Surface& surface = *model.content->patchwork()->surface();
    const std::vector<TerrainSet::Grid>& grids = model.content->terrain_set()->grids();
    for (const v1::StoredPiece& piece : delivery.pieces()) {
      const TerrainSet::Grid& grid =
          *std::ranges::lower_bound(grids, piece.grid(), {}, &TerrainSet::Grid::number);
      const auto own = std::ranges::find(surface.layers(), grid.terrain.get(),
                                         [](const map::Layer& layer) { return &layer.terrain(); });
      const auto& at = piece.file_windows();
      // Its rim may be meant to overlap.
      const Window inner =
          Window{at[0] + at[2] / 4, at[1] + at[3] / 4, at[2] / 2 + 1, at[3] / 2 + 1}.Moved(
              piece.column() - grid.place.column, piece.row() - grid.place.row);
      for (const int index : surface.LayersMeeting(own->BoundsOf(inner, 8))) {
        const map::Layer& other = surface.layers()[index];
        if (other.cell_metres() > 0.9 * own->cell_metres()) continue;
        std::array middle = {inner.column + inner.columns / 2.0, inner.row + inner.rows / 2.0};
        own->ToCellsOf(other, middle);
        RETURN_IF_ERROR(map::MoveToData(compute_, other.terrain(), 0, middle));
        if (std::isnan(middle[0])) continue;
        AddNote(
            "some of what was added lies hidden under finer pieces; to put it on top, import it "
            "alone and use "
            "`stack --order listed`",
            warnings);
        return absl::OkStatus();
      }
    }
    return absl::OkStatus();
  }

  Compute& compute_;
  const formats::Rasters& rasters_;
  const TerrainImport& options_;
  Job& job_;
  std::optional<AppendBase> base_;
  std::string units_;
  std::vector<NewPiece> pieces_;
  // Only what TerrainSet::Open and MakeModel take from one.
  v1::Model manifest_;
};

}  // namespace

absl::StatusOr<Model> ImportTerrain(Compute& compute, const formats::Rasters& rasters,
                                    const TerrainImport& options, Job& job) {
  return Importer(compute, rasters, options, job).Run();
}

}  // namespace batten
