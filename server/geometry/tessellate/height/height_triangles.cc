#include "server/geometry/tessellate/height/height_triangles.h"

#include <algorithm>

#include "server/geometry/tessellate/lattice_delaunay.h"

namespace batten::mesh {
namespace {

static_assert(sizeof(HeightTriangle) == 64);

constexpr int kNoTwin = -1;
constexpr std::array<int, 4> kCornerAfter = {1, 2, 0, 1};

}  // namespace

HeightTriangles::HeightTriangles(const std::array<HeightPoint, 4>& corners) {
  (*this)[Add()] = {{corners[0], corners[1], corners[2]}, {0, 1, 2}, {kNoTwin, kNoTwin, 4}};
  (*this)[Add()] = {{corners[0], corners[2], corners[3]}, {0, 2, 3}, {2, kNoTwin, kNoTwin}};
}

int HeightTriangles::Add() {
  if (size_ % kPage == 0) {
    auto room = std::make_unique_for_overwrite<std::array<HeightTriangle, kPage + 1>>();
    void* first = room->data();
    size_t bytes = sizeof(*room);
    std::align(sizeof(HeightTriangle), kPage * sizeof(HeightTriangle), first, bytes);
    pages_.push_back({std::move(room), static_cast<HeightTriangle*>(first)});
  }
  return size_++;
}

int HeightTriangles::Locate(const HeightPoint& point) {
  int triangle = size_ - 1;
  for (int side = 0; side < 3;) {
    const HeightTriangle& here = (*this)[triangle];
    const bool beyond = Turn(here.corners[side], here.corners[kCornerAfter[side]], point) < 0;
    if (beyond) triangle = here.twins[side] / 4;
    side = beyond ? 0 : side + 1;
  }
  return triangle;
}

std::span<const int> HeightTriangles::Insert(int triangle, const HeightPoint& point) {
  // Goes around the hole counter-clockwise, widening it across each side whose far triangle has
  // the point in its circle. `side` ends where the top of `untested_` starts.
  const HeightTriangle& first = (*this)[triangle];
  const auto side_of = [this](const HeightTriangle& owner, int k) {
    if (owner.twins[k] != kNoTwin) __builtin_prefetch(&(*this)[owner.twins[k] >> 2]);
    return Rim{owner.corners[k], owner.vertices[k], owner.twins[k]};
  };
  untested_.clear();
  for (const int k : {0, 2, 1}) untested_.push_back(side_of(first, k));
  rim_.clear();
  made_.clear();
  made_.push_back(triangle);
  for (Rim side = side_of(first, 0); !untested_.empty();) {
    if (side.twin != kNoTwin) {
      const HeightTriangle& far = (*this)[side.twin >> 2];
      const int after = kCornerAfter[side.twin & 3];
      const int apex = kCornerAfter[after];
      if (InCircle<int64_t>(side.from, untested_.back().from, point, far.corners[apex])) {
        made_.push_back(side.twin >> 2);
        untested_.push_back(side_of(far, apex));
        side.twin = far.twins[after];
        continue;
      }
    }
    rim_.push_back(side);
    side = untested_.back();
    untested_.pop_back();
  }

  // A point on the border makes no triangle with the side that it lies on, so that one goes last.
  rim_.push_back(rim_.front());
  bool open = false;
  for (size_t i = 0; i + 1 < rim_.size() && !open; ++i) {
    open = rim_[i].twin == kNoTwin && Turn(rim_[i].from, rim_[i + 1].from, point) == 0;
    if (!open) continue;
    rim_.pop_back();
    std::ranges::rotate(rim_, rim_.begin() + static_cast<ptrdiff_t>(i) + 1);
  }
  const size_t count = rim_.size() - 1;
  while (made_.size() < count) made_.push_back(Add());
  made_.push_back(made_.front());
  const int vertex = vertex_count_++;
  int previous = made_[count - 1];
  for (size_t i = 0; i < count; ++i) {
    const Rim& side = rim_[i];
    HeightTriangle& made = (*this)[made_[i]];
    made.corners = {side.from, rim_[i + 1].from, point};
    made.vertices = {side.vertex, rim_[i + 1].vertex, vertex};
    made.twins = {side.twin, 4 * made_[i + 1] + 2, 4 * previous + 1};
    if (side.twin != kNoTwin) (*this)[side.twin >> 2].twins[side.twin & 3] = 4 * made_[i];
    previous = made_[i];
  }
  if (open) (*this)[made_[0]].twins[2] = (*this)[made_[count - 1]].twins[1] = kNoTwin;
  return std::span(made_).first(count);
}

}  // namespace batten::mesh
