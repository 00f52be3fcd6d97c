#include "server/geometry/methods/lattice/bending.h"

#include <algorithm>
#include <cmath>

#include "kernels/base/status.h"

namespace batten::micro {
namespace {

// For the peaks of derivatives between their samples, and for what is not quadratic along an edge.
constexpr double kBendingMargin = 1.1;
// Inside a triangle a quadratic strays 4/3 as far as on the worst of its edges.
constexpr double kInsideOverEdge = 4.0 / 3;
// Edges are cut for this much more than their sag, so that few of the edges between them need
// cutting again.
constexpr double kSpare = 1.2;
constexpr double kMostParts = 64;
// A few are usual. After these, the error is reported as it stands.
constexpr int kMostRounds = 24;
constexpr size_t kMostTileTriangles = 4'000'000;
constexpr size_t kMostCreases = 64;

size_t CellHolding(const std::vector<double>& cuts, double at) {
  return std::upper_bound(cuts.begin() + 1, cuts.end() - 1, at) - cuts.begin() - 1;
}

absl::Status MeasureDerivatives(Compute& compute, const Paving::Volume& volume, Bending& bending) {
  Knots grid;
  Knots sizes(3);
  for (int axis = 0; axis < 3; ++axis) {
    for (const double at : grid.emplace_back(DenseLines(volume.patch->axes()[axis]))) {
      const double* cut = &volume.cuts[axis][CellHolding(volume.cuts[axis], at)];
      sizes[axis].push_back(cut[1] - cut[0]);
    }
  }
  // Where each second derivative is in a row.
  constexpr std::array<std::array<int, 3>, 3> kSecond = {{{4, 5, 6}, {5, 7, 8}, {6, 8, 9}}};
  return VisitGrid(compute, *volume.patch, grid, 2, [&](const GridIndex& index, const double* row) {
    const Vec3 size(sizes[0][index[0]], sizes[1][index[1]], sizes[2][index[2]]);
    const Eigen::Matrix3d first = Eigen::Matrix3d::Map(row + 3) * size.asDiagonal();
    // No eigenvalue exceeds the largest sum of a row.
    bending.stretch =
        std::max(bending.stretch,
                 std::sqrt((first.transpose() * first).cwiseAbs().rowwise().sum().maxCoeff()));
    // A mixed term 2 |a| |b| is at most a^2 + b^2.
    for (int i = 0; i < 3; ++i) {
      double sum = 0;
      for (int j = 0; j < 3; ++j) sum += Vec3(row + 3 * kSecond[i][j]).norm() * size[i] * size[j];
      bending.weights[i] = std::max(bending.weights[i], sum);
    }
  });
}

// Knots that could be creases often are not, as those of a circle.
absl::Status FindCreases(Compute& compute, const Paving::Volume& volume, int axis,
                         std::vector<Bending::Crease>& creases) {
  for (const double crease : volume.patch->axes()[axis].creases) {
    if (std::ranges::binary_search(volume.cuts[axis], crease)) continue;
    Knots grid;
    for (const ParameterAxis& own : volume.patch->axes()) grid.push_back(DenseLines(own));
    std::array<Buffer, 2> sides;
    for (int side = 0; side < 2; ++side) {
      grid[axis] = {side == 0 ? std::nextafter(crease, -HUGE_VAL) : crease};
      ASSIGN_OR_RETURN(sides[side], EvaluateWhole(compute, *volume.patch, grid, 1));
    }
    double jump = 0;
    for (size_t at = 3 + 3 * axis; at < sides[0].as<double>().size(); at += 12) {
      const Vec3 below(&sides[0].as<double>()[at]);
      const double own = (below - Vec3(&sides[1].as<double>()[at])).norm();
      if (own > 1e-9 * below.norm()) jump = std::max(jump, own);
    }
    const double* cut = &volume.cuts[axis][CellHolding(volume.cuts[axis], crease)];
    const double place = (crease - cut[0]) / (cut[1] - cut[0]);
    if (jump == 0) continue;
    auto known = std::ranges::lower_bound(creases, place - 1e-9, {}, &Bending::Crease::place);
    if (known == creases.end() || known->place > place + 1e-9)
      known = creases.insert(known, {place});
    known->jump = std::max(known->jump, kBendingMargin * jump * (cut[1] - cut[0]));
  }
  return absl::OkStatus();
}

void MeasureGrades(const Paving& paving, Bending& bending) {
  for (size_t number = 0; number < paving.size() && paving.graded(); ++number) {
    Pace(500);
    const Cell cell = paving.CellAt(number);
    std::array<double, 8> grades{};
    for (int k = 0; k < 8; ++k) grades[k] = paving.GradeAt(cell, Vec3(k & 1, k >> 1 & 1, k >> 2));
    for (int k = 0; k < 8; ++k) {
      for (const int along : {1, 2, 4}) {
        const int across = along == 4 ? 1 : 2 * along;
        const double step = grades[k ^ along] - grades[k];
        bending.grade_step = std::max(bending.grade_step, std::abs(step));
        bending.grade_twist = std::max(
            bending.grade_twist, std::abs(grades[k ^ along ^ across] - grades[k ^ across] - step));
      }
    }
  }
}

// A kink a from one end of a chord and b from the other takes it off by its jump times a b / (a +
// b). Grading may move the chord by up to `travel`, towards where that is largest.
double SagAtCreases(const Bending& bending, const Vec3& from, const Vec3& to, double travel) {
  double sag = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const auto [low, high] = std::minmax(from[axis], to[axis]);
    const std::vector<Bending::Crease>& creases = bending.creases[axis];
    for (auto crease = std::ranges::upper_bound(creases, low - travel, {}, &Bending::Crease::place);
         crease != creases.end() && crease->place < high + travel && low < high; ++crease) {
      Pace(5);
      const double at =
          std::clamp((low + high) / 2, crease->place - travel, crease->place + travel);
      sag += crease->jump * (at - low) * (high - at) / (high - low);
    }
  }
  return sag;
}

// The most by which the image of an edge's chord leaves the image of the edge.
double SagOf(const TileMesh& tile, const Bending& bending, const Seed& a, const Seed& b) {
  const double length = (b.base - a.base).lpNorm<1>();
  const double step = std::min(1.0, bending.grade_step * length);
  const bool is_straight = !tile.rule && a.shift.isZero(0) && b.shift.isZero(0);
  double sag = 0;
  const auto travel_of = [&](const Seed& seed) {
    return (tile.Place(seed, 1) - tile.Place(seed, 0)).norm();
  };
  const double travel =
      is_straight || bending.grade_step == 0 ? 0 : std::max(travel_of(a), travel_of(b));
  // The grades at its ends, at the extremes of what a cell can have.
  for (const auto& [from, to] : {std::pair(0.0, step), std::pair(1.0, 1 - step),
                                 std::pair(step, 0.0), std::pair(1 - step, 1.0)}) {
    const Vec3 start = tile.Place(a, from);
    const Vec3 chord = tile.Place(b, to) - start;
    double off_chord = 0;
    for (const double t : {0.25, 0.5, 0.75}) {
      if (is_straight) break;
      const Vec3 off = tile.Place(a.Toward(b, t), std::lerp(from, to, t)) - start - t * chord;
      // On a curved tile a point may slide along the chord at no cost.
      off_chord = std::max(
          off_chord, (tile.rule ? off.cross(chord.normalized()) : off).norm() / (4 * t * (1 - t)));
    }
    sag = std::max(sag, bending.weights.dot(chord.cwiseAbs2()) / 8 + bending.stretch * off_chord +
                            SagAtCreases(bending, start, start + chord, travel));
    if (is_straight || (bending.grade_step == 0 && from == 1)) break;
  }
  if (bending.grade_twist == 0) return sag;
  // Along the edge the grade's second derivative is at most its twist times length^2.
  return sag + bending.stretch * travel * bending.grade_twist * length * length / 8;
}

// Where that can be done exactly, it takes far fewer triangles than closing in on the creases.
void CutAtCreases(TileMesh& tile, const Bending& bending) {
  const bool moves = tile.rule || std::ranges::any_of(tile.seeds, [](const Seed& seed) {
                       return !seed.shift.isZero(0);
                     });
  for (int axis = 0; axis < 3; ++axis) {
    if (moves || bending.creases[axis].size() > kMostCreases) continue;
    for (const Bending::Crease& crease : bending.creases[axis]) {
      const double place = crease.place;
      tile.SplitEdges([&](uint32_t from, uint32_t to) -> std::vector<Seed> {
        const Seed& a = tile.seeds[from];
        const Seed& b = tile.seeds[to];
        if (std::min(a.base[axis], b.base[axis]) > place - 1e-9 ||
            std::max(a.base[axis], b.base[axis]) < place + 1e-9)
          return {};
        return {a.Toward(b, (place - a.base[axis]) / (b.base[axis] - a.base[axis]))};
      });
    }
  }
}

class TileRefiner {
 public:
  TileRefiner(TileMesh& tile, const Bending& bending, double tolerance)
      : tile_(tile),
        bending_(bending),
        tolerance_(tolerance),
        scale_(tile.facets.empty() ? 1 : kInsideOverEdge) {}

