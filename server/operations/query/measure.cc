#include "server/base/parallel.h"
#include "server/geometry/query/measure/boxes.h"
#include "server/geometry/query/measure/census.h"
#include "server/geometry/query/measure/face_moments.h"
#include "server/geometry/query/measure/sheet_moments.h"
#include "server/operations/arrays.h"
#include "server/operations/operations.h"
#include "server/operations/query/graph_measures.h"

namespace batten::operations {
namespace {

constexpr double kUsualMeasureShare = 1e-6;
constexpr double kGroundMeasureShare = 1e-4;
constexpr int kMaxStations = 1'000'000;

using query::Census;
using query::Mass;

// A volume is there if `closed`, whatever its size.
void SetMasses(const Census::Part& masses, bool closed, v1::Measures& measures) {
  if (masses.curves.amount > 0) measures.set_length(masses.curves.amount);
  if (masses.surfaces.amount > 0) measures.set_area(masses.surfaces.amount);
  if (closed) measures.set_volume(masses.solids.amount);
  measures.set_length_error(masses.curves.error);
  measures.set_area_error(masses.surfaces.error);
  measures.set_volume_error(masses.solids.error);
  const Mass& main = masses.solids.amount > masses.solids.error ? masses.solids
                     : masses.surfaces.amount > 0               ? masses.surfaces
                                                                : masses.curves;
  if (!(main.amount > 0)) return;
  SetPoint(main.centroid, *measures.mutable_centroid());
  for (int row = 0; row < 3; ++row) SetPoint(main.Inertia().row(row), *measures.mutable_inertia());
}

// Of some shells: how many are closed, and why the first of the others is not.
struct Closure {
  void Add(const query::Shells::Shell& shell) {
    ++(shell.closed() ? closed : open);
    if (opening.empty()) opening = shell.opening;
  }

  std::string Reason() const {
    if (open == 0) return closed == 0 ? "it has no surface" : "";
    if (closed + open == 1) return "the shell is not closed: " + opening;
    return absl::StrFormat("%d of its %d shells are not closed, and have none; of the first, %s",
                           open, open + closed, opening);
  }

