#include "server/geometry/methods/meshes/cubic_scheme.h"

#include <Eigen/QR>
#include <complex>
#include <numbers>

#include "kernels/base/status.h"

namespace batten::meshes {
namespace {

constexpr int kRings = 3;
// In the conformal chart, triangles at a vertex shrink by only 2^(-6 / valence) a level. Past this
// that costs more levels than the correction is worth.
constexpr int kMostCorrectedValence = 12;

// Calls visit(sector, a, b) for each point of the rings around a vertex, at a steps along the
// sector's first side and b along its second.
template <typename Visit>
void ForEachRingPoint(int valence, Visit visit) {
  for (int sector = 0; sector < valence; ++sector) {
    for (int b = 0; b < kRings; ++b) {
      for (int a = 1; a + b <= kRings; ++a) visit(sector, a, b);
    }
  }
}

// A vertex and its rings in that order; or nothing, unless those are all regular.
std::vector<int> RingsAround(const Level& level, int vertex, int valence) {
  std::vector<int> rings = {vertex};
  int spoke = level.Leaving(vertex);
  int row = spoke;
  int edge = spoke;
  bool regular = true;
  ForEachRingPoint(valence, [&](int sector, int a, int b) {
    if (!regular) return;
    if (a > 1) {
      edge = HalfEdges::Next(level.Twin(HalfEdges::Next(level.Twin(HalfEdges::Next(edge)))));
    } else if (b > 0) {
      edge = row = level.Twin(HalfEdges::Previous(level.Twin(HalfEdges::Next(row))));
    } else if (sector > 0) {
      edge = row = spoke = level.Around(spoke);
    }
    rings.push_back(level.To(edge));
    regular = level.InnerValence(rings.back()) == 6 &&
              (a + b == kRings || level.InnerValence(level.From(HalfEdges::Previous(edge))) == 6);
  });
  return regular ? rings : std::vector<int>();
}

// A vertex of that valence, in a regular mesh wide enough that its border does not matter.
Level Star(Compute& compute, int valence) {
  const auto vertex = [&](int sector, int a, int b) -> uint32_t {
    const int ring = a + b;
    return ring == 0 ? 0
                     : 1 + valence * ring * (ring - 1) / 2 + (sector * ring + b) % (valence * ring);
  };
  constexpr int kSide = kRings + 2;
  std::vector<uint32_t> triangles;
  for (int s = 0; s < valence; ++s) {
    for (int a = 0; a < kSide; ++a) {
      for (int b = 0; a + b < kSide; ++b) {
        triangles.insert(triangles.end(),
                         {vertex(s, a, b), vertex(s, a + 1, b), vertex(s, a, b + 1)});
        if (a + b + 1 < kSide)
          triangles.insert(triangles.end(),
                           {vertex(s, a + 1, b), vertex(s, a + 1, b + 1), vertex(s, a, b + 1)});
      }
    }
  }
  const HalfEdges edges = HalfEdges::Link(triangles, vertex(0, kSide + 1, 0));
  std::vector<int> sources;
  return Level::OfFans(compute, edges.origins(), edges.twins(), sources);
}

// The conformal map z^(6 / valence), which opens the sectors to fill the plane.
std::vector<std::complex<double>> ChartOf(int valence) {
  std::vector<std::complex<double>> chart = {0};
  ForEachRingPoint(valence, [&](int sector, int a, int b) {
    const std::complex<double> z = 1.0 * a + std::polar(1.0 * b, std::numbers::pi / 3);
    chart.push_back(std::pow(z, 6.0 / valence) *
                    std::polar(1.0, 2 * std::numbers::pi * sector / valence));
  });
  return chart;
}

// The least change to weights, among those that are not 0, that makes them reproduce cubics at
// `target`.
Eigen::VectorXd LeastChange(const Eigen::VectorXd& weights,
                            std::span<const std::complex<double>> chart,
                            std::complex<double> target) {
  Eigen::MatrixXd monomials = Eigen::MatrixXd::Zero(10, weights.size());
  for (int point = 0; point < weights.size(); ++point) {
    const std::complex<double> z = chart[point] - target;
    for (int i = 0, row = 0; i <= 3 && std::abs(weights[point]) > 1e-12; ++i) {
      for (int j = 0; i + j <= 3; ++j)
        monomials(row++, point) = std::pow(z.real(), i) * std::pow(z.imag(), j);
    }
  }
  Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd> solver;
  solver.setThreshold(1e-12);
  return solver.compute(monomials).solve(Eigen::VectorXd::Unit(10, 0) - monomials * weights);
}

}  // namespace

absl::Status CubicScheme::ApplyFactors(Level& fine) const {
  // S is (1, 2, 1) / 4 on a curve, and K is (-3, 10, -3) / 4.
  for (const auto& [inner, outer] : {std::pair(6.0 / 8, 0.5), std::pair(-18.0 / 8, -1.5)}) {
    ASSIGN_OR_RETURN(fine.points,
                     RelaxPoints(compute_, fine.links, fine.points, fine.width, inner, outer));
  }
  return absl::OkStatus();
}

// The rule's own weights come from subdividing a star that is 1 at each ring point in turn.
absl::StatusOr<Eigen::MatrixXd> CubicScheme::FindCorrection(int valence) const {
  Level star = Star(compute_, valence);
  const std::vector<int> coarse = RingsAround(star, 0, valence);
  const auto count = static_cast<int>(coarse.size());
  star.width = 1;
  star.points = compute_.Acquire<double>(star.links.vertex_count());
  Eigen::MatrixXd weights(count, count);
  for (int point = 0; point < count; ++point) {
    std::ranges::fill(star.points.as<double>(), 0);
    star.points.as<double>()[coarse[point]] = 1;
    Buffer parents;
    ASSIGN_OR_RETURN(Level fine, star.Split(compute_, parents));
    RETURN_IF_ERROR(ApplyFactors(fine));
    for (int row = 0; const int vertex : RingsAround(fine, 0, valence))
      weights(row++, point) = fine.points.as<double>()[vertex];
  }
  const std::vector<std::complex<double>> chart = ChartOf(valence);
  for (int row = 0; row < count; ++row)
    weights.row(row) =
        LeastChange(weights.row(row), chart, chart[row] * std::pow(2, -6.0 / valence));
  return weights;
}

absl::Status CubicScheme::Complete(const Level& coarse, int irregular_end, Level& fine) {
  RETURN_IF_ERROR(ApplyFactors(fine));
  const auto row_of = [&](auto& level, int vertex) {
    return Eigen::RowVectorXd::Map(
        &level.points.template as<double>()[static_cast<size_t>(level.width) * vertex],
        level.width);
  };
  for (int vertex = 0; vertex < irregular_end; ++vertex) {
    Pace(100);
    const int valence = coarse.InnerValence(vertex);
    if (valence < 3 || valence == 6 || valence > kMostCorrectedValence) continue;
    // Where irregular vertices crowd each other there is no one chart. Two levels part them.
    const std::vector<int> from = RingsAround(coarse, vertex, valence);
    if (from.empty()) continue;
    Pace(20'000);
    Eigen::MatrixXd& correction = corrections_[valence];
    if (correction.size() == 0) {
      ASSIGN_OR_RETURN(correction, FindCorrection(valence));
    }
    Eigen::MatrixXd offsets(from.size(), coarse.width);
    for (int i = 0; i < offsets.rows(); ++i)
      offsets.row(i) = row_of(coarse, from[i]) - row_of(coarse, vertex);
    const Eigen::MatrixXd changes = correction * offsets;
    for (int i = 0; const int moved : RingsAround(fine, vertex, valence))
      row_of(fine, moved) += changes.row(i++);
  }
  return absl::OkStatus();
}

}  // namespace batten::meshes
