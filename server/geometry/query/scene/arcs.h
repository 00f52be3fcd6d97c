#ifndef SERVER_GEOMETRY_QUERY_SCENE_ARCS_H_
#define SERVER_GEOMETRY_QUERY_SCENE_ARCS_H_

#include <functional>
#include <vector>

#include "server/geometry/query/scene/draft.h"

namespace batten::query {

using PathRecord = std::array<double, layout::kPathSize>;

inline PathRecord StraightPath(const Vec2& from, const Vec2& step) {
  return {0, -1, from.x(), from.y(), step.x(), step.y()};
}

// A point of a path over a shape, with derivatives by t.
struct Station {
  static Station At(const SceneView& view, double shape, const double* path, double t);

  double t = 0;
  Vec2 at;
  Vec2 heading;
  Vec3 point;
  Vec3 tangent;
  Vec3 normal;
};

// Stations at rising marks and between them, so close that the path is nearly straight from each to
// the next, in space and in the parameters. The marks must include its breaks.
std::vector<Station> SurveyPath(const SceneView& view, double shape, const PathRecord& path,
                                std::span<const double> marks, double slack);

// What lies beside an arc.
struct Surroundings {
  // As kReach and kOutward.
  double reach = 0;
  Vec3 outward = Vec3::Zero();
};

struct ArcRules {
  // The offset of the face's record.
  size_t face = 0;
  double slack = 0;
  double longest = HUGE_VAL;
  // For a range of t.
  std::function<Surroundings(const Interval&)> surroundings;
};

// Adds the path, and leaves that cover it.
void AddArcs(const PathRecord& path, std::span<const Station> stations, const ArcRules& rules,
             Draft& draft);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_ARCS_H_
