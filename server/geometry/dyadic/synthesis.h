// From displacements to control points: Duchaineau, "Dyadic Splines" (1996), chapter 3.

#ifndef SERVER_GEOMETRY_DYADIC_SYNTHESIS_H_
#define SERVER_GEOMETRY_DYADIC_SYNTHESIS_H_

#include <map>
#include <optional>

#include "server/geometry/dyadic/fractal.h"

namespace batten::dyadic {

// Fields by layer. Those that are missing are zero.
using Layers = std::map<int, Field>;

// Adds `factor` times `more`.
void AddLayers(const Layers& more, double factor, Layers& layers);
size_t CountPoints(const Layers& layers);
size_t CountNumbers(const Layers& layers);

// The function that is the sum of all layers' B-splines, each times its displacement.
struct Displacements {
  Space space;
  Layers layers;
  std::optional<Fractal> fractal;

  // Adds the layer if it is missing.
  Field& At(int layer) {
    return layers.try_emplace(layer, space.FunctionLattice(layer)).first->second;
  }
  int LastLayer() const;
  // As Field::AddTo, with the fractal's.
  bool AddTo(int layer, const IndexBox& functions, double* values) const;
};

// The control points of some B-splines of a layer, from those of Space::Parents, without
// displacements.
Block Subdivide(const Space& space, int layer, const IndexBox& functions, const Block& parents);

// Their control points in the sum of all layers up to this one. It takes time in proportion to
// their number, and a little for each coarser layer. Both give the same bits.
Block Synthesize(const Displacements& spline, int layer, const IndexBox& functions);
absl::StatusOr<Buffer> Synthesize(Compute& compute, const Displacements& spline, int layer,
                                  const IndexBox& functions);

// The knots of those B-splines along an axis.
std::vector<double> KnotsOf(const Space& space, int layer, int axis, const Run& functions);

// The deepest layer up to `last` that has at most so many B-splines over a region, or -1.
int DeepestWithin(const Space& space, const Box& region, double most_functions, int last);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_SYNTHESIS_H_
