#include "server/geometry/blending/triangles.h"

#include <Eigen/Geometry>
#include <numeric>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/blending/triangle_table.h"
#include "server/base/parallel.h"
#include "server/geometry/blending/bernstein.h"
#include "server/geometry/blending/connectivity.h"
#include "server/geometry/blending/enclosures.h"
#include "server/geometry/core/numbers.h"

namespace batten {
namespace {

// A column for each corner of a triangle, with its parameters in a local.
using Corners = Eigen::Matrix<double, 2, 3>;

// In the nets of all triangles together.
constexpr size_t kMaxNetPoints = 2 * kMaxControlPoints;

class BlendedTriangle final : public TriangularPatch {
 public:
  BlendedTriangle(const BFunctionSpec& spec, std::shared_ptr<const BFunction> function, int degree,
                  std::vector<double> nets)
      : function_(std::move(function)), degree_(degree), nets_(std::move(nets)) {
    AddTo(digest_, spec);
    digest_.Add(nets_);
  }

  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    return kernels::EvaluateBlendedTriangle(compute, *function_, degree_, nets_, points, order);
  }

  Box Bound(const Box& /*region*/) const override {
    Box box;
    for (size_t i = 0; i < nets_.size(); i += 4) {
      for (int k = 0; k < 3; ++k) box[k].Extend(nets_[i + k] / nets_[i + 3]);
    }
    return box;
  }

  std::optional<uint64_t> Fingerprint(const Box& /*region*/) const override {
    return digest_.value();
  }

  absl::StatusOr<std::vector<Enclosure>> Enclose(
      Compute& compute, std::span<const Box> boxes,
      const std::array<int, 3>& /*order*/) const override {
    ASSIGN_OR_RETURN(const std::vector<Lanes> middles, MiddlesOf(compute, *this, boxes));
    std::vector<Enclosure> enclosures(boxes.size());
    for (size_t i = 0; i < boxes.size(); ++i)
      enclosures[i] = EncloseBlendedTriangle(*function_, degree_, nets_, boxes[i], middles[i]);
    return enclosures;
  }

 private:
  std::shared_ptr<const BFunction> function_;
  int degree_;
  std::vector<double> nets_;
  Digest digest_;
};

int TotalDegree(const Local& local) {
  return std::reduce(local.degrees.begin(), local.degrees.end());
}

// The local over a triangle in its parameters, as a Bezier triangle with rows (wx, wy, wz, w).
RowMatrix SubTriangle(const Local& local, const Corners& corners, int degree) {
  std::vector<PlacedBasis> bases;
  if (local.degrees.size() == 1) {
    bases.push_back({local.degrees[0], Eigen::MatrixXd(3, 3)});
    bases[0].corners << 1 - corners.colwise().sum().array(), corners;
  }
  for (int axis = 0; axis < 2 && local.degrees.size() == 2; ++axis) {
    bases.push_back({local.degrees[axis], Eigen::MatrixXd(2, 3)});
    bases[axis].corners << 1 - corners.row(axis).array(), corners.row(axis);
  }
  const std::vector<double> net = HomogeneousNet(local, 3).values;
  return Restriction(bases, degree)
      .lazyProduct(Eigen::Map<const RowMatrix>(net.data(), std::ssize(net) / 5, 5).leftCols(4));
}

absl::Status ValidateVertex(const TriangleVertex& vertex) {
  const Local& local = vertex.local;
  if (local.arc_rate || !local.local_weights.empty())
    return InvalidArgument("local has an arc or local_weights, which triangles do not take");
  const auto is_degree = [](int degree) {
    return degree >= 0 && degree <= kernels::kMaxTriangleDegree;
  };
  if (local.degrees.empty() || local.degrees.size() > 2 ||
      !std::ranges::all_of(local.degrees, is_degree) || !is_degree(TotalDegree(local))) {
    return InvalidArgument(
        "local.degrees is [%.40s]; it needs one for a Bezier triangle or two for a patch, with a "
        "sum up to %d",
        absl::StrJoin(local.degrees, ", "), kernels::kMaxTriangleDegree);
  }
  const size_t points = local.degrees.size() == 1 ? kernels::DerivativeCount(2, local.degrees[0])
                                                  : Product(local.counts());
  RETURN_IF_ERROR(Within("local.", ValidateNumbers(local, points, 3)));
  if (vertex.neighbour_parameters.size() != 2 * vertex.neighbours.size()) {
    return InvalidArgument("neighbour_parameters has %d numbers for %d neighbours; give two each",
                           vertex.neighbour_parameters.size(), vertex.neighbours.size());
  }
  RETURN_IF_ERROR(CheckFinite("parameters", vertex.parameters));
  return CheckFinite("neighbour_parameters", vertex.neighbour_parameters);
}

// Where the triangle of a half-edge lies in the local of the vertex that the edge starts from.
absl::StatusOr<Corners> PlaceTriangle(const TrianglesDefinition& definition, const HalfEdges& edges,
                                      int edge) {
  const TriangleVertex& vertex = definition.vertices[definition.triangles[edge]];
  const bool alone = edges.Twin(edge) == HalfEdges::kBorder &&
                     edges.Twin(HalfEdges::Previous(edge)) == HalfEdges::kBorder;
  Corners corners;
  corners.col(edge % 3) = Eigen::Vector2d(vertex.parameters.data());
  for (int step = 0; step < 2; ++step) {
    const int other = step == 0 ? HalfEdges::Next(edge) : HalfEdges::Previous(edge);
    const auto found = std::ranges::find(vertex.neighbours, definition.triangles[other]);
    auto corner = corners.col(other % 3);
    if (found != vertex.neighbours.end()) {
      corner =
          Eigen::Vector2d(&vertex.neighbour_parameters[2 * (found - vertex.neighbours.begin())]);
    } else if (alone && vertex.neighbours.empty()) {
      corner = Eigen::Vector2d::Unit(step);
    } else {
      return InvalidArgument(
          "vertices[%d].neighbours lacks vertex %d, with which it shares triangle %d",
          definition.triangles[edge], definition.triangles[other], edge / 3);
    }
  }
  return corners;
}

absl::StatusOr<std::vector<double>> MakeNets(const TrianglesDefinition& definition,
                                             const HalfEdges& edges, int triangle, int degree) {
  std::vector<double> nets;
  std::array<Eigen::Vector3d, 3> points;
  for (int k = 0; k < 3; ++k) {
    const uint32_t vertex = definition.triangles[3 * triangle + k];
    ASSIGN_OR_RETURN(const Corners corners, PlaceTriangle(definition, edges, 3 * triangle + k));
    const RowMatrix net = SubTriangle(definition.vertices[vertex].local, corners, degree);
    if (!(net.col(3).minCoeff() > 0 &&
          (net.array().abs().colwise() / net.col(3).array() <= kLargest).all())) {
      return InvalidArgument(
          "vertices[%d].neighbour_parameters put triangle %d where the local is unbounded or its "
          "weights are not positive",
          vertex, triangle);
    }
    const auto corner = net.row(k == 0 ? 0 : net.rows() - 1 - (k == 1 ? degree : 0));
    points[k] = corner.head<3>() / corner[3];
    nets.insert(nets.end(), net.data(), net.data() + net.size());
  }
  const Eigen::Vector3d first = points[1] - points[0];
  const Eigen::Vector3d second = points[2] - points[0];
  if (first.cross(second).norm() <= 1e-13 * (first.squaredNorm() + second.squaredNorm()))
    return InvalidArgument("triangles: triangle %d is degenerate; its corners lie on one line",
                           triangle);
  return nets;
}

}  // namespace

