#include "server/kinds/terrain.h"

#include <utility>

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>
#include "absl/status/statusor.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/formats/raster/geodesy.h"
#include "server/kinds/edits/dyadic_edit.h"
#include "server/kinds/ground/layers.h"
#include "server/kinds/ground/terrain_set.h"
#include "server/kinds/meshers/terrain_mesher.h"
#include "server/kinds/messages/terrain_messages.h"
#include "server/kinds/sites.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

// Its index of blocks, and a break for each row and column. Decoded blocks have a cache of their
// own.
size_t BytesOf(const Terrain& terrain) {
  constexpr size_t kIndexEntryBytes = 256;
  return sizeof(Terrain) + terrain.info().crs.size() + kIndexEntryBytes * terrain.layout().count() +
         sizeof(double) * (terrain.info().columns + terrain.info().rows);
}

size_t BytesOf(const TerrainSet& set) {
  size_t bytes = 0;
  // Its pieces take about as much again.
  for (const TerrainSet::Grid& grid : set.grids())
    bytes += 2 * BytesOf(*grid.terrain) + sizeof(SourceFile) * grid.files.size();
  return bytes;
}

// The blobs of a set, and then those of the edits of its one grid.
std::shared_ptr<const Blobs> BlobsOf(const TerrainSet& set, const Terrain& first) {
  return std::make_shared<BlobRuns>(std::vector{set.delivered(), BlobRuns::Whole(first.blobs())});
}

class TerrainContent final : public Content {
 public:
  // `set` is null for a terrain of one file.
  TerrainContent(std::shared_ptr<const Terrain> terrain, std::shared_ptr<const TerrainSet> set)
      : patches_{terrain}, terrain_(std::move(terrain)), set_(std::move(set)) {}

  size_t bytes() const override { return BytesOf(*terrain_) + (set_ ? BytesOf(*set_) : 0); }

  // Its heights never travel in a Model.
  void AddTo(v1::Model& /*message*/) const override {}
  std::shared_ptr<const Blobs> Pack(const Model& /*model*/) const override {
    return set_ ? BlobsOf(*set_, *terrain_) : terrain_->blobs();
  }
  const Patches& patches() const override { return patches_; }
  // A point may need blocks to be decoded.
  bool quick() const override { return false; }
  absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& compute, const Model& model, const v1::TessellateRequest& request) const override {
    return OpenTerrainMesher(compute, model, request);
  }
  std::unique_ptr<Editor> OpenEditor(Compute& compute, const Model& model,
                                     Job& job) const override {
    return OpenTerrainEditor(compute, model, terrain_, job);
  }
  std::shared_ptr<const Terrain> cells() const override { return terrain_; }
  // An edit is an overlay, in further blobs.
  size_t lasting_blobs() const override {
    return (set_ ? set_->delivered().count : 0) + terrain_->blobs()->count();
  }

  const TerrainSet* terrain_set() const override { return set_.get(); }
  const std::shared_ptr<const TerrainSet>& shared_set() const { return set_; }

 private:
  Patches patches_;
  std::shared_ptr<const Terrain> terrain_;
  std::shared_ptr<const TerrainSet> set_;
};

// Meshes and streams are made from a terrain that stands in for it; see ground/stand_in.h.
class PatchworkContent final : public Content {
 public:
  // `set` is null for a stack.
  PatchworkContent(std::shared_ptr<const Patchwork> patchwork,
                   std::shared_ptr<const TerrainSet> set)
      : patches_{patchwork}, patchwork_(std::move(patchwork)), set_(std::move(set)) {}

  size_t bytes() const override { return set_ ? BytesOf(*set_) : 0; }
  void AddTo(v1::Model& /*message*/) const override {}
  std::shared_ptr<const Blobs> Pack(const Model& /*model*/) const override {
    return BlobsOf(*set_, *set_->grids()[0].terrain);
  }
  const Patches& patches() const override { return patches_; }
  bool quick() const override { return false; }
  absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& /*compute*/, const Model& /*model*/,
      const v1::TessellateRequest& /*request*/) const override {
    return absl::InternalError("a patchwork is meshed through its stand-in");
  }
  std::unique_ptr<Editor> OpenEditor(Compute& /*compute*/, const Model& /*model*/,
                                     Job& /*job*/) const override {
    return nullptr;
  }
  std::shared_ptr<const Patchwork> patchwork() const override { return patchwork_; }
  const TerrainSet* terrain_set() const override { return set_.get(); }
  size_t lasting_blobs() const override { return set_ ? set_->delivered().count : 0; }

 private:
  Patches patches_;
  std::shared_ptr<const Patchwork> patchwork_;
  std::shared_ptr<const TerrainSet> set_;
};

