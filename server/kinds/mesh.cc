#include "server/kinds/mesh.h"

#include <utility>

#include "absl/strings/str_join.h"
#include "server/formats/named_file.h"
#include "server/kinds/edits/editor.h"
#include "server/kinds/meshers/stored_mesher.h"
#include "server/kinds/messages/values_messages.h"
#include "server/kinds/sites.h"
#include "server/kinds/wording.h"

namespace batten {
namespace {

// At about 30 bytes each, so that the text stays within what Import reads.
constexpr int64_t kMostNumbersInJson = 30'000'000;

int64_t CountNumbers(const v1::TriangleMeshSummary& summary) {
  return summary.vertices() * ((summary.has_normals() ? 6 : 3) + summary.values_size()) +
         3 * summary.triangles();
}

class MeshContent final : public Content {
 public:
  explicit MeshContent(SummarisedMesh stored)
      : stored_(std::make_shared<const SummarisedMesh>(std::move(stored))) {}

  size_t bytes() const override {
    const size_t indices = stored_->mesh.triangles.size();
    return sizeof(Model) + sizeof(double) * (CountNumbers(stored_->summary) - indices) +
           sizeof(uint32_t) * indices;
  }
  void AddTo(v1::Model& message) const override {
    const TriangleMesh& mesh = stored_->mesh;
    v1::TriangleMesh& out = *message.mutable_mesh();
    out.mutable_positions()->Add(mesh.positions.begin(), mesh.positions.end());
    out.mutable_triangles()->Add(mesh.triangles.begin(), mesh.triangles.end());
    out.mutable_normals()->Add(mesh.normals.begin(), mesh.normals.end());
    for (const VertexValues& values : mesh.values) ToMessage(values, *out.add_values());
  }
  std::shared_ptr<const Blobs> Pack(const Model& /*model*/) const override {
    return PackMesh(stored_);
  }
  const Patches& patches() const override { return none_; }
  bool quick() const override { return false; }
  const TriangleMesh* triangles() const override { return &stored_->mesh; }
  absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& /*compute*/, const Model& model,
      const v1::TessellateRequest& request) const override {
    return OpenStoredMesher(model, *stored_, request);
  }
  std::unique_ptr<Editor> OpenEditor(Compute& /*compute*/, const Model& /*model*/,
                                     Job& /*job*/) const override {
    return nullptr;
  }

 private:
  std::shared_ptr<const SummarisedMesh> stored_;
  Patches none_;
};

absl::StatusOr<Model> ModelOfMesh(SummarisedMesh stored, const std::string& units) {
  RETURN_IF_ERROR(CheckUnits(units));
  Model model;
  model.description.set_units(units);
  model.description.mutable_mesh();
  v1::ModelSummary& summary = *model.description.mutable_summary();
  summary.set_dimension(3);
  *summary.mutable_mesh() = stored.summary;
  const Box bounds = BoundsOf(stored.mesh);
  model.content = std::make_shared<MeshContent>(std::move(stored));
  Summarise(summary.mesh().vertices(), bounds, model);
  return model;
}

// "yes", or "no" with the flaws that there are.
std::string YesOrWhyNot(std::initializer_list<std::pair<int64_t, std::string>> flaws) {
  std::vector<std::string> found;
  for (const auto& [count, words] : flaws) {
    if (count > 0) found.push_back(words);
  }
  return found.empty() ? "yes" : "no: " + absl::StrJoin(found, ", ");
}

class MeshModels final : public Kind {
 public:
  Abilities AbilitiesOf(const v1::Model& description) const override {
    constexpr Verdict kNoSpline = Verdict::No(
        "model is a triangle mesh, which has no parameters; to get a spline, export it and fit "
        "that file");
    return {
        .evaluate = kNoSpline,
        .bound = kNoSpline,
        .tessellate = Verdict::Yes(),
        .watch_mesh =
            Verdict::No("a triangle mesh cannot be watched in blocks; tessellate each revision"),
        .convert = kNoSpline,
        .compress = Verdict::No("a triangle mesh is stored without loss; for fewer triangles, "
                                "tessellate it with max_triangles"),
        .edit = Verdict::No("triangle meshes cannot be edited"),
        .stream_details = kNoSpline,
        .stream_terrain = kNotTerrain,
        .sample = kNotGround,
        .map = kNotGround,
        .export_json = Verdict::If(CountNumbers(description.summary().mesh()) <= kMostNumbersInJson,
                                   "the mesh is too large for JSON; export it as .batten or .ply"),
        .export_geomdl = kNoSpline,
        .export_geotiff = kNoGrid};
  }

