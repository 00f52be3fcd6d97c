#include "server/operations/query/earthwork.h"

#include "server/geometry/query/compare/difference.h"
#include "server/geometry/query/measure/extrema.h"
#include "server/geometry/terrain/encoder.h"
#include "server/kinds/messages/dyadic_messages.h"
#include "server/kinds/terrain.h"
#include "server/operations/methods/inputs.h"

namespace batten::operations {
namespace {

constexpr double kUsualVolumeShare = 1e-3;
// Of the largest change: the error of a stored difference.
constexpr double kStoredShare = 1e-5;

v1::CutAndFill ToCutAndFill(const query::GroundSums& sums) {
  v1::CutAndFill earth;
  earth.set_cut(sums.below);
  earth.set_fill(sums.above);
  earth.set_net(sums.above - sums.below);
  earth.set_area(sums.plan);
  earth.set_error(sums.volume_error);
  return earth;
}

// Returns what takes the second's heights to the unit of the first's.
absl::StatusOr<double> CheckComparable(const Subject& first, const Subject& second,
                                       v1::CompareResult& result) {
  const GridInfo& a = *first.figure().ground();
  const GridInfo& b = *second.figure().ground();
  RETURN_IF_ERROR(CheckSameCrs(b.crs, "the second", first, "the first"));
  if (a.crs.empty() != b.crs.empty())
    result.add_assumptions("only one has a CRS, so both were taken to be in that");
  if (!a.crs.empty() && !b.crs.empty() && (a.ellipsoidal != b.ellipsoidal || a.geoid != b.geoid))
    return absl::FailedPreconditionError(
        "their heights have different vertical datums, which may be tens of metres apart; import "
        "both with the same one");
  ASSIGN_OR_RETURN(const double scale,
                   UnitScale(second.units(), first.units(), "the second's heights",
                             *result.mutable_assumptions()));
  if (scale != 1 && (a.crs.empty() || b.crs.empty()))
    return absl::FailedPreconditionError(
        "their units differ, and without a CRS for each it is unclear whether those of x and y do "
        "too; compare them in space, or give a CRS");
  return scale;
}

absl::StatusOr<query::Outline> OutlineOf(const v1::Area& message) {
  ASSIGN_OR_RETURN(const dyadic::Area area, Within("area.", FromMessage(message)));
  if (area.everywhere()) return query::Outline();
  if (area.parameters() != 2) return InvalidArgument("area needs ranges of x and y, or a polygon");
  std::vector<Vec2> corners;
  for (const dyadic::Corner& corner : area.Outline()) corners.emplace_back(corner[0], corner[1]);
  return query::Outline(std::move(corners));
}

absl::Status NoOverlap(const Patch& first, const Patch& second, bool has_area) {
  const auto place = [](const Patch& own) {
    return absl::StrFormat("x from %.10g to %.10g and y from %.10g to %.10g", own.Reach(0).min,
                           own.Reach(0).max, own.Reach(1).min, own.Reach(1).max);
  };
  return Error(absl::StatusCode::kFailedPrecondition,
               "the two do not overlap%s where they have data: the first has %s, and the second %s",
               has_area ? " within the area" : "", place(first), place(second));
}

// The cells of a terrain that reach into a region, or those that a height surface is sampled on.
absl::StatusOr<GridInfo> GridOver(Compute& compute, const query::Figure& ground,
                                  const Box& region) {
  if (!ground.cells) {
    ASSIGN_OR_RETURN(const auto raster,
                     SampleSurface(compute, ground.patches[0], ground.site, region, 0));
    return raster->info();
  }
  const GridInfo& info = ground.cells->info();
  std::array<Interval, 2> cells;
  for (int k = 0; k < 4; ++k) {
    const std::array<double, 2> cell =
        info.ToGrid(region[0].At(k % 2), region[1].At(k < 2 ? 0 : 1));
    for (const int axis : {0, 1}) cells[axis].Extend(cell[axis]);
  }
  const auto first = [&](int axis) { return static_cast<int>(std::ceil(cells[axis].min - 1e-6)); };
  const auto count = [&](int axis) {
    return std::max(static_cast<int>(std::floor(cells[axis].max + 1e-6)) - first(axis) + 1, 1);
  };
  return info.Cropped({first(0), first(1), count(0), count(1)});
}

absl::StatusOr<v1::Model> StoreDifference(const Backend& backend, const std::string& name,
                                          const query::Difference& difference, const Subject& first,
                                          const Subject& finer, double largest, Job& job) {
  ASSIGN_OR_RETURN(GridInfo grid, GridOver(backend.compute, finer.figure(), difference.region()));
  if (const GridInfo& own = *first.figure().ground(); !own.crs.empty() || grid.crs.empty())
    std::tie(grid.crs, grid.geographic, grid.ground_scale, grid.distortion) =
        std::tie(own.crs, own.geographic, own.ground_scale, own.distortion);
  if (!first.units().empty()) grid.units = first.units();
  grid.assumptions = {"the heights are differences between two grounds"};
  grid.reading.clear();
  grid.warnings.clear();
  RETURN_IF_ERROR(Validate(grid));
  ASSIGN_OR_RETURN(
      auto terrain,
      EncodeTerrain(backend.compute, *difference.Sample(backend.compute, std::move(grid)),
                    {.max_error = kStoredShare * largest, .scratch = backend.catalog.scratch()},
                    job));
  return backend.Save(name, MakeModel(std::move(terrain)), job);
}

// Sets the distances from one ground up or down to the other.
absl::Status SetHeights(Compute& compute, const query::Extremum& largest, const Patch& first,
                        const query::GroundSums& sums, v1::CompareResult& result) {
  ASSIGN_OR_RETURN(const Buffer height,
                   first.EvaluatePoints(compute, std::span(largest.at).first(2), 0));
  const Vec3 on_first(largest.at[0], largest.at[1], height.as<double>()[0]);
  v1::Distances& forward = *result.mutable_forward();
  forward.set_max(std::abs(largest.value));
  SetPoint(on_first, *forward.mutable_at());
  SetPoint(on_first + largest.value * Vec3::UnitZ(), *forward.mutable_nearest());
  forward.set_mean((sums.above + sums.below) / sums.plan);
  forward.set_rms(std::sqrt(sums.squares / sums.plan));
  forward.set_mean_error(2 * sums.volume_error / sums.plan);
  *result.mutable_backward() = forward;
  result.mutable_backward()->mutable_at()->Swap(result.mutable_backward()->mutable_nearest());
  result.set_max_distance(forward.max());
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::CompareResult> CompareGround(const Backend& backend,
                                                const v1::CompareRequest& request,
                                                const Subject& first, const Subject& second,
                                                Job& job) {
  v1::CompareResult result;
  result.set_units(first.units());
  AddNotes(first, nullptr, result, "first: ");
  AddNotes(second, nullptr, result, "second: ");
  ASSIGN_OR_RETURN(const double scale, CheckComparable(first, second, result));
  ASSIGN_OR_RETURN(query::Outline outline, OutlineOf(request.area()));
  const std::array heights = {query::HeightsOf(first.figure()), query::HeightsOf(second.figure())};
  const query::Difference difference(heights[0], heights[1], scale, std::move(outline));
  const Box& region = difference.region();
  const bool has_area = !difference.outline().corners().empty();
  if (!(region[0].length() > 0 && region[1].length() > 0))
    return NoOverlap(*heights[0], *heights[1], has_area);
  ASSIGN_OR_RETURN(Knots lattice, query::LatticeOf(first.figure(), region));
  ASSIGN_OR_RETURN(Knots other, query::LatticeOf(second.figure(), region));
  const bool second_is_finer =
      other[0].size() * other[1].size() > lattice[0].size() * lattice[1].size();
  if (second_is_finer) lattice = std::move(other);

  ASSIGN_OR_RETURN(const query::Extrema extrema,
                   query::FindExtrema(backend.compute, difference, region, lattice));
  const auto& [least, most] = extrema[0];
  const query::Extremum& largest = -least.value > most.value ? least : most;
  // The mean is no larger, so this share of it is within the tolerance.
  const double share = (request.has_tolerance() ? request.tolerance() / std::abs(largest.value)
                                                : kUsualVolumeShare) /
                       2;
  ASSIGN_OR_RETURN(const query::GroundSums sums,
                   query::SumGround(backend.compute, difference, lattice, difference.outline(),
                                    false, share, job));
  if (!(sums.plan > 0) || std::isnan(largest.value))
    return NoOverlap(*heights[0], *heights[1], has_area);
  *result.mutable_earthwork() = ToCutAndFill(sums);
  SetInterval({least.value, most.value}, *result.mutable_change());
  RETURN_IF_ERROR(SetHeights(backend.compute, largest, *heights[0], sums, result));
  result.add_assumptions("distances are vertical");

  double twice = 0;
  const std::vector<Vec2>& corners = difference.outline().corners();
  for (size_t i = 2; i < corners.size(); ++i)
    twice += Eigen::Matrix2d{{corners[i - 1].x() - corners[0].x(), corners[i].x() - corners[0].x()},
                             {corners[i - 1].y() - corners[0].y(), corners[i].y() - corners[0].y()}}
                 .determinant();
  const double asked =
      std::abs(twice) / 2 *
      first.figure().FrameAt({region[0].At(0.5), region[1].At(0.5), 0}).linear().determinant();
  if (sums.plan < 0.99 * asked)
    result.add_warnings(
        absl::StrFormat("only %.3g%% of the area has data in both, and the rest is left out",
                        100 * sums.plan / asked));
  // A figure's own error also leaves the volumes in doubt.
  const double own_error = first.figure().error + scale * second.figure().error;
  const double rounding = query::SlackOf(first.figure().bounds);
  Conclude(request.has_tolerance()
               ? request.tolerance()
               : std::max({kUsualVolumeShare * result.forward().mean(), 2 * own_error, rounding}),
           result.forward().mean_error() + own_error, true,
           "the sums over the cells did not settle; a smaller area allows finer ones", result);
  if (request.name().empty()) return result;
  // A surface has no grid of its own.
  const bool on_second = first.figure().cells == nullptr ? second.figure().cells || second_is_finer
                                                         : second.figure().cells && second_is_finer;
  ASSIGN_OR_RETURN(*result.mutable_model(),
                   StoreDifference(backend, request.name(), difference, first,
                                   on_second ? second : first, result.max_distance(), job));
  return result;
}

absl::StatusOr<v1::CutAndFill> EarthMoved(Compute& compute,
                                          const std::shared_ptr<const Terrain>& before,
                                          const std::shared_ptr<const Terrain>& after, Job& job) {
  const query::Figure ground{.patches = {before},
                             .cells = std::make_shared<TerrainRaster>(compute, *before)};
  const query::Difference difference(before, after, 1, {});
  query::GroundSums sums;
  std::vector<Window> done;
  for (const Window& edited : after->overlay_windows().subspan(before->overlay_windows().size())) {
    // The spline changes up to two cells from a sample. Each cell counts once.
    std::vector parts = {edited.Grown(2).Intersect(before->extent())};
    for (const Window& hole : done) {
      for (const Window& part : std::exchange(parts, {}))
        std::ranges::copy(part.Without(hole), std::back_inserter(parts));
    }
    done.push_back(edited.Grown(2));
    for (const Window& part : parts) {
      std::vector<Vec2> corners;
      for (const auto& [right, down] : {std::pair(0, 0), {1, 0}, {1, 1}, {0, 1}})
        corners.emplace_back(
            before->info()
                .ToMap(part.column - 0.5 + right * part.columns, part.row - 0.5 + down * part.rows)
                .data());
      ASSIGN_OR_RETURN(const Knots lattice,
                       query::LatticeOf(ground, before->info().Extent(part, 0.5)));
      ASSIGN_OR_RETURN(
          const query::GroundSums own,
          query::SumGround(compute, difference, lattice, query::Outline(std::move(corners)), false,
                           kUsualVolumeShare, job));
      sums.Add(own);
    }
  }
  return ToCutAndFill(sums);
}

}  // namespace batten::operations
