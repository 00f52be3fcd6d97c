#include "server/geometry/methods/construct/translation.h"

#include <utility>

#include "server/geometry/core/bezier_piece.h"

namespace batten::construct {
namespace {

// The nets of a curve come from its samples, and are good to about this share of its coordinates.
constexpr double kNetRounding = 1e-13;

// A multiple of a curve's tangent on one span, as polynomials along one axis of the surface.
struct SpanTangent {
  Interval span;
  // Scaled so that the largest coefficient is 1.
  std::array<BernsteinNet, 3> nets;
  double rounding = 0;
};

absl::StatusOr<std::vector<SpanTangent>> TangentsOf(Compute& compute, const Nurbs& curve,
                                                    int axis) {
  const PolynomialForm form = curve.Polynomials().value_or(PolynomialForm());
  const std::vector<double>& breaks = curve.axes()[0].breaks;
  std::vector<SpanTangent> tangents;
  for (size_t i = 1; i < breaks.size(); ++i) {
    SpanTangent& tangent = tangents.emplace_back(SpanTangent{{breaks[i - 1], breaks[i]}});
    ASSIGN_OR_RETURN(const BezierPiece piece,
                     BezierPiece::Of(compute, curve, form, {tangent.span}));
    const std::array<BernsteinNet, 4> nets = piece.Homogeneous();
    Interval values;
    Interval slopes{-kSmallest, kSmallest};
    for (int k = 0; k < 3; ++k) {
      BernsteinNet net = nets[k].Derivative(0);
      if (form.denominator) net = net * nets[3] - nets[k] * nets[3].Derivative(0);
      BernsteinNet::Degrees degrees{};
      degrees[axis] = net.degrees()[0];
      tangent.nets[k] = {degrees, net.coefficients()};
      values.Extend(nets[k].Hull());
      slopes.Extend(net.Hull());
    }
    const double largest = std::max(-slopes.min, slopes.max);
    for (BernsteinNet& net : tangent.nets) net = 1 / largest * net;
    tangent.rounding = kNetRounding * form.degrees[0] * nets[3].Hull().max *
                       std::max(-values.min, values.max) / largest;
  }
  return tangents;
}

NurbsDefinition HalfSum(const NurbsDefinition& a, const NurbsDefinition& b) {
  NurbsDefinition sum{.axes = {a.axes[0], b.axes[0]}};
  const auto weight = [](const NurbsDefinition& curve, size_t i) {
    return curve.weights.empty() ? 1 : curve.weights[i];
  };
  for (size_t i = 0; i < a.axes[0].control_count(); ++i) {
    for (size_t j = 0; j < b.axes[0].control_count(); ++j) {
      Pace(20);
      for (size_t k = 0; k < 3; ++k)
        sum.control_points.push_back((a.control_points[3 * i + k] + b.control_points[3 * j + k]) /
                                     2);
      if (!a.weights.empty() || !b.weights.empty())
        sum.weights.push_back(weight(a, i) * weight(b, j));
    }
  }
  return sum;
}

}  // namespace

absl::StatusOr<Surface> TranslationSurface(Compute& compute, const Nurbs& a, const Nurbs& b) {
  const size_t points =
      a.definition().axes[0].control_count() * b.definition().axes[0].control_count();
  if (points > kMaxControlPoints)
    return TooLarge("the surface would have %d control points; the limit is %d", points,
                    kMaxControlPoints);
  Surface surface;
  ASSIGN_OR_RETURN(surface.nurbs, Nurbs::Create(HalfSum(a.definition(), b.definition())));
  ASSIGN_OR_RETURN(const std::vector<SpanTangent> along_u, TangentsOf(compute, a, 0));
  ASSIGN_OR_RETURN(const std::vector<SpanTangent> along_v, TangentsOf(compute, b, 1));
  CommonZeros zeros;
  bool has_area = false;
  for (const SpanTangent& u : along_u) {
    for (const SpanTangent& v : along_v) {
      const double rounding = 2 * (u.rounding + v.rounding);
      std::array<BernsteinNet, 3> cross;
      for (int k = 0; k < 3; ++k) {
        cross[k] =
            u.nets[(k + 1) % 3] * v.nets[(k + 2) % 3] - u.nets[(k + 2) % 3] * v.nets[(k + 1) % 3];
        has_area |= std::max(-cross[k].Hull().min, cross[k].Hull().max) > rounding;
      }
      Pace(2000);
      zeros.Search(cross, {u.span, v.span}, rounding);
    }
  }
  if (!has_area)
    return InvalidArgument(
        "the curves are parallel lines, or one is a point, so the surface has no area");
  surface.singular = zeros.Joined();
  return surface;
}

}  // namespace batten::construct
