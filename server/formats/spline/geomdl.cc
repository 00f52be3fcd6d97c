#include "server/formats/spline/geomdl.h"

#include <array>
#include <cmath>

#include <numeric>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/formats/json.h"

namespace batten::formats {
namespace {

using nlohmann::json;

constexpr std::array<const char*, 3> kTypes = {"curve", "surface", "volume"};

// What ends the names of an axis's fields.
std::string Suffix(size_t parameters, size_t axis) {
  return parameters == 1 ? "" : std::string{'_', "uvw"[axis]};
}

// Where geomdl keeps the point that Batten keeps at `index`. Its volumes run v, then u, then w.
size_t GeomdlIndex(std::span<const NurbsAxis> axes, size_t index) {
  if (axes.size() < 3) return index;
  const size_t layers = axes[2].control_count();
  return index % layers * axes[0].control_count() * axes[1].control_count() + index / layers;
}

const json& Member(const json& object, std::string_view key) {
  static const json missing;
  const auto found = object.find(key);
  return found == object.end() ? missing : *found;
}

absl::StatusOr<int> ReadCount(const json& object, const std::string& key) {
  const json& value = Member(object, key);
  const double number = value.is_number() ? value.get<double>() : -1;
  if (number < 0 || number > 1e9 || number != std::floor(number)) {
    return InvalidArgument("%s is missing or is not a whole number", key);
  }
  return static_cast<int>(number);
}

absl::StatusOr<std::vector<double>> ReadNumbers(const json& list, const std::string& name) {
  if (!list.is_array()) return InvalidArgument("%s is missing or is not a list", name);
  std::vector<double> numbers;
  for (const json& item : list) {
    if (!item.is_number()) return InvalidArgument("%s[%d] is not a number", name, numbers.size());
    numbers.push_back(item.get<double>());
  }
  return numbers;
}

absl::StatusOr<NurbsAxis> ReadAxis(const json& data, const std::string& suffix) {
  NurbsAxis axis;
  const std::string knots = "knotvector" + suffix;
  ASSIGN_OR_RETURN(axis.degree, ReadCount(data, "degree" + suffix));
  ASSIGN_OR_RETURN(axis.knots, ReadNumbers(Member(data, knots), knots));
  if (const absl::Status status = Validate(axis); !status.ok()) {
    const absl::string_view message = status.message();
    const bool degree = message[0] == 'd';
    return InvalidArgument("%s%s", degree ? "degree" + suffix : knots,
                           message.substr(degree ? 6 : 5));
  }
  if (suffix.empty()) return axis;
  ASSIGN_OR_RETURN(const int size, ReadCount(data, "size" + suffix));
  if (std::cmp_not_equal(size, axis.control_count())) {
    return InvalidArgument("%s has %d knots, but size%s %d and degree %d need %d", knots,
                           axis.knots.size(), suffix, size, axis.degree, size + axis.degree + 1);
  }
  return axis;
}

absl::StatusOr<NurbsDefinition> ReadPatch(const json& data, size_t parameters) {
  NurbsDefinition definition;
  double expected = 1;
  for (size_t i = 0; i < parameters; ++i) {
    ASSIGN_OR_RETURN(NurbsAxis axis, ReadAxis(data, Suffix(parameters, i)));
    expected *= static_cast<double>(axis.control_count());
    definition.axes.push_back(std::move(axis));
  }
  const json& net = Member(data, "control_points");
  const json& points = Member(net, "points");
  if (!points.is_array() || static_cast<double>(points.size()) != expected) {
    return InvalidArgument(
        "control_points.points has %d points, but the knots and degrees need %.0f", points.size(),
        expected);
  }
  std::vector<double> weights(points.size(), 1.0);
  if (!Member(net, "weights").empty()) {
    ASSIGN_OR_RETURN(weights, ReadNumbers(Member(net, "weights"), "control_points.weights"));
    if (weights.size() != points.size()) {
      return InvalidArgument("control_points.weights has %d numbers for %d points", weights.size(),
                             points.size());
    }
  }
  definition.dimension = points[0].size() == 2 ? 2 : 3;
  for (size_t i = 0; i < points.size(); ++i) {
    const size_t source = GeomdlIndex(definition.axes, i);
    const std::string name = absl::StrFormat("control_points.points[%d]", source);
    ASSIGN_OR_RETURN(const std::vector<double> point, ReadNumbers(points[source], name));
    if (std::cmp_not_equal(point.size(), definition.dimension)) {
      return InvalidArgument("%s has %d coordinates, not %d", name, point.size(),
                             definition.dimension);
    }
    if (!(weights[source] > 0)) {
      return InvalidArgument("control_points.weights[%d] is %g; it must be positive", source,
                             weights[source]);
    }
    definition.control_points.insert(definition.control_points.end(), point.begin(), point.end());
    if (!Member(net, "weights").empty()) definition.weights.push_back(weights[source]);
  }
  RETURN_IF_ERROR(Validate(definition));
  return definition;
}

bool IsSet(const json& data) {
  return std::ranges::any_of(std::array{"reversed", "sense"}, [&](const char* key) {
    return Member(data, key) == 1 || Member(data, key) == true;
  });
}

// A spline, a polyline or a container of them.
absl::Status ReadTrims(const json& data, brep::Loop& loop) {
  if (Member(data, "type") == "container") {
    const json& members = Member(data, "data");
    if (!members.is_array() || members.empty()) return InvalidArgument("data is missing or empty");
    for (size_t i = 0; i < members.size(); ++i)
      RETURN_IF_ERROR(Within(absl::StrFormat("data[%d].", i), ReadTrims(members[i], loop)));
    return absl::OkStatus();
  }
  json polyline;
  if (Member(data, "type") == "freeform") {
    const json& points = Member(data, "points");
    std::vector<size_t> knots(points.size() + 1);
    std::iota(knots.begin() + 1, knots.end(), 0);
    knots.push_back(knots.back());
    polyline = {{"degree", 1}, {"knotvector", knots}, {"control_points", {{"points", points}}}};
  }
  ASSIGN_OR_RETURN(NurbsDefinition curve, ReadPatch(polyline.is_null() ? data : polyline, 1));
  loop.push_back(brep::WholeTrim(std::move(curve)));
  return absl::OkStatus();
}

// A loop removes what is inside it, unless it is reversed or is marked as the outer one.
absl::StatusOr<brep::Face> ReadFace(const json& data, NurbsDefinition surface) {
  const json& trims = Member(Member(data, "trims"), "data");
  if (!trims.is_array()) return InvalidArgument("trims.data is not a list");
  brep::Face face = brep::WholeFace(std::move(surface));
  face.reversed = IsSet(data);
  const Vec2 start(face.surface.domain(0).min, face.surface.domain(1).min);
  const Vec2 sizes(face.surface.domain(0).length(), face.surface.domain(1).length());
  bool has_outer = false;
  Interval reach;
  for (size_t i = 0; i < trims.size(); ++i) {
    brep::Loop& loop = face.loops.emplace_back();
    RETURN_IF_ERROR(Within(absl::StrFormat("trims.data[%d].", i), ReadTrims(trims[i], loop)));
    const json& type = Member(trims[i], "loop_type");
    has_outer |= type == 1 || (type != 2 && IsSet(trims[i]));
    for (const brep::Trim& trim : loop) reach.Extend(RangeOf(trim.curve.nurbs.control_points));
  }
  // geomdl scales knots to [0, 1] as it reads them, so trims within that square refer to it.
  for (size_t i = 1; i < face.loops.size() && reach.min > -0.05 && reach.max < 1.05; ++i) {
    for (brep::Trim& trim : face.loops[i]) MapCurve(sizes.asDiagonal(), start, trim.curve);
  }
  if (has_outer) face.loops.erase(face.loops.begin());
  return face;
}

absl::Status ReadObject(const json& data, size_t parameters, SplineCollector& objects) {
  ASSIGN_OR_RETURN(NurbsDefinition definition, ReadPatch(data, parameters));
  if (parameters == 2 && !Member(Member(data, "trims"), "data").empty()) {
    ASSIGN_OR_RETURN(brep::Face face, ReadFace(data, std::move(definition)));
    return objects.Add(std::move(face));
  }
  ASSIGN_OR_RETURN(auto patch, Nurbs::Create(std::move(definition)));
  return objects.Add(std::move(patch));
}

// geomdl has no functions. A polynomial one's graph has its parameters at the Greville abscissae.
std::vector<double> GraphCoordinates(std::span<const NurbsAxis> axes, size_t index) {
  std::vector<double> coordinates(axes.size());
  for (size_t k = axes.size(); k-- > 0; index /= axes[k].control_count()) {
    const auto knots =
        std::span(axes[k].knots).subspan(index % axes[k].control_count() + 1, axes[k].degree);
    coordinates[k] = std::accumulate(knots.begin(), knots.end(), 0.0) / axes[k].degree;
  }
  return coordinates;
}

absl::StatusOr<json> WritePatch(const NurbsDefinition& patch) {
  const size_t parameters = patch.axes.size();
  const bool is_graph = patch.dimension == 1;
  if (is_graph && (parameters == 3 || !patch.weights.empty())) {
    return absl::FailedPreconditionError("geomdl cannot hold a rational or trivariate function");
  }
  json data = {{"type", "spline"},
               {"rational", !patch.weights.empty()},
               {"dimension", is_graph ? parameters + 1 : patch.dimension}};
  for (size_t i = 0; i < parameters; ++i) {
    const std::string suffix = Suffix(parameters, i);
    data["degree" + suffix] = patch.axes[i].degree;
    data["knotvector" + suffix] = patch.axes[i].knots;
    if (parameters > 1) data["size" + suffix] = patch.axes[i].control_count();
  }
  json& net = data["control_points"];
  for (size_t i = 0; i < patch.control_points.size() / patch.dimension; ++i) {
    std::vector<double> point = is_graph ? GraphCoordinates(patch.axes, i) : std::vector<double>();
    std::copy_n(&patch.control_points[i * patch.dimension], patch.dimension,
                std::back_inserter(point));
    net["points"][GeomdlIndex(patch.axes, i)] = point;
    if (!patch.weights.empty()) net["weights"][GeomdlIndex(patch.axes, i)] = patch.weights[i];
  }
  return data;
}

}  // namespace

absl::StatusOr<SplineFile> ReadGeomdl(const json& root) {
  const json& shape = Member(root, "shape");
  const auto* const type =
      std::ranges::find_if(kTypes, [&](const char* name) { return Member(shape, "type") == name; });
  if (type == kTypes.end()) return InvalidArgument("shape.type must be curve, surface or volume");
  const json& data = Member(shape, "data");
  if (!data.is_array() || data.empty()) return InvalidArgument("shape.data is missing or empty");
  if (data.size() > kMaxPatches) return TooLarge("shape.data has over %d patches", kMaxPatches);
  SplineCollector objects;
  for (size_t i = 0; i < data.size(); ++i) {
    RETURN_IF_ERROR(Within(absl::StrFormat("shape.data[%d].", i),
                           ReadObject(data[i], type - kTypes.begin() + 1, objects)));
  }
  return objects.Finish();
}

absl::StatusOr<std::string> WriteGeomdl(const NurbsPatches& patches) {
  const MustAllocate with_json;
  double numbers = 0;
  for (const auto& patch : patches)
    numbers += static_cast<double>(patch->definition().control_points.size());
  RETURN_IF_ERROR(Job::Current().Reserve(numbers * (sizeof(json) + 20), "writing JSON"));
  json shape = {{"type", kTypes[patches[0]->parameters() - 1]}, {"count", patches.size()}};
  for (const auto& patch : patches) {
    if (patch->parameters() != patches[0]->parameters()) {
      return absl::FailedPreconditionError(
          "a geomdl file holds curves, surfaces or volumes, but this model mixes them");
    }
    ASSIGN_OR_RETURN(json data, WritePatch(Unwrapped(patch->definition())));
    shape["data"].push_back(std::move(data));
  }
  return DumpJson({{"shape", std::move(shape)}}, 1) + "\n";
}

}  // namespace batten::formats
