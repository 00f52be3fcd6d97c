#include "server/geometry/fit/triangle_fit.h"

#include <Eigen/Cholesky>
#include <utility>

#include "server/geometry/blending/connectivity.h"
#include "server/geometry/blending/hermite.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/fit/delaunay.h"
#include "server/geometry/fit/problem.h"

namespace batten {
namespace {

// Sets a vertex's local, and the places of its neighbours in it.
void FitVertex(std::span<const double> points, size_t index, Vec3 normal, TriangleVertex& vertex) {
  using Terms = Eigen::Matrix<double, 5, 1>;
  const Vec3 point(&points[3 * index]);
  normal = normal.isZero(0) ? Vec3::UnitZ() : normal.normalized();
  const Vec3 along = normal.unitOrthogonal();
  const Vec3 across = normal.cross(along);
  double unit = 1e-100;
  for (const size_t neighbour : vertex.neighbours)
    unit = std::max(unit, (Vec3(&points[3 * neighbour]) - point).norm());
  // What the neighbours leave open stays flat, and the normal resists tilting.
  Eigen::Matrix<double, 5, 5> system = Terms(1e-1, 1e-1, 1e-3, 1e-3, 1e-3).asDiagonal();
  Terms right = Terms::Zero();
  for (const size_t neighbour : vertex.neighbours) {
    const Vec3 offset = (Vec3(&points[3 * neighbour]) - point) / unit;
    const double u = offset.dot(along);
    const double v = offset.dot(across);
    vertex.neighbour_parameters.insert(vertex.neighbour_parameters.end(), {u, v});
    const Terms terms(u, v, u * u / 2, u * v, v * v / 2);
    system += terms * terms.transpose();
    right += terms * offset.dot(normal);
  }
  Eigen::Matrix<double, 3, 6> jet;
  jet << point, unit * normal * system.ldlt().solve(right).transpose();
  jet.col(1) += unit * along;
  jet.col(2) += unit * across;
  vertex.local = TaylorTriangle(2, {jet.data(), jet.data() + jet.size()});
}

}  // namespace

absl::StatusOr<Fitted<Tin>> FitTin(Compute& compute, std::span<const double> points,
                                   TinDefinition tin, const FitOptions& options) {
  if (points.size() / 3 > kMaxTinTriangles / 2)
    return TooLarge("points: there are %d; the limit for a TIN is %d", points.size() / 3,
                    kMaxTinTriangles / 2);
  ASSIGN_OR_RETURN(const fit::Problem problem, fit::Problem::ForHeights(points, options));
  if (tin.triangles.empty()) {
    fit::Triangulate(points, tin);
    if (tin.triangles.empty())
      return InvalidArgument("points: their x and y lie on one line, within rounding");
  } else {
    tin.vertices.assign(points.begin(), points.end());
  }
  Fitted<Tin> fit;
  ASSIGN_OR_RETURN(fit.spline, Tin::Create(std::move(tin)));
  ASSIGN_OR_RETURN(fit.residuals, problem.Residuals(compute, *fit.spline));
  const auto strays =
      std::ranges::count_if(fit.residuals, [](double residual) { return std::isnan(residual); });
  if (strays > 0)
    fit.warnings.push_back(
        absl::StrFormat("%d points belong to no triangle, and are passed over", strays));
  for (double& residual : fit.residuals) residual = std::isnan(residual) ? 0 : residual;
  fit.tolerance = problem.tolerance;
  fit.parameters = problem.samples.parameters;
  fit::Summarize(fit);
  if (fit.points_outside > 0) fit::ExplainMiss(fit.points_outside, std::nullopt, fit);
  return fit;
}

absl::StatusOr<Fitted<BlendingTriangles>> FitTriangles(std::span<const double> points,
                                                       std::vector<uint32_t> triangles,
                                                       const BFunctionSpec& function,
                                                       const FitOptions& options) {
  const size_t count = points.size() / 3;
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  RETURN_IF_ERROR(fit::CheckCoordinates(points, 3));
  RETURN_IF_ERROR(ValidateIndices(triangles, count, kMaxPatches));
  if (count > size_t{3} * kMaxPatches)
    return TooLarge("points: there are %d; the limit is %d", count, 3 * kMaxPatches);
  TrianglesDefinition definition{function, std::vector<TriangleVertex>(count)};
  std::vector<Vec3> normals(count, Vec3::Zero());
  for (int edge = 0; edge < std::ssize(triangles); ++edge) {
    const auto point = [&](size_t at) { return Vec3(&points[size_t{3} * triangles[at]]); };
    const Vec3 next = point(HalfEdges::Next(edge)) - point(edge);
    const Vec3 previous = point(HalfEdges::Previous(edge)) - point(edge);
    // Max's weights, which are exact on a sphere.
    normals[triangles[edge]] +=
        next.cross(previous) / std::max(next.squaredNorm() * previous.squaredNorm(), 1e-200);
    std::vector<uint32_t>& neighbours = definition.vertices[triangles[edge]].neighbours;
    neighbours.insert(neighbours.end(),
                      {triangles[HalfEdges::Next(edge)], triangles[HalfEdges::Previous(edge)]});
  }
  Fitted<BlendingTriangles> fit;
  Eigen::AlignedBox3d box;
  for (size_t i = 0; i < count; ++i) {
    TriangleVertex& vertex = definition.vertices[i];
    std::ranges::sort(vertex.neighbours);
    vertex.neighbours.erase(std::ranges::unique(vertex.neighbours).begin(),
                            vertex.neighbours.end());
    FitVertex(points, i, normals[i], vertex);
    box.extend(Vec3(&points[3 * i]));
    fit.parameters.push_back(static_cast<double>(i));
    fit.residuals.push_back((PointOf(vertex) - Vec3(&points[3 * i])).norm());
  }
  definition.triangles = std::move(triangles);
  ASSIGN_OR_RETURN(fit.spline, BlendingTriangles::Create(std::move(definition)));
  fit.tolerance = options.tolerance.value_or(1e-3 * box.diagonal().norm());
  fit::Summarize(fit);
  return fit;
}

}  // namespace batten