Model MakeGridModel(std::shared_ptr<const Terrain> terrain, std::shared_ptr<const TerrainSet> set) {
  if (GridInfo info = terrain->info(); !info.distortion) {
    formats::MeasureDistortion({terrain->Reach(0), terrain->Reach(1)}, info);
    if (info.distortion) terrain = terrain->WithFacts(std::move(info), terrain->accuracy());
  }
  Model model;
  DescribeTerrain(*terrain, model.description);
  model.description.mutable_compression()->set_method(kClosedLoopMethod);
  const Window window = terrain->extent();
  Box bounds = terrain->domain();
  bounds[2] = terrain->HeightRange(window);
  const bool is_later = set || terrain->info().linear || !terrain->info().geoid.empty();
  model.content = std::make_shared<TerrainContent>(std::move(terrain), std::move(set));
  Summarise(static_cast<int64_t>(window.cells()), bounds, model);
  if (is_later) model.description.set_format_version(kGroundFormatVersion);
  return model;
}

Model MakePatchworkModel(std::shared_ptr<const Patchwork> patchwork,
                         std::shared_ptr<const TerrainSet> set) {
  Model model{.sampled = std::make_shared<SampledTerrain>()};
  DescribeGrid(patchwork->info(), patchwork->accuracy(), model.description);
  model.description.mutable_compression()->set_method(kClosedLoopMethod);
  model.description.mutable_terrain()->set_grids(
      static_cast<int>(patchwork->surface()->layers().size()));
  Box bounds = patchwork->domain();
  bounds[2] = patchwork->heights();
  const int64_t cells = patchwork->accuracy().valid_cells;
  model.content = std::make_shared<PatchworkContent>(std::move(patchwork), std::move(set));
  Summarise(cells, bounds, model);
  model.description.set_format_version(kGroundFormatVersion);
  return model;
}

std::string DescribeSamples(const v1::TerrainGrid& grid) {
  std::string samples = absl::AsciiStrToLower(v1::SampleType_Name(grid.sample_type()));
  samples.erase(0, samples.rfind('_') + 1);
  if (grid.height_scale() != 1 || grid.height_offset() != 0)
    absl::StrAppendFormat(&samples, ", times %.10g plus %.10g", grid.height_scale(),
                          grid.height_offset());
  if (grid.has_nodata()) absl::StrAppendFormat(&samples, ", nodata %.10g", grid.nodata());
  if (grid.masked()) samples += ", masked";
  if (grid.pixel_is_point()) samples += ", pixel is point";
  return samples;
}

class TerrainModels final : public Kind {
 public:
  Abilities AbilitiesOf(const v1::Model& description) const override {
    constexpr Verdict kNoJson =
        Verdict::No("JSON cannot hold a terrain; export it as .batten or .tif");
    const v1::TerrainGrid& grid = description.terrain();
    const Verdict one_grid = Verdict::If(grid.grids() <= 1,
                                         "the heights lie on several grids; export them as .tif, "
                                         "which resamples them on one, and import that");
    Abilities::Manners manners = {v1::ABILITY_STREAM_SAMPLES};
    if (one_grid.able()) manners.insert(manners.begin(), v1::ABILITY_EARTHWORKS);
    return {
        .evaluate = Verdict::Yes(),
        .bound = one_grid,
        .tessellate = Verdict::Yes(),
        .watch_mesh =
            Verdict::No("mesh is for spline models; a terrain's come from Terrain.Stream"),
        .convert = one_grid,
        .compress = one_grid,
        .edit = one_grid,
        .stream_details = kNotDyadic,
        .stream_terrain = Verdict::Yes(),
        .sample = Verdict::Yes(),
        .map = grid.misplaced()
                   ? Verdict::No(
                         "its coordinates lie outside its CRS; import it again with the right one")
                   : CanBeMapped(grid.crs()),
        .export_json = kNoJson,
        .export_geomdl = kNoJson,
        .export_geotiff = Verdict::Yes(),
        .manners = manners};
  }

