#include "server/geometry/methods/implicit/level_set.h"

#include <cmath>
#include <numeric>

#include <utility>
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/methods/implicit/scalar_field.h"

namespace batten::implicit {
namespace {

constexpr int kMostDescentSteps = 20;
// A convex place stands off by this share of the tolerance, so its triangles may sag by nearly
// twice that.
constexpr double kStandOffShare = 0.85;
// But by no more than this share of its radius, which is how far a chord of 20 degrees sags.
constexpr double kStandOffOfRadius = 0.015;

void ReadCurvatures(const double* row, double slope, Foothold& foothold) {
  const Eigen::Matrix3d across =
      Eigen::Matrix3d::Identity() - foothold.normal * foothold.normal.transpose();
  const Eigen::Matrix3d hessian{
      {row[4], row[5], row[6]}, {row[5], row[7], row[8]}, {row[6], row[8], row[9]}};
  const Eigen::Matrix3d shape = across * hessian * across / slope;
  const double sum = foothold.curvature_sum = shape.trace();
  // |k1| + |k2| is |k1 + k2| if they have one sign, and otherwise |k1 - k2|.
  foothold.curvature_size = std::sqrt(std::max(sum * sum, 2 * shape.squaredNorm() - sum * sum));
}

}  // namespace

LevelSet::LevelSet(Compute& compute, const Patch& patch, double level, bool inside_above,
                   double tolerance, bool straddle)
    : compute_(compute),
      patch_(patch),
      domain_(patch.domain()),
      level_(level),
      sign_(inside_above ? -1 : 1),
      tolerance_(tolerance),
      straddle_(straddle),
      is_field_(dynamic_cast<const ScalarField*>(&patch) != nullptr) {
  const Interval values = patch.Bound(domain_)[0];
  rounding_ = 1e-14 * std::max(-values.min, values.max);
  // Where the level is met exactly along a whole plane of samples, rounding must not pick the
  // signs.
  level_ -= sign_ * 4 * rounding_;

  for (int axis = 0; axis < 3; ++axis) {
    const ParameterAxis& own = patch.axes()[axis];
    double narrowest = domain_[axis].length();
    for (size_t i = 1; i < own.breaks.size(); ++i)
      narrowest = std::min(narrowest, own.breaks[i] - own.breaks[i - 1]);
    // A field's spline is smooth across its cells. Another's spans may each turn as often as their
    // degree.
    grain_[axis] =
        std::max(narrowest / (is_field_ ? 1 : own.degree), domain_[axis].length() / kMaxFieldSide);
  }
}

absl::StatusOr<Buffer> LevelSet::Evaluate(std::span<const Vec3> points, int order) const {
  ASSIGN_OR_RETURN(
      Buffer rows,
      patch_.EvaluatePoints(
          compute_, {reinterpret_cast<const double*>(points.data()), 3 * points.size()}, order));
  const std::span<double> numbers = rows.as<double>();
  for (size_t i = 0; i < numbers.size(); i += kernels::DerivativeCount(3, order))
    numbers[i] -= level_;
  if (sign_ < 0) std::ranges::transform(numbers, numbers.begin(), std::negate());
  return rows;
}

// Only a point that belongs on a wall may touch it, since that is how rims are told apart.
void LevelSet::KeepInside(Vec3& point, Walls walls) const {
  for (int axis = 0; axis < 3; ++axis) {
    const Interval& range = domain_[axis];
    const int own = walls >> 2 * axis & 3;
    const double margin = std::min(1e-7 * range.length(), tolerance_ / 1000);
    point[axis] = own == 1   ? range.min
                  : own == 2 ? range.max
                             : std::clamp(point[axis], range.min + margin, range.max - margin);
  }
}

absl::Status LevelSet::Descend(std::span<Foothold> footholds, double precision,
                               bool with_curvature) const {
  const int order = with_curvature ? 2 : 1;
  const size_t width = kernels::DerivativeCount(3, order);
  // A step of Newton's method leaves about its square over the grain.
  const double last_step = std::max(precision, std::sqrt(precision * grain_.minCoeff()));
  std::vector<size_t> moving(footholds.size());
  std::iota(moving.begin(), moving.end(), 0);
  std::vector<Vec3> places(footholds.size());
  for (size_t i = 0; i < places.size(); ++i) {
    KeepInside(footholds[i].point, footholds[i].walls);
    places[i] = footholds[i].point;
  }
  for (int round = 0; round < kMostDescentSteps && !moving.empty(); ++round) {
    ASSIGN_OR_RETURN(const Buffer rows, Evaluate(places, order));
    size_t kept = 0;
    for (size_t i = 0; i < moving.size(); ++i) {
      Foothold& foothold = footholds[moving[i]];
      const double* row = &rows.as<double>()[i * width];
      Vec3 way(row + 1);
      const double slope = way.norm();
      for (int axis = 0; axis < 3 && foothold.walls != 0; ++axis)
        way[axis] *= (foothold.walls >> 2 * axis & 3) == 0 ? 1 : 0;
      const double usable = foothold.walls == 0 ? slope : way.norm();
      const double step = usable > 0 ? row[0] / usable : std::copysign(HUGE_VAL, row[0]);
      const bool arrives = std::abs(step) <= last_step;
      if (round == 0) foothold.distance = std::clamp(step, -foothold.reach, foothold.reach);
      if ((round == 0 || arrives) && slope > 0) foothold.normal = Vec3(row + 1) / slope;
      if (!(usable > 0)) continue;
      // Where the function levels off, as a step does, a full step would overshoot.
      const double most = arrives ? last_step : foothold.reach / (2 + round);
      const Vec3 aim = places[i] - std::clamp(step, -most, most) / usable * way;
      Vec3 next = aim;
      KeepInside(next, foothold.walls);
      const double moved = round == 0 && arrives ? std::abs(step) : (next - foothold.point).norm();
      if (moved > foothold.reach) continue;
      // A foot beyond a wall is none.
      if (arrives && (next - aim).squaredNorm() <= precision * precision) {
        foothold.point = next;
        foothold.settled = true;
        foothold.distance = std::copysign(moved, foothold.distance);
        if (with_curvature) ReadCurvatures(row, slope, foothold);
      } else {
        moving[kept] = moving[i];
        places[kept++] = next;
      }
    }
    moving.resize(kept);
    places.resize(kept);
  }
  return absl::OkStatus();
}

Vertex LevelSet::VertexAt(const Foothold& foothold) const {
  Vertex vertex{foothold.point, foothold.normal, 0, foothold.settled ? 0 : foothold.reach,
                foothold.walls};
  if (!straddle_ || !foothold.settled || foothold.walls != 0) return vertex;
  // A surface that bends less than this stays within the tolerance of a plane across the domain.
  const double flat = tolerance_ / (domain_[0].length() * domain_[1].length());
  const double size = foothold.curvature_size + flat;
  vertex.offset = std::min(kStandOffShare * tolerance_, 2 * kStandOffOfRadius / size) *
                  foothold.curvature_sum / size;
  Vec3 kept = vertex.position();
  KeepInside(kept, 0);
  if (kept != vertex.position()) vertex.offset = 0;
  return vertex;
}

absl::Status LevelSet::SettleSome(std::span<const Wish> wishes, std::span<Vertex> vertices) const {
  // How far each try starts towards an anchor, the two in turn.
  constexpr std::array kRetreats = {0.0, 0.25, 0.25, 0.5, 0.5, 0.75, 0.75};
  // A foot must be this share of the anchors' distance from both, or it would add nothing.
  constexpr double kLeastShare = 0.08;
  std::vector<size_t> waiting(wishes.size());
  std::iota(waiting.begin(), waiting.end(), 0);
  for (size_t attempt = 0; attempt < kRetreats.size() && !waiting.empty(); ++attempt) {
    std::vector<Foothold> footholds;
    footholds.reserve(waiting.size());
    for (const size_t i : waiting) {
      Vec3& point = footholds.emplace_back(wishes[i].start).point;
      point += kRetreats[attempt] * (wishes[i].anchors[attempt % 2] - point);
    }
    RETURN_IF_ERROR(Descend(footholds, tolerance_ * (straddle_ ? 3e-3 : 1e-6), straddle_));
    for (size_t k = 0; const size_t i : std::exchange(waiting, {})) {
      Foothold& foothold = footholds[k++];
      const auto& [a, b] = wishes[i].anchors;
      if (std::min((foothold.point - a).squaredNorm(), (foothold.point - b).squaredNorm()) <
              kLeastShare * kLeastShare * (a - b).squaredNorm() ||
          foothold.normal.dot(wishes[i].outward) < 0) {
        foothold.settled = false;
        foothold.point = wishes[i].start.point;
        KeepInside(foothold.point, foothold.walls);
      }
      if (foothold.settled || attempt == 0) vertices[i] = VertexAt(foothold);
      if (!foothold.settled) waiting.push_back(i);
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Vertex>> LevelSet::Settle(std::span<const Wish> wishes) const {
  std::vector<Vertex> vertices(wishes.size());
  RETURN_IF_ERROR(ParallelBatches(wishes.size(), 256, [&](size_t first, size_t end) {
    return SettleSome(wishes.subspan(first, end - first), std::span(vertices).subspan(first));
  }));
  return vertices;
}

}  // namespace batten::implicit