  void Explain(const v1::Model& /*description*/, v1::ModelSummary& words) const override {
    const v1::TriangleMeshSummary& mesh = words.mesh();
    const std::string triangles = Counted(mesh.triangles(), "triangle");
    words.set_title("Mesh, " + triangles);
    words.set_contents(absl::StrFormat(
        "mesh, %s, %s, %s, %s%s", triangles, Counted(mesh.vertices(), "vertex", "vertices"),
        mesh.closed() ? "closed" : "open", mesh.manifold() ? "manifold" : "not manifold",
        mesh.oriented() ? "" : ", not oriented"));
    const auto flaw = [](int64_t count, const char* noun, const char* plural, const char* rest) {
      return std::pair(count, Counted(count, noun, plural) + rest);
    };
    AddFact("closed", YesOrWhyNot({flaw(mesh.open_edges(), "open edge", "", "")}), words);
    AddFact(
        "manifold",
        YesOrWhyNot({flaw(mesh.crowded_edges(), "edge", "", " with over two triangles"),
                     flaw(mesh.pinched_vertices(), "vertex", "vertices", " where sheets touch")}),
        words);
    AddFact("oriented",
            YesOrWhyNot({flaw(mesh.clashing_edges(), "edge", "",
                              " between triangles that face opposite ways")}),
            words);
    if (mesh.collapsed_triangles() > 0)
      AddFact("collapsed",
              Counted(mesh.collapsed_triangles(), "triangle") + " with two corners at one position",
              words);
    AddFact("normals", mesh.has_normals() ? "at the vertices" : "none", words);
    std::vector<std::string> names;
    for (const v1::VertexValues& values : mesh.values()) names.push_back(values.name());
    AddFact("values", names.empty() ? "none" : absl::StrJoin(names, ", "), words);
    // These may come from a .batten file, and go to a terminal.
    constexpr size_t kLongestNote = 2000;
    for (const std::string& note : mesh.assumptions())
      words.add_assumptions(Printable(note, kLongestNote));
    for (const std::string& note : mesh.warnings())
      words.add_warnings(Printable(note, kLongestNote));
  }

  absl::StatusOr<Model> FromMessage(const v1::Model& message, Job& job) const override {
    const v1::TriangleMesh& given = message.mesh();
    formats::MeshFile file{{.positions = {given.positions().begin(), given.positions().end()},
                            .normals = {given.normals().begin(), given.normals().end()},
                            .triangles = {given.triangles().begin(), given.triangles().end()}},
                           message.units()};
    for (const v1::VertexValues& values : given.values()) {
      if (!v1::SampleType_IsValid(values.type()))
        return InvalidArgument("mesh.values[%d].type %d is unknown", file.mesh.values.size(),
                               values.type());
      const SampleType type = values.type() == v1::SAMPLE_TYPE_UNSPECIFIED
                                  ? SampleType::kFloat64
                                  : static_cast<SampleType>(values.type());
      file.mesh.values.push_back(
          {values.name(), type, {values.numbers().begin(), values.numbers().end()}});
    }
    RETURN_IF_ERROR(CheckUnits(message.units()));
    ASSIGN_OR_RETURN(Model model, Within("mesh.", MakeModel(std::move(file), job)));
    if (message.has_site()) RETURN_IF_ERROR(Within("site.", SetSite(message.site(), model)));
    return model;
  }

  absl::StatusOr<Model> Unpack(Compute& /*compute*/, const v1::Model& manifest,
                               std::shared_ptr<const Blobs> blobs, Job& job) const override {
    ASSIGN_OR_RETURN(SummarisedMesh stored, UnpackMesh(*blobs, job));
    return ModelOfMesh(std::move(stored), manifest.units());
  }
};

}  // namespace

const Kind& MeshKind() {
  static const MeshModels kind;
  return kind;
}

absl::StatusOr<Model> MakeModel(formats::MeshFile file, Job& job) {
  const TriangleMesh& mesh = file.mesh;
  RETURN_IF_ERROR(Validate(mesh));
  job.Report("checking", 0);
  ASSIGN_OR_RETURN(const Joins joins, SurveyJoins(mesh, job));
  if (std::cmp_equal(joins.collapsed_triangles, mesh.triangle_count()))
    return InvalidArgument(
        "triangles: each has two corners at one position, so the polygon mesh has no area");
  v1::TriangleMeshSummary summary;
  summary.set_vertices(static_cast<int64_t>(mesh.vertex_count()));
  summary.set_triangles(static_cast<int64_t>(mesh.triangle_count()));
  summary.set_has_normals(!mesh.normals.empty());
  for (const VertexValues& values : mesh.values)
    ToMessage({values.name, values.type}, *summary.add_values());
  summary.set_closed(joins.open_edges.count == 0);
  summary.set_manifold(joins.manifold());
  summary.set_oriented(joins.clashing_edges.count == 0);
  summary.set_open_edges(joins.open_edges.count);
  summary.set_crowded_edges(joins.crowded_edges.count);
  summary.set_pinched_vertices(joins.pinched_vertices.count);
  summary.set_clashing_edges(joins.clashing_edges.count);
  summary.set_collapsed_triangles(joins.collapsed_triangles);
  summary.mutable_assumptions()->Add(file.assumptions.begin(), file.assumptions.end());
  summary.mutable_warnings()->Add(file.warnings.begin(), file.warnings.end());
  return ModelOfMesh({std::move(file.mesh), std::move(summary)}, file.units);
}

absl::StatusOr<Model> ReadMeshModel(const std::filesystem::path& path, Job& job) {
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  ASSIGN_OR_RETURN(formats::MeshFile read, formats::ReadMesh(file, EndingOf(path), job));
  if (read.mesh.triangles.empty())
    return InvalidArgument("it has points but no faces; to make a surface of them, use fit");
  return MakeModel(std::move(read), job);
}

}  // namespace batten
