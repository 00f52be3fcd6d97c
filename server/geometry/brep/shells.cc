#include "server/geometry/brep/shells.h"

#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/brep/face_profile.h"
#include "server/geometry/core/quadrature.h"

namespace batten::brep {
namespace {

// The error of the quadrature, as a share of the volumes that it adds up.
constexpr double kVolumeDoubt = 0.02;

struct Component {
  std::vector<int> faces;
  // How many disagree with the first.
  size_t turned = 0;
  bool closed = true;
  bool was_solid = false;
};

// Three times the signed volume of the cone from `apex` over a face along Su x Sv. Green's theorem
// turns the integral over the trimmed region into one along its loops.
double ConeVolume(const Definition& model, const Geometry& geometry, int face, const Vec3& apex) {
  const Shape& surface = model.faces[face].surface;
  const std::vector<Ring> rings = RingsOf(model, geometry, face);
  double sum = 0;
  if (surface.kind == ShapeKind::kPlane) {
    for (const Ring& ring : rings) sum += AreaOf(ring);
    return sum * (surface.origin - apex).dot(surface.x.cross(surface.y));
  }
  // Only the sign is needed, so the rule is a coarse one. A side of a ring counts at its middle, or
  // at two points if it may be a long arc.
  static const std::vector<QuadratureNode> rule = GaussLegendre(3);
  static const std::array side_rules = {GaussLegendre(1), GaussLegendre(2)};
  const double start = rings[0][0].x();
  for (const Ring& ring : rings) {
    for (size_t i = 0; i < ring.size(); ++i) {
      const Vec2 step = ring[(i + 1) % ring.size()] - ring[i];
      if (step.y() == 0) continue;
      for (const QuadratureNode& along :
           side_rules[ring.size() > 64 || !surface.is_angular(1) ? 0 : 1]) {
        const Vec2 end = ring[i] + along.at * step;
        const double rise = step.y() * along.weight;
        if (end.x() == start) continue;
        const int strips = surface.is_angular(0) ? (std::abs(end.x() - start) > 3.2 ? 2 : 1) : 3;
        const double width = (end.x() - start) / strips;
        for (int strip = 0; strip < strips; ++strip) {
          for (const QuadratureNode& across : rule) {
            const Jet jet = geometry.Evaluate(face, {start + width * (strip + across.at), end.y()});
            sum += (jet.point - apex).dot(jet.du.cross(jet.dv)) * width * across.weight * rise;
          }
        }
      }
    }
  }
  return sum;
}

// An edge from a vertex to itself that is no loop.
bool IsCollapsed(const Definition& model, const Geometry& geometry, const Use& use) {
  const auto point = [&](double fraction) {
    return geometry.Follow(use, use.trim->ParameterAt(fraction)).point;
  };
  return model.From(*use.trim) == model.To(*use.trim) &&
         (point(1) - point(0)).norm() > (point(0.5) - point(0)).norm();
}

// Leaves the component's faces agreeing with its first.
Component Spread(Definition& model, const Geometry& geometry, int first, std::vector<bool>& seen) {
  Component component{{first}};
  seen[first] = true;
  for (size_t i = 0; i < component.faces.size(); ++i) {
    const Face& face = model.faces[component.faces[i]];
    component.was_solid |= model.shells[face.shell].solid;
    component.closed &= face.defect.empty();
    for (const Use& use : geometry.UsesOf(component.faces[i])) {
      const std::span<const int> uses = geometry.UsesOfEdge(use.trim->edge);
      const bool collapsed = IsCollapsed(model, geometry, use);
      if (uses.size() == 1 && !collapsed) component.closed = false;
      if (uses.size() != 2 || collapsed) continue;
      for (const int index : uses) {
        const Use& other = geometry.uses()[index];
        if (seen[other.face]) continue;
        seen[other.face] = true;
        component.faces.push_back(other.face);
        // Faces that agree run along their edge in opposite directions.
        Face& neighbour = model.faces[other.face];
        if ((other.trim->reversed != neighbour.reversed) != (use.trim->reversed != face.reversed))
          continue;
        neighbour.reversed = !neighbour.reversed;
        ++component.turned;
      }
    }
  }
  return component;
}

struct Solid {
  // Of the volume, or 0 if it is in doubt.
  int Sign() const { return std::abs(volume) > kVolumeDoubt * gross ? (volume > 0 ? 1 : -1) : 0; }

