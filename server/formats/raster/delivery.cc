// Sorts the files of a delivery into rasters, their sidecars and the rest.

#include "server/formats/raster/rasters.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/formats/format_table.h"
#include "server/formats/named_file.h"
#include "server/formats/raster/gdal_file.h"
#include "server/formats/raster/geodesy.h"
#include "server/formats/raster/raster_file.h"
#include "server/geometry/terrain/block_index.h"

namespace batten::formats {
namespace {

namespace fs = std::filesystem;

// No height is near this, but the least and greatest floats, and the fill values of NetCDF and
// Surfer, are past it.
constexpr double kHugeSample = 1e30;
constexpr size_t kMostFilesNamed = 20;

// A file's samples as Batten stores them: without further nodata values, and with depths negated.
// Its errors name the file.
class HeightRaster final : public Raster {
 public:
  struct Rules {
    std::string prefix;
    double nodata = NAN;
    bool negate = false;
    std::shared_ptr<std::atomic<bool>> saw_huge;
  };

  HeightRaster(std::unique_ptr<Raster> file, Rules rules)
      : file_(std::move(file)), rules_(std::move(rules)) {}

  const GridInfo& info() const override { return file_->info(); }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    RETURN_IF_ERROR(Within(rules_.prefix, file_->Read(window, samples)));
    if (!std::isnan(rules_.nodata)) std::ranges::replace(samples, rules_.nodata, NAN);
    const Interval range = RangeOf(samples);
    for (size_t i = 0; i < samples.size() && std::max(-range.min, range.max) >= kHugeSample; ++i) {
      if (std::isinf(samples[i])) {
        return InvalidArgument(
            "%sthe height at column %d, row %d is %g; mark it as nodata or give it a finite value",
            rules_.prefix, window.column + i % window.columns, window.row + i / window.columns,
            samples[i]);
      }
      if (!(std::abs(samples[i]) >= kHugeSample)) continue;
      samples[i] = NAN;
      *rules_.saw_huge = true;
    }
    if (rules_.negate) {
      for (double& sample : samples) sample = 0 - sample;
    }
    return absl::OkStatus();
  }

