// The entropy of a simplicial complex (Dantchev and Ivrissimtzis).

#ifndef SERVER_GEOMETRY_METHODS_ENTROPY_ENTROPY_H_
#define SERVER_GEOMETRY_METHODS_ENTROPY_ENTROPY_H_

#include "server/geometry/methods/entropy/complex.h"

namespace batten::entropy {

// EntropyRow in entropy.proto explains these.
struct Measure {
  double entropy = 0;
  double accuracy = 0;
  int64_t simplices = 0;
  double error = 0;
};

// The least of -sum p_j log2 S_j over distributions on the simplices, where S_j is the weight of
// those that have vertex j. Each vertex with a positive chance must be in one.
Measure MeasureEntropy(const Complex& complex, std::span<const double> chances, double tolerance);

}  // namespace batten::entropy

#endif  // SERVER_GEOMETRY_METHODS_ENTROPY_ENTROPY_H_
