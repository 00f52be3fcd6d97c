// Patches whose geometry is known, and random ones.

#ifndef TESTS_SUPPORT_SHAPES_H_
#define TESTS_SUPPORT_SHAPES_H_

#include <vector>

#include "server/geometry/nurbs/nurbs.h"
#include "tests/support/testing.h"

namespace batten::test {

inline std::shared_ptr<const Nurbs> Make(NurbsDefinition definition) {
  return Must(Nurbs::Create(std::move(definition)));
}

NurbsAxis BezierAxis(int degree);
// Clamped, with evenly spaced knots on [0, 1].
NurbsAxis UniformAxis(int degree, int control_points);

// In the plane, counter-clockwise from (x + radius, 0).
NurbsDefinition Circle(double radius, double x = 0);
// A plane curve of (distance from the axis, z) turned about z. The turn is u and the curve is v.
NurbsDefinition Revolve(const NurbsDefinition& profile);
// These have outward normals. The cone's base has radius 1 at z = 0.
NurbsDefinition Sphere(double radius);
NurbsDefinition Torus(double major, double minor);
NurbsDefinition Cone(double height);

// Uneven, perhaps with repeated knots; clamped, unclamped or periodic.
NurbsAxis RandomAxis(Random& random, int degree, int most_spans);
// Control points anywhere in a unit box.
NurbsDefinition RandomPatch(Random& random, const std::vector<int>& degrees, int dimension,
                            bool rational);

}  // namespace batten::test

#endif  // TESTS_SUPPORT_SHAPES_H_
