#include "server/operations/shards/shared_survey.h"

#include <algorithm>
#include <utility>

#include "batten/v1/stored_terrain.pb.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/wavelet/packing.h"
#include "server/kinds/messages/terrain_messages.h"

namespace batten::operations {
namespace {

// Every shard reads every run's fragment, so there are about this many at most, unless the files
// are large. A run that is lost with its shard costs no more than fetching the bytes below.
constexpr size_t kUsualRuns = 1024;
constexpr size_t kLeastUnitsInRun = 32;
constexpr int64_t kMostBytesInRun = int64_t{4} << 30;
constexpr size_t kMostSurveyBytes = size_t{1} << 30;

// Of scratch space, for the files that a shard has fetched. Each unit counts for at least the
// second.
constexpr size_t kOpenedBytes = size_t{4} << 30;
constexpr size_t kLeastOpenedBytes = kOpenedBytes / 1024;

// Keeps a raster's files while it is open.
class RasterOfUnit final : public Raster {
 public:
  RasterOfUnit(std::shared_ptr<const void> files, std::unique_ptr<Raster> raster)
      : files_(std::move(files)), raster_(std::move(raster)) {}

  const GridInfo& info() const override { return raster_->info(); }
  absl::Status Read(const Window& window, std::span<double> samples) const override {
    return raster_->Read(window, samples);
  }

