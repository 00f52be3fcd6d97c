#include "server/operations/fit/input.h"

#include <utility>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/formats/format_table.h"
#include "server/formats/mesh/mesh_reader.h"
#include "server/formats/points/airfoil.h"
#include "server/formats/points/las.h"
#include "server/formats/points/workbook.h"
#include "server/formats/raster/rasters.h"
#include "server/geometry/fit/fit.h"
#include "server/geometry/terrain/value_watch.h"
#include "server/operations/fit/table_reading.h"
#include "server/operations/staged_files.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

using formats::DeliveredFile;
using formats::FamilyOf;
using formats::FileFamily;

absl::StatusOr<formats::Table> ReadLidar(std::string_view bytes, const fs::path& path,
                                         const v1::FitRequest& request, formats::LidarPoints& lidar,
                                         FitInput& all, Job& job) {
  if (!request.columns().empty()) return InvalidArgument("columns are for tables");
  RETURN_IF_ERROR(formats::ReadLas(bytes, path, lidar, job));
  absl::StatusOr<formats::LasGround> ground = formats::ReadLasGround(bytes);
  if (!request.site().crs().empty()) {
    if (ground.ok()) all.claims.back() = ground->heights;
    return formats::Table{3, std::exchange(lidar.values, {})};
  }
  RETURN_IF_ERROR(ground.status());
  all.claims.back() = ground->heights;
  if (ground->unreadable)
    all.warnings.push_back(FilePrefix(path) +
                           "its keys describe no CRS that is understood; give one with --crs");
  if (all.crs.empty()) all.crs = ground->crs;
  if (!ground->crs.empty() && ground->crs != all.crs)
    return InvalidArgument(
        "its CRS differs from that of the files before it; reproject it, or supply one for all");
  return formats::Table{3, std::exchange(lidar.values, {})};
}

absl::StatusOr<formats::Table> ReadPoints(const fs::path& path, const formats::ColumnChoice& choice,
                                          const v1::FitRequest& request,
                                          formats::LidarPoints& lidar, FitInput& all, Job& job) {
  all.claims.emplace_back();
  const std::string ending = EndingOf(path);
  if (ending == ".xlsx" || ending == ".xlsm")
    return formats::ReadWorkbook(path, request.table().sheet(), choice, job);
  if (ending == ".xls" || ending == ".ods" || ending == ".numbers")
    return InvalidArgument("this kind of workbook is not read; save it as .xlsx or CSV");
  if (!request.table().sheet().empty())
    return InvalidArgument("table.sheet is for .xlsx workbooks");
  ASSIGN_OR_RETURN(std::string bytes, ReadWhole(path));
  if (FamilyOf(path) == FileFamily::kLidar) return ReadLidar(bytes, path, request, lidar, all, job);
  if (!request.classes().empty()) return InvalidArgument("classes are for LAS files");
  return (ending == ".dat" ? formats::ReadAirfoilOrTable : formats::ReadTable)(std::move(bytes),
                                                                               choice);
}

absl::StatusOr<FitInput> ReadTables(std::span<const DeliveredFile> files,
                                    const v1::FitRequest& request, Job& job) {
  ASSIGN_OR_RETURN(const formats::ColumnChoice choice, ColumnChoiceOf(request));
  formats::LidarPoints lidar(
      {request.classes().data(), static_cast<size_t>(request.classes_size())}, kMaxFitPoints);
  FitInput all;
  for (const DeliveredFile& file : files) {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(
        formats::Table table,
        Within(file.name + ": ", ReadPoints(file.path, choice, request, lidar, all, job)));
    if (all.columns != 0 && table.columns != all.columns) {
      return InvalidArgument("%s: it has %d coordinates, but the files before it have %d",
                             file.name, table.columns, all.columns);
    }
    all.columns = table.columns;
    NoteTable(file.name, table, request, all);
    all.file_rows.push_back(std::ssize(table.values) / table.columns);
    all.headers.push_back(table.names.size() > 2 ? table.names[2] : "");
    if (all.values.empty()) all.values = std::exchange(table.values, {});
    all.values.insert(all.values.end(), table.values.begin(), table.values.end());
    if (files.size() == 1) all.lines = std::move(table.lines);
    if (all.values.size() / all.columns > kMaxFitPoints) break;  // The fit will refuse these.
  }
  RETURN_IF_ERROR(Within(files[0].name + ": ", lidar.CheckClasses()));
  lidar.Describe(all.notes, all.warnings);
  return all;
}

absl::StatusOr<FitInput> ReadMeshFile(const fs::path& path, Job& job) {
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  ASSIGN_OR_RETURN(formats::MeshFile read, formats::ReadMesh(file, EndingOf(path), job));
  Weld(read.mesh);
  return FitInput{.columns = 3,
                  .values = std::move(read.mesh.positions),
                  .triangles = std::move(read.mesh.triangles),
                  .units = std::move(read.units)};
}

