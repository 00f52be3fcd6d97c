#include "server/geometry/methods/lattice/composition.h"

#include <algorithm>
#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/core/bezier_piece.h"
#include "server/geometry/nurbs/bezier_assembly.h"

namespace batten::micro {
namespace {

using Nets = std::array<BernsteinNet, 4>;

// Cells that share the products of one piece of the tile.
constexpr size_t kCellsInBatch = 32;

template <typename... Args>
absl::Status Inexact(const absl::FormatSpec<Args...>& format, const Args&... args) {
  return Error(absl::StatusCode::kFailedPrecondition, format, args...);
}

int SumOf(const std::array<int, 3>& degrees) { return degrees[0] + degrees[1] + degrees[2]; }

// A patch of the tile as Bézier pieces.
struct CutPatch {
  const TilePatch* source = nullptr;
  PolynomialForm form;
  Knots breaks;
  std::vector<GridIndex> places;
  std::vector<Nets> pieces;
  std::vector<Nets> graded;
};

absl::StatusOr<CutPatch> Cut(Compute& compute, const TilePatch& source) {
  const std::optional<PolynomialForm> form = source.patch->Polynomials();
  if (!form || source.patch->triangular())
    return Inexact("the tile is not made of polynomials on boxes");
  CutPatch cut{&source, *form};
  std::vector<size_t> spans;
  for (const ParameterAxis& axis : source.patch->axes())
    spans.push_back(cut.breaks.emplace_back(axis.breaks).size() - 1);
  ForEachIndex(spans, [&](const GridIndex& index) { cut.places.push_back(index); });
  for (const GridIndex& index : cut.places) {
    Box span;
    for (size_t axis = 0; axis < spans.size(); ++axis)
      span[axis] = {cut.breaks[axis][index[axis]], cut.breaks[axis][index[axis] + 1]};
    ASSIGN_OR_RETURN(const BezierPiece piece, BezierPiece::Of(compute, *source.patch, *form, span));
    cut.pieces.push_back(piece.Homogeneous());
    if (!source.graded) continue;
    ASSIGN_OR_RETURN(const BezierPiece graded,
                     BezierPiece::Of(compute, *source.graded, *form, span));
    cut.graded.push_back(graded.Homogeneous());
  }
  return cut;
}

// A column for each of the volume's Bernstein polynomials, with the piece put into it. With x = X /
// W, B(i, n) is C(n, i) X^i (W - X)^(n - i) / W^n, and the powers of W cancel in the end.
Eigen::MatrixXd Substituted(const Nets& piece, const std::array<int, 3>& degrees) {
  std::array<std::vector<BernsteinNet>, 3> bases;
  for (int axis = 0; axis < 3; ++axis) {
    const BernsteinNet rest = piece[3] - piece[axis];
    std::vector<BernsteinNet>& basis = bases[axis] = {BernsteinNet(1)};
    for (int n = 1; n <= degrees[axis]; ++n) {
      basis.push_back(basis.back() * piece[axis]);
      for (int i = n - 1; i >= 0; --i)
        basis[i] = i > 0 ? basis[i] * rest + basis[i - 1] * piece[axis] : basis[0] * rest;
    }
  }
  Eigen::MatrixXd columns;
  Eigen::Index column = 0;
  for (const BernsteinNet& x : bases[0]) {
    for (const BernsteinNet& y : bases[1]) {
      const BernsteinNet both = x * y;
      for (const BernsteinNet& z : bases[2]) {
        const BernsteinNet all = both * z;
        columns.resize(std::ssize(all.coefficients()),
                       std::ssize(bases[0]) * std::ssize(bases[1]) * std::ssize(bases[2]));
        columns.col(column++) = Eigen::VectorXd::Map(all.coefficients().data(), columns.rows());
      }
    }
  }
  return columns;
}

class Composer {
 public:
  explicit Composer(const Paving& paving) : paving_(paving) {}

