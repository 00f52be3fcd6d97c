// Encloses a box within one span of a tensor-product spline, through its Chebyshev series.

#ifndef SERVER_GEOMETRY_CORE_NET_SERIES_H_
#define SERVER_GEOMETRY_CORE_NET_SERIES_H_

#include <array>
#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "server/geometry/core/enclosure.h"
#include "server/geometry/core/patch.h"

namespace batten {

// The B-splines that act on a span, as Chebyshev series over a part of it.
class BasisSeries {
 public:
  // The constant 1, for an axis that a net lacks.
  BasisSeries() = default;
  // Of the span from knots[span]. A part without length gives series of one term.
  BasisSeries(int degree, std::span<const double> knots, int span, const Interval& part);
  // The Bernstein polynomials over `support`.
  static BasisSeries Bernstein(int degree, const Interval& support, const Interval& part);
  // Their derivatives at one end of the span, as series of one term.
  static BasisSeries Slopes(int degree, std::span<const double> knots, int span, bool upper);

  int functions() const { return functions_; }
  int terms() const { return terms_; }
  double at(int function, int term) const { return numbers_[function * (terms_ + 1) + term]; }
  // Bounds the sum of the sizes of a function's terms, and of all that was added up to make them.
  double size(int function) const { return at(function, terms_); }

 private:
  int functions_ = 1;
  int terms_ = 1;
  absl::InlinedVector<double, 72> numbers_ = {1, 1};
};

// A basis, and the number of points from one to the next along its axis.
struct NetAxis {
  const BasisSeries* basis = nullptr;
  size_t stride = 0;
};

// A polynomial with values (wx, wy, wz, w), as a Chebyshev series in s and t.
class NetSeries {
 public:
  // `net` is the first point that acts. The axes are those of s, of t, and of a fixed parameter.
  NetSeries(const double* net, const std::array<NetAxis, 3>& axes);

  // A point near the surface.
  Lanes Centre() const;
  // With `origin` moved to zero. Products of enclosures are tight only near there.
  Enclosure About(const Lanes& origin) const;
  // The points in space.
  Enclosure Ratio() const;

 private:
  int columns_;
  absl::InlinedVector<Lanes, 64> terms_;
  Lanes rounding_ = Lanes::Zero();
  bool rational_ = false;
};

// Patch::Enclose for a patch that is a polynomial between its breaks, from samples alone.
absl::StatusOr<std::vector<Enclosure>> EncloseBySamples(Compute& compute, const Patch& patch,
                                                        const std::array<int, 3>& degrees,
                                                        std::span<const Box> boxes,
                                                        const std::array<int, 3>& order);

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_NET_SERIES_H_
