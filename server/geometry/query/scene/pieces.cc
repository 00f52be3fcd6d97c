#include "server/geometry/query/scene/pieces.h"

#include <Eigen/LU>
#include <numbers>

namespace batten::query {
namespace {

// Powers on [-1, 1] lose about two digits at this degree.
constexpr int kPieceDegree = 7;
// About 1 GB of pieces and their cells.
constexpr int64_t kMostPieceHalvings = 400'000;
constexpr int kDeepestPiece = 40;
// The error is taken midway between the nodes, close to its peaks.
constexpr double kPieceMargin = 1.25;

// The extrema of a Chebyshev polynomial, rising. They include both ends, so neighbours meet.
double PieceNode(int index, int degree) {
  return degree == 0 ? 0 : -std::cos(std::numbers::pi * index / degree);
}

Eigen::MatrixXd PowersAtNodes(int nodes, int degree) {
  Eigen::MatrixXd powers(nodes + 1, degree + 1);
  for (int i = 0; i <= nodes; ++i) {
    for (int k = 0; k <= degree; ++k) powers(i, k) = std::pow(PieceNode(i, nodes), k);
  }
  return powers;
}

struct Interpolation {
  // From values at the nodes: to coefficients, and to values at the nodes of twice the degree.
  Eigen::MatrixXd to_powers;
  Eigen::MatrixXd to_finer;
};

const Interpolation& InterpolationOf(int degree) {
  static const auto all = [] {
    std::array<Interpolation, kPieceDegree + 1> made;
    for (int n = 0; n <= kPieceDegree; ++n) {
      made[n].to_powers = PowersAtNodes(n, n).inverse();
      made[n].to_finer = PowersAtNodes(2 * n, n) * made[n].to_powers;
    }
    return made;
  }();
  return all[degree];
}

using NodeLines = std::array<std::vector<double>, 2>;

NodeLines LinesOfNodes(const Rectangle& ranges, const std::array<int, 2>& degrees) {
  NodeLines lines;
  for (const int axis : {0, 1}) {
    for (int i = 0; i <= degrees[axis]; ++i)
      lines[axis].push_back(ranges[axis].At((1 + PieceNode(i, degrees[axis])) / 2));
  }
  return lines;
}

// With v varying fastest, as below.
absl::StatusOr<Buffer> WeightsOnNodes(const Sheet& sheet, const Patch& weights,
                                      const NodeLines& lines) {
  std::vector<std::span<const double>> grid(weights.parameters(), {&sheet.fixed, 1});
  for (int axis = 0; axis < std::min(weights.parameters(), 2); ++axis)
    grid[sheet.axes[axis]] = lines[axis];
  return weights.EvaluateGrid(sheet.view.compute(), grid, 0);
}

absl::StatusOr<std::vector<Vec3>> PointsOnNodes(const SpaceView& view, const NodeLines& lines) {
  if (!view.is_curve()) return view.EvaluateGrid(lines[0], lines[1]);
  std::vector<Vec2> places;
  places.reserve(lines[0].size());
  for (const double u : lines[0]) places.emplace_back(u, 0);
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, view.Evaluate(places, 0));
  std::vector<Vec3> points(jets.size());
  std::ranges::transform(jets, points.begin(), &Jet::point);
  return points;
}

}  // namespace

bool FitsPieces(const Patch& patch, const std::optional<PolynomialForm>& form) {
  if (!form || !form->denominator) return form && std::ranges::max(form->degrees) <= kPieceDegree;
  // A graph's x times the weights has a higher degree.
  const Interval weights = form->denominator->Bound(patch.domain())[0];
  return patch.dimension() > 1 && std::ranges::max(form->degrees) <= 5 &&
         weights.max <= 8 * weights.min;
}

absl::StatusOr<double> PieceWriter::Write(const Sheet& sheet,
                                          const std::optional<PolynomialForm>& form,
                                          std::span<const Rectangle> spans, Draft& draft,
                                          std::vector<Piece>& pieces) {
  Recipe recipe{.sheet = sheet, .exact = form.has_value()};
  for (int axis = 0; axis < (sheet.view.is_curve() ? 1 : 2); ++axis)
    recipe.degrees[axis] = form ? std::max(form->degrees[sheet.axes[axis]], 1) : kPieceDegree;
  if (form) recipe.weights = form->denominator.get();
  double error = 0;
  for (const Rectangle& span : spans) {
    ASSIGN_OR_RETURN(const double own, Follow(recipe, span, 0, draft, pieces));
    error = std::max(error, own);
  }
  return error;
}

