#include "server/geometry/core/nearest_point.h"

#include <utility>

#include "kernels/base/status.h"

namespace batten {
namespace {

// A step of this share of the reach is lost in the rounding of a parameter.
constexpr double kLeastStep = 1e-14;
// Parallel tangents make the normal equations singular. Raising their diagonal by this share keeps
// the step finite, and changes a well-posed step by about as little.
constexpr double kRidge = 1e-9;

// For a step that leaves the rules' region: the best point on the side that it reaches first.
// Clamping each parameter alone would miss that point wherever the tangents are not at right
// angles.
Vec2 SlideAlongSide(const FootRules& rules, const Jet& jet, const Vec3& offset, const Vec2& at,
                    const Vec2& step) {
  // Each side is where outward . parameters = limit. The last is a triangle's slanted one.
  const std::array<std::pair<Vec2, double>, 5> sides = {{{{-1, 0}, -rules.range[0].min},
                                                         {{1, 0}, rules.range[0].max},
                                                         {{0, -1}, -rules.range[1].min},
                                                         {{0, 1}, rules.range[1].max},
                                                         {{1, 1}, 1}}};
  const auto& [outward, limit] = *std::ranges::min_element(
      sides.begin(), sides.end() - (rules.triangular ? 0 : 1), {}, [&](const auto& side) {
        const double speed = side.first.dot(step);
        return speed > 0 ? (side.second - side.first.dot(at)) / speed : INFINITY;
      });
  const Vec2 onto = outward * (limit - outward.dot(at)) / outward.squaredNorm();
  const Vec2 along(-outward.y(), outward.x());
  const auto in_space = [&](const Vec2& move) -> Vec3 {
    return jet.du * move.x() + jet.dv * move.y();
  };
  const double run = (offset - in_space(onto)).dot(in_space(along)) / in_space(along).squaredNorm();
  return rules.Clamp(at + onto + (std::isfinite(run) ? run : 0) * along);
}

}  // namespace

bool FootSearch::Accept(const Vec3& offset) {
  ++evaluations_;
  const double distance = offset.norm();
  if (distance < foot_.distance) {
    foot_ = {next_, distance};
    return true;
  }
  // Where even the start has no point, there is nothing to go back to.
  if (evaluations_ == 1) foot_.at = next_;
  next_ = (next_ + foot_.at) / 2;
  return false;
}

bool FootSearch::CanGoOn() const {
  return evaluations_ < rules_->most_evaluations &&
         ((next_ - foot_.at).array().abs() > kLeastStep * rules_->reach.array()).any();
}

// The step along a tangent T is offset . T / |T|^2. Where T nearly vanishes, as at a pole, that is
// far too long. Dividing by at least (distance / reach)^2 instead keeps it within the reach, since
// then |offset . T| <= distance |T| <= distance^2 / reach.

bool FootSearch::Advance(const Vec3& point, const Vec3& tangent) {
  const Vec3 offset = target_ - point;
  if (!Accept(offset)) return CanGoOn();
  const double pull = offset.dot(tangent);
  const double enough = rules_->settle * std::max(foot_.distance, rules_->negligible);
  if (!(std::abs(pull) > enough * tangent.norm())) return false;
  const double least_speed = foot_.distance / rules_->reach.x();
  const double step = pull / std::max(tangent.squaredNorm(), least_speed * least_speed);
  next_.x() = rules_->range[0].Clamp(next_.x() + step);
  return CanGoOn();
}

bool FootSearch::Advance(const Jet& jet) {
  const Vec3 offset = target_ - jet.point;
  if (!Accept(offset)) return CanGoOn();
  const Vec2 damping = (foot_.distance * rules_->reach.cwiseInverse()).cwiseAbs2();
  const bool damped = jet.du.squaredNorm() < damping.x() || jet.dv.squaredNorm() < damping.y();
  const double uu = std::max(jet.du.squaredNorm() * (1 + kRidge), damping.x());
  const double vv = std::max(jet.dv.squaredNorm() * (1 + kRidge), damping.y());
  const double uv = jet.du.dot(jet.dv);
  const Vec2 pull(offset.dot(jet.du), offset.dot(jet.dv));
  const Vec2 at = next_;
  next_ += Vec2(vv * pull.x() - uv * pull.y(), uu * pull.y() - uv * pull.x()) / (uu * vv - uv * uv);
  if (!next_.allFinite()) return false;
  if (rules_->Clamp(next_) != next_) next_ = SlideAlongSide(*rules_, jet, offset, at, next_ - at);
  const Vec3 slide = jet.du * (next_.x() - at.x()) + jet.dv * (next_.y() - at.y());
  if (slide.norm() <= rules_->flat && !damped) {
    foot_.distance = std::min(foot_.distance, (offset - slide).norm());
    return false;
  }
  // A damped step understates how far the foot has yet to go, so it cannot show that it has
  // settled.
  const bool unsettled =
      (damped && foot_.distance > rules_->negligible) ||
      slide.norm() > rules_->settle * std::max(foot_.distance, rules_->negligible);
  return unsettled && CanGoOn();
}

absl::Status FindFeet(const SpaceView& view, std::span<FootSearch> searches,
                      const std::function<void(std::span<const Jet>)>& at_start) {
  std::vector<FootSearch*> running;
  std::vector<Vec2> places;
  running.reserve(searches.size());
  places.reserve(searches.size());
  for (FootSearch& search : searches) {
    running.push_back(&search);
    places.push_back(search.next());
  }
  const bool is_curve = view.is_curve();
  for (bool first = true; !running.empty(); first = false) {
    ASSIGN_OR_RETURN(const std::vector<Jet> jets, view.Evaluate(places, 1));
    if (first && at_start) at_start(jets);
    size_t kept = 0;
    for (size_t i = 0; i < jets.size(); ++i) {
      FootSearch& search = *running[i];
      if (!(is_curve ? search.Advance(jets[i].point, jets[i].du) : search.Advance(jets[i])))
        continue;
      running[kept] = &search;
      places[kept++] = search.next();
    }
    running.resize(kept);
    places.resize(kept);
  }
  return absl::OkStatus();
}

}  // namespace batten
