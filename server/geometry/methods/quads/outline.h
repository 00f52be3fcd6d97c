#ifndef SERVER_GEOMETRY_METHODS_QUADS_OUTLINE_H_
#define SERVER_GEOMETRY_METHODS_QUADS_OUTLINE_H_

#include <vector>

#include <optional>
#include "server/geometry/core/space_view.h"
#include "server/geometry/methods/quads/alignment.h"

namespace batten::quads {

// A simple polygon, counter-clockwise. A place on it runs from 0 to 1 and round again, partly by
// length and partly by how it turns, so that even steps of it suit a mesh's border.
class Outline {
 public:
  static constexpr size_t kMostPoints = 100'000;

  // Drops repeated points. Returns InvalidArgument, saying where, if it crosses or touches itself.
  static absl::StatusOr<Outline> Create(std::vector<Vec2> points, double corner_angle);

  struct Corner {
    double place;
    Turn turn;
  };

  const std::vector<Vec2>& points() const { return points_; }
  // By rising place. The first, if there is one, is at 0.
  const std::vector<Corner>& corners() const { return corners_; }
  double diagonal() const { return diagonal_; }
  // Of a point; 1 past the last.
  double PlaceOf(size_t point) const { return places_[point]; }

  Vec2 At(double place) const;
  // About half way, and at one of its points if one is near that.
  double Between(double from, double to) const;
  // The largest distance between the outline from one place to a later one, and its chord.
  double SagBetween(double from, double to) const;

 private:
  Outline() = default;

  // The side that a place from 0 to 1 is on.
  size_t SideAt(double place) const;

  std::vector<Vec2> points_;
  std::vector<double> places_;
  std::vector<Corner> corners_;
  double diagonal_ = 0;
};

inline double Cross(const Vec2& a, const Vec2& b) { return a.x() * b.y() - a.y() * b.x(); }

// A place where a closed polyline crosses or touches itself, if there is one.
std::optional<Vec2> FindCrossing(std::span<const Vec2> ring);

}  // namespace batten::quads

#endif  // SERVER_GEOMETRY_METHODS_QUADS_OUTLINE_H_
