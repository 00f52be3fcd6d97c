#include "server/geometry/terrain/encoder.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/base/parallel.h"

namespace batten {
namespace {

class TerrainEncoder {
 public:
  // `bound` and `transform` are in samples, before scale and offset.
  TerrainEncoder(Compute& compute, const Raster& source, double bound,
                 std::optional<wavelet::ArrayCoding> transform, Spool& spool)
      : compute_(compute),
        source_(source),
        layout_(source.info()),
        bound_(bound),
        transform_(std::move(transform)),
        spool_(spool),
        entries_(layout_.count()),
        results_(layout_.count()) {}

  absl::Status EncodeBlocks(Job& job) {
    return ParallelFor(entries_.size(), [&](size_t block) -> absl::Status {
      RETURN_IF_ERROR(job.Check());
      job.Report("compressing", static_cast<double>(block) / static_cast<double>(entries_.size()));
      return Encode(static_cast<int>(block));
    });
  }

  absl::StatusOr<std::shared_ptr<const Terrain>> Finish(const TerrainEncoding& encoding) && {
    std::vector<FileBlobs::Extent> extents(1);
    ASSIGN_OR_RETURN(extents[0], spool_.Add(terrain::WriteIndex(entries_)));
    Result total;
    for (const Result& result : results_) {
      extents.insert(extents.end(), result.extents.begin(), result.extents.end());
      total.valid_cells += result.valid_cells;
      total.max_error = std::max(total.max_error, result.max_error);
      total.squared_error += result.squared_error;
      if (encoding.facts != nullptr) encoding.facts->Add(result.facts);
    }
    if (total.valid_cells == 0) return NoDataAtAll();

    // Errors of the source and of this encoding add up at worst, both as maxima and as RMS.
    const double scale = std::abs(source_.info().height_scale);
    const TerrainAccuracy& before = encoding.source_accuracy;
    const TerrainAccuracy accuracy{
        .error_bound = encoding.max_error,
        .max_error = std::min(before.max_error + scale * total.max_error,
                              encoding.max_error.value_or(INFINITY)),
        .rms_error = before.rms_error + scale * std::sqrt(total.squared_error /
                                                          static_cast<double>(total.valid_cells)),
        .inherited_error = before.max_error,
        .valid_cells = total.valid_cells};
    return Terrain::Open(source_.info(), accuracy, spool_.BlobsAt(std::move(extents)));
  }

 private:
  struct Result {
    std::vector<FileBlobs::Extent> extents;
    int64_t valid_cells = 0;
    double max_error = 0;
    double squared_error = 0;
    wavelet::CodingFacts facts;
  };

  absl::Status Encode(int block) {
    const GridInfo& info = source_.info();
    const Window window = layout_.WindowOf(block);
    if (!source_.MayHaveData(window)) return absl::OkStatus();
    Buffer buffer = compute_.Acquire<double>(window.cells());
    const std::span<double> samples = buffer.as<double>();
    RETURN_IF_ERROR(source_.Read(window, samples));
    const Interval range = RangeOf(samples);
    if (range.empty()) return absl::OkStatus();
    if (!std::isfinite(range.length())) {
      const auto at = std::ranges::find(samples, range.max > -range.min ? range.max : range.min);
      return InvalidArgument(
          "the height at column %d, row %d is %g; mark it as nodata or give it a finite value",
          window.column + (at - samples.begin()) % window.columns,
          window.row + (at - samples.begin()) / window.columns, *at);
    }
    const terrain::BlockShape shape{window.columns, window.rows, info.sample_type, info.nodata};
    ASSIGN_OR_RETURN(const terrain::EncodedBlock encoded,
                     transform_ ? terrain::EncodeBlock(compute_, shape, samples, *transform_)
                                : terrain::EncodeBlock(compute_, shape, samples, bound_));
    ASSIGN_OR_RETURN(const terrain::Rim rim, terrain::ReadRim(source_, window));
    entries_[block] = terrain::DescribeBlock(samples, rim, encoded);
    Result& result = results_[block];
    result.valid_cells = std::ssize(samples) - std::ranges::count(encoded.decoded.gaps(), 1);
    result.max_error = encoded.max_error;
    result.squared_error = encoded.squared_error;
    result.facts = encoded.facts;

    for (const std::string& segment : encoded.segments) {
      ASSIGN_OR_RETURN(result.extents.emplace_back(), spool_.Add(segment));
    }
    return absl::OkStatus();
  }

  Compute& compute_;
  const Raster& source_;
  terrain::BlockLayout layout_;
  double bound_;
  std::optional<wavelet::ArrayCoding> transform_;
  Spool& spool_;
  std::vector<terrain::BlockEntry> entries_;
  std::vector<Result> results_;
};

}  // namespace

absl::Status NoDataAtAll() {
  return absl::InvalidArgumentError("the raster has no data: every cell is nodata");
}

absl::StatusOr<std::shared_ptr<const Terrain>> EncodeTerrain(Compute& compute, const Raster& source,
                                                             const TerrainEncoding& encoding,
                                                             Job& job) {
  RETURN_IF_ERROR(Validate(source.info()));
  const double max_error = encoding.max_error.value_or(encoding.source_accuracy.max_error);
  if (!std::isfinite(max_error) || max_error < encoding.source_accuracy.max_error) {
    return InvalidArgument("max_error is %g; it must be finite and at least %g", max_error,
                           encoding.source_accuracy.max_error);
  }
  const double scale = std::abs(source.info().height_scale);
  const double bound = (max_error - encoding.source_accuracy.max_error) / scale;
  std::optional<wavelet::ArrayCoding> transform = encoding.transform;
  if (transform) {
    transform->coarseness /= scale;
    transform->max_error = encoding.max_error ? std::optional(bound) : std::nullopt;
  }
  std::unique_ptr<Spool> own_spool;
  if (encoding.spool == nullptr) {
    ASSIGN_OR_RETURN(File file, File::CreateUnnamed(encoding.scratch));
    own_spool = std::make_unique<Spool>(std::move(file));
  }
  TerrainEncoder encoder(compute, source, bound, std::move(transform),
                         own_spool ? *own_spool : *encoding.spool);
  RETURN_IF_ERROR(encoder.EncodeBlocks(job));
  return std::move(encoder).Finish(encoding);
}

}  // namespace batten
