#include "kernels/blending/tensor_table.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "kernels/blending/tensor.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

template <int PARAMETERS, int DERIVATIVES, int WIDTH = kMaxSpanFunctions>
struct Host {
#include "kernels/base/job.h"
#include "kernels/blending/series.cl"
#include "kernels/blending/tensor.cl"
};

}  // namespace

BlendingBasis::BlendingBasis(std::span<const double> knots, bool periodic,
                             std::span<const Slot> slots, std::span<const double> rates, int order,
                             std::shared_ptr<const BFunction> function)
    : order_(order), function_(std::move(function)) {
  const size_t spans = knots.size() - 1;
  table_ = {static_cast<double>(spans), static_cast<double>(2 + 4 * (spans + 2))};
  std::vector<size_t> listed;
  size_t previous_first = 0;
  for (size_t k = 0; k <= spans; ++k) {
    Pace();
    const double before = k > 0      ? knots[k] - knots[k - 1]
                          : periodic ? knots[spans] - knots[spans - 1]
                                     : 0;
    const double after = k < spans ? knots[k + 1] - knots[k] : periodic ? knots[1] - knots[0] : 0;
    const size_t first = listed.size();
    table_.insert(table_.end(),
                  {knots[k], knots[k] - before, before + after, static_cast<double>(first)});
    const bool wraps = periodic && k == spans;
    for (size_t slot = wraps ? 0 : first;
         slot < slots.size() && std::cmp_equal(slots[slot].knot, wraps ? 0 : k); ++slot) {
      listed.push_back(slot);
    }
    width_ = std::max(
        width_, static_cast<int>(listed.size() - std::exchange(previous_first, first)) * order);
  }
  function_count_ = static_cast<int>(listed.size()) * order;
  table_.insert(table_.end(), {0, 0, 0, static_cast<double>(listed.size())});
  auto fades = static_cast<double>(table_.size() + 3 * listed.size());
  for (const size_t slot : listed) {
    const double start =
        std::exchange(fades, fades + 4 * static_cast<double>(slots[slot].fades.size()));
    table_.insert(table_.end(), {rates.empty() ? -1 : rates[slot], start, fades});
  }
  for (const size_t slot : listed) {
    for (const Fade& fade : slots[slot].fades) {
      table_.insert(table_.end(), {fade.start, fade.middle, fade.end, fade.rising ? 1.0 : 0.0});
    }
  }
}

int BlendingBasis::Evaluate(double t, int derivatives, double* basis) const {
  return WithOrder(derivatives, [&](auto compiled) {
    using Kernel = Host<1, compiled()>;
    typename Kernel::Basis found;
    Kernel::FindBasis(table_.data(), function_->table().data(), order_, t, &found);
    // A span with fewer functions than the widest is padded with zeros, within the net.
    const int first = std::min(found.first, function_count_ - width_);
    if (found.count < width_) std::fill_n(basis, width_ * (derivatives + 1), 0.0);
    for (int d = 0; d <= derivatives; ++d) {
      for (int r = 0; r < found.count; ++r) {
        basis[d * width_ + found.first - first + r] =
            Kernel::Factorial(d) * found.blended[r * (compiled() + 1) + d];
      }
    }
    return first;
  });
}

BlendingTable::BlendingTable(std::vector<BlendingBasis> axes, int dimension, bool rational,
                             std::vector<double> control, std::vector<double> divisors)
    : axes_(std::move(axes)),
      shape_{static_cast<int>(axes_.size()), dimension, rational},
      control_(std::move(control)),
      divisors_(std::move(divisors)) {
  std::vector<double> joined;
  for (int axis = 3 - shape_.parameters; axis < 3; ++axis) {
    shape_.widths[axis] = Axis(axis).width();
    shape_.counts[axis] = Axis(axis).function_count();
    axis_starts_[axis] = static_cast<int32_t>(joined.size());
    joined.insert(joined.end(), Axis(axis).table().begin(), Axis(axis).table().end());
  }
  joined_axes_ = ResidentArray(std::move(joined));
}

const BlendingBasis& BlendingTable::Axis(int axis) const {
  return axes_[std::max(axis + shape_.parameters - 3, 0)];
}

int BlendingTable::Order(int axis) const {
  return axis < 3 - shape_.parameters ? 1 : Axis(axis).order();
}

