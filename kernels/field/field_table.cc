#include "kernels/field/field_table.h"

#include <algorithm>
#include <utility>

#include "kernels/field/field.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

// Points between checks of the job.
constexpr size_t kRun = 1024;

template <int DERIVATIVES = 2>
struct Host {
#include "kernels/field/field.cl"

  // A constant order lets the compiler keep the sums in registers.
  OUTLINE void SplineRows(const double* coefficients, const double* frame,
                          std::span<const double> points, int order, double* out) {
    if (DERIVATIVES <= 2) order = DERIVATIVES;
    for (size_t i = 0; i < points.size(); i += 3, out += DerivativeCount(3, order))
      SplineRow(coefficients, frame, &points[i], order, out);
  }
};

std::string Defines(int order, const Stencil& stencil = {}) {
  return absl::StrFormat("-DDERIVATIVES=%d -DWIDTH=%d -DDEGREE=%d", order, stencil.width,
                         stencil.degree);
}

}  // namespace

FieldTable::FieldTable(const GridFrame& frame, std::vector<double> samples,
                       std::vector<double> coefficients)
    : frame_(frame), samples_(std::move(samples)), coefficients_(std::move(coefficients)) {
  for (int axis = 0; axis < 3; ++axis) {
    packed_[axis] = frame.origin[axis];
    packed_[3 + axis] = 1 / frame.spacing[axis];
    packed_[6 + axis] = frame.counts[axis];
  }
}

absl::Status FieldTable::Launch(Compute& compute, const char* kernel, const std::string& defines,
                                const ResidentArray<double>& grid, std::span<const double> points,
                                Buffer& out) const {
  ASSIGN_OR_RETURN(const auto resident, grid.On(compute));
  const Buffer frame = compute.Copy<double>(packed_);
  const Buffer input = compute.Copy(points);
  const size_t count = points.size() / 3;
  return compute.Run(
      kFieldSource, defines,
      {{.kernel = kernel,
        .items = {count, 1},
        .arguments = {Argument::Resident(*resident), Argument::In(frame), Argument::In(input),
                      Argument::Value(static_cast<uint32_t>(count)), Argument::Out(out)}}});
}

absl::StatusOr<Buffer> FieldTable::EvaluateSpline(Compute& compute, std::span<const double> points,
                                                  int order) const {
  const size_t count = points.size() / 3;
  const size_t row_size = DerivativeCount(3, order);
  Buffer out = compute.Acquire<double>(count * row_size);
  const auto reference = [&] {
    for (size_t first = 0; first < count; first += kRun) {
      Checkpoint();
      WithOrder(order, [&](auto most) {
        Host<decltype(most)::value>::SplineRows(
            coefficients_.data(), packed_.data(),
            points.subspan(3 * first, 3 * std::min(kRun, count - first)), order,
            &out.as<double>()[first * row_size]);
      });
    }
  };
  const auto launch = [&] {
    return Launch(compute, "EvaluateSpline", Defines(order), coefficients_, points, out);
  };
  // A launch first copies the grid to the device, which only many points repay.
  const bool repays = 100 * count > frame_.size();
  RETURN_IF_ERROR(compute.Dispatch(repays ? SharedCodeNanoseconds(count) : 0, reference, launch));
  return out;
}

absl::StatusOr<Buffer> FieldTable::EvaluateStencil(Compute& compute, std::span<const double> points,
                                                   const Stencil& stencil) const {
  constexpr int kNanoseconds = 1000;
  const size_t count = points.size() / 3;
  Buffer out = compute.Acquire<double>(10 * count);
  const auto reference = [&] {
    for (size_t i = 0; i < count; ++i) {
      Pace(kNanoseconds);
      Host<>::StencilRow(samples_.data(), packed_.data(), &points[3 * i], stencil.width,
                         stencil.degree, &out.as<double>()[10 * i]);
    }
  };
  const auto launch = [&] {
    return Launch(compute, "EvaluateStencil", Defines(2, stencil), samples_, points, out);
  };
  const bool repays = 1000 * count > frame_.size();
  RETURN_IF_ERROR(
      compute.Dispatch(repays ? kNanoseconds * static_cast<double>(count) : 0, reference, launch));
  return out;
}

absl::StatusOr<Buffer> LevelSetShapes(Compute& compute, const Buffer& jets,
                                      const ShapeRules& rules) {
  const size_t count = jets.as<double>().size() / 10;
  const std::array packed = {rules.sign, rules.least_slope, rules.least_radius, rules.umbilic_share,
                             rules.least_curvature};
  Buffer out = compute.Acquire<double>(kShapeColumns * count);
  const auto reference = [&] {
    for (size_t i = 0; i < count; ++i) {
      Pace();
      Host<>::ShapeRow(&jets.as<double>()[10 * i], packed.data(),
                       &out.as<double>()[kShapeColumns * i]);
    }
  };
  const auto launch = [&] {
    const Buffer numbers = compute.Copy<double>(packed);
    return compute.Run(
        kFieldSource, Defines(2),
        {{.kernel = "FindShapes",
          .items = {count, 1},
          .arguments = {Argument::In(jets), Argument::In(numbers),
                        Argument::Value(static_cast<uint32_t>(count)), Argument::Out(out)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(SharedCodeNanoseconds(count), reference, launch));
  return out;
}

}  // namespace batten::kernels
