#include "server/geometry/terrain/map/blender.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <numeric>
#include <span>
#include <unordered_map>
#include <utility>

#include <climits>
#include "kernels/base/status.h"
#include "server/geometry/terrain/map/feather.h"
#include "server/geometry/terrain/map/rims.h"

namespace batten::map {
namespace {

// Up to this many layers are simply all tried.
constexpr size_t kFewLayers = 8;
// A crack has two layers on opposite sides. Their sides are staircases, so either their nearest
// places are at least about a right angle apart, or their bulks are clearly opposed. These are the
// cosines.
constexpr double kNearestCosine = 0.1;
constexpr double kBulkCosine = -0.3;

// Goes down the layers. A place is settled once it is so far inside a layer's data that none below
// can show through. Until then, what it has so far is blended into each lower layer with data
// there, by how far it is from the edge of all the layers above that one together.
class Blender {
 public:
  Blender(Compute& compute, const Surface& surface, Places& places, const Purpose& purpose)
      : compute_(compute),
        surface_(surface),
        places_(places),
        purpose_(purpose),
        heights_(places.size(), NAN),
        settled_(places.size()) {}

  absl::StatusOr<std::vector<double>> Run() && {
    if (std::cmp_greater(surface_.layer_count(), kFewLayers)) {
      double widest = 0;
      for (const Area& area : surface_.areas()) widest = std::max(widest, area.cell_metres);
      near_ =
          surface_.LayersMeeting(places_.Bounds().Widened(3 * std::max(purpose_.spacing, widest)));
    } else {
      near_.resize(surface_.layer_count());
      std::iota(near_.begin(), near_.end(), 0);
    }
    for (const int layer : near_) RETURN_IF_ERROR(Lay(layer));
    return std::move(heights_);
  }

 private:
  // How much of some unsettled places' heights came from one layer.
  struct Share {
    int layer;
    Located at;
    std::vector<double> shares;
  };

  // The nearest data to a place that is just outside a layer.
  struct Fringe {
    int layer;
    std::array<double, 2> cell;
    // Continued along the slope to the place itself.
    double height;
    // From the place to it, and to the bulk of the data: east and north, in degrees of latitude.
    Eigen::Vector2d offset;
    Eigen::Vector2d bulk;

    bool Faces(const Fringe& other) const {
      return offset.dot(other.offset) <= kNearestCosine * offset.norm() * other.offset.norm() ||
             bulk.dot(other.bulk) < kBulkCosine * bulk.norm() * other.bulk.norm();
    }
  };

  const Layer& LayerAt(int layer) const { return surface_.layer(layer); }
  int LevelOf(int layer) const { return Surface::SamplingFor(LayerAt(layer), purpose_).level; }

  absl::StatusOr<Buffer> HeightsOf(int layer, const Located& at) {
    const Layer& own = LayerAt(layer);
    ASSIGN_OR_RETURN(Buffer heights, terrain::SampleCells(compute_, own.terrain(), at.cells,
                                                          Surface::SamplingFor(own, purpose_)));
    RETURN_IF_ERROR(surface_.Convert(compute_, own, places_, at, purpose_, heights.as<double>()));
    return heights;
  }

  absl::Status Lay(int layer) {
    const Layer& own = LayerAt(layer);
    const bool alone = near_.size() == 1;
    const double margin = alone ? 0 : 3 * std::ldexp(own.cell_metres(), LevelOf(layer));
    Located at =
        places_.Locate(own, own.bounds().Widened(margin), Surface::PrecisionFor(own, purpose_));
    if (!alone) at.Filter([&](size_t i) { return settled_[at.indices[i]] == 0; });
    if (at.size() == 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Buffer buffer, HeightsOf(layer, at));
    const std::span<const double> heights = buffer.as<double>();
    if (alone) {
      for (size_t i = 0; i < at.size(); ++i) heights_[at.indices[i]] = heights[i];
      return absl::OkStatus();
    }

    Located outside;
    Located under;
    std::vector<double> under_heights;
    Share share{layer};
    for (size_t i = 0; i < at.size(); ++i) {
      double& height = heights_[at.indices[i]];
      if (std::isnan(heights[i])) {
        if (std::isnan(height)) outside.Add(at, i);
      } else if (!std::isnan(height)) {
        under.Add(at, i);
        under_heights.push_back(heights[i]);
      } else if (height = heights[i]; surface_.blends() && layer != near_.back()) {
        share.at.Add(at, i);
        share.shares.push_back(1);
      } else {
        settled_[at.indices[i]] = 1;
      }
    }
    if (under.size() > 0) RETURN_IF_ERROR(BlendInto(layer, under, under_heights, share));
    RETURN_IF_ERROR(Keep(std::move(share)));
    return CloseCracks(layer, std::move(outside));
  }

