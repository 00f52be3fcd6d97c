#include "server/geometry/terrain/map/patchwork.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "kernels/tensor/grid.h"
#include "kernels/terrain/heights.h"

namespace batten {
namespace {

// In degrees of longitude. Transverse Mercator is 15% too long this far out, and soon fails.
constexpr double kFurthestInOneCrs = 30;
constexpr int kOutlineSteps = 16;
// Of a cell: the step of the differences. The spline's third derivative then adds about 1e-5 of a
// slope, and a projection's rounding less.
constexpr double kDifferenceStep = 1.0 / 128;

// Fills in a row's derivatives from 3 x 3 heights, by rising y and then x.
void WriteDifferences(const double* heights, const std::array<double, 2>& step,
                      std::span<double> row) {
  const double* middle = heights + 4;
  row[1] = (middle[1] - middle[-1]) / (2 * step[0]);
  row[2] = (middle[3] - middle[-3]) / (2 * step[1]);
  if (row.size() == 3) return;
  row[3] = (middle[1] - 2 * middle[0] + middle[-1]) / (step[0] * step[0]);
  row[4] = (middle[4] - middle[2] - middle[-2] + middle[-4]) / (4 * step[0] * step[1]);
  row[5] = (middle[3] - 2 * middle[0] + middle[-3]) / (step[1] * step[1]);
}

}  // namespace

class Patchwork::Resampled final : public Raster {
 public:
  Resampled(Compute& compute, const Patchwork& whole, GridInfo info)
      : compute_(compute), whole_(whole), info_(std::move(info)) {}

  const GridInfo& info() const override { return info_; }

  bool MayHaveData(const Window& window) const override {
    constexpr int kSteps = 4;
    const Window wide = window.Grown(2 + std::max(window.columns, window.rows) / 16);
    std::vector<double> probes;
    for (int row = 0; row <= kSteps; ++row) {
      for (int column = 0; column <= kSteps; ++column) {
        std::ranges::copy(info_.ToMap(wide.column + 1.0 * column * wide.columns / kSteps,
                                      wide.row + 1.0 * row * wide.rows / kSteps),
                          std::back_inserter(probes));
      }
    }
    map::LoosePlaces places(probes, whole_.projection_.get());
    const map::GlobeBox everywhere{{-180, 180}, {-90, 90}};
    const map::GlobeBox box = places.Bounds();
    // Probes say little of what lies between them near a pole.
    if (std::max(-box.latitudes.min, box.latitudes.max) > 85) return true;
    return std::ranges::any_of(whole_.surface_->LayersMeeting(box), [&](int index) {
      const map::Layer& layer = whole_.surface_->layers()[index];
      const map::Located at = places.Locate(layer, everywhere, 0);
      Box cells;
      for (size_t i = 0; i < at.cells.size(); ++i) {
        if (!(std::abs(at.cells[i]) < 2 * kMaxGridSide)) return true;
        cells[i % 2].Extend(at.cells[i]);
      }
      return at.size() < places.size() ||
             !layer.terrain()
                  .BlocksUnder(Window{
                      static_cast<int>(cells[0].min), static_cast<int>(cells[1].min),
                      static_cast<int>(cells[0].length()), static_cast<int>(cells[1].length())}
                                   .Grown(4))
                  .empty();
    });
  }

  absl::Status Read(const Window& window, std::span<double> samples) const override {
    if (!MayHaveData(window)) {
      std::ranges::fill(samples, NAN);
      return absl::OkStatus();
    }
    std::vector<double> points;
    points.reserve(2 * window.cells());
    for (int row = window.row; row < window.row + window.rows; ++row) {
      for (int column = window.column; column < window.column + window.columns; ++column)
        std::ranges::copy(info_.ToMap(column, row), std::back_inserter(points));
    }
    const double coarsening = info_.RowDistance() / whole_.info_.RowDistance();
    ASSIGN_OR_RETURN(const std::vector<double> heights,
                     whole_.HeightsAt(compute_, points,
                                      coarsening > 1.01 ? coarsening * whole_.cell_metres_ : 0));
    std::ranges::transform(heights, samples.begin(), [&](double height) -> double {
      return info_.sample_type == SampleType::kFloat32 ? static_cast<float>(height) : height;
    });
    return absl::OkStatus();
  }

