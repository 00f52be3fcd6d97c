#include "server/spline/dyadic/analysis.h"

#include <cmath>
#include <mutex>
#include <utility>

#include "kernels/base/parallel.h"
#include "kernels/base/status.h"

namespace batten::dyadic {
namespace {

using kernels::Taps;

// Of the largest number that went into a detail.
constexpr double kRounding = 2e-14;
constexpr size_t kMaxNumbers = size_t{1} << 27;

// A map along one axis between a layer and the one before.
struct LineMap {
  // The outputs that some inputs reach, and the rows for some outputs.
  std::function<Run(const Run&)> reach;
  std::function<Stencils(const Run&)> rows;
};

// The start and weights of the rows that differ from a filter's own.
using BorderRows = std::map<int64_t, std::pair<int64_t, std::vector<double>>>;

LineMap Decimation(const Taps& taps, BorderRows borders = {}) {
  const int64_t more = borders.empty() ? 0 : std::ssize(borders.begin()->second.second);
  return {[&taps, more](const Run& fine) {
            return Run{(fine.first - taps.last() - more + 1) >> 1,
                       (fine.last - taps.first + more) >> 1};
          },
          [&taps, borders = std::move(borders)](const Run& coarse) {
            Stencils rows(coarse.first);
            for (int64_t i = coarse.first; i <= coarse.last; ++i) {
              if (const auto own = borders.find(i); own != borders.end()) {
                rows.Add(own->second.first, own->second.second);
              } else {
                rows.Add(2 * i + taps.first, taps.weights);
              }
            }
            return rows;
          }};
}

LineMap Interpolation(const Taps& taps) {
  return {[&taps](const Run& coarse) {
            return Run{2 * coarse.first + taps.first, 2 * coarse.last + taps.last()};
          },
          [&taps](const Run& fine) {
            Stencils rows(fine.first);
            std::vector<double> weights;
            for (int64_t place = fine.first; place <= fine.last; ++place) {
              const int64_t start = (place - taps.last() + 1) >> 1;
              weights.assign(1, taps.At(static_cast<int>(place - 2 * start)));
              for (auto tap = static_cast<int>(place - 2 * start - 2); tap >= taps.first; tap -= 2)
                weights.push_back(taps.At(tap));
              rows.Add(start, weights);
            }
            return rows;
          }};
}

absl::StatusOr<Field> Apply(const LineMap& map, int axis, const Field& in, const Lattice& lattice) {
  Field out(lattice);
  std::vector<IndexBox> reached = in.Tiles();
  for (IndexBox& box : reached) box[axis] = map.reach(box[axis]);
  const std::vector<IndexBox> tiles = out.TilesUnder(reached);
  std::mutex mutex;
  RETURN_IF_ERROR(ParallelFor(tiles.size(), [&](size_t i) {
    const Stencils rows = map.rows(tiles[i][axis]);
    IndexBox inputs = tiles[i];
    inputs[axis] = rows.inputs();
    const Block block = rows.Apply(in.Read(inputs), axis);
    const std::scoped_lock lock(mutex);
    out.Add(block);
    if (out.numbers() <= kMaxNumbers) return absl::OkStatus();
    return TooLarge("a layer's details spread over more than the limit of %d numbers", kMaxNumbers);
  }));
  return out;
}

// Where the fit's taps would run off an open end, least squares over as many control points within
// it. So a spline of the coarser layer is still found exactly.
BorderRows FitAtBorders(const Space& space, int layer) {
  const int axis = space.DoubledBy(layer);
  BorderRows borders;
  if (space.axes[axis].periodic) return borders;
  const wavelet::DyadicFilters& filters = space.axes[axis].filters();
  const IndexBox all = space.FunctionLattice(layer).indices;
  const Run fine = all[axis];
  const Run coarse = space.Parents(layer, all)[axis];
  const int64_t length = std::min(
      fine.size(),
      std::max(std::ssize(filters.fit.weights), 2 * std::ssize(filters.subdivision.weights)));
  for (const bool upper : {false, true}) {
    IndexBox window = all;
    window[axis] =
        upper ? Run{fine.last - length + 1, fine.last} : Run{fine.first, fine.first + length - 1};
    const Run parents = space.Parents(layer, window)[axis];
    Eigen::MatrixXd subdivision(length, parents.size());
    for (int64_t row = 0; row < length; ++row) {
      for (int64_t column = 0; column < parents.size(); ++column)
        subdivision(row, column) = filters.subdivision.At(
            static_cast<int>(window[axis].first + row - 2 * (parents.first + column)));
    }
    const Eigen::MatrixXd inverse = LeftInverse(subdivision);
    for (int64_t i = parents.first; i <= parents.last; ++i) {
      if (!coarse.Contains(i) || (upper ? 2 * i + filters.fit.last() <= fine.last
                                        : 2 * i + filters.fit.first >= fine.first))
        continue;
      const Eigen::VectorXd row = inverse.row(i - parents.first);
      borders[i] = {window[axis].first, {row.begin(), row.end()}};
    }
  }
  return borders;
}

double Largest(const Field& field) {
  double largest = 0;
  for (const IndexBox& tile : field.Tiles())
    largest = std::max(largest, field.Read(tile).MaxNorm());
  return largest;
}

Field WithoutRounding(const Field& field, double noise) {
  Field kept(field.lattice());
  for (const IndexBox& tile : field.Tiles()) {
    Block block = field.Read(tile);
    for (double& value : block.values) value = std::abs(value) > noise ? value : 0;
    kept.Add(block);
  }
  return kept;
}

// Splits a layer's displacements into those of the layer before and details.
absl::StatusOr<std::pair<Field, Field>> Split(const Space& space, int layer, Field fine) {
  const int axis = space.DoubledBy(layer);
  const wavelet::DyadicFilters& filters = space.axes[axis].filters();
  const Lattice before = space.FunctionLattice(layer - 1);
  const double noise = kRounding * Largest(fine);
  ASSIGN_OR_RETURN(Field coarse,
                   Apply(Decimation(filters.fit, FitAtBorders(space, layer)), axis, fine, before));
  if (!space.axes[axis].periodic) {
    // What is left is small near the ends, so it may go on as zero past them, where the plain
    // filters hold.
    ASSIGN_OR_RETURN(const Field predicted,
                     Apply(Interpolation(filters.subdivision), axis, coarse, fine.lattice()));
    fine.Add(predicted, -1);
    ASSIGN_OR_RETURN(const Field more, Apply(Decimation(filters.fit), axis, fine, before));
    coarse.Add(WithoutRounding(more, noise));
  }
  ASSIGN_OR_RETURN(const Field details,
                   Apply(Decimation(filters.compaction), axis, fine, space.DetailLattice(layer)));
  return std::pair(std::move(coarse), WithoutRounding(details, noise));
}

}  // namespace

absl::StatusOr<Layers> Analyse(const Space& space, const Layers& displacements, Job& job) {
  Layers details;
  if (displacements.empty()) return details;
  auto [layer, rest] = std::pair<int, Field>(*displacements.rbegin());
  while (layer > 0) {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(auto parts, Split(space, layer, std::move(rest)));
    if (!parts.second.empty()) details.emplace(layer, std::move(parts.second));
    rest = std::move(parts.first);
    if (const auto own = displacements.find(--layer); own != displacements.end())
      rest.Add(own->second);
  }
  details.emplace(0, std::move(rest));
  return details;
}

absl::StatusOr<Layers> Expand(const Space& space, const Layers& details) {
  Layers displacements;
  for (const auto& [layer, field] : details) {
    if (layer == 0) {
      displacements.emplace(layer, field);
      continue;
    }
    const int axis = space.DoubledBy(layer);
    ASSIGN_OR_RETURN(Field expanded, Apply(Interpolation(space.axes[axis].filters().expansion),
                                           axis, field, space.FunctionLattice(layer)));
    displacements.emplace(layer, std::move(expanded));
  }
  return displacements;
}

double DetailNorm(const Space& space, int layer, int finest) {
  // Further subdivision changes a norm by less than 1e-4.
  constexpr int kMostSteps = 6;
  double squares = 1;
  for (int axis = 0; axis < space.parameters(); ++axis) {
    const wavelet::DyadicFilters& filters = space.axes[axis].filters();
    const bool doubled = layer > 0 && axis == space.DoubledBy(layer);
    Block line({Run{0, doubled ? std::ssize(filters.expansion.weights) - 1 : 0}}, 1);
    line.values = doubled ? filters.expansion.weights : std::vector<double>{1};
    int64_t cells = space.Cells(layer, axis);
    const LineMap subdivision = Interpolation(filters.subdivision);
    for (int step = 0; step < kMostSteps && cells < space.Cells(finest, axis); ++step, cells *= 2) {
      const Stencils rows = subdivision.rows(subdivision.reach(line.box[0]));
      Block padded({rows.inputs()}, 1);
      std::ranges::copy(line.values, padded.At({line.box[0].first}).data());
      line = rows.Apply(padded, 0);
    }
    for (int64_t i = std::ssize(line.values) - 1; space.axes[axis].periodic && i >= cells; --i)
      line.values[i - cells] += std::exchange(line.values[i], 0);
    squares *= std::pow(NormOf(line.values), 2) / static_cast<double>(cells);
  }
  return std::sqrt(squares);
}

}  // namespace batten::dyadic