Eigen::Vector3d PointOf(const TriangleVertex& vertex) {
  const Corners corners = Eigen::Vector2d(vertex.parameters.data()).replicate<1, 3>();
  const RowMatrix net = SubTriangle(vertex.local, corners, TotalDegree(vertex.local));
  return net.row(0).head<3>() / net(0, 3);
}

absl::StatusOr<std::shared_ptr<const BlendingTriangles>> BlendingTriangles::Create(
    TrianglesDefinition definition) {
  const std::vector<uint32_t>& triangles = definition.triangles;
  RETURN_IF_ERROR(ValidateIndices(triangles, definition.vertices.size(), kMaxPatches));
  for (size_t i = 0; i < definition.vertices.size(); ++i) {
    const absl::Status status = ValidateVertex(definition.vertices[i]);
    if (!status.ok()) return Within(absl::StrFormat("vertices[%d].", i), status);
  }
  ASSIGN_OR_RETURN(
      const HalfEdges edges,
      LinkTriangles(triangles, definition.vertices.size(),
                    {.clash = "face opposite ways; list every triangle counter-clockwise",
                     .allow_pinched_vertices = false}));
  ASSIGN_OR_RETURN(const auto function, Within("function.", MakeBFunction(definition.function)));

  std::vector<int> degrees(triangles.size() / 3);
  for (size_t i = 0; i < triangles.size(); ++i) {
    degrees[i / 3] = std::max(degrees[i / 3], TotalDegree(definition.vertices[triangles[i]].local));
  }
  size_t points = 0;
  for (const int degree : degrees) points += size_t{3} * kernels::DerivativeCount(2, degree);
  if (points > kMaxNetPoints) {
    return TooLarge("triangles: at these degrees their nets have %d points; the limit is %d",
                    points, kMaxNetPoints);
  }
  std::shared_ptr<BlendingTriangles> surface(new BlendingTriangles());
  surface->patches_.resize(degrees.size());
  RETURN_IF_ERROR(ParallelFor(degrees.size(), [&](size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(std::vector<double> nets,
                     MakeNets(definition, edges, static_cast<int>(i), degrees[i]));
    surface->patches_[i] = std::make_shared<BlendedTriangle>(definition.function, function,
                                                             degrees[i], std::move(nets));
    return absl::OkStatus();
  }));
  surface->definition_ = std::move(definition);
  return surface;
}

}  // namespace batten
