#include "server/geometry/core/space_view.h"

#include <cmath>

#include "kernels/base/status.h"
#include "server/geometry/core/enclosure.h"

namespace batten {

SpaceView::SpaceView(Compute& compute, const Patch& patch) : compute_(&compute), patch_(&patch) {
  groups_ = is_curve() ? std::array{0, 1, -1, 2, -1, -1} : std::array{0, 1, 2, 3, 4, 5};
  MeasureSize();
}

SpaceView::SpaceView(Compute& compute, const Patch& volume, int u_axis, int v_axis, double value)
    : compute_(&compute), patch_(&volume), axes_{u_axis, v_axis}, fixed_value_(value) {
  constexpr std::array<std::array<int, 3>, 3> kSecond = {{{4, 5, 6}, {5, 7, 8}, {6, 8, 9}}};
  groups_ = {0,
             1 + u_axis,
             1 + v_axis,
             kSecond[u_axis][u_axis],
             kSecond[u_axis][v_axis],
             kSecond[v_axis][v_axis]};
  MeasureSize();
}

void SpaceView::MeasureSize() {
  for (const Interval& range : patch_->Bound(patch_->domain())) {
    if (range.empty()) continue;
    size_ = std::max(size_, range.length());
    magnitude_ = std::max({magnitude_, -range.min, range.max});
  }
}

void SpaceView::AppendParameters(const Vec2& at, std::vector<double>& parameters) const {
  std::array<double, 3> all = {fixed_value_, fixed_value_, fixed_value_};
  all[axes_[0]] = at.x();
  all[axes_[1]] = at.y();
  parameters.insert(parameters.end(), all.begin(), all.begin() + patch_->parameters());
}

Box SpaceView::Region(const Rectangle& ranges) const {
  Box region;
  region.fill({fixed_value_, fixed_value_});
  region[axes_[0]] = ranges[0];
  region[axes_[1]] = ranges[1];
  return region;
}

absl::StatusOr<std::vector<Enclosure>> SpaceView::Enclose(
    std::span<const Rectangle> rectangles) const {
  std::vector<Box> boxes;
  boxes.reserve(rectangles.size());
  for (const Rectangle& rectangle : rectangles) boxes.push_back(Region(rectangle));
  ASSIGN_OR_RETURN(
      std::vector<Enclosure> enclosures,
      patch_->Enclose(*compute_, boxes, {axes_[0], axes_[1], 3 - axes_[0] - axes_[1]}));
  for (size_t i = 0; i < enclosures.size() && is_graph(); ++i) {
    if (patch_->GroundStretch(rectangles[i][0].min, rectangles[i][1].min) != Stretch())
      return absl::UnimplementedError("its x and y are not lengths");
    Enclosure& graph = enclosures[i];
    graph = graph.Lane(0) * ToLanes(Vec3::Unit(patch_->parameters()));
    for (int axis = 0; axis < patch_->parameters(); ++axis) {
      graph.terms[Enclosure::kOne][axis] = rectangles[i][axis].At(0.5);
      graph.terms[Enclosure::kS + axis][axis] = rectangles[i][axis].length() / 2;
    }
  }
  return enclosures;
}

void SpaceView::ReadJet(const Vec2& at, const double* row, int order, Jet& jet) const {
  const std::array<Vec3*, 6> members = {&jet.point, &jet.du, &jet.dv, &jet.duu, &jet.duv, &jet.dvv};
  const int count = (order + 1) * (order + 2) / 2;
  const int dimension = patch_->dimension();
  const int first = dimension == 1 ? patch_->parameters() : 0;
  for (int i = 0; i < count; ++i) {
    if (dimension == 3 && groups_[i] >= 0) {
      *members[i] = Eigen::Map<const Vec3>(row + 3 * groups_[i]);
      continue;
    }
    members[i]->setZero();
    for (int k = 0; k < dimension && groups_[i] >= 0; ++k) {
      (*members[i])[first + k] = row[dimension * groups_[i] + k];
    }
  }
  if (dimension != 1) return;
  const Stretch stretch = patch_->GroundStretch(at.x(), at.y());
  const std::array<double, 2> place = stretch.Apply(at.x(), at.y());
  for (int k = 0; k < first; ++k) {
    jet.point[k] = place[k];
    if (order == 0) continue;
    (*members[1 + k])[k] = k == 0 ? stretch.x : stretch.y;
    if (first == 2) (*members[1 + k])[1 - k] = stretch.shear;
  }
}

absl::StatusOr<std::vector<Jet>> SpaceView::Evaluate(std::span<const Vec2> points,
                                                     int order) const {
  std::vector<Jet> jets(points.size());
  if (points.empty()) return jets;
  std::vector<double> parameters;
  std::span<const double> flat(points.data()->data(), 2 * points.size());
  if (patch_->parameters() != 2) {
    for (const Vec2& at : points) AppendParameters(at, parameters);
    flat = parameters;
  }
  ASSIGN_OR_RETURN(const Buffer buffer, patch_->EvaluatePoints(*compute_, flat, order));
  const std::span<const double> rows = buffer.as<double>();
  const size_t row_size = rows.size() / points.size();
  for (size_t i = 0; i < points.size(); ++i)
    ReadJet(points[i], &rows[i * row_size], order, jets[i]);
  return jets;
}

absl::StatusOr<std::vector<Vec3>> SpaceView::EvaluateGrid(std::span<const double> u,
                                                          std::span<const double> v) const {
  std::vector<std::span<const double>> grid(patch_->parameters(), {&fixed_value_, 1});
  grid[axes_[0]] = u;
  grid[axes_[1]] = v;
  ASSIGN_OR_RETURN(const Buffer buffer, patch_->EvaluateGrid(*compute_, grid, 0));
  const std::span<const double> rows = buffer.as<double>();
  std::vector<Vec3> points;
  points.reserve(u.size() * v.size());
  Jet jet;
  for (size_t i = 0; i < u.size(); ++i) {
    for (size_t j = 0; j < v.size(); ++j) {
      const size_t row = axes_[0] < axes_[1] ? i * v.size() + j : j * u.size() + i;
      ReadJet({u[i], v[j]}, &rows[row * patch_->dimension()], 0, jet);
      points.push_back(jet.point);
    }
  }
  return points;
}

}  // namespace batten
