#include "server/geometry/fit/scattered/cloud.h"

#include <algorithm>
#include <utility>

#include "kernels/base/job.h"
#include "server/geometry/fit/scattered/gaps.h"

namespace batten::fit {
namespace {

// Leaves room for the rounding in the finished surface.
constexpr double kUsableShare = 0.999;

// Moves bit k to place 2 k.
uint64_t SpreadBits(uint64_t bits) {
  bits = (bits | bits << 16) & 0x0000FFFF0000FFFF;
  bits = (bits | bits << 8) & 0x00FF00FF00FF00FF;
  bits = (bits | bits << 4) & 0x0F0F0F0F0F0F0F0F;
  bits = (bits | bits << 2) & 0x3333333333333333;
  return (bits | bits << 1) & 0x5555555555555555;
}

// Pairs of a place along Morton's curve and an index.
std::vector<std::pair<uint64_t, uint32_t>> MortonOrder(std::span<const double> xy, const Box& box) {
  std::vector<std::pair<uint64_t, uint32_t>> order(xy.size() / 2);
  for (size_t i = 0; i < order.size(); ++i) {
    const auto bits = [&](int axis) {
      return SpreadBits(Coverage::CellOf(box[axis], 1 << kCloudDepth, xy[2 * i + axis]));
    };
    order[i] = {bits(0) << 1 | bits(1), i};
  }
  std::ranges::sort(order, Paced());
  return order;
}

}  // namespace

Cloud::Cloud(Compute& compute, const Problem& problem)
    : buffer(compute.Acquire<Point>(problem.samples.count())),
      box(BoxOf(problem.samples.parameters)),
      heights(RangeOf(problem.samples.values)) {
  const Samples& samples = problem.samples;
  middle = heights.At(0.5);
  heights = {heights.min - middle, heights.max - middle};
  const double allowance = kUsableShare * problem.tolerance;
  const std::span<Point> all = buffer.as<Point>();
  const auto order = MortonOrder(samples.parameters, box);
  for (size_t first = 0, end = 0; first < order.size(); first = end) {
    Pace();
    const size_t start = count;
    for (; end < order.size() && order[end].first == order[first].first; ++end) {
      const size_t i = order[end].second;
      all[count++] = {samples.parameters[2 * i], samples.parameters[2 * i + 1],
                      samples.values[i] - middle, kUsableShare * problem.Allowance(i)};
    }
    const std::span<Point> group = all.subspan(start, count - start);
    if (group.size() == 1) continue;
    std::ranges::sort(group, {}, &Point::z);
    const Interval range{group.front().z, group.back().z};
    if (range.length() < allowance / 8) continue;
    if (range.length() < 2 * problem.tolerance) {
      group[0].z = range.At(0.5);
      group[0].allowance = std::ranges::min(group, {}, &Point::allowance).allowance -
                           kUsableShare * range.length() / 2;
    } else {
      conflicts += std::ssize(group);
      group[0].z = (group[(group.size() - 1) / 2].z + group[group.size() / 2].z) / 2;
      group[0].allowance /= 4;
    }
    // An allowance near 0 could never be met.
    group[0].allowance = std::max(group[0].allowance, 1e-3 * allowance);
    count = start + 1;
  }
  buckets.resize((count + kBucketPoints - 1) / kBucketPoints);
  for (size_t i = 0; i < count; ++i) {
    Pace(10);
    buckets[i / kBucketPoints][0].Extend(all[i].x);
    buckets[i / kBucketPoints][1].Extend(all[i].y);
  }
}

}  // namespace batten::fit
