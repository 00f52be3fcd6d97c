#include "tests/support/dyadic.h"

#include <cmath>

namespace batten::test {

dyadic::Space RandomSpace(Random& random, int parameters, int dimension, int most_degree) {
  dyadic::Space space{.dimension = dimension};
  for (int axis = 0; axis < parameters; ++axis) {
    const double start = random.Real(-3, 3);
    space.axes.push_back({random.Integer(1, most_degree),
                          random.Integer(1, 7 - parameters),
                          random.Chance(0.4),
                          {start, start + random.Real(0.5, 4)}});
  }
  return space;
}

dyadic::Displacements RandomDisplacements(Random& random, const dyadic::Space& space, int levels,
                                          bool clustered) {
  dyadic::Displacements spline{space};
  const std::array place = {random.Real(0, 1), random.Real(0, 1), random.Real(0, 1)};
  for (int layer = 0; layer <= space.LayerOf(levels); ++layer) {
    const dyadic::IndexBox all = space.FunctionLattice(layer).indices;
    for (int count = random.Integer(layer == 0 ? 5 : 0, 8); count > 0; --count) {
      dyadic::Index index{};
      for (int axis = 0; axis < space.parameters(); ++axis) {
        const double share = clustered ? place[axis] : random.Real(0, 1);
        index[axis] = all[axis].first +
                      static_cast<int64_t>(share * static_cast<double>(all[axis].size())) +
                      random.Integer(-1, 1);
      }
      const std::array point = {random.Real(-1, 1), random.Real(-1, 1), random.Real(-1, 1)};
      spline.At(layer).Add(index, std::span(point).first(space.dimension));
    }
  }
  return spline;
}

std::vector<double> RandomParameters(Random& random, int parameters, const Box& region, int count) {
  std::vector<double> points(static_cast<size_t>(count) * parameters);
  for (size_t i = 0; i < points.size(); ++i)
    points[i] = region[i % parameters].At(std::max(random.Real(-0.05, 1.05), 0.0));
  return points;
}

Box RandomRegion(Random& random, const Patch& patch) {
  Box region;
  const double size = std::pow(10, random.Real(-3, 0));
  for (int axis = 0; axis < patch.parameters(); ++axis) {
    const double start = random.Real(0, 1 - size);
    region[axis] = {patch.domain()[axis].At(start), patch.domain()[axis].At(start + size)};
  }
  return region;
}

std::vector<double> ValuesAt(const Patch& patch, std::span<const double> points, int order) {
  const Buffer rows = Must(patch.EvaluatePoints(Host(), points, order));
  return {rows.as<double>().begin(), rows.as<double>().end()};
}

double Apart(std::span<const double> a, std::span<const double> b, int dimension) {
  EXPECT_EQ(a.size(), b.size());
  double largest = 0;
  for (size_t i = 0; i < std::min(a.size(), b.size()); i += dimension) {
    double distance = 0;
    for (int k = 0; k < dimension; ++k) distance = std::hypot(distance, a[i + k] - b[i + k]);
    largest = distance <= largest ? largest : std::isnan(distance) ? INFINITY : distance;
  }
  return largest;
}

}  // namespace batten::test
