#include "server/geometry/methods/implicit/refine.h"

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/triangle_mesh.h"
#include "server/geometry/core/triangulation.h"
#include "server/geometry/methods/implicit/gauge.h"

namespace batten::implicit {
namespace {

// Edges below this share of the tolerance are not split. Only a singular point asks for that.
constexpr double kShortestShare = 1.0 / 8;
// A split is strained if it shortens its edge to no less than this share. A fold would be split so
// for ever.
constexpr double kStrainedShare = 0.7;
constexpr int kMostStrain = 4;
// Splits of splits. Two of them halve a triangle, so this spans any tolerance.
constexpr int kMostGenerations = 40;

constexpr int kMostRounds = 200;
// A new vertex this near one that is there, as a share of its edge, adds nothing.
constexpr double kRepeatShare = 0.1;
// Flips on a curved surface need not end by themselves.
constexpr int kMostSweeps = 32;

Triangulation Linked(const Sheet& sheet) {
  const HalfEdges edges = HalfEdges::Link({sheet.triangles[0].data(), 3 * sheet.triangles.size()},
                                          sheet.vertices.size());
  std::vector<int> origins(edges.size());
  std::vector<int> twins(edges.size());
  for (int edge = 0; edge < edges.size(); ++edge) {
    origins[edge] = edges.From(edge);
    twins[edge] = edges.Twin(edge);
  }
  return {std::move(origins), std::move(twins)};
}

class SheetRefiner {
 public:
  SheetRefiner(const LevelSet& level_set, Sheet& sheet)
      : level_set_(level_set),
        sheet_(sheet),
        vertices_(sheet.vertices),
        mesh_(Linked(sheet)),
        births_(vertices_.size()) {}

  absl::StatusOr<Refinement> Run(Job& job) {
    for (std::vector<int> failing; mesh_.any_changed() || !failing.empty();) {
      ASSIGN_OR_RETURN(std::vector<int> changed, RestoreDelaunay());
      readings_.resize(mesh_.triangle_count());
      RETURN_IF_ERROR(ParallelBatches(changed.size(), 256, [&](size_t first, size_t end) {
        const auto own = std::span(changed).subspan(first, end - first);
        RETURN_IF_ERROR(Gauge(level_set_, vertices_, mesh_, own, readings_));
        std::ranges::replace_if(own, [&](int triangle) { return EdgeToSplit(triangle) < 0; }, -1);
        return absl::OkStatus();
      }));
      std::erase_if(failing, [&](int triangle) {
        return marks_[triangle] == round_ || EdgeToSplit(triangle) < 0;
      });
      std::ranges::remove_copy(changed, std::back_inserter(failing), -1);
      job.Report("refining", 1 - static_cast<double>(failing.size()) / mesh_.triangle_count());

      if (round_ >= 2 * kMostRounds) break;
      RETURN_IF_ERROR(SplitSome(failing));
    }
    Refinement refinement;
    sheet_.triangles.resize(mesh_.triangle_count());
    for (int edge = 0; edge < mesh_.size(); ++edge) {
      Pace(5);
      sheet_.triangles[edge / 3][edge % 3] = mesh_.From(edge);
      refinement.max_error =
          std::max(refinement.max_error, readings_[edge / 3].error * level_set_.tolerance());
      if (edge % 3 == 0 && readings_[edge / 3].error > 1)
        refinement.misses.push_back(Box3(Foot(mesh_.From(edge)))
                                        .extend(Foot(mesh_.To(edge)))
                                        .extend(Foot(mesh_.Apex(edge))));
      if (IsRim(edge))
        refinement.rim.push_back(
            {static_cast<uint32_t>(mesh_.From(edge)), static_cast<uint32_t>(mesh_.To(edge))});
    }
    return refinement;
  }

 private:
  bool IsRim(int edge) const { return mesh_.Twin(edge) == HalfEdges::kBorder; }
  const Vec3& Foot(int vertex) const { return vertices_[vertex].foot; }
  Walls SharedWalls(int a, int b) const { return vertices_[a].walls & vertices_[b].walls; }