absl::Status AddCells(const Raster& raster, FitInput& input, Job& job) {
  const GridInfo& info = raster.info();
  if (info.window().cells() + input.values.size() / 3 > kMaxFitPoints)
    return TooLarge("files: the raster has %d cells; the limit for a fit is %d",
                    info.window().cells() + input.values.size() / 3, kMaxFitPoints);
  if (info.crs != input.crs)
    return InvalidArgument("files: the rasters differ in their CRS; import them instead");
  std::vector<double> samples(info.window().cells());
  RETURN_IF_ERROR(raster.Read(info.window(), samples));
  const double ratio = MetresPerUnit(info.units) / MetresPerUnit(input.units);
  for (int row = 0; row < info.rows; ++row) {
    RETURN_IF_ERROR(job.Check());
    for (int column = 0; column < info.columns; ++column) {
      const double sample = samples[info.window().IndexOf(column, row)];
      const auto [x, y] = info.ToMap(column, row);
      if (!std::isnan(sample))
        input.values.insert(input.values.end(), {x, y, ratio * info.Height(sample)});
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<FitInput> ReadCells(std::span<const DeliveredFile> files,
                                   const v1::SiteOptions& site, Job& job) {
  formats::RasterOptions options{.crs = site.crs()};
  ASSIGN_OR_RETURN(options.heights, Within("site.", ClaimOf(site)));
  ASSIGN_OR_RETURN(const formats::Rasters rasters, formats::OpenRasters(files, options, job));
  const GridInfo& first = rasters.sources[0].info;
  FitInput input{.columns = 3,
                 .units = first.units,
                 .crs = first.crs,
                 .reading = first.reading,
                 .warnings = rasters.warnings};
  input.warnings.insert(input.warnings.end(), first.warnings.begin(), first.warnings.end());
  for (const std::vector<Placed>& group : GroupByLattice(rasters.sources)) {
    const std::unique_ptr<Raster> mosaic =
        MakeMosaic(group[0].source->info, ExtentOf(group), group);
    const ValueWatch watch(*mosaic);
    RETURN_IF_ERROR(AddCells(watch, input, job));
    if (const std::optional<double> value = watch.seen().LikelyNodata(watch.info())) {
      input.warnings.push_back(
          absl::StrFormat("the value %.10g lies far from all others, and was fitted; if it marks "
                          "cells with no data, import the raster "
                          "with --nodata and fit its export",
                          *value));
    }
  }
  return input;
}

// Tables have any ending, so rasters are told by theirs. An ".asc" may be either.
bool IsRaster(const DeliveredFile& file) {
  const std::string ending = EndingOf(file.path);
  if (ending == ".asc") return formats::LooksLikeRaster(file.path);
  return ending != ".xyz" && FamilyOf(file.path) == FileFamily::kRaster;
}

}  // namespace

void FitInput::Keep(std::span<const int> kept) {
  const auto pick = [&](auto& numbers, size_t width) {
    if (numbers.empty()) return;
    const auto all = std::exchange(numbers, {});
    numbers.reserve(kept.size() * width);
    for (const int row : kept) std::copy_n(&all[row * width], width, std::back_inserter(numbers));
  };
  if (origins.empty()) {
    origins.assign(kept.begin(), kept.end());
  } else {
    pick(origins, 1);
  }
  pick(values, columns);
  pick(weights, 1);
  pick(lines, 1);
}

absl::StatusOr<formats::HeightClaim> ClaimOf(const v1::SiteOptions& site) {
  return formats::ClaimOfUser(site.height_unit(),
                              site.has_depths() ? std::optional(site.depths()) : std::nullopt);
}

absl::StatusOr<FitInput> ReadFitFiles(Catalog& catalog, const v1::FitRequest& request, Job& job) {
  ASSIGN_OR_RETURN(const StagedFiles staged, StagedFiles::Create(catalog, request.files()));
  ASSIGN_OR_RETURN(std::vector<DeliveredFile> files, staged.Unpack(nullptr, job));
  const auto is_lidar = [](const DeliveredFile& file) {
    return FamilyOf(file.path) == FileFamily::kLidar;
  };
  // A folder of lidar also holds its metadata.
  std::vector<std::string> left_out;
  if (std::ranges::any_of(files, is_lidar)) {
    std::erase_if(files, [&](const DeliveredFile& file) {
      const bool is_other = !file.named && !is_lidar(file);
      if (is_other) left_out.push_back(file.name);
      return is_other;
    });
  }
  if (files.empty()) return InvalidArgument("files holds nothing to read");
  const bool is_mesh = std::ranges::any_of(
      files, [](const DeliveredFile& file) { return formats::IsMeshFile(EndingOf(file.path)); });
  if (!is_mesh && std::ranges::none_of(files, IsRaster)) {
    ASSIGN_OR_RETURN(FitInput input, ReadTables(files, request, job));
    if (!left_out.empty())
      input.notes.push_back(absl::StrFormat("left out %s and %d other files that are not lidar",
                                            left_out[0], left_out.size() - 1));
    return input;
  }
  if (!request.columns().empty()) return InvalidArgument("columns are for tables");
  if (!is_mesh) return ReadCells(files, request.site(), job);
  if (files.size() > 1) return InvalidArgument("files has a mesh, which must be the only one");
  return Within(files[0].name + ": ", ReadMeshFile(files[0].path, job));
}

}  // namespace batten
