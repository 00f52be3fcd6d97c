#include "server/geometry/dyadic/layer_sum.h"

#include <numeric>

#include "server/base/parallel.h"

namespace batten::dyadic {
namespace {

constexpr size_t kBatchPoints = 512;

// Works on one thread.
class LayerSummer {
 public:
  LayerSummer(const Displacements& spline, int order)
      : spline_(spline), space_(spline.space), order_(order) {
    const int parameters = space_.parameters();
    for (int total = 0; total <= order; ++total) {
      for (int u = total; u >= (parameters > 1 ? 0 : total); --u) {
        for (int v = total - u; v >= (parameters > 2 ? 0 : total - u); --v)
          derivatives_.push_back({u, v, total - u - v});
      }
    }
    for (int axis = 0; axis < 3; ++axis) {
      widths_[axis] = axis < parameters ? space_.axes[axis].degree + 1 : 1;
      bases_[axis].assign(static_cast<size_t>(widths_[axis]) * (order + 1), 1);
    }
    points_.resize(static_cast<size_t>(widths_[0]) * widths_[1] * widths_[2] * space_.dimension);
  }

  void Add(int layer, const double* at, double* row) {
    IndexBox cell;
    for (int axis = 0; axis < space_.parameters(); ++axis)
      cell[axis].first = cell[axis].last = space_.CellAt(layer, axis, at[axis]);
    if (!spline_.AddTo(layer, space_.FunctionsOn(cell), points_.data())) return;
    for (int axis = 0; axis < space_.parameters(); ++axis) {
      const int degree = widths_[axis] - 1;
      const double size = space_.CellSize(layer, axis);
      UnitBasis(degree).Evaluate(degree,
                                 (at[axis] - space_.Knot(layer, axis, cell[axis].first)) / size,
                                 order_, bases_[axis].data());
      for (int d = 1; d <= order_; ++d) {
        for (double& value :
             std::span(bases_[axis]).subspan(static_cast<size_t>(d) * widths_[axis]))
          value /= size;
      }
    }
    for (const auto& [u, v, w] : derivatives_) {
      for (int c = 0; c < space_.dimension; ++c)
        *row++ += Blend(&bases_[0][u * widths_[0]], &bases_[1][v * widths_[1]],
                        &bases_[2][w * widths_[2]], &points_[c]);
    }
    std::ranges::fill(points_, 0);
  }

 private:
  double Blend(const double* u, const double* v, const double* w, const double* point) const {
    double sum = 0;
    for (int i = 0; i < widths_[0]; ++i) {
      double line = 0;
      for (int j = 0; j < widths_[1]; ++j) {
        for (int k = 0; k < widths_[2]; ++k, point += space_.dimension)
          line += v[j] * w[k] * *point;
      }
      sum += u[i] * line;
    }
    return sum;
  }

  const Displacements& spline_;
  const Space& space_;
  int order_;
  std::vector<std::array<int, 3>> derivatives_;
  std::array<int, 3> widths_{};
  std::array<std::vector<double>, 3> bases_;
  // Zero between calls.
  std::vector<double> points_;
};

}  // namespace

const kernels::BasisTable& UnitBasis(int degree) {
  static const auto bases = [] {
    std::vector<kernels::BasisTable> all(1);
    for (int n = 1; n <= kMaxDegree; ++n) {
      std::vector<double> knots(2 * n + 2);
      std::iota(knots.begin(), knots.end(), -n);
      all.emplace_back(n, std::move(knots));
    }
    return all;
  }();
  return bases[degree];
}

absl::Status AddLayersAt(const Displacements& spline, int first, int last,
                         std::span<const double> points, int order, std::span<double> rows) {
  std::vector<int> layers;
  for (int layer = first; layer <= last; ++layer) {
    if (spline.fractal || spline.layers.contains(layer)) layers.push_back(layer);
  }
  const size_t parameters = spline.space.parameters();
  const size_t count = points.size() / parameters;
  if (layers.empty() || count == 0) return absl::OkStatus();
  const size_t row_size = rows.size() / count;
  return ParallelBatches(count, kBatchPoints, [&](size_t first, size_t end) {
    LayerSummer summer(spline, order);
    for (const int layer : layers) {
      for (size_t i = first; i < end; ++i)
        summer.Add(layer, &points[i * parameters], &rows[i * row_size]);
    }
    return absl::OkStatus();
  });
}

}  // namespace batten::dyadic
