#include "server/geometry/core/bernstein_net.h"

#include <algorithm>
#include <cmath>

#include "kernels/base/job.h"

namespace batten {

double Choose(int n, int k) {
  double value = 1;
  for (int i = 1; i <= k; ++i) value = value * (n - k + i) / i;
  return value;
}

BernsteinNet::BernsteinNet(double constant, const Degrees& degrees)
    : degrees_(degrees),
      coefficients_((degrees[0] + 1) * (degrees[1] + 1) * (degrees[2] + 1), constant) {}

BernsteinNet BernsteinNet::Line(int axis, const Interval& range) {
  Degrees degrees{};
  degrees[axis] = 1;
  return {degrees, std::array{range.min, range.max}};
}

template <typename Visit>
void BernsteinNet::ForEachLine(int axis, Visit visit) const {
  int stride = 1;
  for (int later = axis + 1; later < 3; ++later) stride *= degrees_[later] + 1;
  const int slab = stride * (degrees_[axis] + 1);
  const auto size = static_cast<int>(coefficients_.size());
  for (int start = 0; start < size; start += slab) {
    for (int first = start; first < start + stride; ++first) visit(first, stride);
  }
}

Interval BernsteinNet::Hull() const { return RangeOf(coefficients()); }

// The derivative of sum b[i] B(i, n) is sum n (b[i + 1] - b[i]) B(i, n - 1).
BernsteinNet BernsteinNet::Derivative(int axis) const {
  const int n = degrees_[axis];
  Degrees lower = degrees_;
  lower[axis] = std::max(n - 1, 0);
  BernsteinNet derivative(0, lower);
  ForEachLine(axis, [&](int first, int stride) {
    const double* b = &coefficients_[first];
    double* out =
        &derivative.coefficients_[n == 0 ? 0 : first - first / (stride * (n + 1)) * stride];
    for (int i = 0; i < n; ++i) out[i * stride] = n * (b[(i + 1) * stride] - b[i * stride]);
  });
  return derivative;
}

// De Casteljau's algorithm, once to cut off what is above the part and once what is below it.
BernsteinNet BernsteinNet::Restricted(int axis, const Interval& part) const {
  const int n = degrees_[axis];
  const double start = part.max > 0 ? part.min / part.max : 0;
  BernsteinNet net = *this;
  ForEachLine(axis, [&](int first, int stride) {
    double* b = &net.coefficients_[first];
    for (int level = 1; level <= n && part.max != 1; ++level) {
      for (int i = n; i >= level; --i)
        b[i * stride] = (1 - part.max) * b[(i - 1) * stride] + part.max * b[i * stride];
    }
    for (int level = 1; level <= n && start != 0; ++level) {
      for (int i = 0; i + level <= n; ++i)
        b[i * stride] = (1 - start) * b[i * stride] + start * b[(i + 1) * stride];
    }
  });
  return net;
}

BernsteinNet BernsteinNet::Half(int axis, bool upper) const {
  return Restricted(axis, upper ? Interval{0.5, 1} : Interval{0, 0.5});
}

BernsteinNet BernsteinNet::Elevated(const Degrees& degrees) const {
  if (degrees == degrees_) return *this;
  return *this * BernsteinNet(1, {degrees[0] - degrees_[0], degrees[1] - degrees_[1],
                                  degrees[2] - degrees_[2]});
}

void BernsteinNet::Transform(int axis, const Eigen::MatrixXd& matrix) {
  Eigen::VectorXd product(matrix.rows());
  ForEachLine(axis, [&](int first, int stride) {
    Eigen::Map<Eigen::VectorXd, 0, Eigen::InnerStride<>> line(&coefficients_[first], matrix.cols(),
                                                              Eigen::InnerStride<>(stride));
    product.noalias() = matrix.lazyProduct(line);
    line = product;
  });
}

void BernsteinNet::ScaleByBinomials(bool divide) {
  for (int axis = 0; axis < 3; ++axis) {
    const int n = degrees_[axis];
    if (n < 2) continue;
    absl::InlinedVector<double, 32> factors(n + 1, 1);
    for (int i = 1; i < n; ++i) factors[i] = factors[i - 1] * (n - i + 1) / i;
    for (double& factor : factors) factor = divide ? 1 / factor : factor;
    ForEachLine(axis, [&](int first, int stride) {
      for (int i = 1; i < n; ++i) coefficients_[first + i * stride] *= factors[i];
    });
  }
}

// With the binomials moved into the coefficients, a product is a convolution.
BernsteinNet operator*(const BernsteinNet& a, const BernsteinNet& b) {
  if (a.coefficients_.size() > b.coefficients_.size()) return b * a;
  BernsteinNet small = a;
  BernsteinNet large = b;
  small.ScaleByBinomials(false);
  large.ScaleByBinomials(false);
  const BernsteinNet::Degrees& m = a.degrees_;
  const BernsteinNet::Degrees& n = b.degrees_;
  BernsteinNet product(0, {m[0] + n[0], m[1] + n[1], m[2] + n[2]});
  const int row = product.degrees_[2] + 1;
  const int slab = row * (product.degrees_[1] + 1);
  const auto add = [&](double factor, double* corner) {
    Pace(std::ssize(large.coefficients_));
    const double* in = large.coefficients_.data();
    for (int i = 0; i <= n[0]; ++i) {
      for (int j = 0; j <= n[1]; ++j) {
        for (int k = 0; k <= n[2]; ++k) corner[i * slab + j * row + k] += factor * *in++;
      }
    }
  };
  const double* factor = small.coefficients_.data();
  for (int i = 0; i <= m[0]; ++i) {
    for (int j = 0; j <= m[1]; ++j) {
      for (int k = 0; k <= m[2]; ++k)
        add(*factor++, &product.coefficients_[i * slab + j * row + k]);
    }
  }
  product.ScaleByBinomials(true);
  return product;
}

BernsteinNet operator*(double factor, BernsteinNet net) {
  for (double& coefficient : net.coefficients_) coefficient *= factor;
  return net;
}

BernsteinNet operator+(const BernsteinNet& a, const BernsteinNet& b) {
  BernsteinNet::Degrees degrees{};
  for (int axis = 0; axis < 3; ++axis) degrees[axis] = std::max(a.degrees_[axis], b.degrees_[axis]);
  BernsteinNet sum = a.Elevated(degrees);
  const BernsteinNet other = b.Elevated(degrees);
  for (size_t i = 0; i < sum.coefficients_.size(); ++i)
    sum.coefficients_[i] += other.coefficients_[i];
  return sum;
}

}  // namespace batten
