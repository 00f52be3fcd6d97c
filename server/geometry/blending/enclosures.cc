#include "server/geometry/blending/enclosures.h"

#include <cmath>
#include <utility>

#include "server/geometry/core/net_series.h"

namespace batten {
namespace {

// With this many, the gaps between samples of B cost about 1% of its own sag over the range.
constexpr int kBlendSteps = 16;

Enclosure OneMinus(const Enclosure& share) { return share * Lanes::Constant(-1) + Lanes::Ones(); }

// What one slot of one axis adds to a blend.
struct SlotPart {
  Enclosure share;
  // Of its local's first control point along the axis.
  size_t first = 0;
  BasisSeries basis;
  // Set for an arc, with the box's range less the arc's knot.
  std::optional<double> rate;
  Interval offsets;
};

// As Fade in tensor.cl. The old blend is never above the new one, so their ratio is from 0 to 1,
// which is all that is known where both vanish. The share that it multiplies vanishes there too.
Enclosure EncloseFade(const BFunction& function, const kernels::Fade& fade, const Interval& offsets,
                      int variable) {
  const bool after = offsets.At(0.5) > fade.middle;
  const auto blend = [&](double from, double to) {
    const Enclosure rising = EncloseBFunction(
        function, {(offsets.min - from) / (to - from), (offsets.max - from) / (to - from)},
        Eigen::Vector2d::Unit(variable));
    return after ? OneMinus(rising) : rising;
  };
  Enclosure ratio = blend(fade.start, fade.end) /
                    (after ? blend(fade.middle, fade.end) : blend(fade.start, fade.middle));
  if (!(ratio.Slack()[0] < 0.5))
    ratio = Enclosure::OfPowers(Eigen::Vector2d::Unit(variable), {0.5, 0, 0}, 0.5);
  return after == fade.rising ? OneMinus(ratio) : ratio;
}

// `variable` is 0 for s and 1 for t. A fixed parameter may take either.
std::vector<SlotPart> PartsAlong(const BlendingDefinition& definition, int index,
                                 const kernels::BlendingBasis& basis, const Interval& range,
                                 int variable) {
  const BlendingAxis& axis = definition.axes[index];
  const size_t span = axis.FindSpan(range.min);
  const Interval ends{axis.knots[span], axis.knots[span + 1]};
  const Enclosure rising = EncloseBFunction(
      basis.function(),
      {(range.min - ends.min) / ends.length(), (range.max - ends.min) / ends.length()},
      Eigen::Vector2d::Unit(variable));
  std::vector<SlotPart> parts;
  for (const size_t listed : {span, span + 1}) {
    // A periodic axis lists the slots of its first knot again at its end.
    const size_t knot = listed % axis.knot_count();
    const double at = axis.knots[listed];
    const Interval support = axis.Support(knot);
    for (size_t slot = axis.FirstSlot(knot); slot < axis.FirstSlot(knot + 1); ++slot) {
      SlotPart part{.share = listed == span ? OneMinus(rising) : rising,
                    .first = (slot + (knot == listed ? 0 : axis.slot_count())) * basis.order(),
                    .offsets = {range.min - at, range.max - at}};
      part.basis = BasisSeries::Bernstein(basis.order() - 1, support, part.offsets);
      if (definition.axes.size() == 1) part.rate = definition.locals[slot].arc_rate;
      for (size_t k = 0; !axis.slots.empty() && k < axis.slots[slot].fades.size(); ++k) {
        part.share = part.share * EncloseFade(basis.function(), axis.slots[slot].fades[k],
                                              part.offsets, variable);
      }
      parts.push_back(std::move(part));
    }
  }
  return parts;
}

// As ArcFunctions in tensor.cl.
Enclosure EncloseArc(const double* net, double rate, const Interval& offsets, const Lanes& origin) {
  const double middle = offsets.At(0.5);
  const double angle = rate * middle / 2;
  const double chord = angle == 0 ? middle : middle * std::sin(angle) / angle;
  const double along = chord * std::cos(angle);
  const double cosine = std::cos(2 * angle);
  const double square = rate * rate;
  const double radius = offsets.length() / 2;
  return Enclosure::OfDerivatives(0, radius, {along, cosine, -square * along, -square * cosine},
                                  square * rate) *
             Lanes(net + 4) +
         Enclosure::OfDerivatives(0, radius, {chord * chord / 2, along, cosine, -square * along},
                                  square) *
             Lanes(net + 8) +
         (Lanes(net) - net[3] * origin);
}

}  // namespace

// Only one fact about B is used: its slope rises to one peak, and then falls. So between two
// samples the slope lies between theirs, or the peak's. A function whose slope varies by d over a
// step h is within d h / 4 of its chord, and a parabola p x^2 is within |p| h^2 / 4 of its own.
Enclosure EncloseBFunction(const BFunction& function, const Interval& range,
                           const Eigen::Vector2d& way) {
  if (function.is_ramp())
    return Enclosure::OfPowers(way, {range.At(0.5), range.length() / 2, 0}, 0);
  std::array<double, kBlendSteps + 1> values{};
  double widest = 0;
  double last_slope = 0;
  for (int k = 0; k <= kBlendSteps; ++k) {
    const double w = range.At(1.0 * k / kBlendSteps);
    const auto [value, slope] = function.ValueAndSlope(w);
    values[k] = value;
    Interval slopes{slope, slope};
    if (k > 0) slopes.Extend(last_slope);
    if (k > 0 && Interval{range.At((k - 1.0) / kBlendSteps), w}.Contains(function.steepest()))
      slopes.Extend(function.ValueAndSlope(function.steepest())[1]);
    widest = std::max(widest, slopes.length());
    last_slope = slope;
  }
  // Through the middle and the samples next to the ends, which are close to Chebyshev's nodes.
  constexpr double kStep = 2.0 / kBlendSteps;
  constexpr double kNode = 1 - kStep;
  const double middle = values[kBlendSteps / 2];
  const std::array powers = {
      middle, (values[kBlendSteps - 1] - values[1]) / (2 * kNode),
      (values[kBlendSteps - 1] + values[1] - 2 * middle) / (2 * kNode * kNode)};
  double furthest = 0;
  for (int k = 0; k <= kBlendSteps; ++k) {
    const double x = k * kStep - 1;
    furthest =
        std::max(furthest, std::abs(powers[0] + x * (powers[1] + x * powers[2]) - values[k]));
  }
  Enclosure result = Enclosure::OfPowers(
      way, powers,
      furthest + (widest * range.length() / kBlendSteps + std::abs(powers[2]) * kStep * kStep) / 4);
  // The table is off the true function, both at these samples and wherever it is evaluated.
  result.slack[Enclosure::kRounding] += 2 * function.table_error() + 0x1p-48;
  return result;
}

Enclosure EncloseBlend(const BlendingDefinition& definition, const kernels::BlendingTable& table,
                       const Box& box, const std::array<int, 3>& order, const Lanes& origin) {
  const auto parameters = static_cast<int>(definition.axes.size());
  std::array<std::vector<SlotPart>, 3> parts;
  std::array<size_t, 3> strides{};
  size_t stride = 1;
  for (int axis = 2; axis >= 0; --axis) {
    if (axis >= parameters) {
      parts[axis].resize(1);
      continue;
    }
    const kernels::BlendingBasis& basis = table.axes()[axis];
    parts[axis] = PartsAlong(definition, axis, basis, box[axis], axis == order[1] ? 1 : 0);
    strides[axis] = std::exchange(stride, stride * basis.function_count());
  }
  // The shares sum to 1, so any quadratic may be taken out of all the locals. With one that is near
  // them, the shares' own slack is multiplied by little.
  std::optional<Enclosure> common;
  Enclosure sum;
  ForEachIndex(
      std::array{parts[0].size(), parts[1].size(), parts[2].size()}, [&](const GridIndex& index) {
        const auto along = [&](int k) {
          return NetAxis{&parts[order[k]][index[order[k]]].basis, strides[order[k]]};
        };
        const std::array axes = {along(0), along(1), along(2)};
        size_t first = 0;
        for (int axis = 0; axis < 3; ++axis)
          first += parts[axis][index[axis]].first * strides[axis];
        const double* net = &table.control()[4 * first];
        const SlotPart& leading = parts[0][index[0]];
        Enclosure local = leading.rate ? EncloseArc(net, *leading.rate, leading.offsets, origin)
                                       : NetSeries(net, axes).About(origin);
        if (!table.divisors().empty() && !leading.rate)
          local =
              local / NetSeries(&table.divisors()[4 * first], axes).About(Lanes::Zero()).Lane(3);
        if (!common) sum = common.emplace(Enclosure{.terms = local.terms});
        local = local - *common;
        for (int axis = 0; axis < parameters; ++axis)
          local = local * parts[axis][index[axis]].share;
        sum = sum + local;
      });
  return (table.rational() ? sum / sum.Lane(3) : sum) + origin;
}

Enclosure EncloseBlendedTriangle(const BFunction& function, int degree,
                                 std::span<const double> nets, const Box& box,
                                 const Lanes& origin) {
  const std::array<Interval, 3> ranges = {
      Interval{1 - box[0].max - box[1].max, 1 - box[0].min - box[1].min}, box[0], box[1]};
  const Eigen::Vector2d lengths(box[0].length(), box[1].length());
  const std::array<Eigen::Vector2d, 3> ways = {-lengths / lengths.sum(), Eigen::Vector2d::UnitX(),
                                               Eigen::Vector2d::UnitY()};
  std::array<Enclosure, 3> weights;
  for (int k = 0; k < 3; ++k)
    weights[k] = Enclosure::OfPowers(ways[k], {ranges[k].At(0.5), ranges[k].length() / 2, 0}, 0);
  const size_t size = nets.size() / 12;
  std::vector<Enclosure> net(size);
  Enclosure sum;
  for (size_t corner = 0; corner < 3; ++corner) {
    for (size_t k = 0; k < size; ++k) {
      const Lanes point(&nets[4 * (corner * size + k)]);
      net[k] = Enclosure::Constant(point) + -point[3] * origin;
    }
    // De Casteljau's algorithm, with the points in tiers as in triangle.cl.
    for (int level = degree; level > 0; --level) {
      for (int tier = 0, k = 0; tier < level; ++tier) {
        for (int i = 0; i <= tier; ++i, ++k) {
          net[k] =
              net[k] * weights[0] + net[k + tier + 1] * weights[1] + net[k + tier + 2] * weights[2];
        }
      }
    }
    sum = sum + net[0] * EncloseBFunction(function, ranges[corner], ways[corner]);
  }
  return sum / sum.Lane(3) + origin;
}

absl::StatusOr<std::vector<Lanes>> MiddlesOf(Compute& compute, const Patch& patch,
                                             std::span<const Box> boxes) {
  std::vector<double> points;
  for (const Box& box : boxes) {
    std::array at = {box[0].At(0.5), box[1].At(0.5), box[2].At(0.5)};
    if (patch.triangular()) ClampToTriangle(at[0], at[1]);
    points.insert(points.end(), at.begin(), at.begin() + patch.parameters());
  }
  ASSIGN_OR_RETURN(const Buffer rows, patch.EvaluatePoints(compute, points, 0));
  std::vector<Lanes> middles(boxes.size(), Lanes::Zero());
  for (size_t i = 0; i < middles.size(); ++i)
    std::copy_n(&rows.as<double>()[i * patch.dimension()], patch.dimension(), middles[i].data());
  return middles;
}

}  // namespace batten
