#include "server/geometry/methods/construct/minimal.h"

#include <complex>
#include <ranges>
#include <utility>

#include "server/geometry/core/jacobian.h"
#include "server/geometry/methods/construct/rational_function.h"
#include "server/geometry/nurbs/bezier_assembly.h"

namespace batten::construct {
namespace {

using Complex = std::complex<double>;
using Powers = std::vector<Complex>;

// The domain is cut into up to this many pieces each way, until every weight is positive.
constexpr int kMostMinimalPieces = 64;
constexpr int kCheckedLines = 129;

Complex ValueAt(const Powers& powers, Complex s) {
  Complex value;
  for (const Complex& coefficient : std::views::reverse(powers)) value = value * s + coefficient;
  return value;
}

// A polynomial in s = u + i v, over a rectangle.
struct ComplexNet {
  ComplexNet(const Powers& powers, const Rectangle& piece) {
    const BernsteinNet u = BernsteinNet::Line(0, piece[0]);
    const BernsteinNet v = BernsteinNet::Line(1, piece[1]);
    for (size_t power = powers.size(); power-- > 0;) {
      if (power + 1 < powers.size())
        imaginary = std::exchange(real, real * u - imaginary * v) * v + imaginary * u;
      real = real + BernsteinNet(powers[power].real());
      imaginary = imaginary + BernsteinNet(powers[power].imag());
    }
  }

  // The real and the imaginary part of its product with the other's conjugate.
  BernsteinNet Dot(const ComplexNet& other) const {
    return real * other.real + imaginary * other.imaginary;
  }
  BernsteinNet Cross(const ComplexNet& other) const {
    return imaginary * other.real - real * other.imaginary;
  }

  BernsteinNet real;
  BernsteinNet imaginary;
};

// Each root once.
std::vector<CommonZeros::Zero> RootsIn(const ExactPolynomial& polynomial, const Rectangle& domain) {
  if (polynomial.degree() < 1) return {};
  const ComplexNet net((polynomial / CommonDivisor(polynomial, polynomial.Derivative())).Rounded(),
                       domain);
  Interval sizes = net.real.Hull();
  sizes.Extend(net.imaginary.Hull());
  CommonZeros zeros;
  zeros.Search(std::array{net.real, net.imaginary}, domain,
               1e-14 * std::max(-sizes.min, sizes.max));
  std::vector<CommonZeros::Zero> roots = zeros.Joined();
  for (CommonZeros::Zero& root : roots) root.extended = false;
  return roots;
}

// Written in g, t has the derivatives (-2 g, 2 i g, 2) and (-2, 2 i, 0), and the three equations
// can be solved one after another. h1 and h2 are the derivatives of h by g.
std::array<RationalFunction, 3> IsotropicCurve(const RationalFunction& g,
                                               const RationalFunction& h) {
  const RationalFunction half(0.5);
  const RationalFunction h1 = h.Derivative() / g.Derivative();
  const RationalFunction h2 = h1.Derivative() / g.Derivative();
  // -x + i y, and x + i y.
  const RationalFunction p = half * h2;
  const RationalFunction q = h - g * h1 + g * g * p;
  return {half * (q - p), RationalFunction(0, -0.5) * (q + p), half * h1 - g * p};
}

// The surface in doubles. With g = p / q, its unit normal is
// (2 Re(p q*), 2 Im(p q*), |p|^2 - |q|^2) / (|p|^2 + |q|^2), which is rational.
struct MinimalForm {
  std::array<Powers, 3> numerators;
  Powers denominator;
  Powers p;
  Powers q;
  double offset = 0;

  int Degree() const {
    const auto degree = [](const Powers& powers) { return static_cast<int>(powers.size()) - 1; };
    int most = degree(denominator);
    for (const Powers& numerator : numerators) most = std::max(most, degree(numerator));
    return most + degree(denominator) + (offset != 0 ? 2 * std::max(degree(p), degree(q)) : 0);
  }

  Vec3 At(Complex s) const {
    const Complex above = ValueAt(p, s);
    const Complex below = ValueAt(q, s);
    const Complex across = 2.0 * above * std::conj(below);
    Vec3 point = offset / (std::norm(above) + std::norm(below)) *
                 Vec3(across.real(), across.imag(), std::norm(above) - std::norm(below));
    for (int k = 0; k < 3; ++k)
      point[k] += (ValueAt(numerators[k], s) / ValueAt(denominator, s)).real();
    return point;
  }

