#include "server/geometry/terrain/earthworks.h"

#include <Eigen/Core>
#include <cfloat>
#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/job.h"
#include "server/base/parallel.h"
#include "server/geometry/dyadic/dyadic.h"
#include "server/geometry/terrain/lattice.h"

namespace batten {
namespace {

using dyadic::Corner;

constexpr double kUsualFeatherCells = 4;
constexpr double kMostCellsAcross = 2048;

Interval RangeOfType(SampleType type) {
  constexpr std::array<Interval, 7> kRanges = {{{0, UINT8_MAX},
                                                {INT16_MIN, INT16_MAX},
                                                {0, UINT16_MAX},
                                                {INT32_MIN, INT32_MAX},
                                                {0, UINT32_MAX},
                                                {-FLT_MAX, FLT_MAX},
                                                {-kLargest, kLargest}}};
  return kRanges[static_cast<int>(type) - 1];
}

Window Grown(const Window& window, int columns, int rows) {
  return {window.column - columns, window.row - rows, window.columns + 2 * columns,
          window.rows + 2 * rows};
}

absl::Status CheckAreaOn(const Terrain& terrain, const dyadic::Area& area) {
  return CheckArea({{{.domain = terrain.Reach(0)}, {.domain = terrain.Reach(1)}}}, area);
}

// The cells that an edit touches, and how much each.
class Footprint {
 public:
  static absl::StatusOr<Footprint> Of(const Terrain& terrain, const Plot& plot, Job& job) {
    if (plot.area.everywhere())
      return InvalidArgument("area is missing; give ranges of x and y, or a polygon");
    RETURN_IF_ERROR(CheckAreaOn(terrain, plot.area));
    const GridInfo& info = terrain.info();
    Footprint footprint;
    footprint.stretch_ = info.GroundStretch(terrain.Reach(0).Clamp(plot.area.box()[0].At(0.5)),
                                            terrain.Reach(1).Clamp(plot.area.box()[1].At(0.5)));
    footprint.cell_sides = {footprint.stretch_.Length(info.transform[1], info.transform[4]),
                            footprint.stretch_.Length(info.transform[2], info.transform[5])};
    const double feather =
        plot.feather.value_or(kUsualFeatherCells * std::ranges::max(footprint.cell_sides));
    if (!Interval{0, kLargest}.Contains(feather))
      return InvalidArgument("feather is %g; it must be finite and not negative", feather);
    footprint.window = footprint.WindowAround(terrain, plot.area.box(), feather);
    if (footprint.window.empty()) return absl::OutOfRangeError("area misses the terrain's grid");
    if (footprint.window.cells() > kMaxEditedCells)
      return TooLarge("area covers %d x %d cells; the limit for one edit is %d",
                      footprint.window.columns, footprint.window.rows, kMaxEditedCells);
    footprint.weights.resize(footprint.window.cells());
    const std::vector<Corner> outline = plot.area.Outline();
    footprint.FillInside(info, outline);
    for (size_t i = 0; i < outline.size() && feather > 0; ++i) {
      RETURN_IF_ERROR(job.Check());
      footprint.FeatherSide(terrain, outline[i], outline[(i + 1) % outline.size()], feather);
    }
    return footprint;
  }

  Window window;
  // 1 inside the area, falling to 0 across the feather.
  std::vector<double> weights;
  // On the ground, in height units.
  std::array<double, 2> cell_sides{};

 private:
  Window WindowAround(const Terrain& terrain, const Box& box, double margin) const {
    const double across = margin * stretch_.Inverse().Length(1, 0);
    const double down = margin * stretch_.Inverse().Length(0, 1);
    return terrain.info().window().Intersect(terrain.WindowOver(
        {box[0].min - across, box[0].max + across}, {box[1].min - down, box[1].max + down}));
  }

  void FillInside(const GridInfo& info, std::vector<Corner> outline) {
    for (Corner& corner : outline) corner = info.ToGrid(corner[0], corner[1]);
    for (int row = window.row; row < window.row + window.rows; ++row) {
      std::vector<double> crossings;
      for (size_t i = 0; i < outline.size(); ++i) {
        const Corner& from = outline[i];
        const Corner& to = outline[(i + 1) % outline.size()];
        if ((from[1] <= row) != (to[1] <= row))
          crossings.push_back(std::lerp(from[0], to[0], (row - from[1]) / (to[1] - from[1])));
      }
      std::ranges::sort(crossings);
      auto next = crossings.begin();
      for (int column = window.column; column < window.column + window.columns; ++column) {
        while (next != crossings.end() && *next <= column) ++next;
        weights[window.IndexOf(column, row)] = static_cast<double>((next - crossings.begin()) % 2);
      }
    }
  }

