#include "server/formats/step/step_reader.h"

#include <atomic>
#include "server/base/parallel.h"
#include "server/formats/hidden_parts.h"
#include "server/formats/step/excerpt.h"
#include "server/formats/step/tessellations.h"
#include "server/geometry/brep/joining.h"

namespace batten::formats {
namespace {

// Each costs a start of the other reader. Past this many, and a tenth of all, it gets the whole
// file.
constexpr size_t kBodiesPassedOn = 4;
// What a mesh without colours is drawn in, as linear light.
constexpr std::array<float, 4> kUsualColour = {0.7F, 0.7F, 0.7F, 1};

std::vector<std::string> WarningsOf(const step::Assembly& assembly, const step::Styles& styles) {
  std::vector<std::string> warnings;
  if (assembly.lacks_units)
    warnings.emplace_back("it states no unit of length, and was read as millimetres");
  if (assembly.curves > 0)
    warnings.push_back(
        absl::StrFormat("%d curves that bound no face were left out", assembly.curves));
  if (styles.damaged() > 0)
    warnings.push_back(absl::StrFormat(
        "%d of its styles could not be applied, so some colours may be missing", styles.damaged()));
  if (!assembly.hidden.empty()) warnings.push_back(HiddenWarning(assembly.hidden));
  return warnings;
}

void AddInstance(const step::Tessellation& part, const brep::Transform& transform,
                 const brep::Colour& usual, TriangleMesh& mesh,
                 std::vector<brep::Colour>& colours) {
  const auto first = static_cast<uint32_t>(mesh.vertex_count());
  for (size_t i = 0; i < part.mesh.vertex_count(); ++i) {
    Pace(20);
    const Vec3 point = transform * part.mesh.position(i);
    const Vec3 normal = transform.linear() * Vec3(&part.mesh.normals[3 * i]);
    mesh.positions.insert(mesh.positions.end(), point.begin(), point.end());
    mesh.normals.insert(mesh.normals.end(), normal.begin(), normal.end());
  }
  colours.resize(mesh.vertex_count());
  const bool mirrors = transform.linear().determinant() < 0;
  for (size_t i = 0; i < part.mesh.triangles.size(); ++i) {
    mesh.triangles.push_back(first + part.mesh.triangles[mirrors ? i + 2 - 2 * (i % 3) : i]);
    colours[mesh.triangles.back()] = part.colours[i / 3] ? part.colours[i / 3] : usual;
  }
}

// One mesh, with each instance in its place.
absl::StatusOr<MeshFile> Flatten(const step::Assembly& assembly, const step::Styles& styles) {
  std::vector<step::Tessellation> parts;
  parts.reserve(assembly.bodies.size());
  for (const step::Body& body : assembly.bodies)
    parts.push_back(step::ReadTessellation(body.items[0], styles));
  MeshFile file{.units = "mm", .warnings = WarningsOf(assembly, styles)};
  TriangleMesh& mesh = file.mesh;
  std::vector<brep::Colour> colours;
  std::vector<brep::Node> placed = assembly.nodes;
  for (brep::Node& node : placed) {
    if (node.parent) {
      node.transform = placed[*node.parent].transform * node.transform;
      if (!node.colour) node.colour = placed[*node.parent].colour;
    }
    if (!node.part) continue;
    const TriangleMesh& own = parts[*node.part].mesh;
    RETURN_IF_ERROR(CheckMeshSize(mesh.vertex_count() + own.vertex_count(),
                                  mesh.triangle_count() + own.triangle_count(), 9));
    AddInstance(parts[*node.part], node.transform, node.colour, mesh, colours);
  }
  if (std::ranges::all_of(mesh.normals, [](double each) { return each == 0; }))
    mesh.normals.clear();
  if (std::ranges::none_of(colours, &brep::Colour::has_value)) return file;
  for (size_t channel = 0; channel < kColourNames.size(); ++channel) {
    VertexValues& values =
        mesh.values.emplace_back(VertexValues{kColourNames[channel], SampleType::kFloat32});
    for (const brep::Colour& colour : colours)
      values.numbers.push_back(colour.value_or(kUsualColour)[channel]);
  }
  return file;
}

absl::StatusOr<brep::Definition> ReadBodies(const step::Exchange& exchange,
                                            const step::Assembly& assembly,
                                            const step::Styles& styles,
                                            const StepReading& reading) {
  std::vector<brep::Definition> bodies(assembly.bodies.size());
  std::vector<absl::Status> refusals(bodies.size());
  std::atomic<size_t> faces = 0;
  std::atomic<size_t> refused = 0;
  RETURN_IF_ERROR(ParallelFor(bodies.size(), [&](size_t i) {
    refusals[i] = step::Guarded([&]() -> absl::Status {
      ASSIGN_OR_RETURN(bodies[i], step::ReadBody(assembly.bodies[i], styles));
      return (faces += bodies[i].faces.size()) > brep::kMaxFaces
                 ? TooLarge("it has over %d faces", brep::kMaxFaces)
                 : absl::OkStatus();
    });
    const bool passes_on = absl::IsUnimplemented(refusals[i]) && reading.other_reader &&
                           !assembly.bodies[i].is_tessellated &&
                           ++refused <= std::max(kBodiesPassedOn, bodies.size() / 10);
    return passes_on ? absl::OkStatus() : refusals[i];
  }));
  if (refused == bodies.size() && !bodies.empty()) return refusals[0];
  brep::Definition model{.reader = refused > 0 ? "occt" : "batten"};
  model.faces.reserve(faces);
  brep::PartJoiner joiner(model);
  for (size_t i = 0; i < bodies.size(); ++i) {
    if (!refusals[i].ok()) {
      absl::StatusOr<brep::Definition> other =
          reading.other_reader(step::ExcerptOf(exchange, assembly.bodies[i]));
      if (absl::IsInvalidArgument(other.status()) || absl::IsUnimplemented(other.status()))
        return refusals[i];
      RETURN_IF_ERROR(other.status());
      bodies[i] = *std::move(other);
      for (brep::Shell& shell : bodies[i].shells) shell.part = 0;
      std::ranges::move(bodies[i].warnings, std::back_inserter(model.warnings));
      if (model.reader_reason.empty()) model.reader_reason = std::string(refusals[i].message());
    }
    bodies[i].parts = {assembly.parts[i]};
    joiner.Add(std::move(bodies[i]));
  }
  if (refused > 0)
    absl::StrAppendFormat(&model.reader_reason, " (OCCT read %d of %d bodies)", refused.load(),
                          bodies.size());
  return model;
}

absl::Status Read(std::string_view text, const StepReading& reading, StepFile& file) {
  const step::Exchange exchange(text);
  const step::Styles styles(exchange);
  step::Assembly assembly = step::ReadAssembly(exchange, styles, reading.name, reading.keep_hidden);
  if (assembly.nodes.empty() && !assembly.hidden.empty())
    assembly = step::ReadAssembly(exchange, styles, reading.name, /*keep_hidden=*/true);
  if (assembly.nodes.empty()) return absl::UnimplementedError("none of its products has faces");
  if (assembly.references.empty() &&
      std::ranges::all_of(assembly.bodies, &step::Body::is_tessellated)) {
    ASSIGN_OR_RETURN(file.mesh, Flatten(assembly, styles));
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(file.model, ReadBodies(exchange, assembly, styles, reading));
  std::ranges::move(WarningsOf(assembly, styles), std::back_inserter(file.model.warnings));
  file.model.source_units = assembly.units;
  file.model.nodes = std::move(assembly.nodes);
  file.references = std::move(assembly.references);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<StepFile> ReadStep(std::string_view text, const StepReading& reading) {
  StepFile file;
  RETURN_IF_ERROR(
      CatchExceptions([&] { return step::Guarded([&] { return Read(text, reading, file); }); }));
  return file;
}

}  // namespace batten::formats