  void Explain(const v1::Model& description, v1::ModelSummary& words) const override {
    const v1::TerrainGrid& grid = description.terrain();
    words.set_title(
        absl::StrFormat("Terrain, %s × %s", Grouped(grid.columns()), Grouped(grid.rows())));
    words.set_contents(absl::StrFormat("terrain, %d x %d cells", grid.columns(), grid.rows()));
    if (grid.files() > 1)
      AddFact("made from", Counted(grid.files(), "file") + " on " + Counted(grid.grids(), "grid"),
              words);
    if (!grid.reading().empty()) AddFact("heights", grid.reading(), words);
    if (const auto& t = grid.transform(); t.size() == 6) {
      AddFact("cell size",
              absl::StrFormat("%.10g x %.10g%s", std::hypot(t[1], t[4]), std::hypot(t[2], t[5]),
                              grid.geographic() ? " degrees" : ""),
              words);
    }
    AddCrsFacts(grid.crs(), grid.vertical_datum(), grid.geoid(), words);
    if (grid.interpolation() == v1::INTERPOLATION_LINEAR) AddFact("interpolation", "linear", words);
    AddFact("samples", DescribeSamples(grid), words);
    std::string with_data = Counted(grid.valid_cells(), "cell");
    if (words.stored_bytes() > 0) {
      absl::StrAppendFormat(&with_data, ", at %.3g bits each",
                            8.0 * static_cast<double>(words.stored_bytes()) /
                                static_cast<double>(grid.valid_cells()));
    }
    AddFact("with data", with_data, words);
    if (const int edits = grid.overlays() + grid.roughness_size(); edits > 0)
      AddFact("edits", std::to_string(edits), words);
    words.mutable_assumptions()->MergeFrom(grid.assumptions());
    if (grid.grids() > 1) {
      words.add_assumptions(
          absl::StrFormat("each of the %d grids is kept as it is, with the finer and then the "
                          "later on top; exports, meshes and "
                          "streams are resampled on one",
                          grid.grids()));
    }
    words.mutable_warnings()->MergeFrom(grid.warnings());
  }

  absl::StatusOr<Model> FromMessage(const v1::Model& /*message*/, Job& /*job*/) const override {
    return InvalidArgument(
        "terrain cannot be given as a message; import its raster or .batten file");
  }

  absl::StatusOr<Model> Unpack(Compute& /*compute*/, const v1::Model& manifest,
                               std::shared_ptr<const Blobs> blobs, Job& /*job*/) const override {
    if (manifest.terrain().delivery_blob() != 0) {
      ASSIGN_OR_RETURN(TerrainSet set, TerrainSet::Open(manifest, blobs));
      return MakeModel(std::make_shared<const TerrainSet>(std::move(set)), manifest);
    }
    ASSIGN_OR_RETURN(auto terrain, OpenTerrain(manifest, std::move(blobs)));
    Model model = MakeModel(std::move(terrain));
    KeepImportNotes(manifest.terrain(), model);
    return model;
  }
};

}  // namespace

const Kind& TerrainKind() {
  static const TerrainModels kind;
  return kind;
}

Model MakeModel(std::shared_ptr<const Terrain> terrain) {
  return MakeGridModel(std::move(terrain), nullptr);
}

Model MakeModel(std::shared_ptr<const Patchwork> patchwork) {
  return MakePatchworkModel(std::move(patchwork), nullptr);
}

absl::StatusOr<Model> MakeModel(std::shared_ptr<const TerrainSet> set, const v1::Model& manifest) {
  Model model;
  const int64_t valid_cells = manifest.terrain().valid_cells();
  if (set->grids().size() == 1) {
    const Terrain& terrain = *set->grids()[0].terrain;
    TerrainAccuracy accuracy = terrain.accuracy();
    accuracy.valid_cells = valid_cells;
    auto counted = terrain.WithFacts(terrain.info(), accuracy);
    model = MakeGridModel(std::move(counted), std::move(set));
    model.description.mutable_terrain()->set_grids(1);
  } else {
    ASSIGN_OR_RETURN(auto patchwork, JoinGrids(*set, manifest.terrain().misplaced()));
    model = MakePatchworkModel(std::move(patchwork), std::move(set));
    model.description.mutable_terrain()->set_valid_cells(valid_cells);
    *model.description.mutable_terrain()->mutable_roughness() = manifest.terrain().roughness();
  }
  KeepImportNotes(manifest.terrain(), model);
  return model;
}

Model WithEditedCells(const Model& model, std::shared_ptr<const Terrain> terrain) {
  Model edited = MakeGridModel(std::move(terrain),
                               static_cast<const TerrainContent&>(*model.content).shared_set());
  edited.description.mutable_terrain()->set_grids(model.description.terrain().grids());
  KeepImportNotes(model.description.terrain(), edited);
  return edited;
}

void KeepImportNotes(const v1::TerrainGrid& from, Model& model) {
  v1::TerrainGrid& to = *model.description.mutable_terrain();
  *to.mutable_assumptions() = from.assumptions();
  *to.mutable_warnings() = from.warnings();
  to.set_reading(from.reading());
  to.set_source(from.source());
  to.set_misplaced(from.misplaced());
  to.set_stated_depths(from.stated_depths());
  if (from.has_stated_nodata()) to.set_stated_nodata(from.stated_nodata());
  if (model.content->terrain_set() == nullptr) return;
  to.set_files(from.files());
  to.set_delivery_blob(from.delivery_blob());
  to.set_index_blobs(from.index_blobs());
  if (model.content->terrain_set()->has_index())
    model.description.set_format_version(kIndexedFormatVersion);
}

}  // namespace batten