  absl::StatusOr<double> Run() {
    for (int round = 0; round < kMostRounds; ++round) {
      if (round >= 2) ForceLongestEdges();
      if (!tile_.SplitEdges([&](uint32_t from, uint32_t to) { return SeedsIn(from, to); })) break;
      if (std::max(tile_.facets.size(), tile_.seeds.size()) > kMostTileTriangles)
        return TooLarge("tolerance needs over %d triangles in each tile; loosen it",
                        kMostTileTriangles);
    }
    double reached = 0;
    for (const auto& [corners, cap] : tile_.facets) {
      for (int k = 0; k < 3; ++k)
        reached = std::max(reached, ErrorOf(corners[k], corners[(k + 1) % 3]));
    }
    for (const std::vector<uint32_t>& line : tile_.lines) {
      for (size_t i = 1; i < line.size(); ++i)
        reached = std::max(reached, ErrorOf(line[i - 1], line[i]));
    }
    return reached;
  }

 private:
  double ErrorOf(uint32_t from, uint32_t to) {
    Pace(30);
    const auto [entry, added] = errors_.try_emplace(std::minmax(from, to));
    if (!added) return entry->second;
    Pace(1000);
    // The same ends first on opposite faces, so that rounding cannot split them differently.
    if (tile_.seeds[to].key() < tile_.seeds[from].key()) std::swap(from, to);
    return entry->second = scale_ * SagOf(tile_, bending_, tile_.seeds[from], tile_.seeds[to]);
  }

