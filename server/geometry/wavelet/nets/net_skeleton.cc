#include "server/geometry/wavelet/nets/net_skeleton.h"

#include <array>
#include <map>
#include <utility>

#include "kernels/base/bytes.h"
#include "kernels/base/status.h"
#include "server/geometry/wavelet/packing.h"

namespace batten::compress {
namespace {

enum AxisForm : uint8_t { kEven, kOpen, kPeriodic };

constexpr size_t kMaxSkeletonBytes = 24 * kMaxControlPoints;

bool OnBorder(const NurbsDefinition& patch, size_t index) {
  for (size_t axis = patch.axes.size(); axis-- > 0; index /= patch.axes[axis].control_count()) {
    const size_t along = index % patch.axes[axis].control_count();
    if (along == 0 || along + 1 == patch.axes[axis].control_count()) return true;
  }
  return false;
}

void AppendDoubles(std::string& bytes, const std::vector<double>& values) {
  AppendVarint(bytes, values.size());
  bytes += AsBytes(values);
}

std::vector<double> ReadDoubles(ByteReader& reader) {
  const std::string_view bytes =
      reader.Bytes(8 * std::min<uint64_t>(reader.Varint(), kMaxSkeletonBytes));
  std::vector<double> values(bytes.size() / 8);
  bytes.copy(reinterpret_cast<char*>(values.data()), bytes.size());
  return values;
}

void AppendAxis(std::string& bytes, const NurbsAxis& axis) {
  AppendFixed<uint8_t>(bytes, axis.degree);
  const Interval ends{axis.knots.front(), axis.knots.back()};
  if (axis.periodic || axis.knots != EvenAxis(axis.degree, axis.control_count(), ends).knots) {
    AppendFixed(bytes, axis.periodic ? kPeriodic : kOpen);
    AppendDoubles(bytes, axis.knots);
    return;
  }
  AppendFixed(bytes, kEven);
  AppendVarint(bytes, axis.control_count());
  bytes += AsBytes(std::array{ends.min, ends.max});
}

// Gives an invalid axis if it would have more than `room` control points.
NurbsAxis ReadAxis(ByteReader& reader, size_t room) {
  const int degree = reader.Fixed<uint8_t>();
  const auto form = reader.Fixed<AxisForm>();
  if (form != kEven) return {degree, ReadDoubles(reader), form == kPeriodic};
  const uint64_t count = reader.Varint();
  const Interval ends{reader.Fixed<double>(), reader.Fixed<double>()};
  return count <= room && std::cmp_greater(count, degree) ? EvenAxis(degree, count, ends)
                                                          : NurbsAxis();
}

}  // namespace

size_t ControlCount(const NurbsDefinition& patch) {
  size_t count = 1;
  for (const NurbsAxis& axis : patch.axes) count *= axis.control_count();
  return count;
}

NurbsAxis EvenAxis(int degree, size_t control_count, const Interval& domain) {
  NurbsAxis axis{degree, std::vector<double>(degree, domain.min)};
  const size_t spans = control_count - degree;
  const double step = domain.length() / static_cast<double>(spans);
  for (size_t i = 0; i < spans; ++i)
    axis.knots.push_back(domain.min + static_cast<double>(i) * step);
  axis.knots.resize(control_count + degree + 1, domain.max);
  return axis;
}

NetSkeleton NetSkeleton::Of(const NurbsPatches& patches) {
  NetSkeleton skeleton;
  std::map<std::vector<double>, uint32_t> first_at;
  for (const auto& patch : patches) {
    const NurbsDefinition& definition = patch->definition();
    skeleton.patches.push_back({definition.axes, definition.dimension, {}, definition.weights});
    for (size_t i = 0; i < ControlCount(definition); ++i) {
      const auto own = static_cast<uint32_t>(skeleton.twins.size());
      const double* point = &definition.control_points[i * definition.dimension];
      skeleton.twins.push_back(
          OnBorder(definition, i)
              ? first_at.try_emplace({point, point + definition.dimension}, own).first->second
              : own);
    }
  }
  return skeleton;
}

absl::StatusOr<std::string> NetSkeleton::Pack() const {
  std::string bytes;
  AppendVarint(bytes, patches.size());
  for (const NurbsDefinition& patch : patches) {
    AppendFixed<uint8_t>(bytes, 4 * patch.axes.size() + patch.dimension);
    for (const NurbsAxis& axis : patch.axes) AppendAxis(bytes, axis);
    AppendDoubles(bytes, patch.weights);
  }
  AppendVarint(bytes, part_starts.size());
  for (const int64_t start : part_starts) AppendVarint(bytes, start);
  for (size_t point = 0, last = 0; point < twins.size(); ++point) {
    if (twins[point] == point) continue;
    AppendVarint(bytes, point - std::exchange(last, point));
    AppendVarint(bytes, point - twins[point]);
  }
  return wavelet::PackBytes(bytes);
}

absl::StatusOr<NetSkeleton> NetSkeleton::Unpack(std::string_view packed) {
  absl::Status damaged = DataLoss("its list of patches is damaged");
  ASSIGN_OR_RETURN(const std::string bytes, wavelet::UnpackBytes(packed, kMaxSkeletonBytes));
  ByteReader reader(bytes);
  NetSkeleton skeleton;
  const uint64_t count = reader.Varint();
  if (count < 1 || count > kMaxPatches) return damaged;
  while (skeleton.patches.size() < count) {
    const int shape = reader.Fixed<uint8_t>();
    if (shape / 4 < 1 || shape / 4 > 3 || shape % 4 == 0) return damaged;
    NurbsDefinition& patch = skeleton.patches.emplace_back(NurbsDefinition{.dimension = shape % 4});
    const size_t room = kMaxControlPoints - skeleton.twins.size();
    for (int axis = 0; axis < shape / 4; ++axis) {
      if (!Validate(patch.axes.emplace_back(ReadAxis(reader, room))).ok() ||
          ControlCount(patch) > room)
        return damaged;
    }
    patch.weights = ReadDoubles(reader);
    for (size_t i = ControlCount(patch); i > 0; --i)
      skeleton.twins.push_back(static_cast<uint32_t>(skeleton.twins.size()));
  }
  for (uint64_t parts = reader.Varint(); parts > 0 && reader.ok(); --parts) {
    skeleton.part_starts.push_back(static_cast<int64_t>(reader.Varint()));
  }
  for (uint64_t point = 0; !reader.rest().empty() && reader.ok();) {
    point += reader.Varint();
    const uint64_t back = reader.Varint();
    if (point >= skeleton.twins.size() || back > point) return damaged;
    skeleton.twins[point] = static_cast<uint32_t>(point - back);
  }
  if (!reader.ok()) return damaged;
  return skeleton;
}

}  // namespace batten::compress
