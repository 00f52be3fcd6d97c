#include "server/geometry/tessellate/patch/face.h"

#include <bit>
#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/differential.h"
#include "server/geometry/core/knot_clusters.h"

namespace batten::mesh {
namespace {

// A cell is a stretch of one parameter over which the surface is close to a parabola.
constexpr int kLinesPerCell = 3;
constexpr int kMaxHalvingRounds = 40;
constexpr size_t kBatchPoints = 1 << 16;
constexpr size_t kMaxCurveBlocks = 4096;
constexpr size_t kMaxBlocksAlong = 256;

double JustBelow(double value) { return std::nextafter(value, -INFINITY); }

absl::StatusOr<std::vector<double>> Kinks(const SpaceView& curve, double least_kink) {
  const std::vector<double>& creases = curve.axis(0).creases;
  std::vector<Vec2> sides;
  for (const double crease : creases) {
    sides.emplace_back(JustBelow(crease), 0);
    sides.emplace_back(crease, 0);
  }
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, curve.Evaluate(sides, 1));
  std::vector<double> kinks;
  for (size_t i = 0; i < creases.size(); ++i) {
    if (AngleBetween(jets[2 * i].du, jets[2 * i + 1].du) > least_kink) kinks.push_back(creases[i]);
  }
  return kinks;
}

// With `most_blocks` above 0, also cuts at enough breaks to give up to that many pieces.
std::vector<Interval> Cut(const ParameterAxis& axis, std::vector<double> cuts, size_t most_blocks) {
  const Interval domain = axis.domain();
  if (most_blocks > 0 && axis.even_blocks > 0) {
    for (int i = 1; i < axis.even_blocks; ++i)
      cuts.push_back(domain.At(1.0 * i / axis.even_blocks));
    std::ranges::sort(cuts);
  } else if (most_blocks > 0) {
    const size_t spans = axis.breaks.size() - 1;
    const size_t stride = std::bit_ceil((spans + most_blocks - 1) / most_blocks);
    for (size_t i = stride; i < spans; i += stride) cuts.push_back(axis.breaks[i]);
    std::ranges::sort(cuts);
  }
  std::vector<Interval> pieces;
  double start = domain.min;
  for (const double cut : cuts) {
    if (JustBelow(cut) > start) pieces.push_back({start, JustBelow(cut)});
    start = cut;
  }
  pieces.push_back({start, domain.max});
  return pieces;
}

// The knot spans in `range`, each in as many cells as its degree can fill with cubics.
std::vector<Interval> FirstCells(const ParameterAxis& axis, const Interval& range) {
  const int parts = (axis.degree + 2) / 3;
  std::vector<Interval> cells;
  for (auto next = std::ranges::upper_bound(axis.breaks, range.min);
       next != axis.breaks.end() && next[-1] < range.max; ++next) {
    const Interval span{range.Clamp(next[-1]), range.Clamp(*next)};
    for (int i = 0; i < parts; ++i) {
      cells.push_back({span.At(1.0 * i / parts), span.At((i + 1.0) / parts)});
    }
  }
  return cells;
}

std::vector<double> LinesOf(std::span<const Interval> cells, int lines_per_cell) {
  std::vector<double> lines;
  for (const Interval& cell : cells) {
    for (int i = 0; i <= lines_per_cell; ++i) lines.push_back(cell.At(1.0 * i / lines_per_cell));
  }
  std::ranges::sort(lines);
  lines.erase(std::ranges::unique(lines).begin(), lines.end());
  return lines;
}

// Positions at `along` on `axis` and `across` on the other, with `across` varying fastest.
absl::StatusOr<std::vector<Vec3>> SampleRows(const SpaceView& view, int axis,
                                             std::span<const double> along,
                                             std::span<const double> across) {
  std::vector<Vec3> rows;
  if (view.is_curve()) {
    std::vector<Vec2> points;
    for (const double t : along) points.emplace_back(t, 0);
    ASSIGN_OR_RETURN(const std::vector<Jet> jets, view.Evaluate(points, 0));
    for (const Jet& jet : jets) rows.push_back(jet.point);
    return rows;
  }
  if (axis == 0) return view.EvaluateGrid(along, across);
  ASSIGN_OR_RETURN(const std::vector<Vec3> columns, view.EvaluateGrid(across, along));
  for (size_t i = 0; i < along.size(); ++i) {
    for (size_t j = 0; j < across.size(); ++j) rows.push_back(columns[j * along.size() + i]);
  }
  return rows;
}

// Whether five evenly spaced rows of points lie within `resolution` of parabolas.
bool IsParabolic(const Vec3* rows, size_t width, double resolution) {
  for (size_t j = 0; j < width; ++j) {
    const auto at = [&](size_t row) -> const Vec3& { return rows[row * width + j]; };
    if ((at(1) - (3 * at(0) + 6 * at(2) - at(4)) / 8).norm() > resolution ||
        (at(3) - (3 * at(4) + 6 * at(2) - at(0)) / 8).norm() > resolution) {
      return false;
    }
  }
  return true;
}

// Halves cells until they are parabolic. This finds what uneven weights squeeze into a small part
// of a span.
absl::StatusOr<std::vector<Interval>> RefineCells(const SpaceView& view, int axis,
                                                  std::vector<Interval> cells,
                                                  std::span<const double> across,
                                                  double resolution) {
  std::vector<Interval> finished;
  const size_t batch = std::max<size_t>(kBatchPoints / (5 * across.size()), 1);
  for (int round = 0; round < kMaxHalvingRounds && !cells.empty(); ++round) {
    std::vector<Interval> halves;
    for (size_t first = 0; first < cells.size(); first += batch) {
      const auto some = std::span(cells).subspan(first, std::min(batch, cells.size() - first));
      std::vector<double> along;
      for (const Interval& cell : some) {
        for (int i = 0; i <= 4; ++i) along.push_back(cell.At(i / 4.0));
      }
      ASSIGN_OR_RETURN(const std::vector<Vec3> rows, SampleRows(view, axis, along, across));
      for (size_t i = 0; i < some.size(); ++i) {
        if (IsParabolic(&rows[5 * i * across.size()], across.size(), resolution)) {
          finished.push_back(some[i]);
        } else {
          halves.push_back({some[i].min, some[i].At(0.5)});
          halves.push_back({some[i].At(0.5), some[i].max});
        }
      }
    }
    cells = std::move(halves);
  }
  finished.insert(finished.end(), cells.begin(), cells.end());
  return finished;
}

}  // namespace