  int closed = 0;
  int open = 0;
  std::string opening;
};

absl::Status AddCadFaces(const brep::Brep& cad, const Census& census, double tolerance,
                         v1::Measures& measures) {
  std::vector<v1::Measures> faces(cad.faces().size());
  RETURN_IF_ERROR(ParallelFor(faces.size(), [&](size_t index) {
    const int face = static_cast<int>(index);
    if (!cad.faces()[face].defect.empty()) return absl::OkStatus();
    v1::Measures& own = faces[face];
    SetMasses({.surfaces = census.elements[face]}, false, own);
    SetBounds(query::TightBoxOfFace(cad, face), own);
    double length = 0;
    for (const brep::Use& use : cad.geometry().UsesOf(face)) {
      const auto on_face = [&](int other) { return cad.geometry().uses()[other].face == face; };
      if (std::ranges::count_if(cad.geometry().UsesOfEdge(use.trim->edge), on_face) == 1)
        length += query::LengthOfTrim(cad, use, query::Ball(cad.PartOf(face).bounds), tolerance);
    }
    own.set_length(length);
    own.set_length_error(tolerance * length);
    own.set_index(face);
    own.set_name(cad.definition().faces[face].name);
    own.set_part(cad.definition().PartOf(face));
    own.set_instances(static_cast<int>(cad.PartOf(face).instances.size()));
    return absl::OkStatus();
  }));
  for (v1::Measures& face : faces) {
    if (face.has_length()) *measures.add_faces() = std::move(face);
  }
  return absl::OkStatus();
}

void AddAssembly(const brep::Brep& cad, const Census& census, bool closed, v1::Measures& measures) {
  std::vector<Closure> closures(census.parts.size());
  for (const query::Shells::Shell& shell : census.shells.shells) closures[shell.part].Add(shell);
  Census::Part all;
  for (int i = 0; i < std::ssize(census.parts); ++i) {
    const brep::Part& part = cad.parts()[i];
    v1::Measures& own = *measures.add_parts();
    SetMasses(census.parts[i], closures[i].closed > 0, own);
    SetBounds(part.bounds, own);
    own.set_volume_reason(closures[i].Reason());
    own.set_index(i);
    own.set_name(cad.definition().parts[i]);
    own.set_instances(static_cast<int>(part.instances.size()));
    for (const brep::Instance& instance : part.instances) {
      Pace(300);
      all.surfaces.Add(census.parts[i].surfaces.Placed(instance.transform, 2));
      all.solids.Add(census.parts[i].solids.Placed(instance.transform, 3));
    }
  }
  SetMasses(all, closed, measures);
  SetBounds(query::TightBoxOf(cad), measures);
}

// A volume's sides count together.
absl::Status AddPatches(Compute& compute, const query::Figure& figure,
                        std::span<const query::Sheet> sheets, const Census& census,
                        v1::Measures& measures) {
  for (size_t i = 0; i < sheets.size();) {
    const int patch = sheets[i].patch;
    Census::Part masses;
    for (; i < sheets.size() && sheets[i].patch == patch; ++i)
      (sheets[i].view.is_curve() ? masses.curves : masses.surfaces).Add(census.elements[i]);
    v1::Measures& own = *measures.add_faces();
    own.set_index(patch);
    SetMasses(masses, false, own);
    ASSIGN_OR_RETURN(const Box3 box, query::TightBoxOf(compute, *figure.patches[patch]));
    SetBounds(box, own);
  }
  return absl::OkStatus();
}

absl::Status AddStations(const query::Figure& figure, std::span<const query::Sheet> sheets,
                         const v1::MeasureRequest& request, double tolerance,
                         v1::Measures& measures) {
  double total = 0;
  for (const query::Sheet& sheet : sheets) {
    if (!sheet.view.is_curve()) continue;
    ASSIGN_OR_RETURN(const query::ArcLength table,
                     query::ArcLength::Of(sheet, query::Ball(figure.bounds), tolerance));
    const double spacing =
        request.has_count() ? table.length() / (request.count() - 1) : request.spacing();
    // A length that is a whole number of steps, but for rounding, gets its last point.
    const double count = request.has_count()
                             ? request.count()
                             : std::floor(table.length() / spacing * (1 + tolerance)) + 1;
    total += count;
    if (total > kMaxStations)
      return TooLarge("that is %.0f points or more; the limit is %d", total, kMaxStations);
    std::vector<double> rows(5 * static_cast<size_t>(count));
    RETURN_IF_ERROR(
        ParallelBatches(rows.size() / 5, 256, [&](size_t first, size_t end) -> absl::Status {
          for (size_t i = first; i < end; ++i) {
            double* row = &rows[5 * i];
            row[0] = std::min(static_cast<double>(i) * spacing, table.length());
            ASSIGN_OR_RETURN(row[4], table.ParameterAt(row[0]));
            ASSIGN_OR_RETURN(const std::vector<Jet> jets,
                             sheet.view.Evaluate(std::array{Vec2(row[4], 0)}, 0));
            std::ranges::copy(jets[0].point, row + 1);
          }
          return absl::OkStatus();
        }));
    v1::CurvePoints& points = *measures.add_stations();
    points.set_patch(sheet.patch);
    WriteArray(rows, 5, v1::SCALAR_TYPE_FLOAT64, *points.mutable_rows());
  }
  return absl::OkStatus();
}

absl::Status MeasureShape(Compute& compute, const query::Figure& figure,
                          const v1::MeasureRequest& request, double tolerance,
                          v1::Measures& measures, Job& job) {
  job.Report("measuring", 0);
  ASSIGN_OR_RETURN(const std::vector<query::Sheet> sheets, query::SheetsOf(compute, figure));
  ASSIGN_OR_RETURN(query::Shells shells, query::FindShells(figure, sheets, job));
  ASSIGN_OR_RETURN(const Census census, Census::Take(figure, sheets, std::move(shells), tolerance));
  measures.mutable_assumptions()->Add(census.shells.assumptions.begin(),
                                      census.shells.assumptions.end());
  if (census.bridged_gap > 0)
    measures.add_assumptions(
        absl::StrFormat("gaps of up to %.2g between faces were closed straight across for the "
                        "volume, and add nothing to the area",
                        census.bridged_gap));
  Closure closure;
  for (const query::Shells::Shell& shell : census.shells.shells) closure.Add(shell);
  measures.set_volume_reason(closure.Reason());
  if (closure.open > 0 && closure.closed > 0)
    measures.add_warnings("the volume leaves out some of the model: " + closure.Reason());
  if (figure.cad != nullptr) {
    AddAssembly(*figure.cad, census, closure.closed > 0, measures);
    return request.faces() ? AddCadFaces(*figure.cad, census, tolerance, measures)
                           : absl::OkStatus();
  }
  SetMasses(census.parts[0], closure.closed > 0, measures);
  ASSIGN_OR_RETURN(const Box3 box, figure.mesh != nullptr
                                       ? figure.bounds
                                       : query::TightBoxOf(compute, figure.patches));
  SetBounds(box, measures);
  measures.set_integral(census.parts[0].integral);
  measures.set_integral_error(census.parts[0].integral_error);
  if (request.faces()) RETURN_IF_ERROR(AddPatches(compute, figure, sheets, census, measures));
  return request.stations_case() == v1::MeasureRequest::STATIONS_NOT_SET
             ? absl::OkStatus()
             : AddStations(figure, sheets, request, tolerance, measures);
}

// Graphs are measured as shapes too, where their x and y are lengths.
absl::Status MeasureAny(Compute& compute, const Subject& subject, const v1::MeasureRequest& request,
                        v1::Measures& measures, Job& job) {
  const query::Figure& figure = subject.figure();
  const bool graphs = IsOfGraphs(figure);
  const Patches pieces = subject.model().content->Pieces();
  const GridInfo* ground = figure.ground();
  const bool by_cells = figure.cells || figure.masked ||
                        (ground != nullptr &&
                         (ground->geographic || ground->distortion || ground->ground_scale != 1));
  const double tolerance = request.has_tolerance()       ? request.tolerance()
                           : by_cells || !pieces.empty() ? kGroundMeasureShare
                                                         : kUsualMeasureShare;
  measures.set_tolerance(tolerance);
  if (by_cells) return MeasureGround(compute, figure, tolerance, measures, job);
  if (graphs && figure.patches[0]->parameters() == 3) {
    RETURN_IF_ERROR(AddFieldIntegral(compute, figure.patches, tolerance, measures));
    measures.set_volume_reason("it is a field; measure an isosurface of it");
    Box3 box;
    for (const auto& field : figure.patches) box.extend(query::ToBox3(field->domain()));
    SetBounds(box, measures);
  } else {
    query::Figure shape = figure;
    if (graphs && !pieces.empty()) shape.patches = pieces;
    RETURN_IF_ERROR(MeasureShape(compute, shape, request, tolerance, measures, job));
  }
  if (graphs) return AddExtremaAndRoots(compute, figure, measures, job);
  measures.clear_integral();
  measures.clear_integral_error();
  return absl::OkStatus();
}

absl::Status CheckMeasureRequest(const Subject& subject, const v1::MeasureRequest& request) {
  if (request.has_tolerance() && !(request.tolerance() > 0 && request.tolerance() < 1))
    return InvalidArgument("tolerance is %g; it is a share of each figure, between 0 and 1",
                           request.tolerance());
  if (request.has_count() && (request.count() < 2 || request.count() > kMaxStations))
    return InvalidArgument("count is %d; it must be from 2 to %d", request.count(), kMaxStations);
  if (request.has_spacing() && !(request.spacing() > 0 && request.spacing() <= kLargest))
    return InvalidArgument("spacing is %g; it must be positive and finite", request.spacing());
  if ((request.has_count() || request.has_spacing()) &&
      subject.model().description.summary().curves() == 0)
    return absl::FailedPreconditionError(
        "count and spacing place points along curves, and the model has none");
  if (!request.has_density()) return absl::OkStatus();
  if (!(request.density() > 0 && request.density() <= kLargest))
    return InvalidArgument("density is %g; it must be positive and finite", request.density());
  if (!ParseUnit(subject.units()))
    return absl::FailedPreconditionError("density needs a model whose units are known");
  return absl::OkStatus();
}

double LargestShare(const v1::Measures& measures) {
  // An integral may cancel to 0, so its error counts against what it would be without signs.
  double domain = std::max(std::abs(measures.min().value()), std::abs(measures.max().value()));
  for (int k = 0; k < measures.min().at_size(); ++k)
    domain *= measures.bounds(k).max() - measures.bounds(k).min();
  double share = 0;
  for (const auto& [error, figure] :
       {std::pair(measures.length_error(), measures.length()),
        {measures.area_error(), measures.area()},
        {measures.volume_error(), std::abs(measures.volume())},
        {measures.integral_error(),
         measures.has_plan_area()
             ? measures.plan_area() * std::max(-measures.min().value(), measures.max().value())
             : domain}}) {
    if (error > 0 && figure > 0) share = std::max(share, error / figure);
  }
  for (const v1::Measures& part : measures.parts()) share = std::max(share, LargestShare(part));
  return share;
}

}  // namespace

absl::StatusOr<v1::Measures> Measure(const Backend& backend, const v1::MeasureRequest& request,
                                     Job& job) {
  ASSIGN_OR_RETURN(const auto subject,
                   ResolveSubject(backend, request.model(),
                                  {.mask_gaps = request.mask_gaps(), .indexed = false}, job));
  RETURN_IF_ERROR(CheckMeasureRequest(*subject, request));
  v1::Measures measures;
  measures.set_units(subject->units());
  AddNotes(*subject, nullptr, measures);
  RETURN_IF_ERROR(MeasureAny(backend.compute, *subject, request, measures, job));
  if (request.has_density()) {
    const double factor =
        request.density() * std::pow(MetresPerUnit(ParseUnit(subject->units()).value_or("")), 3);
    if (measures.has_volume()) measures.set_mass(factor * measures.volume());
    for (v1::Measures& part : *measures.mutable_parts()) {
      if (part.has_volume()) part.set_mass(factor * part.volume());
    }
  }
  const bool endless = subject->model().has_fractal();
  if (endless)
    measures.add_warnings(
        "a fractal's length and area grow with each level of detail, so these hold only for the "
        "levels that were used");
  Conclude(measures.tolerance(), LargestShare(measures), !subject->partial() && !endless,
           "the model has gaps between its faces, or its integrals did not settle, as near a cusp "
           "or a fold",
           measures);
  return measures;
}

}  // namespace batten::operations
