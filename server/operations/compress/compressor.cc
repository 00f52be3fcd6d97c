#include "server/operations/compress/compressor.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/formats/batten_file.h"
#include "server/geometry/terrain/encoder.h"
#include "server/geometry/wavelet/nets/net_codec.h"
#include "server/geometry/wavelet/nets/search.h"
#include "server/kinds/description.h"
#include "server/kinds/forms.h"
#include "server/kinds/nurbs.h"
#include "server/kinds/sites.h"
#include "server/kinds/terrain.h"
#include "server/operations/compress/settings.h"
#include "server/operations/compress/thb.h"

namespace batten {
namespace {

using Request = v1::CompressRequest;

// Of a source's heights or control points.
struct Statistics {
  double mean_square = 0;
  // The extent of their range, and their largest magnitude.
  double spread = 0;
  double magnitude = 0;
};

absl::StatusOr<Statistics> Measure(Compute& compute, const Model& model, Job& job) {
  double squares = 0;
  double count = 0;
  Interval range;
  const auto add = [&](std::span<const double> values, int per_point) {
    range.Extend(RangeOf(values));
    for (const double value : values) {
      squares += std::isnan(value) ? 0 : value * value;
      count += std::isnan(value) ? 0 : 1.0 / per_point;
    }
  };
  if (const NurbsPatches* nets = model.content->nets()) {
    for (const auto& patch : *nets) add(patch->definition().control_points, patch->dimension());
  }
  const std::shared_ptr<const Terrain> terrain = model.content->cells();
  for (int block = 0; terrain && block < terrain->layout().count(); ++block) {
    RETURN_IF_ERROR(job.Check());
    const Window window = terrain->layout().WindowOf(block);
    std::vector<double> heights(window.cells());
    RETURN_IF_ERROR(terrain->Read(compute, window, heights));
    for (double& height : heights) height = terrain->info().Height(height);
    add(heights, 1);
  }
  const double magnitude = std::max({-range.min, range.max, 1e-20});
  return Statistics{squares / count, std::max(range.length(), 1e-9 * magnitude), magnitude};
}

// The larger of its sizes in the store and as a .batten file.
absl::StatusOr<int64_t> SizeOf(const Model& model) {
  const PackedModel stored = Pack(model, /*with_summary=*/true);
  std::vector<size_t> parts = {Pack(model, /*with_summary=*/false).manifest.size()};
  size_t stored_bytes = stored.manifest.size();
  for (size_t i = 0; i < stored.blobs->count(); ++i) {
    ASSIGN_OR_RETURN(const std::string blob, stored.blobs->Read(i));
    stored_bytes += parts.emplace_back(blob.size());
  }
  return static_cast<int64_t>(std::max(stored_bytes, formats::BattenFileSize(parts)));
}

class Compressor {
 public:
  Compressor(Compute& compute, const Model& source, const Request& request,
             CompressSettings settings, std::filesystem::path scratch, Job& job)
      : compute_(compute),
        source_(source),
        cells_(source.content->cells()),
        request_(request),
        settings_(std::move(settings)),
        scratch_(std::move(scratch)),
        job_(job),
        inherited_(source.description.compression()) {}

  absl::StatusOr<Compressed> Run() {
    if (request_.has_thb()) {
      ASSIGN_OR_RETURN(dense_, DenseSpline(compute_, source_));
    }
    ASSIGN_OR_RETURN(statistics_, Measure(compute_, source_, job_));
    const double inherited =
        request_.has_max_error() ? inherited_.max_error() : inherited_.rms_error();
    if (IsErrorTarget() &&
        (ErrorTarget() < inherited || (ErrorTarget() == inherited && !settings_.closed_loop))) {
      return Error(absl::StatusCode::kFailedPrecondition,
                   "the error asked for is %g, but the model is already %g from its source",
                   ErrorTarget(), inherited);
    }
    if (request_.has_max_error() && !settings_.coding.tau) {
      ASSIGN_OR_RETURN(Compressed result, Encode(request_.max_error() - inherited));
      if (result.result.max_error() <= request_.max_error()) return result;
      return Unreachable(result);
    }
    const CoarsenessSearch search{
        .start = IsErrorTarget() ? 2 * (ErrorTarget() - inherited) : 0.01 * statistics_.spread,
        .range = {std::max(1e-11 * statistics_.magnitude, 1e-30), 1e5 * statistics_.magnitude},
        .grows = IsErrorTarget(),
        .precision = request_.has_max_details() ? 1e-7 : 0.01};
    Compressed best;
    Compressed missed;
    ASSIGN_OR_RETURN(const bool met,
                     Search(search, [&](double coarseness) -> absl::StatusOr<double> {
                       RETURN_IF_ERROR(job_.Check());
                       ASSIGN_OR_RETURN(Compressed trial, Encode(coarseness));
                       const double share = ShareOfTarget(trial.result);
                       (share <= 1 ? best : missed) = std::move(trial);
                       return share;
                     }));
    if (met) return best;
    return Unreachable(missed);
  }

 private:
  bool IsErrorTarget() const { return !request_.has_max_bytes() && !request_.has_max_details(); }

  double ErrorTarget() const {
    if (request_.has_snr_db())
      return std::sqrt(statistics_.mean_square) * std::pow(10, -request_.snr_db() / 20);
    return request_.has_max_error() ? request_.max_error() : request_.rms_error();
  }