absl::Status PlaceLines(Face& face, double resolution) {
  const SpaceView& view = *face.view;
  std::vector<double> across = {0};
  if (!view.is_curve()) across = LinesOf(FirstCells(view.axis(1), face.range[1]), 2);
  for (int axis = 0; axis < (view.is_curve() ? 1 : 2); ++axis) {
    ASSIGN_OR_RETURN(
        const std::vector<Interval> cells,
        RefineCells(view, axis, FirstCells(view.axis(axis), face.range[axis]), across, resolution));
    face.lines[axis] = LinesOf(cells, kLinesPerCell);
    across = LinesOf(cells, 2);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Face>> CutFaces(const SpaceView& view, int patch, double least_kink,
                                           double distance, bool by_block) {
  std::vector<Face> faces;
  if (view.is_curve()) {
    ASSIGN_OR_RETURN(std::vector<double> kinks, Kinks(view, least_kink));
    for (const Interval& u : Cut(view.axis(0), std::move(kinks), by_block ? kMaxCurveBlocks : 0)) {
      faces.push_back({.view = &view, .patch = patch, .range = {u, Interval{0, 0}}});
    }
    return faces;
  }
  const size_t most_blocks = by_block ? kMaxBlocksAlong : 0;
  std::array<std::vector<Interval>, 2> pieces;
  double thinness = INFINITY;
  for (const int axis : {0, 1}) {
    const ParameterAxis& other = view.axis(1 - axis);
    const auto sample = [&](std::span<const double> along) {
      return SampleRows(view, axis, along, LinesOf(FirstCells(other, other.domain()), 2));
    };
    ASSIGN_OR_RETURN(const auto clusters, FindKnotClusters(view.axis(axis).breaks, sample));
    std::vector<double> cuts = view.axis(axis).creases;
    for (const KnotCluster& cluster : clusters) {
      if (cluster.length <= distance) continue;
      thinness = std::min(thinness, cluster.thinness);
      // Blocks must stay where they are as edits move the surface.
      if (by_block) continue;
      cuts.push_back(cluster.range.min);
      if (cluster.range.max < view.axis(axis).domain().max) cuts.push_back(cluster.range.max);
    }
    std::ranges::sort(cuts);
    pieces[axis] = Cut(view.axis(axis), std::move(cuts), most_blocks);
  }
  const auto& [along_u, along_v] = pieces;
  const bool triangular = view.patch().triangular();
  faces.reserve(along_u.size() * along_v.size());
  for (const Interval& u : along_u) {
    for (const Interval& v : along_v) {
      faces.push_back({.view = &view,
                       .patch = patch,
                       .range = {u, v},
                       .triangular = triangular,
                       .thinness = thinness});
    }
  }
  return faces;
}

}  // namespace batten::mesh
