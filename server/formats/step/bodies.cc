#include "server/formats/step/bodies.h"

#include "server/base/parallel.h"
#include "server/formats/step/shapes.h"
#include "server/formats/step/tessellations.h"
#include "server/geometry/brep/shells.h"
#include "server/geometry/brep/trimming/bounded_body.h"

namespace batten::formats::step {
namespace {

constexpr size_t kShapesInBatch = 64;
// In millimetres. CAD systems keep edges that are a hundredth off their faces, even on tiny ones.
constexpr double kUsualGap = 0.02;

class BodyReader {
 public:
  explicit BodyReader(const Styles& styles) : styles_(styles) {}

  void Add(const Item& item, bool is_only) {
    units_ = &item.units;
    const Entity& entity = item.entity;
    // That of a whole body goes to its node.
    const brep::Colour colour = is_only ? std::nullopt : styles_.ColourOf(entity);
    const Values given =
        entity.Attributes({"REPRESENTATION_ITEM", "MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS"});
    if (IsSolid(entity)) {
      AddShell(given[1].Referent(), /*solid=*/true, colour);
      for (const Value& cavity : given.size() > 2 ? given[2].Items() : Values())
        AddShell(cavity.Referent(), /*solid=*/true, colour);
      return;
    }
    if (body_.shells.empty()) body_.shells.emplace_back();
    if (entity.IsAny({"ADVANCED_FACE", "FACE_SURFACE"})) {
      AddFace(entity, false, colour);
      return;
    }
    for (const Value& shell : given[1].Items()) AddShell(shell.Referent(), /*solid=*/false, colour);
  }

  // Each triangle becomes a face.
  void AddTriangles(const Item& item) {
    Tessellation read = ReadTessellation(item, styles_);
    Weld(read.mesh);
    if (read.mesh.triangle_count() > brep::kMaxFaces)
      item.entity.Refuse("it has too many triangles to stand beside exact faces");
    if (body_.shells.empty()) body_.shells.emplace_back();
    const auto first = static_cast<int>(body_.vertices.size());
    for (size_t i = 0; i < read.mesh.vertex_count(); ++i)
      body_.vertices.push_back(read.mesh.position(i));
    for (size_t i = 0; i < read.mesh.triangle_count(); ++i) {
      std::array<int, 3> corners{};
      for (size_t k = 0; k < 3; ++k)
        corners[k] = first + static_cast<int>(read.mesh.triangles[3 * i + k]);
      brep::BoundedFace face{{.colour = read.colours[i]}, {Polygon(corners)}, item.entity.id()};
      if (FitPlane(face)) body_.faces.push_back(std::move(face));
    }
  }

  absl::StatusOr<brep::BoundedBody> Finish() && {
    RETURN_IF_ERROR(ParallelBatches(
        curves_.size() + surfaces_.size(), kShapesInBatch, [&](size_t first, size_t end) {
          return Guarded([&] {
            for (size_t i = first; i < end; ++i)
              i < surfaces_.size() ? ReadSurface(surfaces_[i])
                                   : ReadCurve(curves_[i - surfaces_.size()]);
            return absl::OkStatus();
          });
        }));
    return std::move(body_);
  }

 private:
  // A curve or surface that is still to be read, for an edge or face.
  struct Pending {
    size_t owner;
    Entity entity;
    const Units* units;
  };

  void ReadCurve(const Pending& pending) {
    brep::SpaceEdge& edge = body_.edges[pending.owner];
    SensedShape curve = CurveOf(pending.entity, *pending.units,
                                std::array{body_.vertices[edge.start], body_.vertices[edge.end]});
    edge.curve = std::move(curve.shape);
    edge.rises = edge.rises == curve.agrees;
  }

  void ReadSurface(const Pending& pending) {
    brep::Face& face = body_.faces[pending.owner].face;
    SensedShape surface = SurfaceOf(pending.entity, *pending.units);
    face.surface = std::move(surface.shape);
    face.reversed = face.reversed == surface.agrees;
  }