  void FeatherSide(const Terrain& terrain, const Corner& from, const Corner& to, double feather) {
    Box box;
    for (const int axis : {0, 1})
      box[axis] = {std::min(from[axis], to[axis]), std::max(from[axis], to[axis])};
    const Window near = window.Intersect(WindowAround(terrain, box, feather));
    const auto on_ground = [&](const Corner& place) {
      return Eigen::Vector2d(stretch_.Apply(place[0] - from[0], place[1] - from[1]).data());
    };
    const Eigen::Vector2d side = on_ground(to);
    for (int row = near.row; row < near.row + near.rows; ++row) {
      for (int column = near.column; column < near.column + near.columns; ++column) {
        const Eigen::Vector2d at = on_ground(terrain.info().ToMap(column, row));
        const double distance =
            (at - std::clamp(at.dot(side) / side.squaredNorm(), 0.0, 1.0) * side).norm();
        const double t = std::max(1 - distance / feather, 0.0);
        double& weight = weights[window.IndexOf(column, row)];
        weight = std::max(weight, t * t * (3 - 2 * t));
      }
    }
  }

  Stretch stretch_;
};

// The mean over a box `width` values wide around each value, along lines whose values are `stride`
// apart. Past their ends the values count as 0.
void AverageAlong(size_t length, size_t stride, double width, std::vector<double>& values) {
  if (width <= 1) return;
  std::vector<double> sums(length + 1);
  const auto sum_before = [&](double place) {
    place = std::clamp(place, 0.0, static_cast<double>(length));
    const size_t whole = std::min(static_cast<size_t>(place), length - 1);
    return std::lerp(sums[whole], sums[whole + 1], place - static_cast<double>(whole));
  };
  for (size_t line = 0; line < values.size() / length; ++line) {
    Pace(10 * static_cast<int64_t>(length));
    double* first = &values[stride == 1 ? line * length : line];
    for (size_t i = 0; i < length; ++i) sums[i + 1] = sums[i] + first[i * stride];
    for (size_t i = 0; i < length; ++i) {
      const double middle = static_cast<double>(i) + 0.5;
      first[i * stride] = (sum_before(middle + width / 2) - sum_before(middle - width / 2)) / width;
    }
  }
}

// The roughness without its part in an area.
absl::StatusOr<std::shared_ptr<const Terrain>> Calmed(const Terrain& terrain,
                                                      const dyadic::Area& area) {
  std::vector<std::shared_ptr<const Dyadic>> roughness = terrain.edits().roughness;
  for (std::shared_ptr<const Dyadic>& rough : roughness) {
    DyadicDefinition definition = rough->definition();
    if (!definition.fractal || !CheckArea(definition.space, area).ok()) continue;
    definition.fractal->fades.push_back({area, -1});
    ASSIGN_OR_RETURN(rough, Within("roughness: ", Dyadic::Create(std::move(definition))));
  }
  return terrain.WithRoughness(std::move(roughness));
}

// Moves each sample towards its goal by the footprint's weight. Both cover its window.
absl::StatusOr<Earthwork> Blend(Compute& compute, const Terrain& terrain, const Plot& plot,
                                const Footprint& footprint, std::span<const double> samples,
                                std::vector<double> goals) {
  if (terrain.edits().overlays >= kMaxTerrainOverlays)
    return TooLarge("the terrain has had %d edits, which is the limit; compress it to fold them in",
                    kMaxTerrainOverlays);
  const GridInfo& info = terrain.info();
  const Interval allowed = RangeOfType(info.sample_type);
  std::vector<double> fitted(samples.size());
  for (size_t i = 0; i < goals.size(); ++i) {
    goals[i] =
        footprint.weights[i] > 0 ? std::lerp(samples[i], goals[i], footprint.weights[i]) : NAN;
    if (std::isnan(samples[i])) goals[i] = NAN;
    fitted[i] = allowed.Clamp(IsInteger(info.sample_type) ? std::round(goals[i]) : goals[i]);
  }
  if (RangeOf(goals).empty()) return absl::FailedPreconditionError("area holds no cell with data");
  terrain::FitToType(RangeOf(fitted), info.sample_type, info.nodata, fitted);
  Earthwork work;
  for (size_t i = 0; i < goals.size(); ++i) {
    // A nodata value at the bottom of the type leaves room only above.
    if (fitted[i] < allowed.min) fitted[i] += 2;
    work.max_error = std::max(work.max_error, std::abs((fitted[i] - goals[i]) * info.height_scale));
  }
  terrain::Overlay overlay{footprint.window};
  ASSIGN_OR_RETURN(std::string packed, terrain::PackOverlaySamples(info, overlay.window, fitted));
  // Coarse levels of the blocks to the left and above borrow samples from the window.
  const std::vector<int> blocks = terrain.BlocksUnder(
      info.window().Intersect({overlay.window.column - 1, overlay.window.row - 1,
                               overlay.window.columns + 1, overlay.window.rows + 1}));
  for (const int block : blocks) overlay.entries[block] = terrain.entry(block);
  ASSIGN_OR_RETURN(const auto draft, terrain.WithOverlay(overlay, packed));
  RETURN_IF_ERROR(ParallelFor(blocks.size(), [&](size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(overlay.entries.at(blocks[i]), draft->MeasureBlock(compute, blocks[i]));
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const auto edited, terrain.WithOverlay(overlay, std::move(packed)));
  ASSIGN_OR_RETURN(work.terrain, Calmed(*edited, plot.area));
  return work;
}

}  // namespace

absl::StatusOr<Earthwork> FlattenTerrain(Compute& compute, const Terrain& terrain, const Plot& plot,
                                         std::optional<double> height, Job& job) {
  const GridInfo& info = terrain.info();
  double level = (height.value_or(0) - info.height_offset) / info.height_scale;
  if (height && !RangeOfType(info.sample_type).Contains(level))
    return InvalidArgument("flatten.height is %g, which the terrain's sample type cannot hold",
                           *height);
  ASSIGN_OR_RETURN(const Footprint footprint, Footprint::Of(terrain, plot, job));
  std::vector<double> samples(footprint.window.cells());
  RETURN_IF_ERROR(terrain.Read(compute, footprint.window, samples));
  if (!height) {
    double sum = 0;
    double weight = 0;
    for (size_t i = 0; i < samples.size(); ++i) {
      if (std::isnan(samples[i])) continue;
      sum += footprint.weights[i] * samples[i];
      weight += footprint.weights[i];
    }
    level = sum / weight;
  }
  return Blend(compute, terrain, plot, footprint, samples,
               std::vector<double>(samples.size(), level));
}

absl::StatusOr<Earthwork> SmoothTerrain(Compute& compute, const Terrain& terrain, const Plot& plot,
                                        double width, Job& job) {
  // Three boxes make a quadratic B-spline.
  constexpr int kPasses = 3;
  ASSIGN_OR_RETURN(const Footprint footprint, Footprint::Of(terrain, plot, job));
  const Interval widths{std::ranges::min(footprint.cell_sides),
                        kMostCellsAcross * std::ranges::min(footprint.cell_sides)};
  if (!(width > widths.min && width <= widths.max))
    return InvalidArgument("smooth.width is %g; it must be above a cell's %g, and at most %g",
                           width, widths.min, widths.max);
  const std::array cells = {width / footprint.cell_sides[0], width / footprint.cell_sides[1]};
  const auto margin = [&](int axis) {
    return kPasses * static_cast<int>(std::ceil(cells[axis] / 2));
  };
  const Window& window = footprint.window;
  const Window wide = terrain.info().window().Intersect(Grown(window, margin(0), margin(1)));
  if (wide.cells() > 2 * kMaxEditedCells)
    return TooLarge("area and smooth.width cover %d cells; the limit is %d", wide.cells(),
                    2 * kMaxEditedCells);
  std::vector<double> sums(wide.cells());
  RETURN_IF_ERROR(terrain.Read(compute, wide, sums));
  std::vector<double> known(sums.size());
  for (size_t i = 0; i < sums.size(); ++i) {
    known[i] = std::isnan(sums[i]) ? 0 : 1;
    if (known[i] == 0) sums[i] = 0;
  }
  for (int pass = 0; pass < 2 * kPasses; ++pass) {
    RETURN_IF_ERROR(job.Check());
    AverageAlong(wide.columns, 1, cells[0], pass % 2 == 0 ? sums : known);
    AverageAlong(wide.rows, wide.columns, cells[1], pass % 2 == 0 ? sums : known);
  }
  std::vector<double> goals;
  for (int row = window.row; row < window.row + window.rows; ++row) {
    for (size_t i = wide.IndexOf(window.column, row), end = i + window.columns; i < end; ++i)
      goals.push_back(sums[i] / known[i]);
  }
  std::vector<double> samples(window.cells());
  RETURN_IF_ERROR(terrain.Read(compute, window, samples));
  return Blend(compute, terrain, plot, footprint, samples, std::move(goals));
}

absl::StatusOr<Earthwork> RoughenTerrain(const Terrain& terrain, const dyadic::Fractal& fractal) {
  // The B-splines that overlap the area end within this many cells of it.
  constexpr double kMarginCells = 5;
  RETURN_IF_ERROR(CheckAreaOn(terrain, fractal.area));
  std::vector<std::shared_ptr<const Dyadic>> roughness = terrain.edits().roughness;
  if (roughness.size() >= kMaxTerrainRoughness)
    return TooLarge("the terrain has been roughened %d times, which is the limit",
                    kMaxTerrainRoughness);
  DyadicDefinition definition{.space = {.dimension = 1}, .fractal = fractal};
  for (const int axis : {0, 1}) {
    const double cell = axis == 0 ? terrain.info().ColumnDistance() : terrain.info().RowDistance();
    const Interval reach = terrain.Reach(axis);
    const Interval range = fractal.area.everywhere() ? reach : fractal.area.box()[axis];
    const Interval domain{reach.Clamp(range.min) - kMarginCells * cell,
                          reach.Clamp(range.max) + kMarginCells * cell};
    definition.space.axes.push_back(
        {.spans = std::min<int64_t>(std::llround(domain.length() / cell), dyadic::kMaxSpans),
         .domain = domain});
  }
  RETURN_IF_ERROR(Within("roughen.", Validate(definition.space, fractal)));
  ASSIGN_OR_RETURN(roughness.emplace_back(), Dyadic::Create(std::move(definition)));
  return Earthwork{terrain.WithRoughness(std::move(roughness))};
}

}  // namespace batten
