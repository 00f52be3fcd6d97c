#include "server/geometry/terrain/encoder.h"

#include <cmath>
#include <utility>

#include <algorithm>
#include <numeric>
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
        spool_(spool) {}

  absl::StatusOr<CodedBlocks> Run(std::span<const int> blocks, const TerrainEncoding& encoding,
                                  Job& job) const {
    std::vector<size_t> order(blocks.size());
    std::iota(order.begin(), order.end(), 0);
    if (encoding.strip_blocks > 0)
      std::ranges::stable_sort(order, {}, [&](size_t i) {
        return blocks[i] % layout_.across() / encoding.strip_blocks;
      });
    std::vector<Result> results(blocks.size());
    RETURN_IF_ERROR(ParallelFor(blocks.size(), [&](size_t i) -> absl::Status {
      RETURN_IF_ERROR(job.Check());
      job.Report("compressing", static_cast<double>(i) / static_cast<double>(blocks.size()));
      return Encode(blocks[order[i]], results[order[i]]);
    }));
    CodedBlocks coded;
    std::vector<FileBlobs::Extent> extents;
    for (size_t i = 0; i < blocks.size(); ++i) {
      const Result& result = results[i];
      if (encoding.facts != nullptr) encoding.facts->Add(result.facts);
      if (result.extents.empty()) continue;
      coded.blocks.push_back(blocks[i]);
      coded.entries.push_back(result.entry);
      extents.insert(extents.end(), result.extents.begin(), result.extents.end());
      coded.valid_cells += result.valid_cells;
      coded.max_error = std::max(coded.max_error, result.max_error);
      coded.squared_error += result.squared_error;
    }
    coded.segments = BlobRuns::Whole(spool_.BlobsAt(std::move(extents)));
    return coded;
  }

 private:
  struct Result {
    terrain::BlockEntry entry;
    std::vector<FileBlobs::Extent> extents;
    int64_t valid_cells = 0;
    double max_error = 0;
    double squared_error = 0;
    wavelet::CodingFacts facts;
  };

  absl::Status Encode(int block, Result& result) const {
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
    result.entry = terrain::DescribeBlock(samples, rim, encoded);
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
};

}  // namespace

absl::Status NoDataAtAll() {
  return absl::InvalidArgumentError("the raster has no data: every cell is nodata");
}

absl::StatusOr<std::shared_ptr<const Terrain>> EncodeTerrain(Compute& compute, const Raster& source,
                                                             const TerrainEncoding& encoding,
                                                             Job& job) {
  RETURN_IF_ERROR(Validate(source.info()));
  std::vector<int> blocks(terrain::BlockLayout(source.info()).count());
  std::iota(blocks.begin(), blocks.end(), 0);
  ASSIGN_OR_RETURN(const CodedBlocks coded, EncodeBlocks(compute, source, blocks, encoding, job));
  return AssembleTerrain(source.info(), {&coded, 1}, encoding);
}

absl::StatusOr<CodedBlocks> EncodeBlocks(Compute& compute, const Raster& source,
                                         std::span<const int> blocks,
                                         const TerrainEncoding& encoding, Job& job) {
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
  return TerrainEncoder(compute, source, bound, std::move(transform),
                        own_spool ? *own_spool : *encoding.spool)
      .Run(blocks, encoding, job);
}

absl::StatusOr<std::shared_ptr<const Terrain>> AssembleTerrain(const GridInfo& info,
                                                               std::span<const CodedBlocks> parts,
                                                               const TerrainEncoding& encoding) {
  std::vector<terrain::BlockEntry> entries(terrain::BlockLayout(info).count());
  // For each block, the part that has it; its entry counts that part's blobs meanwhile.
  std::vector<const CodedBlocks*> owners(entries.size());
  CodedBlocks total;
  for (const CodedBlocks& part : parts) {
    size_t next = part.segments.first;
    for (size_t i = 0; i < part.blocks.size(); ++i) {
      const int block = part.blocks[i];
      if (block < 0 || std::cmp_greater_equal(block, entries.size()) || owners[block] != nullptr)
        return DataLoss("the parts of the terrain do not fit together");
      owners[block] = &part;
      entries[block] = part.entries[i];
      entries[block].first_blob = std::exchange(next, next + part.entries[i].segments);
    }
    total.valid_cells += part.valid_cells;
    total.max_error = std::max(total.max_error, part.max_error);
    total.squared_error += part.squared_error;
  }
  if (total.valid_cells == 0) return NoDataAtAll();

  std::vector runs = {
      BlobRuns::Whole(std::make_shared<MemoryBlobs>(std::vector{terrain::WriteIndex(entries)}))};
  for (size_t block = 0; block < entries.size(); ++block) {
    if (owners[block] == nullptr) continue;
    const auto& blobs = owners[block]->segments.blobs;
    const size_t first = entries[block].first_blob;
    if (runs.back().blobs != blobs || runs.back().first + runs.back().count != first)
      runs.push_back({blobs, first, 0});
    runs.back().count += entries[block].segments;
  }
  // Errors of the source and of this encoding add up at worst, both as maxima and as RMS.
  const double scale = std::abs(info.height_scale);
  const TerrainAccuracy& before = encoding.source_accuracy;
  const TerrainAccuracy accuracy{
      .error_bound = encoding.max_error,
      .max_error = std::min(before.max_error + scale * total.max_error,
                            encoding.max_error.value_or(INFINITY)),
      .rms_error = before.rms_error +
                   scale * std::sqrt(total.squared_error / static_cast<double>(total.valid_cells)),
      .inherited_error = before.max_error,
      .valid_cells = total.valid_cells};
  return Terrain::Open(info, accuracy, std::make_shared<BlobRuns>(std::move(runs)));
}

}  // namespace batten
