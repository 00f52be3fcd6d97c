#include "server/geometry/methods/lattice/lattice_mesher.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "server/base/parallel.h"
#include "server/geometry/methods/lattice/bending.h"

namespace batten::micro {
namespace {

// What a binary STL can count, by a wide margin.
constexpr int64_t kMostLatticeTriangles = 2'000'000'000;
// Cells are gathered until they have this many triangles, which then still fit one message.
constexpr size_t kBatchTriangles = 16'000;

// The tile with the caps of some faces.
struct Variant {
  Variant(const TileMesh& tile, int outer_faces) {
    constexpr uint32_t kUnused = UINT32_MAX;
    std::vector<uint32_t> numbers(tile.seeds.size(), kUnused);
    const auto use = [&](uint32_t vertex) {
      if (numbers[vertex] != kUnused) return numbers[vertex];
      Pace();
      numbers[vertex] = vertices.size();
      vertices.push_back(vertex);
      return numbers[vertex];
    };
    for (const auto& [corners, cap] : tile.facets) {
      if (cap < 0 || (outer_faces >> cap & 1) != 0)
        std::ranges::transform(corners, std::back_inserter(triangles), use);
    }
    for (const std::vector<uint32_t>& line : tile.lines) {
      for (size_t i = 1; i < line.size(); ++i)
        segments.insert(segments.end(), {use(line[i - 1]), use(line[i])});
    }
  }

  // Of the tile. The indices below count among these.
  std::vector<uint32_t> vertices;
  std::vector<uint32_t> triangles;
  std::vector<uint32_t> segments;
};

class LatticeMesher final : public Tessellator {
 public:
  LatticeMesher(const Paving& paving, TileMesh tile, TessellationSummary summary)
      : paving_(paving),
        tile_(std::move(tile)),
        twins_{tile_.Twins(0), tile_.Twins(1), tile_.Twins(2)},
        summary_(std::move(summary)) {
    std::map<int, int64_t> cells;
    for (size_t number = 0; number < paving.size(); ++number) {
      Pace(50);
      ++cells[paving.OuterFaces(paving.CellAt(number))];
    }
    for (const auto& [outer, count] : cells) {
      const Variant& variant = variants_.try_emplace(outer, tile_, outer).first->second;
      summary_.triangles += count * std::ssize(variant.triangles) / 3;
      summary_.segments += count * std::ssize(variant.segments) / 2;
      summary_.open_edges += count * CountOpenEdges(outer);
    }
    for (size_t vertex = 0; vertex < tile_.seeds.size() && !paving.graded(); ++vertex) {
      Pace(500);
      places_.push_back(tile_.Place(tile_.seeds[vertex], 0));
    }
  }

  bool done() const override { return next_ == paving_.size(); }
  TessellationSummary Summary() const override { return summary_; }

  absl::StatusOr<std::vector<Mesh>> Next(Job& job) override {
    job.Report("meshing", static_cast<double>(next_) / static_cast<double>(paving_.size()));
    const int number = paving_.CellAt(next_).volume;
    const Paving::Volume& volume = paving_.volumes()[number];
    std::vector<Mesh> meshes = {{.patch = number}, {.patch = number, .corners = 2}};
    std::vector<double> parameters;
    std::vector<std::pair<Cell, const Variant*>> cells;
    const size_t most_cells =
        std::max<size_t>(kBatchTriangles / std::max(tile_.facets.size(), tile_.seeds.size()), 1);
    for (; next_ < volume.first + Product(volume.counts) && cells.size() < most_cells; ++next_) {
      const Cell cell = paving_.CellAt(next_);
      const Variant& variant =
          *cells.emplace_back(cell, &variants_.at(paving_.OuterFaces(cell))).second;
      const auto first = static_cast<uint32_t>(parameters.size() / 3);
      for (const uint32_t index : variant.triangles) meshes[0].indices.push_back(first + index);
      for (const uint32_t index : variant.segments) meshes[1].indices.push_back(first + index);
      AppendParameters(cell, variant, parameters);
    }
    for (size_t first = 0; first < meshes[0].indices.size() && volume.jacobian.mirrored();
         first += 3)
      std::swap(meshes[0].indices[first + 1], meshes[0].indices[first + 2]);
    ASSIGN_OR_RETURN(Buffer points, volume.patch->EvaluatePoints(paving_.compute(), parameters, 0));
    double* point = points.as<double>().data();
    for (const auto& [cell, variant] : cells) {
      for (const uint32_t vertex : variant->vertices) {
        if (tile_.WallsOf(vertex) != 0) Share(cell, static_cast<int>(vertex), point);
        point += 3;
      }
    }
    std::erase_if(meshes, [](const Mesh& mesh) { return mesh.indices.empty(); });
    for (Mesh& mesh : meshes)
      mesh.positions.assign(points.as<double>().begin(), points.as<double>().end());
    return meshes;
  }

 private:
  // Those that a neighbour does not close.
  int64_t CountOpenEdges(int outer) const {
    return std::ranges::count_if(
        OpenEdges(tile_, static_cast<mesh::Walls>(~outer)), [&](const mesh::RimEdge& edge) {
          const int inner = tile_.WallsOf(edge[0]) & tile_.WallsOf(edge[1]) & ~outer;
          for (int face = 0; face < 6; ++face) {
            if ((inner >> face & 1) != 0 && twins_[face / 2][edge[0]] >= 0 &&
                twins_[face / 2][edge[1]] >= 0)
              return false;
          }
          return true;
        });
  }

