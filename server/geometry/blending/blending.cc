#include "server/geometry/blending/blending.h"

#include <cmath>
#include <cstring>
#include <map>
#include <utility>

#include "absl/strings/str_join.h"
#include "kernels/base/job.h"
#include "server/geometry/blending/bernstein.h"
#include "server/geometry/blending/enclosures.h"
#include "server/geometry/core/numbers.h"

namespace batten {
namespace {

using kernels::BlendingBasis;
using kernels::Fade;
using kernels::Slot;

// Eighth derivatives grow with the eighth power of its inverse.
constexpr double kShortestSpan = 1e-20;

// Whether the slots' fades, from `depth` on, sum to 1: they must pair off, falling then rising.
bool FadesPairOff(std::span<const Slot> slots, size_t depth) {
  if (slots.size() < 2) return slots.size() == 1 && slots[0].fades.size() == depth;
  const auto shares_fade = [&](const Slot& slot) {
    if (slot.fades.size() <= depth) return false;
    const Fade& fade = slot.fades[depth];
    const Fade& first = slots[0].fades[depth];
    return fade.start == first.start && fade.middle == first.middle && fade.end == first.end &&
           Interval{kShortestSpan, kLargest}.Contains(fade.middle - fade.start) &&
           Interval{kShortestSpan, kLargest}.Contains(fade.end - fade.middle);
  };
  const auto falls = [&](const Slot& slot) { return !slot.fades[depth].rising; };
  if (!std::ranges::all_of(slots, shares_fade) || !std::ranges::is_partitioned(slots, falls))
    return false;
  const size_t falling = std::ranges::count_if(slots, falls);
  return falling < slots.size() && FadesPairOff(slots.first(falling), depth + 1) &&
         FadesPairOff(slots.subspan(falling), depth + 1);
}

absl::Status ValidateSlots(const BlendingAxis& axis) {
  size_t first = 0;
  for (size_t knot = 0; knot < axis.knot_count() && !axis.slots.empty(); ++knot) {
    size_t end = first;
    while (end < axis.slots.size() && std::cmp_equal(axis.slots[end].knot, knot)) ++end;
    if (end - first > kernels::kMaxSpanFunctions ||
        !FadesPairOff(std::span(axis.slots).subspan(first, end - first), 0)) {
      return InvalidArgument("slots[%d] does not start slots for knot %d whose fades sum to 1",
                             first, knot);
    }
    first = end;
  }
  if (first == axis.slots.size()) return absl::OkStatus();
  return InvalidArgument("slots[%d] is out of order, or for a knot that does not exist", first);
}

absl::Status ValidateLocal(const Local& local, size_t parameters, int dimension) {
  if (local.arc_rate && (parameters != 1 || !local.weights.empty() || !local.local_weights.empty()))
    return InvalidArgument("arc is for curves, and takes no weights or local_weights");
  if (local.degrees.size() != parameters) {
    return InvalidArgument("degrees has %d entries, but the patch has %d axes",
                           local.degrees.size(), parameters);
  }
  size_t points = 1;
  for (size_t axis = 0; axis < parameters; ++axis) {
    if (local.degrees[axis] < 0 || local.degrees[axis] > kMaxLocalDegree) {
      return InvalidArgument("degrees[%d] is %d; it must be from 0 to %d", axis,
                             local.degrees[axis], kMaxLocalDegree);
    }
    points *= local.degrees[axis] + 1;
  }
  return ValidateNumbers(local, points, dimension);
}

absl::Status ValidateLocals(const BlendingDefinition& definition, const std::vector<bool>& kept) {
  const std::vector<size_t> counts = definition.slot_counts();
  double wanted = 1;
  for (const size_t count : counts) wanted *= static_cast<double>(count);
  if (static_cast<double>(definition.locals.size()) != wanted) {
    return InvalidArgument("locals has %d entries, but the knots call for %s",
                           definition.locals.size(), absl::StrJoin(counts, " x "));
  }
  for (size_t i = 0; i < definition.locals.size(); ++i) {
    if (kept[i]) continue;
    const absl::Status status =
        ValidateLocal(definition.locals[i], counts.size(), definition.dimension);
    if (!status.ok()) return Within(absl::StrFormat("locals[%d].", i), status);
  }
  return absl::OkStatus();
}

absl::StatusOr<BlendingBasis> MakeBasis(const BlendingAxis& axis, std::span<const double> rates,
                                        int degree) {
  ASSIGN_OR_RETURN(auto function, Within("function.", MakeBFunction(axis.function)));
  BlendingBasis basis(axis.knots, axis.periodic, axis.AllSlots(), rates, degree + 1,
                      std::move(function));
  if (basis.width() <= kernels::kMaxSpanFunctions) return basis;
  return TooLarge(
      "slots: exactly inserted knots leave a span with %d functions, and the limit is %d; insert "
      "further knots there with approximated locals",
      basis.width(), kernels::kMaxSpanFunctions);
}

// Lays the locals' nets side by side, each raised to its axes' degrees. Those that are `kept` from
// an `earlier` table are copied, if it has the same layout.
kernels::BlendingTable MakeTable(const BlendingDefinition& definition,
                                 std::vector<BlendingBasis> bases,
                                 const kernels::BlendingTable* earlier,
                                 const std::vector<bool>& kept) {
  const std::vector<size_t> slots = definition.slot_counts();
  std::vector<size_t> counts;
  std::vector<size_t> listed;
  for (const BlendingBasis& basis : bases) {
    counts.push_back(basis.function_count());
    listed.push_back(basis.function_count() / basis.order());
  }
  const auto has_local_weights = [](const Local& local) { return !local.local_weights.empty(); };
  const auto is_weighted = [](const Local& local) {
    return local.weight != 1 || !local.weights.empty();
  };
  const size_t size = 4 * Product(counts);
  const size_t divisor_count = std::ranges::any_of(definition.locals, has_local_weights) ? size : 0;
  const bool copies =
      earlier != nullptr && earlier->divisors().size() == divisor_count &&
      std::ranges::equal(bases, earlier->axes(), {}, &BlendingBasis::order, &BlendingBasis::order);
  std::vector<double> control = copies ? earlier->control() : std::vector<double>(size);
  std::vector<double> divisors = copies ? earlier->divisors() : std::vector<double>(divisor_count);
  std::map<std::pair<int, int>, Eigen::MatrixXd> elevations;
  TensorArray net;
  ForEachIndex(listed, [&](const GridIndex& slot) {
    GridIndex wrapped{};
    for (size_t axis = 0; axis < slots.size(); ++axis) wrapped[axis] = slot[axis] % slots[axis];
    if (copies && kept[FlatIndex(slots, wrapped)]) return;
    const Local& local = definition.locals[FlatIndex(slots, wrapped)];
    HomogeneousNet(local, definition.dimension, net);
    for (size_t axis = 0; axis < slots.size() && !local.arc_rate; ++axis) {
      const std::pair degrees = {local.degrees[axis], bases[axis].order() - 1};
      if (degrees.first == degrees.second) continue;
      if (!elevations.contains(degrees))
        elevations[degrees] = CurveRestriction(degrees.first, degrees.second);
      net.Multiply(axis, elevations[degrees]);
    }
    // Row by row along the last axis.
    const double* point = net.values.data();
    ForEachIndex(std::span(net.counts).first(slots.size() - 1), [&](GridIndex index) {
      for (size_t axis = 0; axis < slots.size(); ++axis)
        index[axis] += slot[axis] * bases[axis].order();
      for (size_t i = 0, place = 4 * FlatIndex(counts, index); i < net.counts.back();
           ++i, place += 4, point += 5) {
        std::memcpy(&control[place], point, 4 * sizeof(double));
        if (!divisors.empty()) divisors[place + 3] = point[4];
      }
    });
  });
  return {std::move(bases), definition.dimension,
          std::ranges::any_of(definition.locals, is_weighted), std::move(control),
          std::move(divisors)};
}

uint64_t HashOfKnot(const BlendingAxis& axis, size_t index) {
  const size_t knot = index % axis.knot_count();
  Digest digest;
  AddTo(digest, axis.function);
  digest.Add({axis.knots[index], axis.Support(knot).min, axis.Support(knot).max});
  for (size_t slot = axis.FirstSlot(knot); !axis.slots.empty() && slot < axis.FirstSlot(knot + 1);
       ++slot) {
    for (const Fade& fade : axis.slots[slot].fades) digest.Add({fade.start, fade.middle, fade.end});
  }
  return digest.value();
}

}  // namespace

size_t BlendingAxis::FirstSlot(size_t knot) const {
  if (slots.empty()) return knot;
  return std::ranges::lower_bound(slots, static_cast<int>(knot), {}, &Slot::knot) - slots.begin();
}

std::vector<Slot> BlendingAxis::AllSlots() const {
  std::vector<Slot> all = slots;
  while (all.size() < knot_count()) all.push_back({static_cast<int>(all.size())});
  return all;
}

Interval BlendingAxis::Support(size_t knot) const {
  const size_t last = knots.size() - 1;
  const size_t from_below = knot == 0 && periodic ? last : knot;
  return {from_below > 0 ? knots[from_below - 1] - knots[from_below] : 0,
          knot < last ? knots[knot + 1] - knots[knot] : 0};
}

size_t BlendingAxis::FindSpan(double t) const {
  size_t span = 0;
  for (size_t left = knots.size() - 1; left > 1; left -= left / 2)
    span += knots[span + left / 2] <= t ? left / 2 : 0;
  return span;
}

absl::Status Validate(const BlendingAxis& axis) {
  if (axis.knots.size() < 2)
    return InvalidArgument("knots has %d values; it needs at least 2", axis.knots.size());
  if (axis.knots.size() > kMaxControlPoints)
    return TooLarge("knots has %d values; the limit is %d", axis.knots.size(), kMaxControlPoints);
  RETURN_IF_ERROR(CheckFinite("knots", axis.knots));
  for (size_t i = 1; i < axis.knots.size(); ++i) {
    if (axis.knots[i] - axis.knots[i - 1] < kShortestSpan) {
      return InvalidArgument(
          "knots[%d] is %.15g, not above the %.15g before it; knots must rise, and the end ones "
          "are "
          "not repeated",
          i, axis.knots[i], axis.knots[i - 1]);
    }
  }
  return ValidateSlots(axis);
}

std::vector<size_t> BlendingDefinition::slot_counts() const {
  std::vector<size_t> counts(axes.size());
  std::ranges::transform(axes, counts.begin(), &BlendingAxis::slot_count);
  return counts;
}

absl::StatusOr<BlendingBasis> BezierBasis(const BlendingAxis& axis, int degree) {
  return MakeBasis(axis, {}, degree);
}

void AddTo(Digest& digest, const BFunctionSpec& function) {
  digest.Add({static_cast<double>(function.kind), function.alpha, function.beta, function.gamma,
              function.lambda, 1.0 * function.order});
}

absl::StatusOr<std::shared_ptr<const Blending>> Blending::Create(BlendingDefinition definition) {
  return Build(std::move(definition), nullptr);
}

absl::StatusOr<std::shared_ptr<const Blending>> Blending::WithLocals(
    std::vector<Local> locals) const {
  return Build({definition_.axes, definition_.dimension, std::move(locals)}, this);
}

absl::StatusOr<std::shared_ptr<const Blending>> Blending::Build(BlendingDefinition definition,
                                                                const Blending* earlier) {
  RETURN_IF_ERROR(CheckShape(definition.axes.size(), definition.dimension));
  const auto prefix = [](size_t axis) { return absl::StrFormat("axes[%d].", axis); };
  for (size_t axis = 0; axis < definition.axes.size(); ++axis) {
    RETURN_IF_ERROR(Within(prefix(axis), Validate(definition.axes[axis])));
  }
  std::vector<bool> kept(definition.locals.size());
  if (earlier != nullptr && earlier->locals_.size() == kept.size()) {
    for (size_t i = 0; i < kept.size(); ++i)
      kept[i] = definition.locals[i] == earlier->definition_.locals[i];
  }
  RETURN_IF_ERROR(ValidateLocals(definition, kept));
  std::vector<double> rates;
  if (definition.axes.size() == 1) {
    for (const Local& local : definition.locals) rates.push_back(local.arc_rate.value_or(-1));
  }
  std::vector<BlendingBasis> bases;
  double points = 1;
  for (size_t axis = 0; axis < definition.axes.size(); ++axis) {
    int degree = 0;
    for (const Local& local : definition.locals) degree = std::max(degree, local.degrees[axis]);
    ASSIGN_OR_RETURN(BlendingBasis basis,
                     Within(prefix(axis), MakeBasis(definition.axes[axis], rates, degree)));
    points *= basis.function_count();
    bases.push_back(std::move(basis));
  }
  if (points > kMaxControlPoints) {
    return TooLarge(
        "locals: at the highest degree among them they have %.0f control points; the limit is %d",
        points, kMaxControlPoints);
  }
  kernels::BlendingTable table = MakeTable(definition, std::move(bases),
                                           earlier != nullptr ? &earlier->table_ : nullptr, kept);
  LocalSummaries locals(kept.size());
  for (size_t i = 0; i < kept.size(); ++i) {
    Pace(500);
    locals[i] = earlier != nullptr && kept[i] ? earlier->locals_[i] : Summarise(definition, i);
  }
  return std::shared_ptr<const Blending>(
      new Blending(std::move(definition), std::move(table), std::move(locals)));
}

Blending::Blending(BlendingDefinition definition, kernels::BlendingTable table,
                   LocalSummaries locals)
    : definition_(std::move(definition)), table_(std::move(table)), locals_(std::move(locals)) {
  for (size_t i = 0; i < definition_.axes.size(); ++i) {
    const BlendingAxis& axis = definition_.axes[i];
    // The step adds a wiggle of its own to those of the locals.
    ParameterAxis described{
        .breaks = axis.knots, .degree = table_.axes()[i].order() + 2, .periodic = axis.periodic};
    // A constant local halts the patch at its knot, where it may turn a corner.
    const auto is_constant = [&](const Local& local) { return local.degrees[i] == 0; };
    if ((axis.function.has_order() && axis.function.order == 0) ||
        std::ranges::any_of(definition_.locals, is_constant)) {
      described.creases.assign(axis.knots.begin() + 1, axis.knots.end() - 1);
    }
    axes_.push_back(std::move(described));
    for (size_t k = 0; k < axis.knots.size(); ++k) knot_hashes_[i].push_back(HashOfKnot(axis, k));
  }
}

Blending::LocalSummary Blending::Summarise(const BlendingDefinition& definition, size_t index) {
  const BlendingAxis& first = definition.axes[0];
  const Local& local = definition.locals[index];
  const Interval support =
      local.arc_rate ? first.Support(first.slots.empty() ? index : first.slots[index].knot)
                     : Interval();
  Box bound;
  ExtendBound(local, definition.dimension, std::max(-support.min, support.max), bound);
  Digest digest;
  AddTo(digest, local);
  return {bound, digest.value()};
}

template <typename Visit>
void Blending::ForEachLocalOn(const Box& region, Visit visit) const {
  GridIndex first{};
  GridIndex acting = {1, 1, 1};
  GridIndex all = {1, 1, 1};
  for (size_t axis = 0; axis < definition_.axes.size(); ++axis) {
    const BlendingAxis& along = definition_.axes[axis];
    const size_t end = along.FindSpan(region[axis].max) + 2;
    all[axis] = along.slot_count();
    first[axis] = along.FirstSlot(along.FindSpan(region[axis].min));
    // The last knot of a periodic axis has the slots of the first.
    acting[axis] =
        (end > along.knot_count() ? all[axis] + along.FirstSlot(1) : along.FirstSlot(end)) -
        first[axis];
  }
  ForEachIndex(acting, [&](GridIndex index) {
    for (size_t axis = 0; axis < 3; ++axis) {
      index[axis] += first[axis];
      if (index[axis] >= all[axis]) index[axis] -= all[axis];
    }
    visit(FlatIndex(all, index));
  });
}

bool Blending::Halts(int axis) const {
  // A graph goes on along its parameters.
  return dimension() > 1 && table_.axes()[axis].order() == 1 &&
         definition_.axes[axis].slots.empty();
}

std::shared_ptr<const Patch> Blending::Steady() const {
  std::vector<int> halting;
  for (int axis = 0; axis < parameters(); ++axis) {
    if (Halts(axis)) halting.push_back(axis);
  }
  if (halting.empty()) return nullptr;
  BlendingDefinition steady = definition_;
  for (const int axis : halting)
    steady.axes[axis].function = {.kind = BFunctionSpec::Kind::kPolynomial, .order = 0};
  return Create(std::move(steady)).value_or(nullptr);
}

double Blending::FromSteady(int axis, double value) const {
  if (!Halts(axis)) return value;
  const BlendingAxis& along = definition_.axes[axis];
  const size_t knot = along.FindSpan(value);
  const Interval span{along.knots[knot], along.knots[knot + 1]};
  return span.At(table_.axes()[axis].function().Invert((value - span.min) / span.length()));
}

Box Blending::Bound(const Box& region) const {
  Box box;
  ForEachLocalOn(region, [&](size_t local) {
    for (int k = 0; k < 3; ++k) box[k].Extend(locals_[local].bound[k]);
  });
  return box;
}

absl::StatusOr<std::vector<Enclosure>> Blending::Enclose(Compute& compute,
                                                         std::span<const Box> boxes,
                                                         const std::array<int, 3>& order) const {
  ASSIGN_OR_RETURN(const std::vector<Lanes> middles, MiddlesOf(compute, *this, boxes));
  std::vector<Enclosure> enclosures(boxes.size());
  for (size_t i = 0; i < boxes.size(); ++i)
    enclosures[i] = EncloseBlend(definition_, table_, boxes[i], order, middles[i]);
  return enclosures;
}

std::optional<uint64_t> Blending::Fingerprint(const Box& region) const {
  Digest digest;
  for (size_t axis = 0; axis < definition_.axes.size(); ++axis) {
    const BlendingAxis& along = definition_.axes[axis];
    for (size_t knot = along.FindSpan(region[axis].min); knot < along.knots.size(); ++knot) {
      digest.AddWord(knot_hashes_[axis][knot]);
      if (along.knots[knot] > region[axis].max) break;
    }
  }
  ForEachLocalOn(region, [&](size_t local) { digest.AddWord(locals_[local].hash); });
  return digest.value();
}

}  // namespace batten