absl::StatusOr<double> PieceWriter::Follow(const Recipe& recipe, const Rectangle& ranges, int depth,
                                           Draft& draft, std::vector<Piece>& pieces) {
  const auto& [sheet, degrees, exact, weighting] = recipe;
  using Small = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 2 * kPieceDegree + 1,
                              2 * kPieceDegree + 1>;
  const int step = exact ? 1 : 2;
  const int rows = step * degrees[0] + 1;
  const int columns = step * degrees[1] + 1;
  const NodeLines lines = LinesOfNodes(ranges, {rows - 1, columns - 1});
  ASSIGN_OR_RETURN(const std::vector<Vec3> places, PointsOnNodes(sheet.view, lines));
  // About one of its points, so that the powers are small.
  const Vec3& origin = places[places.size() / 2];
  std::vector<Eigen::Vector4d> points(places.size());
  for (size_t i = 0; i < places.size(); ++i)
    points[i] = (frame_.linear() * (places[i] - origin)).homogeneous();
  if (weighting != nullptr) {
    ASSIGN_OR_RETURN(const Buffer weights, WeightsOnNodes(sheet, *weighting, lines));
    for (size_t i = 0; i < points.size(); ++i) points[i] *= weights.as<double>()[i];
  }
  const Interpolation& along_u = InterpolationOf(degrees[0]);
  const Interpolation& along_v = InterpolationOf(degrees[1]);
  std::vector<double> record(layout::kPiecePowers + 4 * (degrees[0] + 1) * (degrees[1] + 1));
  Small misses = Small::Zero(rows, columns);
  for (int k = 0; k < (weighting != nullptr ? 4 : 3); ++k) {
    const Small all = Small::NullaryExpr(
        rows, columns, [&](Eigen::Index i, Eigen::Index j) { return points[i * columns + j][k]; });
    if (!all.allFinite())
      return Error(absl::StatusCode::kFailedPrecondition, "patch %d has no value somewhere",
                   sheet.patch);
    const Small nodes = all(Eigen::seq(0, Eigen::last, step), Eigen::seq(0, Eigen::last, step));
    const Small powers =
        Small(along_u.to_powers.lazyProduct(nodes)).lazyProduct(along_v.to_powers.transpose());
    for (Eigen::Index i = 0; i < powers.size(); ++i)
      record[layout::kPiecePowers + 4 * i + k] = powers(i / powers.cols(), i % powers.cols());
    if (!exact)
      misses +=
          (Small(along_u.to_finer.lazyProduct(nodes)).lazyProduct(along_v.to_finer.transpose()) -
           all)
              .cwiseAbs2();
  }
  const double error = kPieceMargin * std::sqrt(misses.maxCoeff());
  if (error > tolerance_ && depth < kDeepestPiece) {
    if (++halvings_ > kMostPieceHalvings)
      return TooLarge(
          "the model is not made of polynomials, and would need over %d of them to meet the "
          "tolerance; give a larger one",
          kMostPieceHalvings);
    // On the lines through one axis's nodes, all of the error is the other's.
    const auto even = Eigen::seq(0, Eigen::last, 2);
    const int axis =
        misses(Eigen::all, even).maxCoeff() >= misses(even, Eigen::all).maxCoeff() ? 0 : 1;
    std::array halves = {ranges, ranges};
    halves[0][axis].max = halves[1][axis].min = ranges[axis].At(0.5);
    ASSIGN_OR_RETURN(const double first, Follow(recipe, halves[0], depth + 1, draft, pieces));
    ASSIGN_OR_RETURN(const double second, Follow(recipe, halves[1], depth + 1, draft, pieces));
    return std::max(first, second);
  }
  record[0] = layout::kPiece;
  record[layout::kPieceRational] = weighting != nullptr ? 1 : 0;
  Put(frame_ * origin, &record[layout::kPieceOrigin]);
  for (const int axis : {0, 1}) {
    record[layout::kPieceDegrees + axis] = degrees[axis];
    record[layout::kPieceMiddle + axis] = ranges[axis].At(0.5);
    record[layout::kPieceRate + axis] = degrees[axis] == 0 ? 0 : 2 / ranges[axis].length();
  }
  pieces.push_back({ranges, -static_cast<double>(draft.Add(record))});
  return error;
}

}  // namespace batten::query