  double ShareOfTarget(const v1::CompressResult& result) const {
    if (request_.has_max_bytes())
      return static_cast<double>(result.bytes()) / static_cast<double>(request_.max_bytes());
    if (request_.has_max_details())
      return static_cast<double>(result.kept_details() + 1) /
             (static_cast<double>(request_.max_details()) + 1);
    return (request_.has_max_error() ? result.max_error() : result.rms_error()) / ErrorTarget();
  }

  static absl::Status Unreachable(const Compressed& nearest) {
    return Error(absl::StatusCode::kFailedPrecondition,
                 "the target cannot be met; the nearest is %d bytes, with a max error of %g and an "
                 "RMS error of %g",
                 nearest.result.bytes(), nearest.result.max_error(), nearest.result.rms_error());
  }

  // Under a maximum error without shrinkage, and for the closed loop, `coarseness` is the bound.
  absl::StatusOr<Compressed> Encode(double coarseness) const {
    wavelet::ArrayCoding coding = settings_.coding;
    coding.coarseness = coarseness;
    if (request_.has_max_error() && !coding.tau) coding.max_error = coarseness;
    wavelet::CodingFacts facts;
    ASSIGN_OR_RETURN(Model model, request_.has_thb() ? Reduce(coarseness)
                                  : cells_           ? EncodeHeights(coding, facts)
                                                     : EncodeControlPoints(coding, facts));
    v1::Compression& compression = *model.description.mutable_compression();
    compression.set_method(request_.has_thb() ? "THB" : settings_.Describe(facts));
    compression.clear_error_bound();
    if (request_.has_max_error()) compression.set_error_bound(request_.max_error());

    v1::CompressResult result;
    ASSIGN_OR_RETURN(const int64_t bytes, SizeOf(model));
    result.set_bytes(bytes);
    result.set_max_error(compression.max_error());
    result.set_rms_error(compression.rms_error());
    result.set_snr_db(
        compression.rms_error() == 0
            ? INFINITY
            : 20 * std::log10(std::sqrt(statistics_.mean_square) / compression.rms_error()));
    result.set_details(facts.details);
    result.set_kept_details(facts.nonzero_details);
    return Compressed{std::move(model), std::move(result)};
  }

  absl::StatusOr<Model> EncodeHeights(const wavelet::ArrayCoding& coding,
                                      wavelet::CodingFacts& facts) const {
    TerrainEncoding encoding{
        .source_accuracy = cells_->accuracy(), .scratch = scratch_, .facts = &facts};
    if (!settings_.closed_loop) encoding.transform = coding;
    if (settings_.closed_loop || coding.max_error) {
      encoding.max_error =
          coding.max_error ? request_.max_error() : coding.coarseness + inherited_.max_error();
    }
    ASSIGN_OR_RETURN(auto terrain,
                     EncodeTerrain(compute_, TerrainRaster(compute_, *cells_), encoding, job_));
    Model model = MakeModel(terrain->WithRoughness(cells_->edits().roughness));
    KeepImportNotes(source_.description.terrain(), model);
    return model;
  }

  absl::StatusOr<Model> EncodeControlPoints(const wavelet::ArrayCoding& coding,
                                            wavelet::CodingFacts& facts) const {
    ASSIGN_OR_RETURN(CodedNets nets,
                     EncodeNets(compute_, *source_.content->nets(), settings_.part_starts, coding));
    facts = std::move(nets.facts);
    ASSIGN_OR_RETURN(Model model,
                     MakeCompressedModel(std::move(nets.decoded), std::move(nets.bytes),
                                         source_.description.units()));
    return Complete(std::move(model), nets.max_error, nets.rms_error);
  }

  absl::StatusOr<Model> Reduce(double tolerance) const {
    ASSIGN_OR_RETURN(ReducedModel reduced,
                     ReduceModel(source_, dense_, request_.thb(), tolerance, job_));
    return Complete(std::move(reduced.model), reduced.max_error, reduced.rms_error);
  }

  Model Complete(Model model, double max_error, double rms_error) const {
    KeepSite(source_, model);
    v1::Compression& compression = *model.description.mutable_compression();
    compression.set_max_error(max_error + inherited_.max_error());
    compression.set_rms_error(rms_error + inherited_.rms_error());
    compression.set_inherited_error(inherited_.max_error());
    return model;
  }

  Compute& compute_;
  const Model& source_;
  // Null if the source has control nets instead.
  std::shared_ptr<const Terrain> cells_;
  const Request& request_;
  CompressSettings settings_;
  std::filesystem::path scratch_;
  Job& job_;
  const v1::Compression& inherited_;
  Statistics statistics_;
  NurbsDefinition dense_;
};

}  // namespace

absl::StatusOr<Compressed> CompressModel(Compute& compute, const Model& source,
                                         const Request& request,
                                         const std::filesystem::path& scratch, Job& job) {
  RETURN_IF_ERROR(Require(source, &Abilities::compress));
  ASSIGN_OR_RETURN(CompressSettings settings, CompressSettings::From(request, source));
  return Compressor(compute, source, request, std::move(settings), scratch, job).Run();
}

}  // namespace batten