  // The same for an edge and its twin in the opposite face.
  std::array<double, 6> NameOf(uint32_t from, uint32_t to) const {
    const Seed& a = tile_.seeds[from];
    const Seed& b = tile_.seeds[to];
    const Vec3 sum = a.base + b.base;
    return Seed{(sum.array() == 2).select(0, sum), a.shift + b.shift}.key();
  }

  // Beside a long edge that only just passes, shorter ones could fail for ever.
  void ForceLongestEdges() {
    forced_.clear();
    for (const auto& [corners, cap] : tile_.facets) {
      const auto error = [&](int k) { return ErrorOf(corners[k], corners[(k + 1) % 3]); };
      if (std::max({error(0), error(1), error(2)}) <= tolerance_) continue;
      const int longest = std::ranges::max({0, 1, 2}, {}, [&](int k) {
        const Seed& a = tile_.seeds[corners[k]];
        const Seed& b = tile_.seeds[corners[(k + 1) % 3]];
        return (tile_.Place(a, 0.5) - tile_.Place(b, 0.5)).squaredNorm();
      });
      forced_.insert(NameOf(corners[longest], corners[(longest + 1) % 3]));
    }
  }

  std::vector<Seed> SeedsIn(uint32_t from, uint32_t to) {
    if (tile_.seeds.size() > kMostTileTriangles) return {};
    const double error = ErrorOf(from, to);
    int parts = forced_.contains(NameOf(from, to)) ? 2 : 1;
    // A sag falls with the square of the length.
    if (error > tolerance_)
      parts =
          static_cast<int>(std::min(std::ceil(std::sqrt(kSpare * error / tolerance_)), kMostParts));
    std::vector<Seed> seeds(parts - 1);
    for (int i = 1; i < parts; ++i)
      seeds[i - 1] = tile_.seeds[from].Toward(tile_.seeds[to], 1.0 * i / parts);
    return seeds;
  }

  TileMesh& tile_;
  const Bending& bending_;
  double tolerance_;
  double scale_;
  HashMap<EdgeKey, double> errors_;
  HashSet<std::array<double, 6>> forced_;
};

}  // namespace

absl::StatusOr<Bending> Bending::Of(const Paving& paving) {
  Bending bending;
  for (const Paving::Volume& volume : paving.volumes()) {
    RETURN_IF_ERROR(MeasureDerivatives(paving.compute(), volume, bending));
    for (int axis = 0; axis < 3; ++axis)
      RETURN_IF_ERROR(FindCreases(paving.compute(), volume, axis, bending.creases[axis]));
  }
  bending.stretch *= kBendingMargin;
  bending.weights *= kBendingMargin;
  MeasureGrades(paving, bending);
  return bending;
}

absl::StatusOr<double> RefineTile(TileMesh& tile, const Bending& bending, double tolerance) {
  CutAtCreases(tile, bending);
  return TileRefiner(tile, bending, tolerance).Run();
}

}  // namespace batten::micro
