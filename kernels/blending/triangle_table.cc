#include "kernels/blending/triangle_table.h"

#include "kernels/blending/triangle.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

template <int DERIVATIVES, int MOST_DEGREE = kMaxTriangleDegree>
struct Host {
#include "kernels/blending/series.cl"

#include "kernels/blending/plane_series.cl"
#include "kernels/blending/triangle.cl"
};

}  // namespace

absl::StatusOr<Buffer> EvaluateBlendedTriangle(Compute& compute, const BFunction& function,
                                               int degree, std::span<const double> nets,
                                               std::span<const double> points, int order) {
  const size_t count = points.size() / 2;
  const size_t row_size = size_t{3} * DerivativeCount(2, order);
  Buffer out = compute.Acquire<double>(count * row_size);
  const auto reference = [&] {
    WithOrder(order, [&](auto compiled) {
      for (size_t i = 0; i < count; ++i) {
        Pace(kPointNanoseconds);
        Host<compiled()>::EvaluateTriangle(function.table().data(), nets.data(), degree,
                                           points[2 * i], points[2 * i + 1], order,
                                           &out.as<double>()[i * row_size]);
      }
    });
  };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto table, function.table().On(compute));
    const Buffer control = compute.Copy(nets);
    const Buffer input = compute.Copy(points);
    return compute.Run(
        kTriangleSource, absl::StrFormat("-DMOST_DEGREE=%d -DDERIVATIVES=%d", degree, order),
        {{.kernel = "EvaluatePoints",
          .items = {count, 1},
          .arguments = {Argument::Resident(*table), Argument::In(control), Argument::In(input),
                        Argument::Value(static_cast<uint32_t>(count)), Argument::Out(out)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(SharedCodeNanoseconds(count), reference, launch));
  return out;
}

}  // namespace batten::kernels
