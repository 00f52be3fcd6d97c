#include "server/operations/query/scans.h"

#include "server/formats/field/binary_grid.h"
#include "server/formats/mesh/mesh_reader.h"
#include "server/geometry/fit/fit.h"
#include "server/operations/arrays.h"
#include "server/operations/fit/input.h"
#include "server/operations/staged_files.h"

namespace batten::operations {
namespace {

QueryRows Owning(std::vector<double> values, size_t columns, std::vector<int32_t> lines = {}) {
  QueryRows rows{.columns = columns, .owned = std::move(values), .lines = std::move(lines)};
  rows.values = rows.owned;
  return rows;
}

std::string NameOfRow(const QueryRows& rows, size_t row) {
  return rows.lines.empty() ? absl::StrFormat("row %d", row)
                            : absl::StrFormat("line %d", rows.lines[row]);
}

// `vectors` is 1 for points and 2 for rays. Those in the plane get a z of 0.
absl::StatusOr<QueryRows> InSpace(QueryRows rows, size_t vectors, const char* field) {
  if (rows.columns != 2 * vectors && rows.columns != 3 * vectors)
    return InvalidArgument(
        "%s has %d columns; it needs %s", field, rows.columns,
        vectors == 1 ? "x, y and z, or x and y" : "x, y, z, dx, dy and dz, or x, y, dx and dy");
  if (rows.size() > kMaxQueries)
    return TooLarge("%s has %d rows; the limit is %d", field, rows.size(), kMaxQueries);
  const auto bad = std::ranges::find_if(
      rows.values, [](double value) { return !(std::abs(value) <= kLargest); });
  if (bad != rows.values.end())
    return InvalidArgument("%s: %s has %g; coordinates must be finite, and within +-%g", field,
                           NameOfRow(rows, (bad - rows.values.begin()) / rows.columns), *bad,
                           kLargest);
  if (rows.columns == 3 * vectors) return rows;
  std::vector<double> values;
  values.reserve(rows.values.size() / 2 * 3);
  for (size_t i = 0; i < rows.values.size(); i += 2)
    values.insert(values.end(), {rows.values[i], rows.values[i + 1], 0});
  return Owning(std::move(values), 3 * vectors, std::move(rows.lines));
}

absl::StatusOr<QueryRows> RowsOfArray(const v1::Array& array, const char* field) {
  ASSIGN_OR_RETURN(const std::span<const double> values, ViewDoubles(array, field));
  return QueryRows{values, static_cast<size_t>(array.columns())};
}

absl::StatusOr<QueryRows> RowsOfNpy(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  ASSIGN_OR_RETURN(formats::NpyTable table, Within(FilePrefix(path), formats::ReadNpyTable(file)));
  return Owning(std::move(table.values), table.columns);
}

// What a scan's files say of themselves.
struct ScanFacts {
  std::string units;
  std::string height_unit;
  std::string crs;
};

absl::StatusOr<QueryRows> RowsOfFiles(const Backend& backend, const v1::ClosestRequest& request,
                                      ScanFacts& facts, v1::SearchSummary& summary, Job& job) {
  const std::string ending = EndingOf(request.files(0).name());
  if (request.files_size() == 1 && (ending == ".npy" || formats::IsMeshFile(ending))) {
    if (request.columns_size() + request.classes_size() > 0)
      return InvalidArgument("columns are for tables, and classes for LAS files");
    ASSIGN_OR_RETURN(const StagedFiles staged,
                     StagedFiles::Create(backend.catalog, request.files()));
    if (ending == ".npy") return RowsOfNpy(staged.paths()[0]);
    // A fit would join the vertices that are at one place.
    ASSIGN_OR_RETURN(const File file, File::OpenForReading(staged.paths()[0]));
    ASSIGN_OR_RETURN(formats::MeshFile read,
                     Within(FilePrefix(staged.paths()[0]), formats::ReadMesh(file, ending, job)));
    facts.units = read.units;
    return Owning(std::move(read.mesh.positions), 3);
  }
  v1::FitRequest reading;
  *reading.mutable_files() = request.files();
  *reading.mutable_columns() = request.columns();
  *reading.mutable_classes() = request.classes();
  reading.set_skip_missing(request.skip_missing());
  ASSIGN_OR_RETURN(FitInput input, ReadFitFiles(backend.catalog, reading, job));
  // It stops reading there.
  if (input.file_rows.size() > 1 && input.rows() > kMaxFitPoints)
    return TooLarge("files: several files may hold %d points in all; send them one at a time",
                    kMaxFitPoints);
  summary.mutable_assumptions()->Add(input.notes.begin(), input.notes.end());
  summary.mutable_warnings()->Add(input.warnings.begin(), input.warnings.end());
  facts.crs = input.crs;
  facts.height_unit = input.claims.empty() ? input.units : input.claims[0].unit;
  return Owning(std::move(input.values), input.columns, std::move(input.lines));
}

}  // namespace

absl::StatusOr<QueryRows> ReadScan(const Backend& backend, const v1::ClosestRequest& request,
                                   const Subject& subject, v1::SearchSummary& summary, Job& job) {
  if (request.has_points() != request.files().empty())
    return InvalidArgument("set one of points and files");
  if (request.has_points() && request.columns_size() + request.classes_size() > 0)
    return InvalidArgument("columns and classes are for files");
  ScanFacts facts;
  ASSIGN_OR_RETURN(QueryRows rows, request.has_points()
                                       ? RowsOfArray(request.points(), "points")
                                       : RowsOfFiles(backend, request, facts, summary, job));
  if (rows.columns == 2 && subject.figure().bounds.sizes().z() > 0)
    summary.add_assumptions("the points have no z, so it is 0");
  ASSIGN_OR_RETURN(rows, InSpace(std::move(rows), 1, "points"));
  RETURN_IF_ERROR(CheckSameCrs(facts.crs, "the points", subject, "the model"));
  if (!request.units().empty()) {
    ASSIGN_OR_RETURN(facts.units, RequireUnit("units", request.units()));
  }
  // On ground with a CRS, that gives the unit of x and y.
  const bool heights_alone =
      subject.figure().ground() != nullptr && !subject.figure().ground()->crs.empty();
  const std::string& unit = facts.units.empty() && heights_alone ? facts.height_unit : facts.units;
  if (unit.empty()) return rows;
  ASSIGN_OR_RETURN(
      const double scale,
      UnitScale(unit, subject.units(), heights_alone ? "the points' heights" : "the points",
                *summary.mutable_assumptions()));
  if (scale == 1) return rows;
  if (rows.owned.empty()) rows = Owning({rows.values.begin(), rows.values.end()}, 3);
  for (size_t i = heights_alone ? 2 : 0; i < rows.owned.size(); i += heights_alone ? 3 : 1)
    rows.owned[i] *= scale;
  return rows;
}

absl::StatusOr<QueryRows> ReadRays(const Backend& backend, const v1::RaycastRequest& request,
                                   const Subject& subject, v1::SearchSummary& summary) {
  if (request.has_rays() == request.has_rays_file())
    return InvalidArgument("set one of rays and rays_file");
  const auto read = [&]() -> absl::StatusOr<QueryRows> {
    if (request.has_rays()) return RowsOfArray(request.rays(), "rays");
    ASSIGN_OR_RETURN(const StagedFiles staged,
                     StagedFiles::Create(backend.catalog, std::array{&request.rays_file()}));
    const std::filesystem::path& path = staged.paths()[0];
    if (EndingOf(path) == ".npy") return RowsOfNpy(path);
    // A header may have them in any order, and among others.
    absl::StatusOr<formats::Table> table =
        ReadTableFile(path, {.chosen = {"x", "y", "z", "dx", "dy", "dz"}});
    if (!table.ok()) table = ReadTableFile(path, {});
    RETURN_IF_ERROR(table.status());
    summary.mutable_assumptions()->Add(table->notes.begin(), table->notes.end());
    summary.mutable_warnings()->Add(table->warnings.begin(), table->warnings.end());
    return Owning(std::move(table->values), table->columns, std::move(table->lines));
  };
  ASSIGN_OR_RETURN(QueryRows rows, read());
  if (rows.columns == 4 && subject.figure().bounds.sizes().z() > 0)
    summary.add_assumptions("the rays have no z, so they lie in the plane z = 0");
  ASSIGN_OR_RETURN(rows, InSpace(std::move(rows), 2, "rays"));
  for (size_t row = 0; row < rows.size(); ++row) {
    const Vec3 origin(&rows.values[6 * row]);
    const Vec3 second(&rows.values[6 * row + 3]);
    if (request.segments() ? second == origin : second.isZero(0))
      return InvalidArgument(
          "rays: %s has %s", NameOfRow(rows, row),
          request.segments() ? "its target at its origin" : "a direction of zero");
  }
  return rows;
}

void NameColumns(v1::SearchSummary& summary) {
  for (const char* name :
       {"distance", "x", "y", "z", "nx", "ny", "nz", "patch", "node", "u", "v", "w"})
    summary.add_columns(name);
}

}  // namespace batten::operations