  absl::Status Prepare(const SplineTile& tile) {
    for (const bool mirrored : {false, true}) {
      for (const TilePatch& patch : mirrored ? tile.mirrored : tile.patches) {
        ASSIGN_OR_RETURN(CutPatch cut, Cut(paving_.compute(), patch));
        tiles_[mirrored ? 1 : 0].push_back(std::move(cut));
      }
    }
    double patches = 0;
    double points = 0;
    for (const Paving::Volume& volume : paving_.volumes()) {
      const std::optional<PolynomialForm> form = volume.patch->Polynomials();
      if (!form) return Inexact("the volume is not made of polynomials");
      RETURN_IF_ERROR(CheckKnots(volume));
      for (const CutPatch& cut : tiles_[0]) {
        const int degree = std::ranges::max(cut.form.degrees) * SumOf(form->degrees);
        if (degree > kernels::kMaxDegree)
          return Inexact("the composed degree would be %d, and the limit is %d", degree,
                         kernels::kMaxDegree);
        auto copies = static_cast<double>(Product(volume.counts));
        if (const int cap = cut.source->cap; cap >= 0)
          copies *= volume.beyond[cap] < 0 ? 1 / static_cast<double>(volume.counts[cap / 2]) : 0;
        patches += copies;
        for (size_t axis = 0; axis < cut.breaks.size(); ++axis)
          copies *= static_cast<double>(
              (cut.breaks[axis].size() - 1) * cut.form.degrees[axis] * SumOf(form->degrees) + 1);
        points += copies;
      }
      forms_.push_back(*form);
    }
    if (std::round(patches) > kMaxPatches || std::round(points) > kMaxControlPoints)
      return Inexact(
          "it would have %.0f patches and %.0f control points, and the limits are %d and %d",
          patches, points, kMaxPatches, kMaxControlPoints);
    return absl::OkStatus();
  }

  // The cells must be in one volume.
  absl::StatusOr<Composition> Fill(size_t first, size_t end) const {
    const int number = paving_.CellAt(first).volume;
    const Paving::Volume& volume = paving_.volumes()[number];
    const PolynomialForm& form = forms_[number];
    std::vector<Cell> cells;
    std::vector<BezierAssembly::Points> nets;
    for (size_t i = first; i < end; ++i) {
      const Cell& cell = cells.emplace_back(paving_.CellAt(i));
      ASSIGN_OR_RETURN(const BezierPiece piece, BezierPiece::Of(paving_.compute(), *volume.patch,
                                                                form, paving_.RegionOf(cell)));
      const Nets own = piece.Homogeneous();
      BezierAssembly::Points& net = nets.emplace_back(std::ssize(own[0].coefficients()), 4);
      for (int k = 0; k < 4; ++k)
        net.col(k) = Eigen::VectorXd::Map(own[k].coefficients().data(), net.rows());
    }
    Composition part;
    std::vector<NurbsPatches> by_cell(cells.size());
    for (const CutPatch& cut : tiles_[volume.jacobian.mirrored() && !tiles_[1].empty() ? 1 : 0]) {
      std::vector<size_t> wanted;
      for (size_t i = 0; i < cells.size(); ++i) {
        if (cut.source->cap < 0 || !paving_.Beyond(cells[i], cut.source->cap)) wanted.push_back(i);
      }
      if (wanted.empty()) continue;
      std::array<int, 3> degrees = cut.form.degrees;
      for (int& degree : degrees) degree *= SumOf(form.degrees);
      std::vector<BezierAssembly> assemblies(wanted.size(), BezierAssembly(cut.breaks, degrees));
      for (size_t piece = 0; piece < cut.pieces.size(); ++piece) {
        Eigen::MatrixXd basis;
        for (size_t i = 0; i < wanted.size(); ++i) {
          if (i == 0 || !cut.graded.empty())
            basis = Substituted(PieceIn(cells[wanted[i]], cut, piece), form.degrees);
          Pace(basis.size());
          assemblies[i].Set(cut.places[piece], basis * nets[wanted[i]]);
        }
      }
      for (size_t i = 0; i < wanted.size(); ++i) {
        std::optional<NurbsDefinition> definition =
            std::move(assemblies[i]).Finish(form.denominator || cut.form.denominator);
        if (!definition)
          return Inexact(
              "the tile's control points lie so far outside the unit cube that a weight would not "
              "be positive");
        ASSIGN_OR_RETURN(auto patch, Nurbs::Create(*std::move(definition)));
        by_cell[wanted[i]].push_back(std::move(patch));
      }
      ASSIGN_OR_RETURN(const double error,
                       Discrepancy(cells[wanted[0]], cut, *by_cell[wanted[0]].back()));
      part.max_error = std::max(part.max_error, error);
    }
    for (NurbsPatches& own : by_cell) std::ranges::move(own, std::back_inserter(part.patches));
    return part;
  }

