#include "server/kinds/field.h"

#include <utility>

#include "absl/strings/str_join.h"
#include "server/base/parallel.h"
#include "server/formats/named_file.h"
#include "server/geometry/methods/implicit/field_codec.h"
#include "server/kinds/edits/editor.h"
#include "server/kinds/meshers/level_mesher.h"
#include "server/kinds/sites.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

// At about 30 bytes each, so that the text stays within what Import reads.
constexpr int64_t kMostSamplesInJson = 30'000'000;

// Codes each brick as it is read, so a field that is used only once is never coded.
class LosslessBricks final : public Blobs {
 public:
  explicit LosslessBricks(std::shared_ptr<const ScalarField> field) : field_(std::move(field)) {}

  size_t count() const override { return BrickCount(field_->frame()); }
  absl::StatusOr<std::string> Read(size_t index) const override {
    return PackBrick(field_->frame(), field_->table().samples(), index);
  }

 private:
  std::shared_ptr<const ScalarField> field_;
};

class FieldContent final : public Content {
 public:
  // `bricks` is empty for a field without loss.
  FieldContent(std::shared_ptr<const ScalarField> field, std::vector<std::string> bricks)
      : field_(std::move(field)), patches_{field_} {
    for (const std::string& brick : bricks) bytes_ += brick.size();
    bytes_ += field_->table().samples().size_bytes() + field_->table().coefficients().size_bytes();
    blobs_ = bricks.empty() ? std::shared_ptr<const Blobs>(std::make_shared<LosslessBricks>(field_))
                            : std::make_shared<MemoryBlobs>(std::move(bricks));
  }

  size_t bytes() const override { return bytes_; }
  void AddTo(v1::Model& message) const override {
    const std::span<const double> samples = field_->table().samples();
    message.mutable_field()->mutable_samples()->Add(samples.begin(), samples.end());
  }
  std::shared_ptr<const Blobs> Pack(const Model& /*model*/) const override { return blobs_; }
  const Patches& patches() const override { return patches_; }
  bool quick() const override { return true; }
  absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& compute, const Model& model, const v1::TessellateRequest& request) const override {
    return OpenLevelMesher(compute, model, request);
  }
  std::unique_ptr<Editor> OpenEditor(Compute& /*compute*/, const Model& /*model*/,
                                     Job& /*job*/) const override {
    return nullptr;
  }

 private:
  std::shared_ptr<const ScalarField> field_;
  Patches patches_;
  std::shared_ptr<const Blobs> blobs_;
  size_t bytes_ = sizeof(Model);
};

absl::StatusOr<Model> ModelOfField(formats::FieldFile file, std::vector<std::string> bricks) {
  RETURN_IF_ERROR(CheckUnits(file.units));
  const GridFrame& frame = file.frame;
  ASSIGN_OR_RETURN(const auto field, ScalarField::Create(frame, std::move(file.samples)));
  Model model{.content = std::make_shared<FieldContent>(field, std::move(bricks))};
  model.description.set_units(file.units);
  v1::ScalarField& message = *model.description.mutable_field();
  message.mutable_counts()->Add(frame.counts.begin(), frame.counts.end());
  message.mutable_origin()->Add(frame.origin.begin(), frame.origin.end());
  message.mutable_spacing()->Add(frame.spacing.begin(), frame.spacing.end());
  message.mutable_range()->set_min(field->range().min);
  message.mutable_range()->set_max(field->range().max);
  message.mutable_assumptions()->Add(file.assumptions.begin(), file.assumptions.end());
  Summarise(static_cast<int64_t>(frame.size()), field->domain(), model);
  return model;
}

absl::StatusOr<GridFrame> FrameOf(const v1::ScalarField& message) {
  if (message.counts_size() != 3)
    return InvalidArgument("counts has %d numbers; it needs three", message.counts_size());
  GridFrame frame{{message.counts(0), message.counts(1), message.counts(2)}};
  RETURN_IF_ERROR(
      formats::PlaceFrame(std::vector(message.origin().begin(), message.origin().end()),
                          std::vector(message.spacing().begin(), message.spacing().end()), frame));
  RETURN_IF_ERROR(Validate(frame));
  return frame;
}

