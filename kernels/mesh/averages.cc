#include "kernels/mesh/averages.h"

#include <algorithm>
#include <cmath>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "kernels/mesh/averages.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

namespace averages {
#include "kernels/mesh/averages.cl"
}  // namespace averages

// Numbers in one launch, which cannot be stopped.
constexpr int kLaunchNumbers = 1 << 22;
constexpr int kNanosecondsForNumber = 4;

// Calls one(index) for each point, or launches the kernel with the range and `out` after its
// arguments.
template <typename One>
absl::Status ForEachPoint(Compute& compute, const char* kernel,
                          const std::vector<Argument>& arguments, int width, Buffer& out, One one) {
  const int count = static_cast<int>(out.as<double>().size() / width);
  for (int first = 0; first < count; first += kLaunchNumbers / width) {
    const int end = std::min(count, first + kLaunchNumbers / width);
    const auto reference = [&] {
      for (int i = first; i < end; ++i) one(i, &out.as<double>()[static_cast<size_t>(width) * i]);
    };
    const auto launch = [&] {
      std::vector<Argument> all = arguments;
      all.insert(all.end(), {Argument::Value(first), Argument::Value(end),
                             end - first == count ? Argument::Out(out) : Argument::PartlyOut(out)});
      return compute.Run(kAveragesSource, absl::StrFormat("-DWIDTH=%d", width),
                         {{.kernel = kernel,
                           .items = {static_cast<size_t>(end - first), 1},
                           .arguments = std::move(all)}});
    };
    RETURN_IF_ERROR(
        compute.Dispatch(1.0 * kNanosecondsForNumber * width * (end - first), reference, launch));
  }
  return absl::OkStatus();
}

const int* Ints(const Buffer& buffer) { return buffer.as<int>().data(); }
const double* Numbers(const Buffer& buffer) { return buffer.as<double>().data(); }

// A constant width lets the compiler keep the sums in registers.
void SmoothOne(const Smoother& own, const Buffer& points, int vertex, double weight, double* out) {
  if (own.width == 3) {
    averages::SmoothVertex(Ints(own.starts), Ints(own.neighbours), Numbers(points),
                           Numbers(own.home), 3, vertex, weight, own.reach, out);
  } else {
    averages::SmoothVertex(Ints(own.starts), Ints(own.neighbours), Numbers(points),
                           Numbers(own.home), 1, vertex, weight, own.reach, out);
  }
}

}  // namespace

absl::StatusOr<Buffer> LoopPoints(Compute& compute, const MeshLinks& links, const Buffer& edges,
                                  const Buffer& points, int width) {
  const int vertices = links.vertex_count();
  const auto pinned = static_cast<int>(links.pinned.bytes());
  Buffer out = compute.Acquire<double>(width * (vertices + edges.as<int>().size()));
  RETURN_IF_ERROR(ForEachPoint(
      compute, "Loop",
      {Argument::In(links.origins), Argument::In(links.twins), Argument::In(links.leaving),
       Argument::In(links.pinned), Argument::Value(pinned), Argument::In(edges),
       Argument::Value(vertices), Argument::In(points)},
      width, out, [&](int index, double* point) {
        averages::LoopPoint(Ints(links.origins), Ints(links.twins), Ints(links.leaving),
                            links.pinned.as<char>().data(), pinned, Ints(edges), vertices,
                            Numbers(points), width, index, point);
      }));
  return out;
}

absl::StatusOr<Buffer> RelaxPoints(Compute& compute, const MeshLinks& links, const Buffer& points,
                                   int width, double inner, double outer) {
  const auto pinned = static_cast<int>(links.pinned.bytes());
  Buffer out = compute.Acquire<double>(points.as<double>().size());
  RETURN_IF_ERROR(ForEachPoint(
      compute, "Relax",
      {Argument::In(links.origins), Argument::In(links.twins), Argument::In(links.leaving),
       Argument::In(links.pinned), Argument::Value(pinned), Argument::In(points),
       Argument::Value(inner), Argument::Value(outer)},
      width, out, [&](int vertex, double* point) {
        averages::RelaxVertex(Ints(links.origins), Ints(links.twins), Ints(links.leaving),
                              links.pinned.as<char>().data(), pinned, Numbers(points), width,
                              vertex, inner, outer, point);
      }));
  return out;
}

absl::Status Smoother::Step(Compute& compute, const Buffer& points, double weight,
                            Buffer& out) const {
  return ForEachPoint(
      compute, "Smooth",
      {Argument::Resident(starts), Argument::Resident(neighbours), Argument::In(points),
       Argument::Resident(home), Argument::Value(weight), Argument::Value(reach)},
      width, out,
      [&](int vertex, double* point) { SmoothOne(*this, points, vertex, weight, point); });
}

void Smoother::StepInOrder(std::span<const int> vertices, double weight, Buffer& points) const {
  for (const int vertex : vertices) {
    Pace(100);
    SmoothOne(*this, points, vertex, weight,
              &points.as<double>()[static_cast<size_t>(width) * vertex]);
  }
}

}  // namespace batten::kernels
