#ifndef SERVER_GEOMETRY_DYADIC_DYADIC_H_
#define SERVER_GEOMETRY_DYADIC_DYADIC_H_

#include <memory>
#include <mutex>
#include <vector>

#include "server/base/waiting.h"
#include "server/geometry/dyadic/synthesis.h"
#include "server/geometry/nurbs/nurbs.h"

namespace batten {

// The most numbers that one patch's displacements may take in memory, with the zeros beside them.
inline constexpr size_t kMaxDyadicNumbers = size_t{1} << 26;

// The sum of displacements, of compacted details (see dyadic::Expand), and of a fractal.
struct DyadicDefinition {
  dyadic::Space space;
  dyadic::Layers displacements;
  dyadic::Layers details;
  std::optional<dyadic::Fractal> fractal;
};

// A dyadic curve, surface or volume: a uniform B-spline that is displaced at every doubling of its
// resolution.
//
// A fractal's breaks are only those of what is stored. Evaluating it returns FailedPrecondition for
// derivatives that its endless detail does not have.
class Dyadic final : public Patch {
 public:
  // Requires a valid space, and fields on its lattices. Errors name the field at fault.
  static absl::StatusOr<std::shared_ptr<const Dyadic>> Create(DyadicDefinition definition);

  const DyadicDefinition& definition() const { return definition_; }
  const dyadic::Space& space() const { return definition_.space; }
  // With the details expanded.
  const dyadic::Displacements& sum() const { return sum_; }
  // The stored points that are not zero.
  size_t control_count() const { return control_count_; }
  size_t bytes() const;

  // Layers up to this one over a region, as one NURBS patch whose domain holds that.
  absl::StatusOr<NurbsDefinition> Window(Compute& compute, int layer, const Box& region) const;

  // As EvaluatePoints, but without the layers whose cells are narrower than `spacing`. It is quick
  // for points that lie close together, and rounds differently for different sets of them.
  absl::StatusOr<Buffer> EvaluateSpaced(Compute& compute, std::span<const double> points, int order,
                                        double spacing) const;

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return space().dimension; }
  // A fractal gives the same bits at a point whatever else is asked.
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override;
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override;
  Box Bound(const Box& region) const override;
  std::optional<uint64_t> Fingerprint(const Box& region) const override;
  std::optional<PolynomialForm> Polynomials() const override;

 private:
  Dyadic(DyadicDefinition definition, dyadic::Displacements sum);

  absl::Status CheckOrder(int order) const;
  absl::StatusOr<std::unique_ptr<const kernels::NurbsTable>> Tabulate(Compute& compute, int layer,
                                                                      const Box& region) const;
  absl::StatusOr<const kernels::NurbsTable*> Base(Compute& compute) const;
  // The last layer that is worth synthesizing over a region for so many points, or -1.
  int WindowLayer(const Box& region, double points, int order, int last) const;
  absl::StatusOr<Buffer> EvaluateUpTo(Compute& compute, std::span<const double> points, int order,
                                      int last) const;

  DyadicDefinition definition_;
  dyadic::Displacements sum_;
  size_t control_count_;
  std::vector<ParameterAxis> axes_;
  // Layers up to this one, if any, are synthesized once over the whole domain. The rest are summed
  // point by point.
  int base_layer_ = -1;
  mutable JobMutex base_mutex_;
  mutable std::unique_ptr<const kernels::NurbsTable> base_;
};

using DyadicPatches = std::vector<std::shared_ptr<const Dyadic>>;

// The spline without the levels after this one.
DyadicDefinition Truncated(DyadicDefinition definition, int level);

}  // namespace batten

#endif  // SERVER_GEOMETRY_DYADIC_DYADIC_H_