class FieldModels final : public Kind {
 public:
  Abilities AbilitiesOf(const v1::Model& description) const override {
    constexpr Verdict kYes = Verdict::Yes();
    constexpr Verdict kNoNet =
        Verdict::No("model is a field; for a smaller spline, fit its values as a volume");
    return {.evaluate = kYes,
            .bound = kYes,
            .tessellate = kYes,
            .watch_mesh = Verdict::No(
                "a field cannot be watched in blocks; take an isosurface of each revision"),
            .convert = kNoNet,
            .compress = Verdict::No("a field is compressed as it is imported; give max_error then"),
            .edit = Verdict::No("fields cannot be edited"),
            .stream_details = kNoNet,
            .stream_terrain = kNotTerrain,
            .sample = kNotGround,
            .map = kNotGround,
            .export_json = Verdict::If(
                description.summary().control_points() <= kMostSamplesInJson,
                "the field is too large for JSON; export it as .batten, or evaluate it on a grid"),
            .export_geomdl = kNoNet,
            .export_geotiff = kNoGrid};
  }

  void Explain(const v1::Model& description, v1::ModelSummary& words) const override {
    const v1::ScalarField& field = description.field();
    const std::string shape = absl::StrJoin(field.counts(), " x ");
    words.set_title("Field, " + shape);
    words.set_contents("field, " + shape + " samples");
    AddFact("spacing", absl::StrJoin(field.spacing(), " x "), words);
    AddFact("values", absl::StrFormat("[%.9g, %.9g]", field.range().min(), field.range().max()),
            words);
    // These may come from a .batten file, and go to a terminal.
    for (const std::string& note : field.assumptions())
      words.add_assumptions(Printable(note, 2000));
  }

  absl::StatusOr<Model> FromMessage(const v1::Model& message, Job& /*job*/) const override {
    const v1::ScalarField& given = message.field();
    ASSIGN_OR_RETURN(const GridFrame frame, Within("field.", FrameOf(given)));
    RETURN_IF_ERROR(CheckUnits(message.units()));
    ASSIGN_OR_RETURN(
        Model model,
        Within(
            "field.",
            ModelOfField({frame, {given.samples().begin(), given.samples().end()}, message.units()},
                         {})));
    if (message.has_site()) RETURN_IF_ERROR(Within("site.", SetSite(message.site(), model)));
    return model;
  }

  absl::StatusOr<Model> Unpack(Compute& compute, const v1::Model& manifest,
                               std::shared_ptr<const Blobs> blobs, Job& job) const override {
    const absl::StatusOr<GridFrame> frame = FrameOf(manifest.field());
    if (!frame.ok() || blobs->count() != BrickCount(*frame))
      return DataLoss("the field's description is damaged");
    RETURN_IF_ERROR(job.Reserve(16 * static_cast<double>(frame->size()), "loading the field"));
    formats::FieldFile file{
        *frame,
        implicit::Zeros(frame->size()),
        manifest.units(),
        {manifest.field().assumptions().begin(), manifest.field().assumptions().end()}};
    std::vector<std::string> bricks(manifest.has_compression() ? blobs->count() : 0);
    RETURN_IF_ERROR(ParallelFor(blobs->count(), [&](size_t i) -> absl::Status {
      ASSIGN_OR_RETURN(std::string brick, blobs->Read(i));
      RETURN_IF_ERROR(DecodeBrick(compute, *frame, i, brick, file.samples));
      if (!bricks.empty()) bricks[i] = std::move(brick);
      return absl::OkStatus();
    }));
    return ModelOfField(std::move(file), std::move(bricks));
  }
};

}  // namespace

const Kind& FieldKind() {
  static const FieldModels kind;
  return kind;
}

absl::StatusOr<Model> ReadFieldModel(Compute& compute, const std::filesystem::path& path,
                                     const formats::FieldChoices& choices, double max_error,
                                     Job& job) {
  if (!(max_error >= 0 && std::isfinite(max_error)))
    return InvalidArgument("max_error is %g; it must be finite, and not negative", max_error);
  job.Report("reading", 0);
  ASSIGN_OR_RETURN(formats::FieldFile file,
                   Within(FilePrefix(path), formats::ReadField(path, choices)));
  if (max_error == 0) return Within(FilePrefix(path), ModelOfField(std::move(file), {}));
  RETURN_IF_ERROR(Within(FilePrefix(path), RangeOfSamples(file.frame, file.samples).status()));
  job.Report("compressing", 0);
  ASSIGN_OR_RETURN(CompressedField coded,
                   CompressField(compute, file.frame, file.samples, max_error));
  ASSIGN_OR_RETURN(Model model, ModelOfField(std::move(file), std::move(coded.bricks)));
  v1::Compression& compression = *model.description.mutable_compression();
  compression.set_method("cdf97");
  compression.set_error_bound(max_error);
  compression.set_max_error(coded.max_error);
  compression.set_rms_error(coded.rms_error);
  return model;
}

}  // namespace batten
