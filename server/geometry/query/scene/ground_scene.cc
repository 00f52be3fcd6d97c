#include "server/geometry/query/scene/scene.h"
#include "server/geometry/terrain/height_sampler.h"

namespace batten::query {
namespace {

constexpr int kBlock = layout::kBlockSide;
// The spline reads two samples on, and those may have been continued from further.
constexpr int kGroundMargin = 3 + terrain::kFillReach;

// Heights, with NaN past the grid unless that goes round the globe.
absl::StatusOr<std::vector<double>> ReadHeights(const Raster& raster, const Window& window) {
  const GridInfo& info = raster.info();
  std::vector<double> heights(window.cells(), NAN);
  for (const int turn : {-1, 0, 1}) {
    const Window part = info.window().Intersect(window.Moved(turn * info.columns, 0));
    if (part.empty() || (turn != 0 && !info.GoesRound())) continue;
    std::vector<double> samples(part.cells());
    RETURN_IF_ERROR(raster.Read(part, samples));
    for (int row = part.row; row < part.row + part.rows; ++row) {
      std::ranges::transform(
          std::span(samples).subspan(part.IndexOf(part.column, row), part.columns),
          &heights[window.IndexOf(part.column - turn * info.columns, row)],
          [&](double sample) { return info.Height(sample); });
    }
  }
  return heights;
}

}  // namespace

absl::StatusOr<Scene> MakeGroundScene(const Figure& figure, const Window& spans) {
  const GridInfo& info = figure.cells->info();
  const Window window =
      Window{spans.column, spans.row, spans.columns + kBlock, spans.rows + kBlock}.Grown(
          kGroundMargin);
  ASSIGN_OR_RETURN(std::vector<double> heights, ReadHeights(*figure.cells, window));
  std::vector<bool> has_data(heights.size());
  for (size_t i = 0; i < heights.size(); ++i) has_data[i] = !std::isnan(heights[i]);
  terrain::ContinueIntoGaps(window.columns, window.rows, info.linear, heights);
  // No span with data reads the rest, but all are bounded.
  const Interval range = RangeOf(heights);
  std::ranges::replace_if(
      heights, [](double height) { return std::isnan(height); }, range.empty() ? 0 : range.min);

  const auto place = [&](double column, double row) {
    return Vec3(info.ToMap(column, row)[0], info.ToMap(column, row)[1], 0);
  };
  Transform frame =
      figure.FrameAt(place(spans.column + spans.columns / 2.0, spans.row + spans.rows / 2.0));
  frame.translation() = -frame.linear() * place(window.column, window.row);
  const Vec3 across = frame.linear() * Vec3(info.transform[1], info.transform[4], 0);
  const Vec3 down = frame.linear() * Vec3(info.transform[2], info.transform[5], 0);
  const auto box_of = [&](int column, int row, int columns, int rows, const Interval& z) {
    Box3 box;
    for (int k = 0; k < 4; ++k) {
      const int below = k / 2;
      box.extend((column + k % 2 * columns) * across + (row + below * rows) * down +
                 z.At(k % 2) * Vec3::UnitZ());
    }
    return box;
  };
  Placement placement{.slack = SlackOf(box_of(0, 0, window.columns, window.rows,
                                              range.empty() ? Interval{0, 0} : range))};

  Draft draft;
  std::array<double, layout::kGridHeights> head = {
      layout::kGrid, static_cast<double>(window.columns), info.linear ? 1.0 : 0.0};
  Put(across, &head[layout::kAcross]);
  Put(down, &head[layout::kDown]);
  const size_t grid = draft.Add(head);
  draft.Add(heights);
  const size_t face = draft.Add(std::array<double, layout::kFaceSize>{
      -static_cast<double>(grid), 0, across.cross(down).z() > 0 ? 1.0 : -1.0});
  for (int row = kGroundMargin; row < kGroundMargin + spans.rows; row += kBlock) {
    for (int column = kGroundMargin; column < kGroundMargin + spans.columns; column += kBlock) {
      Pace(1000);
      int mask = 0;
      for (int k = 0; k < (kBlock + 1) * (kBlock + 1); ++k) {
        const Window sample{window.column + column + k % (kBlock + 1),
                            window.row + row + k / (kBlock + 1), 1, 1};
        if (has_data[window.IndexOf(sample.column, sample.row)] &&
            !sample.Intersect(info.window()).empty())
          mask |= 1 << k;
      }
      Interval z;
      for (int k = 0; k < kBlock * kBlock; ++k) {
        // The four samples at a span's corners.
        if ((mask & (3 | 3 << (kBlock + 1)) << (k + k / kBlock)) == 0) continue;
        const auto [low, high] =
            SceneView::HeightsOfSpan(draft.data() + grid, column + k % kBlock, row + k / kBlock);
        z.Extend({low, high});
      }
      if (z.empty()) continue;
      draft.AddLeaf(
          std::array<double, layout::kBlockSize>{
              layout::kBlockLeaf, static_cast<double>(face), static_cast<double>(column),
              static_cast<double>(row), static_cast<double>(mask)},
          Widened(box_of(column, row, kBlock, kBlock, z), placement.slack));
    }
  }
  std::tie(placement.root, placement.box) = draft.PlantTree();
  return Scene{.table = FinishTable(std::move(draft), {&placement, 1}),
               .frame = frame,
               .opening = "it is an open surface"};
}

}  // namespace batten::query
