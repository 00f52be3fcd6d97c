#include "server/geometry/core/continued_patch.h"

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/core/numbers.h"

namespace batten {
namespace {

using Orders = std::array<int, 3>;

// How often each derivative of a row is taken along each parameter, in the row's order.
std::vector<Orders> DerivativeOrders(int parameters, int order) {
  std::vector<Orders> all;
  for (int total = 0; total <= order; ++total) {
    for (int u = total; u >= 0; --u) {
      for (int v = total - u; v >= 0; --v) {
        const int w = total - u - v;
        if ((parameters > 1 || v == 0) && (parameters > 2 || w == 0)) all.push_back({u, v, w});
      }
    }
  }
  return all;
}

}  // namespace

Interval ContinuedPatch::Reach(int axis) const {
  return axes()[axis].periodic ? inner_->Reach(axis) : Interval{-kLargest, kLargest};
}

// Along an axis that is left by d, the patch is f + d f'. Its first derivative is f', and the rest
// are 0.
absl::StatusOr<Buffer> ContinuedPatch::EvaluatePoints(Compute& compute,
                                                      std::span<const double> points,
                                                      int order) const {
  const size_t count = parameters();
  const size_t width = dimension();
  std::vector<double> inside(points.size());
  for (size_t i = 0; i < points.size(); ++i)
    inside[i] = inner_->Reach(static_cast<int>(i % count)).Clamp(points[i]);
  if (std::ranges::equal(inside, points)) return inner_->EvaluatePoints(compute, points, order);
  if (order + parameters() > kernels::kMaxDerivative)
    return InvalidArgument("derivatives is %d; past this model's domain it can be at most %d",
                           order, kernels::kMaxDerivative - parameters());
  ASSIGN_OR_RETURN(const Buffer at_edge,
                   inner_->EvaluatePoints(compute, inside, order + parameters()));
  const std::vector<Orders> wanted = DerivativeOrders(parameters(), order);
  const std::vector<Orders> known = DerivativeOrders(parameters(), order + parameters());
  Buffer result = compute.Acquire<double>(points.size() / count * wanted.size() * width);
  std::ranges::fill(result.as<double>(), 0);
  for (size_t group = 0; group < wanted.size(); ++group) {
    // Each set of axes gives one term of the product.
    for (size_t set = 0; set < size_t{1} << count; ++set) {
      Orders source = wanted[group];
      for (size_t axis = 0; axis < count; ++axis) source[axis] += static_cast<int>(set >> axis & 1);
      const size_t from = std::ranges::find(known, source) - known.begin();
      for (size_t row = 0; row < points.size() / count; ++row) {
        double factor = 1;
        for (size_t axis = 0; axis < count; ++axis) {
          const double past = points[row * count + axis] - inside[row * count + axis];
          if (past != 0 && source[axis] > 1) factor = 0;
          if ((set >> axis & 1) != 0) factor *= past;
        }
        for (size_t k = 0; factor != 0 && k < width; ++k)
          result.as<double>()[(row * wanted.size() + group) * width + k] +=
              factor * at_edge.as<double>()[(row * known.size() + from) * width + k];
      }
    }
  }
  return result;
}

}  // namespace batten