 private:
  std::unique_ptr<Raster> file_;
  Rules rules_;
};

void ApplyRules(const RasterOptions& options, std::shared_ptr<std::atomic<bool>> saw_huge,
                DescribedRaster& described) {
  GridInfo& info = described.source.info;
  HeightRaster::Rules rules{described.source.name + ": ",
                            AsSample(options.nodata.value_or(NAN), info.sample_type),
                            described.ground->negated, std::move(saw_huge)};
  // Exports must be able to write the value that marks the gaps.
  if (options.nodata && !info.nodata) {
    const bool fits = !IsInteger(info.sample_type) ||
                      GDALAdjustValueToDataType(ToGdal(info.sample_type), *options.nodata, nullptr,
                                                nullptr) == *options.nodata;
    if (fits) info.nodata = rules.nodata;
  }
  if (rules.negate) {
    const bool is_wide =
        info.sample_type == SampleType::kInt32 || info.sample_type == SampleType::kUint32;
    if (IsInteger(info.sample_type))
      info.sample_type = is_wide ? SampleType::kFloat64 : SampleType::kInt32;
    if (info.nodata)
      info.nodata = IsInteger(info.sample_type) ? INT32_MIN : static_cast<double>(NAN);
    info.height_offset = 0 - info.height_offset;
  }
  described.source.open = [open = std::move(described.source.open),
                           rules]() -> absl::StatusOr<std::unique_ptr<Raster>> {
    ASSIGN_OR_RETURN(auto file, Within(rules.prefix, open()));
    return std::make_unique<HeightRaster>(std::move(file), rules);
  };
}

std::string ListSome(std::span<const std::string> items, const char* separator) {
  std::string list = absl::StrJoin(items.first(std::min(items.size(), kMostFilesNamed)), separator);
  if (items.size() > kMostFilesNamed)
    absl::StrAppendFormat(&list, "%sand %d more", separator, items.size() - kMostFilesNamed);
  return list;
}

// The files to read, each with its sidecars. Folders and archives also hold licences, metadata and
// previews, which are left out and named.
std::vector<RasterFile> FindRasters(std::span<const DeliveredFile> files,
                                    const RasterOptions& options, Company company,
                                    std::vector<std::string>& left_out) {
  const auto lower = [](const fs::path& path) { return absl::AsciiStrToLower(path.string()); };
  std::map<std::string, std::vector<std::string>> sidecars;
  for (const DeliveredFile& file : files) {
    const FileFamily family = FamilyOf(file.path);
    company.Add(file.path);
    // GDAL must not come upon them.
    if (std::error_code ignored; family == FileFamily::kOverview) fs::remove(file.path, ignored);
    if (family == FileFamily::kSidecar)
      sidecars[OwnerOfSidecar(file.path)].push_back(file.path.filename());
  }

  std::vector<RasterFile> rasters;
  for (const DeliveredFile& file : files) {
    const FileFamily family = FamilyOf(file.path);
    if (family == FileFamily::kSidecar || family == FileFamily::kOverview) continue;
    RasterFile raster{file};
    for (const fs::path& owner : {file.path, file.path.parent_path() / file.path.stem()}) {
      if (const auto found = sidecars.find(lower(owner)); found != sidecars.end())
        raster.sidecars.insert(raster.sidecars.end(), found->second.begin(), found->second.end());
    }
    const std::string ending = EndingOf(file.path);
    const bool is_preview = (ending == ".png" || ending == ".webp") && company.has_grids &&
                            options.encoding == ColourEncoding::kNone;
    const bool is_table = !company.has_rasters && MayBeTable(file.path) &&
                          !absl::StrContains(lower(file.path.filename()), "readme") &&
                          !absl::StrContains(lower(file.path.filename()), "licen");
    if (file.named || is_table ||
        (family == FileFamily::kRaster ? !is_preview : LooksLikeRaster(file.path))) {
      rasters.push_back(std::move(raster));
    } else {
      left_out.push_back(file.name);
    }
  }
  return rasters;
}

absl::Status ReadThrough(const SourceRaster& source, Job& job) {
  ASSIGN_OR_RETURN(const auto raster, source.open());
  const terrain::BlockLayout layout(source.info);
  std::vector<double> samples;
  for (int block = 0; block < layout.count(); ++block) {
    RETURN_IF_ERROR(job.Check());
    samples.resize(layout.WindowOf(block).cells());
    RETURN_IF_ERROR(raster->Read(layout.WindowOf(block), samples));
  }
  return absl::OkStatus();
}

absl::Status Describe(const RasterFile& raster, const RasterOptions& options,
                      const std::shared_ptr<std::atomic<bool>>& saw_huge, GroundCache& grounds,
                      SurveyedRaster& found) {
  const std::string prefix = raster.file.name + ": ";
  found.source.name = raster.file.name;
  const bool is_table = MayBeTable(raster.file.path) && !LooksLikeRaster(raster.file.path);
  ASSIGN_OR_RETURN(DescribedRaster described,
                   Within(prefix, is_table ? DescribeXyzGrid(raster, options)
                                           : DescribeGdalRaster(raster, options, grounds)));
  ApplyRules(options, saw_huge, described);
  found = {.source = std::move(described.source),
           .georeferenced = described.georeferenced,
           .zoom = described.zoom,
           .negated = described.ground->negated,
           .negated_by_file = described.ground->negated_by_file,
           .named_depths = described.ground->named_depths};
  const GridInfo& info = found.source.info;
  const auto [x, y] = info.ToMap((info.columns - 1) / 2.0, (info.rows - 1) / 2.0);
  found.on_earth = IsOnEarth(info.crs) && LiesInCrs(info.crs, x, y);
  return Within(prefix, CheckGeoid(info, x, y));
}

// Marks the files that cannot be placed beside the others.
void CheckCompany(std::span<SurveyedRaster> candidates) {
  const SurveyedRaster* model = nullptr;
  const auto standing = [](const SurveyedRaster& own) {
    return own.on_earth ? 2 : own.georeferenced ? 1 : 0;
  };
  int best = -1;
  for (const SurveyedRaster& candidate : candidates) {
    if (!candidate.status.ok() || standing(candidate) <= best) continue;
    best = standing(candidate);
    model = &candidate;
  }
  for (SurveyedRaster& candidate : candidates) {
    const SourceRaster& source = candidate.source;
    if (!candidate.status.ok() || model == nullptr) continue;
    if (standing(candidate) == best &&
        (candidate.on_earth || source.info.crs == model->source.info.crs))
      continue;
    candidate.status = InvalidArgument(
        "%s: it cannot be placed beside %s, since %s", source.name, model->source.name,
        !candidate.georeferenced     ? "it has no georeferencing"
        : source.info.crs.empty()    ? "it has no CRS; --crs gives all files one"
        : IsOnEarth(source.info.crs) ? "its coordinates lie outside its CRS"
                                     : "its CRS has no place on the Earth");
  }
}

// Spells a CRS one way, though files give it as a code and in several dialects of WKT.
void UnifyCrs(const std::string& usual, std::span<SourceRaster> sources) {
  const GdalScope gdal;
  constexpr size_t kMostCompared = 200;
  std::vector<std::pair<std::string, OGRSpatialReference>> distinct;
  std::map<std::string, std::string> spellings;
  const auto spelling_of = [&](const std::string& crs) -> const std::string& {
    const auto [known, is_new] = spellings.try_emplace(crs, crs);
    if (!is_new || crs.empty() || distinct.size() == kMostCompared) return known->second;
    absl::StatusOr<OGRSpatialReference> parsed = ParseCrs(crs);
    if (!parsed.ok()) return known->second;
    const std::array<const char*, 2> options = {"IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES",
                                                nullptr};
    for (const auto& [text, other] : distinct) {
      if (other.IsSame(&*parsed, options.data()) != 0) return known->second = text;
    }
    distinct.emplace_back(crs, *std::move(parsed));
    return known->second;
  };
  if (std::ranges::all_of(sources, [&](const SourceRaster& own) {
        return own.info.crs == (usual.empty() ? sources[0].info.crs : usual);
      }))
    return;
  spelling_of(usual);
  for (SourceRaster& source : sources) source.info.crs = spelling_of(source.info.crs);
}

}  // namespace

