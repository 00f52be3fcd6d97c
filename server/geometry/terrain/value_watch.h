#ifndef SERVER_GEOMETRY_TERRAIN_VALUE_WATCH_H_
#define SERVER_GEOMETRY_TERRAIN_VALUE_WATCH_H_

#include <mutex>
#include <optional>
#include <span>

#include "server/geometry/terrain/raster.h"

namespace batten {

// What the samples of a raster were.
struct SeenValues {
  Interval all;
  // Without those that are an extreme of their window and are usual for no data.
  Interval ordinary;

  void Add(const SeenValues& more) {
    all.Extend(more.all);
    ordinary.Extend(more.ordinary);
  }
  Interval Heights(const GridInfo& info) const;
  // Any value such as -9999 that programs write for no data, and that lies far from all the others.
  std::optional<double> LikelyNodata(const GridInfo& info) const;
};

// Passes a raster on, and notes what its values were. The raster must outlive it.
class ValueWatch final : public Raster {
 public:
  explicit ValueWatch(const Raster& source) : source_(source) {}

  const GridInfo& info() const override { return source_.info(); }
  bool MayHaveData(const Window& window) const override { return source_.MayHaveData(window); }
  absl::Status Read(const Window& window, std::span<double> samples) const override;

  // Of the samples read so far.
  SeenValues seen() const {
    const std::scoped_lock lock(mutex_);
    return seen_;
  }

 private:
  const Raster& source_;
  mutable std::mutex mutex_;
  mutable SeenValues seen_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_TERRAIN_VALUE_WATCH_H_
