#include "server/geometry/tessellate/patch/layout.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/differential.h"
#include "server/geometry/core/numbers.h"

namespace batten::mesh {
namespace {

// As shares of the diagonal. Files written with six digits leave gaps of about a tenth of the
// first; below the second, triangles are finer than any feature.
constexpr double kWidestGap = 1e-5;
constexpr double kFinestResolution = 1e-5;
constexpr double kRoundingGap = 1e-11;
// A curve keeps a vertex at each corner sharper than this many radians.
constexpr double kLeastKink = 0.2;

// Evenly spaced values, ends included, a few for each span.
std::vector<double> SurveyLines(const ParameterAxis& axis, size_t most) {
  const size_t steps = std::clamp((axis.breaks.size() - 1) * 2 * axis.degree, size_t{4}, most);
  std::vector<double> lines;
  for (size_t i = 0; i <= steps; ++i) {
    lines.push_back(axis.domain().At(static_cast<double>(i) / static_cast<double>(steps)));
  }
  return lines;
}

// The most area that a sample of a grid may stand for: a box that reaches its furthest neighbours.
// Beside an extreme weight, the derivatives overstate the area a millionfold.
double MostAreaAround(std::span<const Jet> grid, size_t width, size_t index) {
  const auto apart = [&](bool exists, size_t other) {
    return exists ? (grid[other].point - grid[index].point).norm() : 0;
  };
  const size_t column = index % width;
  return 4 *
         std::max(apart(index >= width, index - width),
                  apart(index + width < grid.size(), index + width)) *
         std::max(apart(column > 0, index - 1), apart(column + 1 < width, index + 1));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Layout>> Layout::Create(Compute& compute, Patches patches) {
  std::unique_ptr<Layout> layout(new Layout());
  layout->patches_ = std::move(patches);
  for (int patch = 0; std::cmp_less(patch, layout->patches_.size()); ++patch) {
    const Patch& own = *layout->patches_[patch];
    const StandIn& stand_in = layout->stand_ins_.emplace_back(StandInFor(own));
    if (stand_in.patches.empty()) RETURN_IF_ERROR(layout->AddViews(compute, own, patch));
    for (const auto& part : stand_in.patches)
      RETURN_IF_ERROR(layout->AddViews(compute, *part, patch));
    layout->view_patches_.resize(layout->views_.size(), patch);
  }
  return layout;
}

absl::Status Layout::AddViews(Compute& compute, const Patch& source, int patch) {
  // Errors are measured on lines through all the breaks, which local refinement makes very many.
  double cells = 1;
  for (const ParameterAxis& axis : source.axes())
    cells *= static_cast<double>(axis.breaks.size() - 1);
  if (cells > kMaxControlPoints)
    return TooLarge(
        "patch %d has too many knots for an angle tolerance or render blocks; give a tolerance "
        "alone",
        patch);
  if (source.parameters() == 3) return AddVolume(compute, source, patch);
  views_.emplace_back(compute, source);
  return absl::OkStatus();
}

absl::Status Layout::Measure() {
  Eigen::AlignedBox3d box;
  for (const SpaceView& view : views_) RETURN_IF_ERROR(Survey(view, box));
  diagonal_ = box.diagonal().norm();
  magnitude_ = box.min().cwiseAbs().cwiseMax(box.max().cwiseAbs()).maxCoeff();
  return absl::OkStatus();
}

void Layout::TakeSize(const Layout& other) {
  diagonal_ = other.diagonal_;
  magnitude_ = other.magnitude_;
}

void Layout::Restore(const Face& face, Mesh& mesh) const {
  const StandIn& stand_in = stand_ins_[face.patch];
  if (stand_in.patches.empty()) return;
  const size_t count = patches_[face.patch]->parameters();
  for (size_t vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    stand_in.restore(std::span(mesh.positions).subspan(3 * vertex, 3),
                     std::span(mesh.parameters).subspan(count * vertex, count));
  }
}

absl::Status Layout::AddVolume(Compute& compute, const Patch& volume, int patch) {
  if (volume.dimension() != 3) {
    return InvalidArgument("patch %d has three parameters but dimension %d, so it has no surface",
                           patch, volume.dimension());
  }
  const std::array lines = {SurveyLines(volume.axes()[0], 8), SurveyLines(volume.axes()[1], 8),
                            SurveyLines(volume.axes()[2], 8)};
  const std::array<std::span<const double>, 3> grid = {lines[0], lines[1], lines[2]};
  ASSIGN_OR_RETURN(const Buffer rows, volume.EvaluatePoints(compute, kernels::GridPoints(grid), 1));
  double handedness = 0;
  for (size_t i = 0; i < rows.as<double>().size(); i += 12) {
    handedness += Eigen::Map<const Eigen::Matrix3d>(&rows.as<double>()[i + 3]).determinant();
  }
  for (int axis = 0; axis < 3; ++axis) {
    if (volume.axes()[axis].periodic) continue;  // Those two faces lie inside.
    for (const bool upper : {false, true}) {
      std::array along = {(axis + 1) % 3, (axis + 2) % 3};
      if (upper != (handedness >= 0)) std::swap(along[0], along[1]);  // Normals point outwards.
      views_.emplace_back(compute, volume, along[0], along[1],
                          volume.axes()[axis].domain().At(upper ? 1 : 0));
    }
  }
  return absl::OkStatus();
}

absl::Status Layout::Survey(const SpaceView& view, Eigen::AlignedBox3d& box) {
  const bool triangular = view.patch().triangular();
  const size_t most = view.is_curve() ? 4096 : triangular ? 4 : 64;
  const std::vector<double> along_u = SurveyLines(view.axis(0), most);
  const std::vector<double> along_v =
      view.is_curve() ? std::vector<double>{0} : SurveyLines(view.axis(1), most);
  std::vector<Vec2> points;
  for (const double u : along_u) {
    for (const double v : along_v) {
      if (!triangular || u + v <= 1) points.emplace_back(u, v);
    }
  }
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, view.Evaluate(points, 2));
  for (const Jet& jet : jets) box.extend(jet.point);
  if (view.is_curve()) return absl::OkStatus();
  const double cell = view.axis(0).domain().length() * view.axis(1).domain().length() /
                      static_cast<double>(along_u.size() * along_v.size());
  for (size_t i = 0; i < jets.size(); ++i) {
    const Jet& jet = jets[i];
    const Vec3 area = jet.du.cross(jet.dv);
    const double curvature =
        std::abs(FundamentalForms(jet, area.normalized()).curvature().gaussian);
    // A sample at a singular point could outweigh all the others.
    if (!(curvature * view.size() * view.size() < 1e6)) continue;
    const double share = std::min(area.norm() * cell,
                                  triangular ? HUGE_VAL : MostAreaAround(jets, along_v.size(), i));
    root_curvature_ += std::sqrt(curvature) * share;
    total_curvature_ += curvature * share;
  }
  return absl::OkStatus();
}

double Layout::EstimateTriangles(const Criteria& criteria) const {
  // On a unit sphere, an equilateral triangle has the area 2.6 error, or 0.43 side^2.
  return std::max(root_curvature_ / (2.6 * criteria.distance),
                  total_curvature_ / (0.43 * criteria.angle * criteria.angle));
}

absl::StatusOr<std::vector<Face>> Layout::Cut(const Criteria& criteria, bool by_block) const {
  std::vector<Face> faces;
  for (size_t i = 0; i < views_.size(); ++i) {
    ASSIGN_OR_RETURN(std::vector<Face> some,
                     CutFaces(views_[i], view_patches_[i], std::min(kLeastKink, criteria.angle / 2),
                              criteria.distance, by_block));
    const bool piece = views_[i].patch().triangular() && !patches_[view_patches_[i]]->triangular();
    for (size_t k = 0; k < some.size(); ++k) {
      some[k].piece = piece;
      if (by_block) some[k].block = static_cast<int64_t>(faces.size() + k) + 1;
    }
    if (faces.empty()) {
      faces = std::move(some);
    } else {
      std::ranges::move(some, std::back_inserter(faces));
    }
  }
  return faces;
}

absl::Status Layout::Connect(std::vector<Face> faces, const Criteria& criteria, Job& job) {
  const double resolution = std::max(criteria.distance / 2, kFinestResolution * diagonal_);
  RETURN_IF_ERROR(ParallelFor(faces.size(), [&](size_t i) -> absl::Status {
    RETURN_IF_ERROR(job.Check());
    return PlaceLines(faces[i], resolution);
  }));
  // Triangles meet exactly, and may be thinner than any other gap.
  double gap = std::ranges::all_of(faces, &Face::triangular) ? kRoundingGap : kWidestGap;
  // Welding the two feet of a narrow rib would pinch it off.
  for (const Face& face : faces) gap = std::clamp(face.thinness / diagonal_ / 8, kRoundingGap, gap);
  faces_.clear();
  curve_faces_.clear();
  curves_.clear();
  for (Face& face : faces)
    (face.view->is_curve() ? curve_faces_ : faces_).push_back(std::move(face));
  for (const Face& face : curve_faces_) {
    ASSIGN_OR_RETURN(SidePath path, SidePath::Create(face, 0));
    curves_.push_back(std::move(path));
  }
  const double weld =
      std::min(gap * diagonal_ + 1e-14 * magnitude_, kWeldShare * criteria.distance);
  ASSIGN_OR_RETURN(topology_, BuildTopology(faces_, weld, job));
  return absl::OkStatus();
}

}  // namespace batten::mesh
