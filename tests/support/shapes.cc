#include "tests/support/shapes.h"

#include <numbers>

namespace batten::test {
namespace {

constexpr double kCorner = std::numbers::sqrt2 / 2;

}  // namespace

NurbsAxis BezierAxis(int degree) { return UniformAxis(degree, degree + 1); }

NurbsAxis UniformAxis(int degree, int control_points) {
  NurbsAxis axis{degree};
  for (int i = -degree; i <= control_points; ++i) {
    axis.knots.push_back(std::clamp(1.0 * i / (control_points - degree), 0.0, 1.0));
  }
  return axis;
}

NurbsDefinition Circle(double radius, double x) {
  NurbsDefinition circle{{{2, {0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4}}},
                         2,
                         {1, 0, 1, 1, 0, 1, -1, 1, -1, 0, -1, -1, 0, -1, 1, -1, 1, 0},
                         {1, kCorner, 1, kCorner, 1, kCorner, 1, kCorner, 1}};
  for (size_t i = 0; i < circle.control_points.size(); ++i) {
    circle.control_points[i] = radius * circle.control_points[i] + (i % 2 == 0 ? x : 0);
  }
  return circle;
}

NurbsDefinition Revolve(const NurbsDefinition& profile) {
  const NurbsDefinition turn = Circle(1);
  NurbsDefinition surface{{turn.axes[0], profile.axes[0]}};
  for (size_t i = 0; i < turn.weights.size(); ++i) {
    for (size_t j = 0; j < profile.control_points.size() / 2; ++j) {
      const double radius = profile.control_points[2 * j];
      surface.control_points.insert(
          surface.control_points.end(),
          {radius * turn.control_points[2 * i], radius * turn.control_points[2 * i + 1],
           profile.control_points[2 * j + 1]});
      surface.weights.push_back(turn.weights[i] *
                                (profile.weights.empty() ? 1 : profile.weights[j]));
    }
  }
  return surface;
}

NurbsDefinition Sphere(double radius) {
  const double r = radius;
  return Revolve({{{2, {0, 0, 0, 1, 1, 2, 2, 2}}},
                  2,
                  {0, -r, r, -r, r, 0, r, r, 0, r},
                  {1, kCorner, 1, kCorner, 1}});
}

NurbsDefinition Torus(double major, double minor) { return Revolve(Circle(minor, major)); }

NurbsDefinition Cone(double height) { return Revolve({{BezierAxis(1)}, 2, {1, 0, 0, height}}); }

NurbsAxis RandomAxis(Random& random, int degree, int most_spans) {
  const int kind = random.Integer(0, 2);
  NurbsAxis axis{.degree = degree, .periodic = kind == 2};
  double knot = random.Real(-2, 2);
  const auto add = [&](int copies) {
    axis.knots.insert(axis.knots.end(), copies, knot);
    knot += random.Real(0.2, 1.5);
  };
  const auto add_end = [&] {
    for (int i = 0; i < (kind == 1 ? degree + 1 : 1); ++i) add(kind == 0 ? degree + 1 : 1);
  };
  add_end();
  for (int spans = random.Integer(axis.periodic ? 3 : 1, std::max(most_spans, 3)); spans > 1;
       --spans) {
    add(random.Chance(0.25) ? random.Integer(1, degree) : 1);
  }
  add_end();
  return axis;
}

NurbsDefinition RandomPatch(Random& random, const std::vector<int>& degrees, int dimension,
                            bool rational) {
  NurbsDefinition patch{.dimension = dimension};
  size_t count = 1;
  for (const int degree : degrees)
    count *= patch.axes.emplace_back(RandomAxis(random, degree, 5)).control_count();
  for (size_t i = 0; i < count * dimension; ++i) patch.control_points.push_back(random.Real(0, 1));
  for (size_t i = 0; rational && i < count; ++i) patch.weights.push_back(random.Real(0.5, 2));
  return patch;
}

}  // namespace batten::test
