#include <optional>
#include <utility>

#include "server/formats/svg.h"
#include "server/geometry/methods/entropy/scan.h"
#include "server/operations/arrays.h"
#include "server/operations/fit/input.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

absl::StatusOr<FitInput> ReadEntropyPoints(const Backend& backend,
                                           const v1::EntropyRequest& request, Job& job) {
  if (std::ranges::count(
          std::array{request.has_points(), request.has_model(), !request.files().empty()}, true) !=
      1)
    return InvalidArgument("set one of points, files and model");
  if (request.files().empty() && request.columns_size() + request.classes_size() > 0)
    return InvalidArgument("columns and classes are for files");
  if (request.has_points()) {
    ASSIGN_OR_RETURN(const std::span<const double> rows, ViewDoubles(request.points(), "points"));
    return FitInput{request.points().columns(), {rows.begin(), rows.end()}};
  }
  if (request.has_model()) {
    ASSIGN_OR_RETURN(const auto model, ResolveMesh(backend, request.model(), job));
    TriangleMesh mesh = *model->content->triangles();
    Weld(mesh);
    return FitInput{
        .columns = 3, .values = std::move(mesh.positions), .triangles = std::move(mesh.triangles)};
  }
  v1::FitRequest reading;
  *reading.mutable_files() = request.files();
  *reading.mutable_columns() = request.columns();
  *reading.mutable_classes() = request.classes();
  return ReadFitFiles(backend.catalog, reading, job);
}

void WriteRow(double radius, const entropy::Measure& measure, double plain_entropy,
              v1::EntropyRow& row) {
  row.set_radius(radius);
  row.set_entropy(measure.entropy);
  row.set_normalised(measure.entropy / plain_entropy);
  row.set_accuracy(measure.accuracy);
  row.set_simplices(measure.simplices);
  row.set_error(measure.error);
}

// A vertex of no triangle is a simplex by itself.
entropy::Measure MeasureTriangles(const FitInput& mesh, double tolerance) {
  entropy::Complex complex;
  std::vector<bool> used(mesh.rows());
  for (size_t first = 0; first < mesh.triangles.size(); first += 3) {
    std::vector<int> corners(&mesh.triangles[first], &mesh.triangles[first] + 3);
    std::ranges::sort(corners);
    complex.Add({corners.begin(), std::ranges::unique(corners).begin()});
    for (const int corner : corners) used[corner] = true;
  }
  for (int vertex = 0; vertex < std::ssize(used); ++vertex) {
    if (!used[vertex]) complex.Add({&vertex, 1});
  }
  return MeasureEntropy(complex, std::vector(used.size(), 1 / static_cast<double>(used.size())),
                        tolerance);
}

std::string PlotOf(const v1::EntropyResult& result) {
  std::array<formats::PlotPanel, 2> panels = {
      formats::PlotPanel{"Entropy, bits", {{""}}},
      {"Share", {{"normalised entropy"}, {"accuracy"}, {"difference"}}}};
  for (const v1::EntropyRow& row : result.rows()) {
    panels[0].lines[0].points.emplace_back(row.radius(), row.entropy());
    for (int i = 0;
         const double share : {row.normalised(), row.accuracy(), row.normalised() - row.accuracy()})
      panels[1].lines[i++].points.emplace_back(row.radius(), share);
  }
  for (const v1::EntropyDrop& drop : result.drops())
    panels[0].bands.push_back({drop.radius(), drop.radius()});
  return formats::PlotSvg(panels, "Radius");
}

}  // namespace

absl::StatusOr<v1::EntropyResult> Entropy(const Backend& backend, const v1::EntropyRequest& request,
                                          Job& job) {
  RETURN_IF_ERROR(CheckResultName(backend, request.name()));
  ASSIGN_OR_RETURN(const FitInput input, ReadEntropyPoints(backend, request, job));
  if (input.columns < 1 || input.columns > 3)
    return InvalidArgument("points has %d columns; it needs one to three", input.columns);
  std::vector<Vec3> points(input.rows(), Vec3::Zero());
  for (size_t row = 0; row < points.size(); ++row)
    std::copy_n(&input.values[row * input.columns], input.columns, points[row].data());
  entropy::ScanOptions options{{request.radii().begin(), request.radii().end()}};
  if (request.has_max_radius()) options.max_radius = request.max_radius();
  if (request.max_points() != 0) options.max_points = request.max_points();
  if (request.has_tolerance()) options.tolerance = request.tolerance();
  ASSIGN_OR_RETURN(const entropy::Scan scan, ScanRadii(std::move(points), options, job));

  v1::EntropyResult result;
  std::vector<double> radii;
  std::vector<double> entropies;
  double max_error = 0;
  for (const auto& [radius, measure] : scan.rows) {
    WriteRow(radius, measure, scan.plain_entropy, *result.add_rows());
    radii.push_back(radius);
    entropies.push_back(measure.entropy);
    max_error = std::max(max_error, measure.error);
  }
  for (const auto& [radius, bits] : scan.drops) {
    v1::EntropyDrop& drop = *result.add_drops();
    drop.set_radius(radius);
    drop.set_bits(bits);
  }
  if (!input.triangles.empty() && scan.points == input.rows())
    WriteRow(0, MeasureTriangles(input, options.tolerance), scan.plain_entropy,
             *result.mutable_triangles());
  result.set_steepest_radius(scan.steepest_radius);
  result.set_suggested_radius(scan.suggested_radius);
  result.set_points(static_cast<int64_t>(scan.points));
  result.set_tolerance_met(std::max(max_error, result.triangles().error()) <= options.tolerance);
  result.set_plot(PlotOf(result));
  for (const auto* notes : {&input.notes, &scan.assumptions})
    result.mutable_assumptions()->Add(notes->begin(), notes->end());
  for (const auto* warnings : {&input.warnings, &scan.warnings})
    result.mutable_warnings()->Add(warnings->begin(), warnings->end());
  if (!result.tolerance_met())
    result.add_warnings(
        "some entropies did not settle to the tolerance; their rows give their errors");
  if (request.name().empty()) return result;
  if (radii.size() < 2) return InvalidArgument("a stored graph needs at least two radii");
  ASSIGN_OR_RETURN(const Model graph, ModelThrough(std::move(radii), std::move(entropies), 1, ""));
  ASSIGN_OR_RETURN(*result.mutable_model(), backend.Save(request.name(), graph, job));
  return result;
}

}  // namespace batten::operations
