#include "server/geometry/methods/quads/alignment.h"

#include <algorithm>
#include <array>

#include "kernels/base/job.h"

namespace batten::quads {
namespace {

constexpr double kNever = -HUGE_VAL;
// By the valence, from 2 to 5. A vertex shares its angle among one quad fewer than that, and each
// should get about a right angle.
constexpr std::array<std::array<double, 4>, 3> kValenceWeights = {
    {{kNever, 0, -3, -8}, {0, -3, -9, -16}, {kNever, -3, 0, -3}}};

}  // namespace

double WeightOf(Turn turn, int before, int valence, int after) {
  const double own = kValenceWeights[static_cast<int>(turn)][valence - 2];
  if (turn == Turn::kStraight) return own;
  // As in the paper, a convex corner is likelier between higher valences, and a concave one between
  // lower.
  const auto against = [&](int other) {
    return (turn == Turn::kConvex ? other < valence : other > valence) ? 1 : 0;
  };
  return kCornerWeight + own - against(before) - against(after);
}

Alignment Align(std::span<const Turn> points, std::span<const int> valences, int first) {
  const auto count = static_cast<int>(valences.size());
  const size_t row = points.size() + 1;
  Pace(3 * count * std::ssize(points));
  // best[j * row + i] is for the first j vertices on the first i points.
  std::vector<double> best((count + 1) * row, kNever);
  std::fill_n(best.begin(), row, 0);
  for (int j = 1; j <= count; ++j) {
    const auto valence = [&](int step) { return valences[(first + j - 1 + step + count) % count]; };
    std::array<double, 3> weights{};
    for (int turn = 0; turn < 3; ++turn)
      weights[turn] = WeightOf(static_cast<Turn>(turn), valence(-1), valence(0), valence(1));
    for (size_t i = 1; i < row; ++i)
      best[j * row + i] =
          std::max(best[j * row + i - 1],
                   best[(j - 1) * row + i - 1] + weights[static_cast<int>(points[i - 1])]);
    if (best[j * row + row - 1] == kNever) return {};
  }
  Alignment alignment{best.back(), std::vector<int>(count)};
  for (size_t j = count, i = points.size(); j > 0; --i) {
    if (best[j * row + i] > best[j * row + i - 1]) alignment.points[--j] = static_cast<int>(i - 1);
  }
  return alignment;
}

}  // namespace batten::quads