bool MayBeTable(const fs::path& path) {
  constexpr std::array<std::string_view, 6> kEndings = {".xyz", ".csv", ".tsv",
                                                        ".txt", ".dat", ".asc"};
  return std::ranges::count(kEndings, EndingOf(path)) > 0;
}

void Company::Add(const fs::path& path) {
  if (FamilyOf(path) != FileFamily::kRaster) return;
  has_rasters = true;
  has_grids = has_grids || (EndingOf(path) != ".png" && EndingOf(path) != ".webp");
}

std::string OwnerOfSidecar(const fs::path& path) {
  const std::string ending = EndingOf(path);
  const fs::path owner = ending == ".adf"   ? "hdr"
                         : ending == ".xml" ? path.stem().stem()
                                            : path.stem();
  return absl::AsciiStrToLower((path.parent_path() / owner).string());
}

absl::StatusOr<Rasters> OpenRasters(std::span<const DeliveredFile> files,
                                    const RasterOptions& options, Job& job) {
  const Surveyor surveyor(options);
  RETURN_IF_ERROR(surveyor.CheckOptions());
  ASSIGN_OR_RETURN(Survey survey, surveyor.Examine(files, {}, /*known=*/false, job));
  if (survey.rasters.empty()) {
    const auto other = std::ranges::find_if(files, [](const DeliveredFile& file) {
      return FamilyOf(file.path) != FileFamily::kSidecar &&
             FamilyOf(file.path) != FileFamily::kOverview;
    });
    if (other != files.end()) return Within(other->name + ": ", NotRecognised(other->path));
    if (files.empty()) return InvalidArgument("files holds nothing to read");
    return InvalidArgument("files holds only sidecars; add the raster itself");
  }

  return surveyor.Settle(std::move(survey));
}

