#include "server/geometry/query/scene/sheet_faces.h"

#include "server/base/parallel.h"
#include "server/geometry/brep/shape_view.h"
#include "server/geometry/nurbs/knot_insertion.h"
#include "server/geometry/query/scene/arcs.h"
#include "server/geometry/query/scene/cells.h"
#include "server/geometry/query/scene/pieces.h"

namespace batten::query {
namespace {

constexpr size_t kSpansInDraft = 32;

// A NURBS that pieces would not hold exactly goes in the table as it is.
std::optional<kernels::ShapeId> AddWhole(const Sheet& sheet,
                                         kernels::ShapeTable::Builder& builder) {
  const auto* nurbs = dynamic_cast<const Nurbs*>(&sheet.view.patch());
  if (nurbs == nullptr || nurbs->dimension() == 1) return std::nullopt;
  if (nurbs->parameters() < 3)
    return brep::AddShape(brep::Shape::Spline(nurbs->definition()), builder);
  const int across = 3 - sheet.axes[0] - sheet.axes[1];
  return brep::AddShape(brep::Shape::Spline(SideOf(Clamped(nurbs->definition()), across,
                                                   sheet.fixed > nurbs->domain()[across].min)),
                        builder);
}

// Some spans of one sheet.
struct Batch {
  size_t sheet = 0;
  std::vector<Rectangle> spans;
  Draft draft;
  std::vector<Piece> pieces;
  double error = 0;
};

// `smooth` says that the pieces join as the sheet does, and that it has no gaps.
void AddLeaves(const Sheet& sheet, const Shells& shells, const kernels::ShapeTable& shapes,
               double slack, bool smooth, Batch& batch) {
  Draft& draft = batch.draft;
  const auto view = [&] { return SceneView(shapes, draft.data(), slack); };
  const bool is_curve = sheet.view.is_curve();
  Surroundings around{.reach = 1.5 * shells.gaps[batch.sheet]};
  std::vector<CellRecord> cells;
  for (const Piece& piece : batch.pieces) {
    const size_t face = draft.Add(std::array<double, layout::kFaceSize>{
        piece.shape, static_cast<double>(batch.sheet), is_curve ? 0.0 : shells.sides[batch.sheet],
        shells.InClosed(batch.sheet) ? 1.0 : 0.0});
    if (piece.shape < 0) draft.MarkLink(face + layout::kShape);
    // Each holds at most one wave. A piece that met a tolerance is smooth already.
    std::array<std::vector<double>, 2> lines;
    for (int axis = 0; axis < (is_curve ? 1 : 2); ++axis)
      lines[axis] = brep::Subdivided(std::array{piece.ranges[axis].min, piece.ranges[axis].max},
                                     batch.error > 0 ? 1 : (sheet.view.axis(axis).degree + 3) / 4);
    const auto add_border = [&](int axis, double across) {
      const PathRecord path = StraightPath(across * Vec2::Unit(1 - axis), Vec2::Unit(axis));
      AddArcs(path, SurveyPath(view(), piece.shape, path, lines[axis], slack),
              {face, slack, HUGE_VAL, [&](const Interval& /*range*/) { return around; }}, draft);
    };
    if (is_curve) {
      add_border(0, 0);
      continue;
    }
    cells.clear();
    for (size_t i = 1; i < lines[0].size(); ++i) {
      for (size_t j = 1; j < lines[1].size(); ++j)
        CutIntoCells(view(), {.shape = piece.shape},
                     {Interval{lines[0][i - 1], lines[0][i]}, {lines[1][j - 1], lines[1][j]}},
                     cells);
    }
    for (CellRecord& cell : cells) {
      if (smooth) MarkIfSmooth({sheet.view.axis(0).creases, sheet.view.axis(1).creases}, cell);
      AddCell(cell, face, draft);
    }
    for (const int axis : {0, 1}) {
      for (const double end : {0.0, 1.0}) {
        if (piece.ranges[axis].At(end) == sheet.view.axis(axis).domain().At(end))
          add_border(1 - axis, JustInside(piece.ranges[axis]).At(end));
      }
    }
  }
}

}  // namespace

absl::StatusOr<SheetFaces> AddSheets(const Figure& figure, std::span<const Sheet> sheets,
                                     const Shells& shells, const Transform& frame, double slack,
                                     double tolerance, Draft& draft) {
  kernels::ShapeTable::Builder builder;
  std::vector<std::optional<kernels::ShapeId>> whole;
  std::vector<std::optional<PolynomialForm>> forms;
  std::vector<Batch> batches;
  for (size_t i = 0; i < sheets.size(); ++i) {
    forms.push_back(sheets[i].view.patch().Polynomials());
    if (!FitsPieces(sheets[i].view.patch(), forms[i])) forms[i].reset();
    whole.push_back(forms[i] ? std::nullopt : AddWhole(sheets[i], builder));
    ASSIGN_OR_RETURN(const std::vector<Rectangle> spans, SpansOf(figure, sheets[i]));
    for (size_t k = 0; k < spans.size(); ++k) {
      if (k % kSpansInDraft == 0) batches.push_back({i});
      batches.back().spans.push_back(spans[k]);
    }
  }
  SheetFaces faces{std::make_shared<const kernels::ShapeTable>(std::move(builder))};
  PieceWriter writer(frame, std::max(tolerance, slack));
  RETURN_IF_ERROR(ParallelFor(batches.size(), [&](size_t i) -> absl::Status {
    Batch& batch = batches[i];
    if (const std::optional<kernels::ShapeId> shape = whole[batch.sheet]) {
      for (const Rectangle& span : batch.spans)
        batch.pieces.push_back({span, static_cast<double>(*shape)});
    } else {
      ASSIGN_OR_RETURN(batch.error, writer.Write(sheets[batch.sheet], forms[batch.sheet],
                                                 batch.spans, batch.draft, batch.pieces));
    }
    return absl::OkStatus();
  }));
  for (const Batch& batch : batches) faces.error = std::max(faces.error, batch.error);
  RETURN_IF_ERROR(ParallelFor(batches.size(), [&](size_t i) {
    AddLeaves(sheets[batches[i].sheet], shells, *faces.shapes, slack + 2 * faces.error,
              !figure.masked && faces.error == 0, batches[i]);
    return absl::OkStatus();
  }));
  for (Batch& batch : batches) {
    Pace(5000);
    draft.Append(std::move(batch.draft));
  }
  return faces;
}

}  // namespace batten::query
