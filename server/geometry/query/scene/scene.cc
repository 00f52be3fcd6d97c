#include "server/geometry/query/scene/scene.h"

#include "server/base/parallel.h"
#include "server/geometry/query/measure/census.h"
#include "server/geometry/query/scene/cad_faces.h"
#include "server/geometry/query/scene/sheet_faces.h"

namespace batten::query {
namespace {

// Enough to tell which way a shell faces.
constexpr double kRoughVolume = 0.05;

// As kSolids.
int CountSolids(const Shells& shells, std::span<const int> own) {
  const auto closed =
      std::ranges::count_if(own, [&](int shell) { return shells.shells[shell].closed(); });
  return closed == 0 ? 0 : own.size() == 1 ? 1 : 2;
}

void AddTriangles(const TriangleMesh& mesh, const Shells& shells, const Transform& frame,
                  double slack, Draft& draft) {
  for (size_t i = 0; i < mesh.triangle_count(); ++i) {
    Pace();
    if (shells.shell_of[i] < 0) continue;
    std::array<double, layout::kTriangleSize> record = {
        layout::kTriangleLeaf, static_cast<double>(i),
        shells.sides[i] * (shells.InClosed(i) ? 2.0 : 1.0)};
    Box3 box;
    for (int k = 0; const Vec3& corner : CornersOf(mesh, i)) {
      Put(frame * corner, &record[layout::kTriangleCorners + 3 * k++]);
      box.extend(frame * corner);
    }
    draft.AddLeaf(record, Widened(box, slack));
  }
}

absl::StatusOr<Scene> SceneOfCad(const brep::Brep& cad, const Shells& shells,
                                 std::span<const std::vector<int>> shells_of_parts) {
  std::vector<Draft> faces(cad.faces().size());
  RETURN_IF_ERROR(ParallelFor(faces.size(), [&](size_t face) -> absl::Status {
    if (shells.shell_of[face] < 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(faces[face], DraftOfFace(cad, static_cast<int>(face), shells));
    return absl::OkStatus();
  }));
  Draft draft;
  std::vector<Placement> placements;
  double gap = 0;
  for (size_t i = 0; i < cad.parts().size(); ++i) {
    const brep::Part& part = cad.parts()[i];
    for (const int face : part.faces) {
      Pace(1000);
      draft.Append(std::move(faces[face]));
      if (shells.shell_of[face] < 0) continue;
      for (const brep::Use& use : cad.geometry().UsesOf(face))
        gap = std::max(gap, 2 * part.scale * cad.edges()[use.trim->edge].gap);
    }
    if (!draft.has_leaves()) continue;
    const auto [root, box] = draft.PlantTree();
    for (const brep::Instance& instance : part.instances)
      placements.push_back({root, box, SlackOf(part.bounds),
                            CountSolids(shells, shells_of_parts[i]), instance.node,
                            instance.transform});
  }
  return Scene{.table = FinishTable(std::move(draft), placements,
                                    {cad.shared_from_this(), &cad.geometry().table()}),
               .gap = gap,
               .shape_bytes = cad.bytes()};
}

absl::StatusOr<Scene> SceneOfOneBody(const Figure& figure, std::span<const Sheet> sheets,
                                     const Shells& shells, int solids, double tolerance) {
  const Transform frame = figure.FrameAt(figure.bounds.center());
  // Coordinates are rounded before the frame moves them.
  const Transform unmoved(frame.linear());
  Placement placement{.slack = SlackOf(figure.bounds.transformed(unmoved)), .solids = solids};
  Draft draft;
  SheetFaces faces;
  if (figure.mesh != nullptr) {
    AddTriangles(*figure.mesh, shells, frame, placement.slack, draft);
  } else {
    ASSIGN_OR_RETURN(faces,
                     AddSheets(figure, sheets, shells, frame, placement.slack, tolerance, draft));
  }
  // Pieces that follow a surface may leave cracks of twice their error between them.
  placement.slack += 2 * faces.error;
  std::tie(placement.root, placement.box) = draft.PlantTree();
  Scene scene{.table = FinishTable(std::move(draft), {&placement, 1}, faces.shapes),
              .frame = frame,
              .error = 3 * faces.error};
  if (faces.shapes) scene.shape_bytes = faces.shapes->bytes();
  for (const Sheet& sheet : sheets)
    scene.labels.push_back({sheet.patch, sheet.axes, sheet.fixed, sheet.view.patch().triangular()});
  for (const double gap : shells.gaps) scene.gap = std::max(scene.gap, gap);
  return scene;
}

}  // namespace

std::vector<const double*> Scene::Placements() const {
  std::vector<const double*> placements;
  ForEachLeaf(
      *table.view().At(layout::kSceneRoot), [](const Box3& /*box*/) { return true; },
      [&](const double* placement) { placements.push_back(placement); });
  return placements;
}

Transform TransformOf(const double* placement) {
  Transform transform;
  transform.matrix() = Eigen::Map<const Eigen::Matrix4d>(placement + layout::kColumns).topRows<3>();
  return transform;
}

double SlackOf(const Box3& box) {
  return 1e-11 * box.diagonal().norm() +
         1e-14 * box.min().cwiseAbs().cwiseMax(box.max().cwiseAbs()).maxCoeff() + kSmallest;
}

kernels::SceneTable FinishTable(Draft draft, std::span<const Placement> placements,
                                std::shared_ptr<const kernels::ShapeTable> shapes) {
  for (const Placement& placement : placements) {
    if (placement.box.isEmpty()) continue;
    std::array<double, layout::kPlacementSize> record = {
        placement.root, static_cast<double>(placement.node), brep::ScaleOf(placement.transform),
        placement.slack};
    for (int k = 0; k < 4; ++k)
      Put(placement.transform.matrix().col(k), &record[layout::kColumns + 4 * k]);
    record[layout::kSolids] = placement.solids;
    Put(placement.box.min(), &record[layout::kLow]);
    Put(placement.box.max(), &record[layout::kHigh]);
    const Box3 box = placement.box.transformed(placement.transform);
    draft.AddLeaf(record, Widened(box, SlackOf(box)));
  }
  const double root = draft.PlantTree().first;
  *draft.at(layout::kSceneRoot) = root;
  // A device takes no empty buffer.
  static const auto none =
      std::make_shared<const kernels::ShapeTable>(kernels::ShapeTable::Builder());
  if (!shapes) shapes = none;
  return {std::move(shapes), std::move(draft).Finish()};
}

absl::StatusOr<Scene> MakeScene(Compute& compute, const Figure& figure, double tolerance,
                                Job& job) {
  job.Report("indexing", 0);
  ASSIGN_OR_RETURN(const std::vector<Sheet> sheets, SheetsOf(compute, figure));
  ASSIGN_OR_RETURN(Shells shells, FindShells(figure, sheets, job));
  if (std::ranges::any_of(shells.shells, &Shells::Shell::closed)) {
    ASSIGN_OR_RETURN(Census census, Census::Take(figure, sheets, std::move(shells), kRoughVolume));
    shells = std::move(census.shells);
  }
  std::vector<std::vector<int>> shells_of_parts(figure.cad != nullptr ? figure.cad->parts().size()
                                                                      : 1);
  for (int shell = 0; shell < std::ssize(shells.shells); ++shell)
    shells_of_parts[shells.shells[shell].part].push_back(shell);
  ASSIGN_OR_RETURN(Scene scene,
                   figure.cad != nullptr
                       ? SceneOfCad(*figure.cad, shells, shells_of_parts)
                       : SceneOfOneBody(figure, sheets, shells,
                                        CountSolids(shells, shells_of_parts[0]), tolerance));
  for (const Shells::Shell& shell : shells.shells) {
    scene.has_solids |= shell.closed();
    if (scene.opening.empty()) scene.opening = shell.opening;
  }
  scene.assumptions = std::move(shells.assumptions);
  return scene;
}

}  // namespace batten::query
