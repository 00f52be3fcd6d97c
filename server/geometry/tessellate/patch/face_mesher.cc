// Refinement runs in rounds, so that the surface is sampled in large batches: measure every changed
// triangle, then split those that fail, worst first.

#include "server/geometry/tessellate/patch/face_mesher.h"

#include <cmath>
#include <deque>
#include <functional>
#include <optional>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/differential.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/core/triangulation.h"
#include "server/geometry/tessellate/flip_rule.h"
#include "server/geometry/tessellate/patch/deviation.h"
#include "server/geometry/tessellate/patch/face_proof.h"
#include "server/geometry/tessellate/patch/needless_facets.h"

namespace batten::mesh {
namespace {

// Ordinary faces take a few dozen rounds.
constexpr int kMaxRounds = 400;
constexpr size_t kBatchFacets = 1024;
constexpr double kThinMargin = 1e-4;

// A wish to add a vertex to a triangle.
struct Split {
  int triangle = 0;
  // The side to split, or -1 for the inside.
  int side = -1;
  Vec3 weights;
  // How many times over the triangle misses a criterion.
  double urgency = 0;
  // The split is not worth a triangle thinner than this.
  double least_width = 0;
};

class FaceMesher {
 public:
  FaceMesher(const Face& face, Ring ring, const Criteria& criteria, Job& job)
      : face_(face),
        criteria_(criteria),
        job_(job),
        vertices_(std::move(ring.vertices)),
        ring_size_(static_cast<int>(vertices_.size())),
        seeds_(ChooseSeeds(std::move(ring.corners))),
        triangles_(seeds_, ChooseCentre()) {}

  absl::StatusOr<FaceMesh> Run(std::atomic<int64_t>& allowance) {
    RETURN_IF_ERROR(Complete(vertices_, ring_size_));
    InsertRing();
    RETURN_IF_ERROR(Refine(allowance));
    // A sample's search for its foot can fail, and on a narrow feature a peak can be missed.
    const auto misses = [&](const Record& record) { return record.error > criteria_.distance; };
    if (!criteria_.proves && std::isinf(face_.thinness) && std::ranges::none_of(records_, misses))
      return Finish();
    const absl::StatusOr<double> bound = Prove(allowance);
    if (!absl::IsUnimplemented(bound.status())) RETURN_IF_ERROR(bound.status());
    ASSIGN_OR_RETURN(FaceMesh result, Finish());
    if (!criteria_.proves) {
      if (bound.ok()) result.max_error = WeighSamples(result.max_error, *bound, criteria_.distance);
      return result;
    }
    result.max_error = bound.value_or(result.max_error);
    result.unproved = std::string(bound.status().message());
    return result;
  }

 private:
  struct Record {
    double error = 0;
    bool inspected = false;
  };

  absl::Status Refine(std::atomic<int64_t>& allowance) {
    for (int round = 0;; ++round) {
      const int64_t added =
          triangles_.triangle_count() - std::exchange(taken_, triangles_.triangle_count());
      if (allowance.fetch_sub(added) < added) return TooLarge("the mesh has too many triangles");
      std::vector<Split> splits;
      RETURN_IF_ERROR(CheckChanged(splits));
      const int before = triangles_.triangle_count();
      if (round < kMaxRounds) RETURN_IF_ERROR(Apply(splits));
      if (triangles_.triangle_count() > before) continue;
      splits.clear();
      RETURN_IF_ERROR(InspectRest(splits));
      if (round < kMaxRounds) RETURN_IF_ERROR(Apply(splits));
      if (triangles_.triangle_count() == before) return absl::OkStatus();
    }
  }

