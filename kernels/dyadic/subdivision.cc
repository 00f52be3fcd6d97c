#include "kernels/dyadic/subdivision.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "kernels/dyadic/subdivision.cl.h"

namespace batten::kernels {

std::vector<double> SubdivisionMask(int degree) {
  std::vector<double> mask(degree + 2);
  mask[0] = mask[1] = 1;
  for (int round = 0; round < degree; ++round) {
    for (int i = round + 2; i > 0; --i) mask[i] = (mask[i] + mask[i - 1]) / 2;
    mask[0] /= 2;
  }
  return mask;
}

void SubdivideReference(const Subdivision& step, const double* in, double* out) {
  const std::vector<double> mask = SubdivisionMask(step.degree);
  for (size_t line = 0; line < step.outer; ++line, in += step.coarse * step.inner) {
    for (size_t place = step.phase; place < step.fine + step.phase; ++place) {
      for (size_t k = 0; k < step.inner; ++k) {
        double sum = 0;
        for (size_t tap = place % 2; tap < mask.size(); tap += 2)
          sum += mask[tap] * in[(place - tap) / 2 * step.inner + k];
        *out++ = sum;
      }
    }
  }
}

absl::Status Subdivide(Compute& compute, const Subdivision& step, const Buffer& in, Buffer& out) {
  const auto reference = [&] {
    SubdivideReference(step, in.as<double>().data(), out.as<double>().data());
  };
  const auto launch = [&]() -> absl::Status {
    const bool along_rows = step.inner == 1;
    const size_t items =
        step.outer * (along_rows ? (step.fine + 15) / 16 : step.fine * ((step.inner + 15) / 16));
    const Buffer mask = compute.Copy<double>(SubdivisionMask(step.degree));
    const std::array sizes = {static_cast<uint32_t>(items), static_cast<uint32_t>(step.coarse),
                              static_cast<uint32_t>(step.fine), static_cast<uint32_t>(step.inner)};
    return compute.Run(
        kSubdivisionSource, absl::StrFormat("-DTAPS=%d", step.degree + 2),
        {{.kernel = along_rows ? "SubdivideAlongRows" : "SubdivideAcrossRows",
          .items = {items, 1},
          .arguments = {Argument::In(mask), Argument::Value(sizes), Argument::Value(step.phase),
                        Argument::In(in), Argument::Out(out)}}});
  };
  return compute.Dispatch(2.0 * static_cast<double>(step.outer * step.fine * step.inner), reference,
                          launch);
}

}  // namespace batten::kernels