  // Settles the places that are past the layer's feather, and remembers the rest.
  absl::Status Keep(Share share) {
    if (share.layer == near_.back() || share.at.size() == 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::vector<double> weights,
                     Feather(compute_, LayerAt(share.layer).terrain(), share.at.cells,
                             surface_.feather_cells(share.layer), LevelOf(share.layer), nullptr));
    Share& kept = shares_.emplace_back(Share{share.layer});
    for (size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] == 1) {
        settled_[share.at.indices[i]] = 1;
      } else {
        kept.at.Add(share.at, i);
        kept.shares.push_back(share.shares[i]);
      }
    }
    return absl::OkStatus();
  }

  // Finds where the layers from `first` up to `end` carry on from `layer`. Null if none can.
  Cover CoverOf(int layer, int first, int end) const {
    const Layer& own = LayerAt(layer);
    std::vector<int> others = surface_.LayersMeeting(
        own.bounds().Widened(2 * own.cell_metres() * (surface_.feather_cells(layer) + 4)));
    std::erase_if(others,
                  [&](int other) { return other == layer || other < first || other >= end; });
    if (others.empty()) return nullptr;
    return [this, &own, others](std::span<double> cells, double spacing) -> absl::Status {
      for (const int index : others) {
        const Layer& other = LayerAt(index);
        std::vector<double> moved(cells.begin(), cells.end());
        own.ToCellsOf(other, moved);
        const int level =
            std::clamp(std::ilogb(spacing * own.cell_metres() / other.cell_metres() * 1.1), 0,
                       terrain::kCoarsestLevel);
        RETURN_IF_ERROR(MoveToData(compute_, other.terrain(), level, moved));
        for (size_t i = 0; i < cells.size(); i += 2)
          cells[i] = std::isnan(moved[i]) ? cells[i] : NAN;
      }
      return absl::OkStatus();
    };
  }

  // For places that already have a height, and where `layer` has data too.
  absl::Status BlendInto(int layer, const Located& under, std::span<const double> heights,
                         Share& own) {
    std::vector<int> position(places_.size(), -1);
    for (size_t i = 0; i < under.size(); ++i) position[under.indices[i]] = static_cast<int>(i);

    std::vector<double> upper(under.size());
    double widest = 0;
    for (const Share& share : shares_) {
      std::vector<double> cells = share.at.cells;
      bool any = false;
      for (size_t i = 0; i < share.at.size(); ++i) {
        if (position[share.at.indices[i]] < 0) cells[2 * i] = NAN;
        any = any || !std::isnan(cells[2 * i]);
      }
      if (!any) continue;
      const Layer& above = LayerAt(share.layer);
      const double width =
          above.member() == LayerAt(layer).member() ? 0 : surface_.feather_cells(share.layer);
      widest = std::max(widest, width * above.cell_metres());
      ASSIGN_OR_RETURN(const std::vector<double> weights,
                       Feather(compute_, above.terrain(), cells, width, LevelOf(share.layer),
                               CoverOf(share.layer, 0, layer)));
      for (size_t i = 0; i < weights.size(); ++i) {
        if (const int at = position[share.at.indices[i]]; at >= 0)
          upper[at] += share.shares[i] * weights[i];
      }
    }

    // The lower layer gives way in turn towards its own edge, so that no step is left there.
    const Layer& below = LayerAt(layer);
    ASSIGN_OR_RETURN(const std::vector<double> lower,
                     Feather(compute_, below.terrain(), under.cells,
                             std::min(surface_.feather_cells(layer),
                                      std::max(widest / below.cell_metres(), 3.0)),
                             LevelOf(layer), CoverOf(layer, layer, INT_MAX)));
    for (size_t i = 0; i < under.size(); ++i) {
      const double shown = std::max(1 - upper[i], 0.0) * lower[i];
      upper[i] = shown > 0 ? upper[i] / (upper[i] + shown) : 1;
      double& height = heights_[under.indices[i]];
      height = std::lerp(heights[i], height, upper[i]);
      own.at.Add(under, i);
      own.shares.push_back(1 - upper[i]);
    }
    for (Share& share : shares_) {
      for (size_t i = 0; i < share.at.size(); ++i) {
        if (const int at = position[share.at.indices[i]]; at >= 0) share.shares[i] *= upper[at];
      }
    }
    return absl::OkStatus();
  }