  BezierAssembly::Points Over(const Rectangle& piece) const {
    const ComplexNet divisor(denominator, piece);
    std::array<BernsteinNet, 4> nets;
    for (int k = 0; k < 3; ++k) nets[k] = ComplexNet(numerators[k], piece).Dot(divisor);
    nets[3] = divisor.Dot(divisor);
    if (offset != 0) {
      const ComplexNet above(p, piece);
      const ComplexNet below(q, piece);
      const BernsteinNet length = above.Dot(above) + below.Dot(below);
      const std::array normal = {2.0 * above.Dot(below), 2.0 * above.Cross(below),
                                 above.Dot(above) - below.Dot(below)};
      for (int k = 0; k < 3; ++k) nets[k] = nets[k] * length + offset * normal[k] * nets[3];
      nets[3] = nets[3] * length;
    }
    const int degree = Degree();
    BezierAssembly::Points points((degree + 1) * (degree + 1), 4);
    for (int k = 0; k < 4; ++k)
      points.col(k) = Eigen::VectorXd::Map(
          nets[k].Elevated({degree, degree, 0}).coefficients().data(), points.rows());
    return points;
  }
};

Knots EvenLines(const Rectangle& domain, int pieces) {
  Knots lines(2);
  for (int axis = 0; axis < 2; ++axis) {
    for (int i = 0; i <= pieces; ++i) lines[axis].push_back(domain[axis].At(1.0 * i / pieces));
  }
  return lines;
}

absl::StatusOr<std::shared_ptr<const Nurbs>> AsNurbs(const MinimalForm& form,
                                                     const Rectangle& domain) {
  const int degree = form.Degree();
  if (degree > kernels::kMaxDegree)
    return InvalidArgument("the %s would have degree %d; the limit is %d",
                           form.offset != 0 ? "offset" : "surface", degree, kernels::kMaxDegree);
  for (int pieces = 1; pieces <= kMostMinimalPieces; pieces *= 2) {
    const Knots breaks = EvenLines(domain, pieces);
    BezierAssembly assembly(breaks, {degree, degree, 0});
    // Weights that are barely positive would throw control points far out.
    bool sound = true;
    ForEachIndex(std::vector<size_t>(2, pieces), [&](const GridIndex& at) {
      if (!sound) return;
      const BezierAssembly::Points points =
          form.Over({Interval{breaks[0][at[0]], breaks[0][at[0] + 1]},
                     Interval{breaks[1][at[1]], breaks[1][at[1] + 1]}});
      const double corner =
          std::min({points(0, 3), points(degree, 3), points(degree * (degree + 1), 3),
                    points(points.rows() - 1, 3)});
      sound = points.col(3).minCoeff() > 1e-3 * corner;
      assembly.Set(at, points);
    });
    if (!sound) continue;
    if (auto definition =
            std::move(assembly).Finish(form.denominator.size() > 1 || form.offset != 0))
      return Nurbs::Create(*std::move(definition));
  }
  return InvalidArgument(
      "the domain comes too near a pole of the surface for positive weights; shrink it");
}

// An offset has an edge of cusps where its distance is the radius of curvature. That radius is the
// surface's speed |x'| / sqrt(2) over its normal's, which is 2 |g'| / (1 + |g|^2). `turning` is
// g' q^2.
std::optional<Vec2> CuspOfOffset(const std::array<RationalFunction, 3>& speeds,
                                 const Powers& turning, const MinimalForm& form,
                                 const Rectangle& domain,
                                 std::span<const CommonZeros::Zero> branch_points) {
  std::vector<std::pair<Powers, Powers>> parts;
  parts.reserve(speeds.size());
  for (const RationalFunction& speed : speeds)
    parts.emplace_back(speed.numerator().Rounded(), speed.denominator().Rounded());
  const auto is_past = [&](const Vec2& at) {
    const Complex s(at.x(), at.y());
    double squared = 0;
    for (const auto& [above, below] : parts)
      squared += std::norm(ValueAt(above, s) / ValueAt(below, s));
    return std::abs(form.offset) * 2 * std::abs(ValueAt(turning, s)) >=
           std::sqrt(squared / 2) * (std::norm(ValueAt(form.p, s)) + std::norm(ValueAt(form.q, s)));
  };
  std::array<std::optional<Vec2>, 2> sides;
  for (const CommonZeros::Zero& point : branch_points) sides[is_past(point.at) ? 1 : 0] = point.at;
  const Knots lines = EvenLines(domain, kCheckedLines - 1);
  for (const double u : lines[0]) {
    for (const double v : lines[1]) sides[is_past({u, v}) ? 1 : 0] = Vec2(u, v);
  }
  const auto& [short_of, past] = sides;
  if (!short_of || !past) return std::nullopt;
  std::array<Vec2, 2> ends = {*short_of, *past};
  for (int step = 0; step < 52; ++step) {
    const Vec2 middle = (ends[0] + ends[1]) / 2;
    ends[is_past(middle) ? 1 : 0] = middle;
  }
  return ends[0];
}

}  // namespace

absl::StatusOr<Surface> MinimalSurface(Compute& compute, std::string_view g, std::string_view h,
                                       const Rectangle& domain, double offset) {
  for (const Interval& range : domain) {
    if (!(range.length() > 1e-9 * std::max(-range.min, range.max) && range.length() < 1e9))
      return InvalidArgument("domain runs from %g to %g; it must rise by a finite amount",
                             range.min, range.max);
  }
  RETURN_IF_ERROR(CheckFinite("offset", std::array{offset}));
  ASSIGN_OR_RETURN(const RationalFunction gauss, Within("g: ", RationalFunction::Parse(g)));
  ASSIGN_OR_RETURN(const RationalFunction support, Within("h: ", RationalFunction::Parse(h)));
  if (gauss.degree() < 1) return InvalidArgument("g is constant; it must depend on s");
  const std::array<RationalFunction, 3> curve = IsotropicCurve(gauss, support);

  ExactPolynomial denominator = curve[0].denominator();
  std::array<RationalFunction, 3> speeds;
  ExactPolynomial halts;
  for (int k = 0; k < 3; ++k) {
    denominator =
        denominator * (curve[k].denominator() / CommonDivisor(denominator, curve[k].denominator()));
    speeds[k] = curve[k].Derivative();
    halts = CommonDivisor(halts, speeds[k].numerator());
  }
  if (halts.degree() < 0)
    return InvalidArgument(
        "h is a polynomial in g of degree 2 or less, so the surface is a single point");
  if (const auto poles = RootsIn(denominator, domain); !poles.empty())
    return InvalidArgument(
        "the surface has a pole at u = %.6f, v = %.6f; choose a domain without it", poles[0].at.x(),
        poles[0].at.y());

  MinimalForm form{.denominator = denominator.Rounded(),
                   .p = gauss.numerator().Rounded(),
                   .q = gauss.denominator().Rounded(),
                   .offset = offset};
  for (int k = 0; k < 3; ++k)
    form.numerators[k] = (curve[k].numerator() * (denominator / curve[k].denominator())).Rounded();
  Surface surface{.singular = RootsIn(halts, domain)};
  ASSIGN_OR_RETURN(surface.nurbs, AsNurbs(form, domain));
  if (offset != 0) {
    const ExactPolynomial turning = gauss.numerator().Derivative() * gauss.denominator() -
                                    gauss.numerator() * gauss.denominator().Derivative();
    const std::optional<Vec2> cusp =
        CuspOfOffset(speeds, turning.Rounded(), form, domain, surface.singular);
    // At a branch point the offset still moves with the normal, unless that halts too.
    surface.singular = RootsIn(CommonDivisor(halts, turning), domain);
    if (cusp) surface.singular.push_back({*cusp, /*extended=*/true});
  }
  const Knots lines = EvenLines(domain, kCheckedLines);
  RETURN_IF_ERROR(
      VisitGrid(compute, *surface.nurbs, lines, 0, [&](const GridIndex& at, const double* point) {
        surface.max_error = std::max(
            surface.max_error, (Vec3(point) - form.At({lines[0][at[0]], lines[1][at[1]]})).norm());
      }));
  return surface;
}

}  // namespace batten::construct