  void AddShell(Entity shell, bool solid, brep::Colour colour) {
    bool turned = false;
    if (shell.IsAny({"ORIENTED_CLOSED_SHELL", "ORIENTED_OPEN_SHELL"})) {
      const Values given = shell.Attributes();
      turned = !given[3].Boolean();
      shell = given[2].Referent();
    }
    if (!shell.IsAny({"CLOSED_SHELL", "OPEN_SHELL", "CONNECTED_FACE_SET"}))
      shell.RefuseAs("a shell");
    if (solid) body_.shells.push_back({.solid = true});
    if (const brep::Colour own = styles_.ColourOf(shell)) colour = own;
    const Values faces = shell.Attributes({"REPRESENTATION_ITEM", "CONNECTED_FACE_SET"})[1].Items();
    if (faces.empty()) shell.Refuse("it has no faces");
    for (const Value& face : faces) AddFace(face.Referent(), turned, colour);
  }

  void AddFace(Entity entity, bool turned, brep::Colour colour) {
    if (entity.type() == "ORIENTED_FACE") {
      const Values given = entity.Attributes();
      turned = turned == given[3].Boolean();
      entity = given[2].Referent();
    }
    if (!entity.IsAny({"ADVANCED_FACE", "FACE_SURFACE", "FACE"})) entity.RefuseAs("a face");
    if (!faces_.insert(entity.index()).second) return;
    const Values given = entity.Attributes({"REPRESENTATION_ITEM", "FACE", "FACE_SURFACE"});
    if (const brep::Colour own = styles_.ColourOf(entity)) colour = own;
    brep::BoundedFace face{{.shell = static_cast<int>(body_.shells.size()) - 1,
                            .colour = colour,
                            .name = NameOf(given[0])},
                           {},
                           entity.id()};
    for (const Value& each : given[1].Items()) {
      const Values bound = each.Referent().Attributes({"REPRESENTATION_ITEM", "FACE_BOUND"});
      std::vector<brep::EdgeUse>& loop = face.loops.emplace_back(LoopOf(bound[1].Referent()));
      if (bound[2].Boolean() != turned) continue;
      std::ranges::reverse(loop);
      for (brep::EdgeUse& use : loop) use.reversed = !use.reversed;
    }
    if (given.size() > 2) {
      face.face.reversed = given[3].Boolean() == turned;
      surfaces_.push_back({body_.faces.size(), given[2].Referent(), units_});
    } else if (!FitPlane(face)) {
      entity.Refuse("it has no area");
    }
    body_.faces.push_back(std::move(face));
  }

  std::vector<brep::EdgeUse> LoopOf(const Entity& loop) {
    if (loop.Is("VERTEX_LOOP")) return {};
    const Values members = loop.Attributes({"REPRESENTATION_ITEM", "PATH", "POLY_LOOP"})[1].Items();
    if (loop.Is("POLY_LOOP")) {
      std::vector<int> corners;
      corners.reserve(members.size());
      for (const Value& point : members) corners.push_back(VertexOf(point.Referent()));
      return Polygon(corners);
    }
    if (!loop.Is("EDGE_LOOP")) loop.RefuseAs("a loop");
    std::vector<brep::EdgeUse> uses;
    uses.reserve(members.size());
    for (const Value& each : members) {
      const Entity oriented = each.Referent();
      if (oriented.type() != "ORIENTED_EDGE") oriented.RefuseAs("an edge of a loop");
      const Values given = oriented.Attributes();
      uses.push_back({EdgeOf(given[3].Referent()), !given[4].Boolean()});
    }
    return uses;
  }

  int EdgeOf(const Entity& edge) {
    const auto [entry, added] = numbers_.try_emplace({edge.index(), kEdge}, body_.edges.size());
    const int number = entry->second;
    if (!added) return number;
    if (edge.type() != "EDGE_CURVE") edge.RefuseAs("an edge");
    const Values given = edge.Attributes();
    curves_.push_back({body_.edges.size(), given[3].Referent(), units_});
    body_.edges.push_back(
        {{}, VertexOf(given[1].Referent()), VertexOf(given[2].Referent()), given[4].Boolean()});
    return number;
  }

