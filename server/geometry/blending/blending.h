#ifndef SERVER_GEOMETRY_BLENDING_BLENDING_H_
#define SERVER_GEOMETRY_BLENDING_BLENDING_H_

#include <memory>
#include <span>
#include <vector>

#include "kernels/blending/tensor_table.h"
#include "server/geometry/blending/b_function_table.h"
#include "server/geometry/blending/local.h"

namespace batten {

// BlendingAxis in blending.proto explains the fields.
struct BlendingAxis {
  std::vector<double> knots;
  bool periodic = false;
  BFunctionSpec function;
  std::vector<kernels::Slot> slots;

  // The rest require a valid axis. The last knot of a periodic one is the first, and is not
  // counted.
  size_t knot_count() const { return knots.size() - (periodic ? 1 : 0); }
  size_t slot_count() const { return slots.empty() ? knot_count() : slots.size(); }
  // A knot's slots run from its first to that of the next, which may be knot_count().
  size_t FirstSlot(size_t knot) const;
  // `slots`, with the default written out.
  std::vector<kernels::Slot> AllSlots() const;
  // Where a knot's local acts, as offsets from the knot.
  Interval Support(size_t knot) const;
  // The span that holds t; the upper end belongs to the last.
  size_t FindSpan(double t) const;
};

// Errors start with the name of the field.
absl::Status Validate(const BlendingAxis& axis);

// A blending patch as people write it down.
struct BlendingDefinition {
  std::vector<BlendingAxis> axes;
  int dimension = 3;
  // One for each combination of slots, with the last axis varying fastest.
  std::vector<Local> locals;

  std::vector<size_t> slot_counts() const;
};

// The functions of a valid axis whose locals are all Bezier forms of one degree.
absl::StatusOr<kernels::BlendingBasis> BezierBasis(const BlendingAxis& axis, int degree);

void AddTo(Digest& digest, const BFunctionSpec& function);

// A curve, surface or volume that fades from each knot's local function to the next: an
// expo-rational B-spline (Lakså), or the same with another B-function (Dalmo).
class Blending final : public Patch {
 public:
  // Errors name the field and index at fault, as in "locals[4].weights[2]".
  static absl::StatusOr<std::shared_ptr<const Blending>> Create(BlendingDefinition definition);

  // As Create with this patch's axes, but does no work again for the locals that stay the same.
  absl::StatusOr<std::shared_ptr<const Blending>> WithLocals(std::vector<Local> locals) const;

  const BlendingDefinition& definition() const { return definition_; }
  // With every local raised to the highest degree among them.
  size_t control_count() const { return table_.control_count(); }

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return definition_.dimension; }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    return table_.EvaluatePoints(compute, points, order);
  }
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return table_.EvaluateGrid(compute, grid, order);
  }
  // The box of the locals that act on the region.
  Box Bound(const Box& region) const override;
  std::optional<uint64_t> Fingerprint(const Box& region) const override;
  absl::StatusOr<std::vector<Enclosure>> Enclose(Compute& compute, std::span<const Box> boxes,
                                                 const std::array<int, 3>& order) const override;

  // Along an axis whose locals are all constant, the patch has zero speed at each knot, and the
  // B-function only sets the pace between them. Returns the same shape at an even pace, or null if
  // there is no such axis.
  std::shared_ptr<const Patch> Steady() const;
  // This patch's parameter for a value of the steady one's.
  double FromSteady(int axis, double value) const;

 private:
  struct LocalSummary {
    Box bound;
    uint64_t hash = 0;
  };
  using LocalSummaries = std::vector<LocalSummary>;

  Blending(BlendingDefinition definition, kernels::BlendingTable table, LocalSummaries locals);

  // `earlier` is null, or has the same axes.
  static absl::StatusOr<std::shared_ptr<const Blending>> Build(BlendingDefinition definition,
                                                               const Blending* earlier);
  static LocalSummary Summarise(const BlendingDefinition& definition, size_t index);

  bool Halts(int axis) const;

  // Calls visit with the index of each local that acts on the region.
  template <typename Visit>
  void ForEachLocalOn(const Box& region, Visit visit) const;

  BlendingDefinition definition_;
  kernels::BlendingTable table_;
  std::vector<ParameterAxis> axes_;
  // Watchers ask about every block after every edit, so what they need is made once: the box and
  // hash of each local, and along each axis the hash of all else that shapes each knot's part.
  LocalSummaries locals_;
  std::array<std::vector<uint64_t>, 3> knot_hashes_;
};

using BlendingPatches = std::vector<std::shared_ptr<const Blending>>;

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_BLENDING_H_
