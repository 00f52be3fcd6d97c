#include "server/geometry/query/figure.h"

#include "server/geometry/core/piece_bounds.h"
#include "server/geometry/refined/cells.h"
#include "server/geometry/refined/refined.h"

namespace batten::query {
namespace {

// The sign of a volume's Jacobian, by its sum over a few points.
absl::StatusOr<double> HandednessOf(Compute& compute, const Patch& volume) {
  Knots lines(3);
  for (int axis = 0; axis < 3; ++axis) {
    for (const double node : ChebyshevNodes(5))
      lines[axis].push_back(volume.domain()[axis].At(node));
  }
  ASSIGN_OR_RETURN(const Buffer rows, EvaluateWhole(compute, volume, lines, 1));
  double sum = 0;
  for (size_t i = 0; i < rows.as<double>().size(); i += 12)
    sum += Eigen::Map<const Eigen::Matrix3d>(&rows.as<double>()[i + 3]).determinant();
  return sum < 0 ? -1 : 1;
}

// Adds the parts of a span that have data.
void AddCovered(const Coverage& coverage, const Rectangle& span, std::vector<Rectangle>& spans) {
  Pace(50);
  Box inner;
  std::array<std::array<int, 2>, 2> cells{};
  for (const int axis : {0, 1}) {
    // A span that ends on a line of the coverage does not reach the cell past it.
    const double inset = std::min(1e-6 * coverage.CellLength(axis), span[axis].length() / 2);
    inner[axis] = {span[axis].min + inset, span[axis].max - inset};
    for (const int end : {0, 1})
      cells[axis][end] =
          Coverage::CellOf(coverage.box()[axis], coverage.counts()[axis], inner[axis].At(end));
  }
  const Coverage::Share share = coverage.Over(inner);
  if (share == Coverage::Share::kAll) spans.push_back(span);
  if (share != Coverage::Share::kSome) return;
  const int axis = cells[0][1] - cells[0][0] >= cells[1][1] - cells[1][0] ? 0 : 1;
  const int line = (cells[axis][0] + cells[axis][1] + 1) / 2;
  std::array halves = {span, span};
  halves[0][axis].max = halves[1][axis].min =
      coverage.box()[axis].min + line * coverage.CellLength(axis);
  for (const Rectangle& half : halves) AddCovered(coverage, half, spans);
}

}  // namespace

Transform Figure::FrameAt(const Vec3& origin) const {
  Transform frame = Transform::Identity();
  if (ground() == nullptr) return frame;
  const Stretch stretch = ground()->GroundStretch(origin.x(), origin.y());
  frame.linear().topLeftCorner<2, 2>() << stretch.x, stretch.shear, stretch.shear, stretch.y;
  return frame.translate(Vec3(-origin.x(), -origin.y(), 0));
}

double Figure::size() const {
  return (FrameAt(bounds.center()).linear() * bounds.diagonal()).norm();
}

Box3 ToBox3(const Box& box) {
  return {Vec3(box[0].min, box[1].min, box[2].min), Vec3(box[0].max, box[1].max, box[2].max)};
}

absl::StatusOr<std::vector<Sheet>> SheetsOf(Compute& compute, const Figure& figure) {
  std::vector<Sheet> sheets;
  for (int id = 0; id < std::ssize(figure.patches); ++id) {
    Pace(1000);
    const Patch& patch = *figure.patches[id];
    if (patch.parameters() < 3) {
      sheets.push_back({id, SpaceView(compute, patch)});
      continue;
    }
    if (patch.dimension() != 3)
      return Error(absl::StatusCode::kFailedPrecondition,
                   "patch %d has three parameters but dimension %d, so it has no surface; take an "
                   "isosurface of it first",
                   id, patch.dimension());
    ASSIGN_OR_RETURN(const double handedness, HandednessOf(compute, patch));
    for (int axis = 0; axis < 3; ++axis) {
      if (patch.axes()[axis].periodic) continue;  // Those two sides lie inside.
      const std::array along = {axis == 0 ? 1 : 0, axis == 2 ? 1 : 2};
      for (const int end : {0, 1}) {
        const double value = patch.domain()[axis].At(end);
        sheets.push_back({id, SpaceView(compute, patch, along[0], along[1], value), along, value,
                          (end == 1) == (axis != 1) ? handedness : -handedness});
      }
    }
  }
  return sheets;
}

absl::StatusOr<std::vector<Rectangle>> SpansOf(const Figure& figure, const Sheet& sheet) {
  const SpaceView& view = sheet.view;
  std::vector<Rectangle> spans;
  const auto add = [&](const Rectangle& span) {
    Pace(10);
    if (figure.masked) return AddCovered(figure.site->coverage, span, spans);
    spans.push_back(span);
  };
  // The lines through all its breaks would make very many more.
  const auto* refined = dynamic_cast<const Refined*>(&view.patch());
  if (refined != nullptr && refined->parameters() == 2) {
    for (const CutNode& node : refined->table().nodes()) {
      if (node.axis != CutNode::kLeaf || node.link < 0) continue;
      const std::span<const double> ends = refined->table().Ranges(node.link);
      add({Interval{ends[0], ends[1]}, {ends[2], ends[3]}});
    }
    return spans;
  }
  const std::vector<double>& u = view.axis(0).breaks;
  const std::vector<double> v = view.is_curve() ? std::vector{0.0, 0.0} : view.axis(1).breaks;
  if ((u.size() - 1) * (v.size() - 1) > kMaxControlPoints)
    return TooLarge(
        "patch %d has %d x %d spans, and the limit for a query is %d; convert it to NURBS "
        "with a tolerance first",
        sheet.patch, u.size() - 1, v.size() - 1, kMaxControlPoints);
  for (size_t i = 1; i < u.size(); ++i) {
    for (size_t j = 1; j < v.size(); ++j) add({Interval{u[i - 1], u[i]}, {v[j - 1], v[j]}});
  }
  return spans;
}

}  // namespace batten::query
