#include "server/geometry/dyadic/area.h"

#include <cmath>
#include <utility>

#include "server/geometry/core/numbers.h"

namespace batten::dyadic {
namespace {

double Turn(const Corner& a, const Corner& b, const Corner& c) {
  return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

bool SidesMeet(const Corner& a, const Corner& b, const Corner& c, const Corner& d) {
  for (const int k : {0, 1}) {
    if (std::max(a[k], b[k]) < std::min(c[k], d[k]) || std::max(c[k], d[k]) < std::min(a[k], b[k]))
      return false;
  }
  return Turn(a, b, c) * Turn(a, b, d) <= 0 && Turn(c, d, a) * Turn(c, d, b) <= 0;
}

// The mean of clamp(y, 0, 1) as y runs evenly between two values.
double MeanClamped(double low, double high) {
  if (high <= 0 || low >= 1) return high <= 0 ? 0 : 1;
  if (low >= 0 && high <= 1) return (low + high) / 2;
  const double from = std::max(low, 0.0);
  const double to = std::min(high, 1.0);
  return ((to - from) * (from + to) / 2 + high - to) / (high - low);
}

}  // namespace

absl::StatusOr<Area> Area::OfRanges(std::span<const Interval> ranges) {
  if (ranges.size() > 3)
    return InvalidArgument("ranges has %d entries; it takes one for each parameter", ranges.size());
  Area area;
  for (const Interval& range : ranges) {
    if (!(range.min < range.max && range.min >= -kLargest && range.max <= kLargest))
      return InvalidArgument("ranges[%d] runs from %g to %g; it must rise and be finite",
                             area.parameters_, range.min, range.max);
    area.box_[area.parameters_++] = range;
  }
  return area;
}

absl::StatusOr<Area> Area::OfPolygon(std::vector<Corner> corners) {
  if (corners.size() > kMaxAreaCorners)
    return TooLarge("polygon has %d corners; the limit is %d", corners.size(), kMaxAreaCorners);
  Area area;
  area.parameters_ = 2;
  for (size_t i = 0; i < corners.size(); ++i) {
    if (!(std::abs(corners[i][0]) <= kLargest && std::abs(corners[i][1]) <= kLargest))
      return InvalidArgument("polygon: corner %d is not finite", i);
    for (const int axis : {0, 1}) area.box_[axis].Extend(corners[i][axis]);
  }
  corners.erase(std::ranges::unique(corners).begin(), corners.end());
  if (corners.size() > 1 && corners.front() == corners.back()) corners.pop_back();
  const size_t count = corners.size();
  double twice_area = 0;
  for (size_t i = 0; i < count; ++i) {
    const Corner& next = corners[(i + 1) % count];
    twice_area += Turn(corners[0], corners[i], next);
    for (size_t j = i + 2; j < (i == 0 ? count - 1 : count); ++j) {
      if (!SidesMeet(corners[i], next, corners[j], corners[(j + 1) % count])) continue;
      return InvalidArgument(
          "polygon crosses itself: the side from (%.12g, %.12g) meets that from (%.12g, %.12g)",
          corners[i][0], corners[i][1], corners[j][0], corners[j][1]);
    }
  }
  if (twice_area == 0)
    return InvalidArgument("polygon needs at least three corners that are not on one line");
  area.corners_ = std::move(corners);
  return area;
}

std::vector<Corner> Area::Outline() const {
  if (!corners_.empty()) return corners_;
  return {{box_[0].min, box_[1].min},
          {box_[0].max, box_[1].min},
          {box_[0].max, box_[1].max},
          {box_[0].min, box_[1].max}};
}

IndexBox Area::Functions(const Space& space, int layer) const {
  const IndexBox all = space.FunctionLattice(layer).indices;
  if (everywhere()) return all;
  IndexBox functions = space.FunctionsOver(layer, box_);
  for (int axis = 0; axis < parameters_; ++axis) {
    if (functions[axis].size() >= all[axis].size()) functions[axis] = all[axis];
  }
  return functions;
}

Area::Overlap Area::OverlapOf(const Box& box) const {
  Overlap overlap{.share = 1};
  for (int axis = 0; axis < parameters_; ++axis) {
    const double common =
        std::min(box[axis].max, box_[axis].max) - std::max(box[axis].min, box_[axis].min);
    if (common <= 0) return {};
    overlap = {overlap.share * (common / box[axis].length()),
               overlap.uniform && common == box[axis].length()};
  }
  if (corners_.empty()) return overlap;
  // Sums the signed areas under the sides, with the box as the unit square.
  overlap = {};
  const auto scaled = [&](const Corner& corner) {
    return Corner{(corner[0] - box[0].min) / box[0].length(),
                  (corner[1] - box[1].min) / box[1].length()};
  };
  Corner from = scaled(corners_.back());
  for (const Corner& corner : corners_) {
    const Corner to = scaled(corner);
    const Corner start = std::exchange(from, to);
    if (std::max(start[0], to[0]) <= 0 || std::min(start[0], to[0]) >= 1) continue;
    const auto [left, right] =
        std::pair(std::clamp(start[0], 0.0, 1.0), std::clamp(to[0], 0.0, 1.0));
    const auto height = [&](double x, const Corner& end) {
      return x == end[0] ? end[1] : end[1] + (x - end[0]) * (to[1] - start[1]) / (to[0] - start[0]);
    };
    const auto [low, high] = std::minmax({height(left, start), height(right, to)});
    overlap.share += (right - left) * MeanClamped(low, high);
    if (low < 1 && high > 0) overlap.uniform = false;
  }
  overlap.share = overlap.uniform ? std::round(std::abs(overlap.share)) : std::abs(overlap.share);
  return overlap;
}

Area::Overlap Area::OverlapOfCopies(const Space& space, const Box& box) const {
  IndexBox turns;
  for (int axis = 0; axis < parameters_; ++axis) {
    if (!space.axes[axis].periodic) continue;
    const double period = space.axes[axis].domain.length();
    turns[axis] = {static_cast<int64_t>(std::ceil((box_[axis].min - box[axis].max) / period)),
                   static_cast<int64_t>(std::floor((box_[axis].max - box[axis].min) / period))};
  }
  Overlap total;
  ForEachIn(turns, [&](const Index& turn) {
    Box moved = box;
    for (int axis = 0; axis < parameters_; ++axis) {
      const double shift = static_cast<double>(turn[axis]) * space.axes[axis].domain.length();
      moved[axis] = {box[axis].min + shift, box[axis].max + shift};
    }
    const Overlap own = OverlapOf(moved);
    total = {std::min(total.share + own.share, 1.0), total.uniform && own.uniform};
  });
  return total;
}

// Warnock's subdivision: only B-splines on the border are looked at one by one.
void Area::Fill(const Space& space, int layer, const IndexBox& part, Block& shares) const {
  const Overlap overlap = OverlapOfCopies(space, space.Support(layer, part));
  if (overlap.uniform || CountOf(part) == 1) {
    if (overlap.share != 0)
      ForEachIn(part, [&](const Index& index) { shares.At(index)[0] = overlap.share; });
    return;
  }
  const auto axis = std::ranges::max_element(part, {}, &Run::size) - part.begin();
  std::array halves = {part, part};
  halves[0][axis].last = (part[axis].first + part[axis].last) >> 1;
  halves[1][axis].first = halves[0][axis].last + 1;
  for (const IndexBox& half : halves) Fill(space, layer, half, shares);
}

Block Area::Shares(const Space& space, int layer, const IndexBox& functions) const {
  Block shares(functions, 1);
  if (everywhere()) {
    std::ranges::fill(shares.values, 1);
  } else {
    Fill(space, layer, functions, shares);
  }
  return shares;
}

absl::Status CheckArea(const Space& space, const Area& area) {
  if (!area.everywhere() && area.parameters() != space.parameters())
    return InvalidArgument("area has %d parameters, but the patch has %d", area.parameters(),
                           space.parameters());
  for (int axis = 0; axis < area.parameters(); ++axis) {
    const Interval& range = area.box()[axis];
    const Interval& domain = space.axes[axis].domain;
    if (range.max <= domain.min || range.min >= domain.max)
      return Error(absl::StatusCode::kOutOfRange,
                   "area runs from %.12g to %.12g along axis %d, outside the domain [%.12g, %.12g]",
                   range.min, range.max, axis, domain.min, domain.max);
    if (space.axes[axis].periodic && range.length() > domain.length() * (1 + 1e-12))
      return InvalidArgument("area is longer than the period of axis %d", axis);
  }
  return absl::OkStatus();
}

}  // namespace batten::dyadic
