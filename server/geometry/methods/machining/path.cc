#include "server/geometry/methods/machining/path.h"

#include <algorithm>

#include <optional>
#include <utility>
#include "kernels/base/status.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/nearest_point.h"
#include "server/geometry/core/segment.h"
#include "server/geometry/fit/interpolation.h"

namespace batten::machining {
namespace {

// Trims are known here as polylines, so a path may pass them by this share of the domain.
constexpr double kTrimSlack = 2e-3;
constexpr size_t kMostStops = 2'000'000;

// With the domain as the unit square.
Vec3 InUnitSquare(const Workpiece& piece, const Vec2& at) {
  return {at.x() / piece.view.axis(0).domain().length(),
          at.y() / piece.view.axis(1).domain().length(), 0};
}

class Trims {
 public:
  explicit Trims(const Workpiece& piece) : piece_(piece), tree_(BoxesOf(piece, sides_)) {}

  bool IsNear(const Vec2& at) const {
    const Vec3 point = InUnitSquare(piece_, at);
    return std::ranges::any_of(tree_.Meeting(Widened(Box3(point), kTrimSlack)), [&](int side) {
      return DistanceToSegment(point, sides_[side][0], sides_[side][1]) <= kTrimSlack;
    });
  }

  // The points must be no further apart than the slack. Only one that leaves a trim can have
  // changed sides.
  std::optional<Vec2> FirstOutside(std::span<const Vec2> points) const {
    for (bool was_near = true; const Vec2& at : points) {
      Pace(500);
      const bool is_near = IsNear(at);
      if (std::exchange(was_near, is_near) && !is_near && !brep::Encloses(piece_.rings, at))
        return at;
    }
    return std::nullopt;
  }

 private:
  static std::vector<Box3> BoxesOf(const Workpiece& piece,
                                   std::vector<std::array<Vec3, 2>>& sides) {
    std::vector<Box3> boxes;
    for (const brep::Ring& ring : piece.rings) {
      for (size_t i = 0; i < ring.size(); ++i) {
        sides.push_back(
            {InUnitSquare(piece, ring[i]), InUnitSquare(piece, ring[(i + 1) % ring.size()])});
        boxes.push_back(Box3(sides.back()[0]).extend(sides.back()[1]));
      }
    }
    return boxes;
  }

  const Workpiece& piece_;
  std::vector<std::array<Vec3, 2>> sides_;
  BoxTree tree_;
};

// The lines of a grid with a few in each span, within a bound on their number.
std::vector<double> SearchLines(std::span<const double> breaks) {
  const size_t count = std::clamp<size_t>(4 * breaks.size(), 64, 700);
  std::vector<double> lines;
  for (size_t i = 0; i <= count; ++i) {
    const double place = static_cast<double>(i * (breaks.size() - 1)) / static_cast<double>(count);
    const size_t span = std::min(static_cast<size_t>(place), breaks.size() - 2);
    lines.push_back(Interval{breaks[span], breaks[span + 1]}.At(place - static_cast<double>(span)));
  }
  return lines;
}

absl::StatusOr<std::vector<Vec2>> FeetOf(const Workpiece& piece, std::span<const double> rows,
                                         double max_distance) {
  // Several starts, since the nearest sample may lie across a seam or a fold.
  constexpr size_t kStarts = 6;
  const SpaceView& view = piece.view;
  const std::array lines = {SearchLines(piece.breaks[0]), SearchLines(piece.breaks[1])};
  FootRules rules{.range = {view.axis(0).domain(), view.axis(1).domain()},
                  .triangular = view.patch().triangular(),
                  .settle = 1e-7,
                  .negligible = 1e-7 * view.size(),
                  .most_evaluations = 40};
  rules.reach = Vec2(rules.range[0].length(), rules.range[1].length()) / 16;
  std::vector<Vec2> starts;
  for (const double u : lines[0]) {
    for (const double v : lines[1]) starts.push_back(rules.Clamp({u, v}));
  }
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, view.Evaluate(starts, 0));
  std::vector<Vec3> samples(jets.size());
  std::ranges::transform(jets, samples.begin(), [](const Jet& jet) {
    return jet.point.allFinite() ? jet.point : Vec3::Constant(1e100);
  });
  const BoxTree tree(samples);
  std::vector<Vec2> feet;
  for (size_t first = 0; first < rows.size(); first += 3) {
    std::vector<FootSearch> searches;
    for (const int start : tree.Nearest(Vec3(&rows[first]), kStarts))
      searches.emplace_back(Vec3(&rows[first]), starts[start], rules);
    RETURN_IF_ERROR(FindFeet(view, searches));
    const double least =
        std::ranges::min(searches, {}, [](const FootSearch& own) { return own.foot().distance; })
            .foot()
            .distance;
    if (!(least <= max_distance))
      return Error(
          absl::StatusCode::kOutOfRange,
          "the path leaves the surface: its point %d is %.3g away, and max_distance is %.3g",
          first / 3, least, max_distance);
    // On a seam there are two feet, and the one to take is beside the last.
    feet.push_back(
        std::ranges::min(searches, {},
                         [&](const FootSearch& own) {
                           return own.foot().distance > least + 1e-9 * view.size() ? INFINITY
                                  : feet.empty()
                                      ? 0
                                      : InUnitSquare(piece, own.foot().at - feet.back()).norm();
                         })
            .foot()
            .at);
  }
  return feet;
}

// Takes the short way round a periodic parameter, and refuses a step that would go the long way
// round another.
absl::Status JoinFeet(const Workpiece& piece, std::span<const double> rows,
                      std::vector<Vec2>& feet) {
  std::vector<Vec2> middles;
  for (size_t i = 1; i < feet.size(); ++i) {
    for (int axis = 0; axis < 2; ++axis) {
      const ParameterAxis& own = piece.view.axis(axis);
      if (own.periodic)
        feet[i][axis] = feet[i - 1][axis] +
                        std::remainder(feet[i][axis] - feet[i - 1][axis], own.domain().length());
    }
    Vec2& middle = middles.emplace_back((feet[i - 1] + feet[i]) / 2);
    for (int axis = 0; axis < 2; ++axis)
      piece.view.patch().Admit(axis, /*clamp=*/true, middle[axis]);
  }
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, piece.view.Evaluate(middles, 0));
  for (size_t i = 0; i < jets.size(); ++i) {
    const Vec3 from(&rows[3 * i]);
    const Vec3 to(&rows[3 * i + 3]);
    if (InUnitSquare(piece, feet[i + 1] - feet[i]).norm() > 0.25 &&
        (jets[i].point - (from + to) / 2).norm() > (to - from).norm())
      return Error(absl::StatusCode::kOutOfRange,
                   "the path leaves the surface between its points %d and %d, across a seam or "
                   "gap; split it there",
                   i, i + 1);
  }
  return absl::OkStatus();
}