  // Returns the bound, after splitting the triangles that fail it for as long as that is promising.
  absl::StatusOr<double> Prove(std::atomic<int64_t>& allowance) {
    std::vector<ProofVertex> vertices;
    const auto take_vertices = [&] {
      for (const Vertex& vertex : std::span(vertices_).subspan(vertices.size()))
        vertices.push_back({vertex.at, vertex.point, vertex.collapsed_axis()});
    };
    take_vertices();
    ASSIGN_OR_RETURN(SurfaceProof proof,
                     StartProof(face_, std::span(vertices).first(ring_size_), criteria_, job_));
    for (MendingBudget budget(triangles_.triangle_count());; take_vertices()) {
      std::vector<std::array<int, 3>> triangles(triangles_.triangle_count());
      for (int i = 0; i < std::ssize(triangles); ++i) triangles[i] = triangles_.corners(i);
      ASSIGN_OR_RETURN(const SurfaceProof::Outcome outcome, proof.Prove(vertices, triangles, job_));
      if (!budget.Allows(outcome.failures.size())) return outcome.bound;
      std::vector<Split> splits;
      for (const auto& [triangle, bound, at] : outcome.failures) {
        const Vec3 weights = FacetOf(triangle).UnscaledWeightsOf(at).cwiseMax(kSmallest);
        if (const auto split = SplitForDistance(triangle, {bound, weights / weights.sum()}))
          splits.push_back(*split);
      }
      RETURN_IF_ERROR(Apply(splits));
      if (triangles_.triangle_count() == std::ssize(triangles)) return outcome.bound;
      RETURN_IF_ERROR(Refine(allowance));
    }
  }

  // With two poles or more the corners alone enclose nothing, so the first fan needs more.
  bool NeedsCentre() const { return std::ranges::count_if(vertices_, &Vertex::is_pole) > 1; }

  std::vector<int> ChooseSeeds(std::vector<int> corners) const {
    if (!NeedsCentre()) return corners;
    std::vector<int> seeds;
    for (size_t i = 0; i < corners.size(); ++i) {
      const int end = i + 1 < corners.size() ? corners[i + 1] : ring_size_;
      seeds.push_back(corners[i]);
      if (end - corners[i] > 1) seeds.push_back((corners[i] + end) / 2);
    }
    return seeds;
  }

  int ChooseCentre() {
    if (!NeedsCentre()) return seeds_[0];
    vertices_.push_back({.at = {face_.range[0].At(0.5), face_.range[1].At(0.5)}});
    return ring_size_;
  }

  // Sets normals and metrics, and the points of all but the first `placed`.
  absl::Status Complete(std::span<Vertex> vertices, size_t placed) const {
    for (size_t first = 0; first < vertices.size(); first += 8 * kBatchFacets) {
      const auto some =
          vertices.subspan(first, std::min(8 * kBatchFacets, vertices.size() - first));
      std::vector<Vec2> at;
      for (const Vertex& vertex : some) at.push_back(vertex.at);
      ASSIGN_OR_RETURN(const std::vector<Jet> jets, face_.view->Evaluate(at, 2));
      ASSIGN_OR_RETURN(const std::vector<Vec3> normals, Normals(*face_.view, at, jets));
      for (size_t i = 0; i < some.size(); ++i) {
        if (first + i >= placed) some[i].point = jets[i].point;
        if (some[i].is_pole()) continue;  // Its normal depends on the triangle.
        some[i].normal = normals[i];
        some[i].metric = face_.piece
                             ? VerticalErrorMetric(jets[i], criteria_)
                             : ErrorMetric(jets[i], normals[i], criteria_,
                                           std::max(face_.view->size(), criteria_.distance));
      }
    }
    return absl::OkStatus();
  }

  bool WantsFlip(int edge) const {
    return ShouldFlip(vertices_[triangles_.From(edge)], vertices_[triangles_.To(edge)],
                      vertices_[triangles_.Apex(edge)],
                      vertices_[triangles_.Apex(triangles_.Twin(edge))], /*can_fold=*/!face_.piece);
  }

  // Halves the gaps between seeds, all sides in step, which keeps the number of flips linear.
  void InsertRing() {
    std::deque<std::pair<int, int>> gaps;
    for (size_t i = 0; i < seeds_.size(); ++i) {
      gaps.emplace_back(seeds_[i], i + 1 < seeds_.size() ? seeds_[i + 1] : ring_size_);
    }
    for (; !gaps.empty(); gaps.pop_front()) {
      const auto [from, to] = gaps.front();
      if (to - from < 2) continue;
      const int middle = (from + to) / 2;
      triangles_.SplitEdge(triangles_.BorderFrom(from), middle,
                           [this](int edge) { return WantsFlip(edge); });
      gaps.emplace_back(from, middle);
      gaps.emplace_back(middle, to);
    }
    // The first diagonals were chosen blind. In a varying metric flips may cycle, hence the cap.
    bool flipped = true;
    for (int pass = 0; pass < 16 && flipped; ++pass) {
      flipped = false;
      for (int edge = 0; edge < 3 * triangles_.triangle_count(); ++edge) {
        if (triangles_.Twin(edge) < edge || !WantsFlip(edge)) continue;
        triangles_.Flip(edge);
        flipped = true;
      }
    }
  }

