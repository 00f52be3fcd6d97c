#include "server/spline/brep/shells.h"

#include <numeric>
#include <utility>

#include "kernels/base/parallel.h"
#include "server/spline/brep/face_profile.h"

namespace batten::brep {
namespace {

struct Component {
  std::vector<int> faces;
  // Those that disagree with the first.
  std::vector<int> turned;
  bool closed = true;
  bool was_solid = false;
  Eigen::AlignedBox3d box;
};

// Three times the signed volume of the cone from `apex` over a face along Su x Sv. Green's theorem
// turns the integral over the trimmed region into one along its loops.
double ConeVolume(const Definition& model, const Geometry& geometry, int face, const Vec3& apex) {
  constexpr double kGauss = 0.21132486540518713;
  constexpr int kStrips = 6;
  const std::vector<Ring> rings = RingsOf(model, geometry, face);
  const double start = rings[0][0].x();
  double sum = 0;
  for (const Ring& ring : rings) {
    for (size_t i = 0; i < ring.size(); ++i) {
      const Vec2 step = ring[(i + 1) % ring.size()] - ring[i];
      if (step.y() == 0) continue;
      for (const double along : {kGauss, 1 - kGauss}) {
        const Vec2 end = ring[i] + along * step;
        const double width = (end.x() - start) / kStrips;
        for (int k = 0; k < 2 * kStrips; ++k) {
          const int strip = k / 2;
          const double u = start + width * (strip + (k % 2 == 0 ? kGauss : 1 - kGauss));
          const Jet jet = geometry.Evaluate(face, {u, end.y()});
          sum += (jet.point - apex).dot(jet.du.cross(jet.dv)) * width * step.y() / 4;
        }
      }
    }
  }
  return sum;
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
      const Edge& edge = model.edges[use.trim->edge];
      const auto point = [&](double fraction) {
        return geometry.Follow(use, use.trim->ParameterAt(fraction)).point;
      };
      component.box.extend(point(0)).extend(point(0.5));
      const bool collapsed =
          edge.start == edge.end && (point(1) - point(0)).norm() > (point(0.5) - point(0)).norm();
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
        component.turned.push_back(other.face);
      }
    }
  }
  return component;
}

}  // namespace

absl::Status RebuildShells(Definition& model, const std::vector<bool>& marked, Job& job) {
  ASSIGN_OR_RETURN(const Geometry geometry, Geometry::Create(model));
  std::vector<Component> components;
  std::vector<bool> seen(model.faces.size());
  for (int face = 0; face < std::ssize(model.faces); ++face) {
    if (!seen[face] && marked[model.faces[face].shell])
      components.push_back(Spread(model, geometry, face, seen));
  }
  for (const Component& component : components) {
    const int part = model.PartOf(component.faces[0]);
    bool turn = 2 * component.turned.size() > component.faces.size();
    if (component.closed && !component.was_solid) {
      std::vector<double> volumes(component.faces.size());
      RETURN_IF_ERROR(ParallelFor(volumes.size(), [&](size_t i) {
        const int face = component.faces[i];
        volumes[i] = ConeVolume(model, geometry, face, component.box.center()) *
                     (model.faces[face].reversed ? -1 : 1);
        return job.Check();
      }));
      turn = std::accumulate(volumes.begin(), volumes.end(), 0.0) < 0 &&
             !(component.turned.empty() && std::ranges::any_of(
                                               components,
                                               [&](const Component& other) {
                                                 return &other != &component && other.closed &&
                                                        model.PartOf(other.faces[0]) == part &&
                                                        other.box.contains(component.box);
                                               }));
    }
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

}  // namespace batten::brep
