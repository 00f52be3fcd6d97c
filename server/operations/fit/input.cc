#include "server/operations/fit/input.h"

#include <utility>

#include "server/formats/mesh/mesh_reader.h"
#include "server/formats/points/airfoil.h"
#include "server/formats/points/las.h"
#include "server/formats/raster/rasters.h"
#include "server/geometry/fit/fit.h"
#include "server/operations/staged_files.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

// `crs` is that of the files so far.
absl::StatusOr<formats::Table> ReadPoints(const fs::path& path, const formats::ColumnChoice& choice,
                                          const v1::FitRequest& request, std::string& crs) {
  const std::string ending = EndingOf(path);
  ASSIGN_OR_RETURN(std::string bytes, ReadWhole(path));
  if (ending == ".las" || ending == ".laz") {
    if (!choice.chosen.empty()) return InvalidArgument("columns are for tables");
    ASSIGN_OR_RETURN(std::vector<double> points,
                     formats::ReadLas(bytes, {request.classes().data(),
                                              static_cast<size_t>(request.classes_size())}));
    if (request.site().crs().empty()) {
      ASSIGN_OR_RETURN(const std::string own, formats::ReadLasCrs(bytes));
      if (crs.empty()) crs = own;
      if (!own.empty() && own != crs)
        return InvalidArgument(
            "its CRS differs from that of the files before it; reproject it, or supply one for "
            "all");
    }
    return formats::Table{3, std::move(points)};
  }
  if (!request.classes().empty()) return InvalidArgument("classes are for LAS files");
  return (ending == ".dat" ? formats::ReadAirfoilOrTable : formats::ReadTable)(std::move(bytes),
                                                                               choice);
}

absl::StatusOr<FitInput> ReadTables(std::span<const fs::path> paths,
                                    const v1::FitRequest& request) {
  const bool needs_three = request.shape() == v1::FIT_SHAPE_HEIGHT_SURFACE ||
                           request.method() == v1::FIT_METHOD_TIN ||
                           request.method() == v1::FIT_METHOD_LR;
  const char* roles = request.blending().derivatives() != 0 || request.nurbs().weighted() ? ""
                      : request.method() == v1::FIT_METHOD_REGRESSION                     ? "uxyz"
                                                                                          : "xyz";
  const formats::ColumnChoice choice{
      roles, needs_three ? 3U : 2U, {request.columns().begin(), request.columns().end()}};
  FitInput all;
  for (const fs::path& path : paths) {
    ASSIGN_OR_RETURN(formats::Table table,
                     Within(FilePrefix(path), ReadPoints(path, choice, request, all.crs)));
    if (all.columns != 0 && table.columns != all.columns) {
      return InvalidArgument("%sit has %d coordinates, but the files before it have %d",
                             FilePrefix(path), table.columns, all.columns);
    }
    all.columns = table.columns;
    all.file_rows.push_back(std::ssize(table.values) / table.columns);
    if (all.values.empty()) all.values = std::exchange(table.values, {});
    all.values.insert(all.values.end(), table.values.begin(), table.values.end());
    if (paths.size() == 1) all.lines = std::move(table.lines);
    if (all.values.size() / all.columns > kMaxFitPoints) break;  // The fit will refuse these.
  }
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

absl::StatusOr<FitInput> ReadCells(std::span<const fs::path> paths, Job& job) {
  ASSIGN_OR_RETURN(const std::unique_ptr<Raster> raster, formats::OpenRasters(paths, {}));
  const GridInfo& info = raster->info();
  if (info.window().cells() > kMaxFitPoints)
    return TooLarge("files: the raster has %d cells; the limit for a fit is %d",
                    info.window().cells(), kMaxFitPoints);
  std::vector<double> samples(info.window().cells());
  RETURN_IF_ERROR(raster->Read(info.window(), samples));
  FitInput input{.columns = 3, .units = info.units, .crs = info.crs};
  for (int row = 0; row < info.rows; ++row) {
    RETURN_IF_ERROR(job.Check());
    for (int column = 0; column < info.columns; ++column) {
      const double sample = samples[info.window().IndexOf(column, row)];
      const auto [x, y] = info.ToMap(column, row);
      if (!std::isnan(sample)) input.values.insert(input.values.end(), {x, y, info.Height(sample)});
    }
  }
  return input;
}

// Tables have any ending, so rasters are told by theirs. An ".asc" may be either.
bool IsRaster(const fs::path& path) {
  constexpr std::array<std::string_view, 12> kEndings = {".tif", ".tiff", ".hgt", ".dt0",
                                                         ".dt1", ".dt2",  ".nc",  ".nc4",
                                                         ".cdf", ".grd",  ".bag", ".png"};
  if (EndingOf(path) != ".asc") return std::ranges::count(kEndings, EndingOf(path)) > 0;
  return formats::OpenRasters(std::span(&path, 1), {}).ok();
}

}  // namespace

absl::StatusOr<FitInput> ReadFitFiles(Catalog& catalog, const v1::FitRequest& request, Job& job) {
  ASSIGN_OR_RETURN(const StagedFiles files, StagedFiles::Create(catalog, request.files()));
  const std::vector<fs::path>& paths = files.paths();
  const bool is_mesh = std::ranges::any_of(
      paths, [](const fs::path& path) { return formats::IsMeshFile(EndingOf(path)); });
  if (!is_mesh && !IsRaster(paths[0])) return ReadTables(paths, request);
  if (!request.columns().empty()) return InvalidArgument("columns are for tables");
  if (!is_mesh) return ReadCells(paths, job);
  if (paths.size() > 1) return InvalidArgument("files has a mesh, which must be the only one");
  return Within(FilePrefix(paths[0]), ReadMeshFile(paths[0], job));
}

}  // namespace batten