 private:
  static absl::Status CheckKnots(const Paving::Volume& volume) {
    for (int axis = 0; axis < 3; ++axis) {
      const std::vector<double>& breaks = volume.patch->axes()[axis].breaks;
      for (const double knot : breaks) {
        if (std::ranges::binary_search(volume.cuts[axis], knot)) continue;
        return Inexact(
            "tiles cross the volume's knot at %c = %g; make counts a multiple of its %d spans if "
            "they are equal, or "
            "set per_span",
            "uvw"[axis], knot, breaks.size() - 1);
      }
    }
    return absl::OkStatus();
  }

  // Each Bézier point moves by the grade at its own place, so neighbours' borders move alike.
  Nets PieceIn(const Cell& cell, const CutPatch& cut, size_t piece) const {
    Nets nets = cut.pieces[piece];
    for (size_t i = 0; i < nets[3].coefficients().size() && !cut.graded.empty(); ++i) {
      const Vec3 point(nets[0].coefficients()[i], nets[1].coefficients()[i],
                       nets[2].coefficients()[i]);
      const double grade = paving_.GradeAt(cell, point / nets[3].coefficients()[i]);
      for (int k = 0; k < 3; ++k)
        nets[k].coefficients()[i] += grade * (cut.graded[piece][k].coefficients()[i] - point[k]);
    }
    return nets;
  }

  absl::StatusOr<double> Discrepancy(const Cell& cell, const CutPatch& cut,
                                     const Nurbs& composed) const {
    // Far from any symmetry of the piece.
    constexpr std::array kWithin = {0.31, 0.58, 0.83};
    std::vector<double> at(cut.breaks.size());
    Nets point = PieceIn(cell, cut, 0);
    for (int axis = 0; axis < std::ssize(at); ++axis) {
      at[axis] = Interval{cut.breaks[axis][0], cut.breaks[axis][1]}.At(kWithin[axis]);
      for (BernsteinNet& net : point) net = net.Restricted(axis, {kWithin[axis], 1});
    }
    const Box region = paving_.RegionOf(cell);
    std::array<double, 3> inner{};
    for (int k = 0; k < 3; ++k)
      inner[k] =
          region[k].Clamp(region[k].At(point[k].coefficients()[0] / point[3].coefficients()[0]));
    ASSIGN_OR_RETURN(const Buffer nested, paving_.volumes()[cell.volume].patch->EvaluatePoints(
                                              paving_.compute(), inner, 0));
    ASSIGN_OR_RETURN(const Buffer direct, composed.EvaluatePoints(paving_.compute(), at, 0));
    return (Vec3(nested.as<double>().data()) - Vec3(direct.as<double>().data())).norm();
  }

  const Paving& paving_;
  // As it is, and mirrored.
  std::array<std::vector<CutPatch>, 2> tiles_;
  std::vector<PolynomialForm> forms_;
};

}  // namespace

absl::StatusOr<Composition> Compose(const Paving& paving, const SplineTile& tile, Job& job) {
  Composer composer(paving);
  RETURN_IF_ERROR(composer.Prepare(tile));
  std::vector<size_t> starts;
  for (const Paving::Volume& volume : paving.volumes()) {
    for (size_t cell = 0; cell < Product(volume.counts); cell += kCellsInBatch)
      starts.push_back(volume.first + cell);
  }
  starts.push_back(paving.size());
  std::vector<Composition> parts(starts.size() - 1);
  RETURN_IF_ERROR(ParallelFor(parts.size(), [&](size_t i) -> absl::Status {
    job.Report("composing", static_cast<double>(i) / static_cast<double>(parts.size()));
    ASSIGN_OR_RETURN(parts[i], composer.Fill(starts[i], starts[i + 1]));
    return absl::OkStatus();
  }));
  Composition all;
  for (Composition& part : parts) {
    std::ranges::move(part.patches, std::back_inserter(all.patches));
    all.max_error = std::max(all.max_error, part.max_error);
  }
  return all;
}

}  // namespace batten::micro