 private:
  Compute& compute_;
  const Patchwork& whole_;
  GridInfo info_;
};

Patchwork::Patchwork(std::shared_ptr<const map::Surface> surface, const map::Layer& first)
    : surface_(std::move(surface)), projection_(first.projection()) {
  const GridInfo& own = first.terrain().info();
  info_ = {.crs = own.crs,
           .geographic = own.geographic,
           .ground_scale = own.ground_scale,
           .sample_type = SampleType::kFloat32,
           .nodata = NAN,
           .ellipsoidal = own.ellipsoidal,
           .units = own.units,
           .linear = own.linear,
           .geoid = own.geoid};
  const double metres = MetresPerUnit(own.units);
  if (!LayGrid(first)) {
    projection_ = nullptr;
    info_.crs = "EPSG:4326";
    info_.geographic = true;
    info_.ground_scale = 1 / metres;
    LayGrid(first);
  }
  reach_ = info_.Extent(info_.window(), 0.5);
  if (!info_.geographic &&
      dynamic_cast<const map::NowhereProjection*>(projection_.get()) == nullptr)
    info_.distortion = Distortion::Measure(*projection_, reach_, info_.ground_scale * metres);
  const Box domain = info_.Extent(info_.window(), 0);
  for (const int axis : {0, 1}) axes_[axis].breaks = {domain[axis].min, domain[axis].max};

  for (const map::Layer& layer : surface_->layers()) {
    const GridInfo& info = layer.terrain().info();
    const double ratio = MetresPerUnit(info.units) / metres;
    if (info.sample_type == SampleType::kFloat64) info_.sample_type = SampleType::kFloat64;
    heights_.Extend({ratio * layer.heights().min, ratio * layer.heights().max});
    accuracy_.Add(layer.terrain().accuracy(), ratio);
  }
}

std::optional<std::vector<double>> Patchwork::Outline(const map::Layer& layer,
                                                      double middle_longitude) const {
  const map::GlobeBox& bounds = layer.bounds();
  const double turn =
      map::NearestTurn(bounds.longitudes.At(0.5), middle_longitude) - bounds.longitudes.At(0.5);
  if (!projection_) {
    const Interval across =
        bounds.longitudes.length() >= 360
            ? bounds.longitudes
            : Interval{bounds.longitudes.min + turn, bounds.longitudes.max + turn};
    return std::vector{across.min, bounds.latitudes.min, across.max, bounds.latitudes.max};
  }
  const bool is_own = layer.projection() == projection_;
  const Window& extent = layer.terrain().extent();
  const int steps = is_own ? 1 : kOutlineSteps;
  std::vector<double> points;
  for (int i = 0; i <= steps; ++i) {
    for (int j = 0; j <= steps; j += i % steps == 0 ? 1 : steps) {
      std::ranges::copy(
          layer.terrain().info().ToMap(extent.column - 0.5 + 1.0 * i * extent.columns / steps,
                                       extent.row - 0.5 + 1.0 * j * extent.rows / steps),
          std::back_inserter(points));
    }
  }
  if (!is_own) {
    const double furthest = std::max(std::abs(bounds.longitudes.min + turn - middle_longitude),
                                     std::abs(bounds.longitudes.max + turn - middle_longitude));
    if (bounds.longitudes.length() >= 360 || (!info_.geographic && furthest > kFurthestInOneCrs))
      return std::nullopt;
    layer.projection()->Inverse(points);
    projection_->Forward(points);
    if (std::ranges::any_of(points, [](double value) { return std::isnan(value); }))
      return std::nullopt;
  }
  if (info_.geographic) {
    const double own_middle = is_own ? layer.terrain().Reach(0).At(0.5) : bounds.longitudes.At(0.5);
    const double shift = map::NearestTurn(own_middle, middle_longitude) - own_middle;
    for (size_t i = 0; i < points.size(); i += 2)
      points[i] = (is_own ? points[i] : map::NearestTurn(points[i], own_middle)) + shift;
  }
  return points;
}

bool Patchwork::LayGrid(const map::Layer& first) {
  const auto area = [](const map::Layer& layer) {
    return layer.terrain().info().ColumnDistance() * layer.terrain().info().RowDistance();
  };
  // The lattice is that of the finest layer in this CRS, so that its samples come back as they are.
  const map::Layer* lattice = &first;
  double finest = INFINITY;
  bool goes_round = false;
  for (const map::Layer& layer : surface_->layers()) {
    finest = std::min(finest, layer.cell_metres());
    goes_round = goes_round || layer.bounds().longitudes.length() >= 360;
    if (layer.projection() == projection_ && area(layer) < 0.99 * area(*lattice)) lattice = &layer;
  }
  double middle = first.bounds().longitudes.At(0.5);
  if (projection_) {
    // The 10% keeps cells that only measure a little differently from being divided.
    const double parts = std::ceil(lattice->cell_metres() / finest / 1.1);
    info_.transform = lattice->terrain().info().transform;
    for (const int i : {1, 2, 4, 5}) info_.transform[i] /= parts;
    cell_metres_ = lattice->cell_metres() / parts;
    if (info_.geographic) middle = first.terrain().Reach(0).At(0.5);
  } else {
    const double side = finest / map::kMetresPerDegree;
    info_.transform = {0, side, 0, 0, 0, -side};
    cell_metres_ = finest;
  }
  if (goes_round && info_.geographic) middle = 0;

  Box cells;
  boxes_.clear();
  for (const map::Layer& layer : surface_->layers()) {
    const std::optional<std::vector<double>> outline = Outline(layer, middle);
    if (!outline) return false;
    Box& box = boxes_.emplace_back();
    for (size_t i = 0; i < outline->size(); i += 2) {
      const std::array<double, 2> cell = info_.ToGrid((*outline)[i], (*outline)[i + 1]);
      for (const int axis : {0, 1}) {
        box[axis].Extend((*outline)[i + axis]);
        cells[axis].Extend(cell[axis] + 0.5);
      }
    }
  }
  // An edge that is on the lattice but for rounding adds no cell.
  constexpr double kRounding = 0.01;
  const double left = std::floor(cells[0].min + kRounding);
  const double top = std::floor(cells[1].min + kRounding);
  const auto [x, y] = info_.ToMap(left - 0.5, top - 0.5);
  info_.transform[0] = x;
  info_.transform[3] = y;
  const double columns = std::max(std::ceil(cells[0].max - kRounding) - left, 1.0);
  const double rows = std::max(std::ceil(cells[1].max - kRounding) - top, 1.0);
  // Only centimetres across a continent need this.
  const double wider = std::ceil(std::max(columns, rows) / (1 << 30));
  for (const int i : {1, 2, 4, 5}) info_.transform[i] *= wider;
  cell_metres_ *= wider;
  info_.columns = static_cast<int>(std::ceil(columns / wider));
  info_.rows = static_cast<int>(std::ceil(rows / wider));
  return true;
}

absl::StatusOr<GridInfo> Patchwork::GridOver(const Box& region, double cell_size) const {
  if (!Interval{0, 1e50}.Contains(cell_size))
    return InvalidArgument("cell_size is %g; it must be positive and finite", cell_size);
  GridInfo grid = info_;
  if (cell_size > 0) grid.transform = {reach_[0].min, cell_size, 0, reach_[1].max, 0, -cell_size};
  Box cells;
  for (const double x : {region[0].min, region[0].max}) {
    for (const double y : {region[1].min, region[1].max}) {
      const std::array<double, 2> cell = grid.ToGrid(x, y);
      for (const int axis : {0, 1}) cells[axis].Extend(cell[axis]);
    }
  }
  std::array<int, 4> window{};
  for (const int axis : {0, 1}) {
    const double all = cell_size > 0 ? std::ceil(reach_[axis].length() / cell_size - 1e-6)
                       : axis == 0   ? info_.columns
                                     : info_.rows;
    if (all > 1 << 30) return TooLarge("cell_size %g gives %g cells along a side", cell_size, all);
    const Interval inside{0, std::max(all - 1, 0.0)};
    window[axis] = static_cast<int>(inside.Clamp(std::floor(cells[axis].min)));
    window[2 + axis] =
        static_cast<int>(inside.Clamp(std::ceil(cells[axis].max))) - window[axis] + 1;
  }
  return grid.Cropped({window[0], window[1], window[2], window[3]});
}

double Patchwork::CellsWithData(const GridInfo& grid) const {
  const Box region = grid.Extent(grid.window(), 0.5);
  double area = 0;
  for (const Box& box : boxes_) {
    const auto shared = [&](int axis) {
      return std::max(
          std::min(box[axis].max, region[axis].max) - std::max(box[axis].min, region[axis].min),
          0.0);
    };
    area += shared(0) * shared(1);
  }
  return std::min(area / (grid.ColumnDistance() * grid.RowDistance()),
                  1.0 * grid.columns * grid.rows);
}

std::unique_ptr<Raster> Patchwork::Resample(Compute& compute, GridInfo grid) const {
  return std::make_unique<Resampled>(compute, *this, std::move(grid));
}

absl::StatusOr<std::vector<double>> Patchwork::HeightsAt(Compute& compute,
                                                         std::span<const double> points,
                                                         double spacing) const {
  map::LoosePlaces places(points, projection_.get());
  ASSIGN_OR_RETURN(
      std::vector<double> heights,
      surface_->Sample(
          compute, places,
          {.spacing = spacing, .filtered = spacing > 0, .ellipsoidal = info_.ellipsoidal}));
  const double metres = MetresPerUnit(info_.units);
  for (double& height : heights) height /= metres;
  return heights;
}

absl::StatusOr<Buffer> Patchwork::EvaluatePoints(Compute& compute, std::span<const double> points,
                                                 int order) const {
  if (order > 2)
    return InvalidArgument("derivatives is %d; over several grids it may be at most 2", order);
  ASSIGN_OR_RETURN(const std::vector<double> heights, HeightsAt(compute, points, 0));
  const size_t row_size = kernels::DerivativeCount(2, order);
  Buffer out = compute.Acquire<double>(heights.size() * row_size);
  std::ranges::fill(out.as<double>(), NAN);
  // Each point that lacks its derivatives, and the middle of its differences.
  std::vector<std::pair<size_t, std::array<double, 2>>> pending;
  for (size_t i = 0; i < heights.size(); ++i) {
    out.as<double>()[i * row_size] = heights[i];
    if (order > 0 && !std::isnan(heights[i]))
      pending.push_back({i, {points[2 * i], points[2 * i + 1]}});
  }

  const std::array step = {kDifferenceStep * info_.ColumnDistance(),
                           kDifferenceStep * info_.RowDistance()};
  // At the edge of the data, the differences are taken a little further in.
  for (int attempt = 0; attempt < 3 && !pending.empty(); ++attempt) {
    std::vector<double> around;
    for (const auto& [i, middle] : pending) {
      for (const int up : {-1, 0, 1}) {
        for (const int right : {-1, 0, 1})
          around.insert(around.end(), {middle[0] + right * step[0], middle[1] + up * step[1]});
      }
    }
    ASSIGN_OR_RETURN(const std::vector<double> near, HeightsAt(compute, around, 0));
    size_t kept = 0;
    for (size_t k = 0; k < pending.size(); ++k) {
      auto [i, middle] = pending[k];
      bool whole = true;
      for (size_t j = 0; j < 9; ++j) {
        if (!std::isnan(near[9 * k + j])) continue;
        whole = false;
        for (const int axis : {0, 1})
          middle[axis] -= around[2 * (9 * k + j) + axis] - pending[k].second[axis];
      }
      if (whole)
        WriteDifferences(&near[9 * k], step, out.as<double>().subspan(i * row_size, row_size));
      if (!whole) pending[kept++] = {i, middle};
    }
    pending.resize(kept);
  }
  return out;
}

absl::StatusOr<Buffer> Patchwork::EvaluateGrid(Compute& compute, GridValues grid, int order) const {
  return EvaluatePoints(compute, kernels::GridPoints(grid), order);
}

Box Patchwork::Bound(const Box& /*region*/) const {
  // The geoid is within 110 m of the ellipsoid.
  const double reach = heights_.length() / 2 * terrain::kFillGain * kernels::kHeightSplineGain +
                       110 / MetresPerUnit(info_.units);
  return {Interval{heights_.At(0.5) - reach, heights_.At(0.5) + reach}};
}

bool Patchwork::Admit(int axis, bool clamp, double& value) const {
  return AdmitOnGrid(*this, info_.geographic, axis, clamp, value);
}

}  // namespace batten
