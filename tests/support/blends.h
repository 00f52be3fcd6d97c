// Blending splines for tests, and ways to sample any patch.

#ifndef TESTS_SUPPORT_BLENDS_H_
#define TESTS_SUPPORT_BLENDS_H_

#include <vector>

#include "server/geometry/blending/blending.h"
#include "tests/support/testing.h"

namespace batten::test {

inline std::shared_ptr<const Blending> Make(BlendingDefinition definition) {
  return Must(Blending::Create(std::move(definition)));
}

// Of any kind. With `smooth`, it is infinitely differentiable inside its span.
BFunctionSpec RandomFunction(Random& random, bool smooth = true);

// Uneven knots, open or closed; locals of mixed degrees in any rational form, and on curves arcs.
BlendingDefinition RandomBlending(Random& random, int parameters, int dimension,
                                  bool local_weights = true);

// A gently rolling surface over the unit square, with biquadratic locals.
BlendingDefinition RollingSheet(int knots);

// Parameters anywhere in the domain.
std::vector<double> RandomParameters(Random& random, const Patch& patch, int count);

std::vector<double> RowsAt(const Patch& patch, std::span<const double> parameters, int order = 0,
                           Compute& compute = Host());

// The largest difference between two lists, relative to 1 or the largest number in them.
double Mismatch(std::span<const double> a, std::span<const double> b);

// The corners and triangles of an octahedron, seen counter-clockwise from outside.
std::pair<std::vector<double>, std::vector<uint32_t>> Octahedron();

}  // namespace batten::test

#endif  // TESTS_SUPPORT_BLENDS_H_
