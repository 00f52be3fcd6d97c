#include "server/geometry/dyadic/approximation/ranking.h"

#include <utility>

#include "kernels/base/job.h"
#include "server/geometry/dyadic/analysis.h"
#include "server/geometry/dyadic/bounds.h"

namespace batten::dyadic {

absl::StatusOr<Ranking> Ranking::Create(DyadicPatches patches, Order order, Job& job) {
  Ranking ranking;
  for (int patch = 0; std::cmp_less(patch, patches.size()); ++patch) {
    const Space& space = patches[patch]->space();
    const Displacements stored{space, patches[patch]->sum().layers};
    ASSIGN_OR_RETURN(Layers layers, Analyse(space, stored.layers, job));
    ranking.rounding_ =
        std::max(ranking.rounding_, 2e-13 * BoundTail(stored, -1, space.domain()).norm);
    ranking.coarse_.emplace_back().insert(layers.extract(0));
    for (const auto& [layer, field] : layers) {
      const double weight =
          order == Order::kByEnergy ? DetailNorm(space, layer, stored.LastLayer()) : 1;
      field.ForEach([&, layer = layer](const Index& index, std::span<const double> point) {
        Detail& detail =
            ranking.details_.emplace_back(Detail{weight * NormOf(point), patch, layer, index});
        std::ranges::copy(point, detail.point.begin());
      });
    }
  }
  std::ranges::stable_sort(ranking.details_, Paced(std::greater()), &Detail::score);
  ranking.patches_ = std::move(patches);
  return ranking;
}

std::vector<Layers> Ranking::Between(size_t first, size_t end) const {
  std::vector<Layers> all(patches_.size());
  for (const Detail& detail : std::span(details_).subspan(first, end - first)) {
    const Space& space = patches_[detail.patch]->space();
    Layers& layers = all[detail.patch];
    auto field = layers.find(detail.layer);
    if (field == layers.end())
      field = layers.emplace(detail.layer, space.DetailLattice(detail.layer)).first;
    field->second.Add(detail.index, std::span(detail.point).first(space.dimension));
  }
  return all;
}

std::vector<DyadicDefinition> Ranking::Prefix(size_t count) const {
  std::vector<DyadicDefinition> prefix;
  for (Layers& details : Between(0, count)) {
    const DyadicDefinition& whole = patches_[prefix.size()]->definition();
    prefix.push_back({whole.space, coarse_[prefix.size()], std::move(details), whole.fractal});
  }
  return prefix;
}

absl::StatusOr<double> Ranking::ErrorOfPrefix(size_t count) const {
  const std::vector<Layers> rest = Between(count, size());
  double error = 0;
  for (size_t patch = 0; patch < rest.size(); ++patch) {
    Displacements missing{patches_[patch]->space()};
    ASSIGN_OR_RETURN(missing.layers, Expand(missing.space, rest[patch]));
    error = std::max(error, MaxNorm(missing));
  }
  return error + rounding_;
}

absl::StatusOr<size_t> Ranking::CountWithin(double tolerance, Job& job) const {
  size_t least = 0;
  size_t enough = size();
  while (least + enough / 100 < enough) {
    RETURN_IF_ERROR(job.Check());
    const size_t middle = (least + enough) / 2;
    ASSIGN_OR_RETURN(const double error, ErrorOfPrefix(middle));
    if (error <= tolerance) {
      enough = middle;
    } else {
      least = middle + 1;
    }
  }
  return enough;
}

}  // namespace batten::dyadic