absl::Status Surveyor::CheckOptions() const {
  if (!options_.crs.empty()) RETURN_IF_ERROR(ParseCrs(options_.crs).status());
  return options_.geoid.empty() ? absl::OkStatus() : OpenGeoid(options_.geoid).status();
}

absl::StatusOr<Survey> Surveyor::Examine(std::span<const DeliveredFile> files, Company company,
                                         bool known, Job& job) const {
  Survey survey;
  const std::vector<RasterFile> found = FindRasters(files, options_, company, survey.left_out);
  survey.rasters.resize(found.size());
  RETURN_IF_ERROR(ParallelFor(found.size(), [&](size_t i) -> absl::Status {
    RETURN_IF_ERROR(job.Check());
    if (found.size() > 1 && !known)
      job.Report("reading", static_cast<double>(i) / static_cast<double>(found.size()));
    SurveyedRaster& raster = survey.rasters[i];
    absl::Status status = Describe(found[i], options_, saw_huge_, grounds_, raster);
    // Damage among the samples must be found before any is coded together with good ones.
    if (status.ok() && options_.skip_bad && !known) status = ReadThrough(raster.source, job);
    raster.status = status;
    return options_.skip_bad ? job.Check() : status;
  }));
  return survey;
}

absl::StatusOr<Rasters> Surveyor::Settle(Survey survey) const {
  Rasters rasters{.saw_huge = saw_huge_};
  if (!survey.left_out.empty())
    rasters.warnings.push_back("left out, since they are not rasters of heights: " +
                               ListSome(survey.left_out, ", "));
  std::vector<SurveyedRaster>& candidates = survey.rasters;
  CheckCompany(candidates);

  int deepest = 0;
  for (const SurveyedRaster& candidate : candidates)
    deepest = std::max(deepest, candidate.status.ok() ? candidate.zoom.value_or(0) : 0);
  std::vector<std::string> bad;
  size_t coarser = 0;
  for (SurveyedRaster& candidate : candidates) {
    if (!options_.skip_bad) RETURN_IF_ERROR(candidate.status);
    if (!candidate.status.ok()) {
      bad.emplace_back(candidate.status.message());
    } else if (candidate.zoom.value_or(deepest) < deepest) {
      ++coarser;
    } else {
      rasters.misplaced = !candidate.on_earth && IsOnEarth(candidate.source.info.crs);
      rasters.negated = rasters.negated || candidate.negated;
      rasters.negated_by_file = rasters.negated_by_file || candidate.negated_by_file;
      rasters.named_depths = rasters.named_depths || candidate.named_depths;
      rasters.sources.push_back(std::move(candidate.source));
    }
  }
  if (rasters.sources.empty()) return candidates[0].status;
  for (size_t i = 0; i < std::min(bad.size(), kMostFilesNamed); ++i)
    rasters.warnings.push_back("skipped " + bad[i]);
  if (bad.size() > kMostFilesNamed)
    rasters.warnings.push_back(
        absl::StrFormat("skipped %d more files", bad.size() - kMostFilesNamed));
  if (coarser > 0)
    rasters.warnings.push_back(
        absl::StrFormat("left out %d tiles of zooms above %d", coarser, deepest));
  UnifyCrs(options_.usual_crs, rasters.sources);
  return rasters;
}

}  // namespace batten::formats
