#include "server/geometry/query/sight.h"

namespace batten::query {

absl::StatusOr<std::vector<std::vector<Answer>>> CastOverCurve(
    const Figure& ground, Searcher& searcher, std::span<const Ray> rays,
    std::span<const double> ends, double radius, double tolerance, bool first) {
  // A chord of length l over a parabola strays by l^2 / (8 radius).
  const double stride = std::sqrt(8 * radius * tolerance);
  struct Course {
    size_t ray;
    // For each unit of distance.
    Vec3 way;
    double bend;
    Interval left;
  };
  // The spline may pass its samples.
  const Box3 box(ground.bounds.min() - 4 * ground.bounds.sizes().z() * Vec3::UnitZ(),
                 ground.bounds.max() + 4 * ground.bounds.sizes().z() * Vec3::UnitZ());
  std::vector<Course> courses;
  for (size_t i = 0; i < rays.size(); ++i) {
    const Vec3 along = ground.FrameAt(rays[i].origin).linear() * rays[i].direction;
    Course course{i, rays[i].direction / along.norm(),
                  along.normalized().head<2>().squaredNorm() / (2 * radius), rays[i].range};
    if (!ends.empty()) course.way.z() -= course.bend * ends[i];
    // A ray that is nearly upright leaves by the top or the bottom.
    for (int k = 0; k < (course.bend * radius < 0.01 ? 3 : 2); ++k) {
      if (course.way[k] == 0) continue;
      const auto [enter, leave] = std::minmax({(box.min()[k] - rays[i].origin[k]) / course.way[k],
                                               (box.max()[k] - rays[i].origin[k]) / course.way[k]});
      course.left = {std::max(course.left.min, k < 2 ? enter : 0),
                     std::min(course.left.max, k < 2 ? leave : 2 * leave + stride)};
    }
    if (course.left.length() > 0) courses.push_back(course);
  }
  std::vector<std::vector<Answer>> hits(rays.size());
  while (!courses.empty()) {
    std::vector<Ray> steps;
    std::vector<double> reached;
    for (const Course& course : courses) {
      const auto at = [&](double distance) -> Vec3 {
        return rays[course.ray].origin + distance * course.way +
               course.bend * distance * distance * Vec3::UnitZ();
      };
      reached.push_back(course.bend == 0
                            ? course.left.max
                            : std::min(course.left.max, std::max(course.left.min + stride,
                                                                 1.0001 * course.left.min)));
      const Vec3 start = at(course.left.min);
      const Vec3 chord = at(reached.back()) - start;
      steps.push_back({start, chord, {0, (ground.FrameAt(start).linear() * chord).norm()}});
    }
    ASSIGN_OR_RETURN(std::vector<std::vector<Answer>> found, searcher.AllHits(steps));
    for (size_t i = 0; i < courses.size(); ++i) {
      Course& course = courses[i];
      std::vector<Answer>& own = hits[course.ray];
      for (Answer& hit : found[i]) {
        hit.distance = std::lerp(course.left.min, reached[i], hit.distance / steps[i].range.max);
        if (own.empty() || (!first && hit.distance > own.back().distance + searcher.error()))
          own.push_back(hit);
      }
      course.left.min = first && !own.empty() ? course.left.max : reached[i];
    }
    std::erase_if(courses, [](const Course& course) { return !(course.left.length() > 0); });
  }
  return hits;
}

}  // namespace batten::query
