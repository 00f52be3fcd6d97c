#ifndef SERVER_GEOMETRY_QUERY_SCENE_TRIMS_H_
#define SERVER_GEOMETRY_QUERY_SCENE_TRIMS_H_

#include <vector>

#include <optional>
#include "server/geometry/query/scene/arcs.h"

namespace batten::query {

using TrimRecord = std::array<double, layout::kTrimSize>;

// Collects the loops of one face, for InsideTrims.
class TrimList {
 public:
  // Takes the stations of a trim by rising t. Its loop runs against those if `backward`.
  void Add(const SceneView& view, const PathRecord& path, std::span<const Station> stations,
           bool backward);
  // Joins the last trim to the first of its loop.
  void CloseLoop();

  // Holds the trims, and touches them.
  const Eigen::AlignedBox2d& box() const { return box_; }
  std::vector<Box3> Boxes() const;

  // Adds them to a draft, for the face at an offset.
  void AddTo(size_t face, Draft& draft) const;

 private:
  void AddLine(const Vec2& from, const Vec2& to);

  std::vector<TrimRecord> pieces_;
  Eigen::AlignedBox2d box_;
  // The start of the open loop, and its end so far.
  std::optional<std::array<Vec2, 2>> ends_;
};

// The pieces of a face's trims whose boxes meet a rectangle.
std::vector<const double*> TrimsNear(const SceneView& view, const double* face,
                                     const Rectangle& ranges);

// The path of one, with its range of t.
std::pair<PathRecord, Interval> PathOf(const double* trim);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_TRIMS_H_
