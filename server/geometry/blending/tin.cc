#include "server/geometry/blending/tin.h"

#include <cmath>
#include <utility>

#include "kernels/base/job.h"
#include "server/geometry/blending/connectivity.h"
#include "server/geometry/core/enclosure.h"
#include "server/geometry/core/numbers.h"

namespace batten {
namespace {

// A bilinear patch folds where its quadrilateral is not convex, and steepens without bound just
// before. So the other diagonal must cross the edge at least this share from its ends.
constexpr double kLeastCrossing = 0.01;

class TinPiece final : public TriangularPatch {
 public:
  TinPiece(std::shared_ptr<const kernels::TinTable> table, int triangle, const Digest& settings)
      : table_(std::move(table)), triangle_(triangle), settings_(settings) {}

  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    return table_->EvaluateTriangle(compute, triangle_, points, order);
  }

  Box Bound(const Box& /*region*/) const override {
    Box box;
    for (int i = 0; i < 6; ++i) {
      const std::span<const double> point = Vertex(i);
      for (size_t k = i < 3 ? 0 : 2; k < point.size(); ++k) box[k].Extend(point[k]);
    }
    return box;
  }

  std::optional<uint64_t> Fingerprint(const Box& /*region*/) const override {
    Digest digest = settings_;
    for (int i = 0; i < 6; ++i) digest.Add(Vertex(i));
    return digest.value();
  }

  absl::StatusOr<std::vector<Enclosure>> Enclose(
      Compute& /*compute*/, std::span<const Box> /*boxes*/,
      const std::array<int, 3>& /*order*/) const override {
    return absl::UnimplementedError(
        "a TIN blends by ratios that have no limit at its vertices, and no bound is known for "
        "them");
  }

 private:
  // The corners, and then the vertices across the edges, which are empty on the border.
  std::span<const double> Vertex(int i) const {
    const int32_t entry = table_->triangle(triangle_)[i];
    if (entry == -1) return {};
    return std::span(table_->vertices()).subspan(size_t{3} * (entry < 0 ? -2 - entry : entry), 3);
  }

  std::shared_ptr<const kernels::TinTable> table_;
  int triangle_;
  Digest settings_;
};

// The triangles as the kernel reads them, all counter-clockwise.
absl::StatusOr<std::vector<int32_t>> ListTriangles(std::vector<uint32_t> triangles,
                                                   size_t vertex_count, const PlanView& plan) {
  for (size_t i = 0; i < triangles.size(); i += 3) {
    Pace(200);
    if (plan.IsSliver(triangles[i], triangles[i + 1], triangles[i + 2]))
      return InvalidArgument("triangles: triangle %d is degenerate; seen from above it has no area",
                             i / 3);
    if (plan.Area(triangles[i], triangles[i + 1], triangles[i + 2]) < 0)
      std::swap(triangles[i + 1], triangles[i + 2]);
  }
  ASSIGN_OR_RETURN(const HalfEdges edges,
                   LinkTriangles(triangles, vertex_count,
                                 {.clash = "overlap seen from above, so they are no height surface",
                                  .allow_pinched_vertices = true}));
  std::vector<int32_t> listed(2 * triangles.size(), -1);
  for (int edge = 0; edge < edges.size(); ++edge) {
    Pace();
    const int first = 2 * (edge - edge % 3);
    listed[first + edge % 3] = static_cast<int32_t>(triangles[edge]);
    if (edges.Twin(edge) < edge) continue;
    const std::array apexes = {HalfEdges::Previous(edge), HalfEdges::Previous(edges.Twin(edge))};
    const double left = plan.Area(triangles[apexes[0]], triangles[edge], triangles[apexes[1]]);
    const double right =
        plan.Area(triangles[apexes[0]], triangles[apexes[1]], triangles[edges.Twin(edge)]);
    const bool bilinear = std::min(left, right) >= kLeastCrossing * (left + right);
    for (int side = 0; side < 2; ++side) {
      const auto across = static_cast<int32_t>(triangles[apexes[1 - side]]);
      listed[apexes[side] / 3 * 6 + 3 + apexes[side] % 3] = bilinear ? across : -2 - across;
    }
  }
  return listed;
}

}  // namespace

