#include "server/geometry/fit/band_lu.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/job.h"

namespace batten::fit {

// Both rows begin in the same column, which this clears.
void BandLu::Subtract(const std::vector<Entry>& pivot, double multiple, std::vector<Entry>& row,
                      std::vector<Entry>& scratch) {
  // What a wrapped row brings along dies away, and would end as slow subnormal numbers.
  constexpr double kNothing = 1e-150;
  scratch.clear();
  auto own = row.begin() + 1;
  for (auto other = pivot.begin() + 1; other != pivot.end(); ++other) {
    for (; own != row.end() && own->index < other->index; ++own) scratch.push_back(*own);
    double value = -multiple * other->value;
    if (own != row.end() && own->index == other->index) value += own++->value;
    if (!(std::abs(value) < kNothing)) scratch.push_back({other->index, value});
  }
  scratch.insert(scratch.end(), own, row.end());
  row.swap(scratch);
}

BandLu::BandLu(const Matrix& matrix) {
  const auto size = static_cast<int>(matrix.rows());
  const auto first_column = [&](int row) {
    const Matrix::InnerIterator entry(matrix, row);
    return entry ? static_cast<int>(entry.col()) : size;
  };
  std::vector<int> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, Paced(), first_column);

  // The rows that have begun and were no pivot yet: about as many as a row is long.
  struct Open {
    int row;
    std::vector<Entry> entries;
  };
  std::vector<Open> open;
  std::vector<Entry> scratch;
  auto next = order.begin();
  for (int column = 0; column < size; ++column) {
    for (; next != order.end() && first_column(*next) == column; ++next) {
      Open& added = open.emplace_back(Open{*next});
      for (Matrix::InnerIterator entry(matrix, *next); entry; ++entry)
        added.entries.push_back({static_cast<int>(entry.col()), entry.value()});
    }
    Pace(100 * std::ssize(open));
    const auto begins_here = [&](const Open& each) {
      return !each.entries.empty() && each.entries[0].index == column;
    };
    const auto strength = [&](const Open& each) {
      return begins_here(each) ? std::abs(each.entries[0].value) : 0;
    };
    const auto strongest = std::ranges::max_element(open, {}, strength);
    if (strongest == open.end() || !(strength(*strongest) > 0)) return;
    const Open pivot = std::move(*strongest);
    open.erase(strongest);
    for (Open& each : open) {
      if (!begins_here(each)) continue;
      multiples_.push_back({each.row, each.entries[0].value / pivot.entries[0].value});
      Subtract(pivot.entries, multiples_.back().value, each.entries, scratch);
    }
    upper_.insert(upper_.end(), pivot.entries.begin(), pivot.entries.end());
    steps_.push_back({pivot.row, upper_.size(), multiples_.size()});
  }
  regular_ = true;
}

RowMatrix BandLu::Solve(RowMatrix right) const {
  size_t at = 0;
  for (const Step& step : steps_) {
    Pace(10 * right.cols());
    for (; at < step.multiples_end; ++at)
      right.row(multiples_[at].index) -= multiples_[at].value * right.row(step.pivot_row);
  }
  RowMatrix solution(right.rows(), right.cols());
  for (Eigen::Index column = right.rows(); column-- > 0;) {
    Pace(10 * right.cols());
    const size_t first = column == 0 ? 0 : steps_[column - 1].upper_end;
    auto own = solution.row(column);
    own = right.row(steps_[column].pivot_row);
    for (at = first + 1; at < steps_[column].upper_end; ++at)
      own -= upper_[at].value * solution.row(upper_[at].index);
    own /= upper_[first].value;
  }
  return solution;
}

}  // namespace batten::fit
