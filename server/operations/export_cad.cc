#include "server/operations/export_cad.h"

#include <numeric>
#include "server/formats/drawing/curve_files.h"
#include "server/formats/drawing/iges.h"
#include "server/formats/spline/g2_writer.h"
#include "server/formats/step/step_writer.h"
#include "server/geometry/brep/loose_faces.h"
#include "server/geometry/brep/sewing.h"
#include "server/geometry/brep/spline_forms.h"
#include "server/geometry/nurbs/knot_insertion.h"
#include "server/geometry/terrain/units.h"
#include "server/operations/convert.h"

namespace batten::operations {
namespace {

constexpr double kExportToleranceShare = 1e-5;
// Of the diagonal: patches that are nearer are sewn, which moves nothing.
constexpr double kTouchingShare = 1e-9;

// The spline in space, with clamped axes. A function becomes its graph, whose other coordinates are
// the parameters: as splines, those have the means of their knots for coefficients.
absl::StatusOr<NurbsDefinition> InSpace(const NurbsDefinition& given) {
  NurbsDefinition nurbs = Clamped(given);
  if (nurbs.dimension == 1) {
    if (!nurbs.weights.empty() || nurbs.axes.size() > 2)
      return absl::FailedPreconditionError(
          "a function with weights, or of three parameters, has no graph that this format can "
          "hold; use .g2");
    const std::vector<double> values = std::exchange(nurbs.control_points, {});
    const size_t columns = nurbs.axes.size() == 2 ? nurbs.axes[1].control_count() : 1;
    for (size_t i = 0; i < values.size(); ++i) {
      for (size_t k = 0; k < nurbs.axes.size(); ++k) {
        const double* knots = &nurbs.axes[k].knots[1 + (k == 0 ? i / columns : i % columns)];
        nurbs.control_points.push_back(std::accumulate(knots, knots + nurbs.axes[k].degree, 0.0) /
                                       nurbs.axes[k].degree);
      }
      nurbs.control_points.push_back(values[i]);
    }
    nurbs.dimension = static_cast<int>(nurbs.axes.size()) + 1;
  }
  brep::Apply(brep::Transform::Identity(), nurbs);
  return nurbs;
}

// Sorts the patches into the output's curves, and faces: surfaces, and the sides of volumes.
absl::StatusOr<std::vector<brep::Face>> SortPatches(const NurbsPatches& patches,
                                                    formats::CadOutput& output) {
  std::vector<brep::Face> faces;
  for (const auto& patch : patches) {
    ASSIGN_OR_RETURN(NurbsDefinition nurbs, InSpace(patch->definition()));
    if (nurbs.axes.size() == 1) {
      output.curves.push_back(std::move(nurbs));
    } else if (nurbs.axes.size() == 2) {
      faces.push_back(brep::WholeFace(std::move(nurbs)));
    } else {
      for (int side = 0; side < 6; ++side) {
        // Where a volume closes on itself, two of its sides are inside it.
        if (!patch->definition().axes[side / 2].periodic)
          faces.push_back(brep::WholeFace(SideOf(nurbs, side / 2, side % 2 == 1)));
      }
    }
  }
  return faces;
}

double DiagonalOf(const Model& model) {
  double sum = 0;
  for (const v1::Interval& range : model.description.summary().bounds())
    sum += std::pow(range.max() - range.min(), 2);
  return std::sqrt(sum);
}

void NoteMissingFaces(const brep::Brep& faces, v1::ExportSummary& summary) {
  const auto has_defect = [](const brep::FaceProfile& face) { return !face.defect.empty(); };
  const auto first = std::ranges::find_if(faces.faces(), has_defect);
  if (first == faces.faces().end()) return;
  summary.set_tolerance_met(false);
  summary.add_warnings(absl::StrFormat("%d faces were left out; the first is face %d: %s",
                                       std::ranges::count_if(faces.faces(), has_defect),
                                       first - faces.faces().begin(), first->defect));
}

absl::StatusOr<formats::CadText> WriteDrawing(const formats::CadOutput& output,
                                              v1::ExportFormat format, v1::ExportSummary& summary) {
  if (format == v1::EXPORT_FORMAT_DXF) return formats::WriteDxf(output);
  Interval depth;
  for (const NurbsDefinition& curve : output.curves) {
    for (size_t i = 2; i < curve.control_points.size(); i += 3)
      depth.Extend(curve.control_points[i]);
  }
  if (depth.length() > summary.tolerance()) {
    summary.set_tolerance_met(false);
    summary.add_warnings(
        absl::StrFormat("the curves are drawn as seen down the z axis, along which they span up to "
                        "%.3g; DXF keeps z",
                        depth.length()));
  }
  return formats::WriteSvg(output);
}

absl::StatusOr<formats::CadText> WriteShapes(const Model& model, formats::CadOutput output,
                                             v1::ExportFormat format, v1::ExportSummary& summary,
                                             Job& job) {
  const bool is_drawing = format == v1::EXPORT_FORMAT_DXF || format == v1::EXPORT_FORMAT_SVG;
  std::shared_ptr<const brep::Brep> sewn;
  output.faces = model.content->cad();
  std::vector<brep::Face> faces;
  if (output.faces == nullptr) {
    ASSIGN_OR_RETURN(faces, SortPatches(*model.content->nets(), output));
  }
  if (is_drawing && (output.faces != nullptr || !faces.empty()))
    return absl::FailedPreconditionError(
        "DXF and SVG hold curves, and the model has surfaces; use STEP or IGES");
  if (is_drawing) return WriteDrawing(output, format, summary);
  if (!faces.empty()) {
    ASSIGN_OR_RETURN(brep::Definition definition, brep::FromLooseFaces(std::move(faces)));
    RETURN_IF_ERROR(
        brep::Sew(definition, kTouchingShare * DiagonalOf(model) + 2 * summary.max_error(), job));
    ASSIGN_OR_RETURN(sewn, brep::Brep::Create(std::move(definition), job));
    output.faces = sewn.get();
  }
  if (output.faces != nullptr) NoteMissingFaces(*output.faces, summary);
  if (output.faces == nullptr && output.curves.empty())
    return absl::FailedPreconditionError("the model has no border to write");
  if (output.units.empty())
    summary.add_warnings(
        "the model has no known units, and its lengths are written as millimetres");
  return format == v1::EXPORT_FORMAT_STEP ? formats::WriteStep(output) : formats::WriteIges(output);
}

}  // namespace

bool IsCadFormat(v1::ExportFormat format) {
  return format >= v1::EXPORT_FORMAT_STEP && format <= v1::EXPORT_FORMAT_G2;
}

absl::StatusOr<std::string> ExportCad(Compute& compute, const Model& model,
                                      const v1::ExportRequest& request, v1::ExportSummary& summary,
                                      Job& job) {
  summary.set_tolerance(request.has_tolerance()
                            ? request.tolerance()
                            : std::max(kExportToleranceShare * DiagonalOf(model), kSmallest));
  RETURN_IF_ERROR(CheckTolerance(summary.tolerance()));
  summary.set_tolerance_met(true);
  std::optional<Model> converted;
  if (model.content->cad() == nullptr && model.content->nets() == nullptr) {
    v1::ConvertRequest conversion;
    conversion.set_family(v1::FAMILY_NURBS);
    // The rest is for the curves that the writer may have to fit.
    conversion.set_tolerance(0.9 * summary.tolerance());
    v1::ConvertResult result;
    ASSIGN_OR_RETURN(converted, Within("it must become NURBS for this format: ",
                                       ConvertModel(compute, model, conversion, result, job)));
    summary.set_max_error(result.max_error());
    *summary.mutable_warnings() = result.warnings();
  }
  const Model& source = converted ? *converted : model;
  formats::CadText file;
  if (request.format() != v1::EXPORT_FORMAT_G2) {
    const double room =
        std::max(summary.tolerance() - summary.max_error(), summary.tolerance() / 10);
    const std::string& name = model.description.name();
    ASSIGN_OR_RETURN(file, WriteShapes(source,
                                       {name.empty() ? "model" : name,
                                        ParseUnit(model.description.units()).value_or(""), room},
                                       request.format(), summary, job));
  } else if (source.content->nets() != nullptr) {
    file.text = formats::WriteG2(*source.content->nets());
  } else {
    return absl::FailedPreconditionError(
        "a .g2 file is written for splines, not for a CAD model's trimmed faces; use STEP or IGES");
  }
  summary.set_max_error(summary.max_error() + file.max_error);
  if (summary.max_error() > summary.tolerance()) {
    summary.set_tolerance_met(false);
    if (file.max_error > 0)
      summary.add_warnings("the tolerance was missed where a curve cannot be divided any further");
  }
  return std::move(file.text);
}

}  // namespace batten::operations