 private:
  std::shared_ptr<const void> files_;
  std::unique_ptr<Raster> raster_;
};

void ToMessage(const formats::SurveyedRaster& raster, v1::StoredRaster& stored) {
  stored.set_name(raster.source.name);
  if (!raster.status.ok()) {
    stored.set_fault(Printable(std::string(raster.status.message()), 4096));
    return;
  }
  DescribeGrid(raster.source.info, {}, *stored.mutable_description());
  stored.set_on_earth(raster.on_earth);
  stored.set_georeferenced(raster.georeferenced);
  if (raster.zoom) stored.set_zoom(*raster.zoom);
  stored.set_negated(raster.negated);
  stored.set_negated_by_file(raster.negated_by_file);
  stored.set_named_depths(raster.named_depths);
}

absl::StatusOr<formats::SurveyedRaster> FromMessage(const v1::StoredRaster& stored) {
  formats::SurveyedRaster raster{.source = {stored.name()},
                                 .on_earth = stored.on_earth(),
                                 .georeferenced = stored.georeferenced(),
                                 .negated = stored.negated(),
                                 .negated_by_file = stored.negated_by_file(),
                                 .named_depths = stored.named_depths()};
  if (stored.has_zoom()) raster.zoom = stored.zoom();
  if (stored.has_description()) {
    ASSIGN_OR_RETURN(raster.source.info, ReadGridInfo(stored.description()));
  } else {
    raster.status = absl::InvalidArgumentError(stored.fault());
  }
  return raster;
}

}  // namespace

SharedSurvey::SharedSurvey(const Listing& listing, Fragments fragments, std::string key,
                           const formats::RasterOptions& options)
    : listing_(listing),
      fragments_(std::move(fragments)),
      key_(std::move(key)),
      skip_bad_(options.skip_bad),
      surveyor_(options),
      opened_(kOpenedBytes) {
  const int units = static_cast<int>(listing.units().size());
  const size_t most = std::max(kLeastUnitsInRun, listing.units().size() / kUsualRuns);
  int64_t bytes = 0;
  for (int unit = 0; unit < units; ++unit) {
    if (unit == 0 || std::cmp_greater_equal(unit - starts_.back(), most) ||
        bytes >= kMostBytesInRun) {
      starts_.push_back(unit);
      bytes = 0;
    }
    bytes += std::min(listing.entries()[listing.units()[unit][0]].size, kMostBytesInRun);
  }
  starts_.push_back(units);
}

absl::StatusOr<std::vector<int>> SharedSurvey::Complete(const v1::Shard& shard, Job& job) const {
  RETURN_IF_ERROR(surveyor_.CheckOptions());
  const size_t runs = starts_.size() - 1;
  std::vector<int> wanted;
  ASSIGN_OR_RETURN(const int stored, fragments_.Count(key_));
  if (std::cmp_equal(stored, runs)) return wanted;
  // A client is asked for no more than its own share at a time, since others may be doing the rest.
  size_t runs_to_ask = (runs + shard.count() - 1) / shard.count();
  int64_t asked_bytes = 0;
  for (size_t i = 0; i < runs && runs_to_ask > 0 && asked_bytes < kMostBytesInRun; ++i) {
    const size_t run = (i + runs * shard.index() / shard.count()) % runs;
    ASSIGN_OR_RETURN(const bool done, fragments_.Has(key_ + std::to_string(run)));
    if (done) continue;
    const auto units =
        std::span(listing_.units()).subspan(starts_[run], starts_[run + 1] - starts_[run]);
    if (std::ranges::any_of(units,
                            [&](const Listing::Unit& unit) { return listing_.Lacks(unit); })) {
      for (int unit = starts_[run]; unit < starts_[run + 1]; ++unit) {
        wanted.push_back(unit);
        asked_bytes +=
            std::min(listing_.entries()[listing_.units()[unit][0]].size, kMostBytesInRun);
      }
      --runs_to_ask;
      continue;
    }
    job.Report("reading", static_cast<double>(i) / static_cast<double>(runs));
    RETURN_IF_ERROR(Survey(run, job));
  }
  return wanted;
}

absl::StatusOr<SharedSurvey::Opened> SharedSurvey::Examine(int unit, bool known, Job& job) const {
  ASSIGN_OR_RETURN(Listing::Staged staged, listing_.Stage(listing_.units()[unit], skip_bad_, job));
  absl::StatusOr<formats::Survey> survey =
      surveyor_.Examine(staged.files, listing_.CompanyOf(listing_.units()[unit]), known, job);
  RETURN_IF_ERROR(listing_.failure());
  RETURN_IF_ERROR(survey.status());
  return Opened{std::move(staged), *std::move(survey)};
}

absl::Status SharedSurvey::Survey(size_t run, Job& job) const {
  std::vector<v1::StoredSurvey> each(starts_[run + 1] - starts_[run]);
  RETURN_IF_ERROR(ParallelFor(each.size(), [&](size_t i) -> absl::Status {
    const int unit = starts_[run] + static_cast<int>(i);
    ASSIGN_OR_RETURN(const Opened opened, Examine(unit, /*known=*/false, job));
    for (const formats::SurveyedRaster& raster : opened.survey.rasters) {
      v1::StoredRaster& stored = *each[i].add_rasters();
      stored.set_unit(unit);
      ToMessage(raster, stored);
    }
    each[i].mutable_left_out()->Add(opened.survey.left_out.begin(), opened.survey.left_out.end());
    each[i].mutable_skipped()->Add(opened.staged.skipped.begin(), opened.staged.skipped.end());
    return absl::OkStatus();
  }));
  // Messages that follow each other read as one.
  std::string bytes;
  for (const v1::StoredSurvey& survey : each) survey.AppendToString(&bytes);
  ASSIGN_OR_RETURN(const std::string packed, wavelet::PackBytes(bytes));
  return fragments_.Put(key_ + std::to_string(run), packed, MemoryBlobs({}), job);
}

absl::StatusOr<formats::Rasters> SharedSurvey::Read(Job& job) {
  formats::Survey survey;
  std::vector<std::string> skipped;
  for (size_t run = 0; run + 1 < starts_.size(); ++run) {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(const std::string packed, fragments_.Manifest(key_ + std::to_string(run)));
    ASSIGN_OR_RETURN(const std::string bytes, wavelet::UnpackBytes(packed, kMostSurveyBytes));
    v1::StoredSurvey stored;
    if (!stored.ParseFromString(bytes))
      return DataLoss("the stored survey of the files is damaged");
    for (const v1::StoredRaster& message : stored.rasters()) {
      ASSIGN_OR_RETURN(formats::SurveyedRaster raster, FromMessage(message));
      const auto [known, is_new] = units_.try_emplace(message.name(), message.unit());
      if (!is_new)
        return InvalidArgument("two files are named %s; rename one", Quoted(message.name()));
      raster.source.open = [this, &entry = *known, columns = raster.source.info.columns,
                            rows = raster.source.info.rows] {
        return OpenSource(entry.second, entry.first, columns, rows);
      };
      survey.rasters.push_back(std::move(raster));
    }
    std::ranges::copy(stored.left_out(), std::back_inserter(survey.left_out));
    std::ranges::copy(stored.skipped(), std::back_inserter(skipped));
  }
  if (survey.rasters.empty())
    return absl::InvalidArgumentError(skipped.empty() ? "none of the files is a raster of heights"
                                                      : skipped[0]);
  ASSIGN_OR_RETURN(formats::Rasters rasters, surveyor_.Settle(std::move(survey)));
  for (const std::string& archive : skipped) rasters.warnings.push_back("skipped " + archive);
  return rasters;
}

absl::StatusOr<std::unique_ptr<Raster>> SharedSurvey::OpenSource(int unit, const std::string& name,
                                                                 int columns, int rows) const {
  std::shared_ptr<const Opened> opened;
  {
    const std::scoped_lock lock(opening_[unit % opening_.size()]);
    opened = opened_.Find(unit);
    if (!opened) {
      ASSIGN_OR_RETURN(Opened fresh, Examine(unit, /*known=*/true, Job::Current()));
      std::ranges::sort(fresh.survey.rasters, {}, [](const auto& raster) -> const std::string& {
        return raster.source.name;
      });
      opened = std::make_shared<const Opened>(std::move(fresh));
      opened_.Insert(unit, opened, std::max<size_t>(opened->staged.bytes, kLeastOpenedBytes));
    }
  }
  const auto& rasters = opened->survey.rasters;
  const auto found = std::ranges::lower_bound(
      rasters, name, {},
      [](const auto& raster) -> const std::string& { return raster.source.name; });
  if (found == rasters.end() || found->source.name != name || !found->status.ok() ||
      found->source.info.columns != columns || found->source.info.rows != rows)
    return Error(absl::StatusCode::kAborted, "%s: it has changed since the import began", name);
  ASSIGN_OR_RETURN(std::unique_ptr<Raster> raster, found->source.open());
  return std::make_unique<RasterOfUnit>(opened, std::move(raster));
}

}  // namespace batten::operations
