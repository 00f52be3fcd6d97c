#include "server/kinds/messages/blending_messages.h"

#include <cmath>
#include <set>
#include <utility>

#include "server/geometry/core/numbers.h"

namespace batten {
namespace {

using google::protobuf::RepeatedField;
using Kind = BFunctionSpec::Kind;

// Each takes milliseconds to tabulate.
constexpr size_t kMaxFunctions = 256;

template <typename T>
std::vector<T> Read(const RepeatedField<T>& values) {
  return {values.begin(), values.end()};
}

template <typename Values, typename T>
void Write(const Values& values, RepeatedField<T>* field) {
  field->Add(values.begin(), values.end());
}

struct FunctionKind {
  Kind kind;
  v1::BFunctionKind message;
};

constexpr std::array<FunctionKind, 4> kFunctionKinds = {
    {{Kind::kExpoRational, v1::B_FUNCTION_KIND_EXPO_RATIONAL},
     {Kind::kLogistic, v1::B_FUNCTION_KIND_LOGISTIC},
     {Kind::kPolynomial, v1::B_FUNCTION_KIND_POLYNOMIAL},
     {Kind::kTrigonometric, v1::B_FUNCTION_KIND_TRIGONOMETRIC}}};

absl::StatusOr<BFunctionSpec> ReadFunction(const v1::BFunction& message, Kind default_kind) {
  if (!v1::BFunctionKind_IsValid(message.kind()))
    return InvalidArgument("kind %d is unknown", message.kind());
  BFunctionSpec spec{
      message.kind() == v1::B_FUNCTION_KIND_UNSPECIFIED
          ? default_kind
          : std::ranges::find(kFunctionKinds, message.kind(), &FunctionKind::message)->kind};
  if (spec.kind != Kind::kExpoRational &&
      (message.has_alpha() || message.has_beta() || message.has_gamma() || message.has_lambda()))
    return InvalidArgument(
        "kind is not expo-rational, so it takes no alpha, beta, gamma or lambda");
  if (!spec.has_order() && message.has_order())
    return InvalidArgument("order is for the polynomial and trigonometric kinds");
  if (message.has_alpha()) spec.alpha = message.alpha();
  if (message.has_beta()) spec.beta = message.beta();
  if (message.has_gamma()) spec.gamma = message.gamma();
  if (message.has_lambda()) spec.lambda = message.lambda();
  if (message.has_order()) spec.order = message.order();
  RETURN_IF_ERROR(MakeBFunction(spec).status());
  return spec;
}

void WriteFunction(const BFunctionSpec& spec, v1::BFunction& message) {
  const BFunctionSpec usual;
  message.set_kind(std::ranges::find(kFunctionKinds, spec.kind, &FunctionKind::kind)->message);
  if (spec.alpha != usual.alpha) message.set_alpha(spec.alpha);
  if (spec.beta != usual.beta) message.set_beta(spec.beta);
  if (spec.gamma != usual.gamma) message.set_gamma(spec.gamma);
  if (spec.lambda != usual.lambda) message.set_lambda(spec.lambda);
  if (spec.has_order()) message.set_order(spec.order);
}

absl::StatusOr<Local> ReadArc(const v1::Arc& arc, int dimension) {
  std::vector<double> jet;
  for (const auto& [name, values] :
       {std::pair{"point", &arc.point()}, std::pair{"velocity", &arc.velocity()},
        std::pair{"acceleration", &arc.acceleration()}}) {
    if (values->size() != dimension)
      return InvalidArgument("%s has %d numbers, but the dimension is %d", name, values->size(),
                             dimension);
    RETURN_IF_ERROR(CheckFinite(name, Read(*values)));
    jet.insert(jet.end(), values->begin(), values->end());
  }
  if (!arc.has_rate()) return OsculatingArc(jet);
  return Local{.degrees = {2}, .control_points = std::move(jet), .arc_rate = arc.rate()};
}

// With `parameters` 0, the default is a Bezier triangle.
absl::StatusOr<Local> ReadLocal(const v1::LocalFunction& message, int parameters, int dimension) {
  Local local{{message.degrees().begin(), message.degrees().end()}, Read(message.control_points())};
  if (message.has_arc()) {
    if (!local.degrees.empty() || !local.control_points.empty())
      return InvalidArgument("arc cannot stand beside degrees or control_points");
    ASSIGN_OR_RETURN(local, Within("arc.", ReadArc(message.arc(), dimension)));
  } else if (local.degrees.empty()) {
    const double points = 1.0 * message.control_points_size() / dimension;
    const double order =
        parameters > 0 ? std::pow(points, 1.0 / parameters) : std::sqrt(2 * points) - 0.5;
    local.degrees.assign(std::max(parameters, 1),
                         std::max(static_cast<int>(std::lround(order)) - 1, 0));
  }
  local.weights = Read(message.weights());
  local.local_weights = Read(message.local_weights());
  if (message.has_weight()) local.weight = message.weight();
  return local;
}

void WriteLocal(const Local& local, v1::LocalFunction& message) {
  if (local.arc_rate) {
    v1::Arc& arc = *message.mutable_arc();
    const std::array fields = {arc.mutable_point(), arc.mutable_velocity(),
                               arc.mutable_acceleration()};
    for (size_t i = 0; i < local.control_points.size(); ++i)
      fields[3 * i / local.control_points.size()]->Add(local.control_points[i]);
    arc.set_rate(*local.arc_rate);
  } else {
    Write(local.degrees, message.mutable_degrees());
    Write(local.control_points, message.mutable_control_points());
  }
  Write(local.weights, message.mutable_weights());
  Write(local.local_weights, message.mutable_local_weights());
  if (local.weight != 1) message.set_weight(local.weight);
}

absl::StatusOr<BlendingDefinition> ReadPatch(const v1::BlendingPatch& patch) {
  BlendingDefinition definition{.dimension = patch.dimension() == 0 ? 3 : patch.dimension()};
  RETURN_IF_ERROR(CheckShape(patch.axes_size(), definition.dimension));
  for (const v1::BlendingAxis& axis : patch.axes()) {
    ASSIGN_OR_RETURN(
        const BFunctionSpec function,
        Within(absl::StrFormat("axes[%d].", definition.axes.size()), FromMessage(axis.function())));
    definition.axes.push_back({Read(axis.knots()), axis.periodic(), function});
    for (const v1::BlendingSlot& slot : axis.slots()) {
      auto& fades = definition.axes.back().slots.emplace_back(kernels::Slot{slot.knot()}).fades;
      for (const v1::BlendingFade& fade : slot.fades())
        fades.push_back({fade.start(), fade.middle(), fade.end(), fade.rising()});
    }
  }
  if (std::cmp_greater(patch.locals_size(), kMaxControlPoints))
    return TooLarge("locals has %d entries; the limit is %d", patch.locals_size(),
                    kMaxControlPoints);
  for (const v1::LocalFunction& message : patch.locals()) {
    absl::StatusOr<Local> local = ReadLocal(message, patch.axes_size(), definition.dimension);
    if (!local.ok())
      return Within(absl::StrFormat("locals[%d].", definition.locals.size()), local.status());
    definition.locals.push_back(*std::move(local));
  }
  return definition;
}

}  // namespace

absl::StatusOr<BFunctionSpec> FromMessage(const v1::BFunction& message, Kind default_kind) {
  return Within("function.", ReadFunction(message, default_kind));
}

absl::StatusOr<BlendingPatches> FromMessage(const v1::Blending& message) {
  if (message.patches().empty()) return InvalidArgument("patches is missing or empty");
  BlendingPatches patches;
  std::set<BFunctionSpec> functions;
  size_t control_points = 0;
  for (const v1::BlendingPatch& patch : message.patches()) {
    const std::string prefix = absl::StrFormat("patches[%d].", patches.size());
    ASSIGN_OR_RETURN(BlendingDefinition definition, Within(prefix, ReadPatch(patch)));
    for (const BlendingAxis& axis : definition.axes) functions.insert(axis.function);
    ASSIGN_OR_RETURN(patches.emplace_back(),
                     Within(prefix, Blending::Create(std::move(definition))));
    control_points += patches.back()->control_count();
    if (message.patches_size() > kMaxPatches || functions.size() > kMaxFunctions ||
        control_points > 2 * kMaxControlPoints) {
      return TooLarge(
          "patches: the limits are %d patches, %d different B-functions and %d control points",
          kMaxPatches, kMaxFunctions, kMaxControlPoints);
    }
  }
  return patches;
}

absl::StatusOr<std::shared_ptr<const BlendingTriangles>> FromMessage(
    const v1::BlendingTriangles& message) {
  TrianglesDefinition definition{.triangles = Read(message.triangles())};
  ASSIGN_OR_RETURN(definition.function, FromMessage(message.function()));
  if (message.vertices_size() > 3 * kMaxPatches)
    return TooLarge("vertices has %d entries; the limit is %d", message.vertices_size(),
                    3 * kMaxPatches);
  for (const v1::TriangleVertex& vertex : message.vertices()) {
    const std::string prefix = absl::StrFormat("vertices[%d].", definition.vertices.size());
    if (!vertex.parameters().empty() && vertex.parameters_size() != 2)
      return InvalidArgument("%sparameters has %d numbers; it needs u and v", prefix,
                             vertex.parameters_size());
    ASSIGN_OR_RETURN(Local local, Within(prefix + "local.", ReadLocal(vertex.local(), 0, 3)));
    definition.vertices.push_back(
        {std::move(local), {}, Read(vertex.neighbours()), Read(vertex.neighbour_parameters())});
    std::ranges::copy(vertex.parameters(), definition.vertices.back().parameters.begin());
  }
  return BlendingTriangles::Create(std::move(definition));
}

absl::StatusOr<std::shared_ptr<const Tin>> FromMessage(const v1::Tin& message) {
  if (!v1::TinWeights_IsValid(message.weights()))
    return InvalidArgument("weights %d is unknown", message.weights());
  ASSIGN_OR_RETURN(const BFunctionSpec function, FromMessage(message.function()));
  return Tin::Create({function, message.weights() != v1::TIN_WEIGHTS_BARYCENTRIC,
                      Read(message.vertices()), Read(message.triangles())});
}

void ToMessage(const Blending& patch, v1::BlendingPatch& message) {
  message.set_dimension(patch.dimension());
  for (const BlendingAxis& axis : patch.definition().axes) {
    v1::BlendingAxis& written = *message.add_axes();
    Write(axis.knots, written.mutable_knots());
    written.set_periodic(axis.periodic);
    WriteFunction(axis.function, *written.mutable_function());
    for (const kernels::Slot& slot : axis.slots) {
      v1::BlendingSlot& entry = *written.add_slots();
      entry.set_knot(slot.knot);
      for (const kernels::Fade& fade : slot.fades) {
        v1::BlendingFade& factor = *entry.add_fades();
        factor.set_start(fade.start);
        factor.set_middle(fade.middle);
        factor.set_end(fade.end);
        factor.set_rising(fade.rising);
      }
    }
  }
  for (const Local& local : patch.definition().locals) WriteLocal(local, *message.add_locals());
}

void ToMessage(const BlendingPatches& patches, v1::Blending& message) {
  for (const auto& patch : patches) ToMessage(*patch, *message.add_patches());
}

void ToMessage(const BlendingTriangles& surface, v1::BlendingTriangles& message) {
  WriteFunction(surface.definition().function, *message.mutable_function());
  Write(surface.definition().triangles, message.mutable_triangles());
  for (const TriangleVertex& vertex : surface.definition().vertices) {
    v1::TriangleVertex& written = *message.add_vertices();
    WriteLocal(vertex.local, *written.mutable_local());
    if (vertex.parameters != std::array<double, 2>{})
      Write(vertex.parameters, written.mutable_parameters());
    Write(vertex.neighbours, written.mutable_neighbours());
    Write(vertex.neighbour_parameters, written.mutable_neighbour_parameters());
  }
}

void ToMessage(const Tin& tin, v1::Tin& message) {
  WriteFunction(tin.definition().function, *message.mutable_function());
  message.set_weights(tin.definition().by_angles ? v1::TIN_WEIGHTS_ANGLE_RATIO
                                                 : v1::TIN_WEIGHTS_BARYCENTRIC);
  Write(tin.definition().vertices, message.mutable_vertices());
  Write(tin.definition().triangles, message.mutable_triangles());
}

}  // namespace batten
