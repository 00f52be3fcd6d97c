#ifndef TESTS_SUPPORT_DYADIC_H_
#define TESTS_SUPPORT_DYADIC_H_

#include <memory>
#include <vector>

#include "server/geometry/dyadic/dyadic.h"
#include "tests/support/testing.h"

namespace batten::test {

inline std::shared_ptr<const Dyadic> Make(DyadicDefinition definition) {
  return Must(Dyadic::Create(std::move(definition)));
}

// Of any degree up to `most_degree`, size and domain, open or periodic.
dyadic::Space RandomSpace(Random& random, int parameters, int dimension, int most_degree);

// A few displacements on each layer up to a level, or with `clustered` all near one place.
dyadic::Displacements RandomDisplacements(Random& random, const dyadic::Space& space, int levels,
                                          bool clustered = false);

// `count` points, with some on the region's border.
std::vector<double> RandomParameters(Random& random, int parameters, const Box& region, int count);
Box RandomRegion(Random& random, const Patch& patch);

std::vector<double> ValuesAt(const Patch& patch, std::span<const double> points, int order = 0);

// The largest distance between corresponding points.
double Apart(std::span<const double> a, std::span<const double> b, int dimension);

}  // namespace batten::test

#endif  // TESTS_SUPPORT_DYADIC_H_
