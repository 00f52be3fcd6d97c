#include "server/geometry/tessellate/height/graph_gauge.h"

#include <cmath>

#include "server/geometry/core/bezier_piece.h"
#include "server/geometry/refined/cells.h"

namespace batten::mesh {
namespace {

constexpr int kDivisions = 4;
constexpr double kSlack = 1.02;
constexpr int kMaxHalvings = 40;

double CellHeight(const kernels::CellTable& table, int32_t cell, const GraphPlace& place) {
  const std::span<const double> range = table.Ranges(cell);
  const double u = (place[0] - range[0]) / (range[1] - range[0]);
  const double v = (place[1] - range[2]) / (range[3] - range[2]);
  // Horner's rule in the Bernstein basis.
  const auto sum = [](int degree, double t, const auto& coefficient) {
    double total = coefficient(0);
    double power = 1;
    int binomial = 1;
    for (int k = 1; k <= degree; ++k) {
      binomial = binomial * (degree - k + 1) / k;
      total = total * (1 - t) + (power *= t) * binomial * coefficient(k);
    }
    return total;
  };
  const int across = table.degrees()[1];
  const double* net = table.Net(cell).data();
  return sum(table.degrees()[0], u, [&](int i) {
    return sum(across, v, [&](int j) { return net[i * (across + 1) + j]; });
  });
}

// Bounds on the magnitudes of the derivatives by xx, xy and yy.
std::array<double, 3> Bending(const kernels::CellTable& table, int32_t cell) {
  const std::span<const double> ranges = table.Ranges(cell);
  const double x = ranges[1] - ranges[0];
  const double y = ranges[3] - ranges[2];
  const auto most = [&](const Orders& orders) {
    const Interval hull =
        DerivativeHull(table.Net(cell), {table.degrees()[0], table.degrees()[1], 0}, orders);
    return std::max(-hull.min, hull.max);
  };
  return {most({2, 0}) / (x * x), most({1, 1}) / (x * y), most({0, 2}) / (y * y)};
}

// The part of a triangle within a box. Its corners carry the triangle's own heights.
struct Polygon {
  struct Corner {
    GraphPlace place;
    double height;
    // The distance from the surface, or negative until it is known.
    double error;
  };

  Polygon Clipped(int axis, double cut, bool above) const {
    Polygon part;
    for (int i = 0; i < count && part.count + 2 <= std::ssize(corners); ++i) {
      const Corner& from = corners[i];
      const Corner& to = corners[i + 1 < count ? i + 1 : 0];
      const double start = from.place[axis] - cut;
      const double end = to.place[axis] - cut;
      if (above ? start >= 0 : start <= 0) part.corners[part.count++] = from;
      if (start == 0 || end == 0 || (start < 0) == (end < 0)) continue;
      const double t = start / (start - end);
      Corner& crossing = part.corners[part.count++];
      crossing.place[axis] = cut;
      crossing.place[1 - axis] =
          from.place[1 - axis] + t * (to.place[1 - axis] - from.place[1 - axis]);
      crossing.height = from.height + t * (to.height - from.height);
      crossing.error = -1;
    }
    return part;
  }

  Interval Extent(int axis) const {
    Interval range;
    for (int i = 0; i < count; ++i) range.Extend(corners[i].place[axis]);
    return range;
  }

  // Seven at most, but for rounding.
  std::array<Corner, 12> corners;
  int count = 0;
};

class Search {
 public:
  Search(const kernels::CellTable& table, double enough) : table_(table), enough_(enough) {}

  void Descend(int32_t node, Polygon polygon) {
    while (table_.nodes()[node].axis != CutNode::kLeaf) {
      const auto& [cut, axis, lower] = table_.nodes()[node];
      const Interval extent = polygon.Extent(axis);
      if (extent.min < cut && extent.max > cut) {
        Descend(lower, polygon.Clipped(axis, cut, false));
        polygon = polygon.Clipped(axis, cut, true);
      }
      node = lower + (extent.max > cut ? 1 : 0);
    }
    const int32_t cell = table_.nodes()[node].link;
    Narrow(cell, Bending(table_, cell), polygon, 0);
  }

  const GraphError& result() const { return result_; }

 private:
  // Within a convex polygon, a function is off the mean of its values at the corners by no more
  // than its second derivatives allow over the polygon's extent (Filip, Magedson and Markot).
  void Narrow(int32_t cell, const std::array<double, 3>& bending, Polygon polygon, int depth) {
    double worst = 0;
    for (auto& [place, height, error] : std::span(polygon.corners).first(polygon.count)) {
      if (error < 0) error = std::abs(CellHeight(table_, cell, place) - height);
      worst = std::max(worst, error);
      if (error > result_.found) result_ = {error, place, result_.bound};
    }
    const std::array extents = {polygon.Extent(0), polygon.Extent(1)};
    const double x = extents[0].length();
    const double y = extents[1].length();
    const std::array sags = {bending[0] * x * x, bending[2] * y * y};
    const double bound = worst + (sags[0] + 2 * bending[1] * x * y + sags[1]) / 8;
    const double twist = bending[1] * x * y;
    const int axis = std::max(sags[0], sags[1]) > twist ? (sags[0] > sags[1] ? 0 : 1) : depth % 2;
    const double cut = extents[axis].At(0.5);
    if (bound <= std::max(enough_, kSlack * result_.found) || depth == kMaxHalvings ||
        cut == extents[axis].min || cut == extents[axis].max) {
      result_.bound = std::max(result_.bound, bound);
      return;
    }
    for (const bool above : {false, true})
      Narrow(cell, bending, polygon.Clipped(axis, cut, above), depth + 1);
  }

  const kernels::CellTable& table_;
  double enough_;
  GraphError result_{.bound = 0};
};

}  // namespace

Box GraphTriangle::box() const {
  Box box;
  for (const GraphPlace& place : places) {
    for (const int axis : {0, 1}) box[axis].Extend(place[axis]);
  }
  return box;
}

double HeightAt(const Refined& surface, const GraphPlace& place) {
  return CellHeight(surface.table(),
                    kernels::FindCell(surface.table().nodes().data(), place.data()), place);
}

GraphError SampleError(const Refined& surface, const GraphTriangle& triangle) {
  const kernels::CellTable& table = surface.table();
  const int32_t node = NodeOver(table.nodes(), triangle.box());
  const auto& [a, b, c] = triangle.places;
  GraphError worst;
  for (int i = 0; i < kDivisions; ++i) {
    for (int j = i == 0 ? 1 : 0; j < kDivisions && i + j <= kDivisions; ++j) {
      const auto mix = [&](double first, double second, double third) {
        return first + ((second - first) * i + (third - first) * j) / kDivisions;
      };
      const GraphPlace place = {mix(a[0], b[0], c[0]), mix(a[1], b[1], c[1])};
      const double error = std::abs(
          CellHeight(table, kernels::FindCell(table.nodes().data(), place.data(), node), place) -
          mix(triangle.heights[0], triangle.heights[1], triangle.heights[2]));
      if (error > worst.found) worst = {error, place};
    }
  }
  return worst;
}

GraphError BoundError(const Refined& surface, const GraphTriangle& triangle, double enough) {
  Polygon polygon;
  for (int k = 0; k < 3; ++k)
    polygon.corners[polygon.count++] = {triangle.places[k], triangle.heights[k], 0};
  Search search(surface.table(), enough);
  search.Descend(0, polygon);
  return search.result();
}

}  // namespace batten::mesh
