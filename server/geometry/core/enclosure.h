// Arithmetic on quadratics with a guaranteed remainder, in the manner of Taylor models.

#ifndef SERVER_GEOMETRY_CORE_ENCLOSURE_H_
#define SERVER_GEOMETRY_CORE_ENCLOSURE_H_

#include <Eigen/Core>
#include <array>
#include <cstdint>

namespace batten {

// Four functions side by side: x, y, z and a weight, or one function four times over.
using Lanes = Eigen::Array4d;

// Holds a function of (s, t) in [-1, 1]^2: it is within Slack() of a quadratic. On a smooth
// function the slack falls with the cube of the size of the box that the square stands for.
//
// The quadratic is kept in products of Chebyshev polynomials T(i, s) T(j, t). Each is at most 1 in
// size, so dropping one costs its coefficient; and what remains is close to the best quadratic.
struct Enclosure {
  enum Term : uint8_t { kOne, kS, kT, kSS, kST, kTT };
  // The part of the slack that no smaller box would reduce. Parts 0 and 1 fall with s and with t.
  static constexpr int kRounding = 2;

  static Enclosure Constant(const Lanes& value);

  // The powers p[0] + p[1] x + p[2] x^2, give or take `slack`, where x = way . (s, t). The sizes of
  // the way's two parts must sum to 1.
  static Enclosure OfPowers(const Eigen::Vector2d& way, const std::array<double, 3>& p,
                            double slack);

  // A function of s or t, from its derivatives 0 to 3 in the middle of a stretch that reaches
  // `radius` each way, and a bound on the size of the fourth.
  static Enclosure OfDerivatives(int axis, double radius, const std::array<double, 4>& derivatives,
                                 double fourth);

  // Adds a multiple of T(i, s) T(j, t).
  void Add(int i, int j, const Lanes& coefficient) {
    const int degree = i + j;
    if (degree <= 2) {
      terms[degree * (degree + 1) / 2 + j] += coefficient;
      return;
    }
    slack[0] += coefficient.abs() * (static_cast<double>(i) / degree);
    slack[1] += coefficient.abs() * (static_cast<double>(j) / degree);
  }

  // Adds to the slack all that `other` can be.
  void Widen(const Enclosure& other);

  Lanes Slack() const { return slack[0] + slack[1] + slack[kRounding]; }
  // How far the function can be from the constant term.
  Lanes Spread() const;
  // How large it can be.
  Lanes Size() const { return terms[kOne].abs() + Spread(); }
  // Bounds the size of the quadratic's derivative by s or by t.
  Lanes Slope(int axis) const;

  // One lane, in all four.
  Enclosure Lane(int lane) const;
  // The scalar product of x, y and z with a vector, in all four.
  Enclosure Dot(const Eigen::Vector3d& vector) const;

  std::array<Lanes, 6> terms = {Lanes::Zero(), Lanes::Zero(), Lanes::Zero(),
                                Lanes::Zero(), Lanes::Zero(), Lanes::Zero()};
  std::array<Lanes, 3> slack = {Lanes::Zero(), Lanes::Zero(), Lanes::Zero()};
};

// Each works lane by lane, and counts its own rounding.
Enclosure operator+(Enclosure a, const Enclosure& b);
Enclosure operator-(Enclosure a, const Enclosure& b);
Enclosure operator+(Enclosure a, const Lanes& b);
Enclosure operator*(Enclosure a, const Lanes& b);
Enclosure operator*(const Enclosure& a, const Enclosure& b);
// Requires a positive divisor. The slack is huge if the box is too large to show that it is.
Enclosure operator/(const Enclosure& a, const Enclosure& b);

// With a weight of 0.
inline Lanes ToLanes(const Eigen::Vector3d& point) { return {point.x(), point.y(), point.z(), 0}; }
inline double LengthOf(const Lanes& lanes) { return lanes.head<3>().matrix().norm(); }

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_ENCLOSURE_H_
