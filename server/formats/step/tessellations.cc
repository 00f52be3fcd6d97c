#include "server/formats/step/tessellations.h"

#include "kernels/base/job.h"

namespace batten::formats::step {
namespace {

bool IsTriangulated(const Entity& item) {
  return item.IsAny({"TRIANGULATED_FACE", "COMPLEX_TRIANGULATED_FACE", "TRIANGULATED_SURFACE_SET",
                     "COMPLEX_TRIANGULATED_SURFACE_SET"});
}

std::vector<Vec3> Triples(const Value& list) {
  std::vector<Vec3> triples;
  for (const Value& each : list.Items()) {
    if (each.Numbers({triples.emplace_back().data(), 3}) != 3 || !(triples.back().norm() < 1e30))
      throw Unreadable("a tessellation has a point that is not in space");
  }
  return triples;
}

// The file counts from 1.
size_t IndexBelow(const Value& value, size_t count) {
  const int index = value.Integer();
  if (index < 1 || std::cmp_greater(index, count))
    throw Unreadable("a tessellation has an index out of range");
  return index - 1;
}

class TessellationReader {
 public:
  explicit TessellationReader(double millimetres) : millimetres_(millimetres) {}

  void Add(const Entity& face, const brep::Colour& colour) {
    const Values given = face.Attributes();
    // A face has a link to its exact geometry before these.
    const size_t indices = face.type().ends_with("FACE") ? 5 : 4;
    const Entity list = given[1].Referent();
    const auto [entry, added] = lists_.try_emplace(list.index());
    if (added) entry->second = Triples(list.Attributes()[2]);
    points_ = &entry->second;
    normals_ = Triples(given[3]);
    chosen_ = given[indices].Items();
    vertices_.clear();
    if (!face.type().starts_with("COMPLEX")) {
      AddRuns(given[indices + 1], /*are_fans=*/true);
    } else {
      AddRuns(given[indices + 1], /*are_fans=*/false);
      AddRuns(given[indices + 2], /*are_fans=*/true);
    }
    result_.colours.resize(result_.mesh.triangle_count(), colour);
  }

  Tessellation Finish() && { return std::move(result_); }

 private:
  uint32_t VertexOf(const Value& corner) {
    const size_t index = IndexBelow(corner, chosen_.empty() ? points_->size() : chosen_.size());
    TriangleMesh& mesh = result_.mesh;
    const auto [entry, added] = vertices_.try_emplace(index, mesh.vertex_count());
    if (!added) return entry->second;
    const Vec3 point =
        millimetres_ *
        (*points_)[chosen_.empty() ? index : IndexBelow(chosen_[index], points_->size())];
    const size_t own = normals_.size() == 1 ? 0 : index;
    const Vec3 normal = own < normals_.size() ? normals_[own] : Vec3::Zero();
    mesh.positions.insert(mesh.positions.end(), point.begin(), point.end());
    mesh.normals.insert(mesh.normals.end(), normal.begin(), normal.end());
    return entry->second;
  }

  // Strips or fans. A triangle is the shortest of either.
  void AddRuns(const Value& runs, bool are_fans) {
    std::vector<uint32_t>& triangles = result_.mesh.triangles;
    for (const Value& run : runs.Items()) {
      const Values corners = run.Items();
      for (size_t k = 2; k < corners.size(); ++k) {
        Pace(200);
        std::array made = {VertexOf(corners[are_fans ? 0 : k - 2]), VertexOf(corners[k - 1]),
                           VertexOf(corners[k])};
        if (!are_fans && k % 2 == 1) std::swap(made[0], made[1]);
        if (made[0] != made[1] && made[1] != made[2] && made[2] != made[0])
          triangles.insert(triangles.end(), made.begin(), made.end());
      }
      if (triangles.size() > 3 * kMaxMeshTriangles)
        throw JobStopped(CheckMeshSize(0, triangles.size() / 3));
    }
  }

  double millimetres_;
  // Faces often share one list of points.
  HashMap<uint32_t, std::vector<Vec3>> lists_;
  // Of the face that is being read.
  const std::vector<Vec3>* points_ = nullptr;
  std::vector<Vec3> normals_;
  Values chosen_;
  HashMap<size_t, uint32_t> vertices_;
  Tessellation result_;
};

}  // namespace

bool IsTessellation(const Entity& item) {
  return item.IsAny({"TESSELLATED_SOLID", "TESSELLATED_SHELL"}) || IsTriangulated(item);
}

Tessellation ReadTessellation(const Item& item, const Styles& styles) {
  TessellationReader reader(item.units.millimetres);
  const brep::Colour whole = styles.ColourOf(item.entity);
  if (IsTriangulated(item.entity)) {
    reader.Add(item.entity, whole);
    return std::move(reader).Finish();
  }
  for (const Value& each : item.entity.Attributes()[1].Items()) {
    const Entity face = each.Referent();
    if (face.IsAny({"TESSELLATED_EDGE", "TESSELLATED_CONNECTING_EDGE", "TESSELLATED_VERTEX"}))
      continue;
    if (!IsTriangulated(face)) face.RefuseAs("a part of a tessellation");
    const brep::Colour own = styles.ColourOf(face);
    reader.Add(face, own ? own : whole);
  }
  return std::move(reader).Finish();
}

}  // namespace batten::formats::step
