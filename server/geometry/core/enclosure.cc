#include "server/geometry/core/enclosure.h"

#include <cmath>

namespace batten {
namespace {

using enum Enclosure::Term;

// A term of a sum takes one operation, and one of a product at most eight. Each operation is off by
// at most 2^-53 of the sizes involved.
constexpr double kSumRounding = 0x1p-52;
constexpr double kProductRounding = 0x1p-49;
// Beyond any distance in a model, yet its square is finite.
constexpr double kHugeSlack = 1e100;

[[gnu::always_inline]] inline Lanes SizeOfTerms(const Enclosure& a) {
  Lanes sum = Lanes::Zero();
  for (const Lanes& term : a.terms) sum += term.abs();
  return sum;
}

}  // namespace

Enclosure Enclosure::Constant(const Lanes& value) {
  Enclosure constant;
  constant.terms[kOne] = value;
  return constant;
}

// Since s^2 = (1 + T(2, s)) / 2.
Enclosure Enclosure::OfPowers(const Eigen::Vector2d& way, const std::array<double, 3>& p,
                              double slack) {
  Enclosure result;
  result.terms[kOne] = p[0] + p[2] * way.squaredNorm() / 2;
  result.terms[kST] = 2 * p[2] * way.prod();
  for (const int axis : {0, 1}) {
    result.terms[kS + axis] = p[1] * way[axis];
    result.terms[axis == 0 ? kSS : kTT] = p[2] * way[axis] * way[axis] / 2;
    result.slack[axis] = slack * std::abs(way[axis]);
  }
  result.slack[kRounding] = kProductRounding * SizeOfTerms(result);
  return result;
}

// By Taylor's theorem, and x^3 = (3 x + T(3, x)) / 4.
Enclosure Enclosure::OfDerivatives(int axis, double radius,
                                   const std::array<double, 4>& derivatives, double fourth) {
  const double square = radius * radius;
  const double cubic = derivatives[3] * square * radius / 6;
  return OfPowers(
      Eigen::Vector2d::Unit(axis),
      {derivatives[0], derivatives[1] * radius + 0.75 * cubic, derivatives[2] * square / 2},
      std::abs(cubic) / 4 + fourth * square * square / 24);
}

void Enclosure::Widen(const Enclosure& other) {
  for (int part = 0; part < 3; ++part) slack[part] += other.slack[part];
  slack[kRounding] += SizeOfTerms(other);
}

Lanes Enclosure::Spread() const {
  Lanes sum = Slack();
  for (int term = kS; term <= kTT; ++term) sum += terms[term].abs();
  return sum;
}

Lanes Enclosure::Slope(int axis) const {
  return terms[kS + axis].abs() + terms[kST].abs() + 4 * terms[axis == 0 ? kSS : kTT].abs();
}

Enclosure Enclosure::Lane(int lane) const {
  Enclosure result;
  for (int term = kOne; term <= kTT; ++term) result.terms[term] = terms[term][lane];
  for (int part = 0; part < 3; ++part) result.slack[part] = slack[part][lane];
  return result;
}

Enclosure Enclosure::Dot(const Eigen::Vector3d& vector) const {
  const Lanes factors = ToLanes(vector);
  Enclosure result;
  for (int term = kOne; term <= kTT; ++term) result.terms[term] = (terms[term] * factors).sum();
  for (int part = 0; part < 3; ++part) result.slack[part] = (slack[part] * factors.abs()).sum();
  result.slack[kRounding] += kProductRounding * (SizeOfTerms(*this) * factors.abs()).sum();
  return result;
}

Enclosure operator+(Enclosure a, const Enclosure& b) {
  for (int term = kOne; term <= kTT; ++term) a.terms[term] += b.terms[term];
  for (int part = 0; part < 3; ++part) a.slack[part] += b.slack[part];
  a.slack[Enclosure::kRounding] += kSumRounding * SizeOfTerms(a);
  return a;
}

Enclosure operator-(Enclosure a, const Enclosure& b) {
  for (int term = kOne; term <= kTT; ++term) a.terms[term] -= b.terms[term];
  for (int part = 0; part < 3; ++part) a.slack[part] += b.slack[part];
  a.slack[Enclosure::kRounding] += kSumRounding * SizeOfTerms(a);
  return a;
}

Enclosure operator+(Enclosure a, const Lanes& b) {
  a.terms[kOne] += b;
  a.slack[Enclosure::kRounding] += kSumRounding * a.terms[kOne].abs();
  return a;
}

Enclosure operator*(Enclosure a, const Lanes& b) {
  for (Lanes& term : a.terms) term *= b;
  for (Lanes& part : a.slack) part *= b.abs();
  a.slack[Enclosure::kRounding] += kSumRounding * SizeOfTerms(a);
  return a;
}

// Along each axis, T(i) T(j) = (T(i + j) + T(|i - j|)) / 2.
Enclosure operator*(const Enclosure& a, const Enclosure& b) {
  const auto same = [&](int term) -> Lanes { return a.terms[term] * b.terms[term]; };
  const auto both = [&](int one, int other) -> Lanes {
    return a.terms[one] * b.terms[other] + a.terms[other] * b.terms[one];
  };
  const Lanes twists = same(kST) / 4;
  Enclosure c;
  c.terms = {same(kOne) + (same(kS) + same(kT) + same(kSS) + same(kTT)) / 2 + twists,
             both(kOne, kS) + (both(kS, kSS) + both(kT, kST)) / 2,
             both(kOne, kT) + (both(kT, kTT) + both(kS, kST)) / 2,
             both(kOne, kSS) + same(kS) / 2 + twists,
             both(kOne, kST) + both(kS, kT) + (both(kSS, kST) + both(kST, kTT)) / 2,
             both(kOne, kTT) + same(kT) / 2 + twists};
  c.Add(3, 0, both(kS, kSS) / 2);
  c.Add(2, 1, both(kT, kSS) + both(kS, kST) / 2);
  c.Add(1, 2, both(kS, kTT) + both(kT, kST) / 2);
  c.Add(0, 3, both(kT, kTT) / 2);
  c.Add(4, 0, same(kSS) / 2);
  c.Add(3, 1, both(kSS, kST) / 2);
  c.Add(2, 2, both(kSS, kTT) + twists);
  c.Add(1, 3, both(kST, kTT) / 2);
  c.Add(0, 4, same(kTT) / 2);
  const Lanes size_a = SizeOfTerms(a) + a.Slack();
  const Lanes size_b = SizeOfTerms(b);
  for (int part = 0; part < 3; ++part)
    c.slack[part] += size_a * b.slack[part] + size_b * a.slack[part];
  c.slack[Enclosure::kRounding] += kProductRounding * size_a * size_b;
  return c;
}

// For any guess q with the residual r = a - q b, and b0 the constant term of b,
//   a / b = q + r / b0 + r (b0 - b) / (b b0).
// The last part goes into the slack. Two such steps from a / b0 leave it of the third order.
Enclosure operator/(const Enclosure& a, const Enclosure& b) {
  const Lanes centre = b.terms[kOne];
  const Lanes least = centre - b.Spread();
  const std::array<Lanes, 3> spread = {
      b.terms[kS].abs() + b.terms[kSS].abs() + b.terms[kST].abs() / 2 + b.slack[0],
      b.terms[kT].abs() + b.terms[kTT].abs() + b.terms[kST].abs() / 2 + b.slack[1],
      b.slack[Enclosure::kRounding]};
  // The margin keeps the rounding of `least` itself from mattering.
  if (!(least > 1e-3 * centre.abs()).all()) {
    Enclosure unknown;
    unknown.slack[spread[0].maxCoeff() >= spread[1].maxCoeff() ? 0 : 1] = kHugeSlack;
    return unknown;
  }
  const Lanes inverse = centre.inverse();
  // The first step, in Taylor's terms: cheap, and any guess is valid.
  Enclosure guess;
  std::array<Lanes, 6>& q = guess.terms;
  q[kOne] = a.terms[kOne] * inverse;
  for (int term = kS; term <= kTT; ++term)
    q[term] = (a.terms[term] - q[kOne] * b.terms[term]) * inverse;
  const Lanes along_s = q[kS] * b.terms[kS] * inverse / 2;
  const Lanes along_t = q[kT] * b.terms[kT] * inverse / 2;
  q[kST] -= (q[kS] * b.terms[kT] + q[kT] * b.terms[kS]) * inverse;
  q[kSS] -= along_s;
  q[kTT] -= along_t;
  q[kOne] -= along_s + along_t;

  const Enclosure residual = a - guess * b;
  Enclosure quotient = guess + residual * inverse;
  const Lanes scale = residual.Size() * inverse / least;
  for (int part = 0; part < 3; ++part) quotient.slack[part] += scale * spread[part];
  quotient.slack[Enclosure::kRounding] += kSumRounding * residual.Size() * inverse;
  return quotient;
}

}  // namespace batten
