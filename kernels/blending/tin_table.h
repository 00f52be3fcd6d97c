#ifndef KERNELS_BLENDING_TIN_TABLE_H_
#define KERNELS_BLENDING_TIN_TABLE_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernels/blending/b_function.h"

namespace batten::kernels {

// Dalmo's smooth surface over a triangulated irregular network, as flat tables. Immutable, so
// thread-safe.
class TinTable {
 public:
  // `vertices` holds (x, y, z). `triangles` holds six numbers for each: its vertices, and then what
  // lies across the edge opposite each. That is -1 on the border; otherwise the neighbour's third
  // vertex v for a bilinear patch, or -2 - v for one in mean value coordinates.
  TinTable(std::vector<double> vertices, std::vector<int32_t> triangles, bool by_angles,
           std::shared_ptr<const BFunction> function);

  const std::vector<double>& vertices() const { return vertices_.values(); }
  std::span<const int32_t, 6> triangle(size_t index) const {
    return std::span(triangles_.values()).subspan(6 * index).first<6>();
  }

  // The triangle that holds a point, or -1.
  int Locate(double x, double y) const;

  // Heights at points (x, y), and NaN outside the network.
  absl::StatusOr<Buffer> EvaluateHeights(Compute& compute, std::span<const double> points,
                                         int order) const;

  // One triangle in space. `points` holds the weights of its second and third corners.
  absl::StatusOr<Buffer> EvaluateTriangle(Compute& compute, int triangle,
                                          std::span<const double> points, int order) const;

 private:
  std::string Defines(int order) const;

  bool by_angles_;
  std::shared_ptr<const BFunction> function_;
  ResidentArray<double> vertices_;
  ResidentArray<int32_t> triangles_;
  // A tree of boxes in depth-first order. Each node has its ranges of x and y; and the node after
  // its subtree, with up to four triangles.
  ResidentArray<double> boxes_;
  ResidentArray<int32_t> tree_;
};

}  // namespace batten::kernels

#endif  // KERNELS_BLENDING_TIN_TABLE_H_