  // On a curved tile, the grade is that of where the vertex ends up. Each try comes about ten times
  // nearer, and Aitken's rule takes the limit.
  Vec3 GradedPlace(const Cell& cell, const Seed& seed) const {
    const double first = paving_.GradeAt(cell, seed.base);
    if (!tile_.rule) return tile_.Place(seed, first);
    const double second = paving_.GradeAt(cell, tile_.Place(seed, first));
    const double third = paving_.GradeAt(cell, tile_.Place(seed, second));
    const double ratio =
        second == first ? 0 : std::clamp((third - second) / (second - first), -0.5, 0.5);
    return tile_.Place(seed, second + (third - second) / (1 - ratio));
  }

  void AppendParameters(const Cell& cell, const Variant& variant,
                        std::vector<double>& parameters) const {
    const Box region = paving_.RegionOf(cell);
    for (const uint32_t vertex : variant.vertices) {
      Pace(places_.empty() ? 500 : 10);

      const Vec3 place = places_.empty() ? GradedPlace(cell, tile_.seeds[vertex]) : places_[vertex];
      for (int axis = 0; axis < 3; ++axis)
        parameters.push_back(region[axis].At(std::max(place[axis], 0.0)));
    }
  }

  // A vertex in a face takes the position that the first of its cells found. Evaluating it again
  // could differ in the last bit, on another device or in another volume.
  void Share(const Cell& cell, int vertex, double* point) {
    Pace();
    using Use = std::pair<size_t, int>;
    absl::InlinedVector<Use, 8> uses = {{paving_.NumberOf(cell), vertex}};
    absl::InlinedVector<Cell, 8> cells = {cell};
    for (size_t i = 0; i < uses.size(); ++i) {
      const int own = uses[i].second;
      for (auto faces = tile_.WallsOf(own); faces != 0; faces &= faces - 1) {
        const int face = std::countr_zero(faces);
        const std::optional<Cell> beyond = paving_.Beyond(cells[i], face);
        if (!beyond || twins_[face / 2][own] < 0) continue;
        const Use use(paving_.NumberOf(*beyond), twins_[face / 2][own]);
        if (std::ranges::count(uses, use) > 0) continue;
        uses.push_back(use);
        cells.push_back(*beyond);
      }
    }
    if (uses.size() == 1) return;
    const auto entry =
        shared_.try_emplace(std::ranges::min(uses), Shared{Vec3(point), uses.size()}).first;
    Vec3::Map(point) = entry->second.position;
    if (--entry->second.uses_left == 0) shared_.erase(entry);
  }

  struct Shared {
    Vec3 position;
    size_t uses_left;
  };

  const Paving& paving_;
  TileMesh tile_;
  std::array<std::vector<int>, 3> twins_;
  TessellationSummary summary_;
  // By the faces that have no neighbour.
  std::map<int, Variant> variants_;
  // Of the tile's vertices, unless it is graded.
  std::vector<Vec3> places_;
  // By a cell's number and a vertex of the tile.
  HashMap<std::pair<size_t, int>, Shared> shared_;
  size_t next_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Tessellator>> MeshLattice(const Paving& paving, const Tile& tile,
                                                         const TessellationOptions& options) {
  RETURN_IF_ERROR(Validate(options));
  ASSIGN_OR_RETURN(const Bending bending, Bending::Of(paving));
  Patches volumes;
  for (const Paving::Volume& volume : paving.volumes()) volumes.push_back(volume.patch);
  const Box bounds = BoundInSpace(volumes);
  const double usual =
      std::min(1e-3 * std::hypot(bounds[0].length(), bounds[1].length(), bounds[2].length()),
               bending.stretch / 100);
  TessellationSummary summary{
      .tolerance = options.tolerance.value_or(std::max(usual, 4 * options.rounding))};
  RETURN_IF_ERROR(CheckRounding(summary.tolerance, options.rounding));
  const double room = summary.tolerance - options.rounding;

  // The tile's own mesh gets what the cells' bending seems not to need. Matching its faces may add
  // as much again, and then it is made anew.
  TileMesh mesh;
  const auto own_error = [&] { return bending.stretch * (mesh.error + mesh.matching); };
  for (const double share : {bending.weights.sum() < room ? 0.8 : 0.5, 0.28}) {
    ASSIGN_OR_RETURN(mesh, tile.mesh(share * room / bending.stretch));
    if (own_error() <= 0.85 * room) break;
  }
  if (mesh.facets.empty() && mesh.lines.empty())
    return InvalidArgument("tile: it has no area or length");
  ASSIGN_OR_RETURN(const double sag,
                   RefineTile(mesh, bending, std::max(room - own_error(), 0.1 * room)));
  summary.max_error = own_error() + sag + options.rounding;
  summary.tolerance_met = summary.max_error <= summary.tolerance * (1 + 1e-12);
  if (!summary.tolerance_met)
    summary.warnings.emplace_back(
        "the tolerance is finer than the tile is smooth, fits its cube, or has matching faces");
  auto mesher = std::make_unique<LatticeMesher>(paving, std::move(mesh), std::move(summary));
  if (mesher->Summary().triangles + mesher->Summary().segments > kMostLatticeTriangles)
    return TooLarge("the lattice would have %d triangles; the limit is %d",
                    mesher->Summary().triangles, kMostLatticeTriangles);
  return mesher;
}

}  // namespace batten::micro