  Facet FacetOf(int triangle) const {
    const auto [a, b, c] = triangles_.corners(triangle);
    return {{&vertices_[a], &vertices_[b], &vertices_[c]},
            {OnBorder(triangle, 0), OnBorder(triangle, 1), OnBorder(triangle, 2)}};
  }

  bool OnBorder(int triangle, int side) const {
    return triangles_.Twin(3 * triangle + side) == Triangulation::kBorder;
  }

  using Measure = std::function<absl::StatusOr<std::vector<Deviation>>(std::span<const Facet>)>;

  // Records the triangles' errors, and asks for a split of each that is too far from the surface or
  // badly turned.
  absl::Status Check(const std::vector<int>& triangles, const Measure& measure, bool check_normals,
                     std::vector<Split>& splits) {
    std::vector<std::vector<Split>> found((triangles.size() + kBatchFacets - 1) / kBatchFacets);
    RETURN_IF_ERROR(ParallelFor(found.size(), [&](size_t batch) -> absl::Status {
      RETURN_IF_ERROR(job_.Check());
      const size_t first = batch * kBatchFacets;
      const auto some =
          std::span(triangles).subspan(first, std::min(kBatchFacets, triangles.size() - first));
      std::vector<Facet> facets;
      for (const int triangle : some) facets.push_back(FacetOf(triangle));
      ASSIGN_OR_RETURN(const std::vector<Deviation> deviations, measure(facets));
      for (size_t i = 0; i < some.size(); ++i) {
        double& error = records_[some[i]].error;
        error = std::max(error, deviations[i].distance);
        std::optional<Split> split;
        if (error > criteria_.distance) {
          split = SplitForDistance(some[i], deviations[i]);
        } else if (check_normals) {
          ASSIGN_OR_RETURN(split, SplitForNormals(some[i]));
        }
        if (split) found[batch].push_back(*split);
      }
      return absl::OkStatus();
    }));
    for (const std::vector<Split>& some : found)
      splits.insert(splits.end(), some.begin(), some.end());
    return absl::OkStatus();
  }

  absl::Status CheckChanged(std::vector<Split>& splits) {
    const std::vector<int> changed = triangles_.TakeChanged();
    records_.resize(triangles_.triangle_count());
    for (const int triangle : changed) records_[triangle] = {};
    const auto glance = [&](std::span<const Facet> facets) {
      return Glance(face_, facets, criteria_.distance);
    };
    return Check(changed, glance, true, splits);
  }

  absl::Status InspectRest(std::vector<Split>& splits) {
    std::vector<int> rest;
    // The face's error is at least this, so lower peaks need not be found exactly.
    double floor = 0;
    for (int triangle = 0; triangle < triangles_.triangle_count(); ++triangle) {
      if (!std::exchange(records_[triangle].inspected, true)) rest.push_back(triangle);
      floor = std::max(floor, std::min(records_[triangle].error, criteria_.distance));
    }
    const auto inspect = [&](std::span<const Facet> facets) {
      return Inspect(face_, facets, criteria_.distance, floor);
    };
    return Check(rest, inspect, false, splits);
  }

