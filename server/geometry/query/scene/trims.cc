#include "server/geometry/query/scene/trims.h"

#include "server/geometry/core/roots.h"

namespace batten::query {
namespace {

// A piece is listed in every strip that it reaches into. Strips are merged until that is at most
// this many on average.
constexpr size_t kMostListings = 12;

Interval RangeOfTrim(const double* trim, int axis) {
  const auto [low, high] =
      std::minmax(trim[layout::kTrimFrom + axis], trim[layout::kTrimTo + axis]);
  return {low, high};
}

// As InsideTrims finds it.
size_t StripOf(const double* face, double v) {
  return static_cast<size_t>(std::clamp((v - face[layout::kStripStart]) * face[layout::kStripRate],
                                        0.0, face[layout::kStripCount] - 1));
}

double CrossOf(const Vec2& a, const Vec2& b) { return a.x() * b.y() - a.y() * b.x(); }

}  // namespace

void TrimList::Add(const SceneView& view, const PathRecord& path, std::span<const Station> stations,
                   bool backward) {
  if (stations.empty()) return;
  const Vec2& start = (backward ? stations.back() : stations.front()).at;
  if (ends_) AddLine((*ends_)[1], start);
  ends_ = {ends_ ? (*ends_)[0] : start, (backward ? stations.front() : stations.back()).at};
  for (size_t i = 1; i < stations.size(); ++i) {
    const Interval range{stations[i - 1].t, stations[i].t};
    Station from = stations[i - 1];
    std::vector<double> turns;
    for (const int axis : {0, 1}) {
      const double first = from.heading[axis];
      const double last = stations[i].heading[axis];
      // A trim along a line of the parameters turns back only by rounding.
      if (first * last >= 0 ||
          std::min(std::abs(first), std::abs(last)) < 1e-7 * from.heading.norm())
        continue;
      turns.push_back(SolveBetween(
          [&](double t) {
            const auto at = view.ParametersOn(path.data(), t);
            return ValueAndSlope{at[1][axis], at[2][axis]};
          },
          range, first, last));
    }
    std::ranges::sort(turns);
    for (size_t k = 0; k <= turns.size(); ++k) {
      Station to = stations[i];
      if (k < turns.size()) {
        const auto at = view.ParametersOn(path.data(), turns[k]);
        std::tie(to.t, to.at, to.heading) =
            std::tuple(turns[k], Vec2(at[0].data()), Vec2(at[1].data()));
      }
      const Vec2 chord = to.at - from.at;
      // Twice what a cubic could reach.
      const double bulge =
          (to.t - from.t) / 2 *
          std::max(std::abs(CrossOf(chord, from.heading)), std::abs(CrossOf(chord, to.heading)));
      pieces_.push_back({from.at.x(), from.at.y(), to.at.x(), to.at.y(), from.t, to.t,
                         path[layout::kPathCurve],
                         bulge > 1e-13 * chord.squaredNorm() ? bulge : 0});
      box_.extend(from.at).extend(to.at);
      from = to;
    }
  }
}

void TrimList::AddLine(const Vec2& from, const Vec2& to) {
  if (from != to) pieces_.push_back({from.x(), from.y(), to.x(), to.y(), 0, 1, -1, 0});
}

void TrimList::CloseLoop() {
  if (ends_) AddLine((*ends_)[1], (*ends_)[0]);
  ends_.reset();
}

std::vector<Box3> TrimList::Boxes() const {
  std::vector<Box3> boxes;
  boxes.reserve(pieces_.size());
  for (const TrimRecord& piece : pieces_)
    boxes.push_back(ToBox3({RangeOfTrim(piece.data(), 0), RangeOfTrim(piece.data(), 1), {0, 0}}));
  return boxes;
}

void TrimList::AddTo(size_t face, Draft& draft) const {
  std::vector<std::vector<double>> strips;
  const size_t first = draft.size();
  for (const TrimRecord& piece : pieces_) draft.Add(piece);
  double* record = draft.at(face);
  record[layout::kStripStart] = box_.min().y();
  const auto strips_of = [&](const TrimRecord& piece) {
    const Interval v = RangeOfTrim(piece.data(), 1);
    return std::pair(StripOf(record, v.min), StripOf(record, v.max) + 1);
  };
  for (size_t count = pieces_.size(), listings = SIZE_MAX;
       listings > kMostListings * pieces_.size(); count = (count + 1) / 2) {
    record[layout::kStripCount] = static_cast<double>(count);
    record[layout::kStripRate] = static_cast<double>(count) / box_.sizes().y();
    listings = 0;
    for (const TrimRecord& piece : pieces_)
      listings += strips_of(piece).second - strips_of(piece).first;
    strips.resize(count);
  }
  for (size_t i = 0; i < pieces_.size(); ++i) {
    for (auto [strip, end] = strips_of(pieces_[i]); strip < end; ++strip)
      strips[strip].push_back(static_cast<double>(first + i * layout::kTrimSize));
  }
  std::vector<double> ends;
  ends.reserve(strips.size() + 1);
  const size_t lists = draft.size();
  for (const std::vector<double>& strip : strips)
    ends.push_back(static_cast<double>(draft.Add(strip)));
  ends.push_back(static_cast<double>(draft.size()));
  const size_t table = draft.Add(ends);
  draft.at(face)[layout::kStrips] = static_cast<double>(table);
  draft.MarkLink(face + layout::kStrips);
  for (size_t entry = lists; entry < draft.size(); ++entry) draft.MarkLink(entry);
}

std::vector<const double*> TrimsNear(const SceneView& view, const double* face,
                                     const Rectangle& ranges) {
  std::vector<const double*> trims;
  const double* ends = view.At(face[layout::kStrips]);
  for (const double link : std::span(view.At(ends[StripOf(face, ranges[1].min)]),
                                     view.At(ends[StripOf(face, ranges[1].max) + 1]))) {
    const auto meets = [&](int axis) {
      const Interval own = RangeOfTrim(view.At(link), axis);
      return own.min <= ranges[axis].max && own.max >= ranges[axis].min;
    };
    if (meets(0) && meets(1)) trims.push_back(view.At(link));
  }
  std::ranges::sort(trims);
  trims.erase(std::ranges::unique(trims).begin(), trims.end());
  return trims;
}

std::pair<PathRecord, Interval> PathOf(const double* trim) {
  if (trim[layout::kTrimCurve] >= 0)
    return {{0, trim[layout::kTrimCurve]},
            {trim[layout::kTrimRange], trim[layout::kTrimRange + 1]}};
  const Vec2 from(trim + layout::kTrimFrom);
  return {StraightPath(from, Vec2(trim + layout::kTrimTo) - from), {0, 1}};
}

}  // namespace batten::query