  bool closed = true;
  Eigen::AlignedBox3d box;
  double volume = 0;
  // What the faces' volumes would add up to if none cancelled.
  double gross = 0;
};

// Whether a shell that faces inward may be a cavity of another. Boxes are of edges, so they may be
// far too small.
bool MayHold(const Solid& outer, const Solid& inner) {
  return outer.volume > -inner.volume &&
         outer.box.exteriorDistance(inner.box) <= std::cbrt(outer.volume) / 2;
}

// One for each shell. Only a closed solid one has a volume.
absl::StatusOr<std::vector<Solid>> MeasureShells(const Definition& model) {
  ASSIGN_OR_RETURN(const Geometry geometry, Geometry::Create(model));
  std::vector<Solid> solids(model.shells.size());
  for (const Face& face : model.faces)
    solids[face.shell].closed &= model.shells[face.shell].solid && face.defect.empty();
  for (const Use& use : geometry.uses()) {
    Solid& solid = solids[model.faces[use.face].shell];
    const std::span<const int> uses = geometry.UsesOfEdge(use.trim->edge);
    solid.closed &= uses.size() > 1 || IsCollapsed(model, geometry, use);
    if (&geometry.uses()[uses[0]] != &use && !solid.box.isEmpty()) continue;
    Pace(400);
    for (const double fraction : {0.0, 0.25, 0.5, 0.75})
      solid.box.extend(geometry.Follow(use, use.trim->ParameterAt(fraction)).point);
  }
  std::vector<double> volumes(model.faces.size());
  RETURN_IF_ERROR(ParallelFor(volumes.size(), [&](size_t face) {
    if (const Solid& solid = solids[model.faces[face].shell]; solid.closed)
      volumes[face] = ConeVolume(model, geometry, static_cast<int>(face), solid.box.center());
    return absl::OkStatus();
  }));
  for (size_t face = 0; face < volumes.size(); ++face) {
    Solid& solid = solids[model.faces[face].shell];
    solid.volume += model.faces[face].reversed ? -volumes[face] : volumes[face];
    solid.gross += std::abs(volumes[face]);
  }
  return solids;
}

}  // namespace

absl::Status RebuildShells(Definition& model, const std::vector<bool>& marked) {
  ASSIGN_OR_RETURN(const Geometry geometry, Geometry::Create(model));
  std::vector<Component> components;
  std::vector<bool> seen(model.faces.size());
  for (int face = 0; face < std::ssize(model.faces); ++face) {
    if (!seen[face] && marked[model.faces[face].shell])
      components.push_back(Spread(model, geometry, face, seen));
  }
  for (const Component& component : components) {
    const int part = model.PartOf(component.faces[0]);
    const bool turn = 2 * component.turned > component.faces.size();
    for (const int face : component.faces) {
      model.faces[face].reversed = model.faces[face].reversed != turn;
      model.faces[face].shell = static_cast<int>(model.shells.size());
    }
    model.shells.push_back({part, component.closed || component.was_solid});
  }
  const std::vector<Shell> all = std::exchange(model.shells, {});
  std::vector<int> numbers(all.size(), -1);
  for (Face& face : model.faces) {
    if (numbers[face.shell] < 0) {
      numbers[face.shell] = static_cast<int>(model.shells.size());
      model.shells.push_back(all[face.shell]);
    }
    face.shell = numbers[face.shell];
  }
  return absl::OkStatus();
}

absl::Status TurnSolidsOutward(Definition& model) {
  if (std::ranges::none_of(model.shells, &Shell::solid)) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::vector<Solid> solids, MeasureShells(model));
  std::vector<bool> inward(solids.size());
  for (size_t i = 0; i < solids.size(); ++i) {
    inward[i] = solids[i].Sign() < 0;
    for (size_t k = 0; k < solids.size() && inward[i]; ++k) {
      inward[i] = model.shells[k].part != model.shells[i].part || !MayHold(solids[k], solids[i]);
    }
  }
  for (Face& face : model.faces) face.reversed = face.reversed != inward[face.shell];
  return absl::OkStatus();
}

absl::StatusOr<std::vector<int>> FindOuterShells(const Definition& model) {
  ASSIGN_OR_RETURN(const std::vector<Solid> solids, MeasureShells(model));
  std::vector<int> outers(solids.size());
  for (int i = 0; i < std::ssize(solids); ++i) {
    outers[i] = i;
    for (int k = 0; k < std::ssize(solids) && solids[i].Sign() < 0; ++k) {
      Pace(10);
      if (model.shells[k].part == model.shells[i].part && MayHold(solids[k], solids[i]) &&
          (outers[i] == i ||
           solids[k].box.exteriorDistance(solids[i].box.center()) <
               solids[outers[i]].box.exteriorDistance(solids[i].box.center()) ||
           (solids[k].box.contains(solids[i].box) && solids[k].volume < solids[outers[i]].volume)))
        outers[i] = k;
    }
  }
  return outers;
}

absl::Status OrientSolid(Definition& model) {
  ASSIGN_OR_RETURN(const std::vector<Solid> solids, MeasureShells(model));
  const auto outer = std::ranges::max_element(
      solids, {}, [](const Solid& solid) { return std::abs(solid.volume); });
  for (Face& face : model.faces) {
    const Solid& solid = solids[face.shell];
    // Files also list separate lumps as cavities.
    const bool is_cavity = MayHold({true, outer->box, std::abs(outer->volume)},
                                   {true, solid.box, -std::abs(solid.volume)});
    if (solid.Sign() == (is_cavity ? 1 : -1)) face.reversed = !face.reversed;
  }
  return absl::OkStatus();
}

}  // namespace batten::brep