  std::optional<Split> SplitForDistance(int triangle, const Deviation& deviation) const {
    Split split{triangle, -1, deviation.weights, deviation.distance / criteria_.distance};
    // Splitting inside what is almost a line in the parameters would leave its long side, and a
    // thinner triangle on it, again and again.
    if (const Facet facet = FacetOf(triangle);
        !facet.IsCounterClockwise(kThinMargin) &&
        std::ranges::none_of(facet.corners, &Vertex::is_pole)) {
      int side = 0;
      const auto run = [&](int k) {
        return (facet.corners[k]->at - facet.corners[(k + 1) % 3]->at).norm();
      };
      Vec3(run(0), run(1), run(2)).maxCoeff(&side);
      if (!OnBorder(triangle, side)) {
        split.side = side;
        split.weights = (Vec3::Ones() - Vec3::Unit((side + 2) % 3)) / 2;
        return split;
      }
    }
    int far_corner = 0;
    if (split.weights.minCoeff(&far_corner) > 0.1) return split;
    // A vertex just beside a side would leave a sliver, so it goes onto the side.
    const int side = (far_corner + 1) % 3;
    const bool at_corner = split.weights.maxCoeff() > 0.999;
    if (!OnBorder(triangle, side) && !at_corner) {
      split.side = side;
      split.weights[far_corner] = 0;
      split.weights /= split.weights.sum();
      return split;
    }
    // The border is fixed: once a triangle on it is this thin, its error is the border's.
    if (!face_.piece && split.weights[far_corner] < 0.01 &&
        FacetOf(triangle).Width() < 0.01 * criteria_.distance)
      return std::nullopt;
    split.weights = (split.weights + Vec3::Constant(2.0 / 3)) / 3;
    return split;
  }

  // The parameters of a corner; for a pole, those on its side in the middle of the triangle.
  Vec2 CornerParameters(const Facet& facet, int corner) const {
    const Vertex& vertex = *facet.corners[corner];
    return vertex.is_pole() ? face_.Clamp(facet.ParametersAt(Vec3::Unit(corner))) : vertex.at;
  }

  absl::StatusOr<std::array<Vec3, 3>> CornerNormals(const Facet& facet) const {
    std::array<Vec3, 3> normals;
    for (int k = 0; k < 3; ++k) {
      normals[k] = facet.corners[k]->normal;
      if (!facet.corners[k]->is_pole()) continue;
      Vertex placed{.at = CornerParameters(facet, k)};
      RETURN_IF_ERROR(Complete({&placed, 1}, 0));
      normals[k] = placed.normal;
    }
    return normals;
  }

  // The turn of the normal along each side.
  static Vec3 Turns(const std::array<Vec3, 3>& normals) {
    return {AngleBetween(normals[0], normals[1]), AngleBetween(normals[1], normals[2]),
            AngleBetween(normals[2], normals[0])};
  }

  absl::StatusOr<std::optional<Split>> SplitForNormals(int triangle) const {
    const Facet facet = FacetOf(triangle);
    const bool folded = !face_.piece && Alignment(facet) < kLeastAlignment;
    if (!folded && !criteria_.has_angle()) return std::nullopt;
    if (std::ranges::count_if(facet.corners, &Vertex::is_pole) > 1) return std::nullopt;
    ASSIGN_OR_RETURN(const auto normals, CornerNormals(facet));
    if (std::ranges::all_of(normals, [](const Vec3& n) { return n.isZero(0); }))
      return std::nullopt;
    int side = 0;
    const double turn = Turns(normals).maxCoeff(&side);
    const bool turns_too_far = turn > criteria_.angle;
    if (!folded && !turns_too_far) return std::nullopt;

    // Folds smaller than the tolerance are not worth resolving for their own sake.
    const double least = turns_too_far ? criteria_.least_length : criteria_.distance;
    Split split{triangle, -1, Vec3::Constant(1.0 / 3), std::min(turn / criteria_.angle, 2.0)};
    if (!turns_too_far && turn <= 1) side = facet.LongestSide();
    if (facet.SideLength(side) <= least) return std::nullopt;
    // On a true fold, splitting a sliver only leaves thinner ones; and one between a border's chord
    // and its curve may face any way. But two corners in one place reach around a closed surface.
    const bool wraps = facet.SideLength(0) * facet.SideLength(1) * facet.SideLength(2) == 0;
    if (!turns_too_far && !wraps) {
      if (std::ranges::count(facet.on_border, true) > 0 && facet.Width() < least)
        return std::nullopt;
      split.least_width = 0.01 * least;
    }
    if (OnBorder(triangle, side)) {
      return facet.Width() > least ? std::optional(split) : std::nullopt;
    }
    split.side = side;
    split.weights = (Vec3::Ones() - Vec3::Unit((side + 2) % 3)) / 2;
    return split;
  }

