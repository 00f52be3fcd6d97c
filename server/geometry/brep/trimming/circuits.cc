#include "server/geometry/brep/trimming/circuits.h"

#include <numeric>

#include "kernels/base/job.h"
#include "server/geometry/brep/face_profile.h"

namespace batten::brep {
namespace {

// Of a period. Two edges that reach a pole within this of each other may enclose nothing, or all.
constexpr double kSameMeridian = 1e-3;
// Of a period: how far a face may pass the ends of a surface that does not repeat.
constexpr double kOverhang = 1e-3;

Ring RingOf(const Circuit& circuit) {
  Ring ring;
  for (const Side& side : circuit.sides) {
    const auto first = std::ssize(ring);
    for (const Side::Mark& mark : side.marks) ring.push_back(mark.at);
    if (side.trim.reversed) std::reverse(ring.begin() + first, ring.end());
  }
  return ring;
}

Eigen::AlignedBox2d BoxOf(const Ring& ring) {
  Eigen::AlignedBox2d box;
  for (const Vec2& at : ring) box.extend(at);
  return box;
}

// Of five points along a ring. It may touch the other, or be drawn too coarsely to keep clear of
// it.
int CountInside(const Ring& ring, const Vec2& shift, const Ring& other) {
  Pace(10 * std::ssize(other));
  int count = 0;
  for (size_t k = 0; k < 5; ++k)
    count += Encloses({&other, 1}, ring[(2 * k + 1) * ring.size() / 10] + shift) ? 1 : 0;
  return count;
}

void Shift(Circuit& circuit, Ring& ring, const Vec2& step) {
  for (Side& side : circuit.sides) side.Shift(step);
  for (Vec2& at : ring) at += step;
}

void Turn(Circuit& circuit) {
  std::ranges::reverse(circuit.sides);
  for (Side& side : circuit.sides) side.trim.reversed = !side.trim.reversed;
}

// Into the period where most of it lies in the outer ring.
void ShiftInside(const SurfaceInverse& surface, const Ring& outer, const Vec2& middle,
                 Circuit& circuit, Ring& ring) {
  const Vec2 nearest = surface.Beside(ring[0], middle) - ring[0];
  Vec2 best = nearest;
  int most = CountInside(ring, best, outer);
  for (const int axis : {0, 1}) {
    for (const double periods : {-1, 1, -2, 2}) {
      if (surface.period(axis) == 0 || most == 5) break;
      const Vec2 step = nearest + periods * surface.period(axis) * Vec2::Unit(axis);
      if (const int count = CountInside(ring, step, outer); count > most)
        std::tie(best, most) = std::pair(step, count);
    }
  }
  Shift(circuit, ring, best);
}

}  // namespace

void Chain(const SurfaceInverse& surface, Circuit& circuit) {
  if (surface.period(0) == 0 && surface.period(1) == 0) return;
  std::vector<Side>& sides = circuit.sides;
  // For the joint after each side: the periods to add to all that follows.
  std::vector<Vec2> steps;
  // Joints where the edges are on one meridian of a pole, and the step if they enclose all of it.
  std::vector<std::pair<size_t, Vec2>> doubts;
  for (size_t i = 0; i < sides.size(); ++i) {
    const Side& next = sides[(i + 1) % sides.size()];
    steps.emplace_back(surface.Beside(next.first(), sides[i].last()) - next.first());
    const Pole* pole = sides[i].last_pole();
    if (pole == nullptr || pole != next.first_pole() || surface.period(pole->axis) == 0) continue;
    // To keep the face on its left, a loop goes one way along a pole, by up to a whole period.
    const double whole = surface.period(pole->axis) * (pole->high == (pole->axis == 0) ? -1 : 1);
    const double share = (next.first() + steps[i] - sides[i].last())[pole->axis] / whole;
    if (share < -kSameMeridian ||
        (share < kSameMeridian && sides[i].trim.edge == next.trim.edge && sides.size() > 1)) {
      steps[i][pole->axis] += whole;
    } else if (share < kSameMeridian) {
      doubts.emplace_back(i, whole * Vec2::Unit(pole->axis));
    }
  }
  const Vec2 gain = std::accumulate(steps.begin(), steps.end(), Vec2::Zero().eval());
  for (const auto& [joint, step] : doubts) {
    if (doubts.size() == 2 || (gain + step).norm() < gain.norm()) steps[joint] += step;
  }
  Vec2 shift = Vec2::Zero();
  for (size_t i = 0; i < sides.size(); ++i) {
    sides[i].Shift(shift);
    shift += steps[i];
  }
  for (const int axis : {0, 1}) {
    const double period = surface.period(axis);
    circuit.winding[axis] =
        period > 0 ? static_cast<int>(std::clamp(std::round(shift[axis] / period), -9.0, 9.0)) : 0;
  }
}

double SureArea(const SurfaceInverse& surface, const Circuit& circuit) {
  const Ring ring = RingOf(circuit);
  const Jet jet = surface.At(BoxOf(ring).center());
  // The mark between two others adds a triangle to their chord, and the parabola through the three
  // a third more. What that leaves is far below a tenth of the triangle.
  double area = AreaOf(ring);
  double doubt = 0;
  for (const Side& side : circuit.sides) {
    double length = 0;
    for (size_t i = 2; i < side.marks.size(); i += 2) {
      const Vec2 out = side.marks[i - 1].at - side.marks[i - 2].at;
      const Vec2 chord = side.marks[i].at - side.marks[i - 2].at;
      const double triangle = (out.x() * chord.y() - out.y() * chord.x()) / 2;
      area += (side.trim.reversed ? -triangle : triangle) / 3;
      doubt += std::abs(triangle) / 10;
      length += (jet.du * chord.x() + jet.dv * chord.y()).norm();
    }
    doubt += 2 * side.gap * length / std::max(jet.du.cross(jet.dv).norm(), kSmallest);
  }
  return std::abs(area) > doubt ? area : 0;
}

absl::Status Arrange(const SurfaceInverse& surface, std::vector<Circuit>& circuits) {
  std::vector<Ring> rings;
  std::vector<double> areas;
  std::vector<Eigen::AlignedBox2d> boxes;
  size_t outer = 0;
  for (const Circuit& circuit : circuits) {
    areas.push_back(SureArea(surface, circuit));
    boxes.push_back(BoxOf(rings.emplace_back(RingOf(circuit))));
    if (boxes.back().volume() > boxes[outer].volume()) outer = boxes.size() - 1;
  }
  if (surface.period(0) > 0 || surface.period(1) > 0) {
    const Vec2 middle = surface.Beside(boxes[outer].center(),
                                       {surface.domain(0).At(0.5), surface.domain(1).At(0.5)});
    for (const int axis : {0, 1}) {
      const double excess =
          std::abs(middle[axis] - surface.domain(axis).At(0.5)) + boxes[outer].sizes()[axis] / 2;
      if (surface.period(axis) > 0 && !surface.view().Wraps(axis) &&
          excess > (0.5 + kOverhang) * surface.period(axis))
        return absl::UnimplementedError("it crosses the ends of a spline that is not quite closed");
    }
    Shift(circuits[outer], rings[outer], middle - boxes[outer].center());
    for (size_t i = 0; i < circuits.size(); ++i) {
      if (i != outer) ShiftInside(surface, rings[outer], middle, circuits[i], rings[i]);
    }
  }
  if (areas[outer] < 0) Turn(circuits[outer]);
  for (size_t i = 0; i < circuits.size(); ++i) {
    if (i == outer || areas[i] == 0) continue;
    const int inside = CountInside(rings[i], Vec2::Zero(), rings[outer]);
    // A hole in a narrow rim may be outside the polygon through the rim's marks.
    if (areas[i] < 0 && inside == 0 && !BoxOf(rings[outer]).contains(BoxOf(rings[i]).center()))
      return absl::UnimplementedError("it has a hole outside its border");
    if (areas[i] < 0 || inside < 3) continue;
    // It may be an island in a hole.
    bool is_hole = true;
    for (size_t k = 0; k < circuits.size(); ++k) {
      if (k != outer && std::abs(areas[k]) > areas[i] &&
          CountInside(rings[i], Vec2::Zero(), rings[k]) > 2)
        is_hole = !is_hole;
    }
    if (is_hole) Turn(circuits[i]);
  }
  return absl::OkStatus();
}

}  // namespace batten::brep
