// A model cut into nearly flat cells, arcs and triangles, with the trees that find them, in one
// flat array. server/geometry/query writes it, and layout.cl describes it.

#ifndef KERNELS_QUERY_SCENE_TABLE_H_
#define KERNELS_QUERY_SCENE_TABLE_H_

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "kernels/brep/shape_table.h"

namespace batten::kernels {

namespace scene {
#include "kernels/query/layout.cl"
}  // namespace scene

// The host's way to single records of a table, which may still be in the making. Both arrays must
// outlive it, and stay where they are.
class SceneView {
 public:
  // The record of a cell, but for its kind, face and marks.
  using Cell = std::array<double, scene::kCellSize>;

  SceneView(const ShapeTable& shapes, const double* table, double slack = 0)
      : shapes_(shapes.numbers().data()), table_(table), slack_(slack) {}

  const double* At(double link) const { return table_ + static_cast<size_t>(link); }

  // As ShapeTable::Surface, for a kShape. A curve does not depend on v.
  std::array<Padded, 6> Evaluate(double shape, double u, double v, bool second = false) const;
  // The parameters on a path, with two derivatives.
  std::array<Padded, 3> ParametersOn(const double* path, double t) const;
  bool InsideTrims(const double* face, double u, double v) const;
  // `ranges` are the least and greatest u, and the same of v. `samples` is 3 or 5.
  Cell Bound(double shape, const std::array<double, 4>& ranges, int samples) const;
  // The least and greatest height in the span of a grid that starts at a sample.
  static std::array<double, 2> HeightsOfSpan(const double* grid, int column, int row);

 private:
  const double* shapes_;
  const double* table_;
  double slack_;
};

// Immutable, so thread-safe.
class SceneTable {
 public:
  SceneTable(std::shared_ptr<const ShapeTable> shapes, std::vector<double> numbers);

  // Without the shapes.
  size_t bytes() const { return numbers_.values().size() * sizeof(double); }
  SceneView view() const { return {*shapes_, numbers_.data()}; }

  // A row for each point; see FindNearest in nearest.cl.
  absl::StatusOr<Buffer> Nearest(Compute& compute, const Buffer& points, bool signs) const;
  // RowsPerRay(room) for each ray; see CastRay in rays.cl.
  absl::StatusOr<Buffer> Cast(Compute& compute, const Buffer& rays, int room) const;
  static size_t RowsPerRay(int room) { return room == 0 ? 2 : room + 1; }

 private:
  using Search = void (*)(const double*, const double*, const double*, int, double*);

  absl::StatusOr<Buffer> Run(Compute& compute, const char* kernel, Search search,
                             const Buffer& queries, size_t query_size, int option,
                             size_t answer_size) const;

  std::shared_ptr<const ShapeTable> shapes_;
  ResidentArray<double> numbers_;
};

}  // namespace batten::kernels

#endif  // KERNELS_QUERY_SCENE_TABLE_H_
