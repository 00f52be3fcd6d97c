#include "server/geometry/fit/scattered/lr_space.h"

#include <algorithm>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "kernels/base/job.h"
#include "server/base/hash_tables.h"

namespace batten::fit {
namespace {

using Knots = absl::InlinedVector<double, 2 * (kernels::kMaxCellDegree + 2)>;

}  // namespace

std::string_view LrSpace::ByKnots::Bytes(uint32_t function) const {
  return {reinterpret_cast<const char*>(list->Knots(function, 0).data()),
          list->stride() * sizeof(double)};
}

size_t LrSpace::ByKnots::operator()(uint32_t function) const {
  return std::hash<std::string_view>()(Bytes(function));
}

LrSpace::LrSpace(const Box& domain, int degree)
    : domain_(domain), list_{{degree, degree}}, ids_(0, ByKnots{&list_}, ByKnots{&list_}) {
  for (int i = 0; i <= degree; ++i) {
    for (int j = 0; j <= degree; ++j) {
      Knots knots;
      for (int k = 0; k < degree + 2; ++k) knots.push_back(domain[0].At(i + k > degree ? 1 : 0));
      for (int k = 0; k < degree + 2; ++k) knots.push_back(domain[1].At(j + k > degree ? 1 : 0));
      Add(knots, 1, 0);
    }
  }
}

uint32_t LrSpace::Add(std::span<const double> knots, double scale, double coefficient) {
  if (free_.empty()) {
    free_.push_back(static_cast<uint32_t>(list_.size()));
    list_.knots.resize(list_.knots.size() + knots.size());
    list_.scales.push_back(0);
    coefficients_.push_back(0);
  }
  std::ranges::copy(knots, &list_.knots[free_.back() * knots.size()]);
  const auto [place, is_new] = ids_.insert(free_.back());
  if (is_new) free_.pop_back();
  const uint32_t id = *place;
  list_.scales[id] += scale;
  coefficients_[id] += (coefficient - coefficients_[id]) * (scale / list_.scales[id]);
  return id;
}

void LrSpace::Divide(const Split& split, std::vector<uint32_t>& changed) {
  const auto [function, axis, knot] = split;
  const int degree = list_.degrees[0];
  const auto own = std::span(list_.knots).subspan(function * list_.stride(), list_.stride());
  Knots child(own.begin(), own.end());
  const std::span<const double> along = list_.Knots(function, axis);
  Knots merged(along.begin(), along.end());
  merged.insert(std::ranges::upper_bound(merged, knot), knot);
  const std::array shares = {
      knot < along[degree] ? (knot - along[0]) / (along[degree] - along[0]) : 1,
      knot > along[1] ? (along[degree + 1] - knot) / (along[degree + 1] - along[1]) : 1};
  ids_.erase(function);
  free_.push_back(function);
  const double scale = std::exchange(list_.scales[function], 0);
  const double coefficient = std::exchange(coefficients_[function], 0);
  for (const int side : {0, 1}) {
    std::copy_n(&merged[side], degree + 2, &child[list_.KnotOffset(axis)]);
    changed.push_back(Add(child, shares[side] * scale, coefficient));
  }
}

void LrSpace::Draw(const Split& split) {
  Interval stretch = list_.Support(split.function)[1 - split.axis];
  std::vector<Interval>& line = lines_[split.axis][split.knot];
  const auto first = std::ranges::lower_bound(line, stretch.min, {}, &Interval::max);
  const auto end = std::ranges::upper_bound(line, stretch.max, {}, &Interval::min);
  std::for_each(first, end, [&](const Interval& touched) { stretch.Extend(touched); });
  line.insert(line.erase(first, end), stretch);
}

template <typename Predicate>
std::optional<Split> LrSpace::FindCrossing(uint32_t function, const Predicate& worth_trying) const {
  for (const int axis : {0, 1}) {
    const std::span<const double> knots = list_.Knots(function, axis);
    const std::span<const double> across = list_.Knots(function, 1 - axis);
    for (size_t k = 0; k + 1 < knots.size(); ++k) {
      const double middle = Interval{knots[k], knots[k + 1]}.At(0.5);
      if (middle == knots[k] || !worth_trying(axis, middle)) continue;
      const auto line = lines_[axis].find(middle);
      if (line == lines_[axis].end()) continue;
      const auto stretch =
          std::ranges::lower_bound(line->second, across.back(), {}, &Interval::max);
      if (stretch != line->second.end() && stretch->min <= across.front())
        return Split{function, axis, middle};
    }
  }
  return std::nullopt;
}

std::vector<uint32_t> LrSpace::Refine(std::span<const Split> splits, bool alone, size_t limit) {
  std::vector<uint32_t> changed;
  std::array<HashSet<double>, 2> drawn;
  for (const Split& split : splits) {
    Pace(1000);
    Draw(split);
    drawn[split.axis].insert(split.knot);
  }
  const bool behind = std::exchange(behind_, alone);
  if (alone) {
    for (const Split& split : splits) {
      Pace(1000);
      if (count() < limit) Divide(split, changed);
    }
    return changed;
  }
  const auto visit = [&](uint32_t function, const auto& worth_trying) {
    if (list_.scales[function] == 0 || count() >= limit) return;
    Pace(1000);
    if (const auto split = FindCrossing(function, worth_trying)) Divide(*split, changed);
  };
  size_t checked = 0;
  for (size_t function = 0, end = list_.size(); function < end; ++function) {
    visit(function, [&](int axis, double value) { return behind || drawn[axis].contains(value); });
    // Older lines may cross a child too.
    while (checked < changed.size()) visit(changed[checked++], [](int, double) { return true; });
  }
  return changed;
}

RefinedDefinition LrSpace::Definition(double offset) const {
  std::vector<uint32_t> order(ids_.begin(), ids_.end());
  // Sorted functions repeat their neighbours' knots, which packs well.
  std::ranges::sort(order, [&](uint32_t a, uint32_t b) {
    Pace(20);
    const size_t stride = list_.stride();
    return std::ranges::lexicographical_compare(std::span(&list_.knots[a * stride], stride),
                                                std::span(&list_.knots[b * stride], stride));
  });
  BSplineList list{list_.degrees};
  list.knots.reserve(order.size() * list_.stride());
  std::vector<double> heights;
  for (const uint32_t function : order) {
    std::copy_n(list_.Knots(function, 0).data(), list_.stride(), std::back_inserter(list.knots));
    list.scales.push_back(list_.scales[function]);
    heights.push_back(coefficients_[function] + offset);
  }
  return {std::move(list), 1, std::move(heights)};
}

}  // namespace batten::fit