absl::StatusOr<Path> SplineThrough(const Workpiece& piece, std::span<const Vec2> places) {
  TensorArray points{{0}, 2};
  std::vector<double> along;
  for (const Vec2* last = nullptr; const Vec2& place : places) {
    const double step = last == nullptr ? 0 : InUnitSquare(piece, place - *last).norm();
    if (last != nullptr && step < 1e-9) continue;
    along.push_back(last == nullptr ? 0 : along.back() + step);
    points.values.insert(points.values.end(), place.begin(), place.end());
    last = &place;
  }
  if (along.size() < 2) return InvalidArgument("the path needs at least two different points");
  points.counts[0] = along.size();
  ASSIGN_OR_RETURN(NurbsDefinition spline, Interpolate(std::move(points), {&along, 1}, {}));
  return Nurbs::Create(std::move(spline));
}

absl::StatusOr<std::vector<Vec2>> PlacesAt(const Workpiece& piece, const Patch& path,
                                           std::span<const double> along) {
  ASSIGN_OR_RETURN(const Buffer rows, path.EvaluatePoints(piece.view.compute(), along, 0));
  std::vector<Vec2> places(along.size());
  for (size_t i = 0; i < places.size(); ++i) places[i] = Vec2(&rows.as<double>()[2 * i]);
  return places;
}

// Cuts each step into as many as `parts` gives for its places.
template <typename Parts>
absl::StatusOr<std::vector<double>> Divided(const Workpiece& piece, const Patch& path,
                                            std::span<const double> along, Parts parts) {
  ASSIGN_OR_RETURN(const std::vector<Vec2> places, PlacesAt(piece, path, along));
  std::vector<double> finer = {along[0]};
  for (size_t i = 1; i < along.size(); ++i) {
    Pace();
    const double count =
        std::max(1.0, std::ceil(parts(places[i - 1], places[i], along[i] - along[i - 1])));
    if (static_cast<double>(finer.size()) + count > kMostStops)
      return TooLarge("the path needs over %d rows; take a shorter one", kMostStops);
    for (int part = 1; part <= count; ++part)
      finer.push_back(Interval{along[i - 1], along[i]}.At(part / count));
  }
  return finer;
}

}  // namespace

