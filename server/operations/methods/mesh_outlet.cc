#include "server/operations/methods/mesh_outlet.h"

#include <utility>

#include "server/formats/mesh/mesh_files.h"
#include "server/kinds/mesh.h"
#include "server/kinds/meshers/mesher.h"
#include "server/kinds/nurbs.h"

namespace batten::operations {
namespace {

// One mesh of triangles and one of segments, less either that is empty.
absl::StatusOr<std::vector<Mesh>> JoinParts(Tessellator& tessellator, Job& job) {
  std::vector<Mesh> joined = {{}, {.corners = 2}};
  std::array indices = {PositionIndex(joined[0].positions), PositionIndex(joined[1].positions)};
  while (!tessellator.done()) {
    ASSIGN_OR_RETURN(const std::vector<Mesh> parts, tessellator.Next(job));
    for (const Mesh& part : parts) {
      Mesh& whole = joined[3 - part.corners];
      std::vector<uint32_t> numbers(part.vertex_count(), UINT32_MAX);
      for (const size_t vertex : part.indices) {
        if (numbers[vertex] == UINT32_MAX) {
          Pace();
          const auto last = static_cast<uint32_t>(whole.vertex_count());
          std::copy_n(&part.positions[3 * vertex], 3, std::back_inserter(whole.positions));
          numbers[vertex] = indices[3 - part.corners].FirstAt(last);
          if (numbers[vertex] != last) whole.positions.resize(size_t{3} * last);
        }
        whole.indices.push_back(numbers[vertex]);
      }
    }
  }
  std::erase_if(joined, [](const Mesh& mesh) { return mesh.indices.empty(); });
  return joined;
}

// A spline of degree 1 for each run of segments.
absl::StatusOr<NurbsPatches> AsPolylines(const Mesh& segments) {
  NurbsPatches lines;
  NurbsDefinition line;
  const auto extend = [&](size_t vertex) {
    line.axes[0].knots.push_back(static_cast<double>(line.axes[0].knots.size() - 1));
    std::copy_n(&segments.positions[3 * vertex], 3, std::back_inserter(line.control_points));
  };
  for (size_t i = 0; i < segments.indices.size(); i += 2) {
    Pace();
    if (line.axes.empty()) {
      line.axes = {{1, {0}}};
      extend(segments.indices[i]);
    }
    extend(segments.indices[i + 1]);
    if (i + 2 < segments.indices.size() && segments.indices[i + 2] == segments.indices[i + 1])
      continue;
    line.axes[0].knots.push_back(line.axes[0].knots.back());
    ASSIGN_OR_RETURN(auto made, Nurbs::Create(std::exchange(line, {})));
    lines.push_back(std::move(made));
    if (lines.size() > kMaxPatches)
      return TooLarge("the mesh has over %d curves, too many to store; write it to a file",
                      kMaxPatches);
  }
  return lines;
}

}  // namespace

absl::StatusOr<MeshOutlet> MeshOutlet::Create(const Backend& backend, const std::string& name,
                                              v1::MeshFormat format, const Box& bounds,
                                              const std::string& units) {
  if (!v1::MeshFormat_IsValid(format)) return InvalidArgument("format %d is unknown", format);
  MeshOutlet outlet(backend);
  outlet.name_ = name;
  outlet.format_ = format;
  outlet.description_.set_units(units);
  if (format == v1::MESH_FORMAT_GLB || format == v1::MESH_FORMAT_STL) {
    const formats::FloatFrame frame(bounds, /*may_shift=*/format == v1::MESH_FORMAT_GLB);
    outlet.origin_ = frame.origin;
    outlet.rounding_ = frame.rounding;
  }
  return outlet;
}

absl::Status MeshOutlet::Open(std::unique_ptr<Tessellator> tessellator, bool weld, Job& job) {
  tessellator_ = std::move(tessellator);
  const TessellationSummary summary = tessellator_->Summary();
  if ((format_ == v1::MESH_FORMAT_STL || format_ == v1::MESH_FORMAT_THREE_MF) &&
      summary.segments > 0)
    return absl::FailedPreconditionError("STL and 3MF cannot hold curves; use GLB, OBJ or PLY");
  if (name_.empty() && format_ == v1::MESH_FORMAT_STL)
    header_ = formats::StlHeader(summary.triangles);
  if (name_.empty() && (format_ == v1::MESH_FORMAT_STL || format_ == v1::MESH_FORMAT_UNSPECIFIED))
    return absl::OkStatus();

  if (!name_.empty() && summary.segments > 0 && summary.triangles > 0)
    return absl::FailedPreconditionError(
        "a mesh of both curves and triangles cannot be stored; write it to a file");
  if (std::cmp_greater(summary.triangles + summary.segments, kMaxMeshTriangles))
    return TooLarge(
        "the mesh has %d triangles, and only %d can be held whole; ask for STL or chunks, without "
        "a name",
        summary.triangles + summary.segments, kMaxMeshTriangles);
  RETURN_IF_ERROR(
      job.Reserve(weld ? 28.0 * static_cast<double>(summary.triangles) : 0, "holding the mesh"));
  ASSIGN_OR_RETURN(std::vector<Mesh> meshes,
                   weld ? JoinParts(*tessellator_, job) : tessellator_->Rest(job));
  if (format_ != v1::MESH_FORMAT_UNSPECIFIED) {
    ASSIGN_OR_RETURN(File file, File::CreateUnnamed(backend_->catalog.scratch()));
    RETURN_IF_ERROR(WriteMeshes(meshes, format_, {origin_, name_, description_.units()}, file));
    file_.emplace(std::move(file));
  }
  return name_.empty() ? absl::OkStatus() : Store(std::move(meshes), job);
}

absl::Status MeshOutlet::Store(std::vector<Mesh> meshes, Job& job) {
  Mesh& mesh = meshes[0];
  Model model;
  if (mesh.corners == 2) {
    ASSIGN_OR_RETURN(NurbsPatches lines, AsPolylines(mesh));
    ASSIGN_OR_RETURN(model, MakeModel(std::move(lines), description_.units()));
  } else {
    TriangleMesh triangles{std::move(mesh.positions), std::move(mesh.normals),
                           std::move(mesh.values), std::move(mesh.indices)};
    ASSIGN_OR_RETURN(model,
                     MakeModel(formats::MeshFile{std::move(triangles), description_.units()}, job));
  }
  ASSIGN_OR_RETURN(description_, backend_->Save(name_, model, job));
  return absl::OkStatus();
}

absl::StatusOr<std::string> MeshOutlet::NextBytes(Job& job) {
  if (file_) return file_->Next();
  std::string bytes = std::exchange(header_, {});
  while (bytes.size() < kChunkBytes && !(unsent_.empty() && tessellator_->done())) {
    if (unsent_.empty()) {
      ASSIGN_OR_RETURN(unsent_, tessellator_->Next(job));
    } else if (next_triangle_ < unsent_[0].primitive_count()) {
      formats::AppendStlTriangle(unsent_[0], next_triangle_++, bytes);
    } else {
      unsent_.erase(unsent_.begin());
      next_triangle_ = 0;
    }
  }
  return bytes;
}

}  // namespace batten::operations
