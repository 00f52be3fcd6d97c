#include "kernels/refined/mba.h"

#include <algorithm>
#include <numeric>

#include "kernels/refined/cell_table.h"
#include "kernels/refined/mba.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

using std::copysign;
using std::fabs;
using std::fmax;
using std::fmin;

template <int MOST_DEGREE = kMaxCellDegree>
struct Host {
#include "kernels/refined/bernstein.cl"
#include "kernels/refined/mba.cl"
};

// The slots of each function.
struct Gather {
  Gather(const std::vector<uint32_t>& functions, size_t count)
      : starts(count + 1), slots(functions.size()) {
    for (const uint32_t function : functions) ++starts[function];
    std::inclusive_scan(starts.begin(), starts.end(), starts.begin());
    for (auto slot = static_cast<uint32_t>(functions.size()); slot-- > 0;)
      slots[--starts[functions[slot]]] = slot;
  }

  std::vector<uint32_t> starts;
  std::vector<uint32_t> slots;
};

}  // namespace

absl::StatusOr<Buffer> RunMba(Compute& compute, const MbaTables& tables, const Buffer& points,
                              const MbaBand& band, int passes, std::span<double> coefficients) {
  const size_t cells = tables.ranges.size() / 4;
  const Gather gather(tables.functions, coefficients.size());
  Buffer residuals = compute.Acquire<double>(tables.point_ids.size());
  Buffer pulls = compute.Acquire<double>(2 * tables.functions.size());
  Buffer moving = compute.Copy<double>(coefficients);
  std::vector<Buffer> constants;
  const auto launch = [&]() -> absl::Status {
    if (constants.empty()) {
      for (const auto* table : {&tables.ranges, &tables.factors, &tables.limits})
        constants.push_back(compute.Copy<double>(*table));
      for (const auto* table : {&tables.first_slots, &tables.first_points, &tables.point_ids,
                                &tables.functions, &gather.starts, &gather.slots})
        constants.push_back(compute.Copy<uint32_t>(*table));
      absl::Status status;
      for (const Buffer& constant : constants) status.Update(compute.Upload(constant));
      RETURN_IF_ERROR(status);
    }
    const auto table = [&](size_t i) { return Argument::Resident(constants[i]); };
    return compute.Run(
        kMbaSource, absl::StrFormat("-DMOST_DEGREE=%d -DDERIVATIVES=0", tables.degree),
        {{.kernel = "Pull",
          .items = {cells, 1},
          .group = 16,
          .arguments = {Argument::Value(static_cast<uint32_t>(cells)), table(0), table(3), table(4),
                        table(5), table(6), table(1), Argument::Resident(points),
                        Argument::In(moving), Argument::Value(band.least),
                        Argument::Value(band.most), Argument::Value(band.aim),
                        Argument::Out(residuals), Argument::Resident(pulls)}},
         {.kernel = "Move",
          .items = {coefficients.size(), 1},
          .arguments = {Argument::Value(static_cast<uint32_t>(coefficients.size())), table(7),
                        table(8), Argument::Resident(pulls), table(2), Argument::InOut(moving)}}});
  };
  const auto reference = [&] {
    for (size_t cell = 0; cell < cells; ++cell) {
      Pace(kPointNanoseconds);
      Host<>::PullCell(cell, tables.degree, tables.ranges.data(), tables.first_slots.data(),
                       tables.first_points.data(), tables.point_ids.data(), tables.functions.data(),
                       tables.factors.data(), points.as<double>().data(), coefficients.data(),
                       band.least, band.most, band.aim, residuals.as<double>().data(),
                       pulls.as<double>().data());
    }
    for (size_t function = 0; function < coefficients.size(); ++function) {
      Host<>::MoveFunction(function, gather.starts.data(), gather.slots.data(),
                           pulls.as<double>().data(), tables.limits.data(),
                           moving.as<double>().data());
    }
  };
  // The last round only measures. So does one that moves nothing.
  for (int pass = 0; pass <= passes; ++pass) {
    RETURN_IF_ERROR(
        compute.Dispatch(SharedCodeNanoseconds(tables.point_ids.size()), reference, launch));
    if (pass == passes || std::ranges::equal(moving.as<double>(), coefficients)) break;
    std::ranges::copy(moving.as<double>(), coefficients.begin());
  }
  return residuals;
}

}  // namespace batten::kernels