absl::StatusOr<Path> LinePath(const Workpiece& piece, int axis, double value) {
  const Interval across = piece.view.axis(axis).domain();
  if (!across.Contains(value))
    return Error(absl::StatusCode::kOutOfRange,
                 "the path leaves the surface: %c is %g, outside [%g, %g]", "uv"[axis], value,
                 across.min, across.max);
  Interval longest = piece.view.axis(1 - axis).domain();
  if (piece.view.patch().triangular()) longest.max -= value;
  // A line along the border is taken just inside it.
  const double level = std::clamp(value, across.At(1e-6), across.At(1 - 1e-6));
  std::vector<double> crossings;
  for (const brep::Ring& ring : piece.rings) {
    for (size_t i = 0; i < ring.size(); ++i) {
      const Vec2& a = ring[i];
      const Vec2& b = ring[(i + 1) % ring.size()];
      if ((a[axis] < level) != (b[axis] < level))
        crossings.push_back(longest.Clamp(
            std::lerp(a[1 - axis], b[1 - axis], (level - a[axis]) / (b[axis] - a[axis]))));
    }
  }
  std::ranges::sort(crossings);
  if (!piece.rings.empty()) longest = {0, 0};
  for (size_t i = 1; i < crossings.size(); i += 2) {
    if (crossings[i] - crossings[i - 1] > longest.length())
      longest = {crossings[i - 1], crossings[i]};
  }
  if (longest.length() == 0)
    return Error(absl::StatusCode::kOutOfRange, "the line %c = %g misses the face", "uv"[axis],
                 value);
  std::array ends = {Vec2(value, longest.min), Vec2(value, longest.max)};
  for (Vec2& end : ends) end = axis == 0 ? end : Vec2(end.y(), end.x());
  return SplineThrough(piece, ends);
}

absl::StatusOr<Path> PathThrough(const Workpiece& piece, std::span<const double> rows, int columns,
                                 double max_distance) {
  if (columns != 2 && columns != 3)
    return InvalidArgument("the path has %d columns; it needs u and v, or x, y and z", columns);
  if (rows.size() / columns > kMostStops / 4)
    return TooLarge("the path has %d points; the limit is %d", rows.size() / columns,
                    kMostStops / 4);
  if (!std::ranges::all_of(rows, [](double value) { return std::isfinite(value); }))
    return InvalidArgument("the path has a number that is not finite");
  std::vector<Vec2> places;
  for (size_t first = 0; first < rows.size() && columns == 2; first += 2)
    places.emplace_back(&rows[first]);
  if (columns == 3) {
    ASSIGN_OR_RETURN(places, FeetOf(piece, rows, max_distance));
    RETURN_IF_ERROR(JoinFeet(piece, rows, places));
  }
  return SplineThrough(piece, places);
}

absl::StatusOr<std::vector<double>> FirstStops(const Workpiece& piece, const Patch& path,
                                               int least) {
  const double length = path.domain()[0].length();
  ASSIGN_OR_RETURN(const std::vector<double> even,
                   Divided(piece, path, path.axes()[0].breaks,
                           [&](const Vec2& /*from*/, const Vec2& /*to*/, double step) {
                             return std::max(least / 2.0, 16.0) * step / length;
                           }));
  if (!piece.rings.empty()) {
    ASSIGN_OR_RETURN(
        const std::vector<double> close,
        Divided(piece, path, even, [&](const Vec2& from, const Vec2& to, double /*step*/) {
          return InUnitSquare(piece, to - from).norm() / kTrimSlack;
        }));
    ASSIGN_OR_RETURN(const std::vector<Vec2> places, PlacesAt(piece, path, close));
    if (const std::optional<Vec2> outside = Trims(piece).FirstOutside(places))
      return Error(absl::StatusCode::kOutOfRange,
                   "the path leaves the face's trims at (u, v) = (%g, %g)", outside->x(),
                   outside->y());
  }
  // A stop at each knot that it crosses, nearly, so that even a very short span has some.
  ASSIGN_OR_RETURN(const std::vector<Vec2> places, PlacesAt(piece, path, even));
  std::vector<double> stops = even;
  for (size_t i = 1; i < even.size(); ++i) {
    for (int axis = 0; axis < 2; ++axis) {
      const double from = places[i - 1][axis];
      const double to = places[i][axis];
      const std::vector<double>& breaks = piece.breaks[axis];
      for (auto knot = std::ranges::upper_bound(breaks, std::min(from, to));
           knot != breaks.end() && *knot < std::max(from, to); ++knot)
        stops.push_back(std::lerp(even[i - 1], even[i], (*knot - from) / (to - from)));
    }
    if (stops.size() > kMostStops)
      return TooLarge("the path needs over %d rows; take a shorter one", kMostStops);
  }
  std::ranges::sort(stops, Paced());
  const auto repeated =
      std::ranges::unique(stops, [&](double a, double b) { return b - a < 1e-9 * length; });
  stops.erase(repeated.begin(), repeated.end());
  return Divided(piece, path, stops,
                 [](const Vec2& /*from*/, const Vec2& /*to*/, double /*step*/) { return 2.0; });
}

}  // namespace batten::machining
