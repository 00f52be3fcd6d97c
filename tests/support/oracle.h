// NURBS evaluation that shares no code with the product: the textbook recursion, in long double.

#ifndef TESTS_SUPPORT_ORACLE_H_
#define TESTS_SUPPORT_ORACLE_H_

#include <array>
#include <vector>

#include "server/geometry/nurbs/nurbs.h"

namespace batten::test {

// The derivative with `orders` along u, v and w, at `at`. Coordinates past the dimension are 0.
std::array<double, 3> OracleDerivative(const NurbsDefinition& patch, std::array<double, 3> at,
                                       std::array<int, 3> orders = {});

}  // namespace batten::test

#endif  // TESTS_SUPPORT_ORACLE_H_
