#include "server/geometry/methods/quads/quad_mesher.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/hash_tables.h"
#include "server/base/parallel.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/jacobian.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/fit/interpolation.h"
#include "server/geometry/tessellate/space_polygon.h"

namespace batten::quads {
namespace {

// Shared among the outline's sides by their lengths. Each gets at least one.
constexpr int kStraightPoints = 20;
// The best alignments are placed roughly, and the best of those with care.
constexpr size_t kRoughTrials = 4000;
constexpr size_t kCloseTrials = 40;
// What a block costs, against the alignment's weights and against a mesh's quality.
constexpr double kBlockWeight = 0.5;
constexpr double kBlockQuality = 0.012;
constexpr size_t kMostQuads = 1'000'000;
constexpr double kLeastQuality = 1e-9;

struct Candidate {
  const Layout* layout;
  double score;
  std::vector<double> places;
  double merit;
};

// The outline as the paper's symbols.
std::vector<Turn> SymbolsOf(const Outline& outline) {
  const std::vector<Outline::Corner>& corners = outline.corners();
  std::vector<Turn> turns(corners.empty() ? kStraightPoints : 0, Turn::kStraight);
  for (size_t i = 0; i < corners.size(); ++i) {
    const double length = (i + 1 < corners.size() ? corners[i + 1].place : 1) - corners[i].place;
    turns.push_back(corners[i].turn);
    turns.insert(turns.end(), static_cast<size_t>(std::ceil(kStraightPoints * length)),
                 Turn::kStraight);
  }
  return turns;
}

// The alignment says which vertices lie at corners. Those between are spread evenly. Places start
// from the layout's vertex 0.
std::vector<double> PlacesOf(const Outline& outline, std::span<const Turn> symbols,
                             const Alignment& alignment, int first) {
  const auto count = static_cast<int>(alignment.points.size());
  std::vector<std::pair<int, double>> anchors;
  for (int i = 0; i < count; ++i) {
    if (symbols[alignment.points[i]] != Turn::kStraight)
      anchors.emplace_back(i, outline.corners()[anchors.size()].place);
  }
  if (anchors.empty()) anchors.emplace_back(0, 0);
  anchors.emplace_back(count, 1);
  std::vector<double> places(count);
  for (size_t anchor = 1; anchor < anchors.size(); ++anchor) {
    const auto [from, start] = anchors[anchor - 1];
    const auto [to, end] = anchors[anchor];
    for (int i = from; i < to; ++i)
      places[(first + i) % count] = std::lerp(start, end, 1.0 * (i - from) / (to - from));
  }
  for (int vertex = 0; vertex < first; ++vertex) places[vertex] -= 1;
  return places;
}

std::vector<Candidate> AlignAll(const Outline& outline) {
  const std::vector<Turn> symbols = SymbolsOf(outline);
  const double corners = kCornerWeight * static_cast<double>(outline.corners().size());
  std::vector<Candidate> candidates;
  for (const Layout& layout : Catalogue()) {
    for (int first = 0;
         first < std::ssize(layout.valences) && layout.valences.size() >= outline.corners().size();
         ++first) {
      const Alignment alignment = Align(symbols, layout.valences, first);
      const double score = alignment.score - corners;
      if (score > -kCornerWeight / 2)
        candidates.push_back({&layout, score, PlacesOf(outline, symbols, alignment, first),
                              score - kBlockWeight * static_cast<double>(layout.quads.size())});
    }
  }
  return candidates;
}

void KeepBest(std::vector<Candidate>& candidates, size_t count) {
  std::ranges::stable_sort(candidates, Paced(), [](const Candidate& own) { return -own.merit; });
  if (candidates.size() > count)
    candidates.erase(candidates.begin() + static_cast<ptrdiff_t>(count), candidates.end());
}

// Small meshes get many sweeps. A large one starts from a good coarse one.
void Improve(BlockMesh& mesh, int most_sweeps) {
  mesh.Improve(std::clamp(static_cast<int>(300'000 / mesh.points().size()), 2, most_sweeps));
  for (int round = 0; round < 4 && most_sweeps > 10 && mesh.Quality() <= kLeastQuality; ++round)
    mesh.Improve(10);
}

absl::Status Rate(const Outline& outline, int levels, int sweeps,
                  std::vector<Candidate>& candidates) {
  return ParallelFor(candidates.size(), [&](size_t i) {
    Candidate& own = candidates[i];
    BlockMesh mesh(outline, *own.layout, own.places);
    for (int level = 0; level <= levels; ++level) {
      if (level > 0) mesh.Refine();
      Improve(mesh, sweeps);
    }
    // A border that cuts across the outline flatters its quads.
    own.merit = mesh.Quality() - kBlockQuality * static_cast<double>(own.layout->quads.size()) -
                3 * mesh.Sag() / outline.diagonal();
    return absl::OkStatus();
  });
}

bool IsValid(const BlockMesh& mesh) {
  return mesh.Quality() > kLeastQuality && !FindCrossing(mesh.Border());
}

// Refines it as far as asked, and returns whether it is then valid.
bool Finish(const QuadOptions& options, int least_levels, QuadMesh& quads) {
  BlockMesh& mesh = quads.mesh;
  for (;; ++quads.levels) {
    if (quads.matched) Improve(mesh, 60);
    quads.max_error = mesh.Sag();
    const bool is_full = 4 * mesh.blocks().size() * mesh.side() * mesh.side() > kMostQuads;
    if (quads.levels == options.levels || is_full) return IsValid(mesh);
    if (!options.levels && quads.levels >= least_levels &&
        quads.max_error <= options.share * quads.tolerance && IsValid(mesh))
      return true;
    if (quads.levels >= 4 && !IsValid(mesh)) return false;
    mesh.Refine();
  }
}

// Each triangle of the polygon as three quads, which are always convex.
std::optional<BlockMesh> FromTriangles(const Outline& outline) {
  const std::vector<Vec2>& points = outline.points();
  const auto count = static_cast<int>(points.size());
  std::vector<Vec3> corners;
  std::vector<double> places;
  HashMap<std::pair<int, int>, int> middles;
  for (int i = 0; i < count; ++i) {
    corners.emplace_back(points[i].x(), points[i].y(), 0);
    places.insert(places.end(),
                  {outline.PlaceOf(i), (outline.PlaceOf(i) + outline.PlaceOf(i + 1)) / 2});
    middles[std::minmax(i, (i + 1) % count)] = 2 * i + 1;
  }
  const std::vector<int> triangles = mesh::CutPolygon(corners);
  if (triangles.empty()) return std::nullopt;
  std::vector<Vec2> inner;
  const auto add = [&](const Vec2& point) {
    inner.push_back(point);
    return 2 * count + static_cast<int>(inner.size()) - 1;
  };
  const auto middle = [&](int a, int b) {
    const auto [entry, added] = middles.try_emplace(std::minmax(a, b));
    if (added) entry->second = add((points[a] + points[b]) / 2);
    return entry->second;
  };
  Layout layout;
  for (size_t first = 0; first < triangles.size(); first += 3) {
    const auto corner = [&](size_t k) { return triangles[first + k % 3]; };
    const int centre = add((points[corner(0)] + points[corner(1)] + points[corner(2)]) / 3);
    for (size_t k = 0; k < 3; ++k)
      layout.quads.push_back({2 * corner(k), middle(corner(k), corner(k + 1)), centre,
                              middle(corner(k), corner(k + 2))});
  }
  layout.vertices = 2 * count + static_cast<int>(inner.size());
  return BlockMesh(outline, layout, places, inner);
}

absl::StatusOr<NurbsPatches> Interpolated(const BlockMesh& mesh, int degree) {
  const size_t row = mesh.side() + 1;
  std::vector<double> along(row);
  for (size_t i = 0; i < row; ++i) along[i] = static_cast<double>(i) / mesh.side();
  NurbsPatches patches;
  for (const std::vector<int>& block : mesh.blocks()) {
    TensorArray grid{{row, row}, 2};
    for (const int vertex : block)
      grid.values.insert(grid.values.end(), {mesh.points()[vertex].x(), mesh.points()[vertex].y()});
    ASSIGN_OR_RETURN(NurbsDefinition spline,
                     Interpolate(std::move(grid), std::array{along, along}, {.degree = degree}));
    ASSIGN_OR_RETURN(auto patch, Nurbs::Create(std::move(spline)));
    patches.push_back(std::move(patch));
  }
  return patches;
}

// How far the patches' edges leave the mesh's, where those are on its border.
absl::StatusOr<double> BulgeOf(Compute& compute, const BlockMesh& mesh,
                               const NurbsPatches& patches) {
  std::vector<Vec3> ring;
  for (const Vec2& point : mesh.Border()) ring.emplace_back(point.x(), point.y(), 0);
  const BoxTree border(ring);
  double bulge = 0;
  const int side = mesh.side();
  for (const auto& patch : patches) {
    for (int edge = 0; edge < 4 * side; ++edge) {
      std::vector<double> at;
      for (const double t : {0.0, 1.0, 0.3, 0.5, 0.7}) {
        const int along = edge / 4;
        at.insert(at.end(), {(along + t) / side, 1.0 * (edge % 2)});
        if (edge % 4 >= 2) std::swap(at[at.size() - 2], at.back());
      }
      ASSIGN_OR_RETURN(const Buffer rows, patch->EvaluatePoints(compute, at, 0));
      const auto point = [&](size_t i) {
        return Vec3(rows.as<double>()[2 * i], rows.as<double>()[2 * i + 1], 0);
      };
      const double near = 1e-6 * (point(1) - point(0)).norm();
      if (!border.AnyMeets(Widened(Box3(point(0)), near)) ||
          !border.AnyMeets(Widened(Box3(point(1)), near)))
        continue;
      for (size_t i = 2; i < 5; ++i)
        bulge = std::max(bulge, 1.1 * DistanceToSegment(point(i), point(0), point(1)));
    }
  }
  return bulge;
}

}  // namespace

absl::StatusOr<QuadMesh> MeshOutline(const Outline& outline, const QuadOptions& options, Job& job) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  if (options.levels && (*options.levels < 0 || *options.levels > 7))
    return InvalidArgument("levels is %d; it must be from 0 to 7", *options.levels);
  const double tolerance =
      options.tolerance.value_or(options.levels ? 0 : 1e-3 * outline.diagonal());
  job.Report("matching", 0);
  std::vector<Candidate> candidates = AlignAll(outline);
  KeepBest(candidates, kRoughTrials);
  job.Report("placing", 0);
  RETURN_IF_ERROR(Rate(outline, std::min(options.levels.value_or(1), 1), 4, candidates));
  KeepBest(candidates, kCloseTrials);
  RETURN_IF_ERROR(Rate(outline, std::min(options.levels.value_or(3), 3), 15, candidates));
  KeepBest(candidates, 6);
  for (const Candidate& own : candidates) {
    QuadMesh quads{BlockMesh(outline, *own.layout, own.places), true, own.score, 0, tolerance};
    if (Finish(options, 1, quads)) return quads;
  }
  if (std::optional<BlockMesh> mesh = FromTriangles(outline)) {
    QuadMesh quads{*std::move(mesh), false, 0, 0, tolerance};
    if (Finish(options, 0, quads)) return quads;
  }
  return absl::FailedPreconditionError(
      "no valid quad mesh was found; the outline may have a sliver, so simplify it or split it "
      "into parts");
}

absl::StatusOr<NurbsPatches> PatchesOf(Compute& compute, QuadMesh& quads, Job& job) {
  ASSIGN_OR_RETURN(NurbsPatches patches, Interpolated(quads.mesh, 3));
  ASSIGN_OR_RETURN(const double bulge, BulgeOf(compute, quads.mesh, patches));
  bool is_sound = quads.tolerance == 0 || quads.max_error + bulge <= quads.tolerance;
  for (size_t i = 0; i < patches.size() && is_sound; ++i) {
    const absl::Status check = CheckJacobian(compute, *patches[i], job).status();
    if (!absl::IsInvalidArgument(check)) RETURN_IF_ERROR(check);
    is_sound = check.ok();
  }
  if (!is_sound) return Interpolated(quads.mesh, 1);
  quads.max_error += bulge;
  return patches;
}

}  // namespace batten::quads