  // -1 if the triangle is done.
  int EdgeToSplit(int triangle) const {
    Pace(20);
    const Reading& reading = readings_[triangle];
    int longest = -1;
    double most = std::pow(kShortestShare * level_set_.tolerance(), 2);
    for (int edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
      // An inner edge must not lie in a wall, where the cap could have it too.
      if (!IsRim(edge) && SharedWalls(mesh_.From(edge), mesh_.To(edge)) != 0) return edge;
      if (reading.error <= 1 || (reading.rim_side >= 0 && reading.rim_side != edge % 3)) continue;
      const auto [a, b] = std::pair<int, int>(std::minmax(mesh_.From(edge), mesh_.To(edge)));
      if (births_[a].IsLast() || births_[b].IsLast() ||
          (!stuck_.empty() && stuck_.contains({a, b})))
        continue;
      const double length = (Foot(a) - Foot(b)).squaredNorm();
      if (length > most) longest = edge;
      most = std::max(most, length);
    }
    return longest;
  }

  // Starts from the middle of the cubic that the ends' normals give.
  Wish MiddleOf(int edge) const {
    const Vertex& a = vertices_[mesh_.From(edge)];
    const Vertex& b = vertices_[mesh_.To(edge)];
    const Vec3 chord = b.foot - a.foot;
    Foothold middle{(a.foot + b.foot) / 2, chord.norm() / 2};
    if (IsRim(edge)) {
      middle.walls = a.walls & b.walls;
    } else if (a.normal.dot(b.normal) > 0.85) {
      middle.point += (b.normal - a.normal).dot(chord) / 8 * (a.normal + b.normal).normalized();
    }
    return {middle, {a.foot, b.foot}, a.normal + b.normal};
  }

  // Splits edges of which no two share a triangle, so that their feet can be found in one batch.
  absl::Status SplitSome(std::span<const int> failing) {
    ++round_;
    std::vector<int> edges;
    std::vector<Wish> middles;
    for (const int triangle : failing) {
      if (marks_[triangle] == round_) continue;
      const int edge = EdgeToSplit(triangle);
      const int beyond = IsRim(edge) ? triangle : mesh_.Twin(edge) / 3;
      if (marks_[beyond] == round_) continue;
      marks_[triangle] = marks_[beyond] = round_;
      edges.push_back(edge);
      middles.push_back(MiddleOf(edge));
    }
    if (mesh_.triangle_count() + 2 * edges.size() > kMaxMeshTriangles)
      return TooLarge("tolerance is %g, which needs over %d triangles; loosen it",
                      level_set_.tolerance(), kMaxMeshTriangles);
    ASSIGN_OR_RETURN(const std::vector<Vertex> added, level_set_.Settle(middles));
    for (size_t i = 0; i < edges.size(); ++i) {
      const int a = mesh_.From(edges[i]);
      const int b = mesh_.To(edges[i]);
      // A vertex off the level set would only make its neighbours miss too.
      if (added[i].doubt > level_set_.tolerance() / 2 &&
          (IsRim(edges[i]) || SharedWalls(a, b) == 0)) {
        stuck_.emplace(std::min(a, b), std::max(a, b));
        continue;
      }
      if (!IsRim(edges[i]) && SharedWalls(a, b) == 0 && RepeatsApex(edges[i], added[i].foot)) {
        stuck_.emplace(std::min(a, b), std::max(a, b));
        if (CanFlip(edges[i])) mesh_.Flip(edges[i]);
        continue;
      }
      mesh_.SplitEdge(edges[i], static_cast<int>(vertices_.size()),
                      [](int /*edge*/) { return false; });
      vertices_.push_back(added[i]);
      const bool is_strained =
          std::max((added[i].foot - Foot(a)).norm(), (added[i].foot - Foot(b)).norm()) >
          kStrainedShare * (Foot(a) - Foot(b)).norm();
      births_.push_back({std::max(births_[a].generation, births_[b].generation) + 1,
                         std::max(births_[a].strain, births_[b].strain) + (is_strained ? 1 : 0),
                         std::minmax(a, b)});
    }
    return absl::OkStatus();
  }

  // As where an edge cuts across a sharp ridge, whose crest its triangles already reach.
  bool RepeatsApex(int edge, const Vec3& foot) const {
    const double least = kRepeatShare * (Foot(mesh_.From(edge)) - Foot(mesh_.To(edge))).norm();
    return (foot - Foot(mesh_.Apex(edge))).norm() < least ||
           (foot - Foot(mesh_.Apex(mesh_.Twin(edge)))).norm() < least;
  }

  // Whether an inner edge's other diagonal would be a new edge, which lies in no wall and was not
  // given up before.
  bool CanFlip(int edge) const {
    const int c = mesh_.Apex(edge);
    const int d = mesh_.Apex(mesh_.Twin(edge));
    return c != d && SharedWalls(c, d) == 0 &&
           !stuck_.contains(std::pair<int, int>(std::minmax(c, d))) &&
           !Reaches(HalfEdges::Previous(edge), d);
  }

