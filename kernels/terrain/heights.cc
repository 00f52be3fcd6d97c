#include "kernels/terrain/heights.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels/base/status.h"
#include "kernels/nurbs/nurbs_table.h"
#include "kernels/terrain/heights.cl.h"

namespace batten::kernels {
namespace {

using FourWeights = std::array<double, 4>;
using WeightsByOrder = std::array<FourWeights, kMaxDerivative + 1>;

// The coefficients of t^0 to t^5 in the weights of four samples.
constexpr std::array<FourWeights, 6> kPowers = {{{0, 1, 0, 0},
                                                 {-0.5, 0, 0.5, 0},
                                                 {0.5, -1, 0.5, 0},
                                                 {1.5, -4.5, 4.5, -1.5},
                                                 {-2.5, 7.5, -7.5, 2.5},
                                                 {1, -3, 3, -1}}};

constexpr std::array<FourWeights, 6> kLinearPowers = {{{0, 1, 0, 0}, {0, -1, 1, 0}}};

void ComputeWeights(double t, const HeightQuery& query, WeightsByOrder& weights) {
  std::array<FourWeights, 6> powers = query.linear ? kLinearPowers : kPowers;
  for (int d = 0; d <= query.order; ++d) {
    weights[d] = {};
    for (int k = 5; k >= d; --k) {
      for (int i = 0; i < 4; ++i) {
        weights[d][i] = weights[d][i] * t + powers[k][i];
        powers[k][i] *= k - d;
      }
    }
  }
}

// The square matrix that takes a row of derivatives along the grid to those by x and y. Each row
// holds the coefficients of (a C + c R)^i (b C + d R)^j, where C and R differentiate along the
// grid.
std::vector<double> ChainRule(const HeightQuery& query) {
  const size_t size = DerivativeCount(2, query.order);
  std::vector<double> chain(size * size);
  for (int total = 0; total <= query.order; ++total) {
    const size_t first = total * (total + 1) / 2;
    for (int by_y = 0; by_y <= total; ++by_y) {
      double* terms = &chain[(first + by_y) * size + first];
      terms[0] = 1;
      for (int factor = 0; factor < total; ++factor) {
        const int axis = factor < by_y ? 1 : 0;
        for (int k = factor + 1; k >= 0; --k) {
          terms[k] = terms[k] * query.jacobian[axis] +
                     (k > 0 ? terms[k - 1] * query.jacobian[2 + axis] : 0);
        }
      }
    }
  }
  return chain;
}

}  // namespace

void SampleHeightsReference(const HeightQuery& query, std::span<const double> grid,
                            std::span<const double> positions, std::span<double> out) {
  const std::vector<double> chain = ChainRule(query);
  const size_t size = DerivativeCount(2, query.order);
  std::vector<double> along_grid(size);
  WeightsByOrder across;
  WeightsByOrder down;
  for (size_t point = 0; point < positions.size() / 2; ++point) {
    const std::span<double> row = out.subspan(point * size, size);
    const double x = positions[2 * point];
    const double y = positions[2 * point + 1];
    std::ranges::fill(row, std::isnan(x) ? x : 0);
    if (std::isnan(x)) continue;
    ComputeWeights(x - std::floor(x), query, across);
    ComputeWeights(y - std::floor(y), query, down);
    const size_t corner = (static_cast<size_t>(y) - 1) * query.columns + static_cast<size_t>(x) - 1;
    const double base = grid[corner + query.columns + 1];
    for (int j = 0; j <= query.order; ++j) {
      FourWeights line{};
      for (size_t k = 0; k < 16; ++k) {
        line[k % 4] += down[j][k / 4] * (grid[corner + k / 4 * query.columns + k % 4] - base);
      }
      for (int i = 0; i + j <= query.order; ++i) {
        double sum = 0;
        for (int k = 0; k < 4; ++k) sum += line[k] * across[i][k];
        along_grid[(i + j) * (i + j + 1) / 2 + j] = sum;
      }
    }
    along_grid[0] += base;
    for (size_t i = 0; i < size; ++i) {
      for (size_t j = 0; j < size; ++j) row[i] += chain[i * size + j] * along_grid[j];
    }
  }
}

absl::StatusOr<Buffer> SampleHeights(Compute& compute, const HeightQuery& query, const Buffer& grid,
                                     const Buffer& positions) {
  const size_t count = positions.as<double>().size() / 2;
  Buffer out = compute.Acquire<double>(count * DerivativeCount(2, query.order));
  const auto reference = [&] {
    SampleHeightsReference(query, grid.as<double>(), positions.as<double>(), out.as<double>());
  };
  const auto launch = [&]() -> absl::Status {
    const Buffer chain = compute.Copy<double>(ChainRule(query));
    return compute.Run(
        kHeightsSource, absl::StrFormat("-DDERIVATIVES=%d -DLINEAR=%d", query.order, query.linear),
        {{.kernel = "SampleHeights",
          .items = {count, 1},
          .arguments = {Argument::In(grid), Argument::Value(int32_t{query.columns}),
                        Argument::In(chain), Argument::In(positions),
                        Argument::Value(static_cast<uint32_t>(count)), Argument::Out(out)}}});
  };
  RETURN_IF_ERROR(
      compute.Dispatch(40.0 * static_cast<double>(count) * (query.order + 1), reference, launch));
  return out;
}

}  // namespace batten::kernels
