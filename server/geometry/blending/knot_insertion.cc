#include "server/geometry/blending/knot_insertion.h"

#include <Eigen/QR>
#include <utility>

#include "server/geometry/blending/bernstein.h"

namespace batten {
namespace {

using kernels::Slot;

constexpr int kSamplesPerSpan = 48;

// The locals of one slot along an axis, over all slots of the other axes.
using Layer = std::vector<Local>;

size_t InnerCount(const BlendingDefinition& definition, int axis) {
  return Product(std::span<const size_t>(definition.slot_counts()).subspan(axis + 1));
}

std::vector<Layer> TakeLayers(BlendingDefinition& definition, int axis) {
  const size_t inner = InnerCount(definition, axis);
  std::vector<Layer> layers(definition.axes[axis].slot_count());
  for (size_t i = 0; i < definition.locals.size(); ++i) {
    layers[i / inner % layers.size()].push_back(std::move(definition.locals[i]));
  }
  return layers;
}

void PutLayers(std::vector<Layer> layers, std::vector<Slot> slots, int axis,
               BlendingDefinition& definition) {
  const size_t inner = InnerCount(definition, axis);
  definition.locals.clear();
  for (size_t first = 0; first < layers[0].size(); first += inner) {
    for (Layer& layer : layers) {
      std::ranges::move(std::span(layer).subspan(first, inner),
                        std::back_inserter(definition.locals));
    }
  }
  BlendingAxis& along = definition.axes[axis];
  along.slots = slots.size() == along.knot_count() ? std::vector<Slot>() : std::move(slots);
}

// Describes the same functions over another support, about a knot `shift` further along. Each
// support is in offsets from its own knot.
void Resupport(Layer& layer, int dimension, int axis, const Interval& from, double shift,
               const Interval& to) {
  if (shift == 0 && from.min == to.min && from.max == to.max) return;
  const auto share = [&](double offset) { return (offset + shift - from.min) / from.length(); };
  for (Local& local : layer) {
    const int degree = local.degrees[axis];
    if (local.arc_rate) {
      local = AdvancedArc(local, shift);
    } else {
      MapNet(local, dimension, axis,
             CurveRestriction(degree, degree, share(to.min), share(to.max)));
    }
  }
}

// The values of a knot's blended functions, slot after slot, at samples over its two spans.
Eigen::MatrixXd SampleFunctions(const kernels::BlendingBasis& basis, std::span<const double> knots,
                                int slots) {
  Eigen::MatrixXd values = Eigen::MatrixXd::Zero(2 * kSamplesPerSpan, slots * basis.order());
  std::vector<double> row(basis.width());
  for (int i = 0; i < 2 * kSamplesPerSpan; ++i) {
    const Interval span{knots[i / kSamplesPerSpan], knots[i / kSamplesPerSpan + 1]};
    const int first =
        basis.Evaluate(span.At((i % kSamplesPerSpan + 0.5) / kSamplesPerSpan), 0, row.data());
    // The knot before has the first slot.
    for (int j = 0; j < values.cols(); ++j) values(i, j) = row[basis.order() + j - first];
  }
  return values;
}

Local FromHomogeneous(const TensorArray& net, int dimension) {
  Local local;
  for (const size_t count : net.counts) local.degrees.push_back(static_cast<int>(count) - 1);
  for (size_t i = 0; i < net.values.size(); i += net.width) {
    for (int k = 0; k < dimension; ++k)
      local.control_points.push_back(net.values[i + k] / net.values[i + 3]);
    local.weights.push_back(net.values[i + 3]);
  }
  const Interval range = RangeOf(local.weights);
  if (range.length() <= 1e-6 * range.max) {
    local.weight = std::abs(range.max - 1) <= 1e-6 ? 1 : range.max;
    local.weights.clear();
  }
  return local;
}

}  // namespace

absl::StatusOr<size_t> InsertKnot(BlendingDefinition& definition, int axis, double knot) {
  const BlendingAxis old = definition.axes[axis];
  const size_t span = old.FindSpan(knot);
  const Interval between{old.knots[span], old.knots[span + 1]};
  if (!(std::min(knot - between.min, between.max - knot) > 1e-9 * between.length())) {
    return InvalidArgument(
        "parameter is %.15g; it must lie inside [%.15g, %.15g] and not on a knot", knot,
        old.knots.front(), old.knots.back());
  }
  std::vector<Layer> layers = TakeLayers(definition, axis);
  std::vector<Slot> slots = old.AllSlots();
  BlendingAxis& along = definition.axes[axis];
  along.knots.insert(std::ranges::upper_bound(along.knots, knot), knot);
  const Interval support = along.Support(span + 1);

  std::vector<Layer> added_layers;
  std::vector<Slot> added_slots;
  for (const bool rising : {false, true}) {
    const size_t source = rising ? (span + 1) % old.knot_count() : span;
    const double shift = knot - (rising ? between.max : between.min);
    for (size_t i = old.FirstSlot(source); i < old.FirstSlot(source + 1); ++i) {
      Resupport(added_layers.emplace_back(layers[i]), definition.dimension, axis,
                old.Support(source), shift, support);
      Slot slot{static_cast<int>(span + 1), {{support.min, 0, support.max, rising}}};
      for (const kernels::Fade& fade : slots[i].fades) {
        slot.fades.push_back(
            {fade.start - shift, fade.middle - shift, fade.end - shift, fade.rising});
      }
      added_slots.push_back(std::move(slot));
    }
  }
  for (size_t i = 0; i < slots.size(); ++i) {
    const Interval before = old.Support(slots[i].knot);
    if (std::cmp_greater(slots[i].knot, span)) ++slots[i].knot;
    Resupport(layers[i], definition.dimension, axis, before, 0, along.Support(slots[i].knot));
  }
  const auto place = static_cast<ptrdiff_t>(old.FirstSlot(span + 1));
  layers.insert(layers.begin() + place, added_layers.begin(), added_layers.end());
  slots.insert(slots.begin() + place, added_slots.begin(), added_slots.end());
  PutLayers(std::move(layers), std::move(slots), axis, definition);
  return span + 1;
}

int DegreeAt(const BlendingDefinition& definition, int axis, size_t knot) {
  const BlendingAxis& along = definition.axes[axis];
  const size_t inner = InnerCount(definition, axis);
  const size_t first = along.FirstSlot(knot);
  const size_t end = along.FirstSlot(knot + 1);
  int degree = 0;
  for (size_t i = 0; i < definition.locals.size(); ++i) {
    const size_t slot = i / inner % along.slot_count();
    if (slot >= first && slot < end) degree = std::max(degree, definition.locals[i].degrees[axis]);
  }
  return degree;
}

absl::Status ApproximateSlots(BlendingDefinition& definition, int axis, size_t knot, int degree) {
  const BlendingAxis along = definition.axes[axis];
  const auto first = static_cast<ptrdiff_t>(along.FirstSlot(knot));
  const int count = static_cast<int>(along.FirstSlot(knot + 1) - first);
  const int own_degree = DegreeAt(definition, axis, knot);
  std::vector<Layer> layers = TakeLayers(definition, axis);
  std::vector<Slot> slots = along.AllSlots();

  // The knot's two spans alone, with its slots as they are and as they will be.
  const Interval support = along.Support(knot);
  const BlendingAxis plain{.knots = {support.min, 0, support.max}, .function = along.function};
  std::vector<Slot> own_slots = {{0}};
  std::vector<double> rates = {-1};
  for (int i = 0; i < count; ++i) {
    own_slots.push_back({1, slots[first + i].fades});
    rates.push_back(layers[first + i][0].arc_rate.value_or(-1));
  }
  own_slots.push_back({2});
  rates.push_back(-1);
  if ((count + 1) * (own_degree + 1) > kernels::kMaxSpanFunctions)
    return TooLarge("the knots beside this one have too many slots; insert it further from them");
  ASSIGN_OR_RETURN(const auto function, MakeBFunction(along.function));
  ASSIGN_OR_RETURN(const kernels::BlendingBasis wanted, BezierBasis(plain, degree));
  const kernels::BlendingBasis given(plain.knots, false, own_slots, rates, own_degree + 1,
                                     function);
  const Eigen::MatrixXd projection = SampleFunctions(wanted, plain.knots, 1)
                                         .householderQr()
                                         .solve(SampleFunctions(given, plain.knots, count));

  for (size_t i = 0; i < layers[first].size(); ++i) {
    std::vector<int> degrees(definition.axes.size());
    for (const Layer& layer : std::span(layers).subspan(first, count)) {
      if (!layer[i].local_weights.empty())
        return absl::FailedPreconditionError(
            "locals with local_weights cannot be approximated; insert the knot exactly");
      std::ranges::transform(degrees, layer[i].degrees, degrees.begin(), std::ranges::max);
    }
    TensorArray sum;
    for (int slot = 0; slot < count; ++slot) {
      const Local& local = layers[first + slot][i];
      TensorArray net = HomogeneousNet(local, definition.dimension);
      for (int k = 0; std::cmp_less(k, degrees.size()); ++k) {
        Eigen::MatrixXd matrix =
            local.arc_rate
                ? Eigen::MatrixXd::Identity(own_degree + 1, 3)
                : CurveRestriction(local.degrees[k], k == axis ? own_degree : degrees[k]);
        if (k == axis)
          matrix = projection.middleCols(slot * (own_degree + 1), own_degree + 1)
                       .lazyProduct(matrix)
                       .eval();
        net.Multiply(k, matrix);
      }
      if (slot > 0) std::ranges::transform(net.values, sum.values, net.values.begin(), std::plus());
      sum = std::move(net);
    }
    layers[first][i] = FromHomogeneous(sum, definition.dimension);
  }
  layers.erase(layers.begin() + first + 1, layers.begin() + first + count);
  slots.erase(slots.begin() + first + 1, slots.begin() + first + count);
  slots[first].fades.clear();
  PutLayers(std::move(layers), std::move(slots), axis, definition);
  return absl::OkStatus();
}

}  // namespace batten