  // Whether a vertex leaves every triangle around it sound.
  bool CanTake(const Split& split, const Vertex& vertex) const {
    const auto fits = [&](int edge) {
      const Facet facet{
          {&vertices_[triangles_.From(edge)], &vertices_[triangles_.To(edge)], &vertex}};
      return facet.IsCounterClockwise() &&
             (split.least_width == 0 || facet.Width() >= split.least_width);
    };
    const auto others_fit = [&](int edge) {
      return fits(Triangulation::Next(edge)) && fits(Triangulation::Previous(edge));
    };
    const int edge = 3 * split.triangle + std::max(split.side, 0);
    return others_fit(edge) && (split.side < 0 ? fits(edge) : others_fit(triangles_.Twin(edge)));
  }

  absl::Status Apply(std::vector<Split>& splits) {
    std::ranges::stable_sort(splits, Paced(std::greater()), &Split::urgency);
    std::vector<Vertex> added;
    added.reserve(splits.size());
    for (const Split& split : splits) {
      Pace();
      added.push_back({.at = face_.Clamp(FacetOf(split.triangle).ParametersAt(split.weights))});
    }
    RETURN_IF_ERROR(Complete(added, 0));
    const auto wants_flip = [this](int edge) { return WantsFlip(edge); };
    for (size_t i = 0; i < splits.size(); ++i) {
      const Split& split = splits[i];
      Pace(1000);
      if (triangles_.changed(split.triangle) || !CanTake(split, added[i])) continue;
      const auto vertex = static_cast<int>(vertices_.size());
      vertices_.push_back(added[i]);
      if (split.side < 0) {
        triangles_.SplitTriangle(split.triangle, vertex, wants_flip);
      } else {
        triangles_.SplitEdge(3 * split.triangle + split.side, vertex, wants_flip);
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<FaceMesh> Finish() const {
    FaceMesh result{.mesh = {.patch = face_.patch}};
    Mesh& mesh = result.mesh;
    std::vector<int> written(vertices_.size(), -1);
    const std::vector<bool> needless =
        FindNeedless(triangles_.triangle_count(), std::bind_front(&FaceMesher::FacetOf, this),
                     1e-15 * face_.view->magnitude());
    for (int triangle = 0; triangle < triangles_.triangle_count(); ++triangle) {
      result.max_error = std::max(result.max_error, records_[triangle].error);
      const Facet facet = FacetOf(triangle);
      if (needless[triangle]) continue;
      ASSIGN_OR_RETURN(const auto normals, CornerNormals(facet));
      result.max_angle = std::max(result.max_angle, Turns(normals).maxCoeff());
      for (int k = 0; k < 3; ++k) {
        int& index = written[triangles_.corners(triangle)[k]];
        if (index < 0 || facet.corners[k]->is_pole()) {
          index = static_cast<int>(mesh.vertex_count());
          Vec3 normal = normals[k].isZero(0) ? facet.AreaVector().normalized() : normals[k];
          if (normal.isZero(0)) normal = Vec3::UnitZ();
          mesh.positions.insert(mesh.positions.end(), facet.point(k).begin(), facet.point(k).end());
          mesh.normals.insert(mesh.normals.end(), normal.begin(), normal.end());
          face_.view->AppendParameters(CornerParameters(facet, k), mesh.parameters);
        }
        mesh.indices.push_back(index);
      }
    }
    return result;
  }

  const Face& face_;
  Criteria criteria_;
  Job& job_;
  std::vector<Vertex> vertices_;  // The ring comes first.
  int ring_size_;
  std::vector<int> seeds_;  // The ring's vertices in the first triangulation.
  Triangulation triangles_;
  std::vector<Record> records_;  // By triangle.
  int64_t taken_ = 0;            // From the allowance.
};

}  // namespace

absl::StatusOr<FaceMesh> MeshFace(const Face& face, Ring ring, const Criteria& criteria,
                                  std::atomic<int64_t>& allowance, Job& job) {
  return FaceMesher(face, std::move(ring), criteria, job).Run(allowance);
}

}  // namespace batten::mesh
