#include "server/geometry/dyadic/synthesis.h"

#include "kernels/base/status.h"
#include "kernels/dyadic/subdivision.h"
#include "server/base/parallel.h"

namespace batten::dyadic {
namespace {

// Up to this many numbers are quicker on the host.
constexpr double kSmallWindow = 1024;

kernels::Subdivision StepTo(const Space& space, int layer, const IndexBox& functions) {
  const int axis = space.DoubledBy(layer);
  const Run parents = space.Parents(layer, functions)[axis];
  kernels::Subdivision step{.coarse = static_cast<size_t>(parents.size()),
                            .fine = static_cast<size_t>(functions[axis].size()),
                            .inner = static_cast<size_t>(space.dimension),
                            .degree = space.axes[axis].degree,
                            .phase = static_cast<int>(functions[axis].first +
                                                      space.axes[axis].lead() - 2 * parents.first)};
  for (int k = 0; k < 3; ++k)
    (k < axis ? step.outer : step.inner) *= k == axis ? 1 : functions[k].size();
  return step;
}

}  // namespace

void AddLayers(const Layers& more, double factor, Layers& layers) {
  for (const auto& [layer, field] : more) {
    Field& own = layers.try_emplace(layer, field.lattice()).first->second;
    own.Add(field, factor);
    if (own.empty()) layers.erase(layer);
  }
}

size_t CountPoints(const Layers& layers) {
  size_t count = 0;
  for (const auto& [layer, field] : layers) count += field.Count();
  return count;
}

size_t CountNumbers(const Layers& layers) {
  size_t count = 0;
  for (const auto& [layer, field] : layers) count += field.numbers();
  return count;
}

int Displacements::LastLayer() const {
  return std::max(layers.empty() ? 0 : layers.rbegin()->first,
                  fractal ? fractal->LastLayer(space) : 0);
}

bool Displacements::AddTo(int layer, const IndexBox& functions, double* values) const {
  const auto stored = layers.find(layer);
  const bool found = stored != layers.end() && stored->second.AddTo(functions, values);
  if (fractal) fractal->AddTo(space, layer, functions, values);
  return found || fractal;
}

Block Subdivide(const Space& space, int layer, const IndexBox& functions, const Block& parents) {
  Block block(functions, space.dimension);
  kernels::SubdivideReference(StepTo(space, layer, functions), parents.values.data(),
                              block.values.data());
  return block;
}

Block Synthesize(const Displacements& spline, int layer, const IndexBox& functions) {
  const Space& space = spline.space;
  Block block = layer == 0
                    ? Block(functions, space.dimension)
                    : Subdivide(space, layer, functions,
                                Synthesize(spline, layer - 1, space.Parents(layer, functions)));
  spline.AddTo(layer, functions, block.values.data());
  return block;
}

absl::StatusOr<Buffer> Synthesize(Compute& compute, const Displacements& spline, int layer,
                                  const IndexBox& functions) {
  const Space& space = spline.space;
  const double numbers = CountOf(functions) * space.dimension;
  if (layer == 0 || numbers <= kSmallWindow)
    return compute.Copy<double>(Synthesize(spline, layer, functions).values);
  ASSIGN_OR_RETURN(const Buffer parents,
                   Synthesize(compute, spline, layer - 1, space.Parents(layer, functions)));
  Buffer points = compute.Acquire<double>(static_cast<size_t>(numbers));
  RETURN_IF_ERROR(kernels::Subdivide(compute, StepTo(space, layer, functions), parents, points));
  // Slabs along the first axis, in whole tiles.
  const int shift = space.parameters() == 1 ? 14 : 4;
  const int64_t first_slab = functions[0].first >> shift;
  RETURN_IF_ERROR(ParallelFor((functions[0].last >> shift) - first_slab + 1, [&](size_t i) {
    const int64_t first = (first_slab + static_cast<int64_t>(i)) << shift;
    IndexBox slab = functions;
    slab[0] = slab[0].Intersect({first, first + (1 << shift) - 1});
    const size_t offset = OffsetIn(functions, {slab[0].first, slab[1].first, slab[2].first});
    spline.AddTo(layer, slab, &points.as<double>()[offset * space.dimension]);
    return absl::OkStatus();
  }));
  return points;
}

std::vector<double> KnotsOf(const Space& space, int layer, int axis, const Run& functions) {
  const Axis& own = space.axes[axis];
  std::vector<double> knots;
  for (int64_t i = functions.first; i <= functions.last + own.degree + 1; ++i)
    knots.push_back(space.Knot(layer, axis, i - own.lead()));
  return knots;
}

int DeepestWithin(const Space& space, const Box& region, double most_functions, int last) {
  int layer = -1;
  while (layer < last && CountOf(space.FunctionsOver(layer + 1, region)) <= most_functions) ++layer;
  return layer;
}

}  // namespace batten::dyadic
