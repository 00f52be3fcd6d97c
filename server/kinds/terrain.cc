#include "server/kinds/terrain.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "server/kinds/edits/dyadic_edit.h"
#include "server/kinds/meshers/terrain_mesher.h"
#include "server/kinds/messages/terrain_messages.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

class TerrainContent final : public Content {
 public:
  explicit TerrainContent(std::shared_ptr<const Terrain> terrain)
      : patches_{terrain}, terrain_(std::move(terrain)) {}

  // Its index of blocks, and a break for each row and column. Decoded blocks have a cache of their
  // own.
  size_t bytes() const override {
    constexpr size_t kIndexEntryBytes = 256;
    return kIndexEntryBytes * terrain_->layout().count() +
           sizeof(double) * (terrain_->info().columns + terrain_->info().rows);
  }
  // Its heights never travel in a Model.
  void AddTo(v1::Model& /*message*/) const override {}
  std::shared_ptr<const Blobs> Pack(const Model& /*model*/) const override {
    return terrain_->blobs();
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
  size_t lasting_blobs() const override { return terrain_->blobs()->count(); }

 private:
  Patches patches_;
  std::shared_ptr<const Terrain> terrain_;
};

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
    return {.evaluate = Verdict::Yes(),
            .bound = Verdict::Yes(),
            .tessellate = Verdict::Yes(),
            .watch_mesh =
                Verdict::No("mesh is for spline models; a terrain's come from Terrain.Stream"),
            .convert = Verdict::Yes(),
            .compress = Verdict::Yes(),
            .edit = Verdict::Yes(),
            .stream_details = kNotDyadic,
            .stream_terrain = Verdict::Yes(),
            .sample = Verdict::Yes(),
            .map = description.terrain().crs().empty() ? kNoCrs : Verdict::Yes(),
            .export_json = kNoJson,
            .export_geomdl = kNoJson,
            .export_geotiff = Verdict::Yes(),
            .manners = {v1::ABILITY_EARTHWORKS, v1::ABILITY_STREAM_SAMPLES}};
  }

  void Explain(const v1::Model& description, v1::ModelSummary& words) const override {
    const v1::TerrainGrid& grid = description.terrain();
    words.set_title(
        absl::StrFormat("Terrain, %s × %s", Grouped(grid.columns()), Grouped(grid.rows())));
    words.set_contents(absl::StrFormat("terrain, %d x %d cells", grid.columns(), grid.rows()));
    if (const auto& t = grid.transform(); t.size() == 6) {
      AddFact("cell size",
              absl::StrFormat("%.10g x %.10g%s", std::hypot(t[1], t[4]), std::hypot(t[2], t[5]),
                              grid.geographic() ? " degrees" : ""),
              words);
    }
    AddCrsFacts(grid.crs(), grid.vertical_datum(), words);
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
  }

  absl::StatusOr<Model> FromMessage(const v1::Model& /*message*/, Job& /*job*/) const override {
    return InvalidArgument(
        "terrain cannot be given as a message; import its raster or .batten file");
  }

  absl::StatusOr<Model> Unpack(Compute& /*compute*/, const v1::Model& manifest,
                               std::shared_ptr<const Blobs> blobs, Job& /*job*/) const override {
    ASSIGN_OR_RETURN(auto terrain, OpenTerrain(manifest, std::move(blobs)));
    return MakeModel(std::move(terrain));
  }
};

}  // namespace

const Kind& TerrainKind() {
  static const TerrainModels kind;
  return kind;
}

Model MakeModel(std::shared_ptr<const Terrain> terrain) {
  Model model;
  DescribeTerrain(*terrain, model.description);
  model.description.mutable_compression()->set_method(kClosedLoopMethod);
  const Window window = terrain->info().window();
  Box bounds = terrain->domain();
  bounds[2] = terrain->HeightRange(window);
  model.content = std::make_shared<TerrainContent>(std::move(terrain));
  Summarise(static_cast<int64_t>(window.cells()), bounds, model);
  return model;
}

}  // namespace batten