  // Whether an edge leaves the half-edge's first vertex for `other`.
  bool Reaches(int start, int other) const {
    for (const bool forwards : {true, false}) {
      for (int edge = start;;) {
        if (mesh_.To(edge) == other || mesh_.Apex(edge) == other) return true;
        const int twin = mesh_.Twin(forwards ? HalfEdges::Previous(edge) : edge);
        if (twin == HalfEdges::kBorder) break;
        edge = forwards ? twin : HalfEdges::Next(twin);
        if (edge == start) return false;
      }
    }
    return false;
  }

  // If the opposite angles add up to more than a half turn, and the flip folds nothing.
  bool ShouldFlip(int edge) const {
    if (IsRim(edge)) return false;
    const std::array ring = {mesh_.From(edge), mesh_.Apex(mesh_.Twin(edge)), mesh_.To(edge),
                             mesh_.Apex(edge)};
    const Vec3& a = Foot(ring[0]);
    const Vec3& d = Foot(ring[1]);
    const Vec3& b = Foot(ring[2]);
    const Vec3& c = Foot(ring[3]);
    const double cosine_c = (a - c).dot(b - c);
    const double cosine_d = (a - d).dot(b - d);
    if (cosine_c >= 0 && cosine_d >= 0) return false;
    const double sine_of_sum =
        cosine_c * (b - d).cross(a - d).norm() + cosine_d * (a - c).cross(b - c).norm();
    if (!(sine_of_sum < -1e-6 * std::pow((a - b).squaredNorm(), 2))) return false;
    Vec3 outward = Vec3::Zero();
    for (const int vertex : ring) outward += vertices_[vertex].normal;
    // Bringing back an edge that was split would only have it split at the same place again.
    const std::pair<int, int> fresh = std::minmax(ring[1], ring[3]);
    if (births_[ring[0]].parents == fresh || births_[ring[2]].parents == fresh) return false;
    const auto agreement = [&](int k) {
      return vertices_[ring[k]].normal.dot(vertices_[ring[k + 2]].normal);
    };
    return agreement(1) >= std::min(kLeastAgreement, agreement(0)) &&
           (d - a).cross(c - a).dot(outward) > 0 && (c - b).cross(d - b).dot(outward) > 0 &&
           CanFlip(edge);
  }

  // Returns the triangles that have changed since the last call, and marks them with a new round.
  absl::StatusOr<std::vector<int>> RestoreDelaunay() {
    ++round_;
    marks_.resize(mesh_.triangle_count());
    std::vector<int> all;
    for (int sweep = 0; mesh_.any_changed(); ++sweep) {
      std::vector<int> changed = mesh_.TakeChanged();
      for (const int triangle : changed) {
        Pace(5);
        if (std::exchange(marks_[triangle], round_) != round_) all.push_back(triangle);
      }
      if (sweep == kMostSweeps) break;
      // Most need no flip, and threads can rule those out.
      RETURN_IF_ERROR(ParallelBatches(changed.size(), 1024, [&](size_t first, size_t end) {
        std::ranges::replace_if(
            std::span(changed).subspan(first, end - first),
            [&](int triangle) {
              return !ShouldFlip(3 * triangle) && !ShouldFlip(3 * triangle + 1) &&
                     !ShouldFlip(3 * triangle + 2);
            },
            -1);
        return absl::OkStatus();
      }));
      std::erase(changed, -1);
      for (const int triangle : changed) {
        Pace(100);
        for (int edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
          if (ShouldFlip(edge)) mesh_.Flip(edge);
        }
      }
    }
    return all;
  }

  const LevelSet& level_set_;
  Sheet& sheet_;
  std::vector<Vertex>& vertices_;
  Triangulation mesh_;
  struct Birth {
    int generation = 0;
    int strain = 0;
    // The edge that was split.
    std::pair<int, int> parents;

    bool IsLast() const { return generation >= kMostGenerations || strain >= kMostStrain; }
  };
  std::vector<Birth> births_;
  // Edges whose middles found no new foot.
  HashSet<std::pair<int, int>> stuck_;
  std::vector<Reading> readings_;
  // For each triangle, the last round that took it up.
  std::vector<int> marks_;
  int round_ = 0;
};

}  // namespace

absl::StatusOr<Refinement> Refine(const LevelSet& level_set, Sheet& sheet, Job& job) {
  return SheetRefiner(level_set, sheet).Run(job);
}

}  // namespace batten::implicit