PlanView::PlanView(std::span<const double> vertices) : vertices_(vertices) {
  for (size_t i = 0; i < vertices.size(); ++i) box_[i % 3].Extend(vertices[i]);
  for (const Interval& range : std::span(box_).first(2)) {
    least_height_ =
        std::max(least_height_, 4e-9 * range.length() + 1e-13 * std::max(-range.min, range.max));
  }
}

double PlanView::Area(uint32_t a, uint32_t b, uint32_t c) const {
  const auto offset = [&](size_t to, int k) {
    return vertices_[3 * to + k] - vertices_[size_t{3} * a + k];
  };
  return offset(b, 0) * offset(c, 1) - offset(b, 1) * offset(c, 0);
}

bool PlanView::IsSliver(uint32_t a, uint32_t b, uint32_t c) const {
  const auto length = [&](size_t from, size_t to) {
    return std::hypot(vertices_[3 * to] - vertices_[3 * from],
                      vertices_[3 * to + 1] - vertices_[3 * from + 1]);
  };
  return std::abs(Area(a, b, c)) <=
         least_height_ * std::max({length(a, b), length(b, c), length(c, a)});
}

absl::StatusOr<std::shared_ptr<const Tin>> Tin::Create(TinDefinition definition) {
  const std::vector<double>& vertices = definition.vertices;
  if (vertices.size() % 3 != 0)
    return InvalidArgument("vertices has %d numbers; it needs x, y and z for each",
                           vertices.size());
  if (vertices.size() / 3 > kMaxControlPoints)
    return TooLarge("vertices: there are %d; the limit is %d", vertices.size() / 3,
                    kMaxControlPoints);
  RETURN_IF_ERROR(CheckFinite("vertices", vertices));
  RETURN_IF_ERROR(ValidateIndices(definition.triangles, vertices.size() / 3, kMaxTinTriangles));
  ASSIGN_OR_RETURN(auto function, Within("function.", MakeBFunction(definition.function)));
  const PlanView plan(vertices);
  ASSIGN_OR_RETURN(std::vector<int32_t> listed,
                   ListTriangles(definition.triangles, vertices.size() / 3, plan));

  std::shared_ptr<Tin> tin(new Tin());
  tin->table_ = std::make_shared<kernels::TinTable>(vertices, std::move(listed),
                                                    definition.by_angles, std::move(function));
  // Sheets that lie over each other need share no edge.
  for (size_t i = 0; i < definition.triangles.size() / 3; ++i) {
    Pace(5000);
    std::array<double, 2> middle{};
    for (const size_t vertex : tin->table_->triangle(i).first(3)) {
      for (int k = 0; k < 2; ++k) middle[k] += vertices[3 * vertex + k] / 3;
    }
    if (const int found = tin->table_->Locate(middle[0], middle[1]); std::cmp_not_equal(found, i)) {
      return InvalidArgument(
          "triangles: triangles %d and %d overlap seen from above, so they are no height surface",
          found, i);
    }
  }
  for (int axis = 0; axis < 2; ++axis)
    tin->axes_[axis].breaks = {plan.box()[axis].min, plan.box()[axis].max};
  tin->heights_ = plan.box()[2];
  tin->definition_ = std::move(definition);
  return tin;
}

Patches Tin::Pieces() const {
  Digest settings;
  AddTo(settings, definition_.function);
  settings.Add({definition_.by_angles ? 1.0 : 0.0});
  Patches pieces(definition_.triangles.size() / 3);
  for (int i = 0; std::cmp_less(i, pieces.size()); ++i)
    pieces[i] = std::make_shared<TinPiece>(table_, i, settings);
  return pieces;
}

}  // namespace batten
