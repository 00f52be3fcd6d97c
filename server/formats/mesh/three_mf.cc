// 3D Manufacturing Format: XML in a zip archive.

#include <archive.h>
#include <archive_entry.h>
#include <map>

#include "absl/hash/hash.h"
#include "absl/strings/str_replace.h"
#include "server/formats/cad_output.h"
#include "server/formats/mesh/mesh_files.h"
#include "server/formats/mesh/mesh_output.h"
#include "server/formats/text.h"
#include "server/geometry/terrain/units.h"

namespace batten::formats {
namespace {

constexpr std::string_view kContentTypes = R"(<?xml version="1.0" encoding="UTF-8"?>
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
</Types>
)";
constexpr std::string_view kRelationships = R"(<?xml version="1.0" encoding="UTF-8"?>
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="model" Target="/3D/3dmodel.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>
)";
// For a face without a colour, beside one with.
constexpr std::array<float, 4> kPlainColour = {0.7F, 0.7F, 0.7F, 1};
constexpr int kMaterialsId = 1;

absl::Status WriteZip(std::initializer_list<std::pair<const char*, std::string_view>> members,
                      File& out) {
  constexpr size_t kPiece = 1 << 18;
  // Freeing the archive may still write to this.
  struct Sink {
    File& file;
    absl::Status status;
  } sink{out};
  const std::unique_ptr<archive, decltype(&archive_write_free)> zip(archive_write_new(),
                                                                    archive_write_free);
  const std::unique_ptr<archive_entry, decltype(&archive_entry_free)> entry(archive_entry_new(),
                                                                            archive_entry_free);
  if (!zip || !entry) throw std::bad_alloc();
  const auto write = [](archive* /*zip*/, void* self, const void* bytes,
                        size_t size) -> la_ssize_t {
    auto& own = *static_cast<Sink*>(self);
    own.status.Update(own.file.Append({static_cast<const char*>(bytes), size}));
    return own.status.ok() ? static_cast<la_ssize_t>(size) : -1;
  };
  archive_write_set_format_zip(zip.get());
  archive_write_set_options(zip.get(), "zip:compression-level=1");
  archive_write_set_bytes_in_last_block(zip.get(), 1);
  bool good = archive_write_open(zip.get(), &sink, nullptr, write, nullptr) == ARCHIVE_OK;
  for (const auto& [name, bytes] : members) {
    archive_entry_set_pathname(entry.get(), name);
    archive_entry_set_mode(entry.get(), AE_IFREG | 0644);
    archive_entry_set_size(entry.get(), std::ssize(bytes));
    good = good && archive_write_header(zip.get(), entry.get()) == ARCHIVE_OK;
    for (size_t at = 0; good && at < bytes.size(); at += kPiece) {
      sink.status.Update(Job::Current().Check());
      good = sink.status.ok() &&
             archive_write_data(zip.get(), &bytes[at], std::min(kPiece, bytes.size() - at)) >= 0;
    }
  }
  good = archive_write_close(zip.get()) == ARCHIVE_OK && good;
  return good || !sink.status.ok() ? sink.status
                                   : absl::InternalError("the 3MF archive could not be written");
}

// The XML of a 3D model part.
class ModelPart {
 public:
  explicit ModelPart(const std::string& units) {
    constexpr auto kUnits =
        std::to_array<std::pair<std::string_view, const char*>>({{"um", "micron"},
                                                                 {"mm", "millimeter"},
                                                                 {"cm", "centimeter"},
                                                                 {"in", "inch"},
                                                                 {"ft", "foot"},
                                                                 {"m", "meter"}});
    const std::optional<std::string> known = ParseUnit(units);
    const auto* found = std::ranges::find(kUnits, known.value_or("mm"),
                                          &std::pair<std::string_view, const char*>::first);
    unit_ = found == kUnits.end() ? "meter" : found->second;
    if (found == kUnits.end()) scale_ = MetresPerUnit(known.value_or(""));
  }