  // Leaves only the places of `outside` that have a fringe, and returns those.
  absl::StatusOr<std::vector<Fringe>> FindFringes(int layer, Located& outside) {
    const Layer& own = LayerAt(layer);
    Located rims = outside;
    Located bulks{outside.indices, std::vector<double>(outside.cells.size())};
    RETURN_IF_ERROR(MoveToData(compute_, own.terrain(), LevelOf(layer), rims.cells, bulks.cells));
    const std::vector<double> found = rims.cells;
    for (Located* list : {&outside, &rims, &bulks})
      list->Filter([&](size_t i) { return !std::isnan(found[2 * i]); });
    std::vector<Fringe> fringes;
    if (outside.size() == 0) return fringes;

    Located mirrored = rims;
    for (size_t i = 0; i < mirrored.cells.size(); ++i)
      mirrored.cells[i] += rims.cells[i] - outside.cells[i];
    ASSIGN_OR_RETURN(const Buffer heights, HeightsOf(layer, rims));
    ASSIGN_OR_RETURN(const Buffer behind, HeightsOf(layer, mirrored));
    std::vector<double> rim_degrees = rims.cells;
    own.ToDegrees(rim_degrees);
    own.ToDegrees(bulks.cells);
    const std::vector<double> from = places_.Degrees(outside.indices);
    for (size_t i = 0; i < outside.size(); ++i) {
      const auto towards = [&](const std::vector<double>& to) {
        return Eigen::Vector2d((NearestTurn(to[2 * i], from[2 * i]) - from[2 * i]) *
                                   std::cos(from[2 * i + 1] * kRadian),
                               to[2 * i + 1] - from[2 * i + 1]);
      };
      const double height = heights.as<double>()[i];
      const double rise = height - behind.as<double>()[i];
      fringes.push_back({layer,
                         {rims.cells[2 * i], rims.cells[2 * i + 1]},
                         height + (std::isnan(rise) || own.terrain().info().linear ? 0 : rise),
                         towards(rim_degrees),
                         towards(bulks.cells)});
    }
    return fringes;
  }

  // Gives a height to each place that lies between the edge of this layer and that of an earlier
  // one.
  absl::Status CloseCracks(int layer, Located outside) {
    if (layer == near_.back())
      outside.Filter([&](size_t i) { return fringes_.contains(outside.indices[i]); });
    ASSIGN_OR_RETURN(const std::vector<Fringe> fringes, FindFringes(layer, outside));
    std::map<int, Share> closed;
    for (size_t i = 0; i < outside.size(); ++i) {
      const uint32_t index = outside.indices[i];
      const Fringe& fringe = fringes[i];
      if (std::isnan(fringe.height)) continue;
      std::vector<Fringe>& earlier = fringes_[index];
      const auto other =
          std::ranges::find_if(earlier, [&](const Fringe& each) { return each.Faces(fringe); });
      if (other == earlier.end()) {
        earlier.push_back(fringe);
        continue;
      }
      const double apart = other->offset.norm() + fringe.offset.norm();
      const double share = apart > 0 ? other->offset.norm() / apart : 0.5;
      heights_[index] = std::lerp(other->height, fringe.height, share);
      settled_[index] = surface_.blends() ? 0 : 1;
      for (const auto& [side, part] : {std::pair(*other, 1 - share), {fringe, share}}) {
        Share& own_share = closed.try_emplace(side.layer, Share{side.layer}).first->second;
        own_share.at.indices.push_back(index);
        own_share.at.cells.insert(own_share.at.cells.end(), side.cell.begin(), side.cell.end());
        own_share.shares.push_back(part);
      }
    }
    for (auto& [side, share] : closed) {
      if (surface_.blends()) RETURN_IF_ERROR(Keep(std::move(share)));
    }
    return absl::OkStatus();
  }

  Compute& compute_;
  const Surface& surface_;
  Places& places_;
  const Purpose& purpose_;
  // The layers that may matter, from the top down.
  std::vector<int> near_;
  std::vector<double> heights_;
  std::vector<uint8_t> settled_;
  std::vector<Share> shares_;
  std::unordered_map<uint32_t, std::vector<Fringe>> fringes_;
};

}  // namespace

absl::StatusOr<std::vector<double>> BlendLayers(Compute& compute, const Surface& surface,
                                                Places& places, const Purpose& purpose) {
  return Blender(compute, surface, places, purpose).Run();
}

}  // namespace batten::map