  // Of a vertex, or of a polygon's point.
  int VertexOf(const Entity& vertex) {
    const auto [entry, added] =
        numbers_.try_emplace({vertex.index(), kVertex}, body_.vertices.size());
    if (added)
      body_.vertices.push_back(PointOf(
          vertex.type() == "VERTEX_POINT" ? vertex.Attributes()[1].Referent() : vertex, *units_));
    return entry->second;
  }

  std::vector<brep::EdgeUse> Polygon(std::span<const int> corners) {
    std::vector<brep::EdgeUse> uses;
    for (size_t i = 0; i < corners.size(); ++i) {
      const int from = corners[i];
      const int to = corners[(i + 1) % corners.size()];
      if (from == to) continue;
      const auto [entry, added] = sides_.try_emplace(std::minmax(from, to), body_.edges.size());
      const Vec3 step = body_.vertices[to] - body_.vertices[from];
      if (added)
        body_.edges.push_back({{brep::ShapeKind::kLine, body_.vertices[from],
                                step.isZero(0) ? Vec3::UnitX() : step.normalized()},
                               from,
                               to});
      uses.push_back({entry->second, body_.edges[entry->second].start != from});
    }
    return uses;
  }

  // Gives a polygon the plane that its vertices span, unless it has no area.
  bool FitPlane(brep::BoundedFace& face) const {
    brep::Shape& plane = face.face.surface;
    Vec3 normal = Vec3::Zero();
    bool is_first = true;
    for (const std::vector<brep::EdgeUse>& loop : face.loops) {
      for (const brep::EdgeUse& use : loop) {
        const Vec3& start = body_.vertices[body_.edges[use.edge].start];
        if (std::exchange(is_first, false)) plane.origin = start;
        normal += (use.reversed ? -1 : 1) *
                  (start - plane.origin).cross(body_.vertices[body_.edges[use.edge].end] - start);
      }
    }
    if (!(normal.norm() > kSmallest)) return false;
    plane.z = normal.normalized();
    plane.x = plane.z.unitOrthogonal();
    plane.y = plane.z.cross(plane.x);
    return true;
  }

  enum Role : uint8_t { kEdge, kVertex };

  const Styles& styles_;
  const Units* units_ = nullptr;
  brep::BoundedBody body_{.usual_gap = kUsualGap};
  HashMap<std::pair<uint32_t, Role>, int> numbers_;
  // The edges of polygons, by their vertices.
  HashMap<std::pair<int, int>, int> sides_;
  HashSet<uint32_t> faces_;
  std::vector<Pending> curves_;
  std::vector<Pending> surfaces_;
};

absl::StatusOr<brep::BoundedBody> Gather(const Body& body, const Styles& styles) {
  BodyReader reader(styles);
  for (const Item& item : body.items)
    body.is_tessellated ? reader.AddTriangles(item) : reader.Add(item, body.items.size() == 1);
  return std::move(reader).Finish();
}

}  // namespace

bool IsSolid(const Entity& item) {
  return item.IsAny({"MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP"});
}

bool IsSheet(const Entity& item) {
  return item.IsAny(
      {"SHELL_BASED_SURFACE_MODEL", "FACE_BASED_SURFACE_MODEL", "ADVANCED_FACE", "FACE_SURFACE"});
}

absl::StatusOr<brep::Definition> ReadBody(const Body& body, const Styles& styles) {
  ASSIGN_OR_RETURN(brep::BoundedBody bounded, Gather(body, styles));
  if (bounded.faces.empty()) body.items[0].entity.Refuse("it has no faces");
  ASSIGN_OR_RETURN(brep::Definition model, brep::TrimFaces(std::move(bounded)));
  if (model.shells[0].solid) RETURN_IF_ERROR(brep::OrientSolid(model));
  return model;
}

}  // namespace batten::formats::step