  // Each of `shells` is welded by itself, so that solids which touch stay manifold. `colour_of`
  // gives a mesh's. Returns the object's id.
  int AddObject(std::string_view name, std::span<const std::span<const Mesh>> shells,
                absl::FunctionRef<brep::Colour(const Mesh&)> colour_of) {
    std::string vertices;
    std::string triangles;
    size_t first = 0;
    // The sides of a closed mesh cancel in pairs.
    size_t unmatched = 0;
    bool coloured = false;
    for (const std::span<const Mesh> meshes : shells) {
      const WeldedVertices welded(meshes, /*keep_creases=*/false);
      for (const auto& vertex : welded.vertices) AppendVertex(vertex.position, vertices);
      for (size_t m = 0; m < meshes.size(); ++m) {
        const brep::Colour colour = colour_of(meshes[m]);
        coloured |= colour.has_value();
        const std::string material =
            colour ? absl::StrFormat(R"( pid="%d" p1="%d")", kMaterialsId, MaterialFor(*colour))
                   : "";
        for (size_t i = 0; i < meshes[m].indices.size(); i += 3) {
          Pace(200);
          std::array<size_t, 3> corners{};
          for (size_t k = 0; k < 3; ++k)
            corners[k] = first + welded.indices[m][meshes[m].indices[i + k]];
          // The format forbids these.
          if (corners[0] == corners[1] || corners[1] == corners[2] || corners[2] == corners[0])
            continue;
          for (size_t k = 0; k < 3; ++k)
            unmatched += absl::HashOf(corners[k], corners[(k + 1) % 3]) -
                         absl::HashOf(corners[(k + 1) % 3], corners[k]);
          absl::StrAppendFormat(&triangles, "<triangle v1=\"%d\" v2=\"%d\" v3=\"%d\"%s/>\n",
                                corners[0], corners[1], corners[2], material);
        }
      }
      first += welded.vertices.size();
    }
    const std::string escaped = absl::StrReplaceAll(
        Printable(name, 256), {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}});
    absl::StrAppendFormat(&objects_,
                          "<object id=\"%d\" type=\"%s\" "
                          "name=\"%s\"%s><mesh>\n<vertices>\n%s</vertices>\n<triangles>\n%s</"
                          "triangles>\n</mesh></object>\n",
                          ++last_id_, unmatched == 0 ? "model" : "surface", escaped,
                          coloured ? absl::StrFormat(R"( pid="%d" pindex="%d")", kMaterialsId,
                                                     MaterialFor(kPlainColour))
                                   : "",
                          vertices, triangles);
    return last_id_;
  }

  // The format's matrix acts on row vectors, so it is written column by column.
  void AddItem(int object, const brep::Transform& transform) {
    Pace(1000);
    absl::StrAppendFormat(&items_, R"(<item objectid="%d" transform=")", object);
    for (int k = 0; k < 12; ++k) {
      AppendNumber(items_, scale_ * transform.data()[k]);
      items_ += k < 11 ? " " : "\"/>\n";
    }
  }

  absl::Status Write(File& out) && {
    objects_.insert(
        0,
        absl::StrFormat(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
            "<model unit=\"%s\" "
            "xmlns=\"http://schemas.microsoft.com/3dmanufacturing/core/2015/02\">\n<resources>\n%s",
            unit_,
            bases_.empty() ? ""
                           : absl::StrFormat("<basematerials id=\"%d\">\n%s</basematerials>\n",
                                             kMaterialsId, bases_)));
    absl::StrAppendFormat(&objects_, "</resources>\n<build>\n%s</build>\n</model>\n", items_);
    return WriteZip({{"[Content_Types].xml", kContentTypes},
                     {"_rels/.rels", kRelationships},
                     {"3D/3dmodel.model", objects_}},
                    out);
  }

 private:
  static void AppendVertex(const double* position, std::string& text) {
    Pace(300);
    for (int k = 0; k < 3; ++k) {
      text += std::array{"<vertex x=\"", "\" y=\"", "\" z=\""}[k];
      AppendNumber(text, position[k]);
    }
    text += "\"/>\n";
  }

  size_t MaterialFor(const std::array<float, 4>& colour) {
    const auto [entry, added] = materials_.try_emplace(colour, materials_.size());
    const auto byte = [&](size_t k) {
      return std::lround(255 * (k < 3 ? ToSrgb(colour[k]) : colour[k]));
    };
    if (added)
      absl::StrAppendFormat(&bases_,
                            "<base name=\"colour %d\" displaycolor=\"#%02X%02X%02X%02X\"/>\n",
                            entry->second, byte(0), byte(1), byte(2), byte(3));
    return entry->second;
  }

  const char* unit_ = nullptr;
  // For a unit that the format lacks.
  double scale_ = 1;
  int last_id_ = kMaterialsId;
  std::map<std::array<float, 4>, size_t> materials_;
  std::string bases_;
  std::string objects_;
  std::string items_;
};

}  // namespace

absl::Status Write3mf(std::span<const Mesh> meshes, std::string_view name, const std::string& units,
                      File& out) {
  ModelPart part(units);
  part.AddItem(
      part.AddObject(name, {&meshes, 1}, [](const Mesh& /*mesh*/) { return brep::Colour(); }),
      brep::Transform::Identity());
  return std::move(part).Write(out);
}

absl::Status WriteAssembly3mf(const brep::Brep& model, std::span<const Mesh> meshes,
                              const std::string& units, File& out) {
  const brep::Definition& given = model.definition();
  // By part, and then by shell.
  std::map<int, std::map<int, std::vector<Mesh>>> sorted;
  for (const Mesh& mesh : meshes)
    sorted[given.PartOf(mesh.patch)][given.faces[mesh.patch].shell].push_back(mesh);
  ModelPart part(units);
  for (const auto& [index, by_shell] : sorted) {
    std::vector<std::span<const Mesh>> shells;
    for (const auto& [shell, members] : by_shell) shells.emplace_back(members);
    std::map<brep::Colour, int> objects;
    for (const brep::Instance& instance : model.parts()[index].instances) {
      const auto colour_of = [&](const Mesh& mesh) {
        return given.faces[mesh.patch].colour ? given.faces[mesh.patch].colour : instance.colour;
      };
      int& object = objects[instance.colour];
      if (object == 0) object = part.AddObject(given.parts[index], shells, colour_of);
      part.AddItem(object, instance.transform);
    }
  }
  return std::move(part).Write(out);
}

}  // namespace batten::formats
