#include "server/geometry/fit/sparse_ldlt.h"

#include <Eigen/OrderingMethods>
#include <algorithm>
#include <numeric>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::fit {
namespace {

using Half = Eigen::SparseMatrix<double>;

constexpr int kNoParent = -1;

// Adds the block that begins at `first`, in a grid whose lines have `width` unknowns.
void Dissect(std::array<int, 2> first, std::array<int, 2> counts, std::array<int, 2> reach,
             int width, std::vector<int>& order) {
  const int axis = counts[0] * reach[1] > counts[1] * reach[0] ? 0 : 1;
  // A band is best taken from end to end, and a cut that leaves little on either side saves
  // nothing.
  if (counts[1 - axis] > reach[1 - axis] && counts[axis] > 3 * reach[axis]) {
    std::array half = counts;
    half[axis] = (counts[axis] - reach[axis]) / 2;
    Dissect(first, half, reach, width, order);
    first[axis] += half[axis];
    std::array beyond = first;
    beyond[axis] += reach[axis];
    half[axis] = counts[axis] - half[axis] - reach[axis];
    Dissect(beyond, half, reach, width, order);
    counts[axis] = reach[axis];
  }
  const int outer = counts[0] > counts[1] ? 0 : 1;
  std::array<int, 2> at{};
  for (at[outer] = 0; at[outer] < counts[outer]; ++at[outer]) {
    for (at[1 - outer] = 0; at[1 - outer] < counts[1 - outer]; ++at[1 - outer])
      order.push_back((first[0] + at[0]) * width + first[1] + at[1]);
  }
}

}  // namespace

std::vector<int> DissectedGrid(std::array<int, 2> counts, std::array<int, 2> reach) {
  std::vector<int> order;
  Dissect({0, 0}, counts, reach, counts[1], order);
  return order;
}

absl::StatusOr<SparseLdlt> SparseLdlt::Factor(const Half& lower, const std::vector<int>& order) {
  Job& job = Job::Current();
  constexpr double kEntryBytes = sizeof(double) + sizeof(int);
  RETURN_IF_ERROR(
      job.Reserve(kEntryBytes * static_cast<double>(lower.nonZeros()), "solving the fit"));
  SparseLdlt factors;
  Eigen::PermutationMatrix<Eigen::Dynamic> inverse;
  if (order.empty()) {
    Eigen::AMDOrdering<int>()(lower.selfadjointView<Eigen::Lower>(), inverse);
  } else {
    inverse.indices() = Eigen::VectorXi::Map(order.data(), std::ssize(order));
  }
  factors.order_ = inverse.inverse();
  RETURN_IF_ERROR(job.Check());
  Half upper(lower.rows(), lower.cols());
  upper.selfadjointView<Eigen::Upper>() =
      lower.selfadjointView<Eigen::Lower>().twistedBy(factors.order_);

  const std::vector<int> parents = factors.Plan(upper);
  const int64_t entries = factors.starts_.back();
  RETURN_IF_ERROR(job.Reserve(kEntryBytes * static_cast<double>(entries), "solving the fit"));
  factors.rows_ = std::make_unique_for_overwrite<int[]>(entries);       // NOLINT(*-avoid-c-arrays)
  factors.values_ = std::make_unique_for_overwrite<double[]>(entries);  // NOLINT(*-avoid-c-arrays)
  factors.Eliminate(upper, parents);
  return factors;
}

// Row k of L has an entry in each column on the tree's paths from the matrix's own entries up to k.
std::vector<int> SparseLdlt::Plan(const Half& upper) {
  const auto size = static_cast<int>(upper.cols());
  std::vector<int> parents(size, kNoParent);
  std::vector<int> last_row(size);
  starts_.assign(size + 1, 0);
  for (int row = 0; row < size; ++row) {
    Pace(5000);
    last_row[row] = row;
    for (Half::InnerIterator entry(upper, row); entry; ++entry) {
      for (int column = entry.index(); last_row[column] != row; column = parents[column]) {
        last_row[column] = row;
        ++starts_[column + 1];
        if (parents[column] == kNoParent) parents[column] = row;
      }
    }
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  return parents;
}

// Each row of L solves a triangular system with the rows above it.
void SparseLdlt::Eliminate(const Half& upper, const std::vector<int>& parents) {
  const auto size = static_cast<int>(upper.cols());
  pivots_.resize(size);
  std::vector<int64_t> ends(starts_.begin(), starts_.end() - 1);
  std::vector<int> last_row(size);
  std::vector<double> remainder(size);
  // The row's columns, each after its parent.
  std::vector<int> columns;
  for (int row = 0; row < size && regular_; ++row) {
    last_row[row] = row;
    columns.clear();
    for (Half::InnerIterator entry(upper, row); entry; ++entry) {
      remainder[entry.index()] += entry.value();
      const auto path = std::ssize(columns);
      for (int column = entry.index(); last_row[column] != row; column = parents[column]) {
        last_row[column] = row;
        columns.push_back(column);
      }
      std::reverse(columns.begin() + path, columns.end());
    }
    double pivot = std::exchange(remainder[row], 0);
    for (size_t i = columns.size(); i-- > 0;) {
      const int column = columns[i];
      const double own = std::exchange(remainder[column], 0);
      const int64_t end = ends[column]++;
      for (int64_t at = starts_[column]; at < end; ++at) remainder[rows_[at]] -= values_[at] * own;
      rows_[end] = row;
      values_[end] = own / pivots_[column];
      pivot -= values_[end] * own;
      Pace(end - starts_[column] + 1);
    }
    pivots_[row] = pivot;
    regular_ = pivot != 0;
  }
}

Eigen::MatrixXd SparseLdlt::Solve(const Eigen::MatrixXd& right) const {
  Eigen::MatrixXd solution = order_ * right;
  for (auto x : solution.colwise()) {
    for (Eigen::Index column = 0; column < x.size(); ++column) {
      const double own = x[column];
      for (int64_t at = starts_[column]; at < starts_[column + 1]; ++at)
        x[rows_[at]] -= values_[at] * own;
      Pace(starts_[column + 1] - starts_[column]);
    }
    x.array() /= pivots_.array();
    for (Eigen::Index column = x.size(); column-- > 0;) {
      double own = x[column];
      for (int64_t at = starts_[column]; at < starts_[column + 1]; ++at)
        own -= values_[at] * x[rows_[at]];
      x[column] = own;
      Pace(starts_[column + 1] - starts_[column]);
    }
  }
  return order_.transpose() * solution;
}

}  // namespace batten::fit
