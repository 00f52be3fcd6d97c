#include "server/geometry/methods/isogeometric/seam_quadrature.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace batten::iga {
namespace {

constexpr double kAgreement = 1e-13;
// A jump in the integrand is halved about this often before its piece no longer matters.
constexpr int kMostHalvings = 44;
constexpr size_t kMostSeamPieces = 200'000;

}  // namespace

std::vector<double> PlacesOf(std::span<const QuadratureNode> nodes) {
  std::vector<double> places(nodes.size());
  std::ranges::transform(nodes, places.begin(), &QuadratureNode::at);
  return places;
}

std::vector<QuadratureNode> NodesBetween(std::span<const double> cuts, int points) {
  const std::vector<QuadratureNode> rule = GaussLegendre(points);
  std::vector<QuadratureNode> nodes;
  for (size_t i = 1; i < cuts.size(); ++i) {
    const Interval piece{cuts[i - 1], cuts[i]};
    for (const QuadratureNode& node : rule)
      nodes.push_back({piece.At(node.at), node.weight * piece.length()});
  }
  return nodes;
}

absl::StatusOr<double> Integrate(std::span<const QuadratureNode> nodes,
                                 const SeamFunction& function) {
  ASSIGN_OR_RETURN(const std::vector<double> values, function(PlacesOf(nodes)));
  double sum = 0;
  for (size_t i = 0; i < nodes.size(); ++i) sum += nodes[i].weight * values[i];
  return sum;
}

absl::StatusOr<std::vector<double>> ExactCuts(const SeamMap& map, std::span<const double> first,
                                              std::span<const double> second) {
  ASSIGN_OR_RETURN(std::vector<double> cuts, map.Backward(map.sides[1].CutAt(second)));
  cuts.insert(cuts.end(), first.begin(), first.end());
  std::ranges::copy(map.spline->axes()[0].breaks, std::back_inserter(cuts));
  std::ranges::sort(cuts);
  return map.sides[0].CutAt(cuts);
}

absl::StatusOr<AdaptiveCuts> CutAdaptively(const SeamMap& map, int points,
                                           const SeamFunction& function) {
  AdaptiveCuts result{map.spline->axes()[0].breaks};
  const std::vector<QuadratureNode> rule = GaussLegendre(points);
  std::vector<Interval> pieces;
  for (size_t i = 1; i < result.cuts.size(); ++i)
    pieces.push_back({result.cuts[i - 1], result.cuts[i]});
  // The paper's test is relative to the piece alone, which never ends where the integrand is 0.
  double size = 0;
  for (int depth = 0; !pieces.empty() && depth < kMostHalvings; ++depth) {
    if (result.cuts.size() > kMostSeamPieces)
      return TooLarge(
          "adaptive splitting of a seam needs over %d pieces; use more Gauss points, or exact "
          "splitting",
          kMostSeamPieces);
    std::vector<double> places;
    for (const Interval& piece : pieces) {
      for (const Interval& part :
           {piece, Interval{piece.min, piece.At(0.5)}, Interval{piece.At(0.5), piece.max}}) {
        for (const QuadratureNode& node : rule) places.push_back(part.At(node.at));
      }
    }
    ASSIGN_OR_RETURN(const std::vector<double> values, function(places));
    result.evaluations += std::ssize(values);
    for (const double value : values)
      size = std::max(size, std::abs(value) * map.sides[0].range.length());
    const double* value = values.data();
    for (const Interval& piece : std::exchange(pieces, {})) {
      double difference = 0;
      for (const double share : {1.0, -0.5, -0.5}) {
        for (const QuadratureNode& node : rule) difference += share * node.weight * *value++;
      }
      const double middle = result.cuts.emplace_back(piece.At(0.5));
      if (std::abs(difference) * piece.length() > kAgreement * size)
        pieces.insert(pieces.end(), {{piece.min, middle}, {middle, piece.max}});
    }
  }
  std::ranges::sort(result.cuts);
  return result;
}

}  // namespace batten::iga
