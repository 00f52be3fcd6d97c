#include "tests/support/mesh_check.h"

#include <Eigen/Cholesky>
#include <array>
#include <map>
#include <span>

#include "tests/support/shapes.h"

namespace batten::test {
namespace {

using Triangle = std::array<Vec3, 3>;

// A segment is a triangle with its last corner twice.
std::vector<Triangle> TrianglesOf(const std::vector<Mesh>& meshes) {
  std::vector<Triangle> triangles;
  for (const Mesh& mesh : meshes) {
    for (size_t i = 0; i < mesh.indices.size(); i += mesh.corners) {
      const auto corner = [&](size_t k) {
        return Vec3(&mesh.positions[size_t{3} * mesh.indices[i + k]]);
      };
      triangles.push_back({corner(0), corner(1), corner(mesh.corners - 1)});
    }
  }
  return triangles;
}

double Distance(const Vec3& point, const Triangle& t) {
  Eigen::Matrix<double, 3, 2> sides;
  sides << t[1] - t[0], t[2] - t[0];
  const Vec2 weights = (sides.transpose() * sides).ldlt().solve(sides.transpose() * (point - t[0]));
  double nearest = weights.minCoeff() >= 0 && weights.sum() <= 1
                       ? (t[0] + sides * weights - point).norm()
                       : INFINITY;
  for (int k = 0; k < 3; ++k) {
    const Vec3 side = t[(k + 1) % 3] - t[k];
    const double along =
        std::clamp(side.dot(point - t[k]) / std::max(side.squaredNorm(), 1e-300), 0.0, 1.0);
    nearest = std::min(nearest, (t[k] + along * side - point).norm());
  }
  return nearest;
}

template <typename Visit>
void ForEachWeights(int divisions, Visit visit) {
  for (int i = 0; i <= divisions; ++i) {
    for (int j = 0; i + j <= divisions; ++j) visit(Vec3(Vec3(i, j, divisions - i - j) / divisions));
  }
}

// Evaluation is checked against the oracle by its own tests, so it can be trusted here.
std::vector<Vec3> Evaluate(const Patch& patch, const std::vector<Vec2>& at) {
  std::vector<Vec3> points;
  for (const Jet& jet : Must(SpaceView(Host(), patch).Evaluate(at, 0))) points.push_back(jet.point);
  return points;
}

std::vector<double> Subdivide(const ParameterAxis& axis, int per_span) {
  std::vector<double> values = {axis.breaks[0]};
  for (size_t i = 1; i < axis.breaks.size(); ++i) {
    for (int k = 1; k <= per_span; ++k)
      values.push_back(Interval{axis.breaks[i - 1], axis.breaks[i]}.At(1.0 * k / per_span));
  }
  return values;
}

// Shrinks a grid of trial parameters around the best so far, which needs no derivatives.
double SearchSurface(const Patch& surface, const Vec3& target, Vec2 at, Vec2 reach, double enough) {
  const Box domain = surface.domain();
  double best = INFINITY;
  for (int round = 0; round < 400 && best > enough; ++round) {
    std::vector<Vec2> trials;
    for (int i = -3; i <= 3; ++i) {
      for (int j = -3; j <= 3; ++j) {
        trials.emplace_back(domain[0].Clamp(at.x() + i * reach.x() / 3),
                            domain[1].Clamp(at.y() + j * reach.y() / 3));
      }
    }
    const std::vector<Vec3> points = Evaluate(surface, trials);
    const double before = best;
    for (size_t i = 0; i < points.size(); ++i) {
      if ((points[i] - target).norm() >= best) continue;
      best = (points[i] - target).norm();
      at = trials[i];
    }
    if (best > before * (1 - 1e-4)) reach *= 0.6;
    if (reach.x() < 1e-13 * domain[0].length()) break;
  }
  return best;
}

}  // namespace

Tessellation Tessellate(const std::vector<NurbsDefinition>& patches,
                        const TessellationOptions& options) {
  Patches made;
  for (const NurbsDefinition& patch : patches) made.push_back(Make(patch));
  return TessellatePatches(made, options, Host());
}

Tessellation TessellatePatches(const Patches& patches, const TessellationOptions& options,
                               Compute& compute) {
  const auto tessellator = Must(Tessellator::Create(compute, patches, options, Patient()));
  std::vector<Mesh> meshes = Must(tessellator->Rest(Patient()));
  return {std::move(meshes), tessellator->Summary()};
}

MeshFacts Examine(const std::vector<Mesh>& meshes) {
  using Key = std::array<double, 3>;
  const auto key = [](const Vec3& point) { return Key{point.x(), point.y(), point.z()}; };
  MeshFacts facts;
  std::map<std::pair<Key, Key>, int> edges;
  for (const Triangle& t : TrianglesOf(meshes)) {
    const double area = (t[1] - t[0]).cross(t[2] - t[0]).norm() / 2;
    ++facts.triangles;
    facts.degenerate += area <= 1e-12 * (t[1] - t[0]).squaredNorm() ? 1 : 0;
    facts.area += area;
    facts.volume += t[0].dot(t[1].cross(t[2])) / 6;
    for (int k = 0; k < 3; ++k)
      facts.repeated_edges += ++edges[{key(t[k]), key(t[(k + 1) % 3])}] > 1 ? 1 : 0;
  }
  for (const auto& [ends, count] : edges) {
    if (edges.contains({ends.second, ends.first})) continue;
    ++facts.open_edges;
    facts.open_length += (Vec3(ends.first.data()) - Vec3(ends.second.data())).norm();
  }
  return facts;
}

double FarthestMeshPoint(const std::vector<Mesh>& meshes,
                         const std::function<double(const Vec3&)>& distance) {
  double farthest = 0;
  for (const Triangle& t : TrianglesOf(meshes)) {
    ForEachWeights(18, [&](const Vec3& w) {
      farthest = std::max(farthest, std::abs(distance(w[0] * t[0] + w[1] * t[1] + w[2] * t[2])));
    });
  }
  return farthest;
}

double FarthestFromMesh(const std::vector<Mesh>& meshes, const std::vector<Vec3>& points) {
  const std::vector<Triangle> triangles = TrianglesOf(meshes);
  std::vector<Eigen::AlignedBox3d> boxes;
  boxes.reserve(triangles.size());
  for (const Triangle& t : triangles)
    boxes.push_back(Eigen::AlignedBox3d(t[0]).extend(t[1]).extend(t[2]));
  double farthest = 0;
  size_t nearest = 0;  // The last point's, which is usually this one's too.
  for (const Vec3& point : points) {
    double best = Distance(point, triangles[nearest]);
    for (size_t i = 0; i < triangles.size() && best > farthest; ++i) {
      if (boxes[i].squaredExteriorDistance(point) >= best * best ||
          Distance(point, triangles[i]) >= best)
        continue;
      best = Distance(point, triangles[i]);
      nearest = i;
    }
    farthest = std::max(farthest, best);
  }
  return farthest;
}

std::vector<Vec3> SampleDensely(const NurbsDefinition& patch, int per_span) {
  return SampleDensely(*Make(patch), per_span);
}

std::vector<Vec3> SampleDensely(const Patch& patch, int per_span) {
  const std::vector<double> along_v =
      patch.parameters() == 1 ? std::vector<double>{0} : Subdivide(patch.axes()[1], per_span);
  std::vector<Vec2> at;
  for (const double u : Subdivide(patch.axes()[0], per_span)) {
    for (const double v : along_v) at.emplace_back(u, patch.triangular() ? (1 - u) * v : v);
  }
  return Evaluate(patch, at);
}

double FarthestFromSurface(const std::vector<Mesh>& meshes, const NurbsDefinition& surface,
                           double enough) {
  return FarthestFromSurface(meshes, *Make(surface), enough);
}

double FarthestFromSurface(const std::vector<Mesh>& meshes, const Patch& surface, double enough) {
  double farthest = 0;
  for (const Mesh& mesh : meshes) {
    for (size_t first = 0; first < mesh.indices.size(); first += 3) {
      Eigen::Matrix3d corners;
      Eigen::Matrix<double, 2, 3> parameters;
      for (int k = 0; k < 3; ++k) {
        corners.col(k) = Vec3(&mesh.positions[size_t{3} * mesh.indices[first + k]]);
        parameters.col(k) = Vec2(&mesh.parameters[size_t{2} * mesh.indices[first + k]]);
      }
      const Vec2 reach = parameters.rowwise().maxCoeff() - parameters.rowwise().minCoeff();
      std::vector<Vec2> at;
      std::vector<Vec3> targets;
      ForEachWeights(7, [&](const Vec3& weights) {
        const Vec2 mixed = parameters * weights;
        at.emplace_back(surface.domain()[0].Clamp(mixed.x()), surface.domain()[1].Clamp(mixed.y()));
        targets.emplace_back(corners * weights);
      });
      const std::vector<Vec3> points = Evaluate(surface, at);
      for (size_t i = 0; i < at.size(); ++i) {
        double best = (points[i] - targets[i]).norm();
        // Several sizes of search, since a wide one can settle on another sheet.
        for (const double scale : {0.1, 1.0, 0.01, 3.0}) {
          if (best > enough)
            best = std::min(best, SearchSurface(surface, targets[i], at[i], scale * reach, enough));
        }
        farthest = std::max(farthest, best);
      }
    }
  }
  return farthest;
}

}  // namespace batten::test
