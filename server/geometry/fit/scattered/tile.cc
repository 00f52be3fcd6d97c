#include "server/geometry/fit/scattered/tile.h"

#include <numeric>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/refined/cells.h"

namespace batten::fit {
namespace {

bool Overlap(const Box& a, const Box& b) {
  return a[0].min < b[0].max && b[0].min < a[0].max && a[1].min < b[1].max && b[1].min < a[1].max;
}

void Halve(const BSplineList& list, std::span<uint32_t> ids, size_t most, int axis,
           std::vector<TileFunctions>& tiles) {
  Pace(50 * std::ssize(ids));
  if (ids.size() > most) {
    std::ranges::nth_element(ids, ids.begin() + std::ssize(ids) / 2, {}, [&](uint32_t id) {
      return std::pair(list.Knots(id, axis).front() + list.Knots(id, axis).back(), id);
    });
    Halve(list, ids.first(ids.size() / 2), most, 1 - axis, tiles);
    Halve(list, ids.subspan(ids.size() / 2), most, 1 - axis, tiles);
    return;
  }
  TileFunctions& tile = tiles.emplace_back(TileFunctions{{ids.begin(), ids.end()}});
  std::ranges::sort(tile.ids);
  for (const uint32_t id : ids) {
    for (const int k : {0, 1}) tile.region[k].Extend(list.Support(id)[k]);
  }
}

void SortPoints(const Cloud& cloud, size_t stride, std::span<const CutNode> nodes,
                const Box& region, kernels::MbaTables& tables) {
  // Pairs of a cell and a point.
  std::vector<std::pair<int32_t, uint32_t>> found;
  std::vector<uint32_t>& firsts = tables.first_points;
  firsts.assign(tables.first_slots.size(), 0);
  for (size_t bucket = 0; bucket < cloud.buckets.size(); ++bucket) {
    const Box& box = cloud.buckets[bucket];
    if (box[0].min > region[0].max || box[0].max < region[0].min || box[1].min > region[1].max ||
        box[1].max < region[1].min)
      continue;
    const int32_t node = NodeOver(nodes, box);
    if (nodes[node].link < 0) continue;
    const size_t start = (bucket * Cloud::kBucketPoints + stride - 1) / stride * stride;
    const size_t end = std::min((bucket + 1) * Cloud::kBucketPoints, cloud.count);
    for (size_t id = start; id < end; id += stride) {
      const std::array at = {cloud.points()[id].x, cloud.points()[id].y};
      const int32_t cell = kernels::FindCell(nodes.data(), at.data(), node);
      if (cell < 0) continue;
      found.emplace_back(cell, id);
      ++firsts[cell];
    }
  }
  std::inclusive_scan(firsts.begin(), firsts.end(), firsts.begin());
  tables.point_ids.resize(found.size());
  for (size_t i = found.size(); i-- > 0;)
    tables.point_ids[--firsts[found[i].first]] = found[i].second;
}

}  // namespace

std::vector<std::vector<TileFunctions>> CutIntoTiles(const BSplineList& list,
                                                     std::vector<uint32_t> ids, size_t most) {
  std::vector<TileFunctions> tiles;
  Halve(list, ids, most, 0, tiles);
  std::vector<std::vector<TileFunctions>> waves;
  for (TileFunctions& tile : tiles) {
    const auto wave = std::ranges::find_if(waves, [&](const std::vector<TileFunctions>& others) {
      return std::ranges::none_of(
          others, [&](const auto& other) { return Overlap(other.region, tile.region); });
    });
    (wave == waves.end() ? waves.emplace_back() : *wave).push_back(std::move(tile));
  }
  return waves;
}

absl::StatusOr<Tile> Tile::Create(const LrSpace& space, const TileFunctions& own,
                                  const Cloud& cloud, size_t stride) {
  const BSplineList& list = space.list();
  const int order = list.degrees[0] + 1;
  std::vector<uint32_t> members = own.ids;
  auto next_own = own.ids.begin();
  for (uint32_t id = 0; id < list.size(); ++id) {
    const double* knots = &list.knots[size_t{id} * 2 * (order + 1)];
    if (next_own != own.ids.end() && *next_own == id) {
      ++next_own;
    } else if (Overlap({Interval{knots[0], knots[order]}, {knots[order + 1], knots[2 * order + 1]}},
                       own.region) &&
               list.scales[id] > 0) {
      members.push_back(id);
    }
  }
  Tile tile{own.ids, {.degree = order - 1}};
  kernels::MbaTables& tables = tile.tables;
  // Each member's place among the tile's functions, once a cell has needed it.
  std::vector<uint32_t> numbers(own.ids.size());
  std::iota(numbers.begin(), numbers.end(), 0);
  numbers.resize(members.size(), UINT32_MAX);
  const auto add_cell = [&](const Box& cell, std::span<const uint32_t> places) {
    tables.ranges.insert(tables.ranges.end(), {cell[0].min, cell[0].max, cell[1].min, cell[1].max});
    tables.factors.resize(tables.factors.size() + places.size() * 2 * order);
    for (const uint32_t place : places) {
      const uint32_t id = members[place];
      if (numbers[place] == UINT32_MAX) {
        numbers[place] = static_cast<uint32_t>(tile.ids.size());
        tile.ids.push_back(id);
      }
      double* factors = &tables.factors[tables.functions.size() * 2 * order];
      for (const int axis : {0, 1})
        ExtractBezier(list.Knots(id, axis), cell[axis], factors + axis * order);
      for (int k = 0; k < order; ++k) factors[k] *= list.scales[id];
      tables.functions.push_back(numbers[place]);
    }
    tables.first_slots.push_back(static_cast<uint32_t>(tables.functions.size()));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(const std::vector<CutNode> nodes,
                   CutIntoCells(list, space.domain(), members, own.ids.size(), add_cell));
  SortPoints(cloud, stride, nodes, own.region, tables);
  return tile;
}

}  // namespace batten::fit
