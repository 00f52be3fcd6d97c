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
#include "server/kinds/description.h"
#include "server/kinds/ground/append.h"
#include "server/kinds/ground/grid_index.h"
#include "server/kinds/ground/layers.h"
#include "server/kinds/ground/terrain_set.h"
#include "server/kinds/messages/terrain_messages.h"
#include "server/kinds/terrain.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

// Of each kind. Past this they would only repeat themselves for further files.
constexpr int kMostNotes = 30;

// A piece of the plan, once it is coded.
struct NewPiece {
  const std::vector<Placed>& parts;
  const TerrainSet::Grid* grid;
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
  Importer(Compute& compute, const TerrainPlan& plan, Job& job)
      : compute_(compute),
        plan_(plan),
        rasters_(plan.rasters()),
        options_(plan.options()),
        base_(plan.base()),
        job_(job) {}

  absl::StatusOr<Model> Run(std::vector<CodedPart> parts) {
    std::ranges::stable_sort(parts, {}, &CodedPart::piece);
    for (const TerrainPlan::Piece& piece : plan_.pieces())
      pieces_.push_back({piece.parts, piece.grid, piece.window});
    RETURN_IF_ERROR(ParallelFor(pieces_.size(), [&](size_t i) {
      return Assemble(i,
                      std::ranges::equal_range(parts, static_cast<int>(i), {}, &CodedPart::piece));
    }));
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

  absl::Status Assemble(size_t index, std::span<CodedPart> parts) {
    const TerrainPlan::Piece& planned = plan_.pieces()[index];
    const GridInfo info = plan_.MosaicOf(planned)->info();
    std::vector<CodedBlocks> blocks;
    SeenValues seen;
    for (CodedPart& part : parts) {
      blocks.push_back(std::move(part.blocks));
      seen.Add(part.seen);
    }
    const auto assembled = AssembleTerrain(info, blocks, plan_.EncodingOf(planned, info));
    if (assembled.status() == NoDataAtAll()) return absl::OkStatus();
    NewPiece& piece = pieces_[index];
    ASSIGN_OR_RETURN(piece.terrain, assembled);
    piece.heights = seen.Heights(info);
    piece.likely_nodata = seen.LikelyNodata(info);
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
      if (info.units != plan_.units())
        Warn(absl::StrFormat("some heights are in %s, and count as converted to the terrain's %s",
                             info.units, plan_.units()));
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
      delivery.set_index_blobs(before.terrain().index_blobs());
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
    const auto shared = std::make_shared<TerrainSet>(std::move(set));
    ASSIGN_OR_RETURN(Model model, MakeModel(shared, manifest_));
    if (base_ && model.content->patchwork()) RETURN_IF_ERROR(WarnOfChanges(delivery, model));
    if (DeservesIndex(*shared) && Require(model, &Abilities::map).ok())
      RETURN_IF_ERROR(AddIndex(*shared, model));
    return model;
  }

  // Requires the set to be the model's.
  absl::Status AddIndex(TerrainSet& set, Model& model) const {
    std::shared_ptr<const map::Surface> surface;
    if (const auto patchwork = model.content->patchwork()) {
      surface = patchwork->surface();
    } else if (std::vector<map::Layer> layers;
               AddLayers(compute_, options_.scratch, model, 0, layers).ok()) {
      surface = std::make_shared<const map::Surface>(std::move(layers), map::Stacking(), nullptr);
    } else {
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(std::vector<std::string> pages, WriteGridIndex(manifest_, set, *surface));
    if (pages.empty()) return absl::OkStatus();
    model.description.mutable_terrain()->set_index_blobs(std::ssize(pages));
    model.description.set_format_version(kIndexedFormatVersion);
    set.AddIndex(std::move(pages));
    return absl::OkStatus();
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
  const TerrainPlan& plan_;
  const formats::Rasters& rasters_;
  const TerrainImport& options_;
  const std::optional<AppendBase>& base_;
  Job& job_;
  std::vector<NewPiece> pieces_;
  // Only what TerrainSet::Open and MakeModel take from one.
  v1::Model manifest_;
};

}  // namespace

absl::StatusOr<Model> ImportTerrain(Compute& compute, const formats::Rasters& rasters,
                                    const TerrainImport& options, Job& job) {
  ASSIGN_OR_RETURN(const auto plan, TerrainPlan::Create(rasters, options));
  ASSIGN_OR_RETURN(std::vector<CodedPart> parts, plan->Code(compute, plan->SharesOf(0, 1), job));
  return AssembleImport(compute, *plan, std::move(parts), job);
}

absl::StatusOr<Model> AssembleImport(Compute& compute, const TerrainPlan& plan,
                                     std::vector<CodedPart> parts, Job& job) {
  return Importer(compute, plan, job).Run(std::move(parts));
}

}  // namespace batten
