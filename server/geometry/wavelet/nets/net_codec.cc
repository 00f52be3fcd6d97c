#include "server/geometry/wavelet/nets/net_codec.h"

#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/wavelet/nets/net_skeleton.h"

namespace batten {
namespace {

using compress::ControlCount;
using compress::NetSkeleton;
using Points = std::vector<std::array<double, 3>>;

constexpr uint8_t kVersion = 1;
// Smaller nets are too short for a transform, so their distinct points are coded as one sequence.
constexpr size_t kLeastOwnArray = 256;

// Control points whose coordinates are coded together, an array for each.
struct Group {
  wavelet::Extent extent = {1, 1, 1};
  int dimension = 0;
  std::vector<uint32_t> points;
};

Group Run(size_t first, size_t count, int dimension) {
  Group group{{1, 1, static_cast<int>(count)}, dimension, std::vector<uint32_t>(count)};
  std::iota(group.points.begin(), group.points.end(), first);
  return group;
}

absl::StatusOr<std::vector<Group>> SplitCurve(const NetSkeleton& skeleton) {
  if (skeleton.patches.size() > 1 || skeleton.patches[0].axes.size() > 1) {
    return InvalidArgument("part_starts applies to samples or a single curve");
  }
  if (skeleton.part_starts.size() >= kMaxParts)
    return TooLarge("there are over %d parts", kMaxParts);
  std::vector<Group> groups;
  std::vector<int64_t> ends = skeleton.part_starts;
  ends.push_back(std::ssize(skeleton.twins));
  for (int64_t start = 0; const int64_t end : ends) {
    if (end <= start || end > ends.back()) {
      return InvalidArgument("part_starts must rise, from 1 to at most %d", ends.back() - 1);
    }
    groups.push_back(Run(start, end - start, skeleton.patches[0].dimension));
    start = end;
  }
  return groups;
}

absl::StatusOr<std::vector<Group>> GroupsOf(const NetSkeleton& skeleton) {
  if (!skeleton.part_starts.empty()) return SplitCurve(skeleton);
  std::vector<Group> groups;
  Group pool;
  size_t first = 0;
  for (const NurbsDefinition& patch : skeleton.patches) {
    Group own = Run(first, ControlCount(patch), patch.dimension);
    first += own.points.size();
    if (own.points.size() < kLeastOwnArray && skeleton.patches.size() > 1) {
      std::ranges::copy_if(own.points, std::back_inserter(pool.points),
                           [&](uint32_t point) { return skeleton.twins[point] == point; });
      pool.dimension = std::max(pool.dimension, patch.dimension);
      continue;
    }
    for (size_t axis = 0; axis < patch.axes.size(); ++axis) {
      own.extent[3 - patch.axes.size() + axis] = static_cast<int>(patch.axes[axis].control_count());
    }
    groups.push_back(std::move(own));
  }
  pool.extent[2] = static_cast<int>(pool.points.size());
  if (!pool.points.empty()) groups.push_back(std::move(pool));
  return groups;
}

Points PointsOf(const NurbsPatches& patches) {
  Points points;
  for (const auto& patch : patches) {
    const std::vector<double>& coordinates = patch->definition().control_points;
    for (size_t i = 0; i < coordinates.size(); i += patch->dimension()) {
      std::copy_n(&coordinates[i], patch->dimension(), points.emplace_back().begin());
    }
  }
  return points;
}

void Scatter(const Group& group, int coordinate, const Buffer& values, Points& points) {
  for (size_t i = 0; i < group.points.size(); ++i)
    points[group.points[i]][coordinate] = values.as<double>()[i];
}

absl::StatusOr<NurbsPatches> Assemble(NetSkeleton skeleton, const Points& points) {
  NurbsPatches patches;
  size_t next = 0;
  for (NurbsDefinition& patch : skeleton.patches) {
    for (size_t i = ControlCount(patch); i > 0; --i) {
      std::copy_n(points[skeleton.twins[next++]].begin(), patch.dimension,
                  std::back_inserter(patch.control_points));
    }
    ASSIGN_OR_RETURN(auto made, Nurbs::Create(std::move(patch)));
    patches.push_back(std::move(made));
  }
  return patches;
}

}  // namespace

absl::StatusOr<CodedNets> EncodeNets(Compute& compute, const NurbsPatches& patches,
                                     std::span<const int64_t> part_starts,
                                     wavelet::ArrayCoding coding) {
  NetSkeleton skeleton = NetSkeleton::Of(patches);
  skeleton.part_starts.assign(part_starts.begin(), part_starts.end());
  ASSIGN_OR_RETURN(const std::vector<Group> groups, GroupsOf(skeleton));
  std::vector<std::pair<const Group*, int>> arrays;
  int dimension = 1;
  for (const Group& group : groups) {
    for (int k = 0; k < group.dimension; ++k) arrays.emplace_back(&group, k);
    dimension = std::max(dimension, group.dimension);
  }
  if (coding.max_error) *coding.max_error /= std::sqrt(dimension);

  const Points source = PointsOf(patches);
  Points decoded(source.size());
  std::vector<wavelet::CodedArray> coded(arrays.size());
  RETURN_IF_ERROR(ParallelFor(arrays.size(), [&](size_t i) -> absl::Status {
    const auto [group, coordinate] = arrays[i];
    std::vector<double> values;
    values.reserve(group->points.size());
    for (const uint32_t point : group->points) values.push_back(source[point][coordinate]);
    ASSIGN_OR_RETURN(coded[i], wavelet::EncodeArray(compute, group->extent, values, coding));
    Scatter(*group, coordinate, std::exchange(coded[i].decoded, {}), decoded);
    return absl::OkStatus();
  }));

  CodedNets nets{std::string(1, kVersion)};
  ASSIGN_OR_RETURN(const std::string packed, skeleton.Pack());
  AppendVarint(nets.bytes, packed.size());
  nets.bytes += packed;
  for (const wavelet::CodedArray& array : coded) {
    nets.bytes += array.bytes;
    nets.facts.Add(array.facts);
  }
  ASSIGN_OR_RETURN(nets.decoded, Assemble(std::move(skeleton), decoded));
  decoded = PointsOf(nets.decoded);
  for (size_t i = 0; i < source.size(); ++i) {
    const double distance = std::hypot(source[i][0] - decoded[i][0], source[i][1] - decoded[i][1],
                                       source[i][2] - decoded[i][2]);
    nets.max_error = std::max(nets.max_error, distance);
    nets.rms_error += distance * distance;
  }
  nets.rms_error = std::sqrt(nets.rms_error / static_cast<double>(source.size()));
  return nets;
}

absl::StatusOr<NurbsPatches> DecodeNets(Compute& compute, std::string_view bytes) {
  ByteReader reader(bytes);
  if (reader.Fixed<uint8_t>() != kVersion)
    return DataLoss("the compressed patches have an unknown version");
  const auto decode = [&]() -> absl::StatusOr<NurbsPatches> {
    ASSIGN_OR_RETURN(NetSkeleton skeleton, NetSkeleton::Unpack(reader.Bytes(reader.Varint())));
    ASSIGN_OR_RETURN(const std::vector<Group> groups, GroupsOf(skeleton));
    Points points(skeleton.twins.size());
    for (const Group& group : groups) {
      for (int k = 0; k < group.dimension; ++k) {
        ASSIGN_OR_RETURN(const Buffer values, wavelet::DecodeArray(compute, group.extent, reader));
        Scatter(group, k, values, points);
      }
    }
    return Assemble(std::move(skeleton), points);
  };
  absl::StatusOr<NurbsPatches> patches = decode();
  if (patches.ok() || absl::IsInternal(patches.status())) return patches;
  return DataLoss("the compressed patches cannot be read: %s", patches.status().message());
}

absl::StatusOr<std::shared_ptr<const Nurbs>> SampledCurve(std::span<const double> samples,
                                                          int columns) {
  const size_t rows = samples.size() / columns;
  if (rows < 2) return InvalidArgument("samples has %d rows; it needs at least 2", rows);
  if (rows > kMaxControlPoints)
    return TooLarge("samples has %d rows; the limit is %d", rows, kMaxControlPoints);
  const auto bad =
      std::ranges::find_if(samples, [](double value) { return !std::isfinite(value); });
  if (bad != samples.end())
    return InvalidArgument("samples[%d] holds %g", (bad - samples.begin()) / columns, *bad);

  const auto steps = static_cast<double>(rows - 1);
  const Interval times{samples[0], samples[(rows - 1) * columns]};
  bool timed = columns > 1 && times.length() > 0;
  for (size_t row = 0; timed && row < rows; ++row) {
    // Times written with few digits are a little uneven.
    timed = std::abs(samples[row * columns] - times.At(static_cast<double>(row) / steps)) <=
            1e-3 * times.length() / steps;
  }
  NurbsDefinition curve{{compress::EvenAxis(1, rows, timed ? times : Interval{0, steps})},
                        columns - (timed ? 1 : 0)};
  if (curve.dimension > 3) {
    return InvalidArgument(
        "samples has %d columns; it may have 3, after one of evenly spaced times", columns);
  }
  for (size_t i = 0; i < samples.size(); ++i) {
    if (!timed || i % columns > 0) curve.control_points.push_back(samples[i]);
  }
  return Nurbs::Create(std::move(curve));
}

}  // namespace batten
