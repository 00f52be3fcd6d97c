#include "server/geometry/query/index.h"

#include "kernels/base/lru_cache.h"
#include "kernels/base/shortage.h"

namespace batten::query {
namespace {

constexpr size_t kSceneCacheBytes = size_t{512} << 20;
// A tile takes about 4 MB, and 20 ms to make.
constexpr int kTileSpans = 512;

// By the figure's key, and the tile or the tolerance's exponent.
LruCache<std::pair<std::string, int64_t>, Scene>& SceneCache() {
  static auto& cache =
      EmptiedOnShortage<LruCache<std::pair<std::string, int64_t>, Scene>>(kSceneCacheBytes);
  return cache;
}

std::shared_ptr<const Scene> Keep(const Figure& figure, int64_t variant, Scene scene) {
  auto shared = std::make_shared<const Scene>(std::move(scene));
  if (!figure.key.empty())
    SceneCache().Insert({figure.key, variant}, shared,
                        sizeof(Scene) + shared->table.bytes() + shared->shape_bytes);
  return shared;
}

}  // namespace

absl::StatusOr<Index> Index::Of(Compute& compute, const Figure& figure, double tolerance,
                                Job& job) {
  Index index(compute, figure);
  if (figure.cells) {
    const GridInfo& info = figure.cells->info();
    // The outer halves of the border cells lie in the spans from -1.
    for (int row = -1; row < info.rows; row += kTileSpans) {
      for (int column = -1; column < info.columns; column += kTileSpans) {
        Pace(5000);
        const Window spans{column, row, std::min(kTileSpans, info.columns - column),
                           std::min(kTileSpans, info.rows - row)};
        const Window samples =
            info.window().Intersect({column, row, spans.columns + 1, spans.rows + 1});
        if (!figure.cells->MayHaveData(samples)) continue;
        Box box = info.Extent(samples, 0.501);
        box[2] = figure.patches[0]->Bound(box)[0];
        if (box[2].empty()) continue;
        index.tiles_.push_back(spans);
        index.boxes_.push_back(Widened(ToBox3(box), SlackOf(ToBox3(box))));
      }
    }
  } else {
    // An exact scene serves every tolerance.
    constexpr int64_t kExact = INT64_MIN;
    const int exponent = std::ilogb(tolerance);
    index.whole_ = SceneCache().Find({figure.key, kExact});
    if (!index.whole_) index.whole_ = SceneCache().Find({figure.key, exponent});
    if (!index.whole_) {
      // A scene's error is three times that of its pieces.
      ASSIGN_OR_RETURN(Scene scene, MakeScene(compute, figure, std::ldexp(0.3, exponent), job));
      const int64_t variant = scene.error == 0 ? kExact : exponent;
      index.whole_ = Keep(figure, variant, std::move(scene));
    }
    index.boxes_ = {Widened(figure.bounds, 0.01 * figure.bounds.diagonal().norm())};
  }
  index.tree_ = std::make_unique<BoxTree>(index.boxes_);
  return index;
}

double Index::error() const {
  const Transform unmoved(figure_->FrameAt(figure_->bounds.center()).linear());
  return figure_->error + (whole_ ? whole_->error : 0) +
         2 * SlackOf(figure_->bounds.transformed(unmoved));
}

absl::StatusOr<std::shared_ptr<const Scene>> Index::Open(size_t tile) const {
  if (whole_) return whole_;
  const auto variant = static_cast<int64_t>(tile);
  if (auto found = SceneCache().Find({figure_->key, variant})) return found;
  ASSIGN_OR_RETURN(Scene scene, MakeGroundScene(*figure_, tiles_[tile]));
  return Keep(*figure_, variant, std::move(scene));
}

}  // namespace batten::query
