#include "server/geometry/dyadic/analysis.h"

#include <cmath>
#include <mutex>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"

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

// Weights by input.
using Row = std::map<int64_t, double>;

// How an open axis goes on past its ends: reflected through its end points, which keeps straight
// lines and does not grow from level to level, as least squares at the ends would. That overrules
// the outermost B-splines of degree 3 and up, so their differences from it are details of their
// own, at indices past the others.
class Ends {
 public:
  Ends(const Space& space, int layer)
      : periodic_(space.axes[space.DoubledBy(layer)].periodic),
        degree_(space.axes[space.DoubledBy(layer)].degree),
        cells_(space.Cells(layer, space.DoubledBy(layer))),
        points_{degree_ % 2 - 1, cells_},
        details_{0, cells_ / 2 - 1} {}

  // How much further an input may act near an end.
  int margin() const { return periodic_ ? 0 : degree_ + 2; }
  bool HasPoints(const Run& run) const {
    return periodic_ || (run.first >= points_.first && run.last <= points_.last);
  }
  bool HasDetails(const Run& run) const {
    return periodic_ || (run.first >= details_.first && run.last <= details_.last);
  }
  int64_t OuterPoint(int64_t detail) const {
    return detail < 0 ? points_.first + detail : points_.last + detail - details_.last;
  }
  int64_t OuterDetail(int64_t point) const {
    return point < points_.first ? point - points_.first : details_.last + point - points_.last;
  }

  void AddPoint(int64_t index, double weight, Row& row) const {
    for (; !points_.Contains(index); weight = -weight) {
      // The end lies on one point, or between two.
      const int64_t upper = index < 0 ? 0 : cells_;
      const int64_t lower = upper + points_.first;
      row[lower] += weight;
      row[upper] += weight;
      index = lower + upper - index;
    }
    row[index] += weight;
  }

  void AddDetail(int64_t index, double weight, Row& row) const {
    index = Wrap(index, cells_);
    if (index <= details_.last) {
      row[index] += weight;
    } else {
      row[cells_ - 1 - index] += degree_ % 2 == 0 ? weight : -weight;
    }
  }

 private:
  bool periodic_;
  int degree_;
  int64_t cells_;
  Run points_;
  Run details_;
};

void AddRow(const Row& row, Stencils& rows) {
  std::vector<double> weights(row.rbegin()->first - row.begin()->first + 1);
  for (const auto& [index, weight] : row) weights[index - row.begin()->first] = weight;
  rows.Add(row.begin()->first, weights);
}

LineMap Decimation(const Taps& taps, const Ends& ends, bool to_details) {
  return {[&taps, ends](const Run& fine) {
            return Run{((fine.first - taps.last() + 1) >> 1) - ends.margin(),
                       ((fine.last - taps.first) >> 1) + ends.margin()};
          },
          [&taps, ends, to_details](const Run& coarse) {
            Stencils rows(coarse.first);
            for (int64_t i = coarse.first; i <= coarse.last; ++i) {
              Row row;
              if (to_details && !ends.HasDetails({i, i})) {
                row[ends.OuterPoint(i)] = 1;
                ends.AddPoint(ends.OuterPoint(i), -1, row);
              } else if (ends.HasPoints({2 * i + taps.first, 2 * i + taps.last()})) {
                rows.Add(2 * i + taps.first, taps.weights);
                continue;
              } else {
                for (int tap = taps.first; tap <= taps.last(); ++tap)
                  ends.AddPoint(2 * i + tap, taps.At(tap), row);
              }
              AddRow(row, rows);
            }
            return rows;
          }};
}

// Without `ends`, on an endless line.
LineMap Interpolation(const Taps& taps, const std::optional<Ends>& ends) {
  return {[&taps, margin = ends ? ends->margin() : 0](const Run& coarse) {
            return Run{2 * coarse.first + taps.first - margin,
                       2 * coarse.last + taps.last() + margin};
          },
          [&taps, ends](const Run& fine) {
            Stencils rows(fine.first);
            std::vector<double> weights;
            for (int64_t place = fine.first; place <= fine.last; ++place) {
              const int64_t start = (place - taps.last() + 1) >> 1;
              weights.assign(1, taps.At(static_cast<int>(place - 2 * start)));
              for (auto tap = static_cast<int>(place - 2 * start - 2); tap >= taps.first; tap -= 2)
                weights.push_back(taps.At(tap));
              if (!ends || (ends->HasPoints({place, place}) &&
                            ends->HasDetails({start, start + std::ssize(weights) - 1}))) {
                rows.Add(start, weights);
                continue;
              }
              Row row;
              for (int64_t i = 0; i < std::ssize(weights); ++i)
                ends->AddDetail(start + i, weights[i], row);
              if (!ends->HasPoints({place, place})) row[ends->OuterDetail(place)] = 1;
              AddRow(row, rows);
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
absl::StatusOr<std::pair<Field, Field>> Split(const Space& space, int layer, const Field& fine) {
  const int axis = space.DoubledBy(layer);
  const wavelet::DyadicFilters& filters = space.axes[axis].filters();
  const Ends ends(space, layer);
  ASSIGN_OR_RETURN(Field coarse, Apply(Decimation(filters.fit, ends, false), axis, fine,
                                       space.FunctionLattice(layer - 1)));
  ASSIGN_OR_RETURN(const Field details, Apply(Decimation(filters.compaction, ends, true), axis,
                                              fine, space.DetailLattice(layer)));
  return std::pair(std::move(coarse), WithoutRounding(details, kRounding * Largest(fine)));
}

}  // namespace

absl::StatusOr<Layers> Analyse(const Space& space, const Layers& displacements, Job& job) {
  Layers details;
  if (displacements.empty()) return details;
  auto [layer, rest] = std::pair<int, Field>(*displacements.rbegin());
  while (layer > 0) {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(auto parts, Split(space, layer, rest));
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
    ASSIGN_OR_RETURN(Field expanded,
                     Apply(Interpolation(space.axes[axis].filters().expansion, Ends(space, layer)),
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
    const LineMap subdivision = Interpolation(filters.subdivision, std::nullopt);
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