void BlendingTable::EvaluateOnHost(std::span<const double> points, int order,
                                   std::span<double> out) const {
  const auto run = [&]<typename Kernel>(Kernel) {
    typename Kernel::Tables tables{.control = control_.data(),
                                   .divisors = divisors_.data(),
                                   .strides = {shape_.counts[1], shape_.counts[2]},
                                   .dimension = shape_.dimension,
                                   .rational = shape_.rational,
                                   .has_divisors = !divisors_.values().empty()};
    for (int axis = 0; axis < 3; ++axis) {
      tables.axes[axis] = Axis(axis).table().data();
      tables.functions[axis] = Axis(axis).function().table().data();
      tables.orders[axis] = Order(axis);
    }
    const size_t row_size = shape_.RowSize(order);
    for (size_t i = 0; i < points.size() / shape_.parameters; ++i) {
      Kernel::EvaluatePoint(&tables, &points[i * shape_.parameters], order, &out[i * row_size]);
    }
  };
  WithOrder(order, [&](auto compiled) {
    if (shape_.parameters == 1) run(Host<1, compiled()>());
    if (shape_.parameters == 2) run(Host<2, compiled()>());
    if (shape_.parameters == 3) run(Host<3, compiled()>());
  });
}

absl::StatusOr<Buffer> BlendingTable::EvaluatePoints(Compute& compute,
                                                     std::span<const double> points,
                                                     int order) const {
  const size_t count = points.size() / shape_.parameters;
  Buffer out = compute.Acquire<double>(count * shape_.RowSize(order));
  const auto reference = [&] { EvaluateOnHost(points, order, out.as<double>()); };
  const auto launch = [&]() -> absl::Status {
    const bool has_divisors = !divisors_.values().empty();
    ASSIGN_OR_RETURN(const auto control, control_.On(compute));
    ASSIGN_OR_RETURN(const auto divisors, (has_divisors ? divisors_ : control_).On(compute));
    ASSIGN_OR_RETURN(const auto axes, joined_axes_.On(compute));
    std::array<std::shared_ptr<const Buffer>, 3> functions;
    for (int axis = 0; axis < 3; ++axis) {
      ASSIGN_OR_RETURN(functions[axis], Axis(axis).function().table().On(compute));
    }
    const Buffer input = compute.Copy(points);
    return compute.Run(
        kBlendingSource,
        absl::StrFormat(
            "-DPARAMETERS=%d -DDIMENSION=%d -DRATIONAL=%d -DHAS_DIVISORS=%d -DORDER_A=%d "
            "-DORDER_B=%d -DORDER_C=%d -DWIDTH=%d -DDERIVATIVES=%d -DROW_SIZE=%d",
            shape_.parameters, shape_.dimension, shape_.rational, has_divisors, Order(0), Order(1),
            Order(2), std::bit_ceil<unsigned>(std::max(std::ranges::max(shape_.widths), 16)), order,
            shape_.RowSize(order)),
        {{.kernel = "EvaluatePoints",
          .items = {count, 1},
          // A CPU device keeps a whole group's private arrays on one stack.
          .group = order > 2 ? size_t{8} : size_t{64},
          .arguments = {Argument::Resident(*control), Argument::Resident(*divisors),
                        Argument::Value(shape_.strides()), Argument::Resident(*axes),
                        Argument::Value(axis_starts_), Argument::Resident(*functions[0]),
                        Argument::Resident(*functions[1]), Argument::Resident(*functions[2]),
                        Argument::In(input), Argument::Value(static_cast<uint32_t>(count)),
                        Argument::Out(out)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(SharedCodeNanoseconds(count), reference, launch));
  return out;
}

absl::StatusOr<Buffer> BlendingTable::EvaluateGrid(Compute& compute, GridValues grid,
                                                   int order) const {
  if (divisors_.values().empty()) {
    const auto basis_at = [&](int axis, double t, double* basis) {
      return Axis(axis).Evaluate(t, order, basis);
    };
    ASSIGN_OR_RETURN(std::optional<Buffer> rows,
                     EvaluateTensorGrid(compute, shape_, control_, grid, order, basis_at));
    if (rows) return *std::move(rows);
  }
  return EvaluatePoints(compute, GridPoints(grid), order);
}

}  // namespace batten::kernels
