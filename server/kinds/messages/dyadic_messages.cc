#include "server/kinds/messages/dyadic_messages.h"

#include <utility>

#include "kernels/base/job.h"

namespace batten {
namespace {

using dyadic::Index;

dyadic::Axis ReadAxis(const v1::DyadicAxis& message) {
  dyadic::Axis axis{.periodic = message.periodic()};
  if (message.has_degree()) axis.degree = message.degree();
  if (message.spans() != 0) axis.spans = message.spans();
  if (message.has_domain()) axis.domain = {message.domain().min(), message.domain().max()};
  if (message.has_filter_width()) axis.filter_width = message.filter_width();
  return axis;
}

// `room` is how many more numbers the patch may hold, and is lessened.
absl::Status ReadLayer(const v1::DyadicLayer& message, DyadicDefinition& definition,
                       int64_t& room) {
  const dyadic::Space& space = definition.space;
  const int layer = message.layer();
  if (layer < 0 || layer > space.LayerOf(space.DeepestLevel()))
    return InvalidArgument("layer is %d; this spline's are 0 to %d, at level %d", layer,
                           space.LayerOf(space.DeepestLevel()), space.DeepestLevel());
  if (layer == 0 && message.details()) return InvalidArgument("details: layer 0 has none");
  const dyadic::Lattice lattice =
      message.details() ? space.DetailLattice(layer) : space.FunctionLattice(layer);
  const std::span<const double> values(message.values().data(), message.values_size());
  RETURN_IF_ERROR(CheckFinite("values", values));
  const int parameters = space.parameters();
  const double count = message.indices().empty() ? CountOf(lattice.indices)
                                                 : 1.0 * message.indices_size() / parameters;
  if (message.indices_size() % parameters != 0)
    return InvalidArgument("indices has %d numbers; it needs %d for each point",
                           message.indices_size(), parameters);
  if (count * space.dimension != message.values_size())
    return InvalidArgument(
        "values has %d numbers, but %s %.0f points of dimension %d", values.size(),
        message.indices().empty() ? "without indices the layer has" : "indices names", count,
        space.dimension);
  dyadic::Field& field = (message.details() ? definition.details : definition.displacements)
                             .try_emplace(layer, lattice)
                             .first->second;
  room += static_cast<int64_t>(field.numbers());
  if (message.indices().empty()) {
    dyadic::Block block(lattice.indices, space.dimension);
    std::ranges::copy(values, block.values.begin());
    field.Add(block);
  }
  for (int i = 0;
       i < message.indices_size() / parameters && std::cmp_less_equal(field.numbers(), room); ++i) {
    Index index{};
    std::copy_n(&message.indices()[i * parameters], parameters, index.begin());
    if (!CheckIndex(lattice, "", index).ok())
      return CheckIndex(lattice, absl::StrFormat("indices: point %d", i), index);
    field.Add(index, values.subspan(static_cast<size_t>(i) * space.dimension, space.dimension));
  }
  room -= static_cast<int64_t>(field.numbers());
  if (room >= 0) return absl::OkStatus();
  return TooLarge(
      "values: the displacements take more than the limit of %d numbers, with the zeros beside "
      "them",
      kMaxDyadicNumbers);
}

absl::StatusOr<dyadic::Fractal> ReadFractal(const v1::Fractal& message) {
  dyadic::Fractal fractal{.seed = message.seed(),
                          .amplitude = message.amplitude(),
                          .first_level = message.first_level()};
  if (message.has_hurst()) fractal.hurst = message.hurst();
  if (message.has_last_level()) fractal.last_level = message.last_level();
  ASSIGN_OR_RETURN(fractal.area, Within("area.", FromMessage(message.area())));
  for (const v1::Fade& fade : message.fades()) {
    ASSIGN_OR_RETURN(
        dyadic::Area area,
        Within(absl::StrFormat("fades[%d].area.", fractal.fades.size()), FromMessage(fade.area())));
    fractal.fades.push_back({std::move(area), fade.level()});
    if (fractal.fades.size() > dyadic::kMaxFades) break;
  }
  return fractal;
}

void WriteInterval(const Interval& range, v1::Interval& message) {
  message.set_min(range.min);
  message.set_max(range.max);
}

void WriteArea(const dyadic::Area& area, v1::Area& message) {
  for (const dyadic::Corner& corner : area.corners())
    message.mutable_polygon()->Add(corner.begin(), corner.end());
  for (int axis = 0; axis < area.parameters() && area.corners().empty(); ++axis)
    WriteInterval(area.box()[axis], *message.add_ranges());
}

void WriteFractal(const dyadic::Fractal& fractal, v1::Fractal& message) {
  message.set_seed(fractal.seed);
  message.set_amplitude(fractal.amplitude);
  message.set_hurst(fractal.hurst);
  message.set_first_level(fractal.first_level);
  if (fractal.last_level) message.set_last_level(*fractal.last_level);
  if (!fractal.area.everywhere()) WriteArea(fractal.area, *message.mutable_area());
  for (const dyadic::Fade& fade : fractal.fades) {
    v1::Fade& written = *message.add_fades();
    WriteArea(fade.area, *written.mutable_area());
    written.set_level(fade.level);
  }
}

}  // namespace

absl::Status CheckIndex(const dyadic::Lattice& lattice, std::string_view field,
                        const Index& index) {
  for (int axis = 0; axis < lattice.parameters; ++axis) {
    if (lattice.indices[axis].Contains(index[axis])) continue;
    return Error(absl::StatusCode::kOutOfRange,
                 "%s is at %d along axis %d, where the layer has %d to %d", field, index[axis],
                 axis, lattice.indices[axis].first, lattice.indices[axis].last);
  }
  return absl::OkStatus();
}

absl::StatusOr<dyadic::Area> FromMessage(const v1::Area& message) {
  if (message.polygon().empty()) {
    std::vector<Interval> ranges;
    for (const v1::Interval& range : message.ranges()) ranges.push_back({range.min(), range.max()});
    return dyadic::Area::OfRanges(ranges);
  }
  if (!message.ranges().empty())
    return InvalidArgument("ranges and polygon are both set; choose one");
  if (message.polygon_size() % 2 != 0)
    return InvalidArgument("polygon has %d numbers; it needs two for each corner",
                           message.polygon_size());
  std::vector<dyadic::Corner> corners;
  for (int i = 0; i < message.polygon_size(); i += 2)
    corners.push_back({message.polygon(i), message.polygon(i + 1)});
  return dyadic::Area::OfPolygon(std::move(corners));
}

absl::StatusOr<std::shared_ptr<const Dyadic>> FromMessage(const v1::DyadicPatch& message) {
  DyadicDefinition definition;
  if (message.dimension() != 0) definition.space.dimension = message.dimension();
  for (const v1::DyadicAxis& axis : message.axes()) definition.space.axes.push_back(ReadAxis(axis));
  RETURN_IF_ERROR(Validate(definition.space));
  auto room = static_cast<int64_t>(kMaxDyadicNumbers);
  for (int i = 0; i < message.layers_size(); ++i)
    RETURN_IF_ERROR(
        Within(absl::StrFormat("layers[%d].", i), ReadLayer(message.layers(i), definition, room)));
  if (message.has_fractal()) {
    ASSIGN_OR_RETURN(definition.fractal, Within("fractal.", ReadFractal(message.fractal())));
  }
  return Dyadic::Create(std::move(definition));
}

absl::StatusOr<DyadicPatches> FromMessage(const v1::Dyadic& message) {
  constexpr size_t kMostBytes = size_t{2} << 30;
  if (message.patches().empty()) return InvalidArgument("patches is missing or empty");
  DyadicPatches patches;
  // A few bytes can ask for a million spans, each of whose knots is kept.
  double knot_bytes = 0;
  for (const v1::DyadicPatch& patch : message.patches()) {
    for (const v1::DyadicAxis& axis : patch.axes()) {
      if (axis.spans() > 0 && axis.spans() <= dyadic::kMaxSpans)
        knot_bytes += sizeof(double) * static_cast<double>(axis.spans());
    }
  }
  RETURN_IF_ERROR(Job::Current().Reserve(std::min<double>(knot_bytes, kMostBytes), "the model"));
  size_t bytes = 0;
  for (const v1::DyadicPatch& patch : message.patches()) {
    RETURN_IF_ERROR(Job::Current().Check());
    ASSIGN_OR_RETURN(auto read,
                     Within(absl::StrFormat("patches[%d].", patches.size()), FromMessage(patch)));
    bytes += patches.emplace_back(std::move(read))->bytes();
    if (bytes > kMostBytes)
      return TooLarge("patches take more than the limit of %d bytes of memory", kMostBytes);
  }
  return patches;
}

void ToMessage(const dyadic::Layers& layers, bool details,
               google::protobuf::RepeatedPtrField<v1::DyadicLayer>& messages) {
  for (const auto& [layer, field] : layers) {
    const size_t count = field.Count();
    if (count == 0) continue;
    v1::DyadicLayer& message = *messages.Add();
    message.set_layer(layer);
    message.set_details(details);
    const dyadic::Lattice& lattice = field.lattice();
    if (static_cast<double>(count) > 0.8 * CountOf(lattice.indices)) {
      const dyadic::Block all = field.Read(lattice.indices);
      message.mutable_values()->Add(all.values.begin(), all.values.end());
      continue;
    }
    field.ForEach([&](const Index& index, std::span<const double> point) {
      message.mutable_indices()->Add(index.begin(), index.begin() + lattice.parameters);
      message.mutable_values()->Add(point.begin(), point.end());
    });
  }
}

void ToMessage(const DyadicDefinition& definition, v1::DyadicPatch& message) {
  for (const dyadic::Axis& axis : definition.space.axes) {
    v1::DyadicAxis& written = *message.add_axes();
    written.set_degree(axis.degree);
    written.set_spans(static_cast<int>(axis.spans));
    written.set_periodic(axis.periodic);
    WriteInterval(axis.domain, *written.mutable_domain());
    written.set_filter_width(axis.width());
  }
  message.set_dimension(definition.space.dimension);
  ToMessage(definition.displacements, false, *message.mutable_layers());
  ToMessage(definition.details, true, *message.mutable_layers());
  if (definition.fractal) WriteFractal(*definition.fractal, *message.mutable_fractal());
}

}  // namespace batten
